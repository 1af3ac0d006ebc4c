"""The stretches that a check is trained on: varied copies of the marks, and what it must turn down."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Pattern
from foreshape.recognition.rigid.candidates import Candidates
from foreshape.trainers.supervised.overlap import credits
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.training_set import Marks, TrainingSet, evenly
from foreshape_kernels.recognition.rigid.verify import POINTS


class TrainingSamples(NamedTuple):
    """Stretches as (stretches, POINTS, channels), what each label's check is to say, and their places."""

    points: Floats
    targets: Floats
    start: Floats
    length: Floats


class Sampler:
    """Makes one label's training samples for the check at `progress`."""

    def __init__(
        self, data: TrainingSet, marks: Marks, label: int, pattern: Pattern, progress: float, seed: int
    ) -> None:
        self._data, self._marks, self._label, self._progress = data, marks, label, progress
        self._own, self._labels = marks.where(marks.label == label), len(data.names)
        self._free_gain = pattern.fit == "level-gain"
        self._random = np.random.default_rng([seed, label, round(progress * 1000)])
        margin = pattern.margins[0] / (pattern.corridors[0].shape[1] - sum(pattern.margins))
        self._places = np.linspace(-margin, 1 + margin if progress == 1 else progress, POINTS + 1)

    def draw(self, found: Candidates) -> list[TrainingSamples]:
        """`found` is what the label's corridors proposed."""
        copies = self._copies(max(min(self._share(TUNING.augmented), 100 * len(self._own.start)), 40))
        return [copies, self._negatives(copies, self._share(TUNING.negatives) + 10), self._met(found)]

    def _share(self, count: int) -> int:
        """This label's share of so many samples."""
        return round(self._data.effort * count) // self._labels

    def _copies(self, count: int) -> TrainingSamples:
        """The marks as they might come again: shifted, stretched unevenly, larger or smaller."""
        start, length, label = self._own.where(np.resize(evenly(len(self._own.start), count), count))
        random, places = self._random, self._places
        shift, tempo = random.normal(0, (TUNING.shift, TUNING.tempo), (count, 2)).T[..., None]
        angles = np.pi * np.arange(1, 5)[:, None] * np.linspace(0, 1, POINTS)
        waves = random.normal(size=(count, 8)) @ np.vstack([np.cos(angles), np.sin(angles)]) / 2
        passed = np.pad(
            np.exp(TUNING.warp * random.random((count, 1)) * waves).cumsum(axis=1), ((0, 0), (1, 0))
        )
        warped = places.mean() + shift + (1 + tempo) * np.ptp(places) * (passed / passed[:, -1:] - 0.5)
        points = self._resized(self._data.means(start[:, None] + length[:, None] * warped))
        return TrainingSamples(points, np.eye(self._labels)[label], start, length)

    def _negatives(self, copies: TrainingSamples, count: int) -> TrainingSamples:
        """What a recording may lack: occurrences given up on the way, or absent from some channels."""
        random, chosen = self._random, self._random.integers(len(copies.start), size=count)
        points, channels = copies.points[chosen], len(self._data.channels)
        kept = np.searchsorted(self._places, random.uniform(-0.15, 0.72, count) * self._progress)
        lost = (np.arange(POINTS) >= kept[:, None])[..., None].repeat(channels, axis=2)
        if channels > 1:
            half = np.tile(np.arange(channels) < (channels + 1) // 2, (len(lost[::2]), 1))
            lost[::2] = random.permuted(half, axis=1)[:, None]
        stuck, wandering = random.random((2, count, 1)) < 0.5
        rest = np.where(stuck, points[np.arange(count), np.maximum(kept - 1, 0)], points[:, 0])
        size = points.std(axis=1, keepdims=True) * random.choice([0.003, 0.03, 0.1], (count, 1, 1))
        noise = random.normal(size=points.shape) * size * lost
        negative = np.where(
            lost, rest[:, None] + np.where(wandering[..., None], noise.cumsum(axis=1), noise), points
        )
        # Where an occurrence does nothing anyway, taking that part away leaves an occurrence.
        differs = ((negative - points) ** 2).mean(axis=(1, 2)) > 0.15 * points.var(axis=1).mean(axis=1)
        chosen = chosen[differs]
        return TrainingSamples(
            negative[differs], 0 * copies.targets[chosen], copies.start[chosen], copies.length[chosen]
        )

    def _met(self, found: Candidates) -> TrainingSamples:
        """Candidates, the likelier the more often; the marks out of place; anything at all; and rejects."""
        # Luck follows from the place, so that one candidate more or less leaves the others' draw alone.
        luck = (found.stop * 0.6180339887498949 + found.length * 0.7548776662466927) % 1
        found = found.where(
            np.sort(np.argsort(luck * found.penalty, kind="stable")[: self._share(TUNING.candidates)])
        )
        random, count = self._random, self._share(TUNING.random)
        near = self._own.where(random.integers(len(self._own.start), size=count))
        length = near.length * np.exp(random.normal(0, 0.25, count))
        start = near.start + near.length * random.normal(0, 0.3, count)
        start[::2] = random.random(len(start[::2])) * (len(self._data) - length[::2] / 2)
        rejected = self._data.rejected_as(self._label)
        rejected = rejected.where(evenly(10 * len(rejected.start), self._share(TUNING.rejected)) // 10)
        moved = rejected.start + rejected.length * random.normal(0, TUNING.shift, len(rejected.start))
        start, length = (
            np.concatenate([found.start, start, moved]),
            np.concatenate([found.length, length, rejected.length]),
        )
        points = self._data.means(start[:, None] + length[:, None] * self._places)
        points[::2] = self._resized(points[::2])  # as copies are, so that this tells nothing
        stretches = Marks(start, length, np.full(len(start), self._label))
        return TrainingSamples(points, credits(stretches, self._marks, self._progress), start, length)

    def _resized(self, points: Floats) -> Floats:
        level = points.mean(axis=1, keepdims=True)
        gain = np.exp(self._random.normal(0, TUNING.gain if self._free_gain else 0.05, (len(points), 1, 1)))
        return np.asarray(level + gain * (points - level))
