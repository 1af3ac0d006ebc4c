"""Augmented copies of a recording: at other tempos, gains and levels, and with other loads on top.

The filters run once. A copy then takes its stages between other borders, so its tempo changes and its pitch
does not.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from foreshape.arrays import Floats
from foreshape.model.elastic import Derived, Unit
from foreshape.recognition.elastic.stages import LEAD, Stages, measured
from foreshape.trainers.supervised.elastic.excerpt import Excerpt
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.training_set import Integers, Marks, joined

_FINER = 4  # borders fall between parts of a stage
_PART = (0.15, 0.5)  # the shares of a mark that its middle part takes
_FAR = (0.4, 1.15)  # powers of the widest stretch. Marks of usual length must reach past it
_TO_EDGE = (0.6, 1.6)  # how far a mark is first brought towards the shortest or the longest
_DRIFT = 12  # the lengths over which a gain stays much the same


@dataclass(frozen=True, eq=False)
class Copies:
    """The recording as it is, then its copies. Positions count the rows of `stages`."""

    stages: Stages
    marks: Marks
    abandoned: Marks  # would have been occurrences, up to where they break off
    place: Floats  # of each row, in the excerpt's samples
    fold: Integers  # of each row; folds follow each other in time and share the marks evenly
    folds: int
    natural: int  # the rows of the recording as it is


class _Copy(NamedTuple):
    means: Floats
    borders: Floats
    abandoned: np.ndarray  # which marks


def copies_of(
    excerpt: Excerpt,
    units: list[Unit],
    derived: list[Derived],
    random: Generator,
    *,
    shaped: bool,
    most: int,
) -> Copies:
    """Where the marks are `shaped`, a part of one is no occurrence, and some copies break off to show it."""
    marks, augmenter = excerpt.marks, _Augmenter(excerpt, units, derived, random)
    fitting = TUNING.rows * excerpt.step / len(excerpt.source)
    count = int(min(max(fitting, min(TUNING.marks / len(marks.start), 3 * fitting), 3), most))
    copies = [augmenter.natural, *(augmenter.copy(shaped) for _ in range(count - 1))]
    found, places, row = [], [], 0
    for means, borders, _ in copies:
        first, stop = np.interp([marks.start, marks.start + marks.length], borders, np.arange(len(borders)))
        found.append(Marks(row + LEAD + first, np.maximum(stop - first, 0.5), marks.label))
        places.append(np.append(np.zeros(LEAD), (borders[1:] + borders[:-1]) / 2))
        row += LEAD + len(means)
    folds, place = min(TUNING.folds, len(marks.start)), np.concatenate(places)
    after = (np.arange(1, folds) * len(marks.start) / folds).round().astype(int)
    cuts = np.sort((marks.start + marks.length)[after - 1] + marks.start[after]) / 2
    every, abandoned = joined(found), np.concatenate([copy.abandoned for copy in copies])
    stages = Stages.of(derived, [copy.means for copy in copies])
    return Copies(
        stages,
        every.where(~abandoned),
        every.where(abandoned),
        place,
        np.searchsorted(cuts, place),
        folds,
        len(places[0]),
    )


class _Augmenter:
    def __init__(
        self, excerpt: Excerpt, units: list[Unit], derived: list[Derived], random: Generator
    ) -> None:
        self._excerpt, self._random, self._fine = excerpt, random, max(1, excerpt.step // _FINER)
        self._is_mean = np.array([own.kind == "mean" for own in derived])
        reads = np.array([[unit.channel in own.channels for own in derived] for unit in units])
        self._shares = reads / np.maximum(reads.sum(axis=0), 1)  # of each channel in each derived one
        rows = measured(units, derived, excerpt.values, self._fine)
        self._rows = np.column_stack([np.nan_to_num(rows), np.isnan(rows).any(axis=1)])
        self._sums = self._rows.cumsum(axis=0) - self._rows
        self._end = len(rows) * self._fine
        borders = np.arange(0.0, self._end + 1, excerpt.step)
        self.natural = _Copy(self._means(borders), borders, np.zeros(len(excerpt.marks.start), bool))
        unmarked = self.natural.means[~excerpt.inside(borders[1:] - excerpt.step / 2)]
        self._background = unmarked[~np.isnan(unmarked).any(axis=1)]

    def copy(self, shaped: bool) -> _Copy:
        random, borders = self._random, self._warped()
        means, marks = self._means(borders), self._excerpt.marks
        abandoned = random.random(len(marks.start)) < TUNING.abandoned * shaped
        for start, length, _ in zip(*marks.where(abandoned), strict=True):
            self._abandon(means, *np.searchsorted(borders, [start, start + length]).tolist())
        knots = np.searchsorted(borders, marks.start + marks.length / 2)
        knots = knots[np.unique(knots // int(_DRIFT * self._excerpt.usual + 1), return_index=True)[1]]
        logs = random.normal(0, TUNING.channel_gain, (len(knots), len(self._shares))) @ self._shares
        logs += random.normal(0, TUNING.gain, (len(knots), 1))
        logs = np.where(self._is_mean, logs, 2 * (logs + random.normal(0, TUNING.band_gain, logs.shape[1])))
        means *= np.column_stack([np.interp(np.arange(len(means)), knots, own) for own in np.exp(logs).T])
        if len(self._background) > 2 * self._excerpt.usual and random.random() < TUNING.loaded:
            rows = np.arange(len(means)) + random.integers(len(self._background))
            means += self._background.take(rows, axis=0, mode="wrap")
        return _Copy(
            means + self._is_mean * random.normal(0, TUNING.level, means.shape[1]), borders, abandoned
        )

    def _warped(self) -> Floats:
        """Borders of stages, at a tempo of the copy's own, of each mark's, and of each of its three parts."""
        random, (start, length, _) = self._random, self._excerpt.marks
        size = random.uniform(*_PART, len(start))
        part = random.uniform(0, 1 - size)[:, None] + size[:, None] * [0, 1]
        part = start[:, None] + length[:, None] * part
        knots = np.unique(np.concatenate([[0, self._end], start, start + length, *part.T]).clip(0, self._end))
        middles = (knots[1:] + knots[:-1]) / 2
        mark, luck = (np.searchsorted(start, middles) - 1).clip(0), random.random(len(start))
        longer, reach = random.random(len(start)) < 0.5, TUNING.stretch ** random.uniform(*_FAR, len(start))
        edge = np.where(longer, length.max(), length.min()) / length
        far = np.log(np.where(longer, reach, 1 / reach) * edge.clip(*_TO_EDGE))
        whole = np.where(luck < TUNING.far, far, random.normal(0, TUNING.tempo, len(start)))
        low, high = np.log(TUNING.part_stretch)
        alone = (1 - luck < TUNING.far_part) * random.uniform(low, high, len(start))
        in_part = (part[mark, 0] < middles) & (middles < part[mark, 1])
        logs = whole[mark] + alone[mark] * in_part + random.normal(0, TUNING.tempo, len(middles))
        factors = np.exp(random.normal(0, TUNING.tempo) + logs * self._excerpt.inside(middles))
        stages = np.append(0, (np.diff(knots) * factors).cumsum()) / self._excerpt.step
        first = random.random()
        wanted = np.arange(first, max(stages[-1], first + 1.5))
        return np.asarray(np.interp(wanted, np.append(stages, 1e18), np.append(knots, 1e18)))

    def _abandon(self, means: Floats, first: int, stop: int) -> None:
        """Let an occurrence break off on the way, or leave it out of half its channels."""
        random, stop = self._random, min(stop, len(means))
        if not len(self._background) or stop - first < 4:
            return
        calm = self._background.take(
            np.arange(stop - first) + random.integers(len(self._background)), axis=0, mode="wrap"
        )
        kept, columns = int(random.uniform(0.35, 0.7) * (stop - first)), np.ones(means.shape[1], bool)
        level = means[first + kept - 1 if random.random() < 0.5 else max(first - 1, 0)]
        if self._is_mean.sum() == 2 and random.random() < 0.5:
            lost = self._shares[:, self._is_mean][:, random.integers(2)]
            kept, level, columns = 0, means[max(first - 1, 0)], lost @ self._shares == 1
        calm += self._is_mean * (level - calm[kept])
        means[first + kept : stop, columns] = calm[kept:, columns]

    def _means(self, borders: Floats) -> Floats:
        places = borders / self._fine
        rows = places.astype(int).clip(0, len(self._rows) - 1)
        passed = self._sums[rows] + (places - rows)[:, None] * self._rows[rows]
        means = np.diff(passed, axis=0) / np.diff(places)[:, None]
        return np.where(means[:, -1:] > 1e-9, np.nan, means[:, :-1])
