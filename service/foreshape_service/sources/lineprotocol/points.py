"""The syntax: `measurement,tag=value field=1.5,other="text" 1700000000000000000`.

Telegraf and InfluxDB's clients put a backslash before a delimiter in a name, and leave a
backslash itself alone. So a name has one spelling, and a series can be named as it was written.

Every repetition below is possessive, so no input makes a pattern backtrack.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from foreshape.errors import InputError
from foreshape_service.cooperative import Pause, go_on
from foreshape_service.wire.fields import MAX_CHANNELS, MAX_NAME

_MEASUREMENT = r"(?:[^, \\\n]++|\\[, ]?+)++"
_NAME = r"(?:[^,= \\\n]++|\\[,= ]?+)++"

_IDLE = re.compile(r"(?:[ \t\r\n]++|#[^\n]*+){1,1000}+")
_SERIES = re.compile(rf"({_MEASUREMENT})((?:,{_NAME}={_NAME})*+) ++")
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(
    rf"""({_NAME})=(?:
        ([-+]?+[0-9]++)[iu]
      | ([-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+)
      | "(?:[^"\\]++|\\.)*+"
      | true|True|TRUE|false|False|FALSE|[tTfF]
    )(?:(,)|(?=[ \r\n]|\Z))""",
    re.VERBOSE | re.DOTALL,
)
_END = re.compile(r"(?:[ ]++(-?+[0-9]{1,19}+))?+[ \t\r]*+(?:\n|\Z)")
_ESCAPE = re.compile(r"\\([,= ])")


class Point(NamedTuple):
    """One line. Fields that hold text or booleans are left out."""

    stream: str
    fields: dict[str, float]
    time: int | None  # in nanoseconds


def parse(text: str, nanos_per_unit: int = 1, pause: Pause = go_on) -> Iterator[Point]:
    """Yield each line's point, or raise InputError with the line's number."""
    names: dict[str, str] = {}
    at = _skip_idle(text, 0, pause)
    while at < len(text):
        series = _SERIES.match(text, at)
        if not series:
            raise _error(text, at, "expected measurement,tag=value and then a space and the fields")
        if series[0] not in names:
            names[series[0]] = _stream_name(series)
        fields, at = _fields(text, series.end(), pause)
        end = _END.match(text, at)
        if not end:
            raise _error(text, at, "expected a whole number for the time, or the end of the line")
        time = int(end[1]) * nanos_per_unit if end[1] else None
        if time is not None and abs(time) >= 2**63:
            raise _error(text, at, "the time is outside the years 1678 to 2262; check `precision`")
        yield Point(names[series[0]], fields, time)
        at = _skip_idle(text, end.end(), pause)


def _skip_idle(text: str, at: int, pause: Pause) -> int:
    while idle := _IDLE.match(text, at):
        at = idle.end()
        pause()
    return at


def _stream_name(series: re.Match[str]) -> str:
    """The series as line protocol spells it, with its tags in the order of their keys."""
    if series.end(2) - series.start() > MAX_NAME:  # it will be refused, however it is spelt
        return series[0][: MAX_NAME + 1]
    tags = sorted(_TAG.findall(series[2]))
    if len(dict(tags)) < len(tags):
        raise _error(series.string, series.start(2), "a tag is given twice")
    return ",".join([series[1], *map("=".join, tags)])


def _fields(text: str, at: int, pause: Pause) -> tuple[dict[str, float], int]:
    fields: dict[str, float] = {}
    while field := _FIELD.match(text, at):
        pause()
        name, whole, decimal, more = field.groups()
        if (whole or decimal) and len(fields) <= MAX_CHANNELS:  # one more is enough to be refused
            value = float(whole or decimal)
            if math.isinf(value):
                raise _error(text, at, "the number is too large")
            fields[_ESCAPE.sub(r"\1", name) if "\\" in name else name] = value
        at = field.end()
        if not more:
            return fields, at
    raise _error(text, at, 'expected field=value, with a finite number, a boolean or "text"')


def _error(text: str, at: int, problem: str) -> InputError:
    line = text.count("\n", 0, at) + 1
    found = text[at : at + 60].partition("\n")[0]
    return InputError(f"line {line}, at {found!r}: {problem}")
