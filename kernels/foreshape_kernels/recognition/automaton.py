"""One step of the fuzzy automaton (Herbst and Bocklisch, eq. 15).

With each membership written as 1 / (1 + q), the weighted Hamacher recursion is a running sum:

    S(t, tau) = S(t - 1, tau - 1) + w(tau) q(tau, x(t))        mu = 1 / (1 + S / W(tau))

The shift happens in place, and each lane's first cell follows a cell that was just cleared. An infinite sum
is a path that does not exist: it began before the stream, or needed a missing value.
"""

from typing import Any

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import Doubles, Record, Table
from foreshape_kernels.simd import DOUBLES, at_most, larger, load, shifted, smaller, store


@inlined
def advance(
    pattern: Record, lanes: Table, rules: Doubles, sums: Doubles, stage: Doubles, whole: bool
) -> bool:
    """Move every path on by one stage. `whole` says that no channel of `stage` is missing.

    Returns False if no cell is within its LIMIT, which spares the decision a pass of its own.
    """
    passing = True
    if pattern.fitted:
        for c in range(len(stage)):
            passing = _advance_fitted(pattern, lanes, rules, sums, c, stage[c])
        return passing
    for lane in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        sums[pattern.sums + lanes[lane].first - 1] = 0.0
    if pattern.power and whole:
        for c in range(len(stage)):
            passing = _advance_absolute(pattern, rules, sums, c, stage[c])
    else:
        _advance_any(pattern, rules, sums, stage)
    return passing


@inlined
def _advance_absolute(pattern: Record, rules: Doubles, sums: Doubles, channel: int, x: float) -> bool:
    """Exponents 1, 2 and 4. LEFT and RIGHT hold the weight, border and tolerance in one factor."""
    width, power, row, limits = pattern.width, pattern.power, pattern.sums, pattern.rules
    rule = limits + (1 + channel * pattern.group) * width
    before, passing = load(sums, row), 0
    for cell in range(DOUBLES, width, DOUBLES):
        away = x - load(rules, rule + layout.CENTRE * width + cell)
        penalty = larger(
            away * load(rules, rule + layout.LEFT * width + cell),
            away * load(rules, rule + layout.RIGHT * width + cell),
        )
        if power >= 2:
            penalty = penalty * penalty
        if power == 4:
            penalty = penalty * penalty
        own = load(sums, row + cell)
        penalty, before = penalty + (own if channel else shifted(before, own)), own
        store(sums, row + cell, penalty)
        passing |= at_most(penalty, load(rules, limits + cell))
    return passing != 0


@inlined
def _advance_any(pattern: Record, rules: Doubles, sums: Doubles, stage: Doubles) -> None:
    """Any exponent, rotation and missing values, cell by cell."""
    width, group = pattern.width, pattern.group * pattern.width
    for cell in range(width - 1, DOUBLES - 1, -1):
        first = pattern.rules + width + cell
        penalty = 0.0
        for c in range(len(stage)):
            rule = first + c * group
            if rules[rule + layout.RIGHT * width] == 0:
                continue
            away = stage[c] - rules[rule]
            if pattern.rotated:
                away = 0.0
                for other in range(len(stage)):
                    share = rules[rule + (layout.ROTATION + other) * width]
                    if share != 0:
                        away += share * (stage[other] - rules[first + other * group])
            side, power = (layout.LEFT, layout.LEFT_POWER) if away < 0 else (layout.RIGHT, layout.RIGHT_POWER)
            penalty += _raise(away * rules[rule + side * width], rules[rule + power * width])
        sums[pattern.sums + cell] = sums[pattern.sums + cell - 1] + penalty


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
    pattern: Record, lanes: Table, rules: Doubles, sums: Doubles, channel: int, x: float
) -> bool:
    """Free level and gain: S is the least sum of k (scale * u + shift - r)^2 over the path.

    u is the sample less the path's first that has a weight, which keeps precision at any level and lets
    an outlier leave with the paths that hold it.
    """
    width, least, most, row = pattern.width, pattern.least_scale, pattern.most_scale, pattern.sums
    rule = pattern.rules + (1 + channel * layout.FITTED_RULES) * width
    first = row + (1 + channel * layout.FITTED_SUMS) * width
    ku, kuu, kru = first + layout.KU * width, first + layout.KUU * width, first + layout.KRU * width
    missing = x != x
    if missing:
        x = sums[first + DOUBLES]  # any number near the level will do where the weight is 0
    for lane in range(pattern.lanes, pattern.lanes + pattern.lane_count):
        before = lanes[lane].first - 1
        sums[first + before] = x
        sums[ku + before] = sums[kuu + before] = sums[kru + before] = 0.0
        last = before + lanes[lane].stages - 1
        while before < last and rules[rule + layout.K * width + before + 1] == 0:
            before += 1
        sums[first + before] = x
    if missing:
        for cell in range(DOUBLES, width):
            if rules[rule + layout.K * width + cell] > 0:
                sums[kuu + cell - 1] = np.inf
    before, passing, limits = _path_sums(sums, first, width), 0, pattern.rules
    for cell in range(DOUBLES, width, DOUBLES):
        own = _path_sums(sums, first + cell, width)
        origin = shifted(before[0], own[0])
        u = x - origin
        weighted = u * load(rules, rule + layout.K * width + cell)
        sum_u = shifted(before[1], own[1]) + weighted
        sum_uu = shifted(before[2], own[2]) + weighted * u
        sum_ru = shifted(before[3], own[3]) + u * load(rules, rule + layout.KR * width + cell)
        before = own
        store(sums, first + cell, origin)
        store(sums, ku + cell, sum_u)
        store(sums, kuu + cell, sum_uu)
        store(sums, kru + cell, sum_ru)
        spread = sum_uu - sum_u * (sum_u * load(rules, rule + layout.INVERSE_K * width + cell))
        shared = sum_ru - sum_u * load(rules, rule + layout.MEAN_R * width + cell)
        scale = smaller(larger(shared / spread, least), most)
        penalty = scale * (scale * spread - (shared + shared))
        penalty = penalty + load(rules, rule + layout.SPREAD_R * width + cell)
        if channel:
            penalty = penalty + load(sums, row + cell)
        store(sums, row + cell, penalty)
        passing |= at_most(penalty, load(rules, limits + cell))
    return passing != 0


@inlined
def _path_sums(sums: Doubles, at: int, width: int) -> tuple[Any, Any, Any, Any]:
    """A vector each of FIRST, KU, KUU and KRU."""
    return load(sums, at), load(sums, at + width), load(sums, at + 2 * width), load(sums, at + 3 * width)
