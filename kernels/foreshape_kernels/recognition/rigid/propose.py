"""The automaton alone over prepared samples, for trainers: every candidate, with no check or lifecycle."""

import numpy as np

from foreshape_kernels.jit import compiled_as_written
from foreshape_kernels.recognition.layout import MAX_GATES, Doubles, Plan, State, Table
from foreshape_kernels.recognition.rigid.decision import decide, take_sample
from foreshape_kernels.tables import stack

CANDIDATE = np.dtype([("sample", "<i8"), ("gate", "<i8"), ("cell", "<i8"), ("penalty", "<f8")])


@compiled_as_written
def propose(plan: Plan, state: State, p: int, samples: Doubles, found: Table) -> int:
    """Write pattern `p`'s candidates to `found`, which has room for all, and count them."""
    best = stack(np.int64, MAX_GATES)
    penalties = stack(np.float64, MAX_GATES)
    pattern, count = plan.patterns[p], 0
    for sample in range(len(samples)):
        for c in range(samples.shape[1]):
            state.channels[c].sample = samples[sample, c]
        if take_sample(plan, state, p) and decide(plan, pattern, state, best, penalties):
            for gate in range(pattern.gate_count):
                if best[gate] >= 0:
                    row = found[count]
                    row.sample, row.gate, row.cell, row.penalty = (
                        sample,
                        gate,
                        pattern.cells + best[gate],
                        penalties[gate],
                    )
                    count += 1
    return count
