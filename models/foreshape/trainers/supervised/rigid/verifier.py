"""Training one check, for all labels at once, and choosing its threshold."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.evaluation.scores import LEAST_OVERLAP, START_TOLERANCE
from foreshape.model import Check, Head, Model
from foreshape.model.check import FEATURES
from foreshape.recognition.rigid.candidates import Candidates, backfilled, features
from foreshape.trainers.supervised.overlap import best_threshold, blurred_counts, credits, peaks, placement
from foreshape.trainers.supervised.resemblance import resembling
from foreshape.trainers.supervised.rigid.banks import banks_for, features_of, in_units
from foreshape.trainers.supervised.rigid.ridge import Ridge
from foreshape.trainers.supervised.rigid.samples import Sampler, TrainingSamples
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.training_set import LookAlikes, Marks, TrainingSet, evenly, joined

_FEATURE_BYTES = 350_000_000


class Scores(NamedTuple):
    """From regressions that had not seen the stretch: each mark's best, and the peaks elsewhere."""

    hits: Floats
    false: Floats
    wrong: Candidates

    def threshold(self, beta: float) -> float:
        """The one with the best F-score."""
        if not np.isfinite(self.hits).any():
            return 0.5
        return float(np.clip(best_threshold(*self._blurred, beta), *TUNING.thresholds))

    def cheapest(self, progress: float, false_warning_cost: float) -> tuple[float, float]:
        """The least cost of warning at `progress`, and the threshold that gives it."""
        if not np.isfinite(self.hits).any():
            return len(self.hits) + 1 - progress, 0.5  # where nothing is known, later is safer
        places, found, raised = blurred_counts(*self._blurred)
        costs = len(self.hits) - (1 - progress) * found + false_warning_cost * raised
        return float(costs.min()), float(np.clip(places[costs.argmin()], *TUNING.thresholds))

    @property
    def _blurred(self) -> tuple[Floats, Floats, tuple[float, float]]:
        """Few scores hide how much their kind varies, so a threshold then stays further from them."""
        known = np.isfinite(self.hits).sum()
        blurs = 0.04 + 0.15 / np.sqrt(known), min(0.03 + 0.25 / np.sqrt(len(self.false) + 1), 0.07)
        return self.hits, np.append(self.false, 0.2), blurs

    def f1(self, threshold: float, marks: Marks) -> Floats:
        """Of each label, at that threshold."""
        occurrences = np.bincount(marks.label)
        right = np.bincount(marks.label, self.hits >= threshold)
        wrong = np.bincount(self.wrong.pattern, self.false >= threshold, len(occurrences))
        return 2 * right / (occurrences + right + wrong)


