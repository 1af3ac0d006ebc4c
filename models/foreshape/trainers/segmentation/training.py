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
    """Cut a series into segments that each resemble a template of a chart pattern.

    A segment is scaled to the unit square and reduced to as many key points as a template has corners.
    Its cost is its distance to the nearest template, plus controls on its length and its swing. The search
    minimises the mean cost, which is the fitness. Equation numbers are those of Chung, Fu, Ng and Luk.

    Args:
        values: A recording: an array, a dict of channels, a data frame, or what `read` returns.
            Missing values are skipped, as a chart skips holidays.
        length: The desired rows in a segment, from the most corners of any template to 100,000. Segments
            have a third to three times as many.
        times: Each tick's time, where `values` has none.
        columns: The one channel to cut, where there are several.
        templates: Built-in names, or a dict of your own: for each name, 3 to 32 heights or (time, height)
            pairs. There may be 256. By default, all 22 that are built in.
        progress: Called with the name of a step and the share that is done.
        search (str): "exact" finds the best cuts, and "evolve" is the paper's search. The default is
            exact, unless rows times the longest segment pass 60 million or evolution's settings are changed.
        max_distance (float): The bar for a good fit; the paper's is 0.05. By default each template has
            its own, which at most about 5% of a random walk's segments pass.
        false_warning_cost (float): For the model, what a false warning costs against 1 for a missed one.
            The default is 0.5.
        amplitude_weight (float): The share of height, against time, in a distance (eq. 2 to 4). The
            default is 0.4.
        length_control (float): How hard segments are held to `length` (eq. 6 and 7). The default is 0.3.
        fluctuation (float): The least desired swing, where 0.1 is 10% of the lowest key point (eq. 8). It
            needs positive values. The default is 0, for any.
        amplitude_control (float): How sharply that applies (eq. 9 and 10). The default is 4.
        leftover_weight (float): The factor on the square of the largest bend that a template has no
            corner for. The default is 0.5, and the paper's 0. On rough prices it favours trends, and 0.25
            names more other patterns.
        distance_cap (float): The most that a distance adds to a cost. The default is 0.15, and 0 is the
            paper's fitness, without a cap.
        balance (bool): False drops the weights that offset the advantage of templates near mid-height
            (eq. 12 to 15).
        weights (Mapping[str, float]): Factors on templates' distances. One below 1 favours its template.
        population (int): For evolution, the ways to cut in each generation. The default is 50.
        generations (int): The most generations. The default is 1,000, and a long series needs many more.
        target_fitness (float): Evolution stops once the fitness is below this. The default is 0.
        crossover (float): The share that is bred by crossover, while the rest mutate. The default is 0.4.
        add_rate (float): The chance that a mutation adds a cut instead of dropping one. The default is 0.5.
        seed (int): Decides evolution and the model's random walks. The default is 0.

    Returns:
        The `segments`, which cover every row once. Its `to_model` makes a live model.

    Raises:
        InputError: A setting or a template is wrong, or the series is shorter than a segment.

    Examples:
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
