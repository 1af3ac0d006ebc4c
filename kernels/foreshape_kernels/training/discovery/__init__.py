"""Comparing templates with every stretch of a recording, for `discover` and `search`."""
