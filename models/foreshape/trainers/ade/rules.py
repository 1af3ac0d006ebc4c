"""A cluster as a rule for people: a few bounds on single inputs that pick nearly the same rows.

Their agreement is the share of rows, among those that either picks, that both do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Mask

_MOST_BOUNDS = 4
_LEAST_GAIN = 0.01  # in agreement, for one more bound


class Bound(NamedTuple):
    place: int  # of the input
    upper: bool
    value: float

    def holds(self, points: Floats) -> Mask:
        return points[:, self.place] < self.value if self.upper else points[:, self.place] > self.value


def rule_for(points: Floats, held: Mask) -> list[Bound]:
    """The bounds whose rows agree best with the held ones. Each is placed again whenever one is added."""
    rule, reached = list[Bound](), 0.0
    while len(rule) < _MOST_BOUNDS and (added := _best_bound(points, held, rule)):
        longer = [*rule, added]
        for place, bound in enumerate(longer):
            longer[place] = _best_bound(points, held, longer[:place] + longer[place + 1 :]) or bound
        if (own := agreement(picked_by(longer, points), held)) < reached + _LEAST_GAIN:
            break
        rule, reached = longer, own
    return rule


def picked_by(rule: Sequence[Bound], points: Floats) -> Mask:
    return np.asarray(np.all([np.ones(len(points), bool), *(bound.holds(points) for bound in rule)], axis=0))


def agreement(picked: Mask, held: Mask) -> float:
    """The rows that both have, as a share of those that either has."""
    return float((picked & held).sum() / max((picked | held).sum(), 1))


def spelled(rule: Sequence[Bound], names: Sequence[str]) -> str:
    """As an event's expression would have it."""
    parts = []
    for place in dict.fromkeys(bound.place for bound in rule):
        low = max((own.value for own in rule if own.place == place and not own.upper), default=None)
        high = min((own.value for own in rule if own.place == place and own.upper), default=None)
        if high is None:
            parts.append(f"{names[place]} > {low:.15g}")
        else:
            parts.append(("" if low is None else f"{low:.15g} < ") + f"{names[place]} < {high:.15g}")
    return " and ".join(parts)


def _best_bound(points: Floats, held: Mask, others: Sequence[Bound]) -> Bound | None:
    left = picked_by(others, points)
    best, most = None, 0.0
    for place, column in enumerate(points[left].T):
        values, ranks = np.unique(column, return_inverse=True)
        below, right = np.bincount(ranks).cumsum()[:-1], np.bincount(ranks, held[left]).cumsum()[:-1]
        for upper, picked, shared in (
            (True, below, right),
            (False, len(column) - below, held[left].sum() - right),
        ):
            agreements = shared / (picked + held.sum() - shared)
            if agreements.max(initial=0) > most:
                at = int(agreements.argmax())
                best, most = (
                    Bound(place, upper, _short_between(*values[at : at + 2].tolist())),
                    agreements[at],
                )
    return best


def _short_between(low: float, high: float) -> float:
    """The number with the fewest digits near the middle."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    return next((own for own in rounded if low < own < high), middle)
