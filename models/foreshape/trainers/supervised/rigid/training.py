"""Training the checks on what the corridors propose."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foreshape.model import Bank, Check, Head, Model
from foreshape.model.check import FEATURES, FILTERS
from foreshape.recognition.rigid.candidates import Candidates, candidates
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.trainers.supervised.overlap import peaks, placement
from foreshape.trainers.supervised.resemblance import resembling
from foreshape.trainers.supervised.rigid.generator import Generator
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.rigid.verifier import Verifier
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.threads import side_by_side
from foreshape.trainers.supervised.training_set import FEW_MARKS, LookAlikes, TrainingSet, joined


class Trained(NamedTuple):
    """The checks, and the unmarked stretches that they were not taught to turn down.

    `f1` has, for each label, the mean of the held-out F1 of matches and of warnings; nothing without checks.
    """

    checks: list[Check]
    look_alikes: LookAlikes
    f1: list[float]


def train(
    data: TrainingSet,
    generators: list[Generator],
    exclusive: bool,
    settings: Settings,
    report: Callable[[str], None],
) -> Trained:
    marks = joined([own.marks for own in generators])
    model = data.model([own.pattern for own in generators], exclusive)
    places = (1.0, *reversed(settings.warnings)) if settings.check else ()
    found = _proposed(model, data, places)
    alike = _twins(model, found.where(found.progress == 1), data, settings.check)

    def verifier_at(place: float) -> Verifier:
        return Verifier(data, marks, model, place, found.where(found.progress == place), settings.seed)

    checks, f1, offers, verifiers = [], [], [], side_by_side(verifier_at, places)
    for done, place in enumerate(places):
        report("Training the check")
        verifier = next(verifiers)
        scores = verifier.fit(joined([alike.marks, data.doubtful]))
        for _ in range(TUNING.searches if place == 1 and data.context else 0):
            if not len((more := verifier.look_alikes(scores)).start):
                break
            alike = joined([alike, more])
            scores = verifier.fit(joined([alike.marks, data.doubtful]))
        if done and settings.false_warning_cost:
            cost, threshold = scores.cheapest(place, settings.false_warning_cost)
            offers.append((cost, verifier.check(threshold), scores.f1(threshold, marks)))
            continue
        if done <= 1:
            checks.append(verifier.check(threshold := scores.threshold(settings.beta)))
            f1.append(scores.f1(threshold, marks))
            continue
        # An earlier warning is a bonus, and must cost no false alarm.
        threshold = max(scores.threshold(settings.beta / 4), scores.false.max(initial=0) + TUNING.safety)
        if np.mean(scores.hits >= threshold) >= 0.25:
            checks.append(verifier.check(threshold))
    if offers:
        _, check, own = min(offers, key=lambda offer: offer[0])
        checks, f1 = [*checks, check], [*f1, own]
    return Trained(checks, alike, np.mean(f1, axis=0).tolist() if f1 else [])


def _proposed(model: Model, data: TrainingSet, places: tuple[float, ...]) -> Candidates:
    """What the corridors propose to checks that stand at these places."""
    banks = [Bank(channel=0, view="shape", dilation=1, biases=[0.0] * FILTERS)]
    heads = {name: Head(intercept=0.0, weights=[0.0] * FEATURES) for name in data.names}
    blank = [Check(progress=place, banks=banks, heads=heads) for place in places]
    compiled = compile_model(model.model_copy(update={"checks": blank}))
    found = side_by_side(lambda p: candidates(compiled, p, data.samples.values), range(len(model.patterns)))
    return joined(list(found))


def _twins(model: Model, found: Candidates, data: TrainingSet, checked: bool) -> LookAlikes:
    """Look-alikes by the corridors alone, where there is no check or too few examples to hold any out."""
    borders = np.array([1 / pattern.thresholds.matched - 1 for pattern in model.patterns])
    plain = found.penalty * borders[found.pattern]
    best = peaks(found, -plain)
    found, plain = found.where(best), plain[best]
    unjudged = placement(found, joined([data.marks, data.rejected])).overlap < 0.2
    few = (np.bincount(data.marks.label) < FEW_MARKS) | (not checked)
    found = found.where((plain <= TUNING.twin) & unjudged & few[found.pattern] & data.context)
    alike = LookAlikes(found.start, found.length, found.pattern, 1 / (1 + found.penalty))
    return alike.where(resembling(data, alike.marks))
