"""Choosing among balls that hold the same points (sections 3.7 and 4.3)."""

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled
from foreshape_kernels.training.tsdm.fitness import Floats, measure, raised, rooted

SMALLEST, LARGEST, MODERATE = range(3)

# Where the surface lies between the last point inside and the first outside. None is a round number,
# or readings on a lattice would fall on the surface, where rounding decides.
_SHARES = (1e-3 * np.sqrt(2), 1 - 1e-3 * np.sqrt(2), 0.35 * np.sqrt(2))
_NARROWEST_GAP = 1e-6


@compiled
def repulsion(points: Floats, centre: Floats, powers: Floats, radius: float, p: float) -> float:
    """b(P) of eq. 4.8.

    A force falls with the power p of the distance, kept from 2 to 4: below, the many far points
    press the surface onto the few inside, and above, forces overflow.
    """
    pushes = np.empty(len(powers))
    balance, falloff = 0.0, min(max(p, 2.0), 4.0)
    for row in range(len(powers)):
        distance = rooted(powers[row], p)
        magnitude = 1 / raised(max(abs(radius - distance), 1e-12), falloff)  # eq. 4.5 and 4.6
        signed = magnitude if distance <= radius else -magnitude
        balance += signed
        pushes[row] = signed / distance if distance > 0 else 0.0
    strength = 0.0
    for axis in range(len(centre)):
        force = 0.0
        for row in range(len(powers)):
            force += pushes[row] * (points[axis, row] - centre[axis])  # eq. 4.7
        strength = max(strength, abs(force)) if p > 4 else strength + raised(abs(force), p)
    return (strength if p > 4 else rooted(strength, p)) + abs(balance)


@compiled
def radius_cost(points: Floats, centre: Floats, powers: Floats, radius: float, p: float, bias: int) -> float:
    """The tie-breaker, of which less is better."""
    if bias == MODERATE:
        return repulsion(points, centre, powers, radius, p)
    return radius if bias == SMALLEST else -radius


@compiled
def settle(
    points: Floats,
    inside: NDArray[np.bool_],
    centre: Floats,
    box: Floats,
    p: float,
    bias: int,
    moves: Floats,
) -> float:
    """Lower a ball's `radius_cost` while it holds the same points. Moves `centre`, and returns the radius.

    Each row of `moves` is one trial's direction: for the centre, then for the surface's place in its
    gap. The step grows after a success and shrinks after a failure. `box` bounds the centre.
    """
    powers, trial = np.empty(len(inside)), centre.copy()
    least, radius, share, step = np.inf, 0.0, _SHARES[bias], 0.0
    for move in moves:
        for axis in range(len(centre)):
            trial[axis] = min(max(centre[axis] + step * radius * move[axis], box[0, axis]), box[1, axis])
        place = min(max(share + step * move[-1], _SHARES[0]), _SHARES[1]) if bias == MODERATE else share
        measure(points, trial, p, powers)
        inner, outer = 0.0, np.inf
        for row in range(len(inside)):
            inner = max(inner, powers[row] if inside[row] else 0.0)
            outer = min(outer, np.inf if inside[row] else powers[row])
        inner, outer = rooted(inner, p), rooted(outer, p)
        size, load = inner + place * (outer - inner), np.inf
        if step == 0 or inner < outer * (1 - _NARROWEST_GAP):
            load = radius_cost(points, trial, powers, size, p, bias)
        if step == 0 or load < least:
            for axis in range(len(centre)):
                centre[axis] = trial[axis]
            least, radius, share = load, size, place
            step = min(1.5 * step, 1.0) if step else 0.1
        else:
            step = 0.9 * step if step > 1e-3 else 0.3
    return radius
