"""The two questions that a pattern must answer on held-out rows.

Does it predict? The real predictions must stand out from the same ones moved about in blocks. Is that more
than the series' own autocorrelation gives? The real search must beat whole searches on surrogates, so a
sinusoid and an autoregression, which are predictable, get a no.

The z test cannot answer them: it trusts a handful of predictions, takes neighbouring rows for
independent, and on training rows ignores the search.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from foreshape.progress import Progress
from foreshape.trainers.events.chance import (
    LEVEL,
    Predictions,
    held_out_predictions,
    p_of_chance,
    studentised,
)
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.surrogates import Surrogates
from foreshape.trainers.tsdm.walk import Walk, in_parallel, walk_all

# Nanoseconds, by the searches' own estimate
_WORK_IN_PYTHON = 1e6  # of each search
_WORK_FOR_MANY = 20e9  # up to which 99 or 39 searches run unasked
_WORK_FOR_FEWEST = 120e9  # the same for 19


@dataclass(frozen=True)
class Verdicts:
    """None is a question that was not tested. `rivals` are the surrogates' values of `edge`."""

    predicts: bool | None
    p_predicts: float | None = None
    beyond_autocorrelation: bool | None = None
    p_beyond_autocorrelation: float | None = None
    edge: float | None = None
    rivals: list[float] = field(default_factory=list)


def judge(walks: Sequence[Walk], settings: Settings, jobs: int, progress: Progress | None) -> Verdicts:
    """The second question arises only where the first is answered with yes."""
    if any(walk.dataset.gives_itself_away for walk in walks):
        return Verdicts(predicts=False, beyond_autocorrelation=False)
    if not any(len(walk.dataset.held_out) for walk in walks):
        return Verdicts(predicts=None)
    chance, real = shuffle_test(walks, settings), edge(walks, settings)
    if chance > LEVEL:
        return Verdicts(False, chance, beyond_autocorrelation=False, edge=real)
    if not (draws := _affordable(walks) if settings.permutations is None else settings.permutations):
        return Verdicts(True, chance, edge=real)
    beyond, rivals = permutation_test(walks, settings, draws, jobs, progress)
    return Verdicts(True, chance, beyond <= LEVEL, beyond, real, rivals)


def edge(walks: Sequence[Walk], settings: Settings) -> float:
    """How far the predicted rows' eventness lies above the mean, in standard errors."""
    scored = _held_out(walks, settings)
    picked = np.concatenate([values[rows] for rows, values in scored])
    left = 1 - len(picked) / max(1, sum(len(values) for _, values in scored))
    return round(studentised(picked) / math.sqrt(left), 9) if len(picked) and left else 0.0


def shuffle_test(walks: Sequence[Walk], settings: Settings) -> float:
    """The p-value of the first question."""
    return p_of_chance(_held_out(walks, settings), walks[0].dataset, settings.seed)


def permutation_test(
    walks: Sequence[Walk], settings: Settings, draws: int, jobs: int, progress: Progress | None = None
) -> tuple[float, list[float]]:
    """Repeat the whole search on surrogates: the chance of their doing as well, and how each did.

    It stops once so many have done as well that the answer is no (Besag and Clifford's sequential test).
    """
    makers = [Surrogates(walk.dataset) for walk in walks]
    shares = np.random.default_rng([settings.seed, draws]).random(draws)
    real, enough = edge(walks, settings), math.floor(LEVEL * (draws + 1))
    rivals: list[float] = []

    def matched() -> int:
        return sum(value >= real - 1e-6 for value in rivals)

    def rival(draw: int) -> float:
        datasets = [maker.turned(shares[draw]) for maker in makers]
        return edge(walk_all(datasets, settings, draw=draw + 1), settings)

    tasks = takewhile(lambda _: matched() < enough, zip(range(draws)))
    for value in in_parallel(rival, tasks, jobs, draws * sum(len(walk.fits) for walk in walks)):
        if matched() < enough:  # other workers may have begun more; counting those would depend on `jobs`
            rivals.append(value)
        if progress:
            progress("Searching again on permuted events", len(rivals) / draws)
    return (matched() + 1) / (len(rivals) + 1), rivals


def _held_out(walks: Sequence[Walk], settings: Settings) -> list[Predictions]:
    return [held_out_predictions(walk.dataset, walk.predicted, low=settings.low) for walk in walks]


def _affordable(walks: Sequence[Walk]) -> int:
    work = sum(fit.work + _WORK_IN_PYTHON for walk in walks for fit in walk.fits)
    if 19 * work > _WORK_FOR_FEWEST:
        return 0
    return next((draws for draws in (99, 39) if draws * work <= _WORK_FOR_MANY), 19)
