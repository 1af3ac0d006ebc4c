"""The trainer as a whole: from a recording and an event to a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from foreshape.model import Model
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.sampling import Filters
from foreshape.trainers.tsdm.settings import Keywords, Settings
from foreshape.trainers.tsdm.studies import Study, run_study
from foreshape.trainers.tsdm.summary import Figures, figures_of, to_model


@dataclass(frozen=True, eq=False)
class Result(TrainerResult[Figures]):
    study: Study


def train(recording: Recording, settings: Settings, progress: Progress = silent) -> Result:
    found = run_study({"": recording}, settings, progress)
    return Result(to_model(found, ""), figures_of(found), found)


def tsdm(
    values: Any,
    event: str,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Model:
    """Find what precedes an event, test it on held-out rows, and return it as a live model.

    `columns` are the inputs, by default all; the event may read others too. `filters` is one name for
    all inputs, or a dict of them. The other keywords are fields of `Settings`, such as
    `dims`, `objective`, `beta`, `train` and `seed`. `model.training` has the verdicts.

    >>> import numpy as np
    >>> model = tsdm({"x": np.sin(np.pi * np.arange(1, 201) / 8)}, "x[1]", dims=2, train=100)
    >>> model.training.figures["training"]["inside"]
    7
    """
    chosen = Settings.of(event=event, columns=columns, filters=filters, jobs=jobs, **settings)
    return train(as_recording(values, times), chosen, progress or silent).model


def study(
    recordings: Mapping[str, Any],
    event: str,
    *,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **choices: Unpack[Keywords],
) -> Study:
    """As `tsdm`, for named recordings, and with all that was found on the way."""
    chosen = Settings.of(event=event, columns=columns, filters=filters, jobs=jobs, **choices)
    return run_study(recordings, chosen, progress or silent)
