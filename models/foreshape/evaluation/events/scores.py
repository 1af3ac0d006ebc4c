"""How well predictions fit an event."""

from dataclasses import dataclass

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.formatting import formatted

Metrics = dict[str, float | None]


@dataclass(frozen=True)
class Score:
    """Predictions against an event. `events` and `hits` are None unless it is true or false.

    A metric is None where it has no meaning, such as the precision of no predictions.
    """

    rows: int
    predictions: int
    mean_inside: float | None
    mean_outside: float | None
    events: int | None = None
    hits: int | None = None

    @property
    def base_rate(self) -> float | None:
        return _share(self.events, self.rows)

    @property
    def majority(self) -> float | None:
        """The accuracy of always giving the commoner answer."""
        return None if self.base_rate is None else max(self.base_rate, 1 - self.base_rate)

    @property
    def accuracy(self) -> float | None:
        if self.events is None or self.hits is None:
            return None
        return _share(self.rows - self.events - self.predictions + 2 * self.hits, self.rows)

    @property
    def precision(self) -> float | None:
        return _share(self.hits, self.predictions)

    @property
    def recall(self) -> float | None:
        return _share(self.hits, self.events or 0)

    @property
    def f1(self) -> float | None:
        return _share(self.hits and 2 * self.hits, self.predictions + (self.events or 0))

    def metrics(self) -> Metrics:
        """As JSON. Shares run from 0 to 1."""
        names = ["mean_inside", "mean_outside"]
        if self.events is not None:
            names = ["events", "hits", "base_rate", "accuracy", "precision", "recall", "f1"]
        return {name: getattr(self, name) for name in ["rows", "predictions", *names]}

    def sentence(self) -> str:
        """In plain words, to follow a lead such as "Held out: "."""
        opening = f"{self.predictions:,} predictions on {self.rows:,} rows"
        if self.events is None:
            inside, outside = (formatted(mean, ".4g") for mean in (self.mean_inside, self.mean_outside))
            return f"{opening}. The event's mean is {inside} where predicted, and {outside} elsewhere."
        return (
            f"{opening}, of which {self.hits:,} were right; there were {self.events:,} events. "
            f"Accuracy {formatted(self.accuracy)}, base rate {formatted(self.base_rate)}, precision "
            f"{formatted(self.precision)}, recall {formatted(self.recall)}, F1 {formatted(self.f1, '.3f')}."
        )


def score(predicted: Mask, eventness: Floats, *, binary: bool) -> Score:
    """Score the rows on which the event is known."""
    known = ~np.isnan(eventness)
    inside, outside = eventness[known & predicted], eventness[known & ~predicted]
    return Score(
        rows=int(known.sum()),
        predictions=len(inside),
        mean_inside=_share(float(inside.sum()), len(inside)),
        mean_outside=_share(float(outside.sum()), len(outside)),
        events=int(inside.sum() + outside.sum()) if binary else None,
        hits=int(inside.sum()) if binary else None,
    )


def _share(part: float | None, whole: int) -> float | None:
    return None if part is None or not whole else part / whole
