"""The first pass: all that must be decided about a table before its first tick can be given out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from foreshape.errors import InputError
from foreshape.files.channels import Channel, channels_of, choose_channels, usable_columns
from foreshape.files.clock import Clock, own_clocks, place_of
from foreshape.files.label_column import LabelColumn
from foreshape.files.notes import Notes
from foreshape.files.numbers import CODES_FOR_MISSING, NumberColumn
from foreshape.files.order import Steps, TimeSurvey
from foreshape.files.preamble import Sampling
from foreshape.files.quality import Quality, find_qualities, may_be_code
from foreshape.files.sensors import Sensors, find_sensors, sensor_column
from foreshape.files.table import Table
from foreshape.names import folded, listed, shown
from foreshape.read_options import Decimal, ReadOptions, RowOrder
from foreshape.times import to_iso

Blocks = Callable[[], Iterable[pl.DataFrame]]


@dataclass(frozen=True)
class Plan:
    channels: list[Channel]
    columns: dict[int, NumberColumn]
    labels: dict[int, LabelColumn]
    qualities: list[Quality]
    long: Sensors | None
    clock: Clock | None
    clocks: dict[int, Clock]  # where each column of values has times of its own
    sampling: Sampling | None  # where only the preamble gives times
    row_order: RowOrder
    turns: int  # steps against that order
    text_columns: list[str]

    @property
    def sensors(self) -> list[str]:
        return list(dict.fromkeys(channel.sensor for channel in self.channels if channel.sensor))


def make_plan(
    table: Table,
    clocks: Sequence[Clock],
    blocks: Blocks,
    options: ReadOptions,
    wanted: Sequence[str] | None,
    file_notes: Notes,
) -> Plan:
    """Survey the blocks, and choose the channels. `wanted` are a model's."""
    names = [name or f"column{place + 1}" for place, name in enumerate(table.names)]
    asked = {folded(name) for name in options.columns or wanted or ()}
    labels = {place: LabelColumn(names[place]) for place in _places(options.label_columns, table)}
    free = [p for p in range(len(names)) if p not in labels and all(p not in own.columns for own in clocks)]
    long = _long(table, clocks, free, blocks, options, asked, file_notes)
    free = [place for place in free if not long or place != long.column]
    qualities = _qualities(table, free, blocks, options, asked, file_notes)
    mark = options.decimal or ("point" if table.format in ("Parquet", "NumPy") else None)
    columns = {
        place: NumberColumn.blank(names[place], options.missing, mark)
        for place in free
        if all(place != own.column for own in qualities)
    }
    paired = own_clocks(table, clocks)
    times = TimeSurvey(clocks[0], table.head, ragged=bool(paired)) if clocks else None
    rows, apart = 0, False
    for block in blocks():
        block = without_bad(long.kept(block) if long else block, qualities, file_notes)
        rows += block.height
        for place, column in columns.items():
            column.survey(block[str(place)], block["line"])
        if times:
            times.add(block)
        apart = apart or any(not own.cells(block).equals(clocks[0].cells(block)) for own in paired.values())
    if not rows:
        raise InputError("it has no rows of data; a table needs at least one row of numbers")
    clock, steps = times.decide(file_notes, live=table.live) if times else (None, Steps())
    _settle_marks(table, columns, file_notes)
    usable = usable_columns(table, columns, clock, asked, None if options.columns else file_notes)
    offered = channels_of(table, columns, usable, long.names if long else ())
    channels = choose_channels(offered, table, options, wanted)
    used = {channel.column: columns[channel.column] for channel in channels}
    if not table.live:  # on a pipe, the ticks before a fault count
        for column in used.values():
            column.check()
    _note_numbers(used.values(), file_notes)
    _note_clocks(table, clock, () if apart else clocks[1:], file_notes)
    order = _row_order(steps, options, file_notes)
    if apart and clock:
        paired = {place: replace(clock, columns=paired.get(place, clock).columns) for place in used}
        channels = [replace(channel, sensor=str(channel.column)) for channel in channels]
        file_notes.note("each column of values has its own times; a channel is missing at the others' times")
        order = "sort"
    return Plan(
        channels=channels,
        columns=used,
        labels=labels,
        qualities=qualities,
        long=long and replace(long, names=list(dict.fromkeys(str(own.sensor) for own in channels))),
        clock=clock,
        clocks=paired if apart else {},
        sampling=None if clock or options.time_columns else _sampling(table, file_notes),
        row_order=order,
        turns=steps.forward if order == "newest-first" else steps.back,
        text_columns=[column.name for column in columns.values() if column.is_text],
    )


def without_bad(block: pl.DataFrame, qualities: Iterable[Quality], file_notes: Notes) -> pl.DataFrame:
    for quality in qualities:
        block = quality.masked(block, file_notes)
    return block


def _places(names: Iterable[str], table: Table) -> list[int]:
    return [place_of(name, table.names) for name in names]


def _long(
    table: Table,
    clocks: Sequence[Clock],
    free: list[int],
    blocks: Blocks,
    options: ReadOptions,
    asked: set[str],
    file_notes: Notes,
) -> Sensors | None:
    column, given = sensor_column(table.names, options.split_by), options.split_by is not None
    if not clocks and ((given and column is not None) or options.row_order == "sort"):
        raise InputError(
            "`split_by=` and `row_order=sort` need times; name their column with `time_columns=`"
        )
    if column is None or not (given or (clocks and column in free)):
        return None
    values = [place for place in free if place != column and not may_be_code(table.names[place])]
    return find_sensors(column, table.names, values, blocks, asked, file_notes, given=given)


def _qualities(
    table: Table, free: list[int], blocks: Blocks, options: ReadOptions, asked: set[str], file_notes: Notes
) -> list[Quality]:
    found = find_qualities(table.names, free, options.quality_columns, blocks)
    found = [own for own in found if options.quality_columns or folded(own.name) not in asked]
    if found:
        names = [own.name for own in found]
        file_notes.decisions["quality_columns"] = ", ".join(names)
        file_notes.note(f"set aside as quality codes: {listed(names)} (`quality_columns=`, or none)")
    return found


def _sampling(table: Table, file_notes: Notes) -> Sampling | None:
    if sampling := table.sampling:
        start = "1970-01-01" if sampling.start is None else to_iso(sampling.start)
        file_notes.note(
            f"by the lines above the data, the rows are {sampling.step:g} s apart; "
            f"they count from {start} (`time_columns=none`)"
        )
        file_notes.decisions["time_columns"] = "(the lines above the data)"
    return sampling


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


def _note_numbers(columns: Iterable[NumberColumn], file_notes: Notes) -> None:
    marks = set()
    for column in columns:
        marks.add(column.mark)
        name, tally = shown(column.name), column.tally
        if tally.mixed:
            unit = shown(tally.unit) if tally.unit else "plain numbers"
            file_notes.note(f"{name} mixes units of several sizes, so all were turned into {unit}")
        elif tally.unit:
            file_notes.note(f"left out the {shown(tally.unit)} of the numbers in {name}")
        if tally.state:
            file_notes.note(
                f"states such as {shown(tally.state.text)} in {name} count as missing", tally.state.line
            )
        if tally.lowest in CODES_FOR_MISSING:
            file_notes.note(
                f"{name} holds {tally.lowest:g}; if that means no value, pass `missing={tally.lowest:g}`"
            )
        if tally.scaled:
            file_notes.note(f"read K, M and B in {name} as thousands, millions and billions")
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
