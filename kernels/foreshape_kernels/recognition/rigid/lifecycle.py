"""The life of an occurrence: at most one warning, then one match or one fading.

Candidates that start near each other are one occurrence. A warning is raised at the window's
threshold, but withdrawn only when no path near it can still match. A path's sum never falls, so
that is final: an occurrence cannot fade and come back.

A slot that has `changed` has an alert to give.
"""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import (
    COMPLETE,
    FADED,
    FREE,
    MATCHED,
    SEEN,
    SLOTS,
    WARNED,
    Plan,
    Record,
    State,
)
from foreshape_kernels.recognition.rigid.automaton import path_sums, within_gain
from foreshape_kernels.simd import DOUBLES, at_most, lowest_bit, pick

NEAR = 0.4
"""Two stretches are one occurrence if they start, or overlap, within this share of their length."""
_SLACK = 0.08


@inlined
def slot_for(plan: Plan, state: State, p: int, at: int, complete: bool) -> int:
    """The slot that a candidate in cell `at` would change, or -1 where it would change nothing."""
    since, length = _stretch(plan, state, p, at)
    nearest, distance, spare, age = -1, np.inf, -1, np.inf
    for slot in range(p * SLOTS, (p + 1) * SLOTS):
        known = state.occurrences[slot]
        if known.phase == MATCHED and _shared(known, since, length) > NEAR * min(length, known.length):
            return -1
        if known.phase != FREE and abs(since - known.anchor) <= min(known.reach, distance):
            nearest, distance = slot, abs(since - known.anchor)
        if known.phase == FREE:
            spare, age = slot, -np.inf
        elif known.phase > COMPLETE and known.anchor < age:
            spare, age = slot, known.anchor
    if nearest < 0:
        return spare
    phase = state.occurrences[nearest].phase
    rivalled = plan.settings[0].exclusive != 0  # rivals compare their latest degrees
    return nearest if phase <= (COMPLETE if complete else WARNED if rivalled else SEEN) else -1


@inlined
def observe(plan: Plan, state: State, p: int, at: int, complete: bool, slot: int, penalty: float) -> None:
    """Record a confirmed candidate."""
    known, pattern = state.occurrences[slot], plan.patterns[p]
    since, length = _stretch(plan, state, p, at)
    if known.phase == FREE or known.phase > COMPLETE:
        known.phase, known.warned, known.penalty = SEEN, False, np.inf
        known.anchor, known.reach, known.witness = since, int(NEAR * length), at
        state.progress[p].live = True
    if penalty >= known.penalty and not (complete and known.phase != COMPLETE):
        return
    describe(plan, state, p, at if complete else _best_path(plan, state, p, at), known, penalty)
    if pattern.strict:  # only the best path is asked, since one that is out of step has any gain
        fitting = within_gain(plan, pattern, state.sums, known.cell)
        known.reason = layout.DIVERGED if fitting else layout.BEYOND_GAIN
    if complete:
        known.phase = COMPLETE
        known.due = max(since + length + int(pattern.wait * length), state.clock[0].samples)


@inlined
def _best_path(plan: Plan, state: State, p: int, at: int) -> int:
    """The unfinished path that fits best, among those that began about when the one in cell `at` did.

    The first path to reach a gate is the earliest and fastest that will do, so it forecasts badly.
    """
    pattern, (since, length) = plan.patterns[p], _stretch(plan, state, p, at)
    age, slack = (state.clock[0].samples - since) // pattern.step, int(_SLACK * length / pattern.step)
    least = _spent_in(plan, pattern, state, at) * plan.cells[pattern.cells + at].share
    for index in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        lane = plan.lanes[index]
        for seen in range(max(age - slack, 1), min(age + slack + 1, lane.stages - lane.lead - lane.trail)):
            other = lane.first + lane.lead + seen - 1
            own = _spent_in(plan, pattern, state, other)
            penalty = own * plan.cells[pattern.cells + other].share
            if penalty < least and own <= lane.ceiling:
                at, least = other, penalty
    return at


@inlined
def describe(plan: Plan, state: State, p: int, at: int, known: Record, penalty: float) -> None:
    """Write where the candidate in cell `at` lies, and how good it is."""
    pattern, clock = plan.patterns[p], state.clock[0]
    cell = plan.cells[pattern.cells + at]
    lane = plan.lanes[cell.lane]
    seen, stages = cell.stage - lane.lead, lane.stages - lane.lead - lane.trail
    known.since, known.length = _stretch(plan, state, p, at)
    known.cell, known.penalty, known.progress = at, penalty, min(seen / stages, 1.0)
    known.start = _first_tick(state, pattern, p, seen)
    if seen > stages:
        known.end = max(known.start, _first_tick(state, pattern, p, seen - stages) - 1)
    elif seen == stages or not plan.settings[0].period:
        known.end = clock.last_tick + (stages - seen) * pattern.step
    else:  # the rest is expected at the rate of ticks so far
        known.end = max(
            clock.last_tick + (clock.last_tick + 1 - known.start) * (stages - seen) // seen, clock.index
        )


