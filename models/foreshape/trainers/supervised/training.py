"""`learn`: from what the user has to a model with its record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from foreshape.alerts import Alert
from foreshape.columns import Counters, no_signals
from foreshape.errors import InputError
from foreshape.evaluation import judge
from foreshape.evaluation.backtests import replay
from foreshape.labels import Label, as_labels
from foreshape.model import Model, Training
from foreshape.names import find, shown, unnamed
from foreshape.progress import Progress, silent, within
from foreshape.ranges import with_training
from foreshape.recording import Recording, as_recording
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.sampling import FilterChoice, choose_filters
from foreshape.trainers.supervised.calibration import Run, with_calibration
from foreshape.trainers.supervised.cut_examples import planted
from foreshape.trainers.supervised.forecasts import with_forecasts
from foreshape.trainers.supervised.metrics import Figures, LookAlike
from foreshape.trainers.supervised.rigid.framing import telling_channels
from foreshape.trainers.supervised.sample import Sample, packed
from foreshape.trainers.supervised.selection import Choice, select
from foreshape.trainers.supervised.settings import Keywords, Settings
from foreshape.trainers.supervised.summary import (
    descriptions,
    doubts,
    expectations,
    on_time,
    on_warnings,
    remarks,
)
from foreshape.trainers.supervised.threads import offered, using_cores
from foreshape.trainers.supervised.timing import choose_timing
from foreshape.trainers.supervised.training_set import ANY, LookAlikes, Marked, TrainingSet, training_set_from
from foreshape.trainers.supervised.validation import run_from, validate, validation_start

MAX_LOOK_ALIKES = 500
_FINAL_SHARE = (
    0.8  # of the progress; the rest is the trial on held-out marks, which a spare core does meanwhile
)
_TRIAL_EFFORT = 2 / 3  # its checks get fewer samples, as it has fewer marks. That more than halves their cost
_EXCERPTS = (
    "The excerpts around verdicts hold little of the background, and an occurrence that nobody judged counts "
    "as a false alarm in them. So trust a backtest over these figures."
)

Result = TrainerResult[Figures]


class _Fitted(NamedTuple):
    model: Model
    alerts: list[Alert]  # on its training recording
    data: TrainingSet
    look_alikes: list[LookAlike]
    missed: list[tuple[int, int]]  # of its own marks
    choices: list[Choice]


def train(recording: Recording, settings: Settings, progress: Progress = silent, *, marked: Marked) -> Result:
    """Fit the model, validate its like on later marks, and describe both."""
    recording = as_recording(recording, None, settings.columns if marked.context else None, several=True)
    marked = marked._replace(labels=sorted(set(marked.labels)))
    filters = _filters(settings, recording)
    settings = settings.model_copy(update={"filters": filters})
    aside = {} if settings.columns else no_signals(recording, marked.labels)
    aside = {name: what for name, what in aside.items() if name not in filters}
    recording = recording.select([name for name in recording.channels if name not in aside])
    rows = _training_rows(settings.train, len(recording), marked.labels)
    with using_cores(settings.jobs):
        trying = offered(partial(_trial, recording, marked, settings)) if rows == len(recording) else None
        final = _fit(recording.part(0, rows), marked, settings, within(progress, 0, _FINAL_SHARE))
        progress("Trying it out", _FINAL_SHARE)
        trial, first = trying() if trying else (run_from(final.model, recording, rows), rows)
    held_out = trial and validate(trial, recording, marked.labels, first)
    # With `train`, the later rows are the user's own test, and teach nothing.
    taught = [label for label in marked.labels if label[1] < rows]
    model = with_calibration(Run(final.model, final.alerts), trial if first < rows else None, taught)
    figures = Figures(
        held_out=held_out,
        cross_validation={
            name: {kind: round(f1, 3) for kind, f1 in choice.f1.items()}
            for name, choice in zip(final.data.names, final.choices, strict=True)
        },
        missed_marks=len(final.missed),
        look_alikes=final.look_alikes[:MAX_LOOK_ALIKES],
    )
    unused = [name for name in recording.channels if name not in final.model.channels]
    counters = [
        name for name in Counters(recording.channels).update(recording.values).names if name not in filters
    ]
    sentences = [
        *remarks(aside, counters),
        *descriptions(final.model, final.data, final.choices, unused, _rate(recording, final.model.period)),
        *on_warnings(model, settings.false_warning_cost),
        *on_time(final.model),
        *doubts(final.data, recording, final.missed, final.look_alikes),
        *expectations(final.data, recording, held_out),
        *([_EXCERPTS] if any(marked.verdicts) else ()),
    ]
    seen = recording.part(0, rows).select(final.model.channels)
    record = Training(
        trainer="learn",
        summary=sentences,
        settings=settings.model_dump(mode="json", exclude_none=True),
        figures=figures,
        sample=packed(Sample(seen, marked), model) if settings.keep_sample else None,
    )
    return Result(with_training(model, record, seen.values, whole=marked.context), figures)


def learn(
    values: Any = None,
    labels: Any = None,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    examples: Iterable[tuple[str, Any]] | None = None,
    rejected: Iterable[tuple[int, int]] = (),
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Model:
    """Learn one pattern per label from marked occurrences.

    Give a recording and its `labels`, or else `examples`. Whatever has no mark teaches what the pattern is
    not. `model.training.summary` says what to expect, and `model.training.figures` has the same as numbers.
    They come from a second model, which learns from the first two thirds of the marks and runs over the rest.

    Args:
        values: The recording: an array, a dict of channels, a pandas or polars series or frame, or what
            `read` returns.
        labels: The marks, as `(start, end, label)`. The ends are positions or times. Both are included, and
            may be off by about a tenth of the length.
        times: The time of each tick, if `values` does not carry them.
        columns: The channels to learn from. Without it, a named column is left out if it repeats the marks,
            is named like labels, numbers the rows or tells the time, or if the marks have nothing in common
            there. The summary names those.
        examples: Occurrences that were cut out, as `(label, values)`. They are set into a generated random
            walk, so the model has not seen the real background. Their patterns are rigid by default.
        rejected: Stretches that only look like occurrences, as `(start, end)`.
        progress: Called now and then, on the caller's thread, with a step's name and the share that is done.
        **settings: Fields of `Settings`, which override what the data would choose.

    Returns:
        The model. The same data and `seed` give the same one, on any number of cores.

    Raises:
        InputError: A setting or a mark is wrong, or there are over 64 labels, 100,000 marks, 64 channels or
            50 million values. A mark has 3 to 500,000 samples, and at most half of them may be missing.
    """
    chosen = Settings.of(columns=columns, **settings)
    if not (values is None) == (labels is None) == (examples is not None):
        raise InputError("give either a recording and its labels, or examples")
    recording, labels = (
        (as_recording(values, times, columns, several=True), labels)
        if examples is None
        else planted(examples, chosen.seed)
    )
    refused = [(*span, ANY) for span in rejected]
    marked = Marked(as_labels(labels, recording), as_labels(refused, recording), context=examples is None)
    return train(recording, chosen, progress or silent, marked=marked).model


def _filters(settings: Settings, recording: Recording) -> dict[str, FilterChoice]:
    """Those of the channels that have one, by name."""
    names, given = recording.channels, settings.filters
    chosen: dict[str, FilterChoice] = (
        dict(given) if isinstance(given, Mapping) else dict.fromkeys(names, given)
    )
    choose_filters(chosen, names)  # refuses a wrong name or kind
    for asked in [settings.rate_of] if isinstance(settings.rate_of, str) else settings.rate_of:
        name = names[find(asked, names)]
        if chosen.get(name) not in (None, "none", "rate"):
            raise InputError(f"{shown(name)} has a filter and is in `rate_of=`; a channel takes one of them")
        chosen[name] = "rate"
    return {name: kind for name, kind in chosen.items() if kind not in (None, "none")}


def _trial(recording: Recording, marked: Marked, settings: Settings) -> tuple[Run | None, int]:
    """The run of a second model, which learns from the earlier marks alone, and the row where that begins."""
    first = validation_start(marked.labels, recording) or len(recording)
    if first >= len(recording):
        return None, first
    model = _fit(recording.part(0, first), marked, settings, effort=_TRIAL_EFFORT).model
    return run_from(model, recording, first), first


def _rate(recording: Recording, period: float | None) -> float | None:
    """Samples a second, where that is known."""
    if period or recording.times is None:
        return period and 1 / period
    step = float(np.median(np.diff(recording.times)))
    return 1e9 / step if step > 0 else None


def _training_rows(train: float | None, rows: int, labels: Sequence[Label]) -> int:
    if train is None:
        return rows
    stop = min(round(train * rows if train < 1 else train), rows)
    if labels and all(end >= stop for _, end, _ in labels):
        raise InputError(f"no mark ends within the first {stop:,} rows; raise train")
    return stop


def _fit(
    recording: Recording, marked: Marked, settings: Settings, progress: Progress = silent, effort: float = 1.0
) -> _Fitted:
    """Choose the channels and each label's automaton, then set the forecasts on the model's own alerts."""
    labels, rejected = ([own for own in spans if own[1] < len(recording)] for spans in marked[:2])
    filters = dict(
        zip(
            recording.channels,
            choose_filters(settings.filters, recording.channels, recording.times),
            strict=False,
        )
    )

    timing = choose_timing(recording, labels, settings)

    def training_set(part: Recording) -> TrainingSet:
        own = [filters[name] for name in part.channels if filters]
        known = marked._replace(labels=labels, rejected=rejected)
        return replace(training_set_from(part, known, timing, settings.max_gap, own), effort=effort)

    data = training_set(recording)
    picking = not settings.columns and recording.channels != unnamed(len(recording.channels))
    if picking and (telling := telling_channels(data)) != recording.channels:
        data = training_set(recording := recording.select(telling))
    model, look_alikes, choices = select(data, settings, progress)
    alerts = replay(model, recording, closing=True)
    missed = sorted(
        span
        for name in data.names
        for span in judge(alerts, labels, name, "matched", recording.times).unclaimed
    )
    model = with_forecasts(model, data.samples, alerts, labels)
    return _Fitted(model, alerts, data, _listed(look_alikes, data), missed, choices)


def _listed(look_alikes: LookAlikes, data: TrainingSet) -> list[LookAlike]:
    """As rows of the recording, the likeliest first."""
    start, length, label, degrees = look_alikes
    first = data.samples.first[start.clip(0, None)]
    last = data.samples.last[np.minimum(start + length, len(data)) - 1]
    return [
        {
            "start": int(first[at]),
            "end": int(last[at]),
            "label": data.names[label[at]],
            "degree": round(float(degrees[at]), 3),
        }
        for at in np.argsort(-degrees, kind="stable")
    ]
