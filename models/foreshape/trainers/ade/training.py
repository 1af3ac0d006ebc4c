"""The trainer as a whole: from a recording and an event to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import numpy as np
from pydantic import JsonValue

from foreshape.errors import InputError
from foreshape.evaluation.events import Event
from foreshape.evaluation.events.scores import Metrics
from foreshape.formatting import counted
from foreshape.model import Model, Training
from foreshape.names import shown
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.trainers.ade import summary
from foreshape.trainers.ade.clustering import Clustering, cluster
from foreshape.trainers.ade.inputs import without_leaks
from foreshape.trainers.ade.quantity import find_quantity
from foreshape.trainers.ade.settings import DEFAULT_LAGS, Keywords, Settings
from foreshape.trainers.events import Dataset, make_dataset, take_inputs
from foreshape.trainers.events.chance import LEVEL, held_out_predictions, p_of_chance
from foreshape.trainers.events.settings import Lags
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.sampling import Filters


class Figures(TypedDict):
    objective: str
    goal: float
    training: Metrics
    held_out: Metrics
    verdicts: dict[str, bool | float | None]
    inputs: dict[str, float]
    clusters: list[dict[str, JsonValue]]


@dataclass(frozen=True, eq=False)
class Result(TrainerResult[Figures]):
    dataset: Dataset
    clustering: Clustering
    views: list[summary.ClusterView]


def train(recording: Recording, settings: Settings, progress: Progress = silent) -> Result:
    """Embed the recording, cluster its training rows, score the clusters, and describe them."""
    dataset, notes = _dataset_of(recording, settings)
    points, happened = dataset.points[dataset.training], dataset.eventness[dataset.training] == 1
    found = cluster(points, happened, find_quantity(dataset), settings, progress)
    predicted, views = dataset.alerts(found.balls), summary.views_of(dataset, found.balls)
    training, held_out = (dataset.score(predicted, rows) for rows in (dataset.training, dataset.held_out))
    verdicts: dict[str, bool | float | None] = {"predicts": None, "p_predicts": None}
    if held_out.rows:
        chance = p_of_chance([held_out_predictions(dataset, predicted)], dataset, settings.seed)
        verdicts = {"predicts": chance <= LEVEL, "p_predicts": chance}
    figures = Figures(
        objective=found.objective,
        goal=max(standing.best for standing in found.history),
        training=training.metrics(),
        held_out=held_out.metrics(),
        verdicts=verdicts,
        inputs=summary.influence(dataset, found.balls),
        clusters=[view.metrics(dataset.embedding.names) for view in views],
    )
    aim = "F1" if found.objective == "f1" else "accuracy"
    sentences = [
        f"{counted(len(found.balls), 'cluster')} for the event {dataset.event.text}, chosen for {aim}.",
        *notes,
        *dataset.notes(),
        *summary.describe_inputs(dataset, figures["inputs"]),
        *summary.describe_clusters(views, dataset.event.text),
        f"Training: {training.sentence()}",
        *summary.describe_held_out(held_out, verdicts["p_predicts"]),
    ]
    chosen = (
        settings.model_dump(mode="json", exclude_none=True, exclude={"dims", "delay"}) | settings.controls
    )
    chosen |= {"event": dataset.event.text, "lags": dataset.embedding.record(), "train": dataset.split}
    record = Training(trainer="ade", summary=sentences, settings=chosen, figures=figures)
    model = dataset.to_model(found.balls, record)
    return Result(model, figures, dataset, found, views)


def ade(
    values: Any,
    event: str,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    lags: Lags = DEFAULT_LAGS,
    filters: Filters = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Model:
    """Find the ranges of recent values after which an event happens, and return them as a live model.

    Each cluster is an ellipsoid of lagged inputs. An alert's `membership` is 1 within its inner radius and
    falls to 0 at its outer one, and alerts start at 0.5. Far outside the training data, the model is
    silent. An input that is constant, or that gives the answer away, is left out.

    Args:
        values: A recording: an array, a dict of channels, a data frame, or what `read` returns.
        event: A condition, such as `"x[6] > 1.05 * x[0]"`, written as for `tsdm`. Prefer the comparison
            to a ready-made column of flags, since refinement learns from how near each row came.
        times: Each tick's time, where `values` has none.
        columns: As for `tsdm`.
        lags: The rows back to look, for all inputs or as a dict that names each with its own. Use `[0]`
            for a table whose rows have no order.
        filters: As for `tsdm`.
        progress: Called with the name of a step and the share that is done.
        dims (int): So many lags, in place of `lags`. Of several it takes the largest.
        delay (int): The rows between those lags. The default is 1.
        train (float): As for `tsdm`.
        period (float): As for `tsdm`.
        quiet (int): As for `tsdm`.
        objective (str): "accuracy", or "f1" for rare events. The default, "auto", is F1 below a base rate
            of 15%, or where accuracy is best with no cluster.
        goal_weights (Sequence[float]): How the search weighs the objective, little overlap and small
            radii, each from 0 to 1. The default is (1, 0.01, 0.01). Refinement does not read them.
        clusters (int): The most clusters, up to 64. The default is 20, and only those that pay are added.
        population (int): The sets of clusters that evolve, from 6 to 1,000. The default is 50.
        generations (int): The most generations in a round, which ends once it stalls. The default is 500.
        variant (str): "afcdek", the default, adapts both the scale factor and the crossover rate. "afdek"
            adapts the factor, and "dek" neither.
        factor (float): The scale factor F, where it does not adapt. The default is 0.6.
        crossover (float): The crossover rate Cr, where it does not adapt. The default is 0.9.
        refine (bool): False stops after the search, as the paper does. That usually gives fewer clusters
            and more errors.
        seed (int): The same seed gives the same model. The default is 0.

    Returns:
        The model, whether or not it predicts. Its `training.figures` have the `training` and `held_out`
        metrics, the `verdicts`, and the `clusters` with a `rule` for each.

    Raises:
        InputError: The event is a number, a setting is wrong, or no cluster beats always answering no.

    Examples:
        >>> import numpy as np
        >>> model = ade({"x": np.sin(np.arange(300) / 3)}, "x[2] > 0.5", lags=[0, 4])
        >>> model.training.figures["held_out"]["f1"] > 0.95
        True
    """
    listed = None if lags is DEFAULT_LAGS else lags
    chosen = Settings.of(event=event, columns=columns, lags=listed, filters=filters, **settings)
    return train(as_recording(values, times), chosen, progress or silent).model


def _dataset_of(data: Recording, settings: Settings) -> tuple[Dataset, list[str]]:
    """With notes on the inputs that were left out."""
    event = Event(settings.event)
    recording, channels = take_inputs(data, settings.columns, event)
    embedding, notes = without_leaks(settings.embedding(channels), event)
    if embedding.memory >= len(recording):
        raise InputError(
            f"a lag of {embedding.memory:,} is longer than the {len(recording):,} rows; shorten it"
        )
    dataset = make_dataset(
        recording,
        event,
        embedding,
        train=settings.train,
        filters=settings.filters,
        period=settings.period,
        quiet=settings.quiet,
    )
    if not dataset.binary:
        raise InputError(
            f"the event {shown(dataset.event.text)} is a number, not true or false; compare it with "
            "something, as in x[1] > 0, or use tsdm, which takes numbers"
        )
    dataset.require_training()
    if not np.ptp(dataset.points[dataset.training], axis=0).any():
        raise InputError("every input is constant on the training rows; choose others with `columns=`")
    return dataset, notes
