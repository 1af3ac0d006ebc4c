"""How long work reports its progress."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it, from 0 to 1, that is finished."""


def silent(what: str, share: float) -> None:
    """The `Progress` of work that nobody watches."""
