"""Each route parses, calls one thing and formats the result."""
