"""Supervised clustering: three objectives as one fuzzy goal, and its search (Hwang, eq. 4 to 9).

A cluster's genes are a slope and a weight for each input, and a bias. Its score, positive inside it, is

    bias + sum over inputs of  slope * x - (weight^2 + |slope| / 2C) * x^2

and a weight of 0 or less drops its input, as in the paper. That is an ellipsoid whose centre is within C of
the origin. With a centre and a radius for genes, a border could only turn if all of them moved in step.

It departs from the paper as printed in three more ways. Eq. 7 has the opposite sign in its denominator.
The search starts with one cluster in place of ten. Centres start on events, and may leave the data's range.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.cluster.vq import kmeans, vq

from foreshape.arrays import Floats, Mask
from foreshape.progress import Progress
from foreshape.trainers.ade.clusters import Clusters
from foreshape.trainers.ade.evolution import evolve
from foreshape.trainers.ade.examples import Examples, thin
from foreshape.trainers.ade.settings import Settings
from foreshape.trainers.ade.tuning import TUNING

_LARGEST_GENE = 1000.0
_SCORES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Standing:
    """One generation's goal (eq. 9), and the mean F and Cr that the next one draws."""

    best: float
    mean: float
    factor: float
    crossover: float


class Goal:
    """Eq. 9, less the prices of clusters and inputs, over genomes of shape (genomes, clusters, genes).

    The membership of eq. 1 is the score plus a half. A point is in error by as much as that lacks of being
    crisp and right, so a border gains by moving towards the middle of a gap, which a count would not see.
    """

    def __init__(self, examples: Examples, settings: Settings) -> None:
        points, happened, weights = examples.points, examples.happened, examples.weights
        self._features = np.column_stack([points, -(points**2), np.ones(len(points))]).T.astype(np.float32)
        self._signs = np.where(happened, 1, -1).astype(np.float32)
        self._classes = np.column_stack([weights * happened, weights * ~happened]).astype(np.float32)
        self._events, self._rows = weights[happened].sum(), weights.sum()
        self._rarer = min(self._events, self._rows - self._events)
        self._most_error = 1 if settings.objective == "f1" else TUNING.most_error
        self._settings = settings

    def __call__(self, genomes: Floats) -> Floats:
        pieces = 1 + genomes[..., 0].size * len(self._signs) // _SCORES_AT_ONCE
        return np.concatenate([self._of(part) for part in np.array_split(genomes, min(pieces, len(genomes)))])

    def _of(self, genomes: Floats) -> Floats:
        slopes, curvatures, biases = _terms(genomes)
        terms = np.concatenate([slopes, curvatures, biases[..., None]], axis=-1).astype(np.float32)
        scores = (terms.reshape(-1, terms.shape[2]) @ self._features).reshape(*terms.shape[:2], -1)
        missed, false = ((0.5 - scores.max(axis=1) * self._signs).clip(0, self._most_error) @ self._classes).T
        errors, whole = missed + false, self._rows  # eq. 4
        if self._settings.objective == "f1":
            whole = 2 * self._events
            errors = whole * errors / (whole - missed + false)
        prices = (
            TUNING.cluster_price.of(self._rarer) * genomes.shape[1]
            + TUNING.input_price.of(self._rarer) * (curvatures > 0).sum(axis=(1, 2))
            + TUNING.steepness_price * np.sqrt((slopes**2 + curvatures**2).sum(axis=2)).sum(axis=1)
        )
        area = (scores > 0).reshape(len(scores), -1).sum(axis=1) / len(self._signs)  # eq. 5
        radii = np.sqrt(_peaks(slopes, curvatures, biases).clip(0) / curvatures.max(axis=2))
        widest = self._settings.clusters * TUNING.far * np.sqrt(slopes.shape[2])
        radius = radii.sum(axis=1) / widest  # eq. 6, as a share of its largest
        event, small = 1 - (errors + prices) / whole, (1 - np.column_stack([area, radius])).clip(0, 1)
        return np.asarray(np.column_stack([event, small]) @ self._settings.goal_weights)  # eq. 7 to 9


def search(
    points: Floats, happened: Mask, settings: Settings, rng: np.random.Generator, progress: Progress
) -> tuple[Clusters, list[Standing]]:
    """The best genome's clusters, not yet pruned, and each generation's standing.

    Clusters are added one at a time, for as long as they pay. A new one evolves on the events that are
    missed, or else all start afresh, each on a share of the events. Then all evolve together.
    """
    examples = thin(Examples(points, happened, np.ones(len(points))), TUNING.searched_rows, rng)
    goal, history, genes = Goal(examples, settings), list[Standing](), 2 * points.shape[1] + 1

    def one_for(part: Examples) -> Floats:
        return _evolved(Goal(part, settings), _newcomers(part, settings.population, rng), settings, rng)[0]

    best, reached, failures = np.zeros((0, genes)), -np.inf, 0
    while failures < TUNING.growth_tries and len(best) < settings.clusters:
        progress("Evolving clusters", len(best) / (len(best) + 2))
        missed = examples.only(~(examples.happened & clusters_of(best).holds(examples.points)))
        if not missed.has_both_classes:
            break
        kept, parts = (best[:0], _shares(examples, len(best) + 1, rng)) if failures else (best, [missed])
        grown = np.vstack([kept, *map(one_for, parts)])
        for _ in range(TUNING.rounds):
            grown, standings = _evolved(goal, _around(grown, settings.population, rng), settings, rng)
            history += standings
        if history[-1].best > reached:
            best, reached, failures = grown, history[-1].best, 0
        else:
            failures += 1
    return clusters_of(best), history


