"""The learned check: a linear model over features of a candidate's samples. It has no state.

The features follow the idea of MiniRocket (Dempster, Schmidt and Webb, 2020). The samples are reduced
to POINTS means. A *bank* takes one view of them and convolves it, at one dilation, with the 84 filters
of nine taps that have three weights of 2 and six of -1. A feature counts a filter's outputs at or
below its bias, in one of PARTS stretches, so that it also says where a thing happens.
"""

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
from foreshape_kernels.simd import SINGLES, at_most, count_bits, load, stack, total
from foreshape_kernels.tables import as_table

POINTS = 64
TAPS = 9
FILTERS = 84
PARTS = POINTS // SINGLES
FEATURES = FILTERS * PARTS  # per bank
MAX_DILATION = 8

_PAD = MAX_DILATION * (TAPS // 2)
_PADDED = POINTS + 2 * _PAD
_MEANS = POINTS * MAX_CHANNELS
_MOMENTS = 2 * MAX_CHANNELS
_LARGEST = 1e15  # keeps an outlier finite in single precision


@inlined
def score(gate: Record, banks: Table, weights: Singles, tail: Doubles, stop: int, length: int) -> float:
    """Judge the `length` samples before row `stop` of the ring `tail`. At least 0 confirms.

    A rival head that confirms as well takes its score off the gate's own.
    """
    means, moments = stack(np.float64, _MEANS), stack(np.float64, _MOMENTS)
    counts, sums = stack(np.float32, FEATURES), stack(np.float64, MAX_PATTERNS)
    _reduce(tail, stop, length, means, moments)
    size = gate.bank_count * FEATURES + 1
    for head in range(gate.heads):
        sums[head] = weights[gate.weights + (head + 1) * size - 1]
    for b in range(gate.bank_count):
        _count(banks[gate.banks + b], weights, means, moments, counts)
        for head in range(gate.heads):
            first = gate.weights + head * size + b * FEATURES
            terms = load(counts, 0) * load(weights, first)
            for at in range(SINGLES, FEATURES, SINGLES):
                terms = terms + load(counts, at) * load(weights, first + at)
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
    own = stack(np.float32, FEATURES)
    for row in range(len(stops)):
        _reduce(as_table(samples), stops[row], lengths[row], means, moments)
        for b in range(len(banks)):
            _count(banks[b], as_table(weights), means, moments, own)
            for at in range(FEATURES):
                counts[row, b * FEATURES + at] = own[at]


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
def _count(bank: Record, weights: Singles, means: Doubles, moments: Doubles, counts: Singles) -> None:
    signal = stack(np.float32, _PADDED)
    for point in range(_PADDED):
        signal[point] = 0
    level, spread, factor = moments[2 * bank.channel], moments[2 * bank.channel + 1], bank.scale
    if bank.kind == layout.SHAPE:
        factor = 1 / spread if spread > 0 else 0.0
    level = level - bank.origin if bank.kind == layout.RAW else 0.0
    for point in range(POINTS):
        signal[_PAD + point] = min(
            max((means[bank.channel * POINTS + point] + level) * factor, -_LARGEST), _LARGEST
        )
    step, biases = bank.dilation, bank.biases
    for part in range(PARTS):
        first = _PAD + part * SINGLES - TAPS // 2 * step
        everything = load(signal, first)
        for tap in range(1, TAPS):
            everything = everything + load(signal, first + tap * step)
        feature = 0
        for i in range(TAPS - 2):
            one = load(signal, first + i * step) - everything * (1 / 3)  # outputs are a third of the filter's
            for j in range(i + 1, TAPS - 1):
                two = one + load(signal, first + j * step)
                for k in range(j + 1, TAPS):
                    below = at_most(two + load(signal, first + k * step), weights[biases + feature])
                    counts[part * FILTERS + feature] = count_bits(below)
                    feature += 1
