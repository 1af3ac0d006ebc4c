"""The stages of recognition for elastic patterns."""
