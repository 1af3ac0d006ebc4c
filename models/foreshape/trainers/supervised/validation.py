"""What to expect: a model learned from the earlier marks alone, run live over the rest."""

from collections.abc import Sequence
from typing import SupportsFloat

import numpy as np

from foreshape.alerts import Alert
from foreshape.evaluation import Scores, judge
from foreshape.evaluation.backtests import hours_watched, replay
from foreshape.evaluation.intervals import count_interval, share_interval
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.recognition.resample import Samples, samples_of_files, timing_of
from foreshape.recording import Recording
from foreshape.trainers.supervised.calibration import Run
from foreshape.trainers.supervised.forecasts import outcomes_of
from foreshape.trainers.supervised.metrics import HeldOut, PatternMetrics, Rates

_EARLIER = 2 / 3


def validation_start(labels: Sequence[Label], recording: Recording) -> int | None:
    """A row between two of the sorted marks, with about two thirds of them before it, if there is one.

    Where the marks lie in several files, it is the first row of one.
    """
    starts, ends = np.array([label[:2] for label in labels]).T
    if borders := [file.start for file in recording.files if starts[0] < file.start <= starts[-1]]:
        return min(borders, key=lambda border: abs(int((starts < border).sum()) - _EARLIER * len(starts)))
    stops = np.maximum.accumulate(ends) + 1
    clear = np.flatnonzero(stops[:-1] <= starts[1:] + 1)
    if not len(clear):
        return None
    last = clear[np.abs(clear + 1 - _EARLIER * len(starts)).argmin()]
    return int(max(stops[last], (stops[last] + starts[last + 1]) // 2))


def run_from(model: Model, recording: Recording, first: int) -> Run:
    """A model that has seen nothing from row `first` on, run live from there."""
    begin = recording.file_at(first).start
    piece = recording.select(model.channels).part(begin)
    alerts = replay(model, piece, position=begin, warm_up=first - begin, closing=True)
    return Run(model, [alert for alert in alerts if alert.start + alert.end >= 2 * first])


def validate(run: Run, recording: Recording, labels: Sequence[Label], first: int) -> HeldOut:
    """Each pattern's metrics in the run from row `first` on."""
    model, alerts = run
    recording = recording.select(model.channels)
    rest = recording.part(first)
    later = [label for label in labels if label[0] + label[1] >= 2 * first]
    hours, rows = hours_watched(rest, model.hold), range(first, len(recording))
    unit, exposure = ("hour", hours) if hours else ("10,000 ticks", len(rest) / 10_000)
    samples = samples_of_files(recording, **timing_of(model))
    return {
        "from_row": first,
        "learned_from": sum(label[1] < first for label in labels),
        "false_alarms_per": unit,
        "patterns": {
            own.name: _metrics(alerts, later, own.name, rows, exposure, samples, recording)
            for own in model.patterns
        },
    }


def _metrics(
    alerts: list[Alert],
    labels: Sequence[Label],
    name: str,
    rows: range,
    exposure: float,
    samples: Samples,
    recording: Recording,
) -> PatternMetrics:
    matches = judge(alerts, labels, name, "matched", recording.times)
    warnings = judge(alerts, labels, name, "forming", recording.times)
    metrics: PatternMetrics = {
        "occurrences": matches.occurrences,
        "matched": _rates(matches, exposure),
        "forming": _rates(warnings, exposure),
        "intervals": {
            "matched": _intervals(matches, rows, exposure),
            "forming": _intervals(warnings, rows, exposure),
        },
    }
    if warnings.hits:
        metrics["forming"]["seen"] = _rounded(np.median([hit.seen for hit in warnings.hits]))
        metrics["forming"]["lead_ticks"] = int(np.median([hit.lead for hit in warnings.hits]))
    if leads := [hit.lead_seconds for hit in warnings.hits if hit.lead_seconds is not None]:
        metrics["forming"]["lead_seconds"] = float(np.median(leads))
    outcomes = outcomes_of((hit.alert for hit in warnings.hits), samples, recording.channels)
    if len(outcomes.came):
        coverage, error = (outcomes.in_bands() <= 1).mean(), outcomes.error()
        metrics["forecast"] = {"coverage": _rounded(coverage), "error_over_last_value": _rounded(error)}
    return metrics


def _rates(judged: Scores, exposure: float) -> Rates:
    return {
        "precision": judged.precision and _rounded(judged.precision),
        "recall": judged.recall and _rounded(judged.recall),
        "false_alarms": _rounded(len(judged.false_alarms) / exposure),
    }


def _intervals(judged: Scores, rows: range, exposure: float) -> dict[str, list[float]]:
    places = [(alert.index - rows.start) / len(rows) for alert in judged.false_alarms]
    return {
        "precision": [*map(_rounded, share_interval(len(judged.hits), judged.raised))],
        "recall": [*map(_rounded, share_interval(len(judged.timely), judged.occurrences))],
        "false_alarms": [float(f"{count / exposure:.3g}") for count in count_interval(places)],
    }


def _rounded(value: SupportsFloat) -> float:
    return round(float(value), 3)
