"""Time series data mining (Povinelli, 1999): the balls in phase space that precede an event."""

from collections.abc import Sequence
from typing import Any

from foreshape.events import Filters
from foreshape.model import Model
from foreshape.progress import Progress
from foreshape.recording import as_recording
from foreshape.trainers.tsdm.alignment import align
from foreshape.trainers.tsdm.studies import Study, study
from foreshape.trainers.tsdm.summary import to_model

__all__ = ["Study", "align", "study", "to_model", "tsdm"]


def tsdm(
    values: Any,
    event: str,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Model:
    """Find what precedes an event, test it on held-out rows, and return it as a live model.

    `columns` are the inputs, by default all; the event may read others too. `filters` is one name for
    all inputs, or a dict of them. `settings` are the flags of `foreshape tsdm`, such as `dims`,
    `objective`, `beta`, `train` and `seed`. The verdicts are in `model.training`.

    >>> import numpy as np
    >>> model = tsdm({"x": np.sin(np.pi * np.arange(1, 201) / 8)}, "x[1]", dims=2, train=100)
    >>> model.training.figures["training"]["inside"]
    7
    """
    recordings = {"": as_recording(values, times)}
    found = study(
        recordings, event, columns=columns, filters=filters, jobs=jobs, progress=progress, **settings
    )
    return to_model(found, "")
