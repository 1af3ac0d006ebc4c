"""The cluster statistics of Table 5.2, with the runs test and the z test (section 4.4)."""

import math
from dataclasses import dataclass

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.formatting import formatted


@dataclass(frozen=True)
class Statistics:
    """Variances are the population's, and None has no meaning here.

    `p_runs` and `p_means` are two-tailed, as in the dissertation's tables; its text asks for one tail.
    """

    inside: int
    mean_inside: float | None
    sd_inside: float | None
    outside: int
    mean_outside: float | None
    sd_outside: float | None
    z_runs: float | None
    p_runs: float | None
    z_means: float | None
    p_means: float | None
    p_means_one_tailed: float | None

    def sentence(self) -> str:
        """In plain words, to follow a lead such as "Training: "."""
        return (
            f"{self.inside:,} rows inside (mean {formatted(self.mean_inside, '.3g')}, sd "
            f"{formatted(self.sd_inside, '.2g')}) and {self.outside:,} outside (mean "
            f"{formatted(self.mean_outside, '.3g')}, sd {formatted(self.sd_outside, '.2g')}). "
            f"Runs test z = {formatted(self.z_runs, '.3g')} (p {formatted_p(self.p_runs, '= ')}); "
            f"z test z = {formatted(self.z_means, '.3g')} (p {formatted_p(self.p_means, '= ')})."
        )


def formatted_p(p: float | None, equals: str = "") -> str:
    """A p-value for people. One that is too small to mean anything is only bounded."""
    return "< 1e-50" if p is not None and p < 1e-50 else equals + formatted(p, ".2g")


def cluster_statistics(inside: Mask, eventness: Floats, seed: int = 0) -> Statistics:
    """Compare the eventness inside the clusters with that outside."""
    held, others = eventness[inside], eventness[~inside]
    z_runs, z_means = _runs(inside, eventness, seed), None
    if len(held) and len(others) and (noise := held.var() / len(held) + others.var() / len(others)):
        z_means = float((held.mean() - others.mean()) / math.sqrt(noise))  # eq. 4.10
    one_tailed = None if z_means is None else math.erfc(z_means / math.sqrt(2)) / 2
    tests = z_runs, _two_tailed(z_runs), z_means, _two_tailed(z_means), one_tailed
    return Statistics(*_moments(held), *_moments(others), *tests)


def _moments(values: Floats) -> tuple[int, float | None, float | None]:
    if not len(values):
        return 0, None, None
    mean, sd = float(values.mean()), float(values.std())
    return len(values), mean, sd if sd > 1e-14 * abs(mean) else 0.0


def _runs(inside: Mask, eventness: Floats, seed: int) -> float | None:
    """Eq. 4.9. Ties fall at random: left in order, or sorted by class, they would make the runs."""
    rows = len(inside)
    pairs = 2 * int(inside.sum()) * int((~inside).sum())
    if pairs <= rows:
        return None
    sequence = inside[np.lexsort((np.random.default_rng(seed).random(rows), eventness))]
    runs = 1 + int((sequence[1:] != sequence[:-1]).sum())
    return (runs - pairs / rows - 1) / math.sqrt(pairs * (pairs - rows) / (rows**2 * (rows - 1)))


def _two_tailed(z: float | None) -> float | None:
    return None if z is None else math.erfc(abs(z) / math.sqrt(2))
