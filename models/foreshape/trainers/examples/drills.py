"""The stretches that a check is trained on: varied copies of the marks, and what it must turn down."""

from typing import NamedTuple

import numpy as np

from foreshape.model.corridor import Floats
from foreshape.trainers.examples.knobs import K
from foreshape.trainers.examples.lesson import Integers, Lesson, Marks
from foreshape.trainers.examples.outlines import evenly
from foreshape_kernels.recognition.check import POINTS

NONE = -1


class Drills(NamedTuple):
    """Stretches as (stretches, POINTS, channels), each with its label or NONE, and where it came from."""

    points: Floats
    label: Integers
    start: Floats
    length: Floats

    @classmethod
    def joined(cls, parts: list["Drills"]) -> "Drills":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Varier:
    """Makes drills for a check that reads from `first` to `last`, in lengths from an occurrence's start."""

    def __init__(self, lesson: Lesson, first: float, last: float, random: np.random.Generator) -> None:
        self._lesson, self._random = lesson, random
        self._places = np.linspace(first, last, POINTS + 1)

    def copies(self, marks: Marks, count: int, free_gain: bool) -> Drills:
        """The marks as they might come again: shifted, stretched unevenly, drifting and noisy."""
        marks = marks.where(np.resize(evenly(len(marks.start), count), count))
        random = self._random
        strength = random.uniform(0, 1, (count, 1))
        shift, tempo = random.normal(0, (K("shift", 0.025), K("tempo", 0.04)), (count, 2)).T[..., None]
        places = self._places + shift + tempo * (self._places - self._places.mean())
        speed = np.exp(K("warp", 0.25) * strength * self._waves(count, POINTS, 4))
        warped = np.concatenate([np.zeros((count, 1)), speed.cumsum(axis=1)], axis=1) / speed.sum(
            axis=1, keepdims=True
        )
        places = places[:, :1] + warped * (places[:, -1:] - places[:, :1])
        points = self._lesson.means(marks.start[:, None] + marks.length[:, None] * places)
        return Drills(self._disturbed(points, strength, free_gain), *marks[2:], *marks[:2])

    def background(self, start: Floats, length: Floats, free_gain: bool) -> Drills:
        """Stretches that are no occurrence. Half are disturbed as copies are, so that this tells nothing."""
        points = self._lesson.means(start[:, None] + length[:, None] * self._places)
        points[::2] = self._disturbed(
            points[::2], self._random.uniform(0, 1, (len(points[::2]), 1)), free_gain
        )
        return Drills(points, np.full(len(start), NONE), start, length)

    def spoilt(self, copies: Drills, count: int) -> Drills:
        """What a recording may lack: occurrences given up on the way, or absent from some channel."""
        random = self._random
        chosen = random.integers(len(copies.label), size=count)
        points, (_, _, channels) = copies.points[chosen], copies.points.shape
        reached = min(self._places[-1], 1)
        kept = np.searchsorted(self._places, random.uniform(-0.2, 0.62, count) * reached)
        lost = np.broadcast_to((np.arange(POINTS) >= kept[:, None])[..., None], points.shape).copy()
        if channels > 1:
            lost[::2] = random.permuted(
                np.tile(np.arange(channels) < (channels + 1) // 2, (len(lost[::2]), 1)), axis=1
            )[:, None]
        rows = np.arange(count)
        rest = np.where(random.random((count, 1)) < 0.5, points[rows, np.maximum(kept - 1, 0)], points[:, 0])
        size = points.std(axis=1, keepdims=True) * random.choice([0.003, 0.03, 0.1], (count, 1, 1))
        steps = random.normal(size=points.shape) * size
        filler = rest[:, None] + np.where(
            random.random((count, 1, 1)) < 0.5, steps, (steps * lost).cumsum(axis=1)
        )
        spoilt = np.where(lost, filler, points)
        # Where an occurrence does nothing anyway, taking that part away leaves an occurrence.
        differs = ((spoilt - points) ** 2).mean(axis=(1, 2)) > 0.15 * points.var(axis=1).mean(axis=1)
        chosen = chosen[differs]
        return Drills(
            spoilt[differs], np.full(len(chosen), NONE), copies.start[chosen], copies.length[chosen]
        )

    def _disturbed(self, points: Floats, strength: Floats, free_gain: bool) -> Floats:
        random, (count, _, channels) = self._random, points.shape
        level, size = points.mean(axis=1, keepdims=True), points.std(axis=1, keepdims=True)
        gain = np.exp(random.normal(0, K("gain", 0.25) if free_gain else 0.05, (count, 1, 1)))
        waves = (
            self._waves(2 * count * channels, POINTS, 3).reshape(2, count, channels, POINTS).swapaxes(2, 3)
        )
        swell = np.exp(K("swell", 0.15) * strength[..., None] * waves[0])
        noise = K("drift", 0.15) * waves[1] + K("noise", 0.04) * random.normal(size=points.shape)
        lift = K("lift", 0.3) * size * random.normal(size=level.shape)
        return np.asarray(
            level + lift + gain * ((points - level) * swell + size * strength[..., None] * noise)
        )

    def _waves(self, count: int, points: int, most: int) -> Floats:
        """Smooth random curves of variance about 1, with up to `most` half waves."""
        angles = np.pi * np.arange(1, most + 1)[:, None] * np.linspace(0, 1, points)
        return (
            self._random.normal(size=(count, 2 * most))
            @ np.vstack([np.cos(angles), np.sin(angles)])
            / np.sqrt(most)
        )
