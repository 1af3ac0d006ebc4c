"""From the candidates of all scales to a few patterns, none of which is a part or a copy of another.

The greedy choice of sets that hardly overlap follows LoCoMotif.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Mask, Rows
from foreshape.trainers.discovery.candidates import Candidate
from foreshape.trainers.discovery.tuning import TUNING


class Group(NamedTuple):
    """A pattern's occurrences as first samples and stops, in order, with the evidence that each brings."""

    spans: Rows
    evidence: Floats
    merit: float

    @property
    def length(self) -> float:
        return float(np.median(np.diff(self.spans)))

    @property
    def score(self) -> float:
        return float(self.evidence.sum()) * self.merit

    @property
    def mean_score(self) -> float:
        return self.score / len(self.spans)

    @property
    def stands(self) -> bool:
        return len(self.spans) >= TUNING.fewest and bool(self.evidence.sum() > TUNING.least_evidence)

    def where(self, chosen: Mask | Rows) -> "Group":
        return Group(self.spans[chosen], self.evidence[chosen], self.merit)


def select(candidates: Sequence[Candidate], most: int) -> list[Group]:
    """At most so many patterns, the most telling first."""
    return _without_fringes(_joined(_greedy(candidates, 2 * most)))[:most]


class _Offer:
    """A candidate, and for each of its matches how much of it the chosen patterns have taken."""

    def __init__(self, candidate: Candidate) -> None:
        self.candidate = candidate
        self.free = np.ones(len(candidate.spans), bool)
        self._covered, self._explained, self._rival = np.zeros((3, len(candidate.spans)))

    @property
    def group(self) -> Group:
        return Group(self.candidate.spans, self.candidate.evidence, self.candidate.merit).where(self.free)

    def give_way(self, chosen: Group) -> None:
        """A match that mostly lies on others is lost. So is one that is little more than a frame for them."""
        spans, evidence, merit, step, changes = self.candidate
        stages = spans // step
        around = (chosen.spans // step + np.array([-1, 1])).clip(0, len(changes) - 1)
        covered = shared(spans, chosen.spans)
        self._covered += covered
        self._explained += shared(changes[stages], changes[around])
        self._rival = np.maximum(self._rival, (covered > 0) * chosen.mean_score)
        is_frame = self._explained > TUNING.shared * np.diff(changes[stages]).ravel()
        self.free &= self._covered <= TUNING.shared * np.diff(spans).ravel()
        self.free &= ~is_frame | (evidence * merit >= TUNING.swallow * self._rival)


def _greedy(candidates: Sequence[Candidate], most: int) -> list[Group]:
    """Take the best candidate, then the best on what that leaves, and so on. A whole may swallow parts."""
    offers, groups, idle = [_Offer(own) for own in candidates], list[Group](), 0.0
    while len(groups) < most:
        offers = [own for own in offers if own.group.stands and own.group.mean_score > idle]
        if not offers:
            break
        best = offers.pop(int(np.argmax([own.group.score for own in offers]))).group
        chosen, idle = best.where(np.argsort(best.spans[:, 0])), idle or TUNING.idle * best.mean_score
        rests = (
            own.where(2 * shared(own.spans, chosen.spans) < np.diff(own.spans).ravel()) for own in groups
        )
        groups = [*(own for own in rests if own.stands), chosen]
        for offer in offers:
            offer.give_way(chosen)
    return sorted(groups, key=lambda own: -own.score)


def shared(spans: Rows | Floats, others: Rows | Floats) -> Floats:
    """How much of each span lies on the others, which are in order."""
    corners = np.maximum.accumulate(others.ravel())
    passed = np.append(0, (np.diff(corners) * (np.arange(len(corners) - 1) % 2 == 0)).cumsum())
    return np.asarray(np.diff(np.interp(spans, corners, passed)).ravel())


def _joined(groups: list[Group]) -> list[Group]:
    """Two patterns of which one nearly always follows the other at once are the halves of one."""
    for pair in sorted(
        permutations(range(len(groups)), 2), key=lambda pair: _gap(*(groups[at] for at in pair))
    ):
        early, late = (groups[at] for at in pair)
        following, gaps = _following(early, late)
        paired = np.abs(gaps) <= TUNING.gap * (early.length + late.length)
        if len(np.unique(following[paired])) >= TUNING.paired * max(len(early.spans), len(late.spans)):
            early, late = early.where(paired), late.where(following[paired])
            evidence = early.evidence + late.evidence
            spans = np.column_stack([early.spans[:, 0], np.maximum(early.spans[:, 1], late.spans[:, 1])])
            whole = Group(spans, evidence, (early.score + late.score) / evidence.sum())
            return _joined(
                [whole if at == min(pair) else own for at, own in enumerate(groups) if at != max(pair)]
            )
    return groups


def _following(early: Group, late: Group) -> tuple[Rows, Rows]:
    """For each occurrence of one pattern, the next of the other, and the samples between them."""
    following = np.searchsorted(late.spans[:, 0], early.spans[:, 0]).clip(max=len(late.spans) - 1)
    return following, late.spans[following, 0] - early.spans[:, 1]


def _gap(early: Group, late: Group) -> float:
    return float(np.median(_following(early, late)[1]))


def _without_fringes(groups: list[Group]) -> list[Group]:
    """A pattern that mostly touches stronger ones is their lead-in, their tail or the pause between them."""
    kept: list[Group] = []
    for group in groups:
        (starts, stops), touching = group.spans.T, np.zeros(len(group.spans), bool)
        for other in kept:
            if group.mean_score < TUNING.weaker * other.mean_score:
                reach = TUNING.gap * min(group.length, other.length)
                begun = np.searchsorted(other.spans[:, 0], stops + reach)
                touching |= begun > np.searchsorted(other.spans[:, 1], starts - reach)
        if touching.mean() < TUNING.attached:
            kept.append(group)
    return kept
