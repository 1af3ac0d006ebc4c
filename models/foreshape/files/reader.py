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

from foreshape.errors import InputError
from foreshape.files import arrange
from foreshape.files.arrange import Rows
from foreshape.files.body import data_blocks
from foreshape.files.clock import find_clocks
from foreshape.files.formats import MAX_CELLS
from foreshape.files.notes import LineError, Notes
from foreshape.files.plan import Plan, make_plan, sensors_of
from foreshape.files.source import Source, name_of, open_source
from foreshape.files.table import open_table
from foreshape.names import listed
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording


def read(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
    **flags: Any,
) -> Recording:
    """Read a whole file, oldest tick first. `flags` are fields of `ReadOptions`.

    The recording's `notes` say what was changed or set aside.
    """
    options = replace(options or ReadOptions(), **flags)
    return _gathered(chunks_of(path, options, Notes(name_of(path)), channels, progress), path)


def read_chunks(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Generator[Recording, None, None]:
    """Read a file in bounded memory, or the pipe `-` as its ticks arrive. `channels` are a model's.

    A file with a fault is refused before its first chunk. The last chunk may hold notes alone.
    """
    return chunks_of(path, options or ReadOptions(), Notes(name_of(path)), channels, progress, live=True)


def _gathered(chunks: Iterable[Recording], path: str | PathLike[str]) -> Recording:
    """The chunks of a file as one recording."""
    kept, cells = [], 0
    for chunk in chunks:
        kept.append(chunk)
        cells += chunk.values.size
        if cells > MAX_CELLS:
            raise InputError(f"{name_of(path)}: over {MAX_CELLS:,} values; use a part of it, or `columns=`")
    times = [chunk.times for chunk in kept if chunk.times is not None]
    return Recording(
        np.concatenate([chunk.values for chunk in kept]),
        kept[0].channels,
        np.concatenate(times) if times else None,
        tuple(note for chunk in kept for note in chunk.notes),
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
        table = open_table(source, options, file_notes)
        file_notes.format = table.format
        clocks = find_clocks(table.head, table.names, options)

        def blocks(what: str) -> Iterator[pl.DataFrame]:
            found = data_blocks(table, clocks[0].columns[0] if clocks else None, file_notes)
            return _reporting(found, what, source, progress)

        if table.live:
            rest = blocks("Reading")
            first = list(islice(rest, 1))
            plan = make_plan(table, clocks, first, options, wanted, file_notes)
            pieces = _converted(chain(first, rest), plan, file_notes)
        else:
            plan = make_plan(table, clocks, blocks("Checking"), options, wanted, file_notes)
            pieces = _converted(blocks("Reading"), plan, file_notes)
        names = tuple(channel.name for channel in plan.channels)
        for rows in _arranged(pieces, plan, options, file_notes, live=table.live):
            values = np.ascontiguousarray(rows.values)
            times = np.require(rows.times, requirements=("C", "W")) if plan.clock else None
            yield Recording(values, names, times, file_notes.take_notes())
        if notes := file_notes.take_notes():
            yield Recording(
                np.empty((0, len(names))), names, np.empty(0, np.int64) if plan.clock else None, notes
            )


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
    if plan.sensor_column is not None:
        names = sensors_of(block, plan.sensor_column)
        chosen = names.is_in(plan.sensors)
        if not chosen.all():
            file_notes.note(
                f"set aside the rows of {listed(names.filter(~chosen).unique().sort().to_list())}",
                topic="sensors",
            )
        block = block.filter(chosen)
        sensors = names.filter(chosen).cast(pl.Enum(plan.sensors)).to_physical().cast(pl.Int64).to_numpy()
    columns = [column.convert(block[str(place)], block["line"]) for place, column in plan.columns.items()]
    times = plan.clock.convert(block) if plan.clock else np.zeros(block.height, np.int64)
    return Rows(np.column_stack(columns), times, sensors)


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
        return pieces
    if plan.clock.form == "time-of-day":
        pieces = arrange.across_midnight(pieces)
    elif plan.clock.zone and plan.row_order != "sort":
        pieces = arrange.across_clock_changes(pieces, plan.clock.zone)
    if plan.row_order == "sort" or (plan.sensors and plan.turns and not live):
        pieces = arrange.by_time(pieces)
    if plan.sensors:
        pieces = arrange.side_by_side(pieces, plan)
    return arrange.noting_late_ticks(pieces, plan, file_notes)