@inlined
def settle(plan: Plan, state: State, p: int, closing: bool) -> bool:
    """Move a pattern's live occurrences on; `closing` ends them all. Returns whether any changed."""
    clock, progress = state.clock[0], state.progress[p]
    changed = live = False
    for slot in range(p * SLOTS, (p + 1) * SLOTS):
        known = state.occurrences[slot]
        if known.phase == WARNED:
            if closing or not _can_match(plan, state, p, known):
                known.phase, known.changed = FADED, True
                known.reason = (
                    layout.CLOSED if closing else layout.GAP if progress.broken else layout.DIVERGED
                )
        elif known.phase == SEEN or (known.phase == COMPLETE and (closing or clock.samples >= known.due)):
            if not known.warned:
                known.first_index, known.opened = clock.index, clock.samples
            beaten = known.reason == layout.BEYOND_GAIN or _beaten(plan, state, slot)
            known.changed = known.warned or not beaten
            if known.phase == SEEN:
                known.phase, known.warned = (FREE, False) if beaten else (WARNED, True)
            else:
                known.phase, known.reason = FADED if beaten else MATCHED, layout.DIVERGED
        changed |= known.changed != 0
        live |= FREE < known.phase <= COMPLETE
    progress.live = live
    return changed


@inlined
def _can_match(plan: Plan, state: State, p: int, known: Record) -> bool:
    """Whether a path near the occurrence is still within its lane's budget.

    If none is, the occurrence takes the penalty of the last that was.
    """
    pattern, age = plan.patterns[p], state.clock[0].samples - known.anchor
    youngest, oldest = -((known.reach - age) // pattern.step), (age + known.reach) // pattern.step
    penalty = np.inf
    if known.witness >= 0:
        cell = plan.cells[pattern.cells + known.witness]
        lane, known.witness = plan.lanes[cell.lane], known.witness + 1
        own = _spent_in(plan, pattern, state, known.witness)
        if own <= lane.budget and cell.stage + 1 < lane.stages:
            return True
        penalty = own / lane.budget if own > lane.budget > 0 else penalty
    for index in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        lane = plan.lanes[index]
        first = lane.first + max(lane.lead + youngest, 1) - 1
        stop = lane.first + min(lane.lead + oldest, lane.stages - 1, state.reach[index])
        for block in range(first - first % DOUBLES, stop, DOUBLES):
            younger = max(first - block, 0)
            within = at_most(path_sums(plan, pattern, state.sums, block), lane.budget) >> younger
            known.witness = block + younger + lowest_bit(within)
            if within and known.witness < stop:
                return True
    known.witness = -1
    if youngest < 1 and not state.progress[p].broken:  # a path that is yet to begin
        return True
    known.penalty, known.progress = penalty, min(age / known.length, 1.0)
    return False


@inlined
def _spent_in(plan: Plan, pattern: Record, state: State, cell: int) -> float:
    return np.float64(pick(path_sums(plan, pattern, state.sums, cell - cell % DOUBLES), cell % DOUBLES))


@inlined
def _beaten(plan: Plan, state: State, slot: int) -> bool:
    """Whether another occurrence has the better claim to this one's stretch."""
    known = state.occurrences[slot]
    own = slot - slot % SLOTS
    first, stop = (0, len(state.occurrences)) if plan.settings[0].exclusive else (own, own + SLOTS)
    for other in range(first, stop):
        rival = state.occurrences[other]
        shared = _shared(rival, known.since, known.length)
        if own <= other < own + SLOTS:
            clash = known.phase == COMPLETE and shared > NEAR * min(known.length, rival.length)
        else:
            clash = shared > (1 - NEAR) * max(known.length, rival.length)
            clash &= not plan.patterns[other // SLOTS].eventful and rival.reason != layout.BEYOND_GAIN
        better = rival.penalty < known.penalty or (rival.penalty == known.penalty and other < slot)
        if clash and (rival.phase == MATCHED or (known.phase <= rival.phase <= COMPLETE and better)):
            return True
    return False


@inlined
def _stretch(plan: Plan, state: State, p: int, at: int) -> tuple[int, int]:
    """The first sample of the candidate in cell `at`, and its whole length, without margins."""
    pattern = plan.patterns[p]
    cell = plan.cells[pattern.cells + at]
    lane = plan.lanes[cell.lane]
    since = state.clock[0].samples - (cell.stage - lane.lead) * pattern.step
    return since, (lane.stages - lane.lead - lane.trail) * pattern.step


@inlined
def _shared(known: Record, since: int, length: int) -> int:
    return int(min(known.since + known.length, since + length) - max(known.since, since))


@inlined
def _first_tick(state: State, pattern: Record, p: int, stages_ago: int) -> int:
    return int(
        state.starts[pattern.starts + (state.progress[p].cursor - stages_ago + 1) % pattern.start_count]
    )
