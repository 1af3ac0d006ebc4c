"""From a pattern's samples to its candidates: stages, the window, and first of maxima (section 4)."""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition.layout import Doubles, Integers, Plan, Record, State
from foreshape_kernels.recognition.rigid.automaton import catch_up, path_sums
from foreshape_kernels.recognition.rigid.idle import is_flat
from foreshape_kernels.simd import DOUBLES, at_most, load, lowest_bit, pick


@inlined
def take_sample(plan: Plan, state: State, p: int) -> bool:
    """Add the newest sample to a pattern's stage. Returns whether there is anything to decide."""
    pattern, progress, stage = plan.patterns[p], state.progress[p], state.stage[p]
    begun, step = progress.filled > 0, pattern.step
    if not begun:
        progress.first_tick = state.clock[0].first_tick
    progress.filled += 1
    whole = complete = progress.filled == step
    for c in range(len(stage)):
        value = stage[c] + state.channels[c].sample if begun else state.channels[c].sample
        if complete and not np.isfinite(value):
            value, whole = np.nan, False
        stage[c] = value / step if complete and begun else value
    if not complete:
        return False
    # What came before a stream or a gap is unknown. The first stage stands in for a corridor's lead.
    for _ in range(1 + pattern.lead if progress.broken and whole else 1):
        progress.cursor = progress.cursor + 1 if progress.cursor + 1 < pattern.start_count else 0
        state.starts[pattern.starts + progress.cursor] = progress.first_tick
        for c in range(len(stage)):
            state.stages[pattern.starts + progress.cursor, c] = stage[c]
        state.idle[p].behind = min(state.idle[p].behind + 1, pattern.start_count)
    progress.filled, progress.broken = 0, not whole
    if pattern.flat and is_flat(plan, state, p) and not progress.live:
        return False
    catch_up(plan, state, p)
    return True


@inlined
def decide(plan: Plan, pattern: Record, state: State, best: Integers, penalties: Doubles) -> bool:
    """Find each gate's best passing cell, or -1. Returns whether any gate has one."""
    found = False
    for index in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        lane = plan.lanes[index]
        for block in range(lane.gated, lane.first + min(state.reach[index], lane.stages), DOUBLES):
            sums = path_sums(plan, pattern, state.sums, block)
            passing = at_most(sums, load(plan.rules, pattern.rules + block))
            if passing and not found:
                found = True
                for gate in range(pattern.gate_count):
                    best[gate], penalties[gate] = -1, np.inf
            while passing:
                place = lowest_bit(passing)
                passing &= passing - 1
                cell = plan.cells[pattern.cells + block + place]
                penalty = min(max(cell.slope * pick(sums, place) + cell.offset, cell.floor), 1.0)
                if penalty < penalties[cell.gate]:  # strictly: the first of equal maxima stays
                    best[cell.gate], penalties[cell.gate] = block + place, penalty
    return found
