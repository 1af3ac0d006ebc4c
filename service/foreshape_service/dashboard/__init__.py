"""The dashboard: its files, and the replay behind its heat map."""
