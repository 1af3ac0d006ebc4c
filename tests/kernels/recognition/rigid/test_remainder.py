"""The forecast's kernel against its description, on whole arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.recognition.rigid.remainder import remainder


def slow_remainder(laid, seen, latest, timings, trust, widths, count):
    centre, below, above = laid
    stages, rest = centre.shape[1], np.arange(seen, seen + count)
    places = rest + np.outer(timings, rest - seen / 2)
    timed = np.array([np.interp(places, np.arange(stages), row) for row in centre])
    lasting = np.outer(latest - centre[:, seen - 1], np.exp(-4 * (rest - seen + 1) / stages))
    mean = trust * (timed.mean(axis=1) + lasting) + (1 - trust) * latest[:, None]
    down, up = (widths[:, None] * np.sqrt(side[:, rest] ** 2 + timed.var(axis=1)) for side in (below, above))
    return np.stack([mean, mean - down, mean + up], axis=1)


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 60), st.sampled_from([0.0, 0.6, 1.0]))
def test_it_equals_the_description(seed, channels, stages, trust):
    random = np.random.default_rng(seed)
    seen = int(random.integers(1, stages + 1))
    count = int(random.integers(0, stages - seen + 1))
    laid, latest = random.uniform(0.1, 3, (3, channels, stages)), random.normal(size=channels)
    timings, widths = random.uniform(-0.3, 0.3, random.integers(1, 6)), random.uniform(0.5, 2, channels)
    out = np.empty((channels, 3, count))
    assert remainder(laid, seen, latest, timings, trust, widths, out)
    expected = slow_remainder(laid, seen, latest, timings, trust, widths, count)
    np.testing.assert_allclose(out, expected, atol=1e-12)


@pytest.mark.parametrize(("trust", "finite"), [(1.0, True), (0.5, False)])
def test_a_missing_last_stage_spoils_only_a_forecast_that_leans_on_it(trust, finite):
    out = np.empty((1, 3, 2))
    assert remainder(np.ones((3, 1, 4)), 2, np.array([np.nan]), np.zeros(1), trust, np.ones(1), out) == finite
    assert (out[0].tolist() == [[1, 1], [0, 0], [2, 2]]) == finite
