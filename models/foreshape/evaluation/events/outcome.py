"""Scoring a model's alerts against the event that it expects, with no labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats, Mask, Rows
from foreshape.evaluation.events.expression import Event, last_known
from foreshape.evaluation.events.scores import Score, as_it_is_now, score
from foreshape.model import Model
from foreshape.recognition import Recognizer, prepare
from foreshape.recognition.resample import in_order, samples_of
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


class Readings(NamedTuple):
    """An event's columns by name, with one entry for each sample."""

    columns: dict[str, Floats]  # as the event reads them
    closing: dict[str, Floats]  # on a grid, each cell's last reading
    ticks: Rows  # on which the samples become known


def outcomes(model: Model, recording: Recording, alerts: Sequence[Alert]) -> list[Outcome]:
    """Score each pattern that has `expect`. The recording must hold the event's columns too."""
    found = []
    for pattern in model.patterns:
        if pattern.expect is None:
            continue
        event = Event(pattern.expect.event)
        raised = np.array([alert.index for alert in alerts if alert.pattern == pattern.name], np.int64)
        parts = []
        for first, piece in recording.pieces():
            columns, _, ticks = event_readings(event, piece, model.period, model.max_gap)
            eventness = event.evaluate(columns)
            now = as_it_is_now(eventness, event.horizon)
            eventness[: pattern.span - 1] = np.nan  # no point is whole yet
            predicted = np.isin(first + ticks, raised)
            if model.period:
                predicted = np.isin(np.arange(len(ticks)), _predicted_cells(model, pattern.name, piece))
            parts.append((first + ticks, eventness, now, predicted))
        positions, eventness, now, predicted = map(np.concatenate, zip(*parts, strict=True))
        low = pattern.expect.record.get("seeks") == "low"
        metrics = score(predicted, eventness, binary=is_binary(event, eventness), now=now, low=low)
        found.append(Outcome(pattern.name, event.text, positions, eventness, predicted, metrics))
    return found


def event_readings(event: Event, recording: Recording, period: float | None, max_gap: int) -> Readings:
    """The real readings of the columns that an event reads, unfiltered.

    A value that bridges a gap is left missing here, since it would make the future a copy of the present.
    A change runs between the cells' last readings. One between their means would hold steps that were already
    taken, so that even a random walk's could be foretold (Working, 1960). Flags keep their mean, which is
    above 0 if any was set.
    """
    event.require(recording.channels)
    read = recording.select(event.columns)
    numbers = np.where(np.isnan(read.values), np.nan, np.arange(len(read))[:, None])
    samples, sources = (
        samples_of(values, read.times, period=period, max_gap=max_gap) for values in (read.values, numbers)
    )
    samples.values[1:][sources.values[1:] == sources.values[:-1]] = np.nan
    columns = dict(zip(event.columns, samples.values.T, strict=True))
    closing = dict(columns)
    if period and read.times is not None:
        ordered = np.where(in_order(read.times), read.values.T, np.nan)
        for name, readings in zip(event.columns, ordered, strict=True):
            if not _are_flags(readings):
                closing[name] = np.where(np.isnan(columns[name]), np.nan, last_known(readings)[samples.last])
    return Readings(columns | {name: closing[name] for name in event.changing}, closing, samples.known)


def _predicted_cells(model: Model, pattern: str, recording: Recording) -> list[int]:
    """One tick can close several cells of a grid, and an alert does not say which of them raised it."""
    inputs = recording.select(model.channels)
    cells, _ = prepare(
        inputs.values, inputs.times, period=model.period, max_gap=model.max_gap, filters=model.filters
    )
    plain = model.model_copy(update={"period": None, "hold": None, "max_gap": 0, "filters": []})
    return [alert.index for alert in Recognizer(plain).feed(cells) if alert.pattern == pattern]


def is_binary(event: Event, eventness: Floats) -> bool:
    """Whether the event is true or false: a condition, or a column of zeros and ones."""
    return event.is_condition or _are_flags(eventness)


def _are_flags(values: Floats) -> bool:
    return bool(np.isin(values[~np.isnan(values)], (0, 1)).all())
