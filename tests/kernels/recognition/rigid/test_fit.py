"""Laying a corridor over stages, against weighted least squares."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.recognition.rigid.fit import fit


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(3, 700), st.booleans())
def test_the_level_and_gain_are_those_of_least_squares(seed, channels, seen, scaled):
    random = np.random.default_rng(seed)
    lane = random.uniform(0.2, 2, (4, channels, seen + 5))
    lane[0, :, :3] = 0, 1, 2
    stages = 5 + random.uniform(0.2, 3) * lane[0, :, :seen] + random.normal(0, 0.01, (channels, seen))
    stages[:, 3:][random.random((channels, seen - 3)) < 0.1] = np.nan
    laid = np.empty_like(lane[:3])
    fit(lane, stages, scaled, 0.4, 2.5, laid)
    for c, (centre, below, above, k) in enumerate(lane.swapaxes(0, 1)):
        known = np.flatnonzero(~np.isnan(stages[c]))
        x, r, k = stages[c, known], centre[known], k[known]
        gain = np.clip(1 / np.polyfit(x, r, 1, w=np.sqrt(k))[0], 0.4, 2.5) if scaled else 1
        level = np.average(x - gain * r, weights=k)
        np.testing.assert_allclose(laid[:, c], [level + gain * centre, gain * below, gain * above], rtol=1e-9)


def test_stages_that_are_all_missing_leave_the_corridor_as_it_is():
    lane, laid = np.arange(1.0, 13).reshape(4, 1, 3), np.empty((3, 1, 3))
    fit(lane, np.full((1, 2), np.nan), True, 0.4, 2.5, laid)
    np.testing.assert_equal(laid, lane[:3])
