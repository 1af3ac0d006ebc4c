"""The trainer as a whole: from a series to its segments, and to a model of them."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from foreshape.arrays import Rows
from foreshape.errors import InputError
from foreshape.names import listed
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.times import to_datetime
from foreshape.trainers.segmentation import evolution, exact
from foreshape.trainers.segmentation.chance import chance_distances
from foreshape.trainers.segmentation.fitness import Cuts, Fitness
from foreshape.trainers.segmentation.result import Result, Segmentation, result_of
from foreshape.trainers.segmentation.segments import KeyPoint, Segment
from foreshape.trainers.segmentation.settings import Keywords, Settings
from foreshape.trainers.segmentation.templates import Choice, choose
from foreshape_kernels.training.segmentation.points import important_points

_MAX_VALUE = 1e100


def train(recording: Recording, settings: Settings, progress: Progress = silent) -> Result:
    return result_of(search(recording, settings, progress), settings.alert_rate, progress)


def segment(
    values: Any,
    length: int,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    templates: Choice = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Segmentation:
    """Cut a series into segments of about `length` rows that each resemble a template.

    `templates` are built-in names, or a dict of one's own corners. The other keywords are the fields
    of `Settings`. The search is exact unless its table would be too large, or evolution's own
    settings are given.

    >>> from foreshape.trainers.segmentation import generate
    >>> values, labels = generate(3, (60, 60), seed=1)
    >>> [(found.start, found.end, found.template) for found in segment(values, 60).segments] == labels
    True
    """
    if "alert_rate" in settings:
        raise InputError("there is no setting 'alert_rate' here; give it to `to_model`")
    chosen = Settings.of(length=length, templates=templates, **settings)
    return search(as_recording(values, times, columns), chosen, progress or silent)


def search(recording: Recording, settings: Settings, progress: Progress = silent) -> Segmentation:
    """Find the best cuts, and describe the segments between them."""
    recording, chosen = as_recording(recording, None, settings.columns), choose(settings.templates)
    rows = _usable_rows(recording, settings)
    fitness = Fitness(recording.values[rows, 0], chosen, settings)
    kind = settings.search or (
        "exact" if exact.within_reach(fitness) and not settings.tunes_evolution else "evolve"
    )
    cuts, curve = (
        exact.solve(fitness, progress) if kind == "exact" else evolution.evolve(fitness, settings, progress)
    )
    by_name = {template.name: template for template in chosen}
    given = settings.max_distance
    bars = chance_distances(chosen, settings) if given is None else dict.fromkeys(by_name, given)
    segments = _describe(cuts, fitness, recording, rows, bars)
    return Segmentation(kind, curve[-1], segments, curve, recording, by_name, settings, bars)


def _usable_rows(recording: Recording, settings: Settings) -> Rows:
    """The rows that have a value. The searches see these alone, as a chart skips holidays."""
    if len(recording.channels) > 1:
        raise InputError(
            f"there are several columns ({listed(recording.channels)}); choose one with `columns=`"
        )
    values = recording.values[:, 0]
    if len(huge := np.flatnonzero(np.abs(values) > _MAX_VALUE)):
        raise InputError(f"row {huge[0]} is {values[huge[0]]:g}; values may reach {_MAX_VALUE:g} in size")
    if settings.fluctuation and len(low := np.flatnonzero(values <= 0)):
        raise InputError(
            f"amplitude control needs positive values, and row {low[0]} is {values[low[0]]:g}; "
            "leave out the fluctuation"
        )
    return np.flatnonzero(~np.isnan(values))


def _describe(
    cuts: Cuts, fitness: Fitness, recording: Recording, rows: Rows, bars: dict[str, float]
) -> list[Segment]:
    def time(row: int) -> datetime | None:
        return None if recording.times is None else to_datetime(int(recording.times[row]))

    segments = []
    for first, stop in pairwise(cuts):
        _, template, distance = fitness.best_fit(first, stop)
        points = rows[first + important_points(fitness.values[first:stop], len(template.times))].tolist()
        # Missing rows between two segments go with the earlier one.
        start, end = points[0] if first else 0, int(rows[stop] if stop < len(rows) else len(recording)) - 1
        segments.append(
            Segment(
                start=start,
                end=end,
                start_time=time(start),
                end_time=time(end),
                template=template.name,
                distance=distance,
                fits=distance <= bars[template.name] and bool(np.ptp(fitness.values[first:stop])),
                points=tuple(
                    KeyPoint(row=row, time=time(row), value=recording.values[row, 0]) for row in points
                ),
            )
        )
    return segments
