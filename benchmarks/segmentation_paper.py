"""Chung, Fu, Ng and Luk's Tables II and III, and their comparison with piecewise linear approximation.

    python -m benchmarks.segmentation_paper DATA

DATA is a folder with hang-seng.csv, the index's daily prices from March 1989 to March 1999.
"""

import sys
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

import foreshape
from foreshape.trainers.segmentation import TEMPLATES, generate
from foreshape.trainers.segmentation.fitness import Fitness
from tests.models.trainers.segmentation.planted import share_right

SEEDS = range(5)
EQUATION_4 = {"length_control": 0, "balance": False, "leftover_weight": 0, "distance_cap": 0}
TABLES = {  # each setting's (cuts, fitness) in the paper
    "crossover": {
        0: (14, 0.139706),
        0.2: (11, 0.137088),
        0.4: (12, 0.125674),
        0.6: (14, 0.126418),
        0.8: (33, 0.136121),
        1: (12, 0.180087),
    },
    "add_rate": {
        0.1: (8, 0.147467),
        0.3: (8, 0.136291),
        0.5: (12, 0.125674),
        0.7: (23, 0.140939),
        0.9: (43, 0.139566),
    },
}


def tables(prices):
    for name, rows in TABLES.items():
        print(f"\n| {name} | paper: cuts | paper: fitness | cuts | fitness | range |")
        for rate, (cuts, fitness) in rows.items():
            settings = EQUATION_4 | {name: rate, "search": "evolve"}
            runs = [foreshape.segment(prices, 180, seed=seed, **settings) for seed in SEEDS]
            scores = [run.fitness for run in runs]
            print(
                f"| {rate} | {cuts} | {fitness:.3f} | {median(len(run.segments) - 1 for run in runs)} "
                f"| {median(scores):.3f} | {min(scores):.3f} to {max(scores):.3f} |"
            )
    best = foreshape.segment(prices, 180, search="exact", **EQUATION_4)
    print(f"\nExact search: {len(best.segments) - 1} cuts, fitness {best.fitness:.3f}")


def linear_cuts(values, count):
    """Merge neighbours bottom-up, least added squared error first (the paper's section V-C3)."""

    @cache
    def error(first, stop):
        x, y = (
            np.arange(stop - first) - (stop - first - 1) / 2,
            values[first:stop] - values[first:stop].mean(),
        )
        return y @ y - (x @ y) ** 2 / (x @ x)

    def added(place):
        first, cut, stop = cuts[place - 1 : place + 2]
        return error(first, stop) - error(first, cut) - error(cut, stop)

    cuts = [*range(0, len(values) - 8, 9), len(values)]  # nine rows hold the corners of any template
    while len(cuts) > count + 1:
        del cuts[min(range(1, len(cuts) - 1), key=added)]
    return tuple(cuts)


def against_lines(title, values, length, labels=None):
    exact = foreshape.segment(values, length, search="exact")
    fitness = Fitness(values, list(TEMPLATES.values()), exact.settings)
    ways = {
        name: (*(segment.start for segment in found.segments), len(values))
        for name, found in (("exact", exact), ("evolve", foreshape.segment(values, length, search="evolve")))
    }
    ways["piecewise linear"] = linear_cuts(values, len(labels or exact.segments))
    print(f"\n| {title} | segments | fitness | good fits | of them not trends | planted found |")
    for name, cuts in ways.items():
        verdicts = [(first, stop - 1, fitness.best_fit(first, stop)) for first, stop in pairwise(cuts)]
        good = [
            (a, b, each.template.name)
            for a, b, each in verdicts
            if each.distance <= exact.max_distances[each.template.name]
        ]
        figures = sum(not template.endswith("trend") for *_, template in good)
        planted = f"{share_right(labels, good):.0%}" if labels else ""
        print(f"| {name} | {len(verdicts)} | {fitness(cuts):.3f} | {len(good)} | {figures} | {planted} |")


def main(folder):
    prices = foreshape.read(Path(folder, "hang-seng.csv")).select(["Open"]).values[:, 0].copy()
    tables(prices)
    against_lines("Hang Seng", prices, 180)
    values, labels = generate(20, (60, 150), noise=0.03, seed=500)
    against_lines("20 generated figures", values, 100, labels)


if __name__ == "__main__":
    main(sys.argv[1])
