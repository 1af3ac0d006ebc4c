"""Which cells of a pattern may propose a candidate, and what it takes."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Check, Model, Pattern
from foreshape.recognition.lanes import Lane
from foreshape_kernels.recognition import layout

_UNBOUNDED = 1e300  # passed by every sum but that of a path which does not exist
_ROUNDING = 1e-11  # of a long sum; a path that lies exactly on its limit passes
_BAND = 0.35  # the log of the range of lengths that share a check's attention
_MOST_BANDS = 6


class Gate(NamedTuple):
    """One decision among the lanes of some `lengths`: at one `progress`, or anywhere in the window."""

    progress: float | None
    check: Check | None
    lengths: frozenset[int]


def gates_of(model: Model, pattern: Pattern) -> list[Gate]:
    """The complete match first, then the warnings. With checks, it warns only where it has one.

    Corridors say little about which tempo is right, so the check of complete candidates sees the best
    of each band of tempos.
    """
    checks = {check.progress: check for check in model.checks if pattern.name in check.heads}
    places: list[tuple[float | None, Check | None]] = [(1.0, checks.pop(1.0, None))]
    if pattern.expect is None and pattern.window.kind != "complete":
        places += sorted(checks.items()) or [(None, None)]
    lengths = sorted({length for corridor in pattern.corridors for length in pattern.lengths(corridor)})
    count = min(1 + int(np.log(lengths[-1] / lengths[0]) / _BAND), _MOST_BANDS, len(lengths))
    bands = [band.tolist() for band in np.array_split(lengths, count)]
    return [
        Gate(at, check, frozenset(band))
        for at, check in places
        for band in (bands if check and at == 1 else [lengths])
    ]


def cells_of(pattern: Pattern, lane: Lane, gates: list[Gate]) -> tuple[layout.Table, Floats]:
    """A lane's cells, and for each the largest sum that passes its gate (NaN for none)."""
    cells = np.zeros(lane.stages, layout.CELL)
    cells["stage"], cells["gate"] = np.arange(1, lane.stages + 1), -1
    interest = np.maximum(pattern.window.interest(lane.progress), 1e-100)
    under_way = np.flatnonzero((lane.progress > 0) & (lane.progress < 1))
    for number, (progress, _, lengths) in enumerate(gates):
        if lane.stages in lengths:
            nearest = under_way[np.argsort(np.abs(lane.progress[under_way] - (progress or 0)), kind="stable")]
            cells["gate"][-1 if progress == 1 else nearest if progress is None else nearest[:1]] = number
    interest[-1] = 1
    threshold = np.full(lane.stages, 1 / pattern.thresholds.forming - 1)
    threshold[-1] = 1 / pattern.thresholds.matched - 1

    # Each T-norm of mu and the window (eq. 16) is max(slope * S + offset, floor) as a penalty.
    weight, t_norm = lane.weight_so_far, pattern.window.t_norm
    cells["share"] = np.divide(1, weight, out=np.full_like(weight, np.inf), where=weight > 0)
    slope = np.where(weight > 0, cells["share"], 0) / threshold
    cells["slope"] = slope / interest if t_norm == "product" else slope
    cells["floor"] = (1 / interest - 1) / threshold
    cells["offset"] = 0 if t_norm == "minimum" else cells["floor"]
    room = weight * threshold * (1 - cells["offset"]) * (interest if t_norm == "product" else 1)
    room *= 1 + _ROUNDING + lane.rounding.max() * lane.table("exponent").clip(max=64).max()
    if pattern.contrast:
        room = np.minimum(room, np.where(lane.flat_sums > 0, (1 - pattern.contrast) * lane.flat_sums, np.nan))
    open_ = (cells["gate"] >= 0) & (cells["floor"] <= 1) & (weight[-1] > 0)  # a tempo can skip every weight
    return cells, np.where(open_, np.where(weight > 0, room, _UNBOUNDED), np.nan)
