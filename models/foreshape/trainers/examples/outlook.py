"""What to expect: a model learned from the earlier marks alone, run live over the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from foreshape.alerts import Alert
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.recognition import Recognizer
from foreshape.recording import Recording
from foreshape.scoring import Verdict, judge
from foreshape.trainers.examples.forecasts import outcomes_of
from foreshape.trainers.examples.lesson import Lesson

Figures = dict[str, Any]
Trainer = Callable[[Lesson, Recording, list[Label]], Model]

_EARLIER = 2 / 3


def outlook(lesson: Lesson, recording: Recording, labels: list[Label], train: Trainer) -> Figures | None:
    """Figures per pattern, or None where no mark can be spared."""
    cut = _cut(lesson)
    if cut is None:
        return None
    first = int(lesson.samples.first[cut])
    earlier, later = [own for own in labels if own[1] < first], [own for own in labels if own[0] >= first]
    model = train(lesson.before(cut), recording.part(0, first), earlier)
    recognizer, past, rest = (
        Recognizer(model),
        recording.part(0, first),
        recording.part(first, len(recording)),
    )
    recognizer.warm_up(past.values, past.times)
    alerts = recognizer.feed(rest.values, rest.times) + recognizer.close("silence")
    alerts = [alert for alert in alerts if 2 * (first - alert.start) < alert.end - alert.start]
    hours = 0.0 if rest.times is None else float(rest.times.max() - rest.times[0]) / 3.6e12
    unit, exposure = ("hour", hours) if hours else ("10,000 ticks", len(rest) / 10_000)
    patterns = {own.name: _figures(alerts, later, own.name, exposure, lesson) for own in model.patterns}
    return {"from_row": first, "learned_from": len(earlier), "false_alarms_per": unit, "patterns": patterns}


def _cut(lesson: Lesson) -> int | None:
    """A sample between two marks, with about two thirds of the marks before it."""
    order = np.argsort(lesson.marks.start)
    starts, stops = (
        lesson.marks.start[order],
        np.maximum.accumulate((lesson.marks.start + lesson.marks.length)[order]),
    )
    clear = np.flatnonzero(stops[:-1] <= starts[1:] + 1)
    if not len(clear):
        return None
    last = clear[np.abs(clear + 1 - _EARLIER * len(starts)).argmin()]
    return int(max(stops[last], (stops[last] + starts[last + 1]) / 2))


def _figures(alerts: list[Alert], labels: list[Label], name: str, exposure: float, lesson: Lesson) -> Figures:
    matches, warnings = judge(alerts, labels, name, "matched"), judge(alerts, labels, name, "forming")
    figures: Figures = {
        "occurrences": matches.occurrences,
        "matched": _rates(matches, exposure),
        "forming": _rates(warnings, exposure),
    }
    if warnings.hits:
        figures["forming"]["seen"] = _rounded(np.median([hit.seen for hit in warnings.hits]))
        figures["forming"]["lead_ticks"] = int(np.median([hit.lead for hit in warnings.hits]))
    outcomes = outcomes_of((hit.alert for hit in warnings.hits), lesson)
    if len(outcomes.came):
        coverage, error = (outcomes.in_bands() <= 1).mean(), outcomes.error()
        figures["forecast"] = {"coverage": _rounded(coverage), "error_over_last_value": _rounded(error)}
    return figures


def _rates(verdict: Verdict, exposure: float) -> Figures:
    return {
        "precision": _rounded(verdict.precision),
        "recall": _rounded(verdict.recall),
        "false_alarms": _rounded(len(verdict.false_alarms) / exposure),
    }


def _rounded(value: Any) -> float | None:
    return None if value is None else round(float(value), 3)
