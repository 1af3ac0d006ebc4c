"""The learned check: a linear model over features of a candidate's samples. It has no state.

The features follow the idea of MiniRocket (Dempster, Schmidt and Webb, 2020). The samples are reduced
to POINTS means. A *bank* takes one view of them and convolves it, at one dilation, with the 84 filters
of nine taps that have three weights of 2 and six of -1. A feature counts a filter's outputs at or
below its bias, in one of PARTS stretches, so that it also says where a thing happens.
"""

from typing import Any

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import (
    MAX_CHANNELS,
    MAX_PATTERNS,
    Doubles,
    Integers,
    Record,
    Singles,
    Table,
)
from foreshape_kernels.simd import (
    DOUBLES,
    SINGLES,
    count_at_most,
    filled,
    larger,
    load,
    load_bytes,
    smaller,
    store,
    to_singles,
    total,
)
from foreshape_kernels.tables import as_table, stack

POINTS = 64
TAPS = 9
FILTERS = 84
PARTS = POINTS // SINGLES
FEATURES = FILTERS * PARTS  # per bank
MAX_DILATION = 8

_PAD = MAX_DILATION * (TAPS // 2)
_PADDED = POINTS + 2 * _PAD
_TAPPED = TAPS * POINTS
_B, _C, _D = range(SINGLES, POINTS, SINGLES)  # where the later parts begin
_MEANS = POINTS * MAX_CHANNELS
_MOMENTS = 2 * MAX_CHANNELS
_LARGEST = 1e15  # keeps an outlier finite in single precision


@inlined
def score(gate: Record, banks: Table, weights: Singles, tail: Doubles, stop: int, length: int) -> float:
    """Judge the `length` samples before row `stop` of the ring `tail`. At least 0 confirms.

    A rival head that confirms as well takes its score off the gate's own.
    """
    means, moments = stack(np.float64, _MEANS), stack(np.float64, _MOMENTS)
    counts, sums = stack(np.uint8, FEATURES), stack(np.float64, MAX_PATTERNS)
    _reduce(tail, stop, length, means, moments)
    size = gate.bank_count * FEATURES + 1
    for head in range(gate.heads):
        sums[head] = weights[gate.weights + (head + 1) * size - 1]
    for b in range(gate.bank_count):
        _count(banks[gate.banks + b], weights, means, moments, counts)
        for head in range(gate.heads):
            first = gate.weights + head * size + b * FEATURES
            terms = load_bytes(counts, 0) * load(weights, first)
            for at in range(SINGLES, FEATURES, SINGLES):
                terms = terms + load_bytes(counts, at) * load(weights, first + at)
            sums[head] += total(terms)
    rival = 0.0
    for head in range(gate.heads):
        if head != gate.own:
            rival = max(rival, sums[head])
    return np.float64(sums[gate.own] - rival)


@compiled_as_written
def features(
    banks: Table, weights: Singles, samples: Doubles, stops: Integers, lengths: Integers, counts: Table
) -> None:
    """Fill one row of `counts` for each stretch of `samples`."""
    means = stack(np.float64, _MEANS)
    moments = stack(np.float64, _MOMENTS)
    for row in range(len(stops)):
        _reduce(as_table(samples), stops[row], lengths[row], means, moments)
        for b in range(len(banks)):
            _count(banks[b], as_table(weights), means, moments, as_table(counts[row, b * FEATURES :]))


@inlined
def _reduce(ring: Doubles, stop: int, length: int, means: Doubles, moments: Doubles) -> None:
    """Cut a stretch into POINTS equal spans and average each, then take each channel's mean and spread."""
    for c in range(ring.shape[1]):
        row = (stop - length) % len(ring)
        origin = ring[row, c]
        left = POINTS  # a sample is POINTS units long, and a span `length` units
        level = 0.0
        for point in range(POINTS):
            wanted, area = length, 0.0
            while wanted >= left:
                area += (ring[row, c] - origin) * left
                wanted, left = wanted - left, POINTS
                row = row + 1 if row + 1 < len(ring) else 0
            if wanted:
                area += (ring[row, c] - origin) * wanted
                left -= wanted
            means[c * POINTS + point] = area / length
            level += means[c * POINTS + point] / POINTS
        spread = 0.0
        for point in range(POINTS):
            means[c * POINTS + point] -= level
            spread += means[c * POINTS + point] * means[c * POINTS + point] / POINTS
        moments[2 * c], moments[2 * c + 1] = origin + level, np.sqrt(spread)


@inlined
def _count(bank: Record, weights: Singles, means: Doubles, moments: Doubles, counts: Table) -> None:
    """Fill in a bank's features. The PARTS of each filter are worked side by side, as a, b, c and d."""
    taps, first_taps = stack(np.float32, _TAPPED), stack(np.float32, _TAPPED)
    _tap(bank, means, moments, taps, first_taps)
    feature, biases = 0, bank.biases
    for i in range(0, _TAPPED - 2 * POINTS, POINTS):
        for j in range(i + POINTS, _TAPPED - POINTS, POINTS):
            a = load(first_taps, i) + load(taps, j)
            b = load(first_taps, i + _B) + load(taps, j + _B)
            c = load(first_taps, i + _C) + load(taps, j + _C)
            d = load(first_taps, i + _D) + load(taps, j + _D)
            for k in range(j + POINTS, _TAPPED, POINTS):
                bias = weights[biases + feature]
                counts[feature] = count_at_most(a + load(taps, k), bias)
                counts[feature + FILTERS] = count_at_most(b + load(taps, k + _B), bias)
                counts[feature + 2 * FILTERS] = count_at_most(c + load(taps, k + _C), bias)
                counts[feature + 3 * FILTERS] = count_at_most(d + load(taps, k + _D), bias)
                feature += 1


@inlined
def _tap(bank: Record, means: Doubles, moments: Doubles, taps: Singles, first_taps: Singles) -> None:
    """The bank's view of the points as each tap sees it, and the same less a third of the sum of all taps.

    One row of the second and two of the first add up to a third of a filter's output.
    """
    signal = stack(np.float32, _PADDED)
    for point in range(0, _PADDED, SINGLES):
        store(signal, point, filled(np.float32(0)))
    level, spread, factor = moments[2 * bank.channel], moments[2 * bank.channel + 1], bank.scale
    if bank.kind == layout.SHAPE:
        factor = 1 / spread if spread > 0 else 0.0
    level = level - bank.origin if bank.kind == layout.RAW else 0.0
    for point in range(0, POINTS, SINGLES):
        at = bank.channel * POINTS + point
        low, high = (load(means, at) + level) * factor, (load(means, at + DOUBLES) + level) * factor
        store(signal, _PAD + point, to_singles(_clipped(low), _clipped(high)))
    for point in range(0, POINTS, SINGLES):
        first = _PAD + point - TAPS // 2 * bank.dilation
        everything = load(signal, first)
        for tap in range(1, TAPS):
            everything = everything + load(signal, first + tap * bank.dilation)
        for tap in range(TAPS):
            own = load(signal, first + tap * bank.dilation)
            store(taps, tap * POINTS + point, own)
            store(first_taps, tap * POINTS + point, own - everything * (1 / 3))


@inlined
def _clipped(vector: Any) -> Any:
    return smaller(filled(_LARGEST), larger(filled(-_LARGEST), vector))
