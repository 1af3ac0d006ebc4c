"""One label's pattern: its stages, tempos, fit, corridors and thresholds."""

from typing import NamedTuple

import numpy as np

from foreshape.errors import InputError
from foreshape.model import Model, Pattern, Thresholds, Window
from foreshape.model.corridor import Floats
from foreshape.recognition.candidates import Candidates, candidates
from foreshape.recognition.plan import program_of
from foreshape.trainers.examples.choices import Choices
from foreshape.trainers.examples.judging import beside, border, peaks
from foreshape.trainers.examples.knobs import K
from foreshape.trainers.examples.lesson import Lesson, Marks
from foreshape.trainers.examples.outlines import Frame, Outline, lined_up, outline
from foreshape.trainers.examples.sets import corridors_of

STAGES = K("stages", 32)
MARGINS = K("margins", (0.2, 0.1))
STATE_BYTES = 240_000
_TEMPO_STEP = 0.08
_OPEN = Thresholds(forming=1e-6, matched=1e-6)
_TRIAL_SAMPLES = 2_000_000


class Proposer(NamedTuple):
    """A pattern, with the marks as it lined them up and their penalties (1 at the border) if held out."""

    pattern: Pattern
    marks: Marks
    penalties: Floats


def model_of(lesson: Lesson, patterns: list[Pattern]) -> Model:
    channels = list(lesson.channels)
    return Model(format=1, channels=channels, period=lesson.period, max_gap=lesson.max_gap, patterns=patterns)


def proposer(lesson: Lesson, label: int, choices: Choices) -> Proposer:
    """With a check to follow, corridors need to miss little. Alone, they need to be right."""
    marks = lesson.marks.where(lesson.marks.label == label)
    usual = float(np.median(marks.length))
    step = choices.step or max(1, round(usual / STAGES))
    inner = round(usual / step)
    if not 2 <= inner <= 4096:
        raise InputError(
            f"a step of {step} leaves {inner} stage(s) of {usual:.0f} samples; it takes 2 to 4096"
        )
    lead, trail = (min(round(share * inner), 256) * (choices.check and lesson.context) for share in MARGINS)
    frame = Frame(lead, inner, trail)
    marks = lined_up(lesson, marks, frame)
    tempos, count = _tempos_and_corridors(lesson, marks, frame, step, choices)
    warn = choices.warnings[-1] if choices.warnings else 1
    early = lead + max(1, round(warn * inner))

    trials = []
    for fit in choices.fits if len(marks.start) > 2 and lesson.context else choices.fits[:1]:
        shapes = outline(lesson, marks, frame, fit, count, np.random.default_rng(choices.seed))
        pattern = Pattern(
            name=lesson.names[label],
            corridors=corridors_of(shapes, lesson.units, choices.rotate),
            step=step,
            tempos=tempos,
            fit=fit,
            gain=choices.gain or shapes.gains,
            margins=(lead, trail),
            window=_window(choices),
            thresholds=_OPEN,
            wait=K("wait", 0.25),
        )
        found = candidates(program_of(model_of(lesson, [pattern])), 0, lesson.samples.values[:_TRIAL_SAMPLES])
        found = found._replace(penalty=found.penalty * (1 / _OPEN.matched - 1))
        trials.append(
            (_confusion(found, lesson.marks, marks) + K("fitpref", 0.1) * len(trials), pattern, shapes, found)
        )
    _, pattern, shapes, found = min(trials, key=lambda trial: trial[0])

    if choices.threshold is not None:
        borders = [1 / choices.threshold - 1] * 2
    elif choices.check:
        borders = [_loose(shapes, stages, found, gate) for gate, stages in enumerate((sum(frame), early))]
    else:
        borders = [
            _strict(shapes, stages, found, gate, marks, choices)
            for gate, stages in enumerate((sum(frame), early))
        ]
    thresholds = Thresholds(matched=1 / (1 + borders[0]), forming=1 / (1 + borders[1]))
    return Proposer(
        pattern.model_copy(update={"thresholds": thresholds}), marks, shapes.held_out(sum(frame)) / borders[0]
    )


