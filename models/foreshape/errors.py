"""The one error that bad input raises."""


class InputError(ValueError):
    """The `ValueError` that all bad input raises. Its message names the place and the remedy."""
