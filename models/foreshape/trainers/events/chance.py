"""Whether held-out predictions do better than chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Mask, Rows
from foreshape.formatting import formatted
from foreshape.trainers.events.dataset import Dataset

LEVEL = 0.05
_SHUFFLES = 999
_MOST_BLOCKS = 5000


class Predictions(NamedTuple):
    """Their places among a recording's held-out rows, and the standardised eventness of all those rows."""

    rows: Rows
    values: Floats


def held_out_predictions(dataset: Dataset, predicted: Mask, *, low: bool = False) -> Predictions:
    """There are none to judge where the event is constant."""
    rows = dataset.held_out
    values = dataset.eventness[rows]
    if not len(rows) or np.ptp(values) <= 1e-13 * np.abs(values).max():
        return Predictions(np.zeros(0, np.int64), values)
    values = (values - values.mean()) / np.ptp(values)
    return Predictions(np.flatnonzero(predicted[rows]), values / values.std() * (-1 if low else 1))


def studentised(picked: Floats) -> float:
    """Rows that are merely more volatile than the rest get a wider error, and calmer ones no narrower."""
    total = float(picked.sum())
    return total / math.sqrt(max(len(picked), float(np.square(picked).sum()) - total**2 / len(picked)))


def p_of_chance(recordings: Sequence[Predictions], like: Dataset, seed: int) -> float:
    """Twice the chance of doing as well with the same predictions, moved about in blocks.

    A block outlasts a run of predictions and the overlap of events, so neither counts twice. All
    recordings share one shuffle, so that what they have in common, such as a market, counts once.
    The test is not exact, since a prediction depends on the events before it: undoubled, it passes 6%
    of noise at the 5% level. The recordings have the event and the quiet time of `like`.
    """
    scored = [own for own in recordings if len(own.rows)]
    if not scored:
        return 1.0
    span, stride = max(len(values) for _, values in scored), like.quiet + 1
    runs = np.concatenate(
        [np.diff(np.flatnonzero(np.r_[1, np.diff(rows) > stride, 1])) for rows, _ in scored]
    )
    typical_run = stride * math.ceil((runs**2).sum() / runs.sum())
    block = max(2 * like.event.horizon, typical_run, span // _MOST_BLOCKS)
    rows = np.concatenate([rows for rows, _ in scored])
    values = np.concatenate([values for _, values in scored])
    counts, sizes = np.array([(len(rows), len(values)) for rows, values in scored]).T
    bases, sizes = np.repeat(sizes.cumsum() - sizes, counts), np.repeat(sizes, counts)
    real, matched = studentised(values[bases + rows]) - 1e-9, 0
    rng = np.random.default_rng([seed, _SHUFFLES])
    for _ in range(_SHUFFLES):
        ends = np.minimum(rng.integers(block, 2 * block + 1, span // block + 1).cumsum(), span)
        lengths, order = np.diff(ends, prepend=0), rng.permutation(len(ends))
        moves = np.empty(len(ends), np.int64)
        moves[order] = lengths[order].cumsum() - ends[order] + rng.integers(span)
        moved = (rows + moves[np.searchsorted(ends, rows, side="right")]) % span
        matched += studentised(values[bases + moved % sizes]) >= real
    return min(1.0, 2 * float(matched + 1) / (_SHUFFLES + 1))


def answer(p: float) -> str:
    """To the question whether something predicts."""
    chance = f"p = {formatted(p, '.2g')}"
    return f"Yes ({chance})." if p <= LEVEL else f"No. Chance could have done as well ({chance})."
