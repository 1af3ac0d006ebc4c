"""Work for child processes: reading an upload, and learning from marks."""
