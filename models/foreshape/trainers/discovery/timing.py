"""How to take timed ticks when there are no marks to go by."""

from dataclasses import replace

import numpy as np

from foreshape.arrays import Rows
from foreshape.recognition.resample import Timing
from foreshape.recording import File, Recording
from foreshape.trainers import supervised
from foreshape.trainers.supervised.timing import HOLE, choose_timing, round_period, steps_of

_TILE = 200  # ticks
_VALUES = 500_000  # on the grid, or as many as in the recording, before the period is rounded down
_LEVEL = 0.01  # the chance of taking outages for a sensor's silences


def timing_without_marks(recording: Recording, settings: supervised.Settings) -> tuple[Timing, Rows]:
    """The timing, and the first tick after each outage across which no value may hold.

    A held value would draw the same flat line for every outage, and that recurs even in noise.
    """
    timing, outages = _as_learn_would(recording, settings), np.zeros(0, np.int64)
    if timing.get("hold") and not settings.hold:
        outages = _outages(recording)
        timing = _as_learn_would(cut_at(recording, outages), settings)
        outages = outages[steps_of(recording)[outages - 1] > (timing.get("hold") or 0)]
    if timing.get("hold") and not settings.period:
        period = _period(cut_at(recording, outages))
        timing = _as_learn_would(cut_at(recording, outages), settings.model_copy(update={"period": period}))
    return timing, outages


def cut_at(recording: Recording, ticks: Rows) -> Recording:
    """The recording as if a new file began at each of these ticks."""
    starts = np.union1d(ticks, [0, *(file.start for file in recording.files)])
    return replace(recording, files=tuple(File("", start) for start in starts.tolist()))


def _as_learn_would(recording: Recording, settings: supervised.Settings) -> Timing:
    """Its choice goes by the steps within marks. Here any stretch might be one."""
    tiles = [
        (first + start, first + min(start + _TILE, len(piece) - 1), "")
        for first, piece in recording.pieces()
        for start in range(0, len(piece) - 1, _TILE)
    ]
    return choose_timing(recording, tiles, settings)


def _period(recording: Recording) -> float:
    """Near the quickest channel's usual step, as shapes may be short, unless the grid gets too long."""
    by_channel = (steps_of(recording, column) for column in recording.values.T)
    steps = steps_of(recording)
    usual = min((np.nanmedian(own) for own in by_channel if (own > 0).any()), default=np.nanmedian(steps))
    cells = max(_VALUES // len(recording.channels), len(recording))
    return round_period(float(max(usual, np.nansum(steps) / cells)))


def _outages(recording: Recording) -> Rows:
    """The ticks after long steps, unless those are the silences of a sensor that reports on change.

    Such a sensor seldom repeats a value soon. It falls silent at certain values or after it has slowed down,
    where an outage strikes at any tick.
    """
    steps = steps_of(recording)
    is_long = steps > HOLE * np.nanmedian(steps)
    long, repeats = np.flatnonzero(is_long), (recording.values[1:] == recording.values[:-1]).all(axis=1)
    if not len(long) or repeats[~is_long[:-1]].mean() > 0.5:
        return long + 1
    from scipy.stats import ks_2samp  # it takes a second to load, which `search` can mostly do without

    traits = [np.append(np.nan, steps[:-1]), *recording.values.T]
    for trait in traits:
        before, usual = (own[~np.isnan(own)] for own in (trait[long], trait))
        if len(before) > 1 and ks_2samp(before, usual, method="asymp").pvalue < _LEVEL / len(traits):
            return long[:0]
    return long + 1
