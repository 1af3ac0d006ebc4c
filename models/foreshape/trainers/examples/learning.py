"""`learn`: from what the user has to a model with its record."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from foreshape.errors import InputError
from foreshape.labels import Label, as_labels
from foreshape.model import Model, Training
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.trainers.examples.choices import Choices
from foreshape.trainers.examples.cuttings import planted
from foreshape.trainers.examples.forecasts import with_forecasts
from foreshape.trainers.examples.lesson import Lesson, LookAlikes, lesson_from
from foreshape.trainers.examples.outlook import Figures, outlook
from foreshape.trainers.examples.summary import summary
from foreshape.trainers.examples.teaching import teach

MAX_LOOK_ALIKES = 500
_FINAL_SHARE = 0.6  # of the time; the rest goes to the trial on held-out marks


def learn(
    values: Any = None,
    labels: Any = None,
    *,
    times: Any = None,
    examples: Iterable[tuple[str, Any]] | None = None,
    rejected: Iterable[tuple[int, int]] = (),
    progress: Progress | None = None,
    **choices: Any,
) -> Model:
    """Learn one pattern per label.

    Give a recording and its `(start, end, label)` triples, or else `examples` as `(label, values)`
    pairs. `rejected` are `(start, end)` stretches that only look like occurrences. The other keywords
    override what the data would choose: `fit`, `gain`, `tempos`, `corridors`, `step`, `threshold`,
    `warn`, `favour`, `check`, `rotate`, `period`, `max_gap` and `seed`.

    `model.training.summary` says what to expect.
    """
    chosen, report = Choices.of(**choices), progress or silent
    if not (values is None) == (labels is None) == (examples is not None):
        raise InputError("give either a recording and its labels, or examples")
    recording, labels = (
        (as_recording(values, times), labels) if examples is None else planted(examples, chosen.seed)
    )
    marked = sorted(set(as_labels(labels, recording)))
    refused = as_labels([(*span, "rejected") for span in rejected], recording)
    lesson = replace(
        lesson_from(recording, marked, refused, chosen.period, chosen.max_gap), context=examples is None
    )

    def on_earlier_marks(lesson: Lesson, recording: Recording, labels: list[Label]) -> Model:
        taught = teach(
            lesson,
            chosen,
            lambda _, share: report("Trying it out", _FINAL_SHARE + (1 - _FINAL_SHARE) * share),
        )
        return with_forecasts(taught.model, lesson, recording, labels)

    with threadpool_limits(1):  # so that the same seed gives the same file on any number of cores
        model, look_alikes = teach(lesson, chosen, lambda what, share: report(what, _FINAL_SHARE * share))
        model = with_forecasts(model, lesson, recording, marked)
        held_out = outlook(lesson, recording, marked, on_earlier_marks)
    listed = _listed(look_alikes, lesson)
    figures: Figures = {"held_out": held_out, "look_alikes": listed[:MAX_LOOK_ALIKES]}
    settings = chosen.model_dump(mode="json", exclude_none=True)
    training = Training(
        trainer="learn",
        summary=list(summary(model, lesson, listed, held_out)),
        settings=settings,
        figures=figures,
    )
    return model.model_copy(update={"training": training})


def _listed(look_alikes: LookAlikes, lesson: Lesson) -> list[Figures]:
    """As rows of the recording, the likeliest first."""
    start, length, label, degrees = look_alikes
    first = lesson.samples.first[start.clip(0, None).astype(int)]
    last = lesson.samples.last[np.minimum(start + length, len(lesson)).astype(int) - 1]
    return [
        {
            "start": int(first[at]),
            "end": int(last[at]),
            "label": lesson.names[label[at]],
            "degree": round(float(degrees[at]), 3),
        }
        for at in np.argsort(-degrees, kind="stable")
    ]
