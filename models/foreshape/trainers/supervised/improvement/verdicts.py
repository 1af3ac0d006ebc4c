"""The training set of a model's next version, and where the verdicts lie in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from foreshape.arrays import Mask
from foreshape.evaluation.scores import LEAST_OVERLAP
from foreshape.feedback import Judged
from foreshape.model import Model
from foreshape.recognition.resample import timing_of
from foreshape.trainers.supervised.excerpts import Excerpts
from foreshape.trainers.supervised.improvement.blending import shifted
from foreshape.trainers.supervised.improvement.comparison import raised, shared
from foreshape.trainers.supervised.improvement.tuning import TUNING
from foreshape.trainers.supervised.overlap import overlaps
from foreshape.trainers.supervised.sample import Sample
from foreshape.trainers.supervised.training_set import (
    Integers,
    Marks,
    TrainingSet,
    joined,
    marks_on,
    training_set_from,
)

FOLDS = 2
_NEAR = 0.3  # of their joint span, which makes a match right where the borders are only a model's
_PLACED = 3  # with fewer marks that a person placed, a model's own borders have to serve
_ROOM = 0.15  # in lengths: how far beyond those borders the occurrence may reach


@dataclass(frozen=True, eq=False)
class Verdicts:
    """One row for each of `judged`. `names` are the labels of `data`, then the model's other patterns."""

    data: TrainingSet
    names: tuple[str, ...]
    judged: list[Judged]
    stretches: Marks
    right: Mask
    vague: Mask  # right, with the borders that a model gave it

    @classmethod
    def of(cls, model: Model, whole: Sample, excerpts: Excerpts) -> Self:
        """`whole` ends with the excerpts."""
        data = training_set_from(*whole, timing_of(model), model.max_gap, model.filters)
        names = tuple(dict.fromkeys([*data.names, *(own.name for own in model.patterns)]))
        first = len(whole.recording) - sum(len(own.recording) for own in excerpts.samples)
        spans = [(first + start, first + end, name) for start, end, name in excerpts.spans]
        stretches = marks_on(data.samples, spans, names)
        stretches = stretches._replace(length=stretches.length.clip(1))
        right = np.array([own.right for own in excerpts.used])
        vague = right & [own.matched and not own.corrected for own in excerpts.used]

        # Wherever the model comes near an alert that nobody judged, there may be an occurrence.
        eager = shifted(model, dict.fromkeys(names, TUNING.suspicion), warnings=True)
        suspects = raised(eager, data, data.names, "forming", "matched")
        unknown = (shared(suspects, stretches) < _NEAR) & (overlaps(suspects, data.marks) < _NEAR)
        loose = stretches.where(vague)
        placed = np.bincount(data.marks.label) - np.bincount(loose.label, minlength=len(data.names))
        loose = loose.where(placed[loose.label] >= _PLACED)
        around = Marks(loose.start - _ROOM * loose.length, (1 + 2 * _ROOM) * loose.length, loose.label)
        data = replace(data, doubtful=joined([suspects.where(unknown), around]), vague=loose)
        return cls(data, names, excerpts.used, stretches, right, vague)

    def about(self, name: str) -> Mask:
        return np.asarray(self.stretches.label == self.names.index(name))

    def matched(self, model: Model) -> Mask:
        """Which of them the model matches."""
        overlap = shared(self.stretches, raised(model, self.data, self.names, "matched"))
        return overlap >= np.where(self.vague, _NEAR, LEAST_OVERLAP)

    def folds(self, free: Mask) -> Integers:
        """The `free` ones of each kind go to the folds in turn. Others get -1, as a label's one mark does."""
        (start, _, label), counts = self.stretches, np.bincount(self.data.marks.label, None, len(self.names))
        rows = np.lexsort((start, self.vague, self.right, label))
        rows = rows[(free & ~(self.right & (counts[label] == 1)))[rows]]
        fold = np.full(len(start), -1)
        fold[rows] = np.arange(len(rows)) % FOLDS
        return fold

    def without(self, held: Mask) -> TrainingSet:
        """The training set in which nothing is known of those stretches."""
        data, hidden = self.data, self.stretches.where(held & (self.stretches.label < len(self.data.names)))

        def rest(marks: Marks) -> Marks:
            gone = set(zip(*hidden, strict=True))
            return marks.where(np.array([own not in gone for own in zip(*marks, strict=True)], bool))

        marks, vague = rest(data.marks), rest(data.vague)
        placed = np.bincount(marks.label) > np.bincount(vague.label, minlength=len(data.names))
        return replace(
            data,
            marks=marks,
            rejected=rest(data.rejected),
            doubtful=joined([data.doubtful, hidden]),
            vague=vague.where(placed[vague.label]),
        )
