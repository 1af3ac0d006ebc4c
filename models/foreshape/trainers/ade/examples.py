"""Weighted points to fit clusters to: the training rows, or points generated between them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from foreshape.arrays import Floats, Mask
from foreshape.trainers.ade.surrogate import Surrogate
from foreshape.trainers.ade.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Examples:
    """Each weight is the cost of getting its point wrong."""

    points: Floats
    happened: Mask
    weights: Floats

    def only(self, chosen: Mask) -> "Examples":
        return Examples(self.points[chosen], self.happened[chosen], self.weights[chosen])

    @property
    def has_both_classes(self) -> bool:
        return bool(self.happened.any() and not self.happened.all())


def thin(examples: Examples, per_class: int, rng: np.random.Generator) -> Examples:
    """At most so many of each class, drawn at random, each weighted for those that it stands for."""
    weights = np.zeros(len(examples.weights))
    for members in map(np.flatnonzero, (examples.happened, ~examples.happened)):
        kept = rng.permutation(members)[:per_class]
        weights[kept] = examples.weights[kept] * len(members) / len(kept)
    return Examples(examples.points, examples.happened, weights).only(weights > 0)


def generate(
    points: Floats, happened: Mask, surrogate: Surrogate, rng: np.random.Generator, *, for_f1: bool
) -> Examples:
    """The rows and many points around them, labelled by the surrogate, on the inputs that it uses."""
    rows = points[:, surrogate.used]
    every = np.vstack([_scatter(rows, rng), rows])
    expected = surrogate.expected(every)
    chances = np.r_[surrogate.chances(expected[: TUNING.generated]), happened]
    margins = chances - (_f1_threshold(chances) if for_f1 else 0.5)
    margins[margins == 0] = -1e-9  # a toss-up is no event, and both classes keep some weight

    near = np.clip(400 * rows.shape[1], 1500, 4000)  # so many are all kept; the rest thin out with their rank
    kept_share = np.minimum(1, near / _rank_from_border(expected, margins > 0))
    kept = rng.random(len(margins)) < kept_share
    rarer = min(margins.clip(0).sum(), -margins.clip(max=0).sum())
    # The surer the surrogate, the more of its detail is worth a cluster.
    evidence = TUNING.least_evidence / max(
        surrogate.brier / happened.var(), TUNING.least_evidence / TUNING.most_evidence
    )
    weights = np.abs(margins) / kept_share * evidence / rarer
    return Examples(every, margins > 0, weights).only(kept)


def _scatter(rows: Floats, rng: np.random.Generator) -> Floats:
    # Steps towards neighbours, and away from them, stay on whatever surface the rows lie on.
    count = min(TUNING.neighbours, len(rows) - 1)
    neighbours = KDTree(rows).query(rows, range(2, count + 2))[1]
    stray = np.clip(np.sqrt(rows.shape[1]) / 4, 0.5, 0.9)  # of the way there; more inputs leave wider gaps
    origins = rng.integers(len(rows), size=TUNING.generated)
    around = rows[origins]
    for _ in range(3):
        towards = (
            rows[np.asarray(neighbours)[origins, rng.integers(count, size=TUNING.generated)]] - rows[origins]
        )
        around += towards * rng.normal(0, stray / np.sqrt(3), (TUNING.generated, 1))
    return around


def _f1_threshold(chances: Floats) -> float:
    """The chance above which a prediction raises F1: half of the best F1 that can be expected."""
    hits = np.sort(chances)[::-1].cumsum()
    return float((hits / (np.arange(1, len(hits) + 1) + hits[-1])).max())


def _rank_from_border(expected: Floats, happened: Mask) -> Floats:
    """How many generated points are nearer to a change of label, along the expected value. Rows have 1."""
    order = expected[: TUNING.generated].argsort()
    changes = np.flatnonzero(np.diff(happened[order])) + 0.5
    ranks = np.ones(len(expected))
    away = KDTree(np.r_[changes, 4 * TUNING.generated][:, None]).query(np.arange(TUNING.generated)[:, None])[
        0
    ]
    ranks[order[np.argsort(away, kind="stable")]] += np.arange(TUNING.generated)
    return ranks
