"""From the starts and ends that a file of labels gives to positions in one recording."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.files import dates
from foreshape.files.clock import ORDERS, Clock
from foreshape.files.notes import LineError, Notes
from foreshape.files.numbers import parse_numbers
from foreshape.files.spans import Spans
from foreshape.names import shown
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording
from foreshape.times import SECOND, to_iso

Positions = NDArray[np.int64]

_FEWEST_ROWS = 8  # in a mark that is more likely rows than seconds
_FAST = 4  # ticks a second, from which marks in seconds would hardly also pass for rows
_SPELT = {"s": "seconds", "ms": "milliseconds", "min": "minutes", "h": "hours"}


def positions(
    spans: Spans, recording: Recording, options: ReadOptions, file_notes: Notes
) -> tuple[Positions, Positions]:
    """Both columns are read as one, so that they cannot be understood in different ways."""
    both = pl.concat([spans.rows.select("line", cell=edge) for edge in ("start", "end")]).rename(
        {"cell": "0"}
    )
    cells = both["0"].fill_null("").str.strip_chars()
    if (cells == "").any():
        raise LineError(both["line"].filter(cells == "").sort()[0], "a label needs both a start and an end")
    readings = (parse_numbers(cells, mark).values for mark in ("point", "comma"))
    numbers = max(readings, key=pl.Series.count)
    if 2 * numbers.count() < len(cells):
        return _from_times(both, _date_clocks(options, cells, recording), recording)
    hint = options.label_unit or spans.hint
    counted = numbers.is_finite().fill_null(False) & (numbers % 1 == 0)
    if recording.times is None and hint in dates.ELAPSED_UNITS:
        raise InputError("its numbers are times, but the recording has none; give rows")
    if recording.times is not None and hint != "rows":
        clock = _counting_clock(cells, numbers, counted.all(), hint, recording.times, options, file_notes)
        if clock:
            if (clock.form in dates.ELAPSED_UNITS and recording.times[0] < 10**17) or clock.origin:
                unit, since = _SPELT.get(clock.form, clock.form), " from the first tick" * bool(clock.origin)
                file_notes.note(f"read the starts and ends as {unit}{since} (`label_unit=`)")
            return _from_times(both, [clock], recording)
    if not counted.all():
        place = (~counted).arg_true()[0]
        raise LineError(
            both["line"][place], f"{shown(cells[place])} is not a row; give whole numbers, or times"
        )
    rows = numbers.to_numpy()
    inside = f"rows count from 0 to {len(recording) - 1}, and the end is inclusive"
    inside += "" if recording.times is None else "; for times, pass `label_unit=s` or ms"
    _check(both, rows, (rows < 0) | (rows >= len(recording)), inside)
    starts, ends = np.split(rows.astype(np.int64), 2)
    return starts, ends


def are_moments(spans: Spans) -> bool:
    """Whether they are dates or counts since 1970, which say by themselves where they lie."""
    numbers = parse_numbers(spans.rows["start"].fill_null(""), "point").values
    return 2 * numbers.count() < len(numbers) or bool((numbers > 3e8).all())


def _counting_clock(
    cells: pl.Series,
    numbers: pl.Series,
    whole: bool,
    hint: str,
    times: NDArray[np.int64],
    options: ReadOptions,
    file_notes: Notes,
) -> Clock | None:
    """The clock by which these numbers are times. None where they are rows."""
    stated = hint in dates.ELAPSED_UNITS
    own = [
        Clock((0,), form, options.timezone)
        for form in ([hint] if stated else ("date", *dates.UNITS, "excel"))
    ]
    clocks = [*own, Clock((0,), hint if stated else "s", origin=int(times[0]))]
    shares = {clock: _share_inside(clock.parse(cells), times) for clock in clocks}
    fitting = sorted((clock for clock in clocks if shares[clock] >= 0.5), key=lambda own: shares[own] < 0.9)
    if stated:
        return next(iter(fitting), clocks[-1])
    if hint == "ticks":
        exact = (clock for clock in fitting if np.isin(clock.parse(cells).fill_null(0), times).all())
        if clock := next((clock for clock in exact if not clock.origin), None):
            return clock
    if hint == "times" or not whole:
        lasting = np.ptp(numbers.to_numpy()) * SECOND >= np.ptp(times) / len(times)  # not so with a word
        return next((clock for clock in fitting if lasting or not clock.origin), None)
    if numbers.median() >= len(times):  # type: ignore[operator]
        return next((clock for clock in fitting if clock.form != "excel" and not clock.origin), None)
    seconds = next((clock for clock in fitting if clock.form == "s" and shares[clock] == 1), None)
    return seconds if seconds and _are_seconds(numbers.to_numpy(), seconds, times, file_notes) else None


def _are_seconds(
    edges: NDArray[np.float64], seconds: Clock, times: NDArray[np.int64], file_notes: Notes
) -> bool:
    """Of whole numbers that fit the recording both as rows and as seconds."""
    step = np.median(np.diff(times)) / SECOND if len(times) > 1 else 1
    if not 0 < step < 0.75:
        return False
    starts, ends = np.split(edges, 2)
    if np.median(ends - starts) < _FEWEST_ROWS and step <= 1 / _FAST:
        return True
    reach = (ends.max() * SECOND + seconds.origin - times[0]) / (times[-1] - times[0])
    if reach > 0.5 and step <= 1 / _FAST:
        raise InputError(
            f"its numbers could be seconds or rows: as rows they all lie in the first {step:.0%} or less of "
            "the recording; pass `label_unit=s` or `label_unit=rows`"
        )
    file_notes.note("read the starts and ends as rows; if they are seconds, pass `label_unit=s`")
    return False


def _date_clocks(options: ReadOptions, cells: pl.Series, recording: Recording) -> list[Clock]:
    if (
        recording.times is not None
        and 0 <= recording.times[0] < dates.DAY
        and cells.str.contains(r"^\d\d?:").all()
    ):
        return [Clock((0,), "time-of-day")]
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
