"""Putting candidates to the verifiers, and handing those that pass to the lifecycle."""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition.elastic import lifecycle
from foreshape_kernels.recognition.elastic.automaton import degrees_of
from foreshape_kernels.recognition.elastic.forest import ask
from foreshape_kernels.recognition.elastic.layout import (
    MATCH,
    WARNING,
    Plan,
    State,
)
from foreshape_kernels.recognition.layout import (
    SLOTS,
    Singles,
)

SEEN = (0.1, 0.9)
"""Bounds on the share of an occurrence that a warning claims to have seen."""


@inlined
def verify(plan: Plan, state: State, p: int, out: Singles) -> None:
    """A candidate reaches its verifier if its path's degree passes the gate. `out` is scratch space."""
    pattern, now, degrees = plan.patterns[p], state.clock[0].samples, state.degrees[p]
    slots, stage, step = state.occurrences[p * SLOTS : (p + 1) * SLOTS], now // pattern.step, pattern.step
    for which in range(pattern.lengths):
        row = plan.lengths[p, which]
        degrees[stage % len(degrees), which], under_way = degrees_of(state.paths[p], stage, row.stages)
        if stage % row.stride:
            continue
        length, forest = row.stages * step, plan.forests[p, MATCH]
        complete = degrees[(stage - row.after) % len(degrees), which]
        if complete >= forest.gate:
            ask(plan, state, p, np.int64(MATCH), which, out)
            if out[0] >= forest.threshold:
                end, penalty = now - row.after * step, lifecycle.penalty_of(forest, complete, out[0])
                due = end + int(pattern.wait * row.stages) * step
                lifecycle.observe_match(slots, end - length, length, due, np.float64(out[0]), penalty)
        forest = plan.forests[p, WARNING]
        if pattern.warns and under_way >= forest.gate:
            ask(plan, state, p, np.int64(WARNING), which, out)
            if out[0] >= forest.threshold:
                seen = min(max(np.float64(out[1] / out[0]), SEEN[0]), SEEN[1])
                penalty = lifecycle.penalty_of(forest, np.float64(under_way), out[0])
                lifecycle.observe_warning(slots, now - length, now, seen, np.float64(out[0]), penalty)
