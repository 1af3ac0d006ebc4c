"""The whole path of a tick, in one call for all of a model's elastic patterns."""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined, shared
from foreshape_kernels.recognition.elastic import lifecycle
from foreshape_kernels.recognition.elastic.automaton import advance
from foreshape_kernels.recognition.elastic.features import derive, is_whole, measure
from foreshape_kernels.recognition.elastic.layout import (
    OUTPUTS,
    Number,
    Plan,
    State,
)
from foreshape_kernels.recognition.elastic.membership import find_memberships
from foreshape_kernels.recognition.elastic.verify import verify
from foreshape_kernels.recognition.layout import (
    CLOSED,
    DIVERGED,
    DONE,
    FADED,
    GAP,
    MATCHED,
    SLOTS,
    WARNED,
    Doubles,
    Integers,
)
from foreshape_kernels.recognition.resample import next_sample
from foreshape_kernels.tables import stack


@compiled_bare
def run(plan: Plan, state: State, values: Doubles, times: Integers, at: int) -> int:
    """Take ticks from `at` on. Returns DONE, or the tick to go on from once its alerts are collected."""
    while at < len(values):
        at, ready = next_sample(
            plan.settings[0], plan.filters, state.clock[0], state.channels, values, times, at
        )
        if not ready:
            continue
        state.clock[0].samples += 1
        changed = False
        for p in range(len(plan.patterns)):
            if _take_sample(plan, state, p) and _take_stage(plan, state, p):
                _recognise(plan, state, p)
        for p in range(len(plan.patterns)):  # only now, so that rivals meet on equal terms
            if state.progress[p].filled == 0:
                changed |= _settle(plan, state, p, GAP if state.progress[p].broken else DIVERGED)
        if changed:
            return at
    return DONE


@compiled_bare
def close(plan: Plan, state: State) -> None:
    """End every live occurrence."""
    for p in range(len(plan.patterns)):
        _settle(plan, state, p, np.int64(CLOSED))


@inlined
def _take_sample(plan: Plan, state: State, p: int) -> bool:
    """Add the newest sample to a pattern's stage. Returns whether that completes it."""
    pattern, progress = plan.patterns[p], state.progress[p]
    if progress.filled == 0:
        progress.first_tick = state.clock[0].first_tick
        for d in range(pattern.width):
            state.totals[p, d] = 0
    for m in range(pattern.measures):
        rule = plan.measures[p, m]
        state.totals[p, rule.column] += measure(
            rule, state.filters[p, m], state.channels[rule.channel].sample
        )
    progress.filled = progress.filled + 1 if progress.filled + 1 < pattern.step else 0
    return bool(progress.filled == 0)


@inlined
def _take_stage(plan: Plan, state: State, p: int) -> bool:
    """Derive the channels and add them to the running sums. Returns whether any stage was whole yet."""
    pattern, progress, sums, recent = plan.patterns[p], state.progress[p], state.sums[p], state.recent[p]
    derived, means = pattern.width - 2, state.totals[p]
    for d in range(derived):
        means[d] /= pattern.step
    progress.broken = not is_whole(means)
    if not progress.broken:
        derive(plan.columns[p, :derived], means, progress.seen, state.history[p], state.distances[p], recent)
        progress.seen += 1
    # What came before a stream is unknown. Its first stage stands in for it.
    for _ in range(len(sums) if progress.seen == 1 and not progress.broken else min(progress.seen, 1)):
        last, progress.cursor = progress.cursor, progress.cursor + 1 if progress.cursor + 1 < len(sums) else 0
        state.starts[p, progress.cursor] = progress.first_tick
        for d in range(pattern.width):
            sums[progress.cursor, d] = sums[last, d] + np.float32(recent[0, d])
    return bool(progress.seen)


@inlined
def _recognise(plan: Plan, state: State, p: int) -> None:
    """Take the newest stage through membership, automaton and verifiers."""
    pattern, now, out = plan.patterns[p], state.clock[0].samples, stack(np.float32, OUTPUTS)
    if find_memberships(plan, state, p, out):
        lifecycle.support(state.occurrences[p * SLOTS : (p + 1) * SLOTS], now, pattern.longest * pattern.step)
    advance(state.paths[p], now // pattern.step, out)
    verify(plan, state, p, out)


@shared
def _settle(plan: Plan, state: State, p: int, ending: Number) -> bool:
    """Move a pattern's occurrences on, and place those that changed among the ticks."""
    clock, step, starts = state.clock[0], plan.patterns[p].step, state.starts[p]
    exclusive, newest = plan.settings[0].exclusive != 0, clock.samples // step - 1
    if not lifecycle.settle(state.occurrences, p * SLOTS, clock.samples, exclusive, int(ending)):
        return False
    for slot in range(p * SLOTS, (p + 1) * SLOTS):
        known = state.occurrences[slot]
        if not known.changed or known.phase == FADED:
            continue
        if known.phase == WARNED or not known.warned:
            known.first_index = clock.index
        row = state.progress[p].cursor - newest + known.since // step
        known.start = starts[row % len(starts)]
        if known.phase == MATCHED:
            known.end = max(known.start, starts[(row + known.length // step) % len(starts)] - 1)
        else:  # the rest is expected at the rate of ticks so far
            ticks = (clock.last_tick + 1 - known.start) * known.length // (clock.samples - known.since)
            known.end = max(known.start + ticks - 1, clock.index)
    return True
