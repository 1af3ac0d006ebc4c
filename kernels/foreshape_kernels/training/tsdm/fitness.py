"""Distances from a centre, and the objective of the balls around it.

A `power` is a distance before its root is taken: it orders points alike and costs far less.
A tally has one row for each shell around the centre, nearest first: its count of points, and the
sum and the sum of squares of their eventness.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled, inlined

Floats = NDArray[np.float64]

MEAN, T_TEST, ACCURACY, PRECISION, STRICT = range(5)


class Goal(NamedTuple):
    """An objective, with what it needs to know of all the points."""

    objective: int
    wanted: float  # beta * c(Lambda) of eq. 3.16
    least: float  # a ball with fewer points has no fitness
    rows: float
    lowest: float  # g_0
    total: float
    squares: float


@compiled
def measure(points: Floats, centre: Floats, p: float, powers: Floats) -> None:
    """Fill `powers` for every point, in the l_p metric (eq. 6.10)."""
    for row in range(len(powers)):
        powers[row] = 0.0
    for axis in range(len(centre)):
        values, middle = points[axis], centre[axis]
        if p == 2:
            for row in range(len(powers)):
                powers[row] += (values[row] - middle) ** 2
        elif p == 1:
            for row in range(len(powers)):
                powers[row] += abs(values[row] - middle)
        elif p == np.inf:
            for row in range(len(powers)):
                powers[row] = max(powers[row], abs(values[row] - middle))
        else:
            for row in range(len(powers)):
                powers[row] += raised(abs(values[row] - middle), p)


@inlined
def raised(distance: float, p: float) -> float:
    """A distance's power."""
    if p == 2:
        return distance * distance
    if p == 1 or p == np.inf:
        return distance
    return float(np.sqrt(distance) if p == 0.5 else distance**p)


@inlined
def rooted(power: float, p: float) -> float:
    """A power's distance."""
    return power if p == np.inf else raised(power, 1 / p)


@inlined
def objective(goal: Goal, count: float, total: float, squares: float) -> float:
    """The fitness of a ball with these sums. It is rounded, so that balls which tie on paper tie here."""
    others = goal.rows - count
    if count < goal.least or others < 1:
        return -np.inf
    mean = total / count
    if goal.objective == MEAN:  # eq. 3.16
        value = mean if count >= goal.wanted else (mean - goal.lowest) * count / goal.wanted + goal.lowest
    elif goal.objective == T_TEST:  # eq. 3.15
        if others < goal.least:
            return -np.inf
        outside = (goal.total - total) / others
        noise = (squares / count - mean**2) / count + (
            (goal.squares - squares) / others - outside**2
        ) / others
        value = (mean - outside) / np.sqrt(max(noise, 1e-12))
    elif goal.objective == ACCURACY:  # eq. 3.18
        value = (total + others - (goal.total - total)) / goal.rows
    elif goal.objective == PRECISION:  # eq. 7.2
        value = mean
    else:  # eq. 7.3
        value = total - goal.rows * (count - total)
    return float(np.rint(value * 1e9) / 1e9)


@compiled
def best_cut(tally: Floats, goal: Goal) -> tuple[float, float, int]:
    """The best ball of whole shells: its fitness, count and last shell. Of equals, the larger wins."""
    best, held, last = -np.inf, 0.0, 0
    count = total = squares = 0.0
    for shell in range(len(tally)):
        if tally[shell, 0] > 0:
            count += tally[shell, 0]
            total += tally[shell, 1]
            squares += tally[shell, 2]
            fitness = objective(goal, count, total, squares)
            if fitness >= best and fitness > -np.inf:
                best, held, last = fitness, count, shell
    return best, held, last


@compiled
def best_radius(powers: Floats, eventness: Floats, goal: Goal, tally: Floats) -> tuple[float, float, float]:
    """Score as many radii as `tally` has rows, in one pass: the best's fitness, count and power.

    A positive float's bits rise with its logarithm, so they sort points into geometric shells.
    """
    bits = powers.view(np.int64)
    nearest, furthest = 1 << 62 | (1 << 62) - 1, 1
    for row in range(len(bits)):
        furthest = max(furthest, bits[row])
        nearest = min(nearest, bits[row] if bits[row] > 0 else nearest)
    nearest = min(nearest, furthest)
    shift = 24  # shells this wide keep points together that differ by rounding alone
    while (furthest - nearest) >> shift > len(tally) - 3:
        shift += 1
    origin = nearest - (3 << (shift - 1))  # shell 0 holds the centre itself, and shell 1 the nearest point
    for shell in range(len(tally)):
        tally[shell, 0] = tally[shell, 1] = tally[shell, 2] = 0.0
    for row in range(len(bits)):
        shell = min(max(0, bits[row] - origin) >> shift, len(tally) - 1)
        tally[shell, 0] += 1
        tally[shell, 1] += eventness[row]
        tally[shell, 2] += eventness[row] ** 2
    fitness, count, last = best_cut(tally, goal)
    following = last + 1
    while following < len(tally) - 1 and tally[following, 0] == 0:
        following += 1
    between = max(0, origin + ((last + 1 + following) << (shift - 1)) - 1)
    return fitness, count, np.int64(between).view(np.float64)


@compiled
def one_radius(powers: Floats, eventness: Floats, goal: Goal, power: float) -> tuple[float, float, float]:
    """The same for one given radius."""
    count = total = squares = 0.0
    for row in range(len(powers)):
        if powers[row] <= power:
            count += 1
            total += eventness[row]
            squares += eventness[row] ** 2
    return objective(goal, count, total, squares), count, power
