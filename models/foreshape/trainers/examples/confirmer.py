"""Training one check, for all labels at once, and placing its border."""

from typing import NamedTuple

import numpy as np

from foreshape.model import Bank, Check, Head, Pattern
from foreshape.model.corridor import Floats
from foreshape.recognition.candidates import Candidates, backfilled, features
from foreshape.trainers.examples.banks import banks_for, features_of, in_units
from foreshape.trainers.examples.drills import NONE, Drills, Varier
from foreshape.trainers.examples.judging import Mask, beside, best_per_mark, border, peaks
from foreshape.trainers.examples.knobs import K
from foreshape.trainers.examples.lesson import Integers, Lesson, Marks
from foreshape.trainers.examples.outlines import evenly
from foreshape.trainers.examples.ridge import Linear, Ridge

_FOLDS = 16
_COPIES = K("copies", 1200)
_WRONG = K("wrong", 1500)
_SCORED = 20_000
_STEEPNESS = 5.0  # a typical occurrence's margin over the border is then about 2


class Proposed(NamedTuple):
    """The candidates of all patterns at one progress."""

    found: Candidates
    label: Integers

    def where(self, chosen: Mask | Integers) -> "Proposed":
        return Proposed(Candidates(*(column[chosen] for column in self.found)), self.label[chosen])


