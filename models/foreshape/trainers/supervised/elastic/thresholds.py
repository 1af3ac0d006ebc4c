"""Choosing a verifier's threshold: run the lifecycle over the held-out scores, and judge its alerts."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.evaluation.scores import DEADLINES
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.elastic.verifier import Task
from foreshape.trainers.supervised.overlap import overlaps, placement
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
    """`f1` is held out, on the recording as it is."""

    value: float
    f1: float


def choose_threshold(task: Task, candidates: Table, usable: np.ndarray, beta: float) -> Threshold:
    """Somewhat below the best F-score over all copies; nearer the default, the fewer the marks."""
    copies, marks = task.copies, task.copies.marks
    candidates = candidates[candidates["score"] >= _TRIED[0]]
    scores = [_f_score(task, alerts_at(task, candidates, own), marks, usable, beta) for own in _TRIED]
    weights = np.exp(-(((_TRIED[:, None] - _TRIED) / _BLUR) ** 2) / 2)
    best = TUNING.lowering * _TRIED[(weights @ scores / weights.sum(axis=1)).argmax()]
    natural = marks.where(marks.start < copies.natural)
    count = len(natural.start) * (copies.folds > 1)
    default = TUNING.threshold * beta**-0.2
    value = round(float((count * best + TUNING.prior_marks * default) / (count + TUNING.prior_marks)), 3)
    alerts = alerts_at(task, candidates[candidates["stage"] < copies.natural], value)
    return Threshold(value, _f_score(task, alerts, natural, usable, 1.0))


def alerts_at(task: Task, candidates: Table, threshold: float) -> Alerts:
    passed = candidates[candidates["score"] >= threshold]
    out = np.empty((len(passed), 3), np.int64)
    count = replay(np.zeros(SLOTS, OCCURRENCE), passed, task.lengths, task.kind == MATCH, TUNING.wait, out)
    stage, start, length = (out[:count] + np.array([1.0, 1.0, 0.0])).T  # to the rows' borders
    return Alerts(stage, Marks(start, length, np.zeros(count, np.int64)))


def _f_score(task: Task, alerts: Alerts, marks: Marks, usable: np.ndarray, beta: float) -> float:
    """As in a backtest, but without alerts on look-alikes, and warnings of marks that were broken off."""
    where, counted = (
        placement(alerts.stretches, marks),
        usable[alerts.stretches.start.astype(int).clip(0, len(usable) - 1)],
    )
    if task.kind == MATCH:
        right, deadline = overlaps(alerts.stretches, marks) >= 0.5, DEADLINES["matched"]
    else:
        right, deadline = np.abs(where.offset) <= 0.25, max(DEADLINES["forming"], task.aim + 0.3)
        counted = counted & (np.abs(placement(alerts.stretches, task.copies.abandoned).offset) > 0.25)
    timely = right & (alerts.stage <= (marks.start + deadline * marks.length)[where.mark])
    hits, found = len(np.unique(where.mark[right])), len(np.unique(where.mark[timely]))
    if not found:
        return 0.0
    return float((1 + beta**2) / ((right | counted).sum() / hits + beta**2 * len(marks.start) / found))
