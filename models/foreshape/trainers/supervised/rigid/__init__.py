"""Rigid patterns: corridors that generate candidates, and a linear check that verifies them."""
