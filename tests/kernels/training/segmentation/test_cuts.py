from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.training.segmentation.cuts import cheapest_lengths
from tests.kernels.training.segmentation.oracle import every_cutting


@given(st.integers(0, 10**6), st.integers(1, 20), st.integers(2, 4), st.integers(1, 5), st.floats(0, 1))
def test_the_first_length_is_that_of_the_cheapest_of_all_cuttings(seed, rows, shortest, choices, rebate):
    costs = np.random.default_rng(seed).random((rows, choices))

    def total(cuts):
        return sum(costs[first, stop - first - shortest] - rebate for first, stop in pairwise(cuts))

    best = min(every_cutting(rows, shortest, shortest + choices - 1), key=total, default=(0, 0))
    assert cheapest_lengths(costs, shortest, rebate)[0] == best[1]