class Confirmer:
    """A check at `progress`, with the scores that it gives to what it was not trained on."""

    def __init__(
        self,
        lesson: Lesson,
        marks: Marks,
        patterns: list[Pattern],
        progress: float,
        proposed: Proposed,
        doubtful: Marks,
        exclusive: bool,
        seed: int,
    ) -> None:
        self._lesson, self._marks, self.progress, self._exclusive = lesson, marks, progress, exclusive
        self._proposed = proposed.where(np.sort(np.argsort(proposed.found.penalty, kind="stable")[:_SCORED]))
        middles = np.sort(marks.start + marks.length / 2)
        self._cuts = ((middles[1:] + middles[:-1]) / 2)[evenly(len(middles) + 1, _FOLDS + 1)[1:-1] - 1]
        self._drills = self._drilled(
            patterns, doubtful, np.random.default_rng([seed, round(progress * 1000)])
        )
        positive = self._drills.label != NONE
        self._banks = banks_for(self._drills.points[positive][evenly(positive.sum(), 64)])
        counts = np.bincount(self._drills.label[positive])
        importance = np.where(positive, K("pw", 1.0) * counts.mean() / counts[self._drills.label], 1.0)
        self._ridge = Ridge(features_of(self._banks, self._drills.points), importance)
        found, lead = self._proposed.found, int(self._proposed.found.read.max(initial=0))
        self._features = features(
            self._banks, np.nan_to_num(backfilled(lesson.scaled, lead)), found.stop + lead, found.read
        )
        self.ignore(doubtful)

    def ignore(self, doubtful: Marks) -> None:
        """Fit again, counting these stretches neither as occurrences nor as false alarms."""
        drills, found, labels = self._drills, self._proposed.found, len(self._lesson.names)
        unused = np.flatnonzero(
            (drills.label == NONE) & beside(drills.start, drills.length, doubtful).right(self._complete)
        )
        targets = drills.label[:, None] == np.arange(labels)
        self._linear = self._ridge.fit(
            targets.astype(float), self._fold(drills.start, drills.length), len(self._cuts) + 1, unused
        )
        fold = self._fold(found.start, found.length)
        # A label's only example cannot be held out.
        alone = self._marks.where(np.bincount(self._marks.label)[self._marks.label] == 1)
        fold[(beside(found.start, found.length, alone).overlap > 0) | (len(self._cuts) == 0)] = -1
        every = self._linear.scores(self._features, fold)
        scores = every[np.arange(len(every)), self._proposed.label]
        if self._exclusive:
            scores = np.where(scores < every.max(axis=1), -np.inf, scores)
        self.hits, right, close = (
            np.full(len(self._marks.start), -np.inf),
            np.zeros(len(scores), bool),
            np.zeros(len(scores), bool),
        )
        for label in range(labels):
            own, mine = self._proposed.label == label, self._marks.label == label
            where = beside(found.start[own], found.length[own], self._marks.where(mine))
            self.hits[mine] = best_per_mark(scores[own], where, self._complete, mine.sum())
            right[own] = where.right(self._complete)
        self.hits[np.isin(self._marks.label, alone.label)] *= K("alone", 0.6)
        best = peaks(found.start, found.length, scores)
        best = best[~right[best] & np.isfinite(scores[best])]
        self._false = best[beside(found.start[best], found.length[best], doubtful).overlap < 0.3]
        self.false, self._scores = scores[self._false], scores

    def look_alikes(self) -> Marks:
        """Unmarked stretches that score as marked ones do when those are held out."""
        found, label = self._proposed.where(self._false)
        usual = np.quantile(np.maximum(self.hits, 0), K("like", 0.4))
        marked = beside(found.start, found.length, self._marks).overlap > 0.2
        refused = beside(found.start, found.length, self._lesson.rejected).overlap > 0.3
        alike = (self.false >= max(usual, 0.25)) & ~marked & ~refused
        return Marks(found.start.astype(float), found.length.astype(float), label).where(alike)

    def border(self, beta: float) -> float:
        known = self.hits[np.isfinite(self.hits)]
        if not len(known):
            return 0.5
        blur = K("blur", 0.04) + K("blur2", 0.1) / np.sqrt(len(known))
        return float(
            np.clip(
                border(self.hits, np.append(self.false, K("floorneg", 0.1)), blur, beta) + K("bias", 0.0),
                0.1,
                0.95,
            )
        )

    def check(self, threshold: float) -> Check:
        weights = (_STEEPNESS * self._linear.weights[-1].astype(float)).round(6)
        intercepts = _STEEPNESS * (self._linear.intercepts[-1].astype(float) - threshold)
        heads = {
            name: Head(intercept=round(float(intercepts[label]), 4), weights=weights[:, label].tolist())
            for label, name in enumerate(self._lesson.names)
        }
        return Check(progress=self.progress, banks=in_units(self._banks, self._lesson.units), heads=heads)

    @property
    def _complete(self) -> bool:
        return self.progress == 1

    def _fold(self, start: Floats, length: Floats) -> Integers:
        return np.searchsorted(self._cuts, start + length / 2)

    def _drilled(self, patterns: list[Pattern], doubtful: Marks, random: np.random.Generator) -> Drills:
        lesson, (found, proposer) = self._lesson, self._proposed
        parts = []
        for label, pattern in enumerate(patterns):
            marks = self._marks.where(self._marks.label == label)
            lead, trail = np.array(pattern.margins) / (pattern.corridors[0].shape[1] - sum(pattern.margins))
            varier = Varier(lesson, -lead, 1 + trail if self._complete else self.progress, random)
            free = pattern.fit == "level-gain"
            copies = varier.copies(
                marks, max(min(_COPIES // len(patterns), K("each", 100) * len(marks.start)), 60), free
            )
            parts += [copies, varier.spoilt(copies, K("spoilt", 150) // len(patterns) + 10)]

            # Wrong candidates, the likelier the more often; the marks out of place; and anything at all.
            own = np.flatnonzero(proposer == label)
            own = own[self._is_wrong(found.start[own], found.length[own], doubtful)]
            luck = (found.stop[own] * 0.6180339887498949 + label / 7) % 1
            own = np.sort(
                own[
                    np.argsort(luck * found.penalty[own] ** K("hard", 2), kind="stable")[
                        : _WRONG // len(patterns)
                    ]
                ]
            )
            count = K("random", 600) // len(patterns)
            near = random.integers(len(marks.start), size=count)
            length = marks.length[near] * np.exp(random.normal(0, 0.15, count))
            start = marks.start[near] + marks.length[near] * random.uniform(0.25, 0.7, count) * random.choice(
                [-1, 1], count
            )
            start[::2] = random.uniform(0, len(lesson) - length[::2] / 2)
            refused = np.repeat(lesson.rejected.start, 5), np.repeat(lesson.rejected.length, 5)
            wrong = self._is_wrong(start, length, doubtful)
            start = np.concatenate([found.start[own], start[wrong], refused[0][:500]])
            parts.append(
                varier.background(
                    start, np.concatenate([found.length[own], length[wrong], refused[1][:500]]), free
                )
            )
        return Drills.joined(parts)

    def _is_wrong(self, start: Floats, length: Floats, doubtful: Marks) -> Mask:
        """Clearly no occurrence. What is nearly right teaches nothing either way."""
        marked, doubted = (beside(start, length, marks) for marks in (self._marks, doubtful))
        if self._complete:
            return np.maximum(marked.overlap, doubted.overlap) < K("iou", 0.6)
        return np.minimum(np.abs(marked.offset), np.abs(doubted.offset)) > K("off", 0.2)
