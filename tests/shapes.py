"""Generated shapes, and streams that hold them."""

from functools import cache

import numpy as np

from foreshape import Model, learn
from foreshape.model import Corridor, Pattern


def wave(length=60):
    x = np.linspace(0, 1, length)
    return 2 * np.sin(2 * np.pi * x) * (1 - x) + 3 * np.exp(-(((x - 0.75) / 0.08) ** 2))


def ramps(length=60):
    return np.interp(np.linspace(0, 1, length), [0, 0.1, 0.3, 0.45, 0.8, 1], [0, -2, -2, 2.5, 1, 0])


def stream(seed, count=12, *, shapes=(wave,), length=60, tempo=0.0, noise=0.08):
    """Noise with `count` of each shape in it, and their labels."""
    random = np.random.default_rng(seed)
    pieces, labels, row = [], [], 0
    for shape in shapes * count:
        gap, piece = (
            np.zeros(random.integers(length, 3 * length)),
            shape(round(length * np.exp(random.uniform(-tempo, tempo)))),
        )
        labels.append((row + len(gap), row + len(gap) + len(piece) - 1, shape.__name__))
        pieces += [gap, piece]
        row += len(gap) + len(piece)
    values = np.concatenate([*pieces, np.zeros(2 * length)])
    return values + random.normal(0, noise, len(values)), labels


def drawn(*, model=None, **pattern):
    """A model of `wave`, written by hand."""
    stages = 60 // pattern.get("step", 1)
    corridor = Corridor(centre=wave().reshape(stages, -1).mean(axis=1).tolist(), tolerance=0.4)
    return Model(format=1, patterns=[Pattern(name="wave", corridors=[corridor], **pattern)], **(model or {}))


def cycle(length=120, heating=1.0):
    """A machine's run: it heats, rests, and spins. `heating` stretches the first part alone."""
    first, rest = round(0.4 * length * heating), round(0.3 * length)
    return np.concatenate([np.full(first, 3.0), np.full(rest, 0.8), 2 + np.sin(2.2 * np.arange(rest))])


@cache
def elastic_model():
    """Learned from runs of `cycle` that last 80 to 180 ticks."""
    return learn(*stream(0, 10, shapes=(cycle,), length=120, tempo=0.4))
