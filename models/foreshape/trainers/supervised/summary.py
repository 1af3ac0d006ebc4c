"""What was learned and what to expect, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from foreshape.arrays import Floats
from foreshape.columns import counter_note
from foreshape.evaluation.intervals import CONFIDENCE
from foreshape.evaluation.scores import ScoredStatus
from foreshape.formatting import counted, duration
from foreshape.model import Elastic, Model, Pattern
from foreshape.names import listed, shown
from foreshape.recognition.lanes import length_range
from foreshape.recording import Recording
from foreshape.trainers.supervised.elastic.tuning import TUNING as ELASTIC
from foreshape.trainers.supervised.metrics import HeldOut, LookAlike, PatternMetrics
from foreshape.trainers.supervised.selection import Choice
from foreshape.trainers.supervised.training_set import TrainingSet

_LISTED = 8
_FEW = 5
_NAMED = 4  # derived channels, at most


def remarks(aside: dict[str, str], counters: list[str]) -> Iterator[str]:
    """On the columns that are no signal, and those that are better learned as a rate."""
    if aside:
        reasons = "; ".join(f"{shown(name)}, which {what}" for name, what in list(aside.items())[:_LISTED])
        yield f"Left out {reasons}{' and more' * (len(aside) > _LISTED)}. Name columns to keep them."
    yield from (f"{counter_note(name)}." for name in counters[:_LISTED])


def descriptions(
    model: Model, data: TrainingSet, choices: list[Choice], unused: list[str], rate: float | None
) -> Iterator[str]:
    """What each pattern is, and what it goes by. `rate` is in samples a second."""
    if unused:
        yield f"Left out {listed(unused)}, where the marks have nothing in common. Name columns to keep them."
    for label, (pattern, choice) in enumerate(zip(model.patterns, choices, strict=True)):
        count = counted(int((data.marks.label == label).sum()), "example")
        sentence = f"Learned {shown(pattern.name)} from {count}: {_kind(pattern)}."
        if pattern.elastic and choice.importance is not None:
            sentence += _evidence(pattern.elastic, choice.importance, model.channels, rate)
        if len(choice.f1) > 1:
            sentence += " F1 on held-out folds: {rigid:.2f} rigid, {elastic:.2f} elastic.".format(**choice.f1)
        yield sentence
    if rates := [
        name for name, own in zip(model.channels, model.filters, strict=False) if own.kind == "rate"
    ]:
        yield f"It watches the rate of {listed(rates)}, across resets. Send it the counter's own readings."


def on_warnings(model: Model, false_warning_cost: float | None) -> Iterator[str]:
    """Where the stated cost has put each pattern's warning."""
    if false_warning_cost is None:
        return
    checked = min((check.progress for check in model.checks), default=1)
    for pattern in model.patterns:
        share = pattern.window.centre - ELASTIC.window_offset if pattern.elastic else checked
        yield (
            f"With a false warning at {false_warning_cost:g} times the cost of a late one, "
            f"{shown(pattern.name)} warns from about {share:.0%} of the way in."
        )


def on_time(model: Model) -> Iterator[str]:
    """How the model takes timed ticks."""
    if model.hold and model.period:
        period, hold = duration(model.period), duration(model.hold)
        yield (
            f"Ticks that come unevenly or only on a change need a grid: its period is {period}, and a value "
            f"holds for up to {hold} (`period=`, `hold=`). Live, time passes even when no tick comes."
        )
    elif model.spacing and model.hole:
        spacing, hole = duration(model.spacing), duration(model.hole)
        yield f"Ticks are usually {spacing} apart. No match spans a hole of over {hole} (`hole=`)."


def doubts(
    data: TrainingSet, recording: Recording, missed: list[tuple[int, int]], look_alikes: list[LookAlike]
) -> Iterator[str]:
    """Where the marks and the model disagree."""
    if missed:
        yield (
            f"The model misses {len(missed):,} of its own {counted(len(data.marks.start), 'mark')}"
            + (f": rows {_rows(recording, missed)}." if data.context else ".")
            + " Check those marks and the columns; very different shapes or lengths need separate labels."
        )
    if look_alikes:
        places = _rows(recording, [(own["start"], own["end"]) for own in look_alikes])
        yield (
            f"{counted(len(look_alikes), 'look-alike')} without a mark: rows {places}. Mark those "
            "that are occurrences and reject the others. Until then they teach nothing, and below they "
            "count as false alarms."
        )


