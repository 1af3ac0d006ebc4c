"""One label's pattern: its fit, corridors, window and thresholds."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Pattern, Thresholds, Window
from foreshape.model.pattern import Fit
from foreshape.recognition.rigid.candidates import Candidates, candidates
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.trainers.supervised.overlap import best_threshold, peaks, placement
from foreshape.trainers.supervised.rigid.framing import Frame, frame_for, tempos_and_corridors
from foreshape.trainers.supervised.rigid.sets import corridors_of
from foreshape.trainers.supervised.rigid.templates import Templates, lined_up, templates_of
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import Marks, TrainingSet

_OPEN = 1e-6  # a threshold that lets everything through
_CLEARER = 3  # how many times less confusion a narrower fit must have


class Generator(NamedTuple):
    """A pattern, and its marks as it lined them up."""

    pattern: Pattern
    marks: Marks


class _Trial(NamedTuple):
    """A pattern that lets everything through, and what it then proposes, with plain penalties."""

    pattern: Pattern
    shapes: Templates
    found: Candidates

    def at(self, complete: bool) -> Candidates:
        return self.found.where((self.found.progress == 1) == complete)


def fit_generator(data: TrainingSet, label: int, settings: Settings) -> Generator:
    """With a check to follow, corridors need to miss little. Alone, they need to be right."""
    marks = data.marks.where(data.marks.label == label)
    frame = frame_for(data, marks, settings)
    marks = lined_up(data, marks, frame)
    trial = _chosen_trial(data, marks, frame, settings)

    def threshold(complete: bool, stages: int) -> float:
        held_out, found = trial.shapes.held_out(stages), trial.at(complete)
        if settings.check:
            penalty = _loose(held_out, found, _ceiling(trial.shapes, stages, complete))
        else:
            penalty = _strict(held_out, found, marks, settings.beta)
        return settings.threshold or round(1 / (1 + penalty), 6)

    warned = frame.margin + max(1, round(max(settings.warnings, default=1) * frame.inner))
    thresholds = Thresholds(matched=threshold(True, frame.stages), forming=threshold(False, warned))
    # A flat stream is no occurrence, unless the examples are themselves all but flat.
    flat = trial.shapes.flat(frame.stages).sum(axis=1)[trial.shapes.group]
    shaped = np.mean(trial.shapes.held_out(frame.stages) < 0.7 * flat) > 0.5
    contrast = TUNING.contrast if shaped and not settings.rotate else 0.0
    chosen = {
        "thresholds": thresholds,
        "contrast": contrast,
        "strict_gain": trial.pattern.fit == "level-gain",
    }
    return Generator(trial.pattern.model_copy(update=chosen), marks)


def _chosen_trial(data: TrainingSet, marks: Marks, frame: Frame, settings: Settings) -> _Trial:
    """A narrower fit fails when the level or gain drifts. It has to all but end a real confusion."""
    count, trials, confusions = len(marks.start), [], []
    least = 0.1 * count + 0.5  # added to each confusion
    for fit in settings.fits if count > 4 and data.context else settings.fits[:1]:
        trials.append(_trial(data, marks, frame, fit, settings))
        confusions.append(_confusion(trials[-1], data.marks) + least)
        if confusions[0] <= _CLEARER * least:  # no other fit could be so much clearer
            break
    enough = _CLEARER * min(confusions) if min(confusions) <= 0.4 * count else np.inf
    return next(trial for trial, confusion in zip(trials, confusions, strict=True) if confusion <= enough)


def _trial(data: TrainingSet, marks: Marks, frame: Frame, fit: Fit, settings: Settings) -> _Trial:
    tempos, count = tempos_and_corridors(data, marks, frame, settings)
    shapes = templates_of(data, marks, frame, fit, count, settings)
    pattern = Pattern(
        name=data.names[marks.label[0]],
        corridors=corridors_of(shapes, data.units, settings.rotate),
        step=frame.step,
        tempos=tempos,
        fit=fit,
        gain=shapes.gains,
        margins=(frame.margin, frame.margin),
        window=_window(settings),
        thresholds=Thresholds(forming=_OPEN, matched=_OPEN),
        wait=TUNING.wait,
    )
    found = candidates(compile_model(data.model([pattern])), 0, data.samples.values[: TUNING.trial_samples])
    return _Trial(pattern, shapes, found._replace(penalty=found.penalty * (1 / _OPEN - 1)))


def _window(settings: Settings) -> Window:
    if not settings.warnings:
        return Window(kind="complete")
    first, last = settings.warnings[0], settings.warnings[-1]
    if settings.check:  # the checks say where it warns; the window only has to admit them
        tolerance = max(0.25, round(last - first, 3))
        return Window(centre=round((first + last) / 2, 3), tolerance=tolerance, right_exponent=4.0)
    return Window(centre=last, tolerance=0.08, right_tolerance=0.15)


def _confusion(trial: _Trial, marks: Marks) -> float:
    """How many unmarked stretches fit about as well as a held-out example does, on average."""
    found = trial.at(complete=True)
    best = found.where(peaks(found, -found.penalty))
    wrong = best.penalty[placement(best, marks).overlap < 0.4]
    return float(np.searchsorted(wrong, 1.3 * trial.shapes.held_out(trial.shapes.centres.shape[1])).mean())


def _ceiling(shapes: Templates, stages: int, complete: bool) -> float:
    """The penalty of half an occurrence: on half the channels, or given up halfway.

    A linear check adds its parts up and cannot demand each of them, so the corridors have to.
    """
    flat, halves = shapes.flat(stages), [np.inf]
    if flat.shape[1] > 1:
        halves += list(np.sort(flat)[:, : (flat.shape[1] + 1) // 2].sum(axis=1))
    if complete:  # where the second half does little anyway, its absence says nothing
        halves += list(np.maximum(shapes.abandoned(), TUNING.least_half * flat.sum(axis=1)))
    return 0.8 * min(halves)


def _loose(held_out: Floats, found: Candidates, ceiling: float) -> float:
    """A penalty that lets through all that is likely to be an occurrence, and a share of the rest."""
    affordable = np.quantile(found.penalty, TUNING.verified_share) if len(found.penalty) else 0
    return float(np.clip(max(TUNING.room * np.quantile(held_out, 0.97), min(affordable, ceiling)), 0.5, 1e4))


def _strict(held_out: Floats, found: Candidates, marks: Marks, beta: float) -> float:
    """The penalty that best tells held-out examples from the rest of the recording."""
    best = found.where(peaks(found, -found.penalty))
    wrong = best.penalty[np.abs(placement(best, marks).offset) > 0.4]
    hits = held_out + 0.1 + 1 / len(held_out)
    false = np.append(wrong + 0.1, 5 * hits.max())
    return float(
        np.clip(np.exp(-best_threshold(-np.log(hits), -np.log(false), (0.15, 0.15), beta)) - 0.1, 0.05, 1e4)
    )
