"""Candidates beside marks: which are right, which stand out, and where the threshold between them lies."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from foreshape.arrays import Floats
from foreshape.trainers.supervised.training_set import Integers, Marks

EXACT, ASTRAY = 0.08, 0.3  # in lengths: how far a stretch's ends may stray for full credit, and for any


class Stretches(Protocol):
    @property
    def start(self) -> NDArray[Any]: ...
    @property
    def length(self) -> NDArray[Any]: ...


class Placement(NamedTuple):
    """How each stretch lies to the mark whose start is nearest. Distances are in that mark's lengths."""

    mark: Integers
    offset: Floats
    length: Floats
    overlap: Floats  # shared over joint span

    def lateness(self, progress: float) -> Floats:
        """How much later than the mark the stretch reaches `progress`."""
        return self.offset + progress * (self.length - 1)

    def credit(self, progress: float) -> Floats:
        """1 where the part seen of it is the same part of the mark, falling to 0 as either end strays."""
        lesser, greater = np.sort(np.abs([self.offset, self.lateness(progress)]), axis=0)
        return np.asarray(np.clip((ASTRAY - greater - 0.3 * lesser) / (ASTRAY - EXACT), 0, 1))


def placement(stretches: Stretches, marks: Stretches) -> Placement:
    start, length = stretches.start, stretches.length
    if not len(marks.start):
        none = np.zeros(len(start))
        return Placement(none.astype(np.int64), none + np.inf, none + 1, none)
    order = np.argsort(marks.start, kind="stable")
    mark = order[np.searchsorted((marks.start[order][1:] + marks.start[order][:-1]) / 2, start)]
    first, size = marks.start[mark], marks.length[mark]
    shared = np.maximum(np.minimum(start + length, first + size) - np.maximum(start, first), 0)
    return Placement(mark, (start - first) / size, length / size, shared / (length + size - shared))


def overlaps(stretches: Stretches, marks: Stretches) -> Floats:
    """Each stretch's shared over joint span, with the better of the marks that begin around its middle."""
    start, stop, best = stretches.start, stretches.start + stretches.length, np.zeros(len(stretches.start))
    order = np.argsort(marks.start, kind="stable")
    following = np.searchsorted(marks.start[order], (start + stop) / 2)
    for mark in order[np.clip([following - 1, following], 0, len(order) - 1)] if len(order) else ():
        first, last = marks.start[mark], marks.start[mark] + marks.length[mark]
        shared = np.minimum(stop, last) - np.maximum(start, first)
        best = np.maximum(best, shared / (np.maximum(stop, last) - np.minimum(start, first)))
    return best


def credits(stretches: Stretches, marks: Marks, progress: float) -> Floats:
    """Each stretch's credit as an occurrence of each label."""
    labels = range(marks.label.max() + 1)
    return np.column_stack(
        [placement(stretches, marks.where(marks.label == own)).credit(progress) for own in labels]
    )


def peaks(stretches: Stretches, scores: Floats) -> Integers:
    """The best stretches, best first, of which no two would be one occurrence."""
    middles = stretches.start + stretches.length / 2
    places = (middles - middles.min(initial=0)).astype(int).tolist()
    reaches = (0.6 * stretches.length).astype(int).tolist()
    taken, chosen = np.zeros(max(places, default=0) + 1, bool), []
    for at in np.argsort(-scores, kind="stable").tolist():
        if not taken[places[at]] and scores[at] > -np.inf:
            taken[max(places[at] - reaches[at], 0) : places[at] + reaches[at] + 1] = True
            chosen.append(at)
    return np.array(chosen, np.int64)


def best_threshold(hits: Floats, false: Floats, blurs: tuple[float, float], beta: float) -> float:
    """The threshold with the best F-score."""
    places, found, raised = blurred_counts(hits, false, blurs)
    return float(places[((beta**2 * (len(hits) - found) + raised) / found).argmin()])


def blurred_counts(hits: Floats, false: Floats, blurs: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """Thresholds, and how many hits and how many false scores pass each, once both are blurred.

    New stretches will not score exactly as the known ones did. The blur makes a threshold keep its
    distance from both kinds, and keeps it from following one odd score.
    """
    known, false = hits[np.isfinite(hits)], np.sort(false)[-10_000:]
    places = np.linspace(min(false[-1], known.min()) - 4 * blurs[0], known.max(), 400)[:, None]
    found = expit((known - places) / blurs[0]).sum(axis=1)
    return places[:, 0], found, expit((false - places) / blurs[1]).sum(axis=1)
