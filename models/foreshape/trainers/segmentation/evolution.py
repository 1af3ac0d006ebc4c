"""The paper's evolutionary search (section III). Every operator keeps lengths within the bounds."""

from bisect import bisect_right
from random import Random

from foreshape.progress import Progress
from foreshape.trainers.segmentation.fitness import Cuts, Fitness
from foreshape.trainers.segmentation.settings import Settings

_TRIES = 8


def evolve(fitness: Fitness, settings: Settings, progress: Progress) -> tuple[Cuts, list[float]]:
    """The fittest cuts, and the best fitness of each generation (Fig. 4)."""
    random = Random(settings.seed)
    population = [first_cuts(fitness, random) for _ in range(settings.population)]
    curve: list[float] = []
    while True:
        scores = [fitness(cuts) for cuts in population]
        curve.append(min(scores))
        best = population[scores.index(curve[-1])]
        if curve[-1] < settings.target_fitness or len(curve) == settings.generations:
            return best, curve
        progress("Evolving", len(curve) / settings.generations)
        parents = roulette(population, scores, len(population) - 1, random)
        pairs = int(settings.crossover * len(parents) / 2)
        population = [best]
        for pair in range(pairs):
            population += _mate(parents[2 * pair], parents[2 * pair + 1], fitness, random)
        population += [mutate(cuts, settings.add_rate, fitness, random) for cuts in parents[2 * pairs :]]


def first_cuts(fitness: Fitness, random: Random) -> Cuts:
    """Spread cuts evenly, then move each at random between its neighbours (eq. 5 and Fig. 5)."""
    rows, shortest, longest = len(fitness.values), fitness.shortest, fitness.longest
    count = max(1, min(round(rows / fitness.length), rows // shortest))
    cuts = [rows * place // count for place in range(count + 1)]
    for place in range(1, count):
        before, after = cuts[place - 1], cuts[place + 1]
        earliest, latest = max(before + shortest, after - longest), min(before + longest, after - shortest)
        cuts[place] = random.randint(earliest, latest)
    return tuple(cuts)


def roulette(population: list[Cuts], scores: list[float], count: int, random: Random) -> list[Cuts]:
    """Draw parents with chances in proportion to their lead over the worst, since lower is better."""
    worst = max(scores)
    return random.choices(population, [worst - score + 1e-12 for score in scores], k=count)


def cross(one: Cuts, other: Cuts, point: int) -> tuple[Cuts, Cuts]:
    """Swap the cuts that lie after `point` (Fig. 6)."""
    here, there = bisect_right(one, point), bisect_right(other, point)
    return one[:here] + other[there:], other[:there] + one[here:]


def _mate(one: Cuts, other: Cuts, fitness: Fitness, random: Random) -> tuple[Cuts, Cuts]:
    for _ in range(_TRIES):
        point = random.randrange(one[-1])
        children = cross(one, other, point)
        if all(_joins(child, bisect_right(child, point), fitness) for child in children):
            return children
    return one, other


def mutate(cuts: Cuts, add_rate: float, fitness: Fitness, random: Random) -> Cuts:
    """Add a cut or drop one (Fig. 7). Where the bounds leave no room, the cuts stay as they are."""
    adding = random.random() < add_rate
    for _ in range(_TRIES):
        if adding:
            row = random.randrange(cuts[-1])
            place = bisect_right(cuts, row)
            if fitness.allows(row - cuts[place - 1]) and fitness.allows(cuts[place] - row):
                return (*cuts[:place], row, *cuts[place:])
        elif len(cuts) > 2:
            place = random.randrange(1, len(cuts) - 1)
            if fitness.allows(cuts[place + 1] - cuts[place - 1]):
                return cuts[:place] + cuts[place + 1 :]
    return cuts


def _joins(cuts: Cuts, place: int, fitness: Fitness) -> bool:
    return fitness.allows(cuts[place] - cuts[place - 1])
