"""The degree to which the newest stage belongs to each phase of a pattern."""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition.elastic.forest import ask
from foreshape_kernels.recognition.elastic.layout import MEMBERSHIP, OUTPUTS, Plan, State
from foreshape_kernels.recognition.layout import Singles

SUPPORT = 0.25
"""The membership, in any phase, with which a stage keeps a warning standing."""


@inlined
def find_memberships(plan: Plan, state: State, p: int, out: Singles) -> bool:
    """Fill `out`, with NaN for a missing stage. Returns whether the stage supports the pattern."""
    width, progress = plan.patterns[p].width, state.progress[p]
    for k in range(OUTPUTS):
        out[k] = np.nan
    if not progress.broken:
        ask(plan, state, p, np.int64(MEMBERSHIP), np.int64(0), out)
        early, late = out[0] + out[1], out[2] + out[3]
        # The verifiers see how far the stage belongs, and whether early or late.
        state.sums[p, progress.cursor, width - 2] += np.float64((early + late) / 2)
        state.sums[p, progress.cursor, width - 1] += np.float64(early - late)
    return bool(max(max(out[0], out[1]), max(out[2], out[3])) >= SUPPORT)
