"""Thresholds from random walks, and the rate of alerts that they leave.

With level and gain free, walks of any volatility are alike. A walk is made stage by stage and run
with a step of 1, so that the work does not grow with the length.
"""

from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape.evaluation.reliability import ended
from foreshape.model import Model, Pattern, Thresholds
from foreshape.recognition import Recognizer
from foreshape.recognition.rigid.candidates import candidates
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.trainers.segmentation.settings import ALERT_RATE
from foreshape.trainers.segmentation.tuning import TUNING

MOST_STEPS = 8  # the mean of more ticks than this wanders no differently


class Rates(NamedTuple):
    """Counts on a random walk, per desired length, and the share of its warnings that went on to match."""

    occurrences: float
    forming: float
    matched: float
    base_rate: float


def random_walk(random: np.random.Generator, stages: int, step: int) -> Floats:
    """The stages of a walk that lasts many lengths of `stages` each, as one channel."""
    shape = (TUNING.walk_lengths * stages, 1, min(step, MOST_STEPS))
    return np.asarray(random.normal(size=shape).cumsum().reshape(shape).mean(axis=2))


def thresholds_for(pattern: Pattern, walk: Floats, alert_rate: float, patterns: int) -> Thresholds:
    """The loosest thresholds within this pattern's share of the rate: half warnings, half matches."""
    # A walk hardly ever looks like a diamond. Its share alone would let anything with a few swings pass
    # for one, so a match must also lie within the tolerance, which widens only as the rate is raised.
    most = max(1.0, alert_rate / ALERT_RATE) ** (1 / 3)
    loosest = Thresholds(forming=1 / (1 + most), matched=1 / (1 + most))
    trial = Model(format=1, patterns=[pattern.model_copy(update={"step": 1, "thresholds": loosest})])
    found = candidates(compile_model(trial), 0, walk)
    least = np.ones((2, TUNING.walk_lengths))  # each gate's best penalty in each length of the walk
    warning = (found.progress < 1).astype(int)
    np.minimum.at(least, (warning, found.start * TUNING.walk_lengths // len(walk)), found.penalty)
    penalties = most * np.quantile(least, min(1.0, alert_rate / patterns / 2), axis=1)
    matched, forming = np.minimum(1 / (1 + penalties), 0.9999).round(4).tolist()
    return Thresholds(forming=forming, matched=matched)


def staged_alerts(stages: Floats, patterns: list[Pattern]) -> list[Alert]:
    """What the patterns raise together. Positions count stages."""
    staged = [pattern.model_copy(update={"step": 1}) for pattern in patterns]
    return Recognizer(Model.of(patterns=staged, exclusive=True)).feed(stages)


def rates_of(alerts: list[Alert]) -> Rates:
    """Of the alerts on a `random_walk`."""
    statuses = [alert.status for alert in alerts]
    counts = len({alert.id for alert in alerts}), statuses.count("forming"), statuses.count("matched")
    warnings = ended(alerts)
    base_rate = sum(bool(own.match) for own in warnings) / max(len(warnings), 1)
    occurrences, forming, matched = (count / TUNING.walk_lengths for count in counts)
    return Rates(occurrences, forming, matched, round(base_rate, 3))
