"""How much a candidate looks like a whole event. Its parts recur just as surely, and must not win."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.trainers.discovery.templates import Matches, Template, interpolated
from foreshape.trainers.discovery.tuning import TUNING


class Scale(NamedTuple):
    """Features in stages of `step` samples, with running sums of their changes: squared, and as they are."""

    features: Floats
    step: int
    changes: Floats
    travel: Floats

    @classmethod
    def of(cls, features: Floats, step: int) -> "Scale":
        squares = np.nan_to_num(np.diff(features, prepend=features[:, :1]) ** 2).sum(axis=0)
        return cls(features, step, np.append(0, squares.cumsum()), np.append(0, np.sqrt(squares).cumsum()))


def active_stages(template: Template) -> tuple[int, int]:
    """The first and the last stage, without flat ends."""

    def lead(rows: Floats) -> int:
        ranges = np.maximum.accumulate(rows, axis=1) - np.minimum.accumulate(rows, axis=1)
        return max(int(np.argmax(np.linalg.norm(ranges, axis=0) > TUNING.flat * template.extent)) - 1, 0)

    shape = template.weighted
    return lead(shape), shape.shape[1] - 1 - lead(shape[:, ::-1])


def merit_of(template: Template, ends: tuple[int, int], best: Matches, scale: Scale) -> float:
    """`ends` are its active stages, and `best` are its best matches.

    A whole event is large, is livelier than its surroundings, ends about where it began, and is not always
    preceded or followed by the same thing.
    """
    shape, extent, stages = template.weighted, template.extent, ends[1] + 1 - ends[0]
    borders = best.borders(ends, shape.shape[1])
    rise = np.linalg.norm(shape[:, ends[1]] - shape[:, ends[0]]) / extent
    return float(
        extent**TUNING.extent_power
        * (stages / shape.shape[1]) ** TUNING.active_power
        * min(stages * scale.step / TUNING.brief, 1)
        * _isolation(scale.travel, borders) ** TUNING.isolation_power
        * np.exp(-TUNING.step_cost * rise)
        * np.exp(-TUNING.context_cost * _context(scale.features, template.weights, borders) / extent)
    )


def _isolation(travel: Floats, borders: Floats) -> float:
    """From 0 to 1, how much livelier the stretches are than what lies just beside them, and further out."""

    def within(starts: Floats, stops: Floats) -> Floats:
        return np.asarray(np.diff(np.interp([starts, stops], np.arange(len(travel)), travel), axis=0)[0])

    (starts, stops), isolation = borders.T, 1.0
    inside = within(starts, stops) + 1e-9
    for share in (0.3, 1.0):
        reach = share * (stops - starts)
        beside = within(starts - reach, starts) + within(stops, stops + reach)
        isolation *= float(np.median(inside / (inside + beside / share)))
    return isolation


def _context(features: Floats, weights: Floats, borders: Floats) -> float:
    """The range of the median course over one length before the stretches, plus that after them."""
    away, total = np.linspace(0, 1, TUNING.stages // 2) * np.diff(borders), 0.0
    for places in (borders[:, :1] - away, borders[:, 1:] - 1 + away):
        courses = interpolated(features, places.clip(0, features.shape[1] - 1))
        usual = np.median(np.nan_to_num(courses - courses[..., :1]), axis=1)
        total += float(np.linalg.norm(np.sqrt(weights) * np.ptp(usual, axis=1)))
    return total
