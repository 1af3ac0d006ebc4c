"""The `foreshape` command and its demo."""
