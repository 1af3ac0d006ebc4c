"""Which columns of a table become channels."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from foreshape.columns import counts_rows
from foreshape.errors import InputError
from foreshape.files.clock import Clock, numbers_in
from foreshape.files.notes import Notes
from foreshape.files.numbers import NumberColumn
from foreshape.files.table import Table
from foreshape.names import find, folded, listed, shown, unnamed
from foreshape.read_options import ReadOptions
from foreshape.recording import match_channels

_INDEXES = ("", "unnamed: 0", "index", "#", "index level 0", "sample #")
_NUMBERS_ROWS = re.compile(
    r"#|\b(?:rec(?:ord)?|index|idx|no|nr|number|sample|seq(?:uence)?|counter|packet|frame|scan|line|row|id)"
    r"(?:no|nr|num|number|id|index|count|counter)?\b"
)
_TELLS_TIME = re.compile(
    r"time|zeit|elapsed|epoch|unix|clock|x value|\b(?:ts?|m?s|secs?|seconds|millis|ticks)\b"
)


@dataclass(frozen=True)
class Channel:
    name: str
    column: int
    sensor: str | None = None  # where rows belong to one channel or another, those that are this one's


def usable_columns(
    table: Table,
    columns: dict[int, NumberColumn],
    clock: Clock | None,
    asked: Collection[str],
    file_notes: Notes | None,
) -> list[int]:
    """The columns that hold a signal. One that is asked for by name stays, to be read or refused."""
    reasons = {}
    for place, column in columns.items():
        if column.is_text:
            reasons[place] = "text"
        elif column.is_empty and not (table.live and table.names[place]):
            reasons[place] = "empty"
    others = {place: _no_signal(table, place, clock) for place in columns if place not in reasons}
    if not all(others.values()) or (len(columns) > 1 and _is_index(table, next(iter(others), -1))):
        reasons |= {place: reason for place, reason in others.items() if reason}
    usable = [place for place, own in columns.items() if place not in reasons or folded(own.name) in asked]
    aside: dict[str, list[str]] = {}
    for place, reason in reasons.items():
        if place not in usable and (table.names[place] or reason != "empty"):
            aside.setdefault(reason, []).append(columns[place].name)
    if not usable:
        for column in columns.values():
            if column.tally.numbers or len(columns) == 1:
                column.check()
        found = "; ".join(f"{reason}: {listed(names)}" for reason, names in aside.items()) or "only times"
        raise InputError(
            f"no column has numbers ({found}); check `delimiter=`, `header_line=` and `missing=`"
        )
    if file_notes:
        for reason, names in aside.items():
            file_notes.note(f"set aside as {reason}: {listed(names)}")
    return usable


def _no_signal(table: Table, place: int, clock: Clock | None) -> str:
    """Name and values must agree here. The trainers go by values alone."""
    name = folded(table.names[place])
    counts, tells_time = _NUMBERS_ROWS.search(name), clock and _TELLS_TIME.search(name)
    if _is_index(table, place):
        return "row numbers"
    numbers = numbers_in(table.head[str(place)].drop_nulls()) if counts or tells_time else None
    if numbers is None:
        return ""
    if counts and counts_rows(numbers):
        return "row numbers"
    if clock and tells_time and len(numbers) > 4:
        cells = clock.cells(table.head).drop_nulls()
        if abs(np.sign(np.diff(numbers)).sum()) >= 0.8 * max(int((cells != cells.shift()).sum()), 4):
            return "other times"
    return ""


def _is_index(table: Table, place: int) -> bool:
    if place or not any(table.names) or folded(table.names[0]) not in _INDEXES:
        return False
    numbers = table.head["0"].drop_nulls().head(50).str.strip_chars().cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and bool((numbers.diff().drop_nulls() > 0).all())


def channels_of(
    table: Table, columns: dict[int, NumberColumn], usable: list[int], sensors: Sequence[str]
) -> list[Channel]:
    names = [columns[place].name for place in usable] if any(table.names) else unnamed(len(usable))
    if not sensors:
        return list(map(Channel, names, usable))
    return [
        Channel(sensor if len(usable) == 1 else f"{sensor}.{name}", place, sensor)
        for sensor in sensors
        for name, place in zip(names, usable, strict=True)
    ]


def choose_channels(
    channels: list[Channel], table: Table, options: ReadOptions, wanted: Sequence[str] | None
) -> list[Channel]:
    """Those that were named, else the `wanted`, else all."""
    if options.columns:
        channels = [_named(name, channels, table) for name in options.columns]
        if len(set(channels)) < len(channels):
            raise InputError("`columns=` names the same column twice")
    names = [channel.name for channel in channels]
    if wanted is None:
        return channels
    if options.columns and len(wanted) == len(names) and {*map(folded, wanted)} != {*map(folded, names)}:
        return channels
    return [channels[place] for place in match_channels(wanted, names)]


def _named(name: str, channels: list[Channel], table: Table) -> Channel:
    names = [channel.name for channel in channels]
    try:
        return channels[find(name, names)]
    except InputError:
        if folded(name) in map(folded, table.names) and channels[0].sensor is None:
            fault = f"column {shown(name)} holds times; pass `time_columns=none` to read it as numbers"
            raise InputError(fault) from None
        numbered = [one for one in channels if name in (str(one.column + 1), f"column{one.column + 1}")]
        if len(numbered) != 1:
            raise
        return numbered[0]
