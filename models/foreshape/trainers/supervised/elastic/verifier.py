"""Learning a verifier: how well a candidate's borders, and what lies around them, fit an occurrence."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from foreshape.arrays import Floats
from foreshape.recognition.elastic.stages import candidate_table, passing, spans
from foreshape.trainers.supervised.elastic.copies import Copies
from foreshape.trainers.supervised.elastic.forest import Fitted, Size, drawn_rows, fit_forest
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.overlap import ASTRAY, EXACT, overlaps, placement
from foreshape.trainers.supervised.training_set import Marks, joined
from foreshape_kernels.recognition.elastic.automaton import LEAST_MEMBERSHIP
from foreshape_kernels.recognition.elastic.layout import MATCH
from foreshape_kernels.recognition.layout import Singles, Table

_SEARCHED = 40_000  # candidates among which the overrated are sought


class Task(NamedTuple):
    """What one verifier is to learn. A warning is wanted from about the share `aim` of an occurrence on.

    In the `vague` rows lies a mark whose borders may be off, so no candidate there is a sample.
    """

    kind: int
    copies: Copies
    lengths: Table
    aim: float
    vague: np.ndarray | None = None

    def stretches(self, candidates: Table) -> Marks:
        start, length = spans(self.kind, candidates, self.lengths)
        return Marks(start.astype(float), length.astype(float), 0 * start)

    def targets(self, candidates: Table) -> Floats:
        """The score. A warning's second target is its score times the share that was seen."""
        found = self.stretches(candidates)
        if self.kind == MATCH:
            return np.interp(overlaps(found, self.copies.marks), TUNING.overlaps, [0, 1])[:, None]
        where = placement(found, self.copies.marks)
        seen = where.offset + where.length
        timely = np.interp(seen, self.aim + np.array([-0.2, 0.05, 0.3, 0.55]), [0, 1, 1, 0]) * (seen < 1)
        score = timely * np.interp(np.abs(where.offset), [EXACT, ASTRAY], [1, 0])
        return np.column_stack([score, score * where.length.clip(0, 1)])

    def nearest(self, marks: Marks) -> Table:
        """The candidate that fits each of these stretches best."""
        wanted = marks.length * (1 if self.kind == MATCH else min(self.aim + TUNING.window_offset, 0.9))
        which = np.abs(np.log(self.lengths["stages"] / wanted[:, None])).argmin(axis=1)
        stage = (
            (marks.start + wanted).round().astype(int)
            - 1
            + self.lengths["after"][which] * (self.kind == MATCH)
        )
        stage = stage.clip(max=len(self.copies.stages) - 1)
        return candidate_table(stage, which)


class Verified(NamedTuple):
    """The degree that a path needs, the verifier, and all candidates with their held-out scores."""

    gate: float
    fitted: Fitted
    candidates: Table


def fit_verifier(
    task: Task,
    degrees: Singles,
    features: Table,
    rejected: Marks,
    usable: np.ndarray,
    size: Size,
    random: Generator,
) -> Verified:
    """Fit on the marks, candidates near and far from them, and those that a first small forest overrated."""
    kind, copies, lengths, _, vague = task
    vague = np.zeros(len(copies.stages), bool) if vague is None else vague
    own = task.nearest(copies.marks)
    start, length = spans(kind, own, lengths)
    reached = np.quantile(degrees[kind, start + length - 1, own["which"]], 0.05)
    gate = round(
        float(max(LEAST_MEMBERSHIP + TUNING.gate * (reached - LEAST_MEMBERSHIP), 1.3 * LEAST_MEMBERSHIP)), 4
    )
    found = passing(kind, degrees, lengths, gate)
    stretches, target = task.stretches(found), task.targets(found)[:, 0]

    # Until it breaks off, an abandoned occurrence deserves its warning.
    middle = (stretches.start + stretches.length / 2).astype(int)
    counted = (usable[middle] | (target > 0)) & ~vague[middle]
    if kind != MATCH:
        counted &= np.abs(placement(stretches, copies.abandoned).offset) > ASTRAY
    mark = placement(stretches, copies.marks).mark
    crowd = 1 + np.bincount(mark[target > 0], minlength=len(own))[mark]
    right = drawn_rows(
        (target > 0) * ~vague[middle] * (target + 0.1) ** 2 / crowd, 2 * TUNING.samples // 5, random
    )
    wrong = drawn_rows(
        (target == 0) * counted * found["degree"] / np.sqrt(stretches.length), 2 * TUNING.samples // 5, random
    )
    negatives = joined([rejected, copies.abandoned]) if kind == MATCH else rejected
    refused = drawn_rows(overlaps(stretches, negatives) ** 4, TUNING.samples // 8, random)
    samples = np.concatenate(
        [
            own[drawn_rows(1.0 * ~vague[start + length // 2], TUNING.samples // 8, random)],
            found[right],
            found[wrong],
            found[refused],
        ]
    )

    def fit(samples: Table, size: Size) -> Fitted:
        return fit_forest(kind, copies, lengths, samples, task.targets(samples), features, size, random)

    searched = drawn_rows(counted * found["degree"], _SEARCHED, random)
    excess = (
        fit(samples, size._replace(trees=1)).held_out(copies, lengths, found[searched])[:, 0]
        - target[searched]
    )
    hard = searched[drawn_rows(np.maximum(excess, 0).astype(float) ** 3, TUNING.hard_samples, random)]
    fitted = fit(np.concatenate([samples, found[hard]]), size)
    outputs = fitted.held_out(copies, lengths, found)
    found["score"], found["progress"] = outputs[:, 0], 0.5
    return Verified(gate, fitted, found)
