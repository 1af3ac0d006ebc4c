"""Choosing a verifier's threshold: run the lifecycle over the held-out scores, and judge its alerts."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.evaluation.scores import DEADLINES, LEAST_OVERLAP, START_TOLERANCE
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.elastic.verifier import Task
from foreshape.trainers.supervised.overlap import overlaps, placement
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import Marks
from foreshape_kernels.recognition.elastic.layout import MATCH, OCCURRENCE
from foreshape_kernels.recognition.elastic.lifecycle import replay
from foreshape_kernels.recognition.layout import SLOTS, Table

_TRIED = np.arange(0.1, 0.91, 0.04)
_BLUR = 0.06  # new stretches will not score exactly as the known ones did


class Alerts(NamedTuple):
    stage: Floats
    stretches: Marks


class Threshold(NamedTuple):
    """`f1` is held out, on the recording as it is. `cost` is a warning's, per mark, where one was stated."""

    value: float
    f1: float
    cost: float


class _Judged(NamedTuple):
    raised: int
    found: int  # marks with a right alert
    timely: int  # those where it was also in time
    saved: float  # the shares of those marks that were still to come
    marks: int

    def f_score(self, beta: float) -> float:
        if not self.timely:
            return 0.0
        return (1 + beta**2) / (self.raised / self.found + beta**2 * self.marks / self.timely)

    def cost(self, false_alarm: float) -> float:
        return 1 + (false_alarm * (self.raised - self.found) - self.saved) / self.marks


def choose_threshold(task: Task, candidates: Table, usable: np.ndarray, settings: Settings) -> Threshold:
    """Somewhat below the best F-score over all copies; nearer the default, the fewer the marks.

    With a stated cost, a warning's is the cheapest, and is not lowered.
    """
    copies, marks = task.copies, task.copies.marks
    candidates = candidates[candidates["score"] >= _TRIED[0]]
    judged = [_judge(task, alerts_at(task, candidates, own), marks, usable) for own in _TRIED]
    weights = np.exp(-(((_TRIED[:, None] - _TRIED) / _BLUR) ** 2) / 2)
    if task.kind != MATCH and (stated := settings.false_warning_cost):
        costs = weights @ [own.cost(stated) for own in judged] / weights.sum(axis=1)
        best, cost = _TRIED[costs.argmin()], float(costs.min())
    else:
        scores = weights @ [own.f_score(settings.beta) for own in judged] / weights.sum(axis=1)
        best, cost = TUNING.lowering * _TRIED[scores.argmax()], 0.0
    natural = marks.where(marks.start < copies.natural)
    count = len(natural.start) * (copies.folds > 1)
    default = TUNING.threshold * settings.beta**-0.2
    value = round(float((count * best + TUNING.prior_marks * default) / (count + TUNING.prior_marks)), 3)
    alerts = alerts_at(task, candidates[candidates["stage"] < copies.natural], value)
    return Threshold(value, _judge(task, alerts, natural, usable).f_score(1.0), cost)


def alerts_at(task: Task, candidates: Table, threshold: float) -> Alerts:
    passed = candidates[candidates["score"] >= threshold]
    out = np.empty((len(passed), 3), np.int64)
    count = replay(np.zeros(SLOTS, OCCURRENCE), passed, task.lengths, task.kind == MATCH, TUNING.wait, out)
    stage, start, length = (out[:count] + np.array([1.0, 1.0, 0.0])).T  # to the rows' borders
    return Alerts(stage, Marks(start, length, np.zeros(count, np.int64)))


def _judge(task: Task, alerts: Alerts, marks: Marks, usable: np.ndarray) -> _Judged:
    """As in a backtest, but without alerts on look-alikes, and warnings of marks that were broken off."""
    where, counted = (
        placement(alerts.stretches, marks),
        usable[alerts.stretches.start.astype(int).clip(0, len(usable) - 1)],
    )
    if task.kind == MATCH:
        right, deadline = overlaps(alerts.stretches, marks) >= LEAST_OVERLAP, DEADLINES["matched"]
    else:
        right, deadline = np.abs(where.offset) <= START_TOLERANCE, max(DEADLINES["forming"], task.aim + 0.3)
        counted = counted & (
            np.abs(placement(alerts.stretches, task.copies.abandoned).offset) > START_TOLERANCE
        )
    timely = right & (alerts.stage <= (marks.start + deadline * marks.length)[where.mark])
    found, first = np.unique(where.mark[right], return_index=True)
    seen = (alerts.stage[right][first] - marks.start[found]) / marks.length[found]
    return _Judged(
        int((right | counted).sum()),
        len(found),
        len(np.unique(where.mark[timely])),
        float((1 - seen).clip(0, 1).sum()),
        len(marks.start),
    )