def _tempos_and_corridors(
    lesson: Lesson, marks: Marks, frame: Frame, step: int, choices: Choices
) -> tuple[list[float], int]:
    """The tempos seen, and more the fewer were seen; then as many corridors as the state has room for."""
    count, channels = len(marks.start), len(lesson.channels)
    room = 0.05 + K("troom", 0.3) / np.sqrt(count)
    low, high = np.quantile(np.log(marks.length / (frame.inner * step)), [0.01, 0.99]) + np.array(
        [-room, room]
    )
    low, high = max(low, -2.0), min(high, 2.0)
    wanted = choices.corridors or min(K("corr", 4), count)
    spacing = _TEMPO_STEP
    while True:
        tempos = (
            choices.tempos
            or np.exp(spacing * np.arange(round(low / spacing), round(high / spacing) + 1)).round(3).tolist()
        )
        tail = 8 * channels * step * sum(frame) * max(tempos)
        each = 8 * (1 + 4 * channels) * sum(frame) * sum(tempos)
        fitting = int(max(STATE_BYTES - tail, STATE_BYTES / 8) / each)
        if choices.tempos or fitting >= min(wanted, 2) or spacing > 0.3:
            return tempos, choices.corridors or max(1, min(wanted, fitting))
        spacing *= 1.25


def _window(choices: Choices) -> Window:
    if not choices.warnings:
        return Window(kind="complete")
    first, last = choices.warnings[0], choices.warnings[-1]
    if choices.check:  # the checks say where it warns; the window only has to admit them
        return Window(
            centre=round((first + last) / 2, 3), tolerance=0.25, right_tolerance=0.35, right_exponent=4.0
        )
    return Window(centre=last, tolerance=0.08, right_tolerance=0.15)


def _confusion(found: Candidates, every: Marks, marks: Marks) -> float:
    """How much background a fit lets in before most of the marks pass, on a log scale."""
    complete = found.gate == 0
    start, length, penalty = found.start[complete], found.length[complete], found.penalty[complete]
    where = beside(start, length, marks)
    best = np.full(len(marks.start), np.inf)
    np.minimum.at(best, where.mark[where.right(True)], penalty[where.right(True)])
    wrong = np.sort(penalty[beside(start, length, every).overlap < 0.4])
    return float(np.log(np.searchsorted(wrong, K("cm", 1.5) * best).mean() + 0.002 * len(wrong) + 1))


def _loose(shapes: Outline, stages: int, found: Candidates, gate: int) -> float:
    """A border that lets through all that is likely to be an occurrence, and a share of the rest."""
    needed = K("need", 1.3) * float(np.quantile(shapes.held_out(stages), 0.97))
    penalties = found.penalty[found.gate == gate]
    affordable = float(np.quantile(penalties, K("rate", 0.2))) if len(penalties) else needed
    return float(np.clip(max(needed, min(affordable, 0.8 * shapes.flat())), 0.5, 1e5))


def _strict(
    shapes: Outline, stages: int, found: Candidates, gate: int, marks: Marks, choices: Choices
) -> float:
    """The border that best tells held-out examples from the rest of the recording."""
    start, length, penalty = (
        column[found.gate == gate] for column in (found.start, found.length, found.penalty)
    )
    scores = -np.log(penalty + 0.1)
    best = peaks(start, length, scores)
    wrong = best[np.abs(beside(start[best], length[best], marks).offset) > 0.4]
    hits = -np.log(shapes.held_out(stages) + 0.1 + 1 / len(marks.start))
    false = np.append(scores[wrong], -np.log(shapes.flat() + 0.1))
    return float(np.clip(np.exp(-border(hits, false, 0.15, choices.beta)) - 0.1, 0.05, 1e5))
