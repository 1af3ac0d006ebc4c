"""The two questions that a pattern must answer on held-out rows.

The z test cannot answer them: it trusts a handful of predictions, takes neighbouring rows for
independent, and on training rows ignores the search.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.progress import Progress
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.surrogates import Surrogates
from foreshape.trainers.tsdm.walk import Walk, in_parallel, walk_all

LEVEL = 0.05
_SHUFFLES = 999
_MOST_BLOCKS = 5000
_WORK_IN_PYTHON, _WORK_FOR_MANY, _WORK_FOR_FEWEST = (
    1e6,
    20e9,
    120e9,
)  # nanoseconds, by the searches' own estimate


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
    scored = [_held_out(walk, settings) for walk in walks]
    picked = np.concatenate([values[rows] for rows, values in scored])
    left = 1 - len(picked) / max(1, sum(len(values) for _, values in scored))
    return round(_studentised(picked) / math.sqrt(left), 9) if len(picked) and left else 0.0


def _studentised(picked: Floats) -> float:
    """Rows that are merely more volatile than the rest get a wider error, and calmer ones no narrower."""
    total = float(picked.sum())
    return total / math.sqrt(max(len(picked), float(np.square(picked).sum()) - total**2 / len(picked)))


def shuffle_test(walks: Sequence[Walk], settings: Settings) -> float:
    """Twice the chance of doing as well with the same predictions, moved about in blocks.

    A block outlasts a run of predictions and the overlap of events, so neither counts twice. All
    recordings share one shuffle, so that what they have in common, such as a market, counts once.
    The test is not exact, since a prediction depends on the events before it: undoubled, it passes 6%
    of noise at the 5% level.
    """
    scored = [(rows, values) for walk in walks for rows, values in [_held_out(walk, settings)] if len(rows)]
    if not scored:
        return 1.0
    span = max(len(values) for _, values in scored)
    runs = np.concatenate([np.diff(np.flatnonzero(np.r_[1, np.diff(rows) > 1, 1])) for rows, _ in scored])
    typical_run = math.ceil((runs**2).sum() / runs.sum())
    block = max(2 * walks[0].dataset.event.horizon, typical_run, span // _MOST_BLOCKS)
    rows = np.concatenate([rows for rows, _ in scored])
    values = np.concatenate([values for _, values in scored])
    counts, sizes = np.array([(len(rows), len(values)) for rows, values in scored]).T
    bases, sizes = np.repeat(sizes.cumsum() - sizes, counts), np.repeat(sizes, counts)
    real, matched = _studentised(values[bases + rows]) - 1e-9, 0
    rng = np.random.default_rng([settings.seed, _SHUFFLES])
    for _ in range(_SHUFFLES):
        ends = np.minimum(rng.integers(block, 2 * block + 1, span // block + 1).cumsum(), span)
        lengths, order = np.diff(ends, prepend=0), rng.permutation(len(ends))
        moves = np.empty(len(ends), np.int64)
        moves[order] = lengths[order].cumsum() - ends[order] + rng.integers(span)
        moved = (rows + moves[np.searchsorted(ends, rows, side="right")]) % span
        matched += _studentised(values[bases + moved % sizes]) >= real
    return min(1.0, 2 * float(matched + 1) / (_SHUFFLES + 1))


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


def _held_out(walk: Walk, settings: Settings) -> tuple[Rows, Floats]:
    """The places of the predictions among the held-out rows, and those rows' standardised eventness."""
    rows = walk.dataset.held_out
    values = walk.dataset.eventness[rows]
    if not len(rows) or np.ptp(values) <= 1e-13 * np.abs(values).max():
        return np.zeros(0, np.int64), values
    values = (values - values.mean()) / np.ptp(values)
    return np.flatnonzero(walk.predicted[rows]), values / values.std() * (-1 if settings.low else 1)


def _affordable(walks: Sequence[Walk]) -> int:
    work = sum(fit.work + _WORK_IN_PYTHON for walk in walks for fit in walk.fits)
    if 19 * work > _WORK_FOR_FEWEST:
        return 0
    return next((draws for draws in (99, 39) if draws * work <= _WORK_FOR_MANY), 19)
