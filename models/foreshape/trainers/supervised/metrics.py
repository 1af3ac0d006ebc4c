"""The metrics that `learn` records."""

from typing import NotRequired, TypedDict


class Rates(TypedDict):
    """A warning's have more: the medians of the share that was seen, and of what remained."""

    precision: float | None
    recall: float | None
    false_alarms: float
    seen: NotRequired[float]
    lead_ticks: NotRequired[int]
    lead_seconds: NotRequired[float]


class PatternMetrics(TypedDict):
    occurrences: int
    matched: Rates
    forming: Rates
    intervals: dict[str, dict[str, list[float]]]  # by status and by rate
    forecast: NotRequired[dict[str, float]]


class HeldOut(TypedDict):
    from_row: int
    learned_from: int  # marks
    false_alarms_per: str
    patterns: dict[str, PatternMetrics]


class LookAlike(TypedDict):
    start: int
    end: int
    label: str
    degree: float


class Figures(TypedDict):
    held_out: HeldOut | None
    cross_validation: dict[str, dict[str, float]]  # F1, by pattern and by automaton
    missed_marks: int
    look_alikes: list[LookAlike]
