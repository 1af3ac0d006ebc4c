"""Teaching from the dashboard: reading an upload, and learning from marks, each in a process of its own."""
