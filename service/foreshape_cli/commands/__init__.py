"""One module per command. Each imports its machinery when run, so that `--help` is quick."""
