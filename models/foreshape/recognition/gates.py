"""Which cells of a pattern may propose a candidate, and what it takes."""

from typing import NamedTuple

import numpy as np

from foreshape.model import Check, Model, Pattern
from foreshape.model.corridor import Floats
from foreshape.recognition.lanes import Lane
from foreshape_kernels.recognition import layout

_UNBOUNDED = 1e300  # passed by every sum but that of a path which does not exist


class Gate(NamedTuple):
    """One decision: at one `progress`, or anywhere in the window where that is None."""

    progress: float | None
    check: Check | None


def gates_of(model: Model, pattern: Pattern) -> list[Gate]:
    """The complete match first, then the warnings. With checks, it warns only where it has one."""
    checks = {check.progress: check for check in model.checks if pattern.name in check.heads}
    complete = Gate(1.0, checks.pop(1.0, None))
    if pattern.expect is not None or pattern.window.kind == "complete":
        return [complete]
    return [complete, *([Gate(*early) for early in sorted(checks.items())] or [Gate(None, None)])]


def cells_of(pattern: Pattern, lane: Lane, gates: list[Gate]) -> tuple[layout.Table, Floats]:
    """A lane's cells, and for each the largest sum that passes its gate (minus infinity for none)."""
    cells = np.zeros(lane.stages, layout.CELL)
    cells["stage"], cells["gate"] = np.arange(1, lane.stages + 1), -1
    interest = np.maximum(pattern.window.interest(lane.progress), 1e-100)
    under_way = np.flatnonzero((lane.progress > 0) & (lane.progress < 1))
    for number, gate in enumerate(gates[1:], 1):
        nearest = np.argsort(np.abs(lane.progress[under_way] - (gate.progress or 0)), kind="stable")
        cells["gate"][under_way[nearest if gate.progress is None else nearest[:1]]] = number
    cells["gate"][-1], interest[-1] = 0, 1
    border = np.full(lane.stages, 1 / pattern.thresholds.forming - 1)
    border[-1] = 1 / pattern.thresholds.matched - 1

    # Each T-norm of mu and the window (eq. 16) is max(slope * S + offset, floor) as a penalty.
    weight, t_norm = lane.weight_so_far, pattern.window.t_norm
    slope = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0) / border
    cells["slope"] = slope / interest if t_norm == "product" else slope
    cells["floor"] = (1 / interest - 1) / border
    cells["offset"] = 0 if t_norm == "minimum" else cells["floor"]
    room = weight * border * (1 - cells["offset"]) * (interest if t_norm == "product" else 1)
    open_ = (cells["gate"] >= 0) & (cells["floor"] <= 1)
    return cells, np.where(open_, np.where(weight > 0, room, _UNBOUNDED), -np.inf)
