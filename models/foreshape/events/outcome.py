"""Scoring a model's alerts against the event that it expects, with no labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foreshape.alerts import Alert
from foreshape.events.embedding import Mask, Rows
from foreshape.events.expression import Event
from foreshape.events.problem import is_binary
from foreshape.events.sampling import event_columns
from foreshape.events.scoring import Score, score
from foreshape.model import Model
from foreshape.model.corridor import Floats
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
        columns, positions = event_columns(event, recording, model.period, model.max_gap)
        eventness = event.evaluate(columns)
        eventness[: pattern.span - 1] = np.nan  # no point is whole yet
        raised = np.array([alert.index for alert in alerts if alert.pattern == pattern.name], np.int64)
        # On a grid one tick can close several samples. Its alerts go to the earliest of them.
        rank = np.arange(len(raised)) - np.searchsorted(raised, raised)
        predicted = np.isin(np.arange(len(positions)), np.searchsorted(positions, raised) + rank)
        figures = score(predicted, eventness, binary=is_binary(event, eventness))
        found.append(Outcome(pattern.name, event.text, positions, eventness, predicted, figures))
    return found