def _evolved(
    goal: Goal, start: Floats, settings: Settings, rng: np.random.Generator
) -> tuple[Floats, list[Standing]]:
    """The best genome that a population comes to, and its standings on the way."""
    bounds, history = (-_LARGEST_GENE, _LARGEST_GENE), list[Standing]()
    generations = evolve(
        lambda vectors: -goal(vectors.reshape(start.shape)),
        start.reshape(len(start), -1).clip(*bounds),
        bounds,
        rng,
        **settings.controls,
    )
    for last in islice(generations, settings.generations + 1):
        history.append(Standing(-last.cost, -last.mean_cost, last.factor, last.crossover))
        if (
            len(history) > TUNING.patience
            and history[-1].mean < history[-TUNING.patience].mean + TUNING.stalled
        ):
            break
    return last.best.reshape(start.shape[1:]), history


def _shares(examples: Examples, count: int, rng: np.random.Generator) -> list[Examples]:
    """The events in up to so many groups, by k-means, each with all the other rows."""
    events = examples.points[examples.happened]
    centres = kmeans(events, min(count, len(events)), iter=1, rng=rng)[0]
    groups = np.where(examples.happened, vq(examples.points, centres)[0], -1)
    return [examples.only((groups == own) | ~examples.happened) for own in np.unique(groups[groups >= 0])]


def clusters_of(genome: Floats) -> Clusters:
    """The ellipsoids on which the scores are positive. An empty one is left out."""
    slopes, curvatures, biases = _terms(genome)
    peaks = _peaks(slopes, curvatures, biases)
    centres = np.divide(slopes, 2 * curvatures, out=np.zeros_like(slopes), where=curvatures > 0)
    return Clusters(centres[peaks > 0], curvatures[peaks > 0] / peaks[peaks > 0, None])


def seeds(examples: Examples, count: int, rng: np.random.Generator) -> tuple[Clusters, Floats]:
    """Clusters centred on events, each over a few inputs or many at its best radius, and their gains."""
    points, happened = examples.points, examples.happened
    worth = examples.weights * np.where(happened, 2, -1)  # an eager start can still shrink
    centres = points[rng.choice(len(points), count, p=worth.clip(0) / worth.clip(0).sum())]
    weights = rng.uniform(0.2, 1, centres.shape)
    kept = np.ceil(points.shape[1] ** rng.uniform(0, 1.3, (count, 1)))
    weights[rng.random(centres.shape).argsort(axis=1) >= kept] = 0

    distances = Clusters(centres, weights).distances(points)
    order = distances.argsort(axis=1)
    distances = np.take_along_axis(distances, order, axis=1)
    gains = worth[order].cumsum(axis=1)[:, :-1]
    gains[np.diff(distances, axis=1) < 1e-6] = -np.inf  # no border passes between equal distances
    each, best = np.arange(count), gains.argmax(axis=1)
    radii = (distances[each, best] + distances[each, best + 1]) / 2
    return Clusters(centres, weights / radii.clip(1e-6)[:, None] ** 2), gains[each, best]


def _terms(genomes: Floats) -> tuple[Floats, Floats, Floats]:
    """The factors on x and on -x^2, and the bias. A cluster keeps its weightiest input in any case."""
    inputs = genomes.shape[-1] // 2
    weights = genomes[..., inputs:-1]
    used = (weights > 0) | (weights == weights.max(axis=-1, keepdims=True))
    slopes = genomes[..., :inputs] * used
    return slopes, (weights**2 + 1e-9) * used + np.abs(slopes) / (2 * TUNING.far), genomes[..., -1]


def _peaks(slopes: Floats, curvatures: Floats, biases: Floats) -> Floats:
    return np.asarray(biases + (slopes**2 / (4 * curvatures).clip(1e-300)).sum(axis=-1))


def _newcomers(examples: Examples, count: int, rng: np.random.Generator) -> Floats:
    # Random genes hold nothing or everything. These start on events.
    found = seeds(examples, count, rng)[0]
    centres, weights, used = found.centres, found.weights, found.weights > 0
    weights = (
        weights / np.maximum(1, (2 * weights * (1 + np.abs(centres))).max(axis=1) / _LARGEST_GENE)[:, None]
    )
    slopes = np.where(used, 2 * weights * centres, rng.normal(0, 0.3, used.shape))
    roots = np.where(used, np.sqrt(weights), -rng.random(used.shape))
    return np.column_stack([slopes, roots, 1 - (weights * centres**2).sum(axis=1)])[:, None]


def _around(genome: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A population that has the genome, and is spread out again around it."""
    moves = rng.normal(size=(count - 1, *genome.shape)) * TUNING.scatter * (np.abs(genome) + 1)
    return np.concatenate([genome[None], genome + moves])
