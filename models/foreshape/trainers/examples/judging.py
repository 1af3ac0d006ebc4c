"""Candidates beside marks: which are right, which stand out, and where the border between them lies."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foreshape.model.corridor import Floats
from foreshape.trainers.examples.lesson import Integers, Marks

Mask = NDArray[np.bool_]


class Beside(NamedTuple):
    """How each stretch lies to the mark whose start is nearest."""

    mark: Integers
    offset: Floats  # of its start, in the mark's lengths
    tempo: Floats  # the log of the ratio of their lengths
    overlap: Floats  # shared over joint span

    def right(self, complete: bool) -> Mask:
        """Whether an alert for it would be credited to the mark."""
        return self.overlap >= 0.5 if complete else np.abs(self.offset) <= 0.25


def beside(start: Floats, length: Floats, marks: Marks) -> Beside:
    if not len(marks.start):
        nowhere = np.full(len(start), np.inf)
        return Beside(np.zeros(len(start), np.int64), nowhere, nowhere, np.zeros(len(start)))
    order = np.argsort(marks.start, kind="stable")
    mark = order[np.searchsorted((marks.start[order][1:] + marks.start[order][:-1]) / 2, start)]
    first, size = marks.start[mark], marks.length[mark]
    shared = np.maximum(np.minimum(start + length, first + size) - np.maximum(start, first), 0)
    return Beside(mark, (start - first) / size, np.log(length / size), shared / (length + size - shared))


def peaks(start: Floats, length: Floats, scores: Floats, most: int = 3000) -> Integers:
    """The best stretches, best first, of which no two would be one occurrence."""
    taken = np.zeros(int((start + length).max(initial=0) - start.min(initial=0)) + 2, bool)
    first = (start - start.min(initial=0)).astype(int)
    middles = (first + length / 2).astype(int).tolist()
    chosen: list[int] = []
    for at in np.argsort(-scores, kind="stable").tolist():
        if not taken[middles[at]]:
            reach = int(0.6 * length[at])
            taken[max(middles[at] - reach, 0) : middles[at] + reach + 1] = True
            chosen.append(at)
            if len(chosen) == most:
                break
    return np.array(chosen, np.int64)


def best_per_mark(scores: Floats, where: Beside, complete: bool, marks: int) -> Floats:
    """Each mark's best score among the stretches that are right for it; minus infinity where none is."""
    best, right = np.full(marks, -np.inf), where.right(complete)
    np.maximum.at(best, where.mark[right], scores[right])
    return best


def border(hits: Floats, false: Floats, blur: float, beta: float) -> float:
    """The threshold with the best F-score, once every score is blurred.

    New occurrences will not score exactly as the known ones did. The blur makes the border keep its
    distance from both kinds, and keeps it from following one odd score.
    """
    from scipy.special import expit

    known = hits[np.isfinite(hits)]
    places = np.linspace(min(false.max(initial=np.inf), known.min()) - 4 * blur, known.max(), 400)[:, None]
    found, raised = (expit((scores - places) / blur).sum(axis=1) for scores in (known, false))
    loss = (beta**2 * (len(hits) - found) + raised) / ((1 + beta**2) * found)
    return float(places[loss.argmin(), 0])
