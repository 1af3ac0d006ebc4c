"""A template's corridor: the mean of the segments that were found, leaning on the drawing."""

from collections.abc import Sequence

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Corridor, Pattern
from foreshape.trainers.segmentation.segments import Segment
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING

_FINE = 8  # points in a stage


def corridor_of(
    template: Template, examples: Sequence[Segment], values: Floats, stages: int, height: float
) -> Corridor:
    """With no examples, the drawing alone. `values` are the rows that the examples lie in."""
    key_rows = [np.array([point.row for point in example.points]) for example in examples]
    corners = np.mean(
        [template.times] * TUNING.drawing_weight + [(rows - rows[0]) / np.ptp(rows) for rows in key_rows],
        axis=0,
    )
    places = (np.arange(stages * _FINE) + 0.5) / (stages * _FINE)
    drawing = np.interp(places, corners, template.heights)
    # Each example is bent in time to bring its key points onto the corners, or the mean would blur them.
    present = np.flatnonzero(~np.isnan(values))
    aligned = [np.interp(np.interp(places, corners, rows), present, values[present]) for rows in key_rows]
    shapes = np.array(
        [drawing] * TUNING.drawing_weight
        + [_scaled_like(drawing, shape) for shape in aligned if np.ptp(shape)]
    )
    staged = shapes.reshape(len(shapes), stages, _FINE).mean(axis=2)
    return _around(staged.mean(axis=0), staged.var(axis=0), height)


def own_corridor(segment: Segment, values: Floats, pattern: Pattern, height: float) -> Corridor:
    """The course of one segment, with no drawing, as the pattern's stages see it.

    It has the pattern's usual number of stages, unless the tempos would then not reach the segment's length.
    """
    first, stop = (round(row / pattern.step) for row in (segment.start, segment.end + 1))
    present, count = np.flatnonzero(~np.isnan(values)), stop - first
    rows = np.arange(first * pattern.step, stop * pattern.step)
    means = np.interp(rows, present, values[present]).reshape(count, -1).mean(axis=1)
    usual, fastest, slowest = pattern.corridors[0].shape[1], pattern.tempos[0], pattern.tempos[-1]
    stages = round(np.clip(usual, min(count / slowest, 2 * usual), count / fastest))
    centre = np.interp(np.linspace(0, 1, stages), np.linspace(0, 1, count), means)
    return _around((centre - centre.min()) / (np.ptp(centre) or 1), 0.0, height)


def _around(centre: Floats, variance: Floats | float, height: float) -> Corridor:
    slope = np.gradient(centre) * len(centre)
    tolerance = np.sqrt(variance + TUNING.height_play**2 + (TUNING.time_play * slope) ** 2)
    return Corridor(centre=_written(centre * height), tolerance=_written(tolerance * height))


def _scaled_like(drawing: Floats, shape: Floats) -> Floats:
    unit = (shape - shape.min()) / np.ptp(shape)
    return np.asarray(drawing.mean() + (unit - unit.mean()) * (drawing.std() / unit.std()))


def _written(numbers: Floats) -> list[float]:
    return [float(f"{number:.4g}") for number in numbers]
