"""The whole path of a tick, in one call for all of a model's elastic patterns."""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined
from foreshape_kernels.recognition.elastic import lifecycle
from foreshape_kernels.recognition.elastic.automaton import advance, degrees_of
from foreshape_kernels.recognition.elastic.features import derive, is_whole, measure
from foreshape_kernels.recognition.elastic.forest import predict, summarise
from foreshape_kernels.recognition.elastic.layout import (
    MATCH,
    MAX_SUMMARY,
    MAX_WIDTH,
    MEMBERSHIP,
    OUTPUTS,
    WARNING,
    Plan,
    State,
)
from foreshape_kernels.recognition.layout import (
    CLOSED,
    DIVERGED,
    FADED,
    GAP,
    MATCHED,
    SLOTS,
    WARNED,
    Doubles,
    Integers,
    Singles,
)
from foreshape_kernels.recognition.prepare import next_sample
from foreshape_kernels.recognition.run import DONE
from foreshape_kernels.simd import stack

Number = int | np.int64  # a constant is passed as the latter, or numba would compile a copy for its value

SUPPORT = 0.25
"""The membership, in any phase, with which a stage keeps a warning standing."""
SEEN = (0.1, 0.9)
"""Bounds on the share of an occurrence that a warning claims to have seen."""


@compiled_bare
def run(plan: Plan, state: State, values: Doubles, times: Integers, at: int) -> int:
    """Take ticks from `at` on. Returns DONE, or the tick to go on from once the news is collected."""
    while at < len(values):
        at, ready = next_sample(
            plan.settings[0], plan.filters, state.clock[0], state.channels, values, times, at
        )
        if not ready:
            continue
        state.clock[0].samples += 1
        news = False
        for p in range(len(plan.patterns)):
            if _take_sample(plan, state, p) and _take_stage(plan, state, p):
                _recognise(plan, state, p)
        for p in range(len(plan.patterns)):  # only now, so that rivals meet on equal terms
            if state.progress[p].filled == 0:
                news |= _settle(plan, state, p, GAP if state.progress[p].broken else DIVERGED)
        if news:
            return at
    return DONE


@compiled_bare
def close(plan: Plan, state: State) -> None:
    """End every live occurrence."""
    for p in range(len(plan.patterns)):
        _settle(plan, state, p, np.int64(CLOSED))


@inlined
def membership_columns(memberships: Singles) -> tuple[float, float]:
    """What the verifiers see of a stage's memberships: how far it belongs, and whether early or late."""
    early, late = memberships[0] + memberships[1], memberships[2] + memberships[3]
    return np.float64((early + late) / 2), np.float64(early - late)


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
    """Move the automaton on by the newest stage, and put its candidates to the verifiers."""
    pattern, progress, now = plan.patterns[p], state.progress[p], state.clock[0].samples
    slots, stage, step = state.occurrences[p * SLOTS : (p + 1) * SLOTS], now // pattern.step, pattern.step
    out, degrees = stack(np.float32, OUTPUTS), state.degrees[p]
    for k in range(OUTPUTS):
        out[k] = np.nan
    if not progress.broken:
        _ask(plan, state, p, np.int64(MEMBERSHIP), np.int64(0), out)
        belonging, earliness = membership_columns(out)
        state.sums[p, progress.cursor, pattern.width - 2] += belonging
        state.sums[p, progress.cursor, pattern.width - 1] += earliness
        if max(max(out[0], out[1]), max(out[2], out[3])) >= SUPPORT:
            lifecycle.support(slots, now, pattern.longest * step)
    advance(state.paths[p], stage, out)
    for which in range(pattern.lengths):
        row = plan.lengths[p, which]
        degrees[stage % len(degrees), which], under_way = degrees_of(state.paths[p], stage, row.stages)
        if stage % row.stride:
            continue
        length, forest = row.stages * step, plan.forests[p, MATCH]
        complete = degrees[(stage - row.after) % len(degrees), which]
        if complete >= forest.gate:
            _ask(plan, state, p, np.int64(MATCH), which, out)
            if out[0] >= forest.threshold:
                end, penalty = now - row.after * step, lifecycle.penalty_of(forest, complete, out[0])
                due = end + int(pattern.wait * row.stages) * step
                lifecycle.observe_match(slots, end - length, length, due, np.float64(out[0]), penalty)
        forest = plan.forests[p, WARNING]
        if pattern.warns and under_way >= forest.gate:
            _ask(plan, state, p, np.int64(WARNING), which, out)
            if out[0] >= forest.threshold:
                seen = min(max(np.float64(out[1] / out[0]), SEEN[0]), SEEN[1])
                penalty = lifecycle.penalty_of(forest, np.float64(under_way), out[0])
                lifecycle.observe_warning(slots, now - length, now, seen, np.float64(out[0]), penalty)


@compiled_bare
def _ask(plan: Plan, state: State, p: int, kind: Number, which: Number, out: Singles) -> None:
    """One forest's outputs for the stretch of one of the pattern's lengths."""
    summary, level = stack(np.float32, MAX_SUMMARY), stack(np.float32, MAX_WIDTH)
    spread, width, forest = stack(np.float32, MAX_WIDTH), plan.patterns[p].width, plan.forests[p, kind]
    for d in range(width):
        level[d], spread[d] = state.recent[p, 1, d], state.recent[p, 2, d]
    edges, length = plan.edges[p, kind, which], plan.lengths[p, which].stages
    summarise(state.sums[p], state.progress[p].cursor, edges, level[:width], spread[:width], length, summary)
    roots = plan.roots[forest.roots : forest.roots + forest.trees]
    predict(roots, plan.nodes, plan.leaves, forest.cutoff, summary, out)


@compiled_bare
def _settle(plan: Plan, state: State, p: int, ending: Number) -> bool:
    """Move a pattern's occurrences on, and place those with news among the ticks."""
    clock, step, starts = state.clock[0], plan.patterns[p].step, state.starts[p]
    exclusive, newest = plan.settings[0].exclusive != 0, clock.samples // step - 1
    if not lifecycle.settle(state.occurrences, p * SLOTS, clock.samples, exclusive, int(ending)):
        return False
    for slot in range(p * SLOTS, (p + 1) * SLOTS):
        known = state.occurrences[slot]
        if not known.news or known.phase == FADED:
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
