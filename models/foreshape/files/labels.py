"""Files of labelled occurrences, given as rows or as times of a recording."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.files import dates
from foreshape.files.cells import is_value
from foreshape.files.clock import ORDERS, Clock
from foreshape.files.notes import LineError, Note, Notes
from foreshape.files.numbers import parse_numbers
from foreshape.files.source import name_of, open_source
from foreshape.files.table import Table, open_table
from foreshape.labels import MAX_LABELS, Label
from foreshape.names import folded, listed, shown
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording
from foreshape.times import to_iso

_ROLES = {
    "start": r"(start|begin|from|onset|first)\b.*|starttime",
    "end": r"(end|stop|to|until|last)\b.*|endtime",
    "label": r"labels?|pattern|name|class|type|event",
}
_UNNAMED = "pattern"

Positions = NDArray[np.int64]


def read_labels(
    path: str | PathLike[str],
    recording: Recording,
    options: ReadOptions | None = None,
    *,
    note: Note | None = None,
) -> list[Label]:
    """Read `start,end,label` as inclusive positions in the recording.

    Whole numbers are rows, unless their column's name says time or they lie among the recording's times.
    Of the recording's `options`, those for the zone, the order of dates and their format apply.
    """
    file_notes = Notes(name_of(path))
    with file_notes.reporting(note), open_source(path) as source:
        table = open_table(source, ReadOptions(), file_notes)
        start, end, label = _places(table)
        block = _all_rows(table, start, end)
        if block.is_empty():
            return []
        named_times = "time" in table.names[start].lower()
        starts, ends = _positions(block, start, end, recording, options or ReadOptions(), named_times)
        cells = [_UNNAMED] * block.height if label is None else block[str(label)].fill_null("").to_list()
        names = label_names(cells, block["line"].to_list(), file_notes)
        return list(zip(starts.tolist(), ends.tolist(), names, strict=True))


def label_names(cells: Sequence[str], lines: Sequence[int], file_notes: Notes) -> list[str]:
    """Labels that look the same are the same. Those that nearly do are pointed out."""
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    first_lines = dict(zip(reversed(names), reversed(lines), strict=True))
    alike: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if not 1 <= len(name) <= 256:
            raise LineError(first_lines[name], "give a label of 1 to 256 characters")
        if (other := alike.setdefault(folded(name).rstrip("."), name)) != name:
            file_notes.note(f"{shown(name)} and {shown(other)} count as two labels", first_lines[name])
    return names


def _places(table: Table) -> tuple[int, int, int | None]:
    names = [folded(name) for name in table.names]
    start, end, label = (
        names.index(role)
        if role in names
        else next((place for place, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for role, pattern in _ROLES.items()
    )
    filled = [place for place, name in enumerate(names) if name or table.head[str(place)].count()]
    if start is None or end is None:
        values = [place for place in filled if all(map(is_value, table.head[str(place)].drop_nulls()[:3]))]
        if len(values) < 2 or len(filled) > 3 or start is not None or end is not None:
            found = listed(table.names) if any(names) else f"{len(filled)} without names"
            raise InputError(f"labels need the columns start, end and label, but it has {found}")
        start, end = values[:2]
    others = [place for place in filled if place not in (start, end) and (names[place] or not any(names))]
    if label is None and len(others) > 1:
        raise InputError(f"name one of {listed([table.names[place] for place in others])} 'label'")
    return start, end, next(iter(others), None) if label is None else label


def _all_rows(table: Table, start: int, end: int) -> pl.DataFrame:
    """Only a row with neither a start nor an end is passed over: an empty line, a comment or a footer."""
    rows = table.head.clear()
    for block in table.blocks():
        spans = pl.any_horizontal(pl.col(str(start), str(end)).str.contains(r"^[^#]*\d"))
        rows = pl.concat([rows, block.filter(spans)])
        if rows.height > MAX_LABELS:
            raise InputError(f"it has over {MAX_LABELS:,} labels; is it the labels file?")
    if (long := rows["count"] > len(table.names)).any():
        raise LineError(
            rows["line"].filter(long)[0], "too many cells; quote a label that holds the delimiter"
        )
    return rows


def _positions(
    block: pl.DataFrame, start: int, end: int, recording: Recording, options: ReadOptions, named_times: bool
) -> tuple[Positions, Positions]:
    """Both columns are read as one, so that they cannot be understood in different ways."""
    both = pl.concat([block.select("line", cell=str(place)) for place in (start, end)]).rename({"cell": "0"})
    cells = both["0"].fill_null("").str.strip_chars()
    if (cells == "").any():
        raise LineError(both["line"].filter(cells == "").sort()[0], "a label needs both a start and an end")
    numbers = parse_numbers(cells, "point").values
    if 2 * numbers.count() < len(cells):
        return _from_times(both, _date_clocks(options), recording)
    counted = numbers.is_finite().fill_null(False) & (numbers % 1 == 0)
    beyond = numbers.median() >= len(recording)  # type: ignore[operator]
    if recording.times is not None and (named_times or beyond or not counted.all()):
        forms = ("date", *dates.UNITS, "excel")
        clocks = [Clock((0,), form, options.timezone) for form in forms]
        fitting = [clock for clock in clocks if _share_inside(clock.parse(cells), recording.times) >= 0.5]
        if fitting and (named_times or not counted.all() or fitting[0].form != "excel"):
            return _from_times(both, fitting[:1], recording)
    if not counted.all():
        place = (~counted).arg_true()[0]
        raise LineError(
            both["line"][place], f"{shown(cells[place])} is not a row; give whole numbers, or times"
        )
    rows = numbers.to_numpy()
    inside = f"rows count from 0 to {len(recording) - 1}, and the end is inclusive"
    _check(both, rows, (rows < 0) | (rows >= len(recording)), inside)
    starts, ends = np.split(rows.astype(np.int64), 2)
    return starts, ends


def _date_clocks(options: ReadOptions) -> list[Clock]:
    clock = Clock((0,), "date", options.timezone)
    if options.time_format and "%" in options.time_format:
        return [replace(clock, form=options.time_format), clock]
    return [replace(clock, order=order) for order in ([options.date_order] if options.date_order else ORDERS)]


def _share_inside(nanos: pl.Series, times: NDArray[np.int64]) -> float:
    return int(nanos.is_between(int(times.min()), int(times.max())).sum()) / len(nanos)


def _from_times(both: pl.DataFrame, clocks: list[Clock], recording: Recording) -> tuple[Positions, Positions]:
    """Of the ways to read the times, the one that puts most of them within the recording."""
    times = recording.times
    if times is None:
        cell = shown(both["0"][0])
        raise LineError(both["line"][0], f"{cell} is not a row, and the recording has no times; give rows")
    readings = [clock.parse(both["0"]) for clock in clocks]
    merits = [(_share_inside(nanos, times), nanos.count()) for nanos in readings]
    best = [place for place, merit in enumerate(merits) if merit == max(merits)]
    clock, nanos = clocks[best[0]], clocks[best[0]].convert(both)
    if (
        max(merits)[0] == 1
        and any(
            clocks[place].order == "mdy" and (readings[place].to_numpy() != nanos).any() for place in best
        )
        and "." not in both["0"][0][:3]
    ):
        raise InputError("its dates may have the day or the month first; pass `date_order=dmy` or mdy")
    latest = np.maximum.accumulate(times)  # a late tick lies where it arrived
    step = int(np.median(np.diff(latest))) if len(latest) > 1 else 0
    whole_days = clock.form == "date" and not both["0"].str.contains(r":|\d{9}|\d[T ]\d{6}").any()
    # A date means its whole day, and a time may miss the first or last tick by up to one step.
    early = latest[0] - (dates.DAY - 1 if whole_days else step)
    late = latest[-1] + step
    inside = f"it runs from {to_iso(latest[0])} to {to_iso(latest[-1])}; check `timezone=`"
    _check(both, nanos, (nanos < early) | (nanos > late), inside)
    first, last = np.split(nanos, 2)
    starts = np.searchsorted(latest, first, side="left")
    ends = np.searchsorted(latest, last + (dates.DAY - 1) * whole_days, side="right") - 1
    if (starts > ends).any():
        raise LineError(both["line"][int((starts > ends).argmax())], "the recording has no tick in this span")
    return starts, ends


def _check(both: pl.DataFrame, edges: NDArray[np.number], outside: NDArray[np.bool_], inside: str) -> None:
    if outside.any():
        line, cell = both.filter(pl.Series(outside)).sort("line", maintain_order=True).row(0)
        raise LineError(line, f"{shown(cell.strip())} is outside the recording: {inside}")
    starts, ends = np.split(edges, 2)
    if (ends < starts).any():
        raise LineError(both["line"][int((ends < starts).argmax())], "this label ends before it starts")
