"""Derived channels, each causal: means, band energies, novelty, and the level and spread of their past."""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined
from foreshape_kernels.recognition.elastic.layout import ENERGY, HISTORY, MEAN, NOVELTY, RECENT
from foreshape_kernels.recognition.layout import Doubles, Record, Singles, Table

LARGEST = 1e4
"""Samples are clipped to this many usual sizes, so that an outlier soon leaves the filters."""
MEMORY = 400
"""The stages over which the past fades by 1/e."""

_FADING = np.float32(5 / 6)  # per stage, of the stretch whose novelty is judged
_FARTHEST, _NEAREST = np.float32(25), np.float32(1e-4)  # squared distances, in usual sizes
_BLOCKS = 8


@inlined
def measure(rule: Record, state: Record, sample: float) -> float:
    """The scaled sample, or its square after a band-pass filter. A missing one leaves the filter alone."""
    if sample != sample:
        return sample
    x = min(max((sample - rule.origin) * rule.scale, -LARGEST), LARGEST)
    if not rule.banded:
        return np.float64(x)
    if state.x1 != state.x1:
        state.x1 = state.x2 = x
    y = rule.gain * (x - state.x2) - rule.a1 * state.y1 - rule.a2 * state.y2
    y = y if abs(y) > 1e-30 else 0.0  # subnormal numbers are slow
    state.x1, state.x2, state.y1, state.y2 = x, state.x1, y, state.y1
    return np.float64(y * y)


@inlined
def derive(
    columns: Table, means: Doubles, seen: int, history: Singles, distances: Singles, recent: Doubles
) -> None:
    """From the `means` of the measures over a stage, after `seen` others, to the three rows of `recent`."""
    share = 1 / min(seen + 1, MEMORY)
    for d in range(len(columns)):
        value = means[d]
        if columns[d].kind == ENERGY:
            value = np.log(max(value, 0) + columns[d].floor) / 2
        elif columns[d].kind == NOVELTY:
            value = _novelty(columns, means, seen, history, distances)
        away, reach = value - recent[1, d], 10 * recent[2, d] + 3
        if seen:
            away = min(max(away, -reach), reach)  # an outlier must not become the past
            recent[2, d] += share * (abs(away) - recent[2, d])
        recent[0, d] = value
        recent[1, d] += share * away


@inlined
def _novelty(columns: Table, means: Doubles, seen: int, history: Singles, distances: Singles) -> float:
    """The log distance of the last stages from their like in the stream's own past.

    The past is cut into blocks, and the second nearest counts, so one earlier occurrence makes nothing usual.
    """
    for lag in range(HISTORY):
        distances[lag] = distances[lag] * _FADING + _NEAREST
    oldest, count = seen % (HISTORY + RECENT), 0
    unwrapped = min(HISTORY, HISTORY + RECENT - oldest)
    for d in range(len(columns)):
        if columns[d].kind == MEAN:
            ring, x = history[count], np.float32(means[d])
            _add_distances(ring[oldest : oldest + unwrapped], x, distances[:unwrapped])
            _add_distances(ring[: HISTORY - unwrapped], x, distances[unwrapped:])
            ring[oldest] = x
            count += 1
    nearest = second = np.inf
    for first in range(0, HISTORY, HISTORY // _BLOCKS):
        block = distances[first : first + HISTORY // _BLOCKS]
        a, b, c, e = block[0], block[1], block[2], block[3]  # four chains, which a processor overlaps
        for at in range(4, HISTORY // _BLOCKS, 4):
            a, b, c, e = (
                min(a, block[at]),
                min(b, block[at + 1]),
                min(c, block[at + 2]),
                min(e, block[at + 3]),
            )
        least = np.float64(min(min(a, b), min(c, e)))
        nearest, second = min(nearest, least), min(second, max(nearest, least))
    return np.float64(np.log(second * (1 - _FADING) / max(count, 1)) / 2)


@inlined
def _add_distances(past: Singles, x: np.float32, distances: Singles) -> None:
    for lag in range(len(past)):
        squared = (past[lag] - x) * (past[lag] - x)
        distances[lag] += squared if squared < _FARTHEST else _FARTHEST


@compiled_bare
def measure_all(measures: Table, filters: Table, samples: Doubles, step: int, totals: Doubles) -> None:
    """Add up the measures of every `step` samples in a row of `totals`."""
    for stage in range(len(totals)):
        for at in range(stage * step, (stage + 1) * step):
            for m in range(len(measures)):
                rule = measures[m]
                totals[stage, rule.column] += measure(rule, filters[m], samples[at, rule.channel])


@compiled_bare
def derive_all(
    columns: Table, means: Doubles, history: Singles, distances: Singles, recent: Doubles, out: Singles
) -> None:
    """Write `recent` after each stage to `out`, as (3, stages, columns). A missing stage repeats the last."""
    seen = 0
    for stage in range(len(means)):
        if is_whole(means[stage]):
            derive(columns, means[stage], seen, history, distances, recent)
            seen += 1
        for row in range(3):
            for d in range(len(columns)):
                out[row, stage, d] = recent[row, d]


@inlined
def is_whole(means: Doubles) -> bool:
    whole = True
    for d in range(len(means)):
        whole &= means[d] == means[d]
    return whole