def expectations(data: TrainingSet, recording: Recording, held_out: HeldOut | None) -> Iterator[str]:
    if held_out is None:
        yield (
            "Nothing could be held out, and one example proves little: nothing is known about how well "
            "this model will do. Mark more, or backtest it on another recording."
        )
        return
    rest = _held_out_part(recording, held_out["from_row"]) if data.context else "the rest in generated noise"
    marks = counted(held_out["learned_from"], "earlier mark")
    yield f"What to expect, with {CONFIDENCE:.0%} intervals, from learning on {marks} and {rest}:"
    for name in data.names:
        yield from _expected(shown(name), held_out["patterns"].get(name), held_out["false_alarms_per"])
    yield (
        "This holds for this recording's source alone. On another machine, person or sensor it may do far "
        "worse, so backtest it there first."
    )


def _held_out_part(recording: Recording, first: int) -> str:
    name, start = recording.file_at(first)
    if start == first:
        return f"running live over {listed([own.name for own in recording.files if own.start >= first], 4)}"
    return f"running live from row {first - start}" + f" of {name}" * (len(recording.files) > 1)


def _rows(recording: Recording, spans: list[tuple[int, int]]) -> str:
    more = f" and {len(spans) - _LISTED:,} more" if len(spans) > _LISTED else ""
    return ", ".join(recording.rows(start, end) for start, end in spans[:_LISTED]) + more


def _kind(pattern: Pattern) -> str:
    lengths = "for {} to {} samples".format(*length_range(pattern))
    if pattern.elastic:
        return f"an elastic pattern, in which any part may stretch, {lengths}"
    fit = {
        "absolute": "absolute values",
        "level": "any level",
        "level-gain": f"any level and a gain of {pattern.gain[0]:.3g} to {pattern.gain[1]:.3g}",
    }[pattern.fit]
    stages = pattern.corridors[0].shape[1] - sum(pattern.margins)
    return f"{counted(len(pattern.corridors), 'corridor')} of {stages} stages, {lengths} at {fit}"


def _evidence(elastic: Elastic, importance: Floats, channels: list[str], rate: float | None) -> str:
    """The derived channels that count most. The bands of one channel count as one, named by the strongest."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for at in np.argsort(-importance, kind="stable").tolist():
        own = elastic.derived[at]
        groups.setdefault((own.kind, *(channels[c] for c in own.channels)), []).append(at)
    parts = []
    for (kind, *names), places in sorted(groups.items(), key=lambda item: -importance[item[1]].sum())[
        :_NAMED
    ]:
        what = "novelty against the stream's own past"
        if kind == "mean":
            what = f"the course of {listed(names)} and its level against the recent past"
        elif band := elastic.derived[places[0]].band:
            low, high = (float(f"{edge * (rate or 1):.2g}") for edge in band)
            unit = "Hz" if rate else "cycles a sample"
            what = f"the vibration of {listed(names, 3)}, most at {low:g} to {high:g} {unit}"
        parts.append(f"{what} ({importance[places].sum():.0%})")
    unread = [name for c, name in enumerate(channels) if all(unit.channel != c for unit in elastic.units)]
    return f" It goes by {'; '.join(parts)}." + (f" It does not read {listed(unread)}." if unread else "")


def _expected(name: str, metrics: PatternMetrics | None, unit: str) -> Iterator[str]:
    if metrics is None or not metrics["occurrences"]:
        yield f"{name} has too few marks to be both learned and tried, so nothing is known about it."
        return
    count, warnings = metrics["occurrences"], metrics["forming"]
    caution = ", which proves little" if count < _FEW else ""
    yield f"{name} matches ({count} held out{caution}): {_rates(metrics, 'matched', unit)}."
    if "seen" in warnings:
        lead = warnings.get("lead_seconds")
        before = duration(lead) if lead and lead > 0 else f"{warnings['lead_ticks']} ticks"
        early = f"{warnings['seen']:.0%} of the way in, {before} before the end"
        yield f"{name} warnings: {_rates(metrics, 'forming', unit)}; typically {early}."
    elif warnings["precision"] is not None:
        yield f"{name} warnings: {_rates(metrics, 'forming', unit)}."
    if forecast := metrics.get("forecast"):
        yield (
            f"{name} forecasts: the band held {forecast['coverage']:.0%} of what came, and the error was "
            f"{forecast['error_over_last_value']:.2f} times that of repeating the last value."
        )


def _rates(metrics: PatternMetrics, status: ScoredStatus, unit: str) -> str:
    rates, intervals = metrics[status], metrics["intervals"][status]
    precision, recall = (
        "none raised"
        if share is None
        else "{} {:.0%} ({:.0%} to {:.0%})".format(name, share, *intervals[name])
        for name, share in (("precision", rates["precision"]), ("recall", rates["recall"]))
    )
    usual, low, high = (float(f"{own:.2g}") for own in (rates["false_alarms"], *intervals["false_alarms"]))
    return f"{precision}, {recall}, {usual:g} false alarms per {unit} ({low:g} to {high:g})"
