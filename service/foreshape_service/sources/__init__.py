"""Other protocols, read as batches of ticks."""
