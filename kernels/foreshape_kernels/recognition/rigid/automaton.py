"""One step of the fuzzy automaton (Herbst and Bocklisch, eq. 15).

With each membership written as 1 / (1 + q), the weighted Hamacher recursion is a running sum:

    S(t, tau) = S(t - 1, tau - 1) + w(tau) q(tau, x(t))        mu = 1 / (1 + S / W(tau))

The shift happens in place. An infinite sum is a path that does not exist: it began before the stream, needed
a missing value, or was dropped.

A path's sum never falls, so one that is past its lane's ceiling can pass no gate any more. A lane's `reach`
counts the cells up to its oldest path that still can. Only those are advanced.
"""

from typing import Any

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import Doubles, Integers, Plan, Record, State
from foreshape_kernels.simd import DOUBLES, at_most, filled, larger, load, shifted, smaller, store

_ROUNDING = 1 + 1e-9


@inlined
def catch_up(plan: Plan, state: State, p: int) -> None:
    """Move a pattern's paths on by the stages that they are behind."""
    pattern, behind = plan.patterns[p], state.idle[p].behind
    row, state.idle[p].behind = state.progress[p].cursor - behind, 0
    row += pattern.start_count if row < 0 else 0
    for _ in range(behind):
        row = row + 1 if row + 1 < pattern.start_count else 0
        _advance(plan, pattern, state.sums, state.reach, state.stages[pattern.starts + row])


@inlined
def _advance(plan: Plan, pattern: Record, sums: Doubles, reach: Integers, stage: Doubles) -> None:
    """Move a pattern's paths on by one stage, in which NaN is a missing value."""
    whole = True
    for c in range(len(stage)):
        whole &= stage[c] == stage[c]
    for index in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        lane, cells = plan.lanes[index], reach[index]
        if cells % DOUBLES == 0:  # the oldest path is about to enter another vector
            cells = _trim(plan, pattern, lane, sums, min(cells, lane.room))
        reach[index] = cells + 1
        first, stop = lane.first, lane.first + min(cells + 1, lane.stages)
        if pattern.fitted:
            for c in range(len(stage)):
                _advance_fitted(pattern, plan.rules, sums, first, stop, c, stage[c])
        elif pattern.power and whole:
            for c in range(len(stage)):
                _advance_absolute(pattern, plan.rules, sums, first, stop, c, stage[c])
        else:
            _advance_any(pattern, plan.rules, sums, first, stop, stage)


@inlined
def path_sums(plan: Plan, pattern: Record, sums: Doubles, cell: int) -> Any:
    """S for a vector of cells from `cell` on.

    With a free level and gain it is the least sum of k (scale * u + shift - r)^2 over the path.
    """
    if not pattern.fitted:
        return load(sums, pattern.sums + cell)
    rules, width, penalty = plan.rules, pattern.width, filled(0.0)
    for channel in range(len(plan.filters)):
        rule = pattern.rules + (1 + channel * layout.FITTED_RULES) * width + cell
        kuu = pattern.sums + channel * layout.FITTED_SUMS * width + cell
        sum_uu, sum_u = load(sums, kuu), load(sums, kuu + layout.KU * width)
        sum_ru = load(sums, kuu + layout.KRU * width)
        spread = sum_uu - sum_u * (sum_u * load(rules, rule + layout.INVERSE_K * width))
        shared = sum_ru - sum_u * load(rules, rule + layout.MEAN_R * width)
        scale = smaller(larger(shared / spread, pattern.least_scale), pattern.most_scale)
        own = scale * (scale * spread - (shared + shared))
        penalty = own + load(rules, rule + layout.SPREAD_R * width) + penalty
    return penalty


@inlined
def within_gain(plan: Plan, pattern: Record, sums: Doubles, cell: int) -> bool:
    """Whether a fitted path's gain may lie within the pattern's bounds.

    Noise makes the regression of signal on corridor too low a gain and the reverse one too high, so a path
    is beyond a bound only if both are. The channels count together, each as much as the corridor moves in it.
    """
    width, own, spread, shared = pattern.width, 0.0, 0.0, 0.0
    for channel in range(len(plan.filters)):
        rule = pattern.rules + (1 + channel * layout.FITTED_RULES) * width + cell
        kuu = pattern.sums + channel * layout.FITTED_SUMS * width + cell
        sum_u = sums[kuu + layout.KU * width]
        own += plan.rules[rule + layout.SPREAD_R * width]
        spread += sums[kuu] - sum_u * sum_u * plan.rules[rule + layout.INVERSE_K * width]
        shared += sums[kuu + layout.KRU * width] - sum_u * plan.rules[rule + layout.MEAN_R * width]
    lane = plan.lanes[plan.cells[pattern.cells + cell].lane]
    return not (shared > own * lane.most_gain * _ROUNDING or spread * _ROUNDING < shared * lane.least_gain)


@compiled_as_written
def weigh(plan: Plan, state: State, p: int, out: Doubles) -> None:
    """Catch up, and write S for each of pattern `p`'s cells to `out`.

    Which hopeless paths are left depends on when a pattern was idle. If it can be, all of them are cleared
    here, so that its state follows from the ticks alone.
    """
    pattern, sums = plan.patterns[p], state.sums
    catch_up(plan, state, p)
    for cell in range(0, pattern.width, DOUBLES):
        store(out, cell, path_sums(plan, pattern, sums, cell))
    for index in range(pattern.lanes, pattern.lanes + (pattern.lane_count if pattern.flat else 0)):
        lane = plan.lanes[index]
        state.reach[index] = 0
        for cell in range(lane.first, lane.first + lane.room):
            if out[cell] <= lane.ceiling:
                state.reach[index] = cell + 1 - lane.first
            else:
                for row in range(len(plan.filters) * layout.FITTED_SUMS):
                    sums[pattern.sums + row * pattern.width + cell] = 0.0 if row else np.inf


