"""Judging alerts against labels. Each occurrence credits one alert, and any other is a false alarm.

A `matched` is right if it overlaps an occurrence by half their joint span, and in time up to half a
length after its end. A `forming` is right if it starts within a quarter length of an occurrence, and
in time within its first three quarters. Precision counts what is right; recall, what is also in time.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from foreshape.alerts import Alert
from foreshape.labels import Label

Span = tuple[int, int]
Judged = Literal["matched", "forming"]

DEADLINES: dict[Judged, float] = {"matched": 1.5, "forming": 0.75}  # in lengths from the start


class Hit(NamedTuple):
    alert: Alert
    span: Span
    in_time: bool

    @property
    def lead(self) -> int:
        """The ticks from the alert to the occurrence's end."""
        return self.span[1] - self.alert.index

    @property
    def seen(self) -> float:
        """The share of the occurrence that had passed."""
        return (self.alert.index - self.span[0] + 1) / (self.span[1] - self.span[0] + 1)


@dataclass(frozen=True)
class Scores:
    """One pattern's alerts of one status. A metric is None where there is nothing to divide by."""

    hits: list[Hit]
    false_alarms: list[Alert]
    unclaimed: list[Span]

    @cached_property
    def timely(self) -> list[Hit]:
        return [hit for hit in self.hits if hit.in_time]

    @property
    def raised(self) -> int:
        return len(self.hits) + len(self.false_alarms)

    @property
    def occurrences(self) -> int:
        return len(self.hits) + len(self.unclaimed)

    @property
    def precision(self) -> float | None:
        return len(self.hits) / self.raised if self.raised else None

    @property
    def recall(self) -> float | None:
        return len(self.timely) / self.occurrences if self.occurrences else None

    @property
    def f1(self) -> float | None:
        if self.precision and self.recall:
            return 2 / (1 / self.precision + 1 / self.recall)
        return 0.0 if self.raised or self.occurrences else None


def judge(alerts: Iterable[Alert], labels: Iterable[Label], pattern: str, status: Judged) -> Scores:
    """Judge the alerts of this pattern and status, in the order in which they were raised."""
    spans = sorted((start, end) for start, end, name in labels if name == pattern)
    starts = [start for start, _ in spans]
    longest = max((end - start + 1 for start, end in spans), default=0)
    claimed: set[int] = set()
    hits, false_alarms = [], []
    for alert in alerts:
        if (alert.pattern, alert.status) != (pattern, status):
            continue
        near = range(bisect_left(starts, alert.start - longest), bisect_right(starts, alert.start + longest))
        place = next((place for place in near if place not in claimed and _is_of(alert, spans[place])), None)
        if place is None:
            false_alarms.append(alert)
        else:
            claimed.add(place)
            start, end = spans[place]
            hits.append(Hit(alert, (start, end), alert.index <= start + DEADLINES[status] * (end - start)))
    return Scores(hits, false_alarms, [span for place, span in enumerate(spans) if place not in claimed])


def mean_f1(alerts: Sequence[Alert], labels: Sequence[Label], status: Judged) -> float:
    """F1 averaged over the patterns that are labelled."""
    by_pattern: defaultdict[str, list[Label]] = defaultdict(list)
    for label in labels:
        by_pattern[label[2]].append(label)
    scores = [judge(alerts, own, pattern, status).f1 or 0.0 for pattern, own in by_pattern.items()]
    return sum(scores) / max(len(scores), 1)


def _is_of(alert: Alert, span: Span) -> bool:
    start, end = span
    if alert.status == "forming":
        return 4 * abs(alert.start - start) <= end - start
    edges = sorted((start, end + 1, alert.start, alert.end + 1))
    overlaps = alert.start <= end and start <= alert.end
    return overlaps and 2 * (edges[2] - edges[1]) >= edges[3] - edges[0]
