"""The constants of the bound that lets a fitted pattern stand still. The kernels' `idle` derives it."""

import numpy as np

from foreshape.arrays import Floats
from foreshape.recognition.lanes import Lane
from foreshape_kernels.recognition import layout

_SURE = 0.99  # the share of the bound that is relied on, far more than rounding can take
_ROUNDING = 1e-9  # of a sum of squares that is not centred


def stiffest(lanes: list[Lane], most_scale: float) -> Floats:
    """What a squared distance in each channel adds to the energy."""
    with np.errstate(all="ignore"):
        return np.asarray(np.max([lane.stiffness.max(axis=1) for lane in lanes], axis=0) * most_scale**2)


def flat_energy(rules: Floats) -> float:
    """The energy below which no cell with these fitted rules passes. It is 0 where a flat line might."""
    gated = rules[:, ~np.isnan(rules[layout.LIMIT])]
    own = gated[1:].reshape(len(gated) // layout.FITTED_RULES, layout.FITTED_RULES, gated.shape[1])
    with np.errstate(all="ignore"):
        spread = own[:, layout.SPREAD_R].sum(axis=0)
        uncentred = spread + np.nansum(own[:, layout.MEAN_R] ** 2 / own[:, layout.INVERSE_K], axis=0)
        room = _SURE * np.sqrt(spread) - np.sqrt(gated[layout.LIMIT] + _ROUNDING * uncentred)
        least = room.min(initial=np.inf)
    return float(least**2) if 0 < least < np.inf else 0.0
