"""The trainer as a whole: from a recording and an event to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from foreshape.errors import InputError
from foreshape.events import Event, Filters, Problem, check_quiet, pose, take_inputs
from foreshape.model import Model, Training
from foreshape.names import shown
from foreshape.progress import Progress
from foreshape.trainers.ade import summary
from foreshape.trainers.ade.clustering import Clustering, cluster
from foreshape.trainers.ade.inputs import Lags, choose_inputs
from foreshape.trainers.ade.quantity import find_quantity
from foreshape.trainers.ade.settings import Settings


@dataclass(frozen=True, eq=False)
class Findings:
    """All that the summary and the report tell."""

    problem: Problem
    clustering: Clustering
    portraits: list[summary.Portrait]
    influences: dict[str, float]


def ade(
    data: Any,
    event: str,
    *,
    lags: Lags = (0, 1, 2, 3),
    columns: Sequence[str] | None = None,
    times: Any = None,
    train: float | None = 0.7,
    filters: Filters = None,
    period: float | None = None,
    quiet: int = 0,
    report: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Model:
    """Find fuzzy ellipsoids of lagged inputs in which an event follows, and return them as a live model.

    `event` is a condition, such as `"x[6] > 1.05 * x[0]"`. `lags` is a list for all of `columns`, or a
    dict that names each input with its own. The first `train` rows, or that share, are trained on,
    and the rest only scored. `report` is an HTML file to write. `settings` are the other flags of
    `foreshape ade`, such as `objective`, `clusters`, `refine` and `seed`.

    >>> import numpy as np
    >>> model = ade({"x": np.sin(np.arange(300) / 3)}, "x[2] > 0.5", lags=[0, 4])
    >>> model.training.figures["held_out"]["f1"] > 0.95
    True
    """
    chosen = Settings.of(**settings)
    check_quiet(quiet)
    parsed = Event(event)
    recording, channels = take_inputs(data, times, columns, parsed)
    embedding, notes = choose_inputs(channels, lags, parsed)
    if embedding.memory >= len(recording):
        raise InputError(
            f"a lag of {embedding.memory:,} is longer than the {len(recording):,} rows; shorten it"
        )
    problem = pose(recording, parsed, embedding, train=train, filters=filters, period=period)
    _require_learnable(problem)

    rows = problem.training
    points, happened = problem.points[rows], problem.eventness[rows] == 1
    found = cluster(points, happened, find_quantity(problem), chosen, progress or (lambda what, share: None))
    findings = Findings(
        problem, found, summary.portray(problem, found.balls), summary.influence(problem, found.balls)
    )
    model = problem.to_model(found.balls, _record(findings, chosen, notes), quiet=quiet)
    if report is not None:
        from foreshape.reports.ade import ade_report

        ade_report(findings, model).save(report)
    return model


def _require_learnable(problem: Problem) -> None:
    if not problem.binary:
        raise InputError(
            f"the event {shown(problem.event.text)} is a number, not true or false; compare it with "
            "something, as in x[1] > 0, or use tsdm, which takes numbers"
        )
    problem.require_training()
    if not np.ptp(problem.points[problem.training], axis=0).any():
        raise InputError("every input is constant on the training rows; choose others with --column")


def _record(findings: Findings, settings: Settings, notes: list[str]) -> Training:
    problem, found, embedding = findings.problem, findings.clustering, findings.problem.embedding
    predicted = problem.predict(found.balls)
    training, held_out = (problem.score(predicted, rows) for rows in (problem.training, problem.held_out))
    count = f"{len(found.balls)} cluster{'s' * (len(found.balls) > 1)}"
    aim = "F1" if found.objective == "f1" else "accuracy"
    sentences = [
        f"{count} for the event {problem.event.text}, chosen for {aim}.",
        *notes,
        *problem.notes(),
        *summary.describe_inputs(problem, findings.influences),
        *summary.describe_clusters(findings.portraits),
        f"Training: {training.sentence()}",
        *summary.verdict(held_out),
    ]
    chosen = settings.model_dump(mode="json", exclude_none=True) | settings.controls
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
        "inputs": findings.influences,
        "clusters": [portrait.figures(embedding.names) for portrait in findings.portraits],
    }
    return Training(trainer="ade", summary=sentences, settings=chosen, figures=figures)
