"""`learn`: from what the user has to a model with its record."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from foreshape.errors import InputError
from foreshape.labels import Label, as_labels
from foreshape.model import Model, Training
from foreshape.names import unnamed
from foreshape.progress import Progress, silent
from foreshape.ranges import with_ranges
from foreshape.recognition import Recognizer
from foreshape.recording import Recording, as_recording
from foreshape.scoring import judge
from foreshape.trainers.supervised.cut_examples import planted
from foreshape.trainers.supervised.forecasts import with_forecasts
from foreshape.trainers.supervised.rigid.framing import telling_channels
from foreshape.trainers.supervised.selection import Choice, select
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.summary import descriptions, doubts, expectations
from foreshape.trainers.supervised.training_set import LookAlikes, TrainingSet, training_set_from
from foreshape.trainers.supervised.validation import Metrics, validate, validation_start

MAX_LOOK_ALIKES = 500
_FINAL_SHARE = 0.6  # of the time; the rest goes to the trial on held-out marks


class _Learned(NamedTuple):
    model: Model
    data: TrainingSet
    look_alikes: list[Metrics]
    missed: list[tuple[int, int]]  # of its own marks
    choices: list[Choice]


def learn(
    values: Any = None,
    labels: Any = None,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    examples: Iterable[tuple[str, Any]] | None = None,
    rejected: Iterable[tuple[int, int]] = (),
    progress: Progress | None = None,
    **settings: Any,
) -> Model:
    """Learn one pattern per label.

    Give a recording and its `(start, end, label)` triples, or else `examples` as `(label, values)`
    pairs. Without `columns`, named columns that have nothing to do with the marks are left out.
    `rejected` are `(start, end)` stretches that only look like occurrences. The other keywords
    override what the data would choose: `automaton`, `fit`, `gain`, `tempos`, `corridors`, `step`,
    `threshold`, `warn`, `favour`, `check`, `rotate`, `period`, `max_gap`, `train` and `seed`.

    `model.training.summary` says what to expect.
    """
    chosen, report = Settings.of(**settings), progress or silent
    if not (values is None) == (labels is None) == (examples is not None):
        raise InputError("give either a recording and its labels, or examples")
    recording, labels = (
        (as_recording(values, times, columns), labels) if examples is None else planted(examples, chosen.seed)
    )
    marked = sorted(set(as_labels(labels, recording)))
    refused = as_labels([(*span, "rejected") for span in rejected], recording)
    picking = not columns and recording.channels != unnamed(len(recording.channels))

    def on_rows(stop: int, progress: Progress) -> _Learned:
        part = recording.part(0, stop)
        marks, others = ([own for own in spans if own[1] < stop] for spans in (marked, refused))
        data = training_set_from(part, marks, others, chosen.period, chosen.max_gap)
        if picking and (telling := telling_channels(data)) != part.channels:
            part = part.select(telling)
            data = training_set_from(part, marks, others, chosen.period, chosen.max_gap)
        return _learned(replace(data, context=examples is None), part, marks, chosen, progress)

    with threadpool_limits(1):  # so that the same seed gives the same file on any number of cores
        stop = rows = _training_rows(chosen.train, len(recording), marked)
        final = trial = on_rows(stop, lambda what, share: report(what, _FINAL_SHARE * share))
        if stop == len(recording) and (stop := validation_start(marked) or stop) < len(recording):
            trial = on_rows(
                stop, lambda _, share: report("Trying it out", _FINAL_SHARE + (1 - _FINAL_SHARE) * share)
            )
    held_out = validate(trial.model, recording, marked, stop) if stop < len(recording) else None
    unused = [name for name in recording.channels if name not in final.model.channels]
    training = Training(
        trainer="learn",
        summary=[
            *descriptions(final.model, final.data, final.choices, unused, _rate(recording, chosen.period)),
            *doubts(final.data, final.missed, final.look_alikes),
            *expectations(final.data, held_out),
        ],
        settings=chosen.model_dump(mode="json", exclude_none=True),
        figures={
            "held_out": held_out,
            "cross_validation": {
                name: {kind: round(f1, 3) for kind, f1 in choice.f1.items()}
                for name, choice in zip(final.data.names, final.choices, strict=True)
            },
            "missed_marks": len(final.missed),
            "look_alikes": list(final.look_alikes[:MAX_LOOK_ALIKES]),
        },
    )
    seen = recording.part(0, rows).select(final.model.channels)
    return with_ranges(
        final.model.model_copy(update={"training": training}), seen.values, whole=examples is None
    )


def _rate(recording: Recording, period: float | None) -> float | None:
    """Samples a second, where that is known."""
    if period or recording.times is None:
        return period and 1 / period
    step = float(np.median(np.diff(recording.times)))
    return 1e9 / step if step > 0 else None


def _training_rows(train: float | None, rows: int, labels: list[Label]) -> int:
    if train is None:
        return rows
    stop = min(round(train * rows if train < 1 else train), rows)
    if labels and all(end >= stop for _, end, _ in labels):
        raise InputError(f"no mark ends within the first {stop:,} rows; raise train")
    return stop


def _learned(
    data: TrainingSet, recording: Recording, labels: list[Label], settings: Settings, progress: Progress
) -> _Learned:
    model, look_alikes, choices = select(data, settings, progress)
    recognizer = Recognizer(model)
    alerts = recognizer.feed(recording.values, recording.times) + recognizer.close("silence")
    missed = sorted(span for name in data.names for span in judge(alerts, labels, name, "matched").unclaimed)
    return _Learned(
        with_forecasts(model, data.samples, alerts, labels), data, _listed(look_alikes, data), missed, choices
    )


def _listed(look_alikes: LookAlikes, data: TrainingSet) -> list[Metrics]:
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
