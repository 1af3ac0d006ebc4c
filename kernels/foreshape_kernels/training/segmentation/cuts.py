"""The cheapest way to cut a series, by dynamic programming."""

import numpy as np

from foreshape_kernels.jit import compiled
from foreshape_kernels.training.segmentation.points import Floats, Rows


@compiled
def cheapest_lengths(costs: Floats, shortest: int, rebate: float) -> Rows:
    """For each row, the length of the first segment in the cheapest cutting of the rest.

    `costs[first, length - shortest]` is what a segment costs, less `rebate` for each one. The length
    is 0 where the rest cannot be cut.
    """
    rows, choices = costs.shape
    rest, lengths = np.empty(rows + 1), np.empty(rows, np.int64)
    rest[rows] = 0
    for first in range(rows - 1, -1, -1):
        least, best = np.inf, 0
        for length in range(shortest, min(shortest + choices, rows - first + 1)):
            total = costs[first, length - shortest] + rest[first + length]
            if total < least:
                least, best = total, length
        rest[first], lengths[first] = least - rebate, best
    return lengths
