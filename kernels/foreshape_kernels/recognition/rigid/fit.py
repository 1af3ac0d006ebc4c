"""Laying a corridor over some stages, at the level and gain that fit them best."""

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition.layout import Doubles
from foreshape_kernels.simd import DOUBLES, load, pick
from foreshape_kernels.tables import as_table, stack

CENTRE, BELOW, ABOVE, STIFFNESS = range(4)

_BLOCK = 128
_DEPTH = 64


@compiled_as_written
def fit(lane: Doubles, stages: Doubles, scaled: bool, least: float, most: float, laid: Doubles) -> None:
    """Fill `laid` with the first three rows of `lane`, each (channels, stages), in the stream's units.

    Stages that are not finite are left out. If `scaled`, the gain is free between `least` and `most`.
    """
    rows, seen = as_table(lane), stages.shape[1]
    for c in range(len(stages)):
        x, k, kx = as_table(laid[0, c]), as_table(laid[1, c]), as_table(laid[2, c])  # room to work in
        for at in range(seen):
            k[at] = rows[STIFFNESS, c, at] if np.isfinite(stages[c, at]) else 0.0
        weight = max(_sum(k, seen), 1e-300)
        for at in range(seen):
            k[at] /= weight
            x[at] = stages[c, at] if k[at] > 0 else 0.0
            kx[at] = k[at] * rows[CENTRE, c, at]
        middle = _sum(kx, seen)
        for at in range(seen):
            kx[at] = k[at] * x[at]
        level, gain = _sum(kx, seen), 1.0
        if scaled:
            for at in range(seen):
                away = x[at] - level
                x[at], kx[at] = k[at] * away * away, k[at] * away * (rows[CENTRE, c, at] - middle)
            spread, shared = _sum(x, seen), _sum(kx, seen)
            gain = min(max(spread / shared if shared > 0 else 1.0, least), most)
        for at in range(len(x)):
            x[at] = level + gain * (rows[CENTRE, c, at] - middle)
            k[at], kx[at] = gain * rows[BELOW, c, at], gain * rows[ABOVE, c, at]


@inlined
def _sum(terms: Doubles, count: int) -> float:
    """Pairwise, in NumPy's order. Any other would change the last bits of a released model's forecasts."""
    halves, waiting = stack(np.float64, _DEPTH), stack(np.int64, _DEPTH)  # first halves' sums, seconds' sizes
    at = depth = 0
    while True:
        while count > _BLOCK:
            half = count // 2 & -DOUBLES
            waiting[depth], count = count - half, half
            depth += 1
        total, stop = 0.0, at + count
        if count >= DOUBLES:
            v = load(terms, at)
            for block in range(at + DOUBLES, stop - DOUBLES + 1, DOUBLES):
                v = v + load(terms, block)
            total = (pick(v, 0) + pick(v, 1)) + (pick(v, 2) + pick(v, 3))
            total += (pick(v, 4) + pick(v, 5)) + (pick(v, 6) + pick(v, 7))
        for rest in range(stop - count % DOUBLES, stop):
            total += terms[rest]
        while depth and not waiting[depth - 1]:
            depth -= 1
            total += halves[depth]
        if not depth:
            return 0.0 + total
        at, count, halves[depth - 1], waiting[depth - 1] = stop, waiting[depth - 1], total, 0
