"""Warnings beside what became of them: whether their probabilities and intervals held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import JsonValue

from foreshape.alerts import Alert

BINS = 5


class Ended(NamedTuple):
    """A warning, and its match if it did not fade."""

    warning: Alert
    match: Alert | None


class Bin(NamedTuple):
    """The warnings whose probabilities lie in one fifth of the scale."""

    warnings: int
    probability: float  # their mean
    matched: int


@dataclass(frozen=True)
class Reliability:
    """Empty bins are left out. `held` counts the matches that ended within their warning's interval."""

    bins: list[Bin]
    held: int

    @property
    def warnings(self) -> int:
        return sum(own.warnings for own in self.bins)

    @property
    def matched(self) -> int:
        return sum(own.matched for own in self.bins)

    @property
    def base_rate(self) -> float:
        """The share of all warnings that matched."""
        return self.matched / self.warnings

    @property
    def probability(self) -> float:
        return sum(own.warnings * own.probability for own in self.bins) / self.warnings

    @property
    def error(self) -> float:
        """The gap between a bin's probability and its share of matches, averaged over the warnings."""
        return sum(abs(own.warnings * own.probability - own.matched) for own in self.bins) / self.warnings

    @property
    def coverage(self) -> float | None:
        return self.held / self.matched if self.matched else None

    def metrics(self) -> dict[str, JsonValue]:
        names = ("warnings", "base_rate", "probability", "error", "coverage")
        return {name: getattr(self, name) for name in names} | {"bins": [own._asdict() for own in self.bins]}


def ended(alerts: Sequence[Alert], pattern: str | None = None) -> list[Ended]:
    """The warnings, of one pattern or of all, that ran their course. One that was closed says nothing."""
    last = {alert.id: alert for alert in alerts}
    pairs = (
        (own, last[own.id]) for own in alerts if own.status == "forming" and pattern in (None, own.pattern)
    )
    return [
        Ended(warning, ending if ending.status == "matched" else None)
        for warning, ending in pairs
        if ending.status == "matched" or ending.reason in ("diverged", "gap")
    ]


def reliability(warnings: Iterable[Ended]) -> Reliability | None:
    """Of those that have a probability, if any has."""
    binned: list[list[tuple[float, bool]]] = [[] for _ in range(BINS)]
    held = 0
    for warning, match in warnings:
        if warning.probability is None or warning.end_low is None or warning.end_high is None:
            continue
        binned[min(int(warning.probability * BINS), BINS - 1)].append((warning.probability, bool(match)))
        held += match is not None and warning.end_low <= match.end <= warning.end_high
    bins = [Bin(len(own), sum(p for p, _ in own) / len(own), sum(m for _, m in own)) for own in binned if own]
    return Reliability(bins, held) if bins else None
