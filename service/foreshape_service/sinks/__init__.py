"""Alerts out to the operator's receivers: one delivery loop, and a sink for each protocol."""
