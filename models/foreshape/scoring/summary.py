"""A backtest's figures as tables of text, for the terminal and for the report."""

from typing import NamedTuple

from foreshape.figures import formatted
from foreshape.scoring.judging import Verdict
from foreshape.scoring.replay import Backtest, PatternResult


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def headline(result: Backtest) -> str:
    watched = f" over {duration(result.hours * 3600)}" if result.hours else ""
    return f"Model {result.model.name} ({result.model.version}) on {len(result.recording):,} ticks{watched}"


def tables(result: Backtest) -> list[Table]:
    if result.labels is None:
        header = [
            "pattern",
            "warnings",
            "cancelled",
            "matches",
            f"warnings per {result.rate_unit}",
            f"matches per {result.rate_unit}",
        ]
        return [Table("Alerts", header, [_counts(result, pattern) for pattern in result.patterns])]
    scores = ["precision", "recall", "F1", "false alarms", f"per {result.rate_unit}"]
    matches = [
        [
            pattern.name,
            f"{pattern.match.occurrences:,}",
            *_scores(result, pattern.match),
            f"{len(pattern.misses):,}",
        ]
        for pattern in result.patterns
        if pattern.match
    ]
    warnings = [
        [
            pattern.name,
            f"{pattern.forming:,}",
            *_scores(result, pattern.early),
            f"{pattern.cancelled:,}",
            *_lead(result, pattern),
        ]
        for pattern in result.patterns
        if pattern.early
    ]
    return [
        Table("Matches", ["pattern", "labelled", *scores, "missed"], matches),
        Table(
            "Early warnings", ["pattern", "warnings", *scores, "cancelled", "seen", "median lead"], warnings
        ),
    ]


def duration(seconds: float) -> str:
    """In the unit that a person would use."""
    units = (("days", 86_400, 3), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("ms", 1e-3))
    return f"{_figure(seconds / size)} {name}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _counts(result: Backtest, pattern: PatternResult) -> list[str]:
    counts = (f"{count:,}" for count in (pattern.forming, pattern.cancelled, pattern.matched))
    return [
        pattern.name,
        *counts,
        _figure(result.rate(pattern.forming)),
        _figure(result.rate(pattern.matched)),
    ]


def _scores(result: Backtest, verdict: Verdict) -> list[str]:
    count = len(verdict.false_alarms)
    shares = (formatted(share, ".3f") for share in (verdict.precision, verdict.recall, verdict.f1))
    return [*shares, f"{count:,}", _figure(result.rate(count))]


def _lead(result: Backtest, pattern: PatternResult) -> list[str]:
    lead = result.lead(pattern)
    ticks = "n/a" if lead["ticks"] is None else f"{lead['ticks']:,.0f} ticks"
    return [formatted(lead["seen"], ".0%"), ticks if lead["seconds"] is None else duration(lead["seconds"])]
