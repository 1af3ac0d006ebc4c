"""The first pass: all that must be decided about a table before its first tick can be given out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from foreshape.errors import InputError
from foreshape.files.clock import Clock, place_of
from foreshape.files.notes import LineError, Notes
from foreshape.files.numbers import NumberColumn
from foreshape.files.order import Steps, TimeSurvey
from foreshape.files.table import MAX_COLUMNS, Table
from foreshape.names import find, folded, listed, shown, unnamed
from foreshape.read_options import Decimal, ReadOptions, RowOrder
from foreshape.recording import match_channels

_ROW_NUMBERS = ("", "unnamed: 0", "index", "#", "index level 0", "sample #")


@dataclass(frozen=True)
class Channel:
    name: str
    column: int
    sensor: str | None = None  # in a long table, the rows that are this channel's


@dataclass(frozen=True)
class Plan:
    channels: list[Channel]
    columns: dict[int, NumberColumn]
    clock: Clock | None
    row_order: RowOrder
    turns: int  # steps against that order
    sensor_column: int | None
    text_columns: list[str]

    @property
    def sensors(self) -> list[str]:
        return list(dict.fromkeys(channel.sensor for channel in self.channels if channel.sensor))


def make_plan(
    table: Table,
    clocks: Sequence[Clock],
    blocks: Iterable[pl.DataFrame],
    options: ReadOptions,
    wanted: Sequence[str] | None,
    file_notes: Notes,
) -> Plan:
    """Survey the blocks, and choose the channels: those that were named, else the `wanted`, else all."""
    sensor_column = None if options.split_by is None else place_of(options.split_by, table.names)
    if not clocks and (sensor_column is not None or options.row_order == "sort"):
        raise InputError(
            "`split_by=` and `row_order=sort` need times; name their column with `time_columns=`"
        )
    taken = {place for clock in clocks for place in clock.columns} | {sensor_column}
    mark = options.decimal or ("point" if table.format in ("Parquet", "NumPy") else None)
    columns = {
        place: NumberColumn.blank(name or f"column{place + 1}", options.missing, mark)
        for place, name in enumerate(table.names)
        if place not in taken
    }
    times = TimeSurvey(clocks[0], table.head) if clocks else None
    sensors: dict[str, None] = {}
    rows = 0
    for block in blocks:
        rows += block.height
        for place, column in columns.items():
            column.survey(block[str(place)], block["line"])
        if times:
            times.add(block)
        if sensor_column is not None:
            sensors |= dict.fromkeys(sensors_of(block, sensor_column).unique(maintain_order=True))
            if len(sensors) > MAX_COLUMNS:
                raise InputError(f"`split_by=` finds over {MAX_COLUMNS:,} sensors; is that the right column?")
    if not rows:
        raise InputError("it has no rows of data; a table needs at least one row of numbers")
    clock, steps = times.decide(file_notes, live=table.live) if times else (None, Steps())
    _settle_marks(table, columns, file_notes)
    usable = _usable(table, columns, options, wanted, file_notes)
    channels = _choose(_channels(table, columns, usable, list(sensors)), table, options, wanted)
    used = {channel.column: columns[channel.column] for channel in channels}
    if not table.live:  # on a pipe, the ticks before a fault count
        for column in used.values():
            column.check()
    _note_numbers(used.values(), file_notes)
    _note_clocks(table, clock, clocks[1:], file_notes)
    text_columns = [column.name for column in columns.values() if column.is_text]
    order = _row_order(steps, options, file_notes)
    turns = steps.forward if order == "newest-first" else steps.back
    return Plan(channels, used, clock, order, turns, sensor_column, text_columns)


def sensors_of(block: pl.DataFrame, column: int) -> pl.Series:
    sensors = block[str(column)].str.strip_chars().replace("", None)
    if sensors.has_nulls():
        raise LineError(block["line"].filter(sensors.is_null())[0], "the column of `split_by=` is empty here")
    return sensors


def _settle_marks(table: Table, columns: dict[int, NumberColumn], file_notes: Notes) -> None:
    """A column that fits either mark follows the other columns, and else the habits of its format."""
    shown_marks = {column.mark for column in columns.values() if column.mark and not column.is_text}
    for column in columns.values():
        if column.mark or not (column.doubt or table.live):
            continue
        written: Decimal = "comma" if column.doubt and "," in column.doubt.text else "point"
        if table.delimiter is None and written == "point":
            column.settle("point")
        elif len(shown_marks) == 1:
            column.settle(next(iter(shown_marks)))
        elif table.delimiter == ";" and column.doubt:
            column.settle(written)
            if not column.is_text:
                file_notes.note(
                    f"read {shown(column.doubt.text)} with a decimal {written} (`decimal=`)", topic="mark"
                )
        elif written == "point" and table.delimiter != ";":
            column.settle("point")


def _usable(
    table: Table,
    columns: dict[int, NumberColumn],
    options: ReadOptions,
    wanted: Sequence[str] | None,
    file_notes: Notes,
) -> list[int]:
    """The columns of numbers. One that is asked for by name stays, to be read or refused."""
    asked = {folded(name) for name in options.columns or wanted or ()}
    aside: dict[str, list[str]] = {}
    usable = []
    for place, column in columns.items():
        name = table.names[place]
        if column.is_text:
            reason = "text"
        elif column.is_empty and not (table.live and name):
            reason = "empty"
        elif place == 0 and len(columns) > 1 and _numbers_rows(table):
            reason = "row numbers"
        else:
            reason = ""
        if not reason or folded(column.name) in asked:
            usable.append(place)
        elif name or reason != "empty":
            aside.setdefault(reason, []).append(column.name)
    if not usable:
        for column in columns.values():
            if column.tally.numbers or len(columns) == 1:
                column.check()
        found = "; ".join(f"{reason}: {listed(names)}" for reason, names in aside.items()) or "only times"
        raise InputError(
            f"no column has numbers ({found}); check `delimiter=`, `header_line=` and `missing=`"
        )
    if not options.columns:
        for reason, names in aside.items():
            file_notes.note(f"set aside as {reason}: {listed(names)}")
    return usable


def _numbers_rows(table: Table) -> bool:
    if not any(table.names) or folded(table.names[0]) not in _ROW_NUMBERS:
        return False
    numbers = table.head["0"].drop_nulls().head(50).str.strip_chars().cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and bool((numbers.diff().drop_nulls() > 0).all())


def _channels(
    table: Table, columns: dict[int, NumberColumn], usable: list[int], sensors: list[str]
) -> list[Channel]:
    names = [columns[place].name for place in usable] if any(table.names) else unnamed(len(usable))
    if not sensors:
        return list(map(Channel, names, usable))
    return [
        Channel(sensor if len(usable) == 1 else f"{sensor}.{name}", place, sensor)
        for sensor in sensors
        for name, place in zip(names, usable, strict=True)
    ]


def _choose(
    channels: list[Channel], table: Table, options: ReadOptions, wanted: Sequence[str] | None
) -> list[Channel]:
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


def _note_numbers(columns: Iterable[NumberColumn], file_notes: Notes) -> None:
    marks = set()
    for column in columns:
        marks.add(column.mark)
        if column.tally.unit:
            file_notes.note(f"left out the {shown(column.tally.unit)} of the numbers in {shown(column.name)}")
        if column.tally.scaled:
            file_notes.note(f"read K, M and B in {shown(column.name)} as thousands, millions and billions")
    file_notes.decisions["decimal"] = " and ".join(sorted(filter(None, marks))) or "point"


def _note_clocks(table: Table, clock: Clock | None, others: Sequence[Clock], file_notes: Notes) -> None:
    def names(places: Iterable[int]) -> list[str]:
        return [table.names[place] or f"column{place + 1}" for place in places]

    file_notes.decisions["time_columns"] = " + ".join(names(clock.columns)) if clock else "none"
    if clock is None:
        return
    file_notes.decisions["time_format"] = clock.form
    if clock.order:
        file_notes.decisions["date_order"] = clock.order
    file_notes.decisions["timezone"] = clock.zone or "UTC"
    if clock.guess:
        file_notes.note(
            f"read {listed(names(clock.columns))} as {clock.guess} (`time_format=`, `time_columns=`)"
        )
    if clock.form == "time-of-day":
        file_notes.note("the times have no date, so they start on 1970-01-01")
    if others:
        file_notes.note(f"set aside as other times: {listed(names(other.columns[0] for other in others))}")


def _row_order(steps: Steps, options: ReadOptions, file_notes: Notes) -> RowOrder:
    order = options.row_order or ("newest-first" if steps.newest_first else "oldest-first")
    if order == "newest-first" and not options.row_order:
        file_notes.note("the rows were newest first; positions count from the oldest (`row_order=`)")
    file_notes.decisions["row_order"] = order
    return order
