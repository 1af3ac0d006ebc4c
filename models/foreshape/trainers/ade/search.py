"""Supervised clustering: three objectives as one fuzzy goal, and its search (Hwang, eq. 4 to 9)."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from foreshape.arrays import Floats, Mask
from foreshape.progress import Progress
from foreshape.trainers.ade.clusters import Clusters
from foreshape.trainers.ade.evolution import evolve
from foreshape.trainers.ade.examples import Examples, thin
from foreshape.trainers.ade.settings import Settings
from foreshape.trainers.ade.tuning import TUNING
from foreshape_kernels.training.ade.coverage import count_coverage


@dataclass(frozen=True)
class Standing:
    """One generation's goal (eq. 9), and the mean F and Cr that the next one draws."""

    best: float
    mean: float
    factor: float
    crossover: float


class Goal:
    """Eq. 9 over genomes of shape (genomes, clusters, centre + weights + radius)."""

    def __init__(self, examples: Examples, settings: Settings) -> None:
        points, happened, weights = examples.points, examples.happened, examples.weights
        self.events, self.others = weights[happened].sum(), weights[~happened].sum()
        self.seen = int(happened.sum()), int((~happened).sum())
        self.columns = np.ascontiguousarray(np.vstack([points[happened], points[~happened]]).T, np.float32)
        self.widest = TUNING.reach * np.sqrt(points.shape[1])
        self.settings = settings

    def __call__(self, genomes: Floats) -> Floats:
        counts = np.empty((len(genomes), 3), np.int64)
        count_coverage(genomes.astype(np.float32), self.columns, self.seen[0], counts)
        hits, false = counts[:, 0] * self.events / self.seen[0], counts[:, 1] * self.others / self.seen[1]
        if self.settings.objective == "f1":
            event = 2 * hits / (hits + false + self.events)
        else:
            event = (hits + self.others - false) / (self.events + self.others)  # eq. 4
        area = counts[:, 2] / sum(self.seen)  # eq. 5
        radius = genomes[..., -1].clip(0).mean(axis=1) / self.widest  # eq. 6, as a share of its largest
        memberships = np.column_stack([event, 1 - area, 1 - radius]).clip(0, 1)  # eq. 7 and 8
        return np.asarray(memberships @ self.settings.goal_weights)


def search(
    points: Floats, happened: Mask, settings: Settings, rng: np.random.Generator, progress: Progress
) -> tuple[Clusters, list[Standing]]:
    """The best genome's clusters, not yet pruned, and each generation's standing."""
    examples = thin(Examples(points, happened, np.ones(len(points))), TUNING.searched_rows, rng)
    goal, inputs = Goal(examples, settings), points.shape[1]
    shape = (settings.population, settings.clusters, 2 * inputs + 1)
    reach = np.maximum(TUNING.reach, np.abs(examples.points[examples.happened]).max(axis=0))
    low = np.tile(np.r_[-reach, np.full(inputs + 1, -1)], settings.clusters)
    high = np.tile(np.r_[reach, np.ones(inputs), goal.widest], settings.clusters)
    start = np.stack([_genome(examples, settings.clusters, rng) for _ in range(settings.population)])

    generations = evolve(
        lambda vectors: -goal(vectors.reshape(shape)),
        start.clip(low, high),
        (low, high),
        rng,
        **settings.controls,
    )
    history = []
    for last in islice(generations, settings.generations + 1):
        history.append(Standing(-last.cost, -last.mean_cost, last.factor, last.crossover))
        progress("Evolving clusters", len(history) / (settings.generations + 1))
    centres, weights, radii = np.split(last.best.reshape(shape[1:]), [inputs, 2 * inputs], axis=1)
    alive = (radii[:, 0] > 0) & (weights > 0).any(axis=1)
    return Clusters(centres[alive], weights[alive].clip(0) / radii[alive] ** 2), history


def seeds(examples: Examples, count: int, rng: np.random.Generator) -> tuple[Clusters, Floats, Floats]:
    """Shapes centred on events, each over a few inputs or many, with its best radius and what that gains."""
    points, happened = examples.points, examples.happened
    chances = examples.weights * happened
    centres = points[rng.choice(len(points), count, p=chances / chances.sum())]
    weights = rng.uniform(0.2, 1, centres.shape)
    kept = np.ceil(points.shape[1] ** rng.uniform(0, 1.3, (count, 1)))
    weights[rng.random(centres.shape).argsort(axis=1) >= kept] = 0
    shapes = Clusters(centres, weights)

    distances = shapes.distances(points)
    order = distances.argsort(axis=1)
    distances = np.take_along_axis(distances, order, axis=1)
    gains = np.where(happened, examples.weights, -examples.weights)[order].cumsum(axis=1)[:, :-1]
    gains[np.diff(distances, axis=1) < 1e-6] = -np.inf  # no border passes between equal distances
    each, best = np.arange(count), gains.argmax(axis=1)
    radii = (distances[each, best] + distances[each, best + 1]) / 2
    return shapes, radii.clip(1e-6), gains[each, best]


def _genome(examples: Examples, clusters: int, rng: np.random.Generator) -> Floats:
    # Random genomes hold nothing or everything. These start on events, a few or many at a time.
    shapes, radii, gains = seeds(examples, clusters, rng)
    radii[(-gains).argsort().argsort() > rng.integers(clusters)] *= -1
    weights = np.where(shapes.weights > 0, shapes.weights, -rng.random(shapes.weights.shape))
    return np.column_stack([shapes.centres, weights, radii]).ravel()
