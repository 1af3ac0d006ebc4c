"""One stream's state for the rigid patterns, as a single block of bytes.

Whether a pattern is idle is kept beside the block, since no alert depends on it.
The sums follow from `stages`, so a later format of checkpoints can rebuild them instead of converting them.
"""

import numpy as np

from foreshape.recognition.resample import start
from foreshape.recognition.rigid.compiled import CompiledModel
from foreshape.recognition.tables import in_one_block
from foreshape_kernels.recognition import layout


def new_state(compiled: CompiledModel, position: int = 0) -> tuple[layout.Table, layout.State]:
    """The block and the tables of a stream that is about to take the tick at `position`."""
    patterns, channels = compiled.plan.patterns, len(compiled.plan.filters)
    stages = int(patterns["start_count"].sum())
    block, tables = in_one_block(
        [
            ("<f8", (len(compiled.sums),)),
            ("<i8", (len(compiled.lanes),)),
            (layout.CLOCK, (1,)),
            (layout.CHANNEL, (channels,)),
            (layout.PROGRESS, (len(patterns),)),
            (layout.OCCURRENCE, (len(patterns) * layout.SLOTS,)),
            ("<f8", (len(patterns), channels)),
            ("<i8", (stages,)),
            ("<f8", (stages, channels)),
            ("<f8", (compiled.span + int(patterns["step"].max()), channels)),
        ]
    )
    tables += [np.zeros(len(patterns), layout.IDLE), np.zeros((len(patterns), channels))]
    state = layout.State(*tables)
    start(state.clock, state.channels, position)
    state.sums[:], state.tail[:], state.progress["broken"] = compiled.sums, np.nan, True
    state.starts[:], state.idle["energy"] = -1, np.inf
    # Stages are tied to the absolute position. One that began before it is incomplete.
    state.progress["filled"] = position % patterns["step"]
    state.stage[state.progress["filled"] > 0] = np.nan
    return block, state