class Verifier:
    """The check at `progress` for a model's corridors, which proposed `found` in the training set."""

    def __init__(
        self, data: TrainingSet, marks: Marks, model: Model, progress: float, found: Candidates, seed: int
    ) -> None:
        self._data, self._marks, self._progress, self._exclusive = data, marks, progress, model.exclusive
        drawn: list[TrainingSamples] = []
        for label, pattern in enumerate(model.patterns):
            drawn += Sampler(data, marks, label, pattern, progress, seed).draw(
                found.where(found.pattern == label)
            )
        points, targets, start, length = joined(drawn)
        typical = points[targets.max(axis=1) == 1]
        absolute = all(pattern.fit == "absolute" for pattern in model.patterns)
        self._banks = banks_for(typical[evenly(len(typical), 64)], absolute)
        self._found = found = _telling(found, marks, _FEATURE_BYTES // (len(self._banks) * FEATURES))
        lead = int(found.read.max(initial=0))
        samples = np.nan_to_num(backfilled(data.scaled, lead))
        self._features = features(self._banks, samples, found.stop + lead, found.read)

        rows, due = features_of(self._banks, points), credits(found, marks, progress)
        rough = Ridge(rows[::2], _importance(targets[::2])).fit(targets[::2], [], np.zeros(0, np.int64))
        excess = (rough.scores(self._features, np.full(len(due), -1)) - due).max(axis=1)
        hard = np.sort(np.argsort(-excess, kind="stable")[: round(data.effort * TUNING.hard)])
        self._targets = np.vstack([targets, due[hard]])
        self._rows = Marks(
            np.append(start, found.start[hard]),
            np.append(length, found.length[hard]),
            self._targets.argmax(axis=1),
        )
        self._ridge = Ridge(np.vstack([rows, self._features[hard]]), _importance(self._targets))

    def fit(self, doubtful: Marks) -> Scores:
        """Fit, counting the `doubtful` stretches neither as occurrences nor as false alarms."""
        marks, found = self._marks, self._found
        middles = np.sort(marks.start + marks.length / 2)
        cuts = ((middles[1:] + middles[:-1]) / 2)[evenly(len(middles) + 1, TUNING.folds + 1)[1:-1] - 1]
        row_fold, fold = (np.searchsorted(cuts, own.start + own.length / 2) for own in (self._rows, found))
        folds = [np.flatnonzero(row_fold == own) for own in range(len(cuts) + 1)] if len(cuts) else []
        unused = np.flatnonzero(
            placement(self._rows, doubtful).credit(self._progress) > self._targets.max(axis=1)
        )
        self._linear = self._ridge.fit(self._targets, folds, unused)
        alone = np.bincount(marks.label)[marks.label] == 1  # a label's only example cannot be held out
        fold[placement(found, marks.where(alone)).overlap > 0] = -1
        every = self._linear.scores(self._features, fold)
        scores = every[np.arange(len(every)), found.pattern]
        if self._exclusive:
            scores[scores < every.max(axis=1)] = -np.inf
        hits, wrong = self._judged(scores)
        wrong = wrong[placement(found.where(wrong), doubtful).overlap < 0.3]
        return Scores(np.where(alone, TUNING.unproven * hits, hits), scores[wrong], found.where(wrong))

    def look_alikes(self, scores: Scores) -> LookAlikes:
        """Unmarked stretches that score as the marked ones do when those are held out, and look like them."""
        wrong, usual = scores.wrong, np.quantile(np.maximum(scores.hits, 0), 0.4)
        judged = placement(wrong, joined([self._marks, self._data.rejected])).overlap > 0.2
        alike = (scores.false >= max(usual, 0.25)) & ~judged
        found = LookAlikes(wrong.start, wrong.length, wrong.pattern, 1 / (1 + wrong.penalty)).where(alike)
        return found.where(resembling(self._data, found.marks) | self._data.is_unjudged(found.marks))

    def check(self, threshold: float) -> Check:
        """The last fit, as a model holds it."""
        weights = (TUNING.steepness * self._linear.weights[-1].astype(float)).round(6)
        intercepts = (TUNING.steepness * (self._linear.intercepts[-1].astype(float) - threshold)).round(4)
        heads = {
            name: Head(intercept=float(intercepts[label]), weights=weights[:, label].tolist())
            for label, name in enumerate(self._data.names)
        }
        return Check(progress=self._progress, banks=in_units(self._banks, self._data.units), heads=heads)

    def _judged(self, scores: Floats) -> tuple[Floats, np.ndarray]:
        """Each mark's best score among the candidates that are right for it, and the wrong peaks."""
        found, marks, complete = self._found, self._marks, self._progress == 1
        hits, harmless = np.full(len(marks.start), -np.inf), np.zeros(len(scores), bool)
        for label in range(len(self._data.names)):
            own, mine = np.flatnonzero(found.pattern == label), np.flatnonzero(marks.label == label)
            where = placement(found.where(own), marks.where(mine))
            right = harmless[own] = where.overlap >= LEAST_OVERLAP
            if not complete:
                right = (np.abs(where.offset) <= START_TOLERANCE) & (where.lateness(self._progress) <= 0.08)
                harmless[own] = (where.offset >= -START_TOLERANCE) & (where.offset <= 0.4)
            np.maximum.at(hits, mine[where.mark[right]], scores[own[right]])
        # A match waits for the best candidate around. A warning goes to the first that passes.
        best = peaks(found, scores if complete else np.where(harmless, -np.inf, scores))
        return hits, best[~harmless[best]]


def _telling(found: Candidates, marks: Marks, most: int) -> Candidates:
    """At most `most` candidates: those that fit best, and all in the stretches around the marks."""
    by_fit, by_place = (
        key.argsort(kind="stable").argsort()
        for key in (found.penalty, np.abs(placement(found, marks).offset))
    )
    return found.where(np.sort(np.minimum(by_fit, by_place).argsort(kind="stable")[:most]))


def _importance(targets: Floats) -> Floats:
    """A stretch that is partly right teaches where an occurrence lies, which matters less than whether."""
    return np.where(targets.max(axis=1) % 1 > 0, TUNING.partial_weight, 1.0)
