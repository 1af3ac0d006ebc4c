"""Judging alerts against labels. Each occurrence credits one alert, and any other is a false alarm.

A `matched` is right if it overlaps an occurrence by half their joint span, and in time up to half a
length after its end. A `forming` is right if it starts within a quarter length of an occurrence, and
in time within its first three quarters. Precision counts what is right; recall, what is also in time.

Where ticks have times, the clock says what is in time. It also says what is right, of an alert that has
its own start and end in time.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

from foreshape.alerts import Alert
from foreshape.arrays import Rows
from foreshape.labels import Label
from foreshape.times import to_datetime

Span = tuple[int, int]
ScoredStatus = Literal["matched", "forming"]

LEAST_OVERLAP = 0.5  # of a right match with its occurrence, as a share of their joint span
START_TOLERANCE = 0.25  # how far from its occurrence a right warning may start, in lengths
DEADLINES: dict[ScoredStatus, float] = {"matched": 1.5, "forming": 0.75}  # in lengths from the start


class Hit(NamedTuple):
    alert: Alert
    span: Span
    in_time: bool
    seen: float  # the share of the occurrence that had passed
    lead_seconds: float | None

    @property
    def lead(self) -> int:
        """The ticks from the alert to the occurrence's end."""
        return self.span[1] - self.alert.index


@dataclass(frozen=True)
class Scores:
    """The scores of one pattern's matches or warnings. A share of nothing is None.

    Attributes:
        hits: The right alerts, each with the `span` of its mark and whether it was `in_time`.
        false_alarms: The other alerts.
        unclaimed: The `(start, end)` of each mark without a right alert.
    """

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
        """The share of alerts that are right."""
        return len(self.hits) / self.raised if self.raised else None

    @property
    def recall(self) -> float | None:
        """The share of marks with an alert that is right and in time."""
        return len(self.timely) / self.occurrences if self.occurrences else None

    @property
    def f1(self) -> float | None:
        """The harmonic mean of precision and recall."""
        if self.precision and self.recall:
            return 2 / (1 / self.precision + 1 / self.recall)
        return 0.0 if self.raised or self.occurrences else None

    def cost(self, false_alarm: float) -> float:
        """The sum of the shares seen at right alerts, 1 for each miss, and this for each false alarm."""
        late = sum(min(hit.seen, 1) for hit in self.hits) + len(self.unclaimed)
        return late + false_alarm * len(self.false_alarms)


def judge(
    alerts: Iterable[Alert],
    labels: Iterable[Label],
    pattern: str,
    status: ScoredStatus,
    times: Rows | None = None,
) -> Scores:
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
        place = next(
            (place for place in near if place not in claimed and _is_right(alert, spans[place], times)), None
        )
        if place is None:
            false_alarms.append(alert)
        else:
            claimed.add(place)
            hits.append(_hit(alert, spans[place], DEADLINES[status], times))
    return Scores(hits, false_alarms, [span for place, span in enumerate(spans) if place not in claimed])


def mean_f1(
    alerts: Sequence[Alert], labels: Sequence[Label], status: ScoredStatus, times: Rows | None = None
) -> float:
    """F1 averaged over the patterns that are labelled."""
    by_pattern: defaultdict[str, list[Label]] = defaultdict(list)
    for label in labels:
        by_pattern[label[2]].append(label)
    scores = [judge(alerts, own, pattern, status, times).f1 or 0.0 for pattern, own in by_pattern.items()]
    return sum(scores) / max(len(scores), 1)


def _hit(alert: Alert, span: Span, deadline: float, times: Rows | None) -> Hit:
    steps = span[1] - span[0]
    passed, lead = float(alert.index - span[0]), None  # in the occurrence's mean steps
    if times is not None and alert.time and (length := _micros(times, span, to_datetime(times[span[1]]))) > 0:
        now = _micros(times, span, alert.time)
        passed, lead = now * steps / length, (length - now) / 1e6
    return Hit(alert, span, passed <= deadline * steps + 1e-6, (passed + 1) / (steps + 1), lead)


def _micros(times: Rows, span: Span, moment: datetime) -> int:
    """From the start of an occurrence."""
    return (moment - to_datetime(times[span[0]])) // timedelta(microseconds=1)


def _is_after_its_tick(alert: Alert, times: Rows) -> bool:
    return alert.time != to_datetime(times[alert.index])


def _is_right(alert: Alert, span: Span, times: Rows | None) -> bool:
    (start, end), first, last = span, alert.start, alert.end
    # Only where values hold does an alert come after its tick, and only there do overlaps go by the clock.
    if times is not None and alert.start_time and alert.end_time and _is_after_its_tick(alert, times):
        moments = (to_datetime(times[end]), alert.start_time, alert.end_time)
        start, (end, first, last) = 0, (_micros(times, span, moment) for moment in moments)
    if alert.status == "forming":
        return abs(first - start) <= START_TOLERANCE * (end - start)
    edges = sorted((start, end + 1, first, last + 1))
    return first <= end and start <= last and edges[2] - edges[1] >= LEAST_OVERLAP * (edges[3] - edges[0])
