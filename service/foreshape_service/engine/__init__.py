"""The work of a worker: batches into recognizers and commits, alerts out to subscribers, and maintenance."""
