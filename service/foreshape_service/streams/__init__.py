"""The work of a worker: ticks into recognizers, alerts out to subscribers, and upkeep."""
