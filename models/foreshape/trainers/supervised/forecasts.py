"""Forecasts beside what really came: the width of their bands, and how good they are."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape.evaluation import judge
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.recognition.resample import Samples

COVERAGE = 0.9
_TRUSTS = (1.0, 0.8, 0.6, 0.4, 0.2, 0.0)


class Outcomes(NamedTuple):
    """For each forecast sample, as (samples, channels). The first two count from the last known sample."""

    came: Floats
    expected: Floats
    below: Floats
    above: Floats

    def in_bands(self, trust: float = 1) -> Floats:
        """How far each came from the forecast, in widths of the band on that side."""
        error = self.came - trust * self.expected
        return np.asarray(np.abs(error) / np.maximum(np.where(error < 0, self.below, self.above), 1e-100))

    def error(self, trust: float = 1) -> float:
        """The mean absolute error over that of repeating the last value, averaged over the channels."""
        forecast, repeated = (np.abs(self.came - share * self.expected).sum(axis=0) for share in (trust, 0))
        return float(np.divide(forecast, repeated, out=np.ones_like(forecast), where=repeated > 0).mean())


def outcomes_of(alerts: Iterable[Alert], samples: Samples, channels: Sequence[str]) -> Outcomes:
    """For the channels that these alerts of one pattern forecast, among the `channels` of the samples."""
    parts = []
    for alert in alerts:
        if alert.forecast is None:
            continue
        bands = np.array([(band.mean, band.low, band.high) for band in alert.forecast.channels.values()])
        first = int(np.searchsorted(samples.known, alert.index, side="right"))
        columns = [channels.index(name) for name in alert.forecast.channels]
        came = samples.values[first : first + bands.shape[2] * alert.forecast.step, columns]
        last = samples.values[first - 1, columns]
        mean, low, high = bands.repeat(alert.forecast.step, axis=2).transpose(1, 2, 0)[:, : len(came)]
        parts.append(np.array([came - last, mean - last, mean - low, high - mean]))
    every = np.concatenate(parts or [np.zeros((4, 0, len(channels)))], axis=1)
    return Outcomes(*every[:, (np.abs(every) < 1e100).all(axis=(0, 2))])


def with_forecasts(model: Model, samples: Samples, alerts: list[Alert], labels: list[Label]) -> Model:
    """Trust each pattern's forecast as far as it paid in training, and widen its band to hold COVERAGE."""
    patterns = []
    for pattern in model.patterns:
        hits = judge(alerts, labels, pattern.name, "forming").hits
        outcomes = outcomes_of((hit.alert for hit in hits), samples, model.channels)
        trust = min(_TRUSTS, key=outcomes.error)
        spans = outcomes.in_bands(trust)
        needed = np.full(len(model.channels), 2.0)
        if len(spans):
            read = [unit.channel for unit in pattern.elastic.units] if pattern.elastic else slice(None)
            needed[read] = np.quantile(spans, COVERAGE, axis=0)
        # The corridors were made from these very occurrences, and flatter them the more the fewer they are.
        examples = max(len(hits), 1) / len(pattern.corridors)
        band = (needed * (1 + 0.6 / examples) + 0.5 / examples).clip(0.1, 1000).round(2)
        patterns.append(pattern.model_copy(update={"trust": trust, "band": band.tolist()}))
    return model.model_copy(update={"patterns": patterns})
