"""How well predictions fit an event."""

from dataclasses import dataclass, replace

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.evaluation.events.expression import last_known, shifted
from foreshape.formatting import formatted

Metrics = dict[str, float | None]


@dataclass(frozen=True)
class Score:
    """Predictions against an event. `events` and `hits` are None unless it is true or false.

    A metric is None where it has no meaning, such as the precision of no predictions. `persistence`
    is the score, on the same rows, of expecting the event to stay as it is now.
    """

    rows: int
    predictions: int
    mean_inside: float | None
    mean_outside: float | None
    events: int | None = None
    hits: int | None = None
    persistence: "Score | None" = None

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
        names, compared = ["mean_inside", "mean_outside"], ["mean_inside"]
        if self.events is not None:
            names = ["events", "hits", "base_rate", "accuracy", "precision", "recall", "f1"]
            compared = ["accuracy", "f1"]
        own = {name: getattr(self, name) for name in ["rows", "predictions", *names]}
        if self.persistence:
            own |= {f"persistence_{name}": getattr(self.persistence, name) for name in compared}
        return own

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

    def baselines(self) -> list[str]:
        """What needs no model, in plain words."""
        now = self.persistence
        if now is None or not self.rows:
            return []
        if now.accuracy is None or self.accuracy is None or self.majority is None:
            mean = formatted(now.mean_inside, ".4g")
            return [f'As many rows, picked by the event "as it is now", have a mean of {mean}.'] * bool(
                self.predictions
            )
        commoner = "event" if self.majority == self.base_rate else "no event"
        gain = round((self.accuracy - max(self.majority, now.accuracy)) * self.rows)
        how = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'}" if gain else "as many"
        return [
            f'Always answering "{commoner}" scores {formatted(self.majority)}, and "as it is now" scores '
            f"{formatted(now.accuracy)} (F1 {formatted(now.f1, '.3f')}). Against the better of the two, the "
            f"model gets {how} of those rows right."
        ]


def as_it_is_now(eventness: Floats, horizon: int) -> Floats:
    """For each row, the event of the latest row before it whose outcome is known by then."""
    return last_known(shifted(eventness, -max(horizon, 1)))


def score(
    predicted: Mask, eventness: Floats, *, binary: bool, now: Floats | None = None, low: bool = False
) -> Score:
    """Score the rows on which the event is known.

    `now` is the event `as_it_is_now`. Of a number, it picks as many rows as were predicted: those where it is
    highest, or with `low` lowest.
    """
    known = ~np.isnan(eventness)
    inside, outside = eventness[known & predicted], eventness[known & ~predicted]
    own = Score(
        rows=int(known.sum()),
        predictions=len(inside),
        mean_inside=_share(float(inside.sum()), len(inside)),
        mean_outside=_share(float(outside.sum()), len(outside)),
        events=int(inside.sum() + outside.sum()) if binary else None,
        hits=int(inside.sum()) if binary else None,
    )
    if now is None:
        return own
    now = now[known]
    picked = now == 1 if binary else (now if low else -now).argsort(kind="stable").argsort() < len(inside)
    return replace(own, persistence=score(picked, eventness[known], binary=binary))


def _share(part: float | None, whole: int) -> float | None:
    return None if part is None or not whole else part / whole
