"""All that the service keeps, in Redis. docs/reference/store.md describes the keys and their format."""
