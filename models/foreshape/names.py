"""Finding a column by the name that a person gives, and quoting names in messages."""

import unicodedata
from collections.abc import Sequence

from foreshape.errors import InputError


def unnamed(count: int) -> tuple[str, ...]:
    """The channels of data that has no names."""
    return ("value",) if count == 1 else tuple(f"value{place}" for place in range(count))


def folded(name: str) -> str:
    """A name without the differences that people do not mean: letter case, spacing, Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def find(name: str, names: Sequence[str]) -> int:
    """The place of `name`: spelt exactly, or else the only one that differs just in case or spacing."""
    if name in names:
        return names.index(name)
    close = [place for place, other in enumerate(names) if folded(other) == folded(name)]
    if len(close) != 1:
        raise InputError(f"there is no column {shown(name)}; choose from {listed(names)}")
    return close[0]


def shown(value: object) -> str:
    """A user's value, quoted and cut to fit a message."""
    text = repr(value)
    return text if len(text) <= 62 else f"{text[:58]}...{text[-1]}"


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + rest
