"""Choosing each label's automaton, by the two kinds' F1 on held-out folds.

Folds of one recording cannot show how a model carries over to another machine or person, and there the
elastic automaton does better, the more so the more the marks differ in length. So it gets an allowance.

Either kind is trained only while it could still win. Where the allowance is small the rigid one usually does,
so a rough elastic pattern, at a fifth of the cost, first says whether a full one has a chance.
"""

from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Check, Model, Pattern
from foreshape.progress import Progress
from foreshape.trainers.supervised.elastic import training as elastic
from foreshape.trainers.supervised.overlap import placement
from foreshape.trainers.supervised.resemblance import is_repeated, shaking
from foreshape.trainers.supervised.rigid import training as rigid
from foreshape.trainers.supervised.rigid.generator import fit_generator
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.threads import side_by_side
from foreshape.trainers.supervised.training_set import FEW_MARKS, LookAlikes, Marks, TrainingSet, joined

_SHAKING = 0.5  # few marks go elastic if a corridor would average away more of their variance
_UNEVEN = 1.5  # or if one is this many times as long as the other
_ALLOWANCE = (-0.08, 0.55)  # at equal lengths, and per root of the standard deviation of their logs
_REPEATED = 0.13  # taken off the allowance for a shape that repeats, where corridors forecast better
_SMALL = 0.15  # below this allowance, a rough elastic pattern is tried first
_ROUGH_MARGIN = (
    0.25  # on its F1. On the cases of docs/explanation/accuracy.md, a full one was 0.19 better at most
)
_CORRIDORS_SHARE = 0.15  # of the time


class Choice(NamedTuple):
    """One label's F1 by automaton, for those that were tried, and its derived channels' importance."""

    f1: dict[str, float]
    importance: Floats | None


class Selected(NamedTuple):
    model: Model
    look_alikes: LookAlikes
    choices: list[Choice]


def select(
    data: TrainingSet, settings: Settings, progress: Progress, wanted: Sequence[int] | None = None
) -> Selected:
    """For all labels, or the `wanted` ones. An automaton is trained only where it could still win."""
    labels, generators, choices = range(len(data.names)), [], [Choice({}, None) for _ in data.names]
    fitted = side_by_side(lambda label: fit_generator(data, label, settings), labels)
    for label in labels:
        progress("Fitting corridors", _CORRIDORS_SHARE * label / len(labels))
        generators.append(next(fitted))
    done, steps, exclusive = count(), len(labels) + 1 + len(settings.warnings), _are_rivals(data.marks)

    def report(what: str) -> None:
        progress(what, _CORRIDORS_SHARE + (1 - _CORRIDORS_SHARE) * next(done) / steps)

    @cache
    def all_rigid() -> rigid.Trained:
        trained = rigid.train(data, generators, exclusive, settings, report)
        for choice, f1 in zip(choices, trained.f1, strict=False):
            choice.f1["rigid"] = f1
        return trained

    @cache
    def one_elastic(label: int) -> elastic.Trained:
        report("Growing forests")
        trained = elastic.train(data, label, generators[label].pattern, settings)
        choices[label] = Choice(choices[label].f1 | {"elastic": trained.f1}, trained.importance)
        return trained

    def is_elastic(label: int) -> bool:
        lengths = data.marks.length[data.marks.label == label]
        if settings.automaton != "auto":
            return settings.automaton == "elastic"
        if settings.describes_corridors or not data.context:
            return False
        if len(lengths) < FEW_MARKS:
            return shaking(data, label) > _SHAKING or bool(lengths.max() > _UNEVEN * lengths.min())
        allowance = _ALLOWANCE[0] + _ALLOWANCE[1] * float(np.sqrt(np.log(lengths).std()))
        allowance -= _REPEATED * is_repeated(data, label)

        def wins_with(f1: float) -> bool:
            return f1 + allowance >= 1 or f1 + allowance > all_rigid().f1[label]

        def rough_f1() -> float:
            return elastic.train(data, label, generators[label].pattern, settings, rough=True).f1

        if not wins_with(1) or (allowance < _SMALL and not wins_with(rough_f1() + _ROUGH_MARGIN)):
            return False
        return wins_with(one_elastic(label).f1)

    patterns: list[Pattern] = []
    alike, checks = [], list[Check]()
    for label in labels if wanted is None else wanted:
        if is_elastic(label):
            patterns.append(one_elastic(label).pattern)
            alike.append(one_elastic(label).look_alikes)
        else:
            patterns.append(generators[label].pattern)
            alike.append(all_rigid().look_alikes.where(all_rigid().look_alikes.label == label))
            checks = all_rigid().checks
    model = data.model(patterns, exclusive)
    return Selected(model.model_copy(update={"checks": checks}), joined(alike), choices)


def _are_rivals(marks: Marks) -> bool:
    """Several labels are rivals unless some stretch was given two of them."""
    pairs = [
        (marks.where(marks.label == own), marks.where(marks.label != own)) for own in np.unique(marks.label)
    ]
    return len(pairs) > 1 and not any((placement(*pair).overlap > 0.5).any() for pair in pairs)
