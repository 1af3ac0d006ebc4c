"""A backtest's metrics as tables of text, for the terminal and for the report."""

from typing import NamedTuple

from foreshape.evaluation.backtests import Backtest, PatternResult
from foreshape.evaluation.scores import Scores
from foreshape.formatting import formatted


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def headline(result: Backtest) -> str:
    watched = f" over {duration(result.hours * 3600)}" if result.hours else ""
    if len(result.recording.files) > 1:
        watched = f" in {len(result.recording.files):,} files{watched}"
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
    return f"{_number(seconds / size)} {name}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _counts(result: Backtest, pattern: PatternResult) -> list[str]:
    counts = (f"{count:,}" for count in (pattern.forming, pattern.cancelled, pattern.matched))
    return [
        pattern.name,
        *counts,
        _number(result.rate(pattern.forming)),
        _number(result.rate(pattern.matched)),
    ]


def _scores(result: Backtest, judged: Scores) -> list[str]:
    count = len(judged.false_alarms)
    shares = (formatted(share, ".3f") for share in (judged.precision, judged.recall, judged.f1))
    return [*shares, f"{count:,}", _number(result.rate(count))]


def _lead(result: Backtest, pattern: PatternResult) -> list[str]:
    lead = result.lead(pattern)
    ticks = "n/a" if lead["ticks"] is None else f"{lead['ticks']:,.0f} ticks"
    return [formatted(lead["seen"], ".0%"), ticks if lead["seconds"] is None else duration(lead["seconds"])]
