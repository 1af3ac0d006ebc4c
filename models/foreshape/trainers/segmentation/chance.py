"""How near to a template the segments of a random walk come, which is the bar for a good fit."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from foreshape.progress import silent
from foreshape.trainers.segmentation import exact
from foreshape.trainers.segmentation.fitness import Fitness
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING

LEVEL = 0.05
_SHAPING = {"amplitude_weight", "length_control", "leftover_weight", "distance_cap", "balance", "weights"}


def chance_distances(templates: Sequence[Template], settings: Settings) -> dict[str, float]:
    """For each template, a bar. At most about LEVEL of a walk's segments pass one, when it is searched alike.

    Distances hardly depend on the length once a segment has a few rows for each corner, so a longer
    length is tried at that.
    """
    corners = max(len(template.times) for template in templates)
    length = min(settings.length, max(TUNING.chance_length, 3 * corners))
    alike = Settings(length=length, **settings.model_dump(include=_SHAPING))
    return dict(_on_a_walk(tuple(templates), alike.model_dump_json()))


@lru_cache(32)
def _on_a_walk(templates: tuple[Template, ...], written: str) -> dict[str, float]:
    """A walk often looks like a trend and hardly ever like a diamond, so each bar has its own scale."""
    settings = Settings.model_validate_json(written)
    walk = np.random.default_rng(0).normal(size=TUNING.chance_segments * settings.length).cumsum()
    fitness = Fitness(walk, templates, settings)
    spans, scales = list(pairwise(exact.solve(fitness, silent)[0])), {}
    for template in templates:
        alone = Fitness(walk, [template], settings.model_copy(update={"weights": {}}))
        near = np.quantile([alone.best_fit(*span).distance for span in spans], LEVEL)
        scales[template.name] = max(float(near), 1e-9)
    fits = [fitness.best_fit(*span) for span in spans]
    error = np.sqrt(LEVEL * (1 - LEVEL) / len(fits))  # of a share of so few
    factor = float(np.quantile([fit.distance / scales[fit.template.name] for fit in fits], LEVEL - error))
    return {name: round(min(factor * scale, TUNING.loosest_fit), 4) for name, scale in scales.items()}
