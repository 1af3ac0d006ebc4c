"""One label's pattern: its fit, corridors, window and thresholds."""

from typing import NamedTuple

import numpy as np

from foreshape.model import Pattern, Thresholds, Window
from foreshape.model.corridor import Floats
from foreshape.model.pattern import Fit
from foreshape.recognition.candidates import Candidates, candidates
from foreshape.recognition.plan import program_of
from foreshape.trainers.examples.choices import Choices
from foreshape.trainers.examples.framing import Frame, frame_for, tempos_and_corridors
from foreshape.trainers.examples.judging import beside, border, peaks
from foreshape.trainers.examples.lesson import Lesson, Marks
from foreshape.trainers.examples.outlines import Outline, lined_up, outline
from foreshape.trainers.examples.sets import corridors_of

_OPEN = 1e-6  # a threshold that lets everything through
_TRIAL_SAMPLES = 2_000_000
_CHECKED_SHARE = 0.3  # of all stretches, that a check can afford to look at
_CONTRAST = 0.12
_LEAST_HALF = 0.4
_WAIT = 0.2


class Proposer(NamedTuple):
    """A pattern, and its marks as it lined them up."""

    pattern: Pattern
    marks: Marks


class _Trial(NamedTuple):
    """A pattern that lets everything through, and what it then proposes, with plain penalties."""

    pattern: Pattern
    shapes: Outline
    found: Candidates

    def at(self, complete: bool) -> Candidates:
        return self.found.where((self.found.progress == 1) == complete)


def proposer(lesson: Lesson, label: int, choices: Choices) -> Proposer:
    """With a check to follow, corridors need to miss little. Alone, they need to be right."""
    marks = lesson.marks.where(lesson.marks.label == label)
    frame = frame_for(lesson, marks, choices)
    marks, count = lined_up(lesson, marks, frame), len(marks.start)
    fits = choices.fits if count > 4 and lesson.context else choices.fits[:1]
    trials = [_trial(lesson, marks, frame, fit, choices) for fit in fits]
    # A narrower fit fails when the level or gain drifts. It has to all but end a real confusion.
    confusions = [_confusion(trial, lesson.marks) + 0.1 * count + 0.5 for trial in trials]
    enough = 3 * min(confusions) if min(confusions) <= 0.4 * count else np.inf
    trial = next(trial for trial, confusion in zip(trials, confusions, strict=True) if confusion <= enough)

    def threshold(complete: bool, stages: int) -> float:
        held_out, found = trial.shapes.held_out(stages), trial.at(complete)
        if choices.check:
            penalty = _loose(held_out, found, _ceiling(trial.shapes, stages, complete))
        else:
            penalty = _strict(held_out, found, marks, choices.beta)
        return choices.threshold or round(1 / (1 + penalty), 6)

    warned = frame.margin + max(1, round(max(choices.warnings, default=1) * frame.inner))
    thresholds = Thresholds(matched=threshold(True, frame.stages), forming=threshold(False, warned))
    # A flat stream is no occurrence, unless the examples are themselves all but flat.
    flat = trial.shapes.flat(frame.stages).sum(axis=1)[trial.shapes.group]
    shaped = np.mean(trial.shapes.held_out(frame.stages) < 0.7 * flat) > 0.5
    contrast = _CONTRAST if shaped and not choices.rotate else 0.0
    return Proposer(trial.pattern.model_copy(update={"thresholds": thresholds, "contrast": contrast}), marks)


def _trial(lesson: Lesson, marks: Marks, frame: Frame, fit: Fit, choices: Choices) -> _Trial:
    tempos, count = tempos_and_corridors(lesson, marks, frame, choices)
    shapes = outline(lesson, marks, frame, fit, count, choices)
    pattern = Pattern(
        name=lesson.names[marks.label[0]],
        corridors=corridors_of(shapes, lesson.units, choices.rotate),
        step=frame.step,
        tempos=tempos,
        fit=fit,
        gain=shapes.gains,
        margins=(frame.margin, frame.margin),
        window=_window(choices),
        thresholds=Thresholds(forming=_OPEN, matched=_OPEN),
        wait=_WAIT,
    )
    found = candidates(program_of(lesson.model([pattern])), 0, lesson.samples.values[:_TRIAL_SAMPLES])
    return _Trial(pattern, shapes, found._replace(penalty=found.penalty * (1 / _OPEN - 1)))


def _window(choices: Choices) -> Window:
    if not choices.warnings:
        return Window(kind="complete")
    first, last = choices.warnings[0], choices.warnings[-1]
    if choices.check:  # the checks say where it warns; the window only has to admit them
        return Window(centre=round((first + last) / 2, 3), tolerance=0.25, right_exponent=4.0)
    return Window(centre=last, tolerance=0.08, right_tolerance=0.15)


def _confusion(trial: _Trial, marks: Marks) -> float:
    """How many unmarked stretches fit about as well as a held-out example does, on average."""
    found = trial.at(complete=True)
    best = found.where(peaks(found, -found.penalty))
    wrong = best.penalty[beside(best, marks).overlap < 0.4]
    return float(np.searchsorted(wrong, 1.3 * trial.shapes.held_out(trial.shapes.centres.shape[1])).mean())


def _ceiling(shapes: Outline, stages: int, complete: bool) -> float:
    """The penalty of half an occurrence: on half the channels, or given up halfway.

    A linear check adds its parts up and cannot demand each of them, so the corridors have to.
    """
    flat, halves = shapes.flat(stages), [np.inf]
    if flat.shape[1] > 1:
        halves += list(np.sort(flat)[:, : (flat.shape[1] + 1) // 2].sum(axis=1))
    if complete:  # where the second half does little anyway, its absence says nothing
        halves += list(np.maximum(shapes.abandoned(), _LEAST_HALF * flat.sum(axis=1)))
    return 0.8 * min(halves)


def _loose(held_out: Floats, found: Candidates, ceiling: float) -> float:
    """A penalty that lets through all that is likely to be an occurrence, and a share of the rest."""
    affordable = np.quantile(found.penalty, _CHECKED_SHARE) if len(found.penalty) else 0
    return float(np.clip(max(1.5 * np.quantile(held_out, 0.97), min(affordable, ceiling)), 0.5, 1e4))


def _strict(held_out: Floats, found: Candidates, marks: Marks, beta: float) -> float:
    """The penalty that best tells held-out examples from the rest of the recording."""
    best = found.where(peaks(found, -found.penalty))
    wrong = best.penalty[np.abs(beside(best, marks).offset) > 0.4]
    hits = held_out + 0.1 + 1 / len(held_out)
    false = np.append(wrong + 0.1, 5 * hits.max())
    return float(np.clip(np.exp(-border(-np.log(hits), -np.log(false), (0.15, 0.15), beta)) - 0.1, 0.05, 1e4))
