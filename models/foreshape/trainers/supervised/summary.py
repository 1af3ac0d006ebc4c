"""What was learned and what to expect, in plain sentences."""

from collections.abc import Iterator

from foreshape.figures import counted
from foreshape.model import Model, Pattern
from foreshape.names import listed, shown
from foreshape.recognition.lanes import lanes_of
from foreshape.trainers.supervised.training_set import TrainingSet
from foreshape.trainers.supervised.validation import Metrics

_LISTED = 8
_FEW = 5


def summary(
    model: Model,
    data: TrainingSet,
    unused: list[str],
    missed: list[tuple[int, int]],
    look_alikes: list[Metrics],
    held_out: Metrics | None,
) -> Iterator[str]:
    if unused:
        yield f"Left out {listed(unused)}, where the marks have nothing in common. Name columns to keep them."
    for label, pattern in enumerate(model.patterns):
        yield _learned(pattern, int((data.marks.label == label).sum()))
    if missed:
        yield (
            f"The model misses {len(missed):,} of its own {counted(len(data.marks.start), 'mark')}"
            + (f": rows {_rows(missed)}." if data.context else ".")
            + " Check those marks and the columns; very different shapes or lengths need separate labels."
        )
    if look_alikes:
        places = _rows([(own["start"], own["end"]) for own in look_alikes])
        yield (
            f"{counted(len(look_alikes), 'look-alike')} without a mark: rows {places}. Mark those "
            "that are occurrences and reject the others. Until then they teach nothing, and below they "
            "count as false alarms."
        )
    if held_out is None:
        yield (
            "Nothing could be held out, and one example proves little: nothing is known about how well "
            "this model will do. Mark more, or backtest it on another recording."
        )
        return
    rest = f"running live from row {held_out['from_row']}" if data.context else "the rest in generated noise"
    yield f"What to expect, from learning on {counted(held_out['learned_from'], 'earlier mark')} and {rest}:"
    for name in data.names:
        yield from _expected(shown(name), held_out["patterns"].get(name), held_out["false_alarms_per"])


def _rows(spans: list[tuple[int, int]]) -> str:
    more = f" and {len(spans) - _LISTED:,} more" if len(spans) > _LISTED else ""
    return ", ".join(f"{start}-{end}" for start, end in spans[:_LISTED]) + more


def _learned(pattern: Pattern, count: int) -> str:
    fit = {
        "absolute": "absolute values",
        "level": "any level",
        "level-gain": f"any level and a gain of {pattern.gain[0]:.2g} to {pattern.gain[1]:.2g}",
    }[pattern.fit]
    stages = pattern.corridors[0].shape[1] - sum(pattern.margins)
    lengths = [(lane.stages - lane.lead - lane.trail) * pattern.step for lane in lanes_of(pattern)]
    return (
        f"Learned {shown(pattern.name)} from {counted(count, 'example')}: "
        f"{counted(len(pattern.corridors), 'corridor')} of {stages} stages, "
        f"for {min(lengths)} to {max(lengths)} samples at {fit}."
    )


def _expected(name: str, figures: Metrics | None, unit: str) -> Iterator[str]:
    if figures is None or not figures["occurrences"]:
        yield f"{name} has too few marks to be both learned and tried, so nothing is known about it."
        return
    count, warnings = figures["occurrences"], figures["forming"]
    caution = ", which proves little" if count < _FEW else ""
    yield f"{name} matches ({count} held out{caution}): {_rates(figures['matched'], unit)}."
    if "seen" in warnings:
        early = f"{warnings['seen']:.0%} of the way in, {warnings['lead_ticks']} ticks before the end"
        yield f"{name} warnings: {_rates(warnings, unit)}; typically {early}."
    elif warnings["precision"] is not None:
        yield f"{name} warnings: {_rates(warnings, unit)}."
    if forecast := figures.get("forecast"):
        yield (
            f"{name} forecasts: the band held {forecast['coverage']:.0%} of what came, and the error was "
            f"{forecast['error_over_last_value']:.2f} times that of repeating the last value."
        )


def _rates(rates: Metrics, unit: str) -> str:
    precision = "none raised" if rates["precision"] is None else f"precision {rates['precision']:.0%}"
    alarms = float(f"{rates['false_alarms']:.2g}")
    return f"{precision}, recall {rates['recall']:.0%}, {alarms:g} false alarms per {unit}"
