"""The trainer as a whole: from a recording and an event to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foreshape.errors import InputError
from foreshape.events import Event, Filters, Problem, pose, take_inputs
from foreshape.figures import counted
from foreshape.model import Model, Training
from foreshape.names import shown
from foreshape.progress import Progress, silent
from foreshape.recording import as_recording
from foreshape.trainers.ade import summary
from foreshape.trainers.ade.clustering import Clustering, cluster
from foreshape.trainers.ade.inputs import DEFAULT_LAGS, Lags, choose_inputs
from foreshape.trainers.ade.quantity import find_quantity
from foreshape.trainers.ade.settings import Settings


@dataclass(frozen=True, eq=False)
class Study:
    """All that the summary and the report tell."""

    problem: Problem
    clustering: Clustering
    portraits: list[summary.Portrait]
    influences: dict[str, float]
    settings: Settings
    notes: list[str]  # on the inputs that were left out

    @cached_property
    def model(self) -> Model:
        return self.problem.to_model(self.clustering.balls, _record(self), quiet=self.settings.quiet)


def ade(
    values: Any,
    event: str,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    lags: Lags = DEFAULT_LAGS,
    filters: Filters = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Model:
    """Find fuzzy ellipsoids of lagged inputs in which an event follows, and return them as a live model.

    `event` is a condition, such as `"x[6] > 1.05 * x[0]"`. `lags` is a list for all of `columns`, or a
    dict that names each input with its own. `settings` are the other flags of `foreshape ade`, such as
    `train`, `objective`, `clusters`, `refine` and `seed`.

    >>> import numpy as np
    >>> model = ade({"x": np.sin(np.arange(300) / 3)}, "x[2] > 0.5", lags=[0, 4])
    >>> model.training.figures["held_out"]["f1"] > 0.95
    True
    """
    recording = as_recording(values, times)
    return study(
        recording, event, columns=columns, lags=lags, filters=filters, progress=progress, **settings
    ).model


def study(
    values: Any,
    event: str,
    *,
    columns: Sequence[str] | None = None,
    lags: Lags = DEFAULT_LAGS,
    filters: Filters = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """As `ade`, with all that was found on the way."""
    chosen, parsed = Settings.of(**settings), Event(event)
    recording, channels = take_inputs(values, columns, parsed)
    embedding, notes = choose_inputs(channels, lags, parsed)
    if embedding.memory >= len(recording):
        raise InputError(
            f"a lag of {embedding.memory:,} is longer than the {len(recording):,} rows; shorten it"
        )
    problem = pose(recording, parsed, embedding, train=chosen.train, filters=filters, period=chosen.period)
    _require_learnable(problem)

    rows = problem.training
    points, happened = problem.points[rows], problem.eventness[rows] == 1
    found = cluster(points, happened, find_quantity(problem), chosen, progress or silent)
    portraits, influences = summary.portray(problem, found.balls), summary.influence(problem, found.balls)
    return Study(problem, found, portraits, influences, chosen, notes)


def _require_learnable(problem: Problem) -> None:
    if not problem.binary:
        raise InputError(
            f"the event {shown(problem.event.text)} is a number, not true or false; compare it with "
            "something, as in x[1] > 0, or use tsdm, which takes numbers"
        )
    problem.require_training()
    if not np.ptp(problem.points[problem.training], axis=0).any():
        raise InputError("every input is constant on the training rows; choose others with --column")


def _record(study: Study) -> Training:
    problem, found, embedding = study.problem, study.clustering, study.problem.embedding
    predicted = problem.predict(found.balls)
    training, held_out = (problem.score(predicted, rows) for rows in (problem.training, problem.held_out))
    aim = "F1" if found.objective == "f1" else "accuracy"
    sentences = [
        f"{counted(len(found.balls), 'cluster')} for the event {problem.event.text}, chosen for {aim}.",
        *study.notes,
        *problem.notes(),
        *summary.describe_inputs(problem, study.influences),
        *summary.describe_clusters(study.portraits),
        f"Training: {training.sentence()}",
        *summary.verdict(held_out),
    ]
    chosen = study.settings.model_dump(mode="json", exclude_none=True) | study.settings.controls
    chosen |= {
        "event": problem.event.text,
        "lags": dict(zip(embedding.channels, map(list, embedding.lags), strict=True)),
        "train": problem.split,
    }
    figures: dict[str, Any] = {
        "objective": found.objective,
        "goal": found.history[-1].best,
        "training": training.figures(),
        "held_out": held_out.figures(),
        "inputs": study.influences,
        "clusters": [portrait.figures(embedding.names) for portrait in study.portraits],
    }
    return Training(trainer="ade", summary=sentences, settings=chosen, figures=figures)
