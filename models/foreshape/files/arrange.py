"""Putting converted rows in the order of time, and a long table's sensors side by side."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.files import dates
from foreshape.files.notes import Notes
from foreshape.files.order import Steps
from foreshape.files.plan import Plan
from foreshape.files.preamble import Sampling
from foreshape.names import shown
from foreshape.times import MAX_SECONDS, SECOND, to_iso

_PIECE_CELLS = 1 << 18


class Rows(NamedTuple):
    values: NDArray[
        np.float64
    ]  # for each of the plan's columns, or one where each has its own times; then labels
    times: NDArray[np.int64]  # zero where there is no clock
    sensors: NDArray[np.int64]  # zero unless the table is long

    def take(self, index: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Rows":
        return Rows(self.values[index], self.times[index], self.sensors[index])


def joined(pieces: Iterable[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*pieces, strict=True)))


def backwards(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Last row first. The rows wait in a temporary file, so memory stays bounded."""
    with tempfile.TemporaryFile() as file:
        starts = []
        for rows in pieces:
            starts.append(file.tell())
            for array in rows:
                np.save(file, array[::-1])
        for start in reversed(starts):
            file.seek(start)
            yield Rows(*(np.load(file) for _ in Rows._fields))


def by_time(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Sorted, which needs all the numbers in memory."""
    rows = joined(pieces)
    order = np.argsort(rows.times, kind="stable")
    for start in range(0, len(order), _PIECE_CELLS):
        yield rows.take(order[start : start + _PIECE_CELLS])


def evenly_timed(pieces: Iterable[Rows], sampling: Sampling) -> Iterator[Rows]:
    first, start = 0, sampling.start or 0
    for rows in pieces:
        offsets = np.rint((first + np.arange(len(rows.times))) * (sampling.step * SECOND))
        if start + offsets[-1] > MAX_SECONDS * SECOND:
            raise InputError("at that rate the times pass the year 2261; pass `time_columns=none`")
        first += len(offsets)
        yield rows._replace(times=start + offsets.astype(np.int64))


def across_midnight(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Times of day: a step back of over twelve hours starts the next day."""
    last, day = 0, 0
    for rows in pieces:
        days = day + np.cumsum(np.diff(rows.times, prepend=last) < -dates.DAY // 2)
        last, day = rows.times[-1], days[-1]
        yield rows._replace(times=rows.times + days * dates.DAY)


def across_clock_changes(pieces: Iterable[Rows], zone: str) -> Iterator[Rows]:
    """In the hour that a zone's clocks repeat, a sensor's time that does not advance is the second one."""
    last: dict[int, int] = {}
    for rows in pieces:
        times = rows.times.copy()
        later = dates.second_reading(pl.Series(times), zone).to_numpy()
        for place in np.flatnonzero(later != times):
            before = last.get(rows.sensors[place])
            if before is not None and times[place] <= before <= later[place]:
                times[place] = later[place]
            last[rows.sensors[place]] = times[place]
        yield rows._replace(times=times)


def refusing_newest_first(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """A pipe cannot be turned round."""
    steps = Steps()
    for rows in pieces:
        steps.add(rows.times)
        if steps.newest_first and steps.back > 2:
            raise InputError(
                "the rows come newest first, but a pipe must come oldest first; give the file's name"
            )
        yield rows


def side_by_side(pieces: Iterable[Rows], plan: Plan) -> Iterator[Rows]:
    """One tick for each time. A sensor that comes again at the same time starts another tick."""
    held: list[Rows] = []
    for piece in pieces:
        rows = joined([*held, piece])
        earlier = np.flatnonzero(rows.times != rows.times[-1])
        cut = int(earlier[-1]) + 1 if len(earlier) else 0
        if len(np.unique(rows.sensors[cut:])) == len(plan.sensors):
            cut = len(rows.times)  # the last tick is complete, and need not wait for the next
        held = [rows.take(slice(cut, None))]
        if cut:
            yield _widened(rows.take(slice(cut)), plan)
    if held and len(held[0].times):
        yield _widened(held[0], plan)


def _widened(rows: Rows, plan: Plan) -> Rows:
    run = np.cumsum(np.diff(rows.times, prepend=rows.times[0]) != 0)
    keys = pl.DataFrame({"run": run, "sensor": rows.sensors})
    again = keys.select(pl.int_range(pl.len()).over("run", "sensor")).to_series().to_numpy()
    _, firsts, ticks = np.unique(run * len(run) + again, return_index=True, return_inverse=True)
    values = np.full((len(firsts), len(plan.channels) + len(plan.labels)), np.nan)
    sensors, columns = plan.sensors, list(plan.columns)
    for place, channel in enumerate(plan.channels):
        own = rows.sensors == sensors.index(str(channel.sensor))
        values[ticks[own], place] = rows.values[own, 0 if plan.clocks else columns.index(channel.column)]
    for back in range(1, len(plan.labels) + 1):  # a mark on any sensor marks the tick
        np.fmax.at(values[:, -back], ticks, rows.values[:, -back])
    return Rows(values, rows.times[firsts], np.zeros(len(firsts), np.int64))


def noting_late_ticks(pieces: Iterable[Rows], plan: Plan, file_notes: Notes) -> Iterator[Rows]:
    latest, position = np.iinfo(np.int64).min, 0
    remedies = "`row_order=sort`, `timezone=` or `time_columns=none`"
    if not plan.sensors:
        column = shown(plan.text_columns[0]) if plan.text_columns else "NAME"
        remedies += f"; with a row per sensor, `split_by=` {column}"
    for rows in pieces:
        before = np.maximum.accumulate(np.append(latest, rows.times))
        if (late := rows.times <= before[:-1]).any():
            first = f"tick {position + late.argmax()} at {to_iso(rows.times[late.argmax()])}"
            file_notes.note(
                f"times repeat or go back, first on {first}, and recognition ignores such ticks "
                f"(see {remedies})",
                topic="late",
            )
        latest, position = before[-1], position + len(late)
        yield rows
