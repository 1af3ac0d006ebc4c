"""From a file to recordings, in two passes: one to decide, and one to convert.

A pipe cannot be read twice, so its first rows decide, and a later row that disagrees is refused.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from os import PathLike
from typing import Any

import numpy as np
import polars as pl

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.files import arrange
from foreshape.files.arrange import Rows
from foreshape.files.body import data_blocks
from foreshape.files.clock import Clock, find_clocks, own_clocks
from foreshape.files.formats import MAX_CELLS
from foreshape.files.label_column import merged
from foreshape.files.notes import LineError, Notes
from foreshape.files.plan import Plan, make_plan, without_bad
from foreshape.files.sound import sound_chunks
from foreshape.files.source import Source, name_of, open_source
from foreshape.files.table import open_table
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import File, Recording


def read(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
    **flags: Any,
) -> Recording:
    """Read a whole file, oldest tick first.

    It prints nothing. What it changed or set aside is in the recording's `notes`.

    **Rows.** Titles, further header rows, `#` comments, status rows, totals, footers and repeats of the
    header are skipped. So are empty lines, unless the file has only one column. Without times, a row of
    empty cells is a missing tick. A row with too few cells has the rest missing, and one with too many is
    refused. A last line without a line end is left out if it looks unfinished.

    **Columns.** Each numeric column is a channel. Text, record numbers and further clocks are set aside
    unless you name them. Columns without names are called `value`, or `value0`, `value1` and so on. Nested
    JSON keys are joined with a point. Where each column has times of its own, they are merged by time.

    **Numbers.** `(5)` and `5-` are negative, and `1.5K`, `2M` and `3B` are multiplied out. A unit, currency
    or `%` is dropped if the whole column has the same one, so `0.8%` is 0.8. Sizes of one unit that are
    mixed become the base unit, and other mixtures are refused. A logger's state, such as `Bad Input`, is a
    missing value. A code such as -9999 stays a number unless you list it in `missing`.

    `ReadOptions` says how times, decimal marks, quality codes and sensors are guessed.

    Args:
        path: The file, or `-` for standard input.
        options: What to take in place of the reader's guesses.
        channels: A model's channels. The recording then has just those, in that order.
        progress: Called with the name of a step and the share of it that is done.
        **flags: Fields of `ReadOptions`, such as `date_order="dmy"`. They override `options`.

    Returns:
        The ticks, with their times if the file has any.

    Raises:
        InputError: The file is faulty, can be read in two ways, or is too large. The limits are 250 million
            values, 2,000 columns, 16 MiB a line, 128 KiB a cell, and times in the years 1678 to 2261.
    """
    options = replace(options or ReadOptions(), **flags)
    return _whole(chunks_of(path, options, Notes(name_of(path)), channels, progress), path)


def read_chunks(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Generator[Recording, None, None]:
    """Read a file piece by piece, or a pipe as its ticks arrive.

    Text, JSON Lines and sound take bounded memory, unless their rows must be sorted. A table in a file is
    checked whole first, so a fault is refused before the first chunk. In a pipe, the first rows decide how
    all are read and which sensors there are, and a faulty row ends the reading after the rows before it.

    Args:
        path: The file, or `-` for standard input.
        options: What to take in place of the reader's guesses.
        channels: A model's channels. The chunks then have just those, in that order.
        progress: Called with the name of a step and the share of it that is done.

    Yields:
        Recordings that follow each other. The last may hold notes and no ticks.

    Raises:
        InputError: As `read` does, but for any number of values.
    """
    return chunks_of(path, options or ReadOptions(), Notes(name_of(path)), channels, progress, live=True)


def _whole(chunks: Iterable[Recording], path: str | PathLike[str]) -> Recording:
    """The chunks of a file as one recording, if it is small enough to hold."""
    kept, cells = [], 0
    for chunk in chunks:
        kept.append(chunk)
        cells += chunk.values.size
        if cells > MAX_CELLS:
            raise InputError(f"{name_of(path)}: over {MAX_CELLS:,} values; use a part of it, or `columns=`")
    return replace(gathered(kept), files=(File(name_of(path), 0),))


def gathered(chunks: Sequence[Recording]) -> Recording:
    """Chunks that follow each other, as one recording."""
    times = [chunk.times for chunk in chunks if chunk.times is not None]
    return Recording(
        np.concatenate([chunk.values for chunk in chunks]),
        chunks[0].channels,
        np.concatenate(times) if times else None,
        tuple(note for chunk in chunks for note in chunk.notes),
        {name: merged(run for own in chunks for run in own.runs.get(name, ())) for name in chunks[0].runs},
    )


def chunks_of(
    path: str | PathLike[str],
    options: ReadOptions,
    file_notes: Notes,
    wanted: Sequence[str] | None = None,
    progress: Progress | None = None,
    *,
    live: bool = False,
) -> Generator[Recording, None, None]:
    with file_notes.reporting(), open_source(path, live=live) as source:
        chunks_from = sound_chunks if source.format == "sound" else _table_chunks
        chunk = None
        for chunk in chunks_from(source, options, wanted, file_notes, progress):
            yield replace(chunk, notes=file_notes.take_notes())
        if chunk is None:
            raise InputError("it has no rows of data; a table needs at least one row of numbers")
        if notes := file_notes.take_notes():
            yield replace(chunk.part(0, 0), notes=notes)


def _table_chunks(
    source: Source,
    options: ReadOptions,
    wanted: Sequence[str] | None,
    file_notes: Notes,
    progress: Progress | None,
) -> Iterator[Recording]:
    table = open_table(source, options, file_notes, growing=True)
    file_notes.format = table.format
    clocks = find_clocks(table, options, () if options.columns else wanted or ())
    time_columns = [clock.columns[0] for clock in (clocks if own_clocks(table, clocks) else clocks[:1])]

    def blocks(what: str) -> Iterator[pl.DataFrame]:
        return _reporting(data_blocks(table, time_columns, file_notes), what, source, progress)

    rest = blocks("Reading")
    first = list(islice(rest, 1)) if table.live else []
    plan = make_plan(
        table, clocks, lambda: first if table.live else blocks("Checking"), options, wanted, file_notes
    )
    names, position = tuple(channel.name for channel in plan.channels), 0
    pieces = _converted(chain(first, rest), plan, file_notes)
    for rows in _arranged(pieces, plan, options, file_notes, live=table.live):
        classes = zip(plan.labels.values(), rows.values[:, len(names) :].T, strict=True)
        yield Recording(
            np.ascontiguousarray(rows.values[:, : len(names)]),
            names,
            np.require(rows.times, requirements=("C", "W")) if plan.clock or plan.sampling else None,
            runs={column.name: column.runs(numbers, position) for column, numbers in classes},
        )
        position += len(rows.times)


def _reporting(
    blocks: Iterable[pl.DataFrame], what: str, source: Source, progress: Progress | None
) -> Iterator[pl.DataFrame]:
    for block in blocks:
        if progress and not source.live:
            progress(what, source.share())
        yield block


def _converted(blocks: Iterable[pl.DataFrame], plan: Plan, file_notes: Notes) -> Iterator[Rows]:
    """The rows before a faulty one still count, however the pipe happened to cut them into blocks."""
    for block in blocks:
        fault = None
        while block.height:
            try:
                rows = _rows(block, plan, file_notes)
            except LineError as error:
                fault, block = error, block.filter(pl.col("line") < error.line)
                continue
            if len(rows.times):
                yield rows
            break
        if fault:
            raise fault


def _rows(block: pl.DataFrame, plan: Plan, file_notes: Notes) -> Rows:
    sensors = np.zeros(block.height, np.int64)
    if plan.long:
        block = plan.long.kept(block, file_notes)
        sensors = plan.long.of(block).cast(pl.Enum(plan.sensors)).to_physical().cast(pl.Int64).to_numpy()
    block = without_bad(block, plan.qualities, file_notes)
    if not plan.clocks:
        return Rows(*_cells(block, plan.columns, plan.clock, plan), sensors)
    groups = []
    for sensor, (place, clock) in enumerate(plan.clocks.items()):
        filled = block.filter(pl.any_horizontal(pl.col(str(place), str(clock.columns[0])).is_not_null()))
        values, times = _cells(filled, [place], clock, plan)
        groups.append(Rows(values, times, np.full(len(times), sensor)))
    return arrange.joined(groups)


def _cells(block: pl.DataFrame, places: Iterable[int], clock: Clock | None, plan: Plan) -> tuple[Floats, Any]:
    """The values of these columns with the labels behind them, and the times."""
    columns = [plan.columns[place].convert(block[str(place)], block["line"]) for place in places]
    columns += [column.convert(block[str(place)]) for place, column in plan.labels.items()]
    return np.column_stack(columns), clock.convert(block) if clock else np.zeros(block.height, np.int64)


def _arranged(
    pieces: Iterable[Rows], plan: Plan, options: ReadOptions, file_notes: Notes, *, live: bool
) -> Iterable[Rows]:
    if live and plan.row_order != "oldest-first":
        raise InputError("a pipe must come oldest first, and cannot be reordered; give the file's name")
    if live and not options.row_order:
        pieces = arrange.refusing_newest_first(pieces)
    if plan.row_order == "newest-first":
        pieces = arrange.backwards(pieces)
    if plan.clock is None:
        return arrange.evenly_timed(pieces, plan.sampling) if plan.sampling else pieces
    if plan.clock.form == "time-of-day":
        pieces = arrange.across_midnight(pieces)
    elif plan.clock.zone and plan.row_order != "sort":
        pieces = arrange.across_clock_changes(pieces, plan.clock.zone)
    if plan.row_order == "sort" or (plan.sensors and plan.turns and not live):
        pieces = arrange.by_time(pieces)
    if plan.sensors:
        pieces = arrange.side_by_side(pieces, plan)
    return arrange.noting_late_ticks(pieces, plan, file_notes)
