"""A hand-written model, and generated recordings with its pattern in them."""

import numpy as np

from foreshape.model import Corridor, Model, Pattern

BUMP = np.concatenate([np.linspace(3, 10, 20), np.linspace(10, 4, 20)])


def bump_model(name="bump"):
    corridor = Corridor(centre=BUMP.tolist(), tolerance=0.6)
    return Model(format=1, patterns=[Pattern(name=name, corridors=[corridor])])


def planted(starts, ticks):
    values = np.random.default_rng(0).normal(0, 0.05, ticks)
    for start in starts:
        values[start : start + len(BUMP)] += BUMP
    return values.round(3), [(start, start + len(BUMP) - 1, "bump") for start in starts]
