"""Chart figures: found in a history (Chung, Fu, Ng and Luk, 2004), and then watched for live."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from foreshape.errors import InputError
from foreshape.names import listed
from foreshape.progress import Progress, silent
from foreshape.recording import Recording, as_recording
from foreshape.times import to_datetime
from foreshape.trainers.segmentation import evolution, exact
from foreshape.trainers.segmentation.fitness import Cuts, Fitness
from foreshape.trainers.segmentation.generator import generate
from foreshape.trainers.segmentation.result import Segmentation
from foreshape.trainers.segmentation.segments import KeyPoint, Segment
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import TEMPLATES, Choice, Template, choose, read_templates
from foreshape_kernels.segmentation.points import Rows, important_points

__all__ = ["TEMPLATES", "Segment", "Segmentation", "Template", "generate", "read_templates", "segment"]

_MAX_VALUE = 1e100


def segment(
    values: Any,
    length: int,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    templates: Choice = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Segmentation:
    """Cut a series into segments of about `length` rows that each resemble a template.

    `templates` are built-in names, or a dict of one's own corners. The other keywords are the fields
    of `Settings`. The search is exact unless its table would be too large, or evolution's own
    settings are given.

    >>> values, labels = generate(3, (60, 60), seed=1)
    >>> [(found.start, found.end, found.template) for found in segment(values, 60).segments] == labels
    True
    """
    checked, chosen = Settings.of(length=length, **settings), choose(templates)
    recording = as_recording(values, times, columns)
    rows = _usable_rows(recording, checked)
    fitness = Fitness(recording.values[rows, 0], chosen, checked)
    search = checked.search or (
        "exact" if exact.within_reach(fitness) and not checked.tunes_evolution else "evolve"
    )
    progress = progress or silent
    cuts, curve = (
        exact.solve(fitness, progress) if search == "exact" else evolution.evolve(fitness, checked, progress)
    )
    segments = _describe(cuts, fitness, recording, rows, checked.max_distance)
    by_name = {template.name: template for template in chosen}
    return Segmentation(search, curve[-1], segments, curve, recording, by_name, checked)


def _usable_rows(recording: Recording, settings: Settings) -> Rows:
    """The rows that have a value. The searches see these alone, as a chart skips holidays."""
    if len(recording.channels) > 1:
        raise InputError(
            f"there are several columns ({listed(recording.channels)}); choose one with --column"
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
    cuts: Cuts, fitness: Fitness, recording: Recording, rows: Rows, max_distance: float
) -> list[Segment]:
    def time(row: int) -> Any:
        return None if recording.times is None else to_datetime(int(recording.times[row]))

    segments = []
    for first, stop in pairwise(cuts):
        _, template, distance = fitness.verdict(first, stop)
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
                fits=distance <= max_distance and bool(np.ptp(fitness.values[first:stop])),
                points=tuple(
                    KeyPoint(row=row, time=time(row), value=recording.values[row, 0]) for row in points
                ),
            )
        )
    return segments
