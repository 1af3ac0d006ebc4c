"""Rigid patterns, one module for each stage. `run` takes a tick through them."""
