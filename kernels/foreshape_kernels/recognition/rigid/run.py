"""The whole path of a tick, in one call for all of a model's patterns."""

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition.layout import (
    DONE,
    MATCHED,
    MAX_GATES,
    SLOTS,
    VERIFIER_WEIGHT,
    Doubles,
    Integers,
    Plan,
    State,
)
from foreshape_kernels.recognition.resample import next_sample
from foreshape_kernels.recognition.rigid.decision import decide, take_sample
from foreshape_kernels.recognition.rigid.lifecycle import describe, observe, settle, slot_for
from foreshape_kernels.recognition.rigid.verify import score
from foreshape_kernels.tables import stack


@compiled_as_written
def run(plan: Plan, state: State, values: Doubles, times: Integers, at: int) -> int:
    """Take ticks from `at` on. Returns DONE, or the tick to go on from once its alerts are collected."""
    best = stack(np.int64, MAX_GATES)
    penalties = stack(np.float64, MAX_GATES)
    while at < len(values):
        at, ready = next_sample(
            plan.settings[0], plan.filters, state.clock[0], state.channels, values, times, at
        )
        if not ready:
            continue
        _remember(plan, state)
        changed = False
        for p in range(len(plan.patterns)):
            if take_sample(plan, state, p) and decide(plan, plan.patterns[p], state, best, penalties):
                if plan.patterns[p].eventful:
                    changed |= _predict(plan, state, p, best[0], penalties[0])
                else:
                    _confirm(plan, state, p, best, penalties)
        for p in range(len(plan.patterns)):  # only now, so that rivals meet on equal terms
            if state.progress[p].live and state.progress[p].filled == 0:
                changed |= settle(plan, state, p, p < 0)
        if changed:
            return at
    return DONE


@compiled_as_written
def close(plan: Plan, state: State) -> None:
    """End every live occurrence."""
    for p in range(len(plan.patterns)):
        settle(plan, state, p, p >= 0)  # a literal True would compile `settle` a second time


@inlined
def _remember(plan: Plan, state: State) -> None:
    """Put the newest sample into the tail. After a gap it also stands in for a corridor's lead."""
    clock, tail = state.clock[0], state.tail
    for c in range(tail.shape[1]):
        sample = tail[clock.cursor, c] = state.channels[c].sample
        if plan.settings[0].lead and sample == sample:
            for ago in range(1, min(plan.settings[0].lead + 1, len(tail))):
                row = clock.cursor - ago + (len(tail) if ago > clock.cursor else 0)
                if not np.isnan(tail[row, c]):
                    break
                tail[row, c] = sample
    clock.cursor = clock.cursor + 1 if clock.cursor + 1 < len(tail) else 0
    clock.samples += 1


@inlined
def _confirm(plan: Plan, state: State, p: int, best: Integers, penalties: Doubles) -> None:
    """Put each gate's candidate to its check, and to the lifecycle."""
    pattern = plan.patterns[p]
    for g in range(pattern.gate_count):
        gate, at, penalty = plan.gates[pattern.gates + g], best[g], penalties[g]
        slot = slot_for(plan, state, p, at, gate.complete != 0) if at >= 0 else -1
        if slot < 0:
            continue
        if gate.bank_count:
            length = plan.cells[pattern.cells + at].stage * pattern.step
            margin = score(gate, plan.banks, plan.weights, state.tail, state.clock[0].cursor, length)
            if not margin >= 0:
                continue
            penalty = (penalty + VERIFIER_WEIGHT / ((1 + margin) * (1 + margin))) / (1 + VERIFIER_WEIGHT)
        observe(plan, state, p, at, gate.complete != 0, slot, penalty)


@inlined
def _predict(plan: Plan, state: State, p: int, at: int, penalty: float) -> bool:
    """Raise the match of a pattern that predicts an event, unless it is to keep quiet."""
    clock, progress, known = state.clock[0], state.progress[p], state.occurrences[p * SLOTS]
    if clock.samples < progress.quiet_until:
        return False
    progress.quiet_until = clock.samples + plan.patterns[p].quiet + 1
    describe(plan, state, p, at, known, penalty)
    known.phase, known.changed, known.first_index, known.opened = MATCHED, True, clock.index, clock.samples
    return True
