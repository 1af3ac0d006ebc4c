import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.training.ade.coverage import count_coverage


def by_the_paper(genome, points, events):
    """Eq. 2, point by point."""
    inputs = len(points[0])
    holders = [0] * len(points)
    for *numbers, radius in genome:
        centre, weights = numbers[:inputs], [max(weight, 0) for weight in numbers[inputs:]]
        for k, point in enumerate(points):
            distance = math.sqrt(
                sum(a * (x - c) ** 2 for a, x, c in zip(weights, point, centre, strict=True))
            )
            holders[k] += radius > 0 and any(weights) and distance <= radius
    return [sum(map(bool, holders[:events])), sum(map(bool, holders[events:])), sum(holders)]


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 70))
def test_the_counts_are_the_papers(seed, inputs, count):
    # Quarters are exact in single precision, so points on a border are tested too.
    rng = np.random.default_rng(seed)
    genomes = (rng.integers(-4, 9, (3, 4, 2 * inputs + 1)) / 4).astype(np.float32)
    columns = (rng.integers(-4, 9, (inputs, count)) / 4).astype(np.float32)
    events, counts = int(rng.integers(count + 1)), np.empty((3, 3), np.int64)
    count_coverage(genomes, columns, events, counts)
    assert counts.tolist() == [
        by_the_paper(genome, columns.T.tolist(), events) for genome in genomes.tolist()
    ]
