"""From a lesson to a model: corridors first, then the checks on what they propose."""

from typing import NamedTuple

import numpy as np

from foreshape.model import Check, Model
from foreshape.progress import Progress
from foreshape.recognition.candidates import Candidates, candidates
from foreshape.recognition.gates import gates_of
from foreshape.recognition.plan import program_of
from foreshape.trainers.examples.choices import Choices
from foreshape.trainers.examples.confirmer import Confirmer, Proposed
from foreshape.trainers.examples.judging import beside, peaks
from foreshape.trainers.examples.knobs import K
from foreshape.trainers.examples.lesson import Lesson, Marks
from foreshape.trainers.examples.proposer import Proposer, model_of, proposer

DEBUG = []


class LookAlikes(NamedTuple):
    marks: Marks
    degrees: np.ndarray


class Taught(NamedTuple):
    """A model, and the unmarked stretches that it was not taught to turn down."""

    model: Model
    look_alikes: LookAlikes


def teach(lesson: Lesson, choices: Choices, progress: Progress) -> Taught:
    proposers = []
    for label in range(len(lesson.names)):
        progress("Fitting corridors", 0.2 * label / len(lesson.names))
        proposers.append(proposer(lesson, label, choices))
    patterns = [own.pattern for own in proposers]
    marks = _joined([own.marks for own in proposers])
    exclusive = len(patterns) > 1 and not _labels_overlap(lesson.marks)
    model = model_of(lesson, patterns).model_copy(update={"exclusive": exclusive})
    places = (1.0, *reversed(choices.warnings))
    proposed = _proposed(model, lesson, places)
    doubtful = _twins(proposers, proposed[1.0], lesson)
    if not choices.check:
        return Taught(model, LookAlikes(doubtful, np.full(len(doubtful.start), 0.5)))

    checks: list[Check] = []
    for done, place in enumerate(places):
        progress("Training the check", 0.2 + 0.8 * done / len(places))
        confirmer = Confirmer(
            lesson, marks, patterns, place, proposed[place], doubtful, exclusive, choices.seed
        )
        for _ in range(K("rounds", 2) if place == 1 else 0):
            more = confirmer.look_alikes()
            if len(more.start):
                doubtful = _joined([doubtful, more])
                confirmer.ignore(doubtful)
        threshold = confirmer.border(choices.beta)
        if done > 1:  # an earlier warning is a bonus, and must cost no false alarm
            threshold = max(
                confirmer.border(choices.beta / 4), confirmer.false.max(initial=0) + K("safe", 0.15)
            )
        DEBUG.append((place, threshold, confirmer.hits, confirmer.false, len(doubtful.start)))
        if done <= 1 or np.mean(confirmer.hits >= threshold) >= 0.25:
            checks.append(confirmer.check(threshold))
    return Taught(
        model.model_copy(update={"checks": checks}), LookAlikes(doubtful, np.full(len(doubtful.start), 0.5))
    )


def _proposed(model: Model, lesson: Lesson, places: tuple[float, ...]) -> dict[float, Proposed]:
    """What the corridors propose at each of the places where a check is to stand."""
    heads = dict.fromkeys(lesson.names)
    stand_ins = [
        Check.model_construct(progress=place, banks=[], heads={name: _NO_HEAD for name in heads})
        for place in places
    ]
    model = model.model_copy(update={"checks": stand_ins})
    each = [candidates(program_of(model), p, lesson.samples.values) for p in range(len(model.patterns))]
    labels = np.repeat(np.arange(len(each)), [len(found.gate) for found in each])
    proposed = Proposed(Candidates(*map(np.concatenate, zip(*each, strict=True))), labels)
    gates = gates_of(model, model.patterns[0])
    return {gate.progress or 0: proposed.where(proposed.found.gate == g) for g, gate in enumerate(gates)}


from foreshape.model import Head

_NO_HEAD = Head(intercept=0.0, weights=[])


def _twins(proposers: list[Proposer], proposed: Proposed, lesson: Lesson) -> Marks:
    """Unmarked stretches that fit the corridors of a label with too few examples to hold any out."""
    twins = []
    for label, own in enumerate(proposers):
        found, _ = proposed.where(proposed.label == label)
        best = peaks(found.start, found.length, -found.penalty)
        stretches = Marks(
            found.start[best].astype(float), found.length[best].astype(float), np.full(len(best), label)
        )
        known = _joined([lesson.marks, lesson.rejected])
        usual = K("twin", 1.0) * own.pattern.thresholds.matched / (1 - own.pattern.thresholds.matched)
        alike = (found.penalty[best] <= usual) & (beside(*stretches[:2], known).overlap < 0.2)
        twins.append(stretches.where(alike & (len(own.marks.start) < 3)))
    return _joined(twins)


def _labels_overlap(marks: Marks) -> bool:
    """Whether any stretch was given two labels, which then are no rivals."""
    return any(
        (
            beside(*marks.where(marks.label == label)[:2], marks.where(marks.label != label)).overlap > 0.5
        ).any()
        for label in np.unique(marks.label)
    )


def _joined(parts: list[Marks]) -> Marks:
    return Marks(*map(np.concatenate, zip(*parts, strict=True)))
