"""Alerts out to the operator's receivers, as Standard Webhooks."""
