"""The genetic algorithm of section 4.5.

A chromosome has one gene for each row of `levels`, which lists what the gene's codes stand for.
A gene beyond the centre's is the radius; without one, each centre gets its best radius.
Every chromosome that was ever scored stays in an archive, and a population is places in it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled, inlined
from foreshape_kernels.training.tsdm.bias import radius_cost
from foreshape_kernels.training.tsdm.fitness import (
    Floats,
    Goal,
    best_radius,
    measure,
    one_radius,
    raised,
    rooted,
)

Integers = NDArray[np.int64]

_FITNESS, _COUNT, _POWER, _BURDEN = range(4)


class Space(NamedTuple):
    """What is searched."""

    points: Floats
    eventness: Floats
    levels: Floats
    goal: Goal
    p: float
    bias: int


class Breeding(NamedTuple):
    """How it is searched."""

    population: int
    generations: int
    patience: int  # generations without a fitter ball, after which it stops
    mutation: float  # for each bit
    roulette: bool
    bits: int


class _Archive(NamedTuple):
    genes: Integers
    scores: Floats
    slots: Integers  # a hash table of places, counted from 1; its last entry is the archive's size
    centre: Floats
    powers: Floats
    tally: Floats


@compiled
def evolve(
    space: Space, breeding: Breeding, starts: Integers, rng: np.random.Generator
) -> tuple[Floats, float, float, int]:
    """Search from the fittest of `starts`. Returns the centre, radius, fitness and number of evaluations."""
    size, width = breeding.population, len(space.levels)
    room = len(starts) + size * breeding.generations + 1
    archive = _Archive(
        np.empty((room, width), np.int64),
        np.empty((room, 4)),
        np.zeros(2 * room + 1, np.int64),
        np.empty(len(space.points)),
        np.empty(len(space.eventness)),
        np.empty((min(max(2 * len(space.eventness), 128), 2048), 3)),
    )
    fitness = archive.scores[:, _FITNESS]
    members, parents = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for start in range(len(starts)):  # the Monte Carlo search keeps the best so far, in order
        place, rank = _enter(space, archive, starts[start]), min(start, size)
        while rank > 0 and fitness[place] > fitness[members[rank - 1]]:
            if rank < size:
                members[rank] = members[rank - 1]
            rank -= 1
        if rank < size:
            members[rank] = place
    elite, stale, child = members[0], 0, np.empty(width, np.int64)
    for generation in range(breeding.generations + 1):
        before, converged = fitness[elite], True
        for member in members:
            elite = _winner(space, archive, elite, int(member))
            converged &= fitness[member] == fitness[members[0]]
        stale = 0 if fitness[elite] > before else stale + 1
        if generation == breeding.generations or stale > breeding.patience or (converged and generation):
            break
        if breeding.roulette:
            _spin(fitness, members, parents, rng)
        else:
            for rank in range(size):
                first, second = members[int(rng.random() * size)], members[int(rng.random() * size)]
                parents[rank] = _winner(space, archive, first, second)
        locus = 0
        for rank in range(size):  # a pair shares its locus, and each child has one parent's head
            locus = locus if rank % 2 else int(rng.random() * width * breeding.bits)
            mate = parents[min(rank ^ 1, size - 1)]
            _breed(archive.genes[parents[rank]], archive.genes[mate], locus, breeding, rng, child)
            members[rank] = _enter(space, archive, child) if rank < size - 1 else elite
    _decode(space, archive, elite)
    return archive.centre, rooted(archive.scores[elite, _POWER], space.p), fitness[elite], archive.slots[-1]


@compiled
def _enter(space: Space, archive: _Archive, chromosome: Integers) -> int:
    """A chromosome's place in the archive. Only a new one is scored."""
    digest = 0
    for gene in chromosome:
        digest = (digest * 1_000_003 + gene) % 2_147_483_647
    slots = len(archive.slots) - 1
    slot = digest * 48_271 % slots
    while archive.slots[slot]:
        place, same = archive.slots[slot] - 1, True
        for axis in range(len(chromosome)):
            same &= archive.genes[place, axis] == chromosome[axis]
        if same:
            return int(place)
        slot = (slot + 1) % slots
    place = archive.slots[-1]
    archive.slots[slot] = archive.slots[-1] = place + 1
    for axis in range(len(chromosome)):
        archive.genes[place, axis] = chromosome[axis]
    _decode(space, archive, place)
    if len(chromosome) > len(archive.centre):
        given = raised(space.levels[-1, chromosome[-1]], space.p)
        fitness, count, power = one_radius(archive.powers, space.eventness, space.goal, given)
    else:
        fitness, count, power = best_radius(archive.powers, space.eventness, space.goal, archive.tally)
    scores = archive.scores[place]
    scores[_FITNESS], scores[_COUNT], scores[_POWER], scores[_BURDEN] = fitness, count, power, np.nan
    return int(place)


@compiled
def _decode(space: Space, archive: _Archive, place: int) -> None:
    for axis in range(len(archive.centre)):
        archive.centre[axis] = space.levels[axis, archive.genes[place, axis]]
    measure(space.points, archive.centre, space.p, archive.powers)


@compiled
def _winner(space: Space, archive: _Archive, first: int, second: int) -> int:
    """Fitness decides, then the count of points, and only then `radius_cost`, which is slow."""
    scores = archive.scores
    for key in (_FITNESS, _COUNT):
        if first == second or scores[first, key] != scores[second, key]:
            return first if scores[first, key] >= scores[second, key] else second
    for place in (first, second):
        if np.isnan(scores[place, _BURDEN]):
            _decode(space, archive, place)
            radius = rooted(scores[place, _POWER], space.p)
            load = radius_cost(space.points, archive.centre, archive.powers, radius, space.p, space.bias)
            scores[place, _BURDEN] = load
    return first if scores[first, _BURDEN] <= scores[second, _BURDEN] else second


@compiled
def _spin(fitness: Floats, members: Integers, parents: Integers, rng: np.random.Generator) -> None:
    """A roulette whose shares start from the least fit, since a fitness may be negative."""
    worst, wheel = np.inf, 0.0
    for place in members:
        worst = min(worst, fitness[place] if fitness[place] > -np.inf else worst)
    for place in members:
        wheel += max(0.0, fitness[place] - worst) + 1e-12
    for rank in range(len(parents)):
        left = rng.random() * wheel
        for place in members:
            parents[rank] = place
            left -= max(0.0, fitness[place] - worst) + 1e-12
            if left < 0:
                break


@inlined
def _breed(
    head: Integers, tail: Integers, locus: int, breeding: Breeding, rng: np.random.Generator, child: Integers
) -> None:
    bits = breeding.bits
    for axis in range(len(child)):
        low = (1 << min(max((axis + 1) * bits - locus, 0), bits)) - 1  # the bits that lie after the locus
        child[axis] = head[axis] & ~low | tail[axis] & low
    bit = -1.0
    while breeding.mutation > 0:  # the distance from one flip to the next is geometric
        bit += 1 + np.floor(np.log1p(-rng.random()) / np.log1p(-breeding.mutation))
        if bit >= len(child) * bits:
            break
        child[int(bit) // bits] ^= 1 << int(bit) % bits
