"""Differential evolution with adaptive control parameters (Hwang, section 3). It minimises.

Unlike the paper's, a trial takes at least one number from its mutant, stays within bounds, and wins a tie.
A small F succeeds more often, so the roulette favours it. On the paper's f9, the Chebyshev fit, the
population then shrinks or stalls far from the minimum, which only DEk reaches.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foreshape.arrays import Floats

MIN_POPULATION = 6
CHOICES = np.linspace(0.2, 1.0, 17)  # the paper's set, for both F and Cr
_MOST, _LEAST = 3.0, 0.2  # the bounds on a choice's chance, as multiples of an even chance


@dataclass(frozen=True)
class Generation:
    """The best vector so far, and how the search stands."""

    best: Floats
    cost: float
    mean_cost: float
    evaluations: int
    factor: float  # the roulette's mean F
    crossover: float  # and its mean Cr


class Roulette:
    """Draws a control parameter, favouring the values that have improved a vector (steps 3 to 5)."""

    def __init__(self, fixed: float | None) -> None:
        self.values = CHOICES if fixed is None else np.array([fixed])
        self.successes = np.ones(len(self.values))
        self.chances = chances(self.successes)

    @property
    def mean(self) -> float:
        return float(self.chances @ self.values)

    def draw(self, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """Indices into `values`."""
        return np.searchsorted(self.chances.cumsum()[:-1], rng.random(count), side="right")

    def reward(self, drawn: NDArray[np.intp]) -> None:
        self.successes += np.bincount(drawn, minlength=len(self.values))
        self.chances = chances(self.successes)


def chances(successes: Floats) -> Floats:
    """Step 5's linear scaling, which keeps the mean.

    As printed, it takes the least used value to 0, from where it never returns. Here that value
    keeps a small chance, and the counts themselves stay as they are.
    """
    away = successes * (len(successes) / successes.sum()) - 1
    above, below = away.max(), -away.min()
    slope = min((_MOST - 1) / above, (1 - _LEAST) / below) if above > 0 and below > 0 else 0.0
    return np.asarray((1 + slope * away) / len(successes))


def evolve(
    cost: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats | float, Floats | float],
    rng: np.random.Generator,
    *,
    factor: float | None = None,
    crossover: float | None = None,
) -> Iterator[Generation]:
    """Yield the starting population's standing, then each generation's, without end.

    `cost` takes a population, one vector per row. A control parameter that is None adapts: with
    both given this is DEk, with `crossover` alone AFDEk, and with neither AFCDEk.
    """
    vectors, costs = start.copy(), cost(start)
    size, length = vectors.shape
    factors, crossovers = Roulette(factor), Roulette(crossover)
    evaluations = size
    while True:
        best = vectors[costs.argmin()].copy()
        yield Generation(
            best, float(costs.min()), float(costs.mean()), evaluations, factors.mean, crossovers.mean
        )

        f, cr = factors.draw(size, rng), crossovers.draw(size, rng)
        r1, r2, r3, r4, r5 = vectors[rng.random((size, size)).argsort()[:, :5].T]
        mutants = (best + r1) / 2 + factors.values[f, None] * (r2 + r3 - r4 - r5)  # eq. 10
        crossed = rng.random((size, length)) <= crossovers.values[cr, None]  # eq. 13
        crossed[np.arange(size), rng.integers(length, size=size)] = True  # a copy would waste its evaluation
        trials = np.where(crossed, mutants, vectors)
        bounded = trials.clip(*bounds)
        trials = np.where(bounded == trials, trials, (bounded + vectors) / 2)

        trial_costs = cost(trials)
        evaluations += size
        factors.reward(f[trial_costs < costs])
        crossovers.reward(cr[trial_costs < costs])
        kept = trial_costs <= costs  # a tie moves on, or a count of errors would hold the search on a plateau
        vectors[kept], costs[kept] = trials[kept], trial_costs[kept]
