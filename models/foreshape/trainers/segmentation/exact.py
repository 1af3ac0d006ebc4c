"""The true optimum of the fitness.

A mean is a ratio, so dynamic programming alone cannot minimise it. With a rebate on each segment,
though, the cheapest cutting has a mean below the rebate whenever any cutting does. Taking each
mean as the next rebate reaches the least in a few rounds (Dinkelbach's method).
"""

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.progress import Progress
from foreshape.trainers.segmentation.fitness import Cuts, Fitness
from foreshape_kernels.training.segmentation.costs import judge
from foreshape_kernels.training.segmentation.cuts import cheapest_lengths
from foreshape_kernels.training.segmentation.points import tabulate_offers

MAX_CELLS = 60_000_000
"""Rows times the longest length. A cell takes under 10 bytes."""


def within_reach(fitness: Fitness) -> bool:
    """Whether the table of all segments' costs is within the limit."""
    return len(fitness.values) * fitness.longest <= MAX_CELLS


def solve(fitness: Fitness, progress: Progress) -> tuple[Cuts, list[float]]:
    """The fittest cuts, and the fitness after each round."""
    if not within_reach(fitness):
        raise InputError(
            f"the exact search takes rows times the longest segment up to {MAX_CELLS:,}, and this is "
            f"{len(fitness.values):,} times {fitness.longest:,}; use the search 'evolve', fewer rows or "
            "a smaller length"
        )
    costs = _all_costs(fitness, progress)
    best = _cheapest(costs, fitness.shortest, 0.0)
    curve = [fitness(best)]
    while fitness(cuts := _cheapest(costs, fitness.shortest, curve[-1])) < curve[-1]:
        best = cuts
        curve.append(fitness(best))
    return best, curve


def _all_costs(fitness: Fitness, progress: Progress) -> Floats:
    values, shortest, rows = fitness.values, fitness.shortest, len(fitness.values)
    offers = np.empty((rows, fitness.longest), np.uint16)
    costs = np.empty((rows, fitness.longest - shortest + 1))
    for first in reversed(range(rows)):  # a segment reads the offers of later rows
        tabulate_offers(values, first, offers[first])
        if (lengths := rows - first - shortest + 1) > 0:
            judge(values, offers, first, shortest, fitness.criteria, costs[first, :lengths])
        if first % 256 == 0:
            progress("Costing every segment", 1 - first / rows)
    return costs


def _cheapest(costs: Floats, shortest: int, rebate: float) -> Cuts:
    lengths = cheapest_lengths(costs, shortest, rebate)
    cuts = [0]
    while cuts[-1] < len(costs):
        cuts.append(cuts[-1] + int(lengths[cuts[-1]]))
    return tuple(cuts)
