"""A payload as one tick. A path names a value within JSON, as in `ENERGY.Power` or `phases.0`.

No message here quotes a payload: a broad subscription also brings those that hold passwords.
"""

import math
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any

from pydantic_core import from_json

from foreshape.errors import InputError
from foreshape.names import listed, shown
from foreshape.times import MAX_SECONDS, SECOND
from foreshape_service.naming import check_name
from foreshape_service.sources.mqtt.topics import Target
from foreshape_service.wire.fields import MAX_CHANNELS, MAX_NAME

MAX_PAYLOAD_BYTES = 256 << 10

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}
_NO_VALUE = ("null", "none", "unavailable", "unknown")

Tick = tuple[dict[str, float], int | None]  # its values, and its time in nanoseconds if it has one


def read(payload: bytes, target: Target) -> Tick:
    """Raises InputError with the reason."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload has over {MAX_PAYLOAD_BYTES:,} bytes")
    if payload.lstrip()[:1] not in (b"{", b"["):
        return _bare(payload, target), None
    try:
        document = from_json(payload.rstrip(b"\0"))
    except ValueError as error:
        raise InputError(f"the payload is not JSON: {error}") from None
    leaves: dict[str, Any] = {}
    _flatten(document, "", leaves)
    time = leaves.pop(target.time, None) if target.time else None
    if time is None and target.time not in ("", "time"):
        raise InputError(f"the payload has no time at {shown(target.time)}")
    if isinstance(document, list) and not target.channels:
        raise InputError("the payload is a list; send one tick a message, or name its places in `channels`")
    values = _named(leaves, target.channels) if target.channels else _all(leaves, target.channel)
    return values, None if time is None else _nanos(time, target.zone)


def _bare(payload: bytes, target: Target) -> dict[str, float]:
    if target.channels:
        raise InputError("the payload is no JSON object, so `channels` finds nothing; use `channel`")
    text = payload.decode(errors="replace").strip('"\0 \t\r\n')
    value = _number(text, words=target.channel is not None)
    if value is None:
        raise InputError("the payload is neither a number nor a JSON object")
    return {target.channel or "value": value}


def _flatten(node: Any, prefix: str, leaves: dict[str, Any]) -> None:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if not isinstance(value, dict | list):
            leaves[f"{prefix}{key}"] = value
        elif len(path := f"{prefix}{key}.") < MAX_NAME:
            _flatten(value, path, leaves)


def _all(leaves: dict[str, Any], channel: str | None) -> dict[str, float]:
    values = {path: _finite(value) for path, value in leaves.items() if type(value) in (int, float)}
    if not values:
        raise InputError("the payload holds no number; to read text or true and false, name it in `channels`")
    if len(values) > (1 if channel else MAX_CHANNELS):
        raise InputError(
            f"the payload holds {len(values):,} numbers; pick from {listed(list(values))} with `channels`"
        )
    if channel:
        return dict.fromkeys([channel], *values.values())
    _check_channels(tuple(values))
    return values


@lru_cache(maxsize=1024)
def _check_channels(names: tuple[str, ...]) -> None:
    for name in names:
        check_name(name, "channel")


def _named(leaves: dict[str, Any], channels: dict[str, str]) -> dict[str, float]:
    values = {}
    for name, path in channels.items():
        if path in leaves:
            if (value := _number(leaves[path], words=True)) is None:
                raise InputError(f"the value at {shown(path)} is not a number")
            values[name] = value
    if not values:
        wanted = listed(list(channels.values()), 4)
        raise InputError(
            f"the payload has nothing at {wanted}; its paths are {listed(list(leaves)) or 'none'}"
        )
    return values


def _number(value: object, *, words: bool) -> float | None:
    """NaN for a value that says it is missing, and None for what is no number."""
    if isinstance(value, int | float):
        return _finite(value)
    text = str(value)
    try:
        number = float(text)
    except ValueError:
        return math.nan if text.lower() in _NO_VALUE else _WORDS.get(text.lower()) if words else None
    return None if "_" in text else _finite(number)


def _finite(value: float) -> float:
    if abs(value) > 1.7976931348623157e308:
        raise InputError("a number is infinite, or too large")
    return float(value)


def _nanos(time: object, zone: tzinfo) -> int:
    """A number is taken in the coarsest of s, ms, us and ns in which it lies before the year 2262."""
    nanos = None
    if isinstance(time, str):
        with suppress(ValueError):
            time = int(time) if time.isdecimal() else float(time)
    if isinstance(time, str):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(time)
            nanos = (
                ((moment if moment.tzinfo else moment.replace(tzinfo=zone)) - _EPOCH) // _MICROSECOND * 1000
            )
    elif isinstance(time, int | float) and not isinstance(time, bool):
        for unit in (SECOND, 10**6, 1000, 1):
            if abs(time) * unit <= MAX_SECONDS * SECOND:
                nanos = time * unit if isinstance(time, int) else round(time * (unit / 1000)) * 1000
                break
    if nanos is None or abs(nanos) > MAX_SECONDS * SECOND:
        raise InputError('the time is neither ISO 8601 nor counted from 1970; to ignore it, set `time` to ""')
    return nanos
