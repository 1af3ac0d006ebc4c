"""From training points to balls in the data's own units: evolve, prune, refine, and fit the radii."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from foreshape.arrays import Floats, Mask
from foreshape.errors import InputError
from foreshape.progress import Progress
from foreshape.trainers.ade.clusters import Clusters, centre_borders, fit_rims, prune
from foreshape.trainers.ade.examples import Examples, generate, thin
from foreshape.trainers.ade.quantity import Quantity
from foreshape.trainers.ade.refinement import refine
from foreshape.trainers.ade.search import Standing, search
from foreshape.trainers.ade.settings import Settings
from foreshape.trainers.ade.surrogate import Surrogate, fit_surrogate
from foreshape.trainers.ade.tuning import TUNING
from foreshape.trainers.events import Ball


@dataclass(frozen=True, eq=False)
class Clustering:
    """The balls, those with the most training events first, and how they were found."""

    balls: list[Ball]
    objective: str
    history: list[Standing]


def cluster(
    points: Floats, happened: Mask, quantity: Quantity | None, settings: Settings, progress: Progress
) -> Clustering:
    """Find balls that hold the points on which the event happened. A constant input is never used."""
    varying = np.ptp(points, axis=0) > 0
    origin, spread = _scale(points[:, varying], happened)
    scaled = ((points[:, varying] - origin) / spread).clip(-TUNING.outlier, TUNING.outlier)
    objectives = [settings.objective]
    if settings.objective == "auto":  # accuracy may be best served by silence; F1 never is
        objectives = ["f1"] if happened.mean() < TUNING.rare else ["accuracy", "f1"]

    rng = np.random.default_rng(settings.seed)
    with threadpool_limits(1):  # small matrices gain nothing from more, and sums would round another way
        progress("Studying the event", 0)
        surrogate = fit_surrogate(scaled, happened, quantity, rng) if settings.refine else None
        for objective in objectives:
            aimed = settings.model_copy(update={"objective": objective})
            found, history = _find(scaled, happened, surrogate, aimed, rng, progress)
            if len(found):
                break
        else:
            raise InputError(
                "no cluster does better than always answering no event; use `objective=f1`, or other inputs"
            )
        found = found.only((-(found.distances(scaled[happened]) <= 1).sum(axis=1)).argsort(kind="stable"))
        rims = fit_rims(found, scaled, happened)

    centres, reaches = np.zeros((len(found), len(varying))), np.full((len(found), len(varying)), np.inf)
    centres[:, varying] = origin + found.centres * spread
    with np.errstate(divide="ignore"):
        reaches[:, varying] = spread / np.sqrt(found.weights)
    balls = [Ball(centre, reach, rim=rim) for centre, reach, rim in zip(centres, reaches, rims, strict=True)]
    return Clustering(balls, objective, history)


def _scale(points: Floats, happened: Mask) -> tuple[Floats, Floats]:
    """A spread that no glitch inflates, and that still spans the spikes which events follow."""
    origin = np.median(points, axis=0)
    away = points - origin
    bulk = away.clip(*np.quantile(away, [0.01, 0.99], axis=0)).std(axis=0)
    spread = np.maximum(bulk, np.quantile(np.abs(away[happened]), 0.75, axis=0, method="lower") / 3)
    return origin, np.where(spread > 0, spread, np.abs(away).max(axis=0))


def _find(
    points: Floats,
    happened: Mask,
    surrogate: Surrogate | None,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Clusters, list[Standing]]:
    evolved, history = search(points, happened, settings, rng, progress)
    evolved = centre_borders(prune(evolved, points[happened]), points, happened)
    if not settings.refine:
        return evolved, history

    for_f1 = settings.objective == "f1"
    if surrogate is not None:
        used, examples = surrogate.used, generate(points, happened, surrogate, rng, for_f1=for_f1)
    else:
        held = evolved.holds(points)
        f1 = 2 * max((held & happened).sum(), 1) / (held.sum() + happened.sum())
        # A prediction raises F1 from a chance of half the best F1, which the evolved one overstates.
        costs = TUNING.row_weight * np.abs(happened - (f1 / 3 if for_f1 else 0.5))
        used = np.ones(points.shape[1], bool)
        examples = thin(Examples(points, happened, costs), TUNING.refined_rows, rng)
    refined = refine(evolved.narrowed(used), examples, settings.clusters, rng, progress)
    refined = prune(refined, examples.points[examples.happened]).widened(used)
    silent = not refined.holds(points[happened]).any()  # a handful of events cannot pay for a cluster
    return evolved if for_f1 and silent else refined, history
