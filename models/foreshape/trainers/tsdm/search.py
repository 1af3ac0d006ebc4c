"""The best ball in one phase space: the kernels' inputs, and what is made of their answer.

Both searches have a Monte Carlo start, one elite, one-point crossover and cached fitness. The paper's
starts at random, has the radius for a gene, and stops early only when all are equally fit. The guided one
starts on the points, finds each centre's best radius in one pass, and also stops once it gains nothing.
It finds a small cluster among close neighbours, and does no better on large ones. Either way, the last
ball is then moved to suit `radius`, keeping its points.
"""

import math
from typing import NamedTuple, get_args

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.trainers.tsdm.settings import Objective, Settings
from foreshape_kernels.training.tsdm.bias import LARGEST, MODERATE, SMALLEST, settle
from foreshape_kernels.training.tsdm.fitness import Goal, best_cut, measure
from foreshape_kernels.training.tsdm.genetic import Breeding, Integers, Space, evolve

_BIASES = {"smallest": SMALLEST, "largest": LARGEST, "moderate": MODERATE}
_MULTIPLIER = 10  # the size of the Monte Carlo search, in populations
_PATIENCE = 10


class Found(NamedTuple):
    """A ball in scaled units. `work` estimates what it cost, in nanoseconds, with no clock."""

    centre: Floats
    radius: float
    inside: Mask
    fitness: float
    work: int


def search(points: Floats, eventness: Floats, settings: Settings, rng: np.random.Generator) -> Found | None:
    """`points` is (coordinates, rows), and high eventness is sought. None where no ball parts them."""
    axes, rows = points.shape
    goal, eventness = aim(eventness, settings)
    guided = settings.search == "guided"
    levels, starts = (_guided_start if guided else _paper_start)(points, eventness, settings, rng)
    usual = 1 / (len(levels) * settings.gene_bits) if guided else 0.002
    breeding = Breeding(
        population=settings.population,
        generations=settings.generations,
        patience=_PATIENCE if guided else settings.generations,
        mutation=usual if settings.mutation is None else settings.mutation,
        roulette=settings.selection == "roulette",
        bits=settings.gene_bits,
    )
    space = Space(points, eventness, levels, goal, settings.metric, _BIASES[settings.radius])
    centre, radius, fitness, evaluations = evolve(space, breeding, starts, rng)
    powers = np.empty(rows)
    measure(points, centre, space.p, powers)
    if guided:
        fitness, inside = _exact_cut(powers, eventness, goal)
    else:
        inside = powers <= (radius if math.isinf(space.p) else radius**space.p)
    if fitness == -math.inf or inside.all() or not inside.any():
        return None
    box = np.array([levels[:axes].min(axis=1), levels[:axes].max(axis=1)])
    moves = rng.standard_normal((60 + 20 * axes, axes + 1)) / math.sqrt(axes)
    radius = settle(points, inside, centre, box, space.p, space.bias, moves)
    each = rows * (4 + axes * (0.5 if space.p in (0.5, 1, 2, math.inf) else 15)) + 1000
    return Found(centre, radius, inside, fitness, round((evaluations + len(moves)) * each))


def aim(eventness: Floats, settings: Settings) -> tuple[Goal, Floats]:
    """The objective, and the eventness on which it is computed."""
    rows = len(eventness)
    flags = eventness.min() == 0 and bool(((eventness == 0) | (eventness == 1)).all())
    if settings.beta is not None:
        wanted = round(settings.beta * rows, 9)
    elif settings.objective == "mean":
        wanted = min(0.05 * rows, eventness.sum() / 2) if flags else 0.05 * rows
    elif settings.objective == "t-test":  # a few points that happen to agree have next to no variance
        wanted = max(3, math.sqrt(rows) / 3)
    else:  # one point alone has perfect precision
        wanted = eventness.sum() / 10 if settings.objective == "precision" else 0
    if not settings.counts_events:  # neither a shift nor a scale changes which ball is best
        eventness = (eventness - eventness.mean()) / np.ptp(eventness)
        eventness /= eventness.std()
    least = 1 if settings.objective == "mean" else max(1, math.floor(wanted))
    sums = (wanted, least, rows, eventness.min(), eventness.sum(), np.square(eventness).sum())
    return Goal(get_args(Objective).index(settings.objective), *map(float, sums)), eventness


def _paper_start(
    points: Floats, eventness: Floats, settings: Settings, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """Binary genes over even steps, the radius among them, and random chromosomes."""
    codes = 1 << settings.gene_bits
    half_diagonal = np.linalg.norm(np.ptp(points, axis=1), ord=settings.metric) / 2
    lowest, highest = [*points.min(axis=1), half_diagonal / codes], [*points.max(axis=1), half_diagonal]
    levels = np.ascontiguousarray(np.linspace(lowest, highest, codes).T)
    return levels, rng.integers(codes, size=(_MULTIPLIER * settings.population, len(levels)))


def _guided_start(
    points: Floats, eventness: Floats, settings: Settings, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """Gray-coded genes with half their steps where the points are dense, and centres on the points."""
    codes, rows = 1 << settings.gene_bits, len(eventness)
    steps, ordered = np.linspace(0, 1, codes // 2), np.sort(points, axis=1)
    even = ordered[:, :1] + steps * (ordered[:, -1:] - ordered[:, :1])
    rising = np.sort(np.hstack([even, ordered[:, np.rint(steps * (rows - 1)).astype(int)]]), axis=1)
    gray = np.arange(codes) ^ np.arange(codes) >> 1
    levels = np.empty(rising.shape)
    levels[:, gray] = rising
    half = _MULTIPLIER * settings.population // 2
    shuffled = rng.permutation(rows)
    highest = shuffled[np.argsort(-eventness[shuffled], kind="stable")[:half]]
    chosen = np.concatenate([highest, rng.integers(rows, size=2 * half - len(highest))])
    nearest = [np.searchsorted(steps, values[chosen]) for steps, values in zip(rising, points, strict=True)]
    return levels, gray[np.minimum(np.column_stack(nearest), codes - 1)]


def _exact_cut(powers: Floats, eventness: Floats, goal: Goal) -> tuple[float, Mask]:
    """The best of all radii. Points that differ by rounding alone stay on one side."""
    order = np.argsort(powers, kind="stable")
    rising, values = powers[order], eventness[order]
    apart = np.diff(rising) > 1e-7 * rising[1:] + 1e-14 * rising[len(rising) // 2]
    firsts = np.flatnonzero(np.concatenate([[True], apart]))
    tally = np.add.reduceat(np.column_stack([np.ones(len(values)), values, values**2]), firsts)
    fitness, count, _ = best_cut(tally, goal)
    return fitness, powers <= rising[int(count) - 1]
