"""Compiled loops over arrays. Private: the `foreshape` package validates input and calls them."""
