"""Which points the clusters of each genome hold."""

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled

Singles = NDArray[np.float32]


@compiled
def count_coverage(genomes: Singles, columns: Singles, events: int, counts: NDArray[np.int64]) -> None:
    """Write each genome's events held, non-events held, and memberships (the sum in eq. 5) to `counts`.

    `genomes` is (genomes, clusters, 2 * inputs + 1): a centre, the weights and a radius. A weight
    of 0 or less drops its input (eq. 2); such a radius, or having no input, drops the cluster.
    `columns` is (inputs, points), and its first `events` points are the events.
    """
    inputs, points = columns.shape
    squares = np.empty(points, np.float32)
    holders = np.empty(points, np.int32)
    for g in range(len(genomes)):
        for k in range(points):
            holders[k] = 0
        for i in range(genomes.shape[1]):
            radius = genomes[g, i, 2 * inputs]
            if radius <= 0:
                continue
            for k in range(points):
                squares[k] = 0
            used = False
            for j in range(inputs):
                centre, weight = genomes[g, i, j], genomes[g, i, inputs + j]
                if weight > 0:
                    used = True
                    for k in range(points):
                        away = columns[j, k] - centre
                        squares[k] += weight * away * away
            if used:
                for k in range(points):
                    holders[k] += squares[k] <= radius * radius
        hits = held = memberships = 0
        for k in range(events):
            hits += holders[k] > 0
        for k in range(points):
            held += holders[k] > 0
            memberships += holders[k]
        counts[g, 0], counts[g, 1], counts[g, 2] = hits, held - hits, memberships
