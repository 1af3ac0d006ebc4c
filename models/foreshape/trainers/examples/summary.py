"""What was learned and what to expect, in plain sentences."""

from collections.abc import Iterator

from foreshape.model import Model, Pattern
from foreshape.names import shown
from foreshape.trainers.examples.lesson import Lesson
from foreshape.trainers.examples.outlook import Figures

_LISTED = 8
_FEW = 5


def summary(model: Model, lesson: Lesson, look_alikes: list[Figures], outlook: Figures | None) -> list[str]:
    counts = [int((lesson.marks.label == label).sum()) for label in range(len(lesson.names))]
    sentences = [_learned(pattern, count) for pattern, count in zip(model.patterns, counts, strict=True)]
    if look_alikes:
        places = ", ".join(f"{own['start']}-{own['end']}" for own in look_alikes[:_LISTED])
        more = f" and {len(look_alikes) - _LISTED} more" if len(look_alikes) > _LISTED else ""
        sentences.append(
            f"{_counted(len(look_alikes), 'look-alike')} without a mark: rows {places}{more}. The model was not"
            " taught to turn these down. Mark those that are occurrences, and reject the others; until then they"
            " count as false alarms."
        )
    if outlook is None:
        return [
            *sentences,
            "Nothing could be held out, and one example proves little: nothing is known about"
            " how well this model will do. Mark more, or backtest it on another recording.",
        ]
    sentences.append(
        f"What to expect, from learning on the first {_counted(outlook['learned_from'], 'mark')} alone and"
        + (
            f" running live from row {outlook['from_row']}:"
            if lesson.context
            else " trying the rest, set between generated noise:"
        )
    )
    for name in lesson.names:
        sentences += _expected(name, outlook["patterns"].get(name), outlook["false_alarms_per"])
    return sentences


def _learned(pattern: Pattern, count: int) -> str:
    fit = {
        "absolute": "absolute values",
        "level": "any level",
        "level-gain": f"any level and a gain of {pattern.gain[0]:.2g} to {pattern.gain[1]:.2g}",
    }[pattern.fit]
    inner = pattern.corridors[0].shape[1] - sum(pattern.margins)
    shortest, longest = (
        round(inner * pattern.step * tempo) for tempo in (min(pattern.tempos), max(pattern.tempos))
    )
    return (
        f"Learned {shown(pattern.name)} from {_counted(count, 'example')}: {_counted(len(pattern.corridors), 'corridor')}"
        f" of {inner} stages, for {shortest} to {longest} samples at {fit}."
    )


def _expected(name: str, figures: Figures | None, unit: str) -> Iterator[str]:
    if figures is None or not figures["occurrences"]:
        yield f"{shown(name)} has too few marks to be both learned and tried, so nothing is known about it."
        return
    count = figures["occurrences"]
    caution = " (so few prove little)" if count < _FEW else ""
    yield f"{shown(name)}, {count} held out{caution}. Matches: {_rates(figures['matched'], unit)}."
    warnings = figures["forming"]
    if warnings["precision"] is not None:
        early = ""
        if "seen" in warnings:
            early = f"; typically {warnings['seen']:.0%} of the way in, {warnings['lead_ticks']} ticks before the end"
        yield f"{shown(name)} warnings: {_rates(warnings, unit)}{early}."
    if forecast := figures.get("forecast"):
        yield (
            f"{shown(name)} forecasts: the band held {forecast['coverage']:.0%} of what came, and the error was"
            f" {forecast['error_over_last_value']:.2f} times that of repeating the last value."
        )


def _rates(rates: Figures, unit: str) -> str:
    precision = "none raised" if rates["precision"] is None else f"precision {rates['precision']:.0%}"
    alarms = float(f"{rates['false_alarms']:.2g}")
    return f"{precision}, recall {rates['recall']:.0%}, {alarms:g} false alarms per {unit}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
