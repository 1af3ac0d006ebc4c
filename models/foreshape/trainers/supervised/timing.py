"""How a recording's ticks come in time, and so how the model is to take them.

Even ticks are the samples, and a step far beyond the usual one is a hole. Ticks that are uneven, come only
on a change, or carry one channel each are put on a grid, on which a value holds until the next.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.errors import InputError
from foreshape.labels import Label
from foreshape.recognition.resample import Timing, in_order
from foreshape.recording import Recording
from foreshape.times import SECOND
from foreshape.trainers.supervised.settings import Settings
from foreshape_kernels.recognition.resample import LONGEST_HOLE

_DAY, _NIGHT = 86_400, 4 * 3600
_PERIODS = [own * size for size, own in product((1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1), (1, 2, 5))]
_PERIODS += [own * size for size, own in product((1, 60), (1, 2, 5, 10, 15, 30))]
_PERIODS += [own * 3600 for own in (1, 2, 3, 6, 12, 24, 168)]
_CELLS = (30, 600)  # in the median mark
_UNEVEN = 0.25  # the share of steps, or of time, that is off the usual step
_SILENCE = 10  # usual steps
HOLE = 15  # usual steps, which is over a fortnight of daily prices
_ROOM = 4  # on the longest step that was seen within a mark
_HOLD_ON_CHANGE = 10  # times the longest silence
_FINEST_GRID = 200  # cells between two ticks
_LONGEST = 1e9


def choose_timing(recording: Recording, labels: Sequence[Label], settings: Settings) -> Timing:
    """What the settings leave open is taken from the steps within the marks and around them."""
    if recording.times is None:
        if settings.period or settings.hold or settings.hole:
            what = "period" if settings.period else "hold" if settings.hold else "hole"
            raise InputError(f"a {what} needs ticks with times, and these have none")
        return {"period": None}
    steps, marks = steps_of(recording), np.array([label[:2] for label in labels], np.int64).reshape(-1, 2)
    inside = np.zeros(len(steps) + 1, np.int64)
    np.add.at(inside, marks[:, 0], 1)
    np.add.at(inside, marks[:, 1], -1)
    marked = inside.cumsum()[:-1] > 0
    within = steps[marked & (steps > 0)]
    if not len(within) or not (lengths := np.diff(recording.times[marks]).ravel() / SECOND).max() > 0:
        return {"period": settings.period}
    _check_period(settings.period, float(np.nanmin(steps)))
    usual = float(np.median(within))
    calendar = _keeps_hours(recording.times, steps, marked, usual)
    on_change = not calendar and _falls_silent(steps, marks, lengths, usual)
    apart = np.isnan(recording.values[marked]).mean(axis=0).max() > 1 / 3 and len(recording.channels) > 1
    needs_hold = on_change or apart or (not calendar and _is_uneven(within, usual))
    if settings.hold or (settings.hold is None and not settings.hole and needs_hold):
        by_channel = (steps_of(recording, column) for column in recording.values.T)
        waits = [own for own in by_channel if (own[marked] > 0).any()]
        longest = max([*(max(np.nanmax(own[marked]), np.nanquantile(own, 0.99)) for own in waits), usual])
        silence = _HOLD_ON_CHANGE * np.nanmax(steps) * on_change
        hold = settings.hold or _rounded(max(_ROOM * longest, silence, settings.period or 0))
        step = min([float(np.nanmedian(own[marked])) for own in waits] or [usual])
        period = settings.period or _period(step, lengths[lengths > 0])
        return {"period": period, "hold": hold, "rest": int(10 * lengths.max() / period) + LONGEST_HOLE}
    if settings.period or settings.hole == 0 or not 1e-9 <= usual <= _LONGEST:
        return {"period": settings.period}
    hole = _rounded(max(max(HOLE, (settings.max_gap or 0) + 2) * usual, _ROOM * within.max()))
    return {"period": None, "spacing": usual, "hole": settings.hole or hole}


def steps_of(recording: Recording, column: Floats | None = None) -> Floats:
    """The seconds from each tick that counts to the next in its file, and else NaN."""
    steps = np.full(len(recording), np.nan)
    for first, piece in recording.pieces():
        assert piece.times is not None
        present = True if column is None else ~np.isnan(column[first : first + len(piece)])
        rows = np.flatnonzero(in_order(piece.times) & present)
        steps[first + rows[:-1]] = np.diff(piece.times[rows]) / SECOND
    return steps


def _is_uneven(steps: Floats, usual: float) -> bool:
    off = np.abs(steps - usual) > usual / 2
    return bool(off.mean() > _UNEVEN or steps[steps > 3 * usual].sum() > _UNEVEN * steps.sum())


def _falls_silent(steps: Floats, marks: np.ndarray, lengths: Floats, usual: float) -> bool:
    """Whether the sensor mostly says so little after an occurrence that its match would be late."""
    silent = [
        np.nansum(steps[end : end + 2 + (end - start) // 5]) > max(_SILENCE * usual, length / 2)
        for (start, end), length in zip(marks.tolist(), lengths, strict=True)
    ]
    return bool(np.mean(silent) >= 0.5)


def _keeps_hours(times: np.ndarray, steps: Floats, marked: Mask, usual: float) -> bool:
    """Whether the pauses are nights and weekends, which a market's or a shift's shape runs across."""
    pauses = np.flatnonzero(steps > max(1.5 * usual, _NIGHT))
    if (
        len(pauses) < 3
        or not marked[pauses].any()
        or np.mean(np.abs(steps[steps > 0] - usual) < usual / 10) < 0.6
    ):
        return False
    if usual > 0.9 * _DAY:
        return True
    _, counts = np.unique((times[pauses] // SECOND) % _DAY // max(usual, 60), return_counts=True)
    return bool(np.sort(counts)[-2:].sum() >= 0.8 * len(pauses) and counts.max() >= 3)


def _period(step: float, lengths: Floats) -> float:
    """A round one near the usual step, at which a mark has neither few cells nor very many."""
    usual = float(np.median(lengths))
    return round_period(min(np.clip(step, usual / _CELLS[1], usual / _CELLS[0]), lengths.min() / 4))


def round_period(seconds: float) -> float:
    """The longest that people use which is hardly over this."""
    return max((round(own, 6) for own in _PERIODS if own <= 1.1 * seconds), default=1e-6)


def _rounded(seconds: float) -> float:
    """Up, to a whole number of a unit that people use."""
    unit = max((own for own in (1e-3, 1, 60, 3600, _DAY) if own <= seconds / 2), default=1e-6)
    return min(round(float(np.ceil(seconds / unit - 1e-9)) * unit, 6), _LONGEST) or 1e-6


def _check_period(period: float | None, step: float) -> None:
    """A grid that is nearly all holes is the sign of a mistaken unit."""
    if period and step >= _FINEST_GRID * period:
        raise InputError(
            f"the ticks are {step:g} s apart or more, so a period of {period:g} s is far too short; "
            "raise it, or if the file counts milliseconds, pass `time_format=ms`"
        )
