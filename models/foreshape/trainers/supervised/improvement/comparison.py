"""What a model makes of the judged stretches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.model import Filter, Model
from foreshape.recognition import Recognizer
from foreshape.trainers.supervised.overlap import overlaps
from foreshape.trainers.supervised.training_set import Marks, TrainingSet


@dataclass(frozen=True)
class Tally:
    """What a model makes of some judged occurrences.

    Attributes:
        found: Right ones that it matches.
        missed: Right ones that it does not match.
        false: Wrong ones that it matches.
        rejected: Wrong ones that it does not match.
    """

    found: int
    missed: int
    false: int
    rejected: int

    @classmethod
    def of(cls, right: Mask, matched: Mask) -> Self:
        kinds = right & matched, right & ~matched, ~right & matched, ~right & ~matched
        return cls(*(int(own.sum()) for own in kinds))

    @property
    def f1(self) -> float | None:
        """None where there is nothing to find and nothing was matched."""
        total = 2 * self.found + self.missed + self.false
        return 2 * self.found / total if total else None


def raised(model: Model, data: TrainingSet, names: Sequence[str], *statuses: str) -> Marks:
    """The model's alerts in the excerpts, as stretches of samples. One excerpt is the past of the next."""
    first = int(data.unjudged.start[0])
    plain = dict.fromkeys(("period", "hold", "spacing", "hole")) | {"max_gap": 0, "filters": list[Filter]()}
    recognizer = Recognizer(model.model_copy(update=plain), position=first)
    alerts = recognizer.feed(data.samples.values[first:]) + recognizer.close("silence")
    rows = [
        (own.start, own.end + 1 - own.start, names.index(own.pattern))
        for own in alerts
        if own.status in statuses and own.pattern in names
    ]
    start, length, label = np.array(rows, float).reshape(-1, 3).T
    return Marks(start, length, label.astype(np.int64))


def shared(stretches: Marks, others: Marks) -> Floats:
    """Each stretch's shared over joint span, with the nearest of the others that have its label."""
    result = np.zeros(len(stretches.start))
    for label in np.unique(stretches.label):
        own = stretches.label == label
        result[own] = overlaps(stretches.where(own), others.where(others.label == label))
    return result
