"""Durations as people write them."""

import re

from foreshape.errors import InputError

_SECONDS = {"us": 1e-6, "ms": 1e-3, "": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def to_seconds(text: str) -> float:
    """A bare number is seconds."""
    parts = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", text.strip())
    if not parts or parts[2] not in _SECONDS:
        raise InputError("write a number and a unit, as in 250ms, 5s, 1min, 1h or 1d")
    return float(parts[1]) * _SECONDS[parts[2]]
