"""What was found, in plain words and as metrics, in the data's own units."""

from dataclasses import asdict, dataclass
from itertools import compress

import numpy as np
from pydantic import JsonValue

from foreshape.arrays import Floats, Mask
from foreshape.evaluation.events import Score
from foreshape.trainers.ade import rules
from foreshape.trainers.events import Ball, Dataset
from foreshape.trainers.events.chance import answer

_CLUSTERS_TOLD, _RANGES_TOLD = 5, 4
_SHUFFLED_ROWS = 5000
_RULE_ROWS = 20_000  # on which its bounds are placed


@dataclass(frozen=True)
class Span:
    """The values of one input on the training rows that a cluster holds."""

    name: str
    low: float
    high: float
    share: float  # of all training rows, those that lie in it

    def __str__(self) -> str:
        # Enough digits to tell the ends apart, even on a large offset.
        size, width = max(abs(self.low), abs(self.high)), self.high - self.low
        digits = 4 + int(np.log10(size / width)) if width else 7
        low, high = (f"{end:.{min(max(digits, 4), 15)}g}" for end in (self.low, self.high))
        return f"{self.name} is {low}" if low == high else f"{self.name} from {low} to {high}"


@dataclass(frozen=True)
class Rule:
    """Bounds that stand for a cluster, and how they fare on the training rows."""

    text: str
    rows: int
    events: int
    agreement: float

    def sentence(self, event: str) -> str:
        return (
            f"if {self.text}, expect {event}. It is right on {self.events:,} of {self.rows:,} training rows, "
            f"and agrees with the cluster by {self.agreement:.0%}."
        )


@dataclass(frozen=True)
class ClusterView:
    """One cluster on the training rows. Its spans come narrowest first."""

    ball: Ball
    rows: int
    events: int
    spans: list[Span]
    rule: Rule | None

    def sentence(self) -> str:
        """To follow the cluster's name."""
        more = len(self.spans) - _RANGES_TOLD
        where = ", ".join(map(str, self.spans[:_RANGES_TOLD])) + (f", and {more} wider" if more > 0 else "")
        if not self.rows:
            return f"lies between the training rows: {where}."
        return f"holds {self.rows:,} training rows, {self.events:,} of them events: {where}."

    def metrics(self, names: list[str]) -> dict[str, JsonValue]:
        """With the paper's parameters (eq. 1 and 2), the largest weight being 1."""
        ball, radius, rim = self.ball, float(self.ball.reach.min()), self.ball.rim or 0.0
        inputs: dict[str, JsonValue] = {}
        for span in self.spans:
            at = names.index(span.name)
            centre, weight = float(ball.centre[at]), float(radius / ball.reach[at]) ** 2
            inputs[span.name] = {"centre": centre, "weight": weight, "low": span.low, "high": span.high}
        radii = {"r_min": radius * (1 - rim), "r_max": radius * (1 + rim)}
        rule = asdict(self.rule) if self.rule else None
        return {"rows": self.rows, "events": self.events, **radii, "inputs": inputs, "rule": rule}


def views_of(dataset: Dataset, balls: list[Ball]) -> list[ClusterView]:
    """Each cluster's view. One that holds no training row is told by its own extent."""
    rows, names = dataset.training, dataset.embedding.names
    points, happened = dataset.points[rows], dataset.eventness[rows] == 1
    views = []
    for ball in balls:
        held, spans = ball.holds(points), []
        for at in np.flatnonzero(ball.used):
            every = points[:, at]
            extent = (ball.centre[at] + np.array([-1, 1]) * ball.reach[at]).clip(every.min(), every.max())
            low, high = (float(end(every[held] if held.any() else extent)) for end in (np.min, np.max))
            spans.append(Span(names[at], low, high, float(((low <= every) & (every <= high)).mean())))
        spans.sort(key=lambda span: span.share)
        rule = _rule(points[:, ball.used], held, happened, list(compress(names, ball.used)))
        views.append(ClusterView(ball, int(held.sum()), int((held & happened).sum()), spans, rule))
    return views


def _rule(points: Floats, held: Mask, happened: Mask, names: list[str]) -> Rule | None:
    placed = np.flatnonzero(held), np.flatnonzero(~held)
    few = np.concatenate([rows[:: 1 + len(points) // _RULE_ROWS] for rows in placed])
    if not (bounds := rules.rule_for(points[few], held[few])):
        return None
    picked = rules.picked_by(bounds, points)
    counts = int(picked.sum()), int((picked & happened).sum())
    return Rule(rules.spelled(bounds, names), *counts, rules.agreement(picked, held))


def influence(dataset: Dataset, balls: list[Ball]) -> dict[str, float]:
    """For each used input, strongest first: the share of predicted training rows lost when it is shuffled."""

    def held(points: Floats) -> float:
        return float(np.any([ball.holds(points) for ball in balls], axis=0).mean())

    rng, rows = np.random.default_rng(0), dataset.training
    predicted = rows[dataset.predict(balls)[rows]]
    chosen = dataset.points[rng.choice(predicted if len(predicted) else rows, _SHUFFLED_ROWS)]
    lost = {}
    for at in np.flatnonzero(np.any([ball.used for ball in balls], axis=0)):
        shuffled = chosen.copy()
        shuffled[:, at] = dataset.points[rng.choice(rows, _SHUFFLED_ROWS), at]
        lost[dataset.embedding.names[at]] = max(0.0, held(chosen) - held(shuffled))
    return dict(sorted(lost.items(), key=lambda item: -item[1]))


def describe_inputs(dataset: Dataset, influences: dict[str, float]) -> list[str]:
    """Which inputs and lags matter, and which do not."""
    names, spans = dataset.embedding.names, np.ptp(dataset.points[dataset.training], axis=0)
    constant = list(compress(names, spans == 0))
    dropped = [name for name in compress(names, spans > 0) if name not in influences]
    unused = {"Dropped as not needed": dropped, "Left out, being constant on the training rows": constant}
    ranked = ", ".join(f"{name} ({share:.0%})" for name, share in influences.items())
    return [
        f"Inputs that matter, with the share of predictions lost when each is shuffled: {ranked}.",
        *(f"{lead}: {', '.join(listed)}." for lead, listed in unused.items() if listed),
    ]


def describe_clusters(views: list[ClusterView], event: str) -> list[str]:
    """The largest clusters, each in a sentence and as a rule."""
    told = []
    for number, view in enumerate(views[:_CLUSTERS_TOLD], 1):
        told.append(f"Cluster {number} {view.sentence()}")
        told += [f"Rule {number}: {view.rule.sentence(event)}"] if view.rule else []
    more = len(views[_CLUSTERS_TOLD:])
    return [*told, f"The report and the JSON metrics have the other {more}."] if more else told


def describe_held_out(held_out: Score, p_predicts: float | None) -> list[str]:
    """The held-out score, beside what needs no model and beside chance."""
    if p_predicts is None:
        return [
            "No row was held out, so nothing shows that the clusters predict. Use `train=` to hold some out."
        ]
    return [
        f"Held out: {held_out.sentence()}",
        *held_out.baselines(),
        f"Do the clusters predict on held-out data? {answer(p_predicts)}",
    ]
