"""Scoring a model's alerts against the event that it expects, with no labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats, Mask, Rows
from foreshape.evaluation.events.expression import Event
from foreshape.evaluation.events.scores import Score, score
from foreshape.model import Model
from foreshape.recognition import prepare
from foreshape.recording import Recording


@dataclass(frozen=True, eq=False)
class Outcome:
    """One pattern's alerts beside its event. The arrays have one entry for each sample."""

    pattern: str
    event: str
    positions: Rows
    eventness: Floats
    predicted: Mask
    score: Score


def outcomes(model: Model, recording: Recording, alerts: Sequence[Alert]) -> list[Outcome]:
    """Score each pattern that has `expect`. The recording must hold the event's columns too."""
    found = []
    for pattern in model.patterns:
        if pattern.expect is None:
            continue
        event = Event(pattern.expect.event)
        parts = []
        for first, piece in recording.pieces():
            columns, ticks = event_columns(event, piece, model.period, model.max_gap)
            parts.append((first + ticks, event.evaluate(columns)))
            parts[-1][1][: pattern.span - 1] = np.nan  # no point is whole yet
        positions, eventness = map(np.concatenate, zip(*parts, strict=True))
        raised = np.array([alert.index for alert in alerts if alert.pattern == pattern.name], np.int64)
        # On a grid one tick can close several samples. Its alerts go to the earliest of them.
        rank = np.arange(len(raised)) - np.searchsorted(raised, raised)
        predicted = np.isin(np.arange(len(positions)), np.searchsorted(positions, raised) + rank)
        metrics = score(predicted, eventness, binary=is_binary(event, eventness))
        found.append(Outcome(pattern.name, event.text, positions, eventness, predicted, metrics))
    return found


def event_columns(
    event: Event, recording: Recording, period: float | None, max_gap: int
) -> tuple[dict[str, Floats], Rows]:
    """The unfiltered samples of the columns that an event reads, and the tick of each sample."""
    event.require(recording.channels)
    read = recording.select(event.columns)
    samples, positions = prepare(read.values, read.times, period=period, max_gap=max_gap, filters=[])
    return dict(zip(event.columns, samples.T, strict=True)), positions


def is_binary(event: Event, eventness: Floats) -> bool:
    """Whether the event is true or false: a condition, or a column of zeros and ones."""
    return event.is_condition or bool(np.isin(eventness[~np.isnan(eventness)], (0, 1)).all())
