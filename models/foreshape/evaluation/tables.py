"""A backtest's metrics as tables of text, for the terminal and for the report."""

from typing import NamedTuple

from foreshape.evaluation.backtests import Backtest, PatternResult
from foreshape.evaluation.scores import Scores
from foreshape.formatting import duration, formatted, rounded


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
    return _of_alerts(result) + _of_probabilities(result)


def _of_probabilities(result: Backtest) -> list[Table]:
    named = [(pattern.name, pattern.reliability) for pattern in result.patterns if pattern.reliability]
    if result.reliability and len(named) > 1:
        named.append(("all", result.reliability))
    header = ["pattern", "ended", "mean probability", "matched", "calibration error", "end in interval"]
    rows = [
        [
            *(name, f"{own.warnings:,}", f"{own.probability:.0%}", f"{own.base_rate:.0%}"),
            *(f"{own.error:.3f}", formatted(own.coverage, ".0%")),
        ]
        for name, own in named
    ]
    return [Table("How sure the warnings were", header, rows)] if rows else []


def _of_alerts(result: Backtest) -> list[Table]:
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


def _counts(result: Backtest, pattern: PatternResult) -> list[str]:
    counts = (f"{count:,}" for count in (pattern.forming, pattern.cancelled, pattern.matched))
    return [
        pattern.name,
        *counts,
        rounded(result.rate(pattern.forming)),
        rounded(result.rate(pattern.matched)),
    ]


def _scores(result: Backtest, judged: Scores) -> list[str]:
    count = len(judged.false_alarms)
    shares = (formatted(share, ".3f") for share in (judged.precision, judged.recall, judged.f1))
    return [*shares, f"{count:,}", rounded(result.rate(count))]


def _lead(result: Backtest, pattern: PatternResult) -> list[str]:
    lead = result.lead(pattern)
    ticks = "n/a" if lead["ticks"] is None else f"{lead['ticks']:,.0f} ticks"
    return [formatted(lead["seen"], ".0%"), ticks if lead["seconds"] is None else duration(lead["seconds"])]
