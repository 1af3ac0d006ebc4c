"""From a training set to a model: corridors first, then the checks on what they propose."""

from typing import NamedTuple

import numpy as np

from foreshape.model import Bank, Check, Head, Model
from foreshape.model.check import FEATURES, FILTERS
from foreshape.progress import Progress
from foreshape.recognition.candidates import Candidates, candidates
from foreshape.recognition.plan import program_of
from foreshape.trainers.supervised.overlap import peaks, placement
from foreshape.trainers.supervised.rigid.generator import fit_generator
from foreshape.trainers.supervised.rigid.verifier import Verifier
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import LookAlikes, Marks, TrainingSet, joined

_TWIN = 0.6  # the penalty, in usual spreads, below which a stretch is as good as an example
_SEARCHES = 3  # leaving some look-alikes out lets more of them show
_SAFETY = 0.15  # how far an extra warning's threshold stays above every false score


class Trained(NamedTuple):
    """A model, and the unmarked stretches that it was not taught to turn down."""

    model: Model
    look_alikes: LookAlikes


def train(data: TrainingSet, settings: Settings, progress: Progress) -> Trained:
    generators = []
    for label in range(len(data.names)):
        progress("Fitting corridors", 0.2 * label / len(data.names))
        generators.append(fit_generator(data, label, settings))
    marks = joined([own.marks for own in generators])
    model = data.model([own.pattern for own in generators], exclusive=_are_rivals(data.marks))
    places = (1.0, *reversed(settings.warnings)) if settings.check else ()
    found = _proposed(model, data, places)
    alike = _twins(model, found.where(found.progress == 1), data, settings.check)

    checks = []
    for done, place in enumerate(places):
        progress("Training the check", 0.2 + 0.8 * done / len(places))
        verifier = Verifier(data, marks, model, place, found.where(found.progress == place), settings.seed)
        scores = verifier.fit(alike.marks)
        for _ in range(_SEARCHES if place == 1 and data.context else 0):
            if not len((more := verifier.look_alikes(scores)).start):
                break
            alike = joined([alike, more])
            scores = verifier.fit(alike.marks)
        if done <= 1:
            checks.append(verifier.check(scores.threshold(settings.beta)))
            continue
        # An earlier warning is a bonus, and must cost no false alarm.
        threshold = max(scores.threshold(settings.beta / 4), scores.false.max(initial=0) + _SAFETY)
        if np.mean(scores.hits >= threshold) >= 0.25:
            checks.append(verifier.check(threshold))
    return Trained(model.model_copy(update={"checks": checks}), alike)


def _proposed(model: Model, data: TrainingSet, places: tuple[float, ...]) -> Candidates:
    """What the corridors propose to checks that stand at these places."""
    banks = [Bank(channel=0, view="shape", dilation=1, biases=[0.0] * FILTERS)]
    heads = {name: Head(intercept=0.0, weights=[0.0] * FEATURES) for name in data.names}
    blank = [Check(progress=place, banks=banks, heads=heads) for place in places]
    program = program_of(model.model_copy(update={"checks": blank}))
    return joined([candidates(program, p, data.samples.values) for p in range(len(model.patterns))])


def _twins(model: Model, found: Candidates, data: TrainingSet, checked: bool) -> LookAlikes:
    """Look-alikes by the corridors alone, where there is no check or too few examples to hold any out."""
    borders = np.array([1 / pattern.thresholds.matched - 1 for pattern in model.patterns])
    plain = found.penalty * borders[found.pattern]
    best = peaks(found, -plain)
    found, plain = found.where(best), plain[best]
    unjudged = placement(found, joined([data.marks, data.rejected])).overlap < 0.2
    few = (np.bincount(data.marks.label) < 3) | (not checked)
    found = found.where((plain <= _TWIN) & unjudged & few[found.pattern] & data.context)
    return LookAlikes(found.start, found.length, found.pattern, 1 / (1 + found.penalty))


def _are_rivals(marks: Marks) -> bool:
    """Several labels are rivals unless some stretch was given two of them."""
    pairs = [
        (marks.where(marks.label == own), marks.where(marks.label != own)) for own in np.unique(marks.label)
    ]
    return len(pairs) > 1 and not any((placement(*pair).overlap > 0.5).any() for pair in pairs)
