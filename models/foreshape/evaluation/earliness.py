"""The trade between earliness and precision: the same model, made to warn at other moments."""

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from foreshape.alerts import Alert
from foreshape.arrays import Rows
from foreshape.evaluation.backtests import Backtest, replay
from foreshape.evaluation.scores import Scores, judge
from foreshape.labels import Label
from foreshape.model import Model, Window
from foreshape.progress import Progress

MAX_TICKS = 200_000  # since each moment takes a run of its own

_CENTRES = (0.3, 0.45, 0.6, 0.75, 0.9)
_PROBABILITIES = (0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)


class Point(NamedTuple):
    """Right alerts came after the median share `seen`. Late ones count as found."""

    seen: float
    precision: float
    found: float


class Trade(NamedTuple):
    own: Point | None  # the warnings of the model as it is
    others: list[Point]
    match: Point | None
    filtered: list[tuple[float, Point]]  # the warnings from each of some probabilities on


def trades(result: Backtest, progress: Progress | None = None) -> dict[str, Trade]:
    """For each pattern, on up to `MAX_TICKS` ticks from shortly before the first label."""
    model, ticks = result.model, len(result.recording)
    begin = max(
        0,
        min(min((label[0] for label in result.labels or ()), default=0) - 2 * model.span, ticks - MAX_TICKS),
    )
    stretch = result.recording.part(begin, begin + MAX_TICKS)
    labels = [label for label in result.labels or () if label[1] < begin + MAX_TICKS]
    names = [pattern.name for pattern in model.patterns if pattern.expect is None]
    rigid = [pattern.name for pattern in model.patterns if not (pattern.expect or pattern.elastic)]
    own = result.alerts if ticks <= MAX_TICKS else replay(model, stretch, position=begin)
    others: dict[str, list[Point]] = {name: [] for name in names}
    variants = list(_variants(model, rigid)) if labels else []
    for done, (variant, changed) in enumerate(variants):
        if progress:
            progress("Trying other moments to warn", done / len(variants))
        alerts = replay(variant, stretch, position=begin)
        for name in changed:
            others[name] += filter(
                None, [_point(judge(alerts, labels, name, "forming", result.recording.times))]
            )
    return {
        name: Trade(
            _point(judge(own, labels, name, "forming", result.recording.times)),
            sorted(others[name]),
            _point(judge(own, labels, name, "matched", result.recording.times)),
            _filtered(
                [alert for alert in own if alert.pattern == name], labels, name, result.recording.times
            ),
        )
        for name in names
    }


def _filtered(
    alerts: list[Alert], labels: list[Label], name: str, times: Rows | None
) -> list[tuple[float, Point]]:
    points: dict[Point | None, float] = {}
    for least in _PROBABILITIES:
        kept = [alert for alert in alerts if alert.probability is not None and alert.probability >= least]
        points.setdefault(_point(judge(kept, labels, name, "forming", times)), least)
    return [(least, point) for point, least in points.items() if point]


def _variants(model: Model, names: list[str]) -> Iterator[tuple[Model, list[str]]]:
    """A pattern with checks can warn only where it has one. Any other rigid one warns where its window is."""
    final = [check for check in model.checks if check.progress == 1]
    early = [check for check in model.checks if check.progress < 1]
    for check in early:
        yield (
            model.model_copy(update={"checks": [*final, check]}),
            [name for name in names if name in check.heads],
        )
    unchecked = [name for name in names if not any(name in check.heads for check in early)]
    for centre in _CENTRES if unchecked else ():
        patterns = [
            pattern.model_copy(update={"window": Window(centre=centre, t_norm=pattern.window.t_norm)})
            for pattern in model.patterns
        ]
        yield model.model_copy(update={"patterns": patterns}), unchecked


def _point(judged: Scores) -> Point | None:
    hits = len(judged.hits)
    return (
        Point(median(hit.seen for hit in judged.hits), hits / judged.raised, hits / judged.occurrences)
        if hits
        else None
    )
