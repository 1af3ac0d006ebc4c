"""What a column's values show about it: that it is no signal, or that it is a meter's running total."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from foreshape.arrays import Floats
from foreshape.labels import Label
from foreshape.names import folded, shown
from foreshape.recording import Recording

_NEARLY_ALL = 0.9
_LEAST_STEPS = 4
_LEAST_RISES = 20
_RISES_PER_RESET = 20
_LARGEST_CLASS, _MOST_CLASSES = 255, 64
_SAYS_LABEL = re.compile(
    r"(?:is |\w+ (?=label))?(?:labels?|class|target|anomaly|changepoint|ground truth)(?: id)?"
)
_PARTS_OF_TIME = ("year", "month", "day", "weekday", "hour", "minute", "second")


def counts_rows(values: Floats) -> bool:
    """Whether whole numbers move by one and the same step, but for a few wraps or lost rows."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < _LEAST_STEPS:
        return False
    usual = np.median(steps)
    return bool(usual and usual % 1 == 0 and np.mean(steps == usual) >= _NEARLY_ALL)


def no_signals(recording: Recording, labels: Sequence[Label] = ()) -> dict[str, str]:
    """The channels that a trainer must not learn from, each with what it is. One channel always stays."""
    if len(recording.channels) == 1:
        return {}
    found = {}
    for name, values in zip(recording.channels, recording.values.T, strict=True):
        if _repeats_marks(values, labels):
            found[name] = "repeats the marks"
        elif labels and _SAYS_LABEL.fullmatch(folded(name)) and _has_classes(values):
            found[name] = "holds labels"
        elif labels and recording.times is not None and folded(name) in _PARTS_OF_TIME:
            found[name] = "only tells the time"
        elif counts_rows(values) and np.median(np.diff(values[np.isfinite(values)])) in (1, -1):
            found[name] = "numbers the rows"
        elif _is_clock(values, recording.times):
            found[name] = "only tells the time"
    return found if len(found) < len(recording.channels) else {}


def _is_clock(values: Floats, times: NDArray[np.int64] | None) -> bool:
    """Whether it rises at one rate, against the times or else against the rows. It may be coarse, or wrap."""
    clock = np.arange(len(values)) if times is None else times - times[0]
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        rates = (steps / np.diff(clock))[np.isfinite(steps / np.diff(clock))]
        if len(rates) < _LEAST_RISES:
            return False
        line = values[0] + (values[-1] - values[0]) * (clock / clock[-1])
        rising = (steps >= 0).all() and (steps > 0).sum() > _LEAST_STEPS
        if rising and np.abs(values - line).max() <= 1.5 * np.median(steps[steps > 0]):
            return True
        usual = np.median(rates)
        return bool(usual > 0 and np.mean(np.abs(rates - usual) <= 0.1 * usual) >= 0.98)


def _has_classes(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return not (known % 1).any() and len(np.unique(known)) <= _MOST_CLASSES


def _repeats_marks(values: Floats, labels: Sequence[Label]) -> bool:
    """Whether it holds classes that change at the borders of some label's marks, and not within them."""
    classes = np.nan_to_num(values, nan=-1.0)
    changes = np.flatnonzero(classes[1:] != classes[:-1]) + 1
    if not labels or not 0 < len(changes) <= max(len(values) / 5, 4 * len(labels)):
        return False
    seen = np.unique(classes[np.append(0, changes)])
    if (seen % 1).any() or np.abs(seen).max() > max(_LARGEST_CLASS, len(changes)):
        return False
    for name in {label[2] for label in labels}:
        start, end = np.array([label[:2] for label in labels if label[2] == name]).T
        slack = np.maximum((end - start) // 8, 1)
        edges = [start - slack, start + slack + 1, end + 1 - slack, end + slack + 2]
        before, within, after = np.diff(np.searchsorted(changes, edges), axis=0)
        # A measured signal wavers at an edge, where a flag is set once and cleared once.
        if np.mean((before + after > 0) & (np.maximum(before, after) <= 2) & (within <= 0)) >= 0.75:
            return True
    return False


def counter_note(name: str) -> str:
    return f"{shown(name)} only ever rises like a meter's total; to learn its rate, name it in `rate_of=`"


class Counters:
    """Finds the channels that only ever rise, but for a few resets, in bounded memory."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._last = np.full(len(channels), np.nan)
        self._rises, self._resets, self._falls = np.zeros((3, len(channels)), np.int64)

    def update(self, values: Floats) -> "Counters":
        """Take ticks, as (ticks, channels)."""
        for place, column in enumerate(values.T):
            if self._falls[place]:
                continue
            known = np.append(self._last[place], column[~np.isnan(column)])
            earlier, later = known[:-1], known[1:]
            resets = (later < earlier) & (later <= earlier / 2) & (later >= 0)
            self._rises[place] += (later > earlier).sum()
            self._resets[place] += resets.sum()
            self._falls[place] += ((later < earlier) & ~resets).sum()
            self._last[place] = known[-1]
        return self

    @property
    def names(self) -> list[str]:
        enough = self._rises >= np.maximum(_LEAST_RISES, _RISES_PER_RESET * self._resets)
        return [self._channels[place] for place in np.flatnonzero(enough & (self._falls == 0)).tolist()]
