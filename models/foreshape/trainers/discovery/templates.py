"""Templates, and the stretches that match them at any level and at uneven tempo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Mask, Rows
from foreshape.trainers.discovery.tuning import TUNING
from foreshape_kernels.training.discovery.matching import best_apart, distance_profiles

BENDS = (-TUNING.bend, 0.0, TUNING.bend)


class Template(NamedTuple):
    """A shape of (features, stages) with mean 0 in each row, each feature's weight, and the usual RMS."""

    shape: Floats
    weights: Floats
    size: float

    @classmethod
    def of(cls, stretch: Floats, weights: Floats) -> "Template":
        shape = stretch - stretch.mean(axis=1, keepdims=True)
        return cls(shape, weights, float(size_of(shape, weights)))

    @property
    def weighted(self) -> Floats:
        """The shape at its usual size, with each row scaled to its part in a distance."""
        scale = self.size / size_of(self.shape, self.weights)
        return np.asarray(self.shape * np.sqrt(self.weights)[:, None] * scale)

    @property
    def extent(self) -> float:
        """The range of that, over all features."""
        return float(np.linalg.norm(np.ptp(self.weighted, axis=1)))


class Matches(NamedTuple):
    """Stretches of stages, each with the bend of the template that fits it, and their distance."""

    start: Floats
    length: Floats
    bend: Floats
    distance: Floats

    @classmethod
    def at(cls, spans: Rows, step: int) -> "Matches":
        """Unbent stretches, from their first samples and stops."""
        (starts, stops), zeros = spans.T / step, np.zeros(len(spans))
        return cls(starts, stops - starts, zeros, zeros)

    def where(self, chosen: slice | Mask | Rows) -> "Matches":
        return Matches(*(column[chosen] for column in self))

    def places(self, shares: Floats) -> Floats:
        """Where these shares of the template lie in each match, as (matches, shares)."""
        return self.start[:, None] + _bent(shares, -self.bend[:, None]) * (self.length[:, None] - 1)

    def borders(self, ends: tuple[int, int], stages: int) -> Floats:
        """Where a first and a last of the template's `stages` start and stop in each match."""
        return self.places(np.array(ends) / (stages - 1)) + np.arange(2)


def size_of(shapes: Floats, weights: Floats) -> Floats:
    return np.asarray(np.sqrt((shapes**2).mean(axis=-1) @ weights))


def find_matches(
    features: Floats, templates: Sequence[Template], limit: float = 1.0, bends: Sequence[float] = BENDS
) -> list[Matches]:
    """Each template's matches up to a distance, best first. The templates have equally many stages."""
    shapes = np.array([own.shape for own in templates])
    weights, sizes = np.array([own.weights for own in templates]), np.array([own.size for own in templates])
    stages = shapes.shape[-1]
    tempos = np.unique(np.round(stages * TUNING.tempo ** np.linspace(-1, 1, TUNING.tempos)).astype(np.int64))
    lengths, bent = np.repeat(tempos, len(bends)), np.tile(bends, len(tempos))
    variants = np.zeros((len(templates), len(lengths), len(features), lengths[-1]), np.float32)
    for number, (length, bend) in enumerate(zip(lengths, bent, strict=True)):
        own = interpolated(shapes, _bent(np.linspace(0, 1, length), bend) * (stages - 1))
        own -= own.mean(axis=-1, keepdims=True)
        norms = np.sqrt(np.einsum("tfs,tfs,tf->t", own, own, weights))
        variants[:, number, :, :length] = own / np.maximum(norms, 1e-30)[:, None, None]
    distances = np.empty((len(templates), features.shape[1]), np.float32)
    chosen = np.empty(distances.shape, np.uint8)
    features32, weights32, sizes32 = (
        np.ascontiguousarray(own, np.float32) for own in (features, weights, sizes)
    )
    distance_profiles(features32, variants, lengths, weights32, sizes32, TUNING.gain_cost, distances, chosen)
    found = []
    for profile, which in zip(distances, chosen, strict=True):
        starts = best_apart(profile, which, lengths, limit, TUNING.overlap)
        columns = starts, lengths[which[starts]], bent[which[starts]], profile[starts].clip(0)
        found.append(Matches(*(column.astype(float) for column in columns)))
    return found


def aligned(features: Floats, matches: Matches, stages: int) -> Floats:
    """The matches as (matches, features, stages), each row about its mean. A row with a gap is 0."""
    stretches = interpolated(features, matches.places(np.linspace(0, 1, stages))).transpose(1, 0, 2)
    return np.asarray(np.nan_to_num(stretches - stretches.mean(axis=-1, keepdims=True)))


def averaged(stretches: Floats, weights: Floats) -> Template:
    """The mean of two or more aligned stretches at one size. A feature weighs as much as they agree on it."""
    count = len(stretches)
    scaled = stretches / np.maximum(size_of(stretches, weights), 1e-30)[:, None, None]
    shape = scaled.mean(axis=0)
    explained = (shape**2).mean(axis=-1) / np.maximum((scaled**2).mean(axis=(0, 2)), 1e-30)
    agreement = (count * explained - 1) / (count - 1)  # a mean of noise explains 1 / count of it
    if agreement.max() > 0:
        weights = agreement / agreement.max()
        weights[weights < TUNING.least_weight] = 0
    return Template(shape, weights, float(np.median(size_of(stretches, weights))))


def _bent(shares: Floats, bend: Floats | float) -> Floats:
    """A warp of 0..1 that moves the middle by `bend`. The opposite bend all but undoes it."""
    return np.asarray(shares + bend * np.sin(np.pi * shares))


def interpolated(rows: Floats, places: Floats) -> Floats:
    """A place that is on a stage reads no other, which might be a gap."""
    low, high = (
        way(places.round(9)).astype(np.int64).clip(0, rows.shape[-1] - 1) for way in (np.floor, np.ceil)
    )
    return np.asarray(rows[..., low] * (1 - (places - low)) + rows[..., high] * (places - low))
