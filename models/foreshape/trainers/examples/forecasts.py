"""Forecasts beside what really came: the width of their bands, and how good they are."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.model.corridor import Floats
from foreshape.recognition import Recognizer
from foreshape.recording import Recording
from foreshape.scoring import judge
from foreshape.trainers.examples.lesson import Lesson

COVERAGE = 0.9


class Errors(NamedTuple):
    """For each forecast sample, as (samples, channels)."""

    forecast: Floats
    last_value: Floats  # of repeating the last sample instead
    in_bands: Floats  # the forecast's, in half-widths of its band


def errors_of(alerts: Iterable[Alert], lesson: Lesson) -> Errors:
    samples, parts = lesson.samples, [np.zeros((3, 0, len(lesson.channels)))]
    for alert in alerts:
        if alert.forecast is None:
            continue
        bands = np.array([(band.mean, band.low, band.high) for band in alert.forecast.channels.values()])
        first = int(np.searchsorted(samples.known, alert.index, side="right"))
        came = samples.values[first : first + bands.shape[2] * alert.forecast.step]
        mean, low, high = bands.repeat(alert.forecast.step, axis=2).transpose(1, 2, 0)[:, : len(came)]
        width = np.maximum(np.where(came < mean, mean - low, high - mean), 1e-300)
        parts.append(np.abs([came - mean, came - samples.values[first - 1], (came - mean) / width]))
    every = np.concatenate(parts, axis=1)
    return Errors(*every[:, np.isfinite(every).all(axis=(0, 2))])


def with_bands(model: Model, lesson: Lesson, recording: Recording, labels: list[Label]) -> Model:
    """Widen each band until it holds COVERAGE of what followed the warnings in training."""
    alerts = Recognizer(model).feed(recording.values, recording.times)
    patterns = []
    for pattern in model.patterns:
        hits = judge(alerts, labels, pattern.name, "forming").hits
        spans = errors_of((hit.alert for hit in hits), lesson).in_bands
        needed = np.quantile(spans, COVERAGE, axis=0) if len(spans) else np.full(len(model.channels), 2.0)
        # The corridors were made from these very occurrences, and flatter them the more the fewer they are.
        examples = max(len(hits), 1) / len(pattern.corridors)
        band = (needed * (1 + 0.6 / examples) + 0.5 / examples).clip(0.1, 1000).round(2)
        patterns.append(pattern.model_copy(update={"band": band.tolist()}))
    return model.model_copy(update={"patterns": patterns})
