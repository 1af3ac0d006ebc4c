"""Perceptually important points (Fig. 1 and eq. 1).

The next point lies in one of the stretches between the points so far, and which point a stretch
offers depends on its two ends alone. So a search over all segments tabulates the offers once.
The table and the scan do the same arithmetic, and so agree even where points tie.
"""

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled, inlined

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
Offers = NDArray[np.uint16]
"""`offers[first, last - first]` is the offered point, counted from `first`. With no rows, scan instead."""

NO_OFFERS: Offers = np.empty((0, 0), np.uint16)

_ROUNDING = 1e-14


@inlined
def _slack(left: float, right: float) -> float:
    """Vertical distances that differ by less are a tie, which the earlier point wins."""
    return _ROUNDING * (abs(left) + abs(right))


@compiled
def tabulate_offers(values: Floats, first: int, offer: Offers) -> None:
    """Fill the table's row for `first`. The inner loop runs over ends, so that it vectorises."""
    origin, reach = values[first], min(len(offer), len(values) - first)
    slopes, slacks, bars = np.empty(reach), np.empty(reach), np.empty(reach)
    for width in range(1, reach):
        slopes[width] = (values[first + width] - origin) / width
        slacks[width] = bars[width] = _slack(origin, values[first + width])
        offer[width] = width // 2
    for inner in range(1, reach):
        rise = values[first + inner] - origin
        for end in range(np.uint64(inner + 1), np.uint64(reach)):  # unsigned: no check for wrapping
            away = abs(rise - slopes[end] * inner)
            if away > bars[end]:
                offer[end], bars[end] = inner, away + slacks[end]


@inlined
def _offer(values: Floats, offers: Offers, first: int, last: int) -> tuple[int, float]:
    """The point furthest from the chord, and its claim to be next.

    A straight stretch offers its middle, after every bend and longest first.
    """
    width, origin = last - first, values[first]
    if width < 2:
        return first, -np.inf
    slope, slack = (values[last] - origin) / width, _slack(origin, values[last])
    if len(offers):
        best = int(offers[first, width])
    else:
        best, bar = width // 2, slack
        for inner in range(1, width):
            away = abs(values[first + inner] - origin - slope * inner)
            if away > bar:
                best, bar = inner, away + slack
    away = abs(values[first + best] - origin - slope * best)
    return first + best, away if away > slack else -1 / width


@inlined
def grow(
    values: Floats, offers: Offers, points: Rows, count: np.intp, wanted: int, offered: Rows, claims: Floats
) -> float:
    """Grow `points[:count]` to `wanted`, in order, and return the vertical distance of the next one.

    `offered` and `claims` carry each stretch's offer from call to call; NaN marks a stretch as new.
    """
    while True:
        chosen = 0
        for stretch in range(count - 1):
            if np.isnan(claims[stretch]):
                offered[stretch], claims[stretch] = _offer(
                    values, offers, points[stretch], points[stretch + 1]
                )
            if claims[stretch] > claims[chosen]:
                chosen = stretch
        if count == wanted:
            return max(float(claims[chosen]), 0.0)
        for place in range(count, chosen + 1, -1):
            points[place] = points[place - 1]
            offered[place - 1], claims[place - 1] = offered[place - 2], claims[place - 2]
        points[chosen + 1] = offered[chosen]
        claims[chosen] = claims[chosen + 1] = np.nan
        count += 1


@compiled
def important_points(values: Floats, count: int) -> Rows:
    """The rows of the `count` most important points, in order. `count` is from 2 to `len(values)`."""
    points, offered, claims = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    points[0], points[1], claims[0] = 0, len(values) - 1, np.nan
    # With a literal 2 or the read-only NO_OFFERS, numba would compile `grow` a second time.
    grow(values, np.empty((0, 0), np.uint16), points, np.intp(2), count, offered, claims)
    return points