@inlined
def _trim(plan: Plan, pattern: Record, lane: Record, sums: Doubles, cells: int) -> int:
    """Drop the oldest vectors of paths while none of them is within the ceiling. Returns the new reach."""
    while cells and plan.settings[0].drops:
        oldest = lane.first + cells - DOUBLES
        if at_most(path_sums(plan, pattern, sums, oldest), lane.ceiling):
            break
        store(sums, pattern.sums + oldest, filled(np.inf))
        cells -= DOUBLES
    return cells


@inlined
def _advance_absolute(
    pattern: Record, rules: Doubles, sums: Doubles, first: int, stop: int, channel: int, x: float
) -> None:
    """Exponents 1, 2 and 4. LEFT and RIGHT hold the weight, border and tolerance in one factor."""
    width, power, row = pattern.width, pattern.power, pattern.sums
    rule = pattern.rules + (1 + channel * pattern.group) * width
    for cell in _oldest_first(first, stop):
        away = x - load(rules, rule + layout.CENTRE * width + cell)
        penalty = larger(
            away * load(rules, rule + layout.LEFT * width + cell),
            away * load(rules, rule + layout.RIGHT * width + cell),
        )
        if power >= 2:
            penalty = penalty * penalty
        if power == 4:
            penalty = penalty * penalty
        so_far = load(sums, row + cell) if channel else _arriving(sums, row, first, cell, 0.0)
        store(sums, row + cell, penalty + so_far)


@inlined
def _advance_any(
    pattern: Record, rules: Doubles, sums: Doubles, first: int, stop: int, stage: Doubles
) -> None:
    """Any exponent, rotation and missing values, cell by cell."""
    width, group = pattern.width, pattern.group * pattern.width
    for cell in range(stop - 1, first - 1, -1):
        centres = pattern.rules + width + cell
        penalty = 0.0
        for c in range(len(stage)):
            rule = centres + c * group
            if rules[rule + layout.RIGHT * width] == 0:
                continue
            away = stage[c] - rules[rule]
            if pattern.rotated:
                away = 0.0
                for other in range(len(stage)):
                    share = rules[rule + (layout.ROTATION + other) * width]
                    if share != 0:
                        away += share * (stage[other] - rules[centres + other * group])
            side, power = (layout.LEFT, layout.LEFT_POWER) if away < 0 else (layout.RIGHT, layout.RIGHT_POWER)
            penalty += _raise(away * rules[rule + side * width], rules[rule + power * width])
        sums[pattern.sums + cell] = penalty + (sums[pattern.sums + cell - 1] if cell > first else 0.0)


@inlined
def _raise(base: float, power: float) -> float:
    if not np.isfinite(base):
        return np.inf
    if power == 1:
        return base
    if power == 2:
        return base * base
    if power == 4:
        return (base * base) * (base * base)
    if power == np.inf:  # the crisp limit
        return 0.0 if base <= 1 else np.inf
    return np.float64(base**power)


@inlined
def _advance_fitted(
    pattern: Record, rules: Doubles, sums: Doubles, first: int, stop: int, channel: int, x: float
) -> None:
    """The sums from which `path_sums` finds a path's best level and gain.

    u is the sample less the path's first that has a weight, which keeps precision at any level and lets
    an outlier leave with the paths that hold it.
    """
    width = pattern.width
    k = pattern.rules + (1 + channel * layout.FITTED_RULES + layout.K) * width
    kr = k + (layout.KR - layout.K) * width
    kuu = pattern.sums + channel * layout.FITTED_SUMS * width
    ku, kru, origins = kuu + layout.KU * width, kuu + layout.KRU * width, kuu + layout.ORIGIN * width
    missing = x != x
    if missing:
        x = 0.0  # any number will do where the weight is 0
    weighted = first
    while weighted < stop and rules[k + weighted] == 0:
        weighted += 1
    if first < weighted < stop:
        sums[origins + weighted - 1] = x
    for cell in _oldest_first(first, stop):
        origin, sum_uu = _arriving(sums, origins, first, cell, x), _arriving(sums, kuu, first, cell, 0.0)
        sum_u, sum_ru = _arriving(sums, ku, first, cell, 0.0), _arriving(sums, kru, first, cell, 0.0)
        u = x - origin
        k_u = u * load(rules, k + cell)
        store(sums, kuu + cell, sum_uu + k_u * u)
        store(sums, ku + cell, sum_u + k_u)
        store(sums, kru + cell, sum_ru + u * load(rules, kr + cell))
        store(sums, origins + cell, origin)
    for cell in range(first, stop if missing else first):
        if rules[k + cell] > 0:
            sums[kuu + cell] = np.inf


@inlined
def _oldest_first(first: int, stop: int) -> range:
    """Where the vectors of these cells begin, in the order that lets paths move on in place."""
    return range((stop - 1) & -DOUBLES, first - 1, -DOUBLES)


@inlined
def _arriving(sums: Doubles, row: int, first: int, cell: int, new: float) -> Any:
    """What the paths that move into the vector at `cell` bring in one row. The one just begun brings `new`.

    Loading from one cell earlier spares a shuffle across the register, which some processors do slowly.
    """
    return load(sums, row + cell - 1) if cell > first else shifted(filled(new), load(sums, row + cell))
