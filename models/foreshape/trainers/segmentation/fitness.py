"""The fitness that both searches minimise: the mean cost of the segments (Fig. 8 and eq. 11)."""

from collections.abc import Sequence
from functools import lru_cache
from math import fsum
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import Template, named
from foreshape_kernels.training.segmentation.costs import Criteria, judge
from foreshape_kernels.training.segmentation.points import NO_OFFERS

Cuts = tuple[int, ...]
"""The first row of each segment, and then the number of rows. The paper's genes are the inner ones."""

_LENGTH_FACTOR = 3


class BestFit(NamedTuple):
    """How one segment fares."""

    cost: float
    template: Template
    distance: float


def template_weights(templates: Sequence[Template], settings: Settings) -> dict[str, float]:
    """Eq. 14, times the user's own factors. Templates that all tie have the weight 1."""
    errors = np.array([template.expected_error for template in templates])
    spread = np.ptp(errors)
    balanced = 1 + (errors.max() - errors) / spread if settings.balance and spread > 1e-9 else errors**0
    by_name = {template.name: template for template in templates}
    weights = dict(zip(by_name, balanced.tolist(), strict=True))
    for name, factor in settings.weights.items():
        weights[named(name, by_name).name] *= factor
    return weights


class Fitness:
    """Scores ways to cut one series, whose values are all present.

    Lengths are bounded, since the mean of free ones is least with scraps of a few rows each. Distances
    are capped, or a clear pattern is merged with the shapeless stretches around it to save their cost.
    """

    def __init__(self, values: Floats, templates: Sequence[Template], settings: Settings) -> None:
        self.values, self.length = values, settings.length
        self._templates = sorted(templates, key=lambda template: len(template.times))
        most = len(self._templates[-1].times)
        self.shortest = max(most, -(-self.length // _LENGTH_FACTOR))
        self.longest = min(len(values), self.length * _LENGTH_FACTOR)
        if self.length < most:
            raise InputError(
                f"{self._templates[-1].name!r} has {most} corners, which a segment of {self.length} rows "
                f"cannot hold; give a length of {most} or more"
            )
        if len(values) < self.shortest:
            raise InputError(
                f"the series has {len(values)} values, and the shortest segment for a length of "
                f"{self.length} has {self.shortest}; give more rows or a smaller length"
            )
        weights = template_weights(templates, settings)
        self.criteria = Criteria(
            np.array([len(template.times) for template in self._templates]),
            _padded([template.times for template in self._templates]),
            _padded([template.heights for template in self._templates]),
            np.array([weights[template.name] for template in self._templates]),
            settings.amplitude_weight,
            float(self.length),
            settings.length_control,
            settings.fluctuation,
            settings.amplitude_control,
            settings.leftover_weight,
            settings.distance_cap or np.inf,
        )
        self._cost = lru_cache(1 << 16)(lambda first, stop: self.best_fit(first, stop).cost)

    def __call__(self, cuts: Cuts) -> float:
        return fsum(map(self._cost, cuts, cuts[1:])) / (len(cuts) - 1)

    def allows(self, length: int) -> bool:
        """Whether a segment may have this length."""
        return self.shortest <= length <= self.longest

    def best_fit(self, first: int, stop: int) -> BestFit:
        """Judge the rows from `first` up to `stop`."""
        cost = np.empty(1)
        nearest, distance = judge(self.values, NO_OFFERS, first, stop - first, self.criteria, cost)
        return BestFit(cost.item(), self._templates[nearest], distance)


def _padded(rows: list[tuple[float, ...]]) -> Floats:
    return np.array([row + (0.0,) * (len(rows[-1]) - len(row)) for row in rows])
