"""What a segment costs: its distance to the nearest template, plus the controls (eq. 2 to 11 and 15)."""

import math
from typing import NamedTuple

import numpy as np

from foreshape_kernels.jit import compiled, inlined
from foreshape_kernels.training.segmentation.points import Floats, Offers, Rows, grow


class Criteria(NamedTuple):
    """All that a cost depends on. Templates are in order of their corners, 3 or more, in the unit square."""

    corners: Rows
    times: Floats  # (templates, most corners)
    heights: Floats
    weights: Floats  # TW
    amplitude_weight: float  # w1
    length: float  # dlen
    length_control: float  # dlc
    fluctuation: float  # dfr; 0 for no amplitude control
    amplitude_control: float  # dac
    leftover_weight: float  # on the largest bend that a template has no corner for; 0 in the paper
    distance_cap: float  # the most that a distance counts for; infinite in the paper


@inlined
def _amplitude_penalty(values: Floats, points: Rows, count: np.intp, criteria: Criteria) -> float:
    if criteria.fluctuation == 0:
        return 0.0
    low = high = values[points[0]]
    for corner in range(1, count):
        low, high = min(low, values[points[corner]]), max(high, values[points[corner]])
    excess = (high - low) / low / criteria.fluctuation - 1  # eq. 8
    return 1 - 1 / (1 + math.exp(-excess * criteria.amplitude_control))  # eq. 9 and 10


@inlined
def _judge(
    values: Floats,
    offers: Offers,
    first: int,
    last: int,
    low: float,
    high: float,
    criteria: Criteria,
    rows: Rows,
    work: Floats,
) -> tuple[float, int, float]:
    points, offered, claims, times, heights = rows[0], rows[1], work[0], work[1], work[2]
    points[0], points[1], claims[0], count = first, last, np.nan, np.intp(2)
    least, nearest, distance, penalty, leftover = np.inf, 0, np.inf, 0.0, 0.0
    for template in range(len(criteria.corners)):
        if count < criteria.corners[template]:
            bend = grow(values, offers, points, count, criteria.corners[template], offered, claims)
            count, leftover = criteria.corners[template], bend / (high - low) if bend else 0.0
            for corner in range(count):
                times[corner] = (points[corner] - first) / (last - first)
                heights[corner] = (values[points[corner]] - low) / (high - low) if high > low else 0.5
            penalty = _amplitude_penalty(values, points, count, criteria)
        vertical = horizontal = 0.0
        for corner in range(count):
            vertical += (heights[corner] - criteria.heights[template, corner]) ** 2
            horizontal += (times[corner] - criteria.times[template, corner]) ** 2
        measure = criteria.amplitude_weight * criteria.weights[template] * math.sqrt(vertical / count)
        measure += (1 - criteria.amplitude_weight) * math.sqrt(horizontal / (count - 1))  # eq. 2, 3 and 15
        measure += criteria.leftover_weight * leftover**2
        cost = min(measure, criteria.distance_cap) + penalty
        if cost < least or (cost == least and measure < distance):
            least, nearest, distance = cost, template, measure
    miss = ((last - first + 1) / criteria.length - 1) * criteria.length_control
    return least + (1 - math.exp(-miss * miss)), nearest, distance  # eq. 6, 7 and 11


@compiled
def judge(
    values: Floats, offers: Offers, first: int, shortest: int, criteria: Criteria, costs: Floats
) -> tuple[int, float]:
    """Fill `costs` for the segments from row `first` of length `shortest`, `shortest + 1` and so on.

    Returns the nearest template of the last, and its distance. All must lie within `values`, and
    have a row for each corner of every template.
    """
    most = criteria.corners[-1]
    rows, work = np.empty((2, most), np.int64), np.empty((3, most))
    low = high = values[first]
    nearest, distance = 0, np.inf
    for last in range(first, first + shortest + len(costs) - 1):
        low, high = min(low, values[last]), max(high, values[last])
        extra = last - first + 1 - shortest
        if extra >= 0:
            costs[extra], nearest, distance = _judge(
                values, offers, first, last, low, high, criteria, rows, work
            )
    return nearest, distance
