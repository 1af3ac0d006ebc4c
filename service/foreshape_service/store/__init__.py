"""All that the service keeps, in Redis. docs/store.md describes the keys and their format."""
