"""Growing one extremely randomised regression tree (Geurts, Ernst and Wehenkel, 2006).

A split compares `(row[a] - row[b]) * row[c]` with a threshold. There are far too many such features to
tabulate, as a library would need, so each is worked out only when a node tries it.
"""

import numpy as np

from foreshape_kernels.jit import compiled
from foreshape_kernels.recognition.layout import Integers, Singles, Table

LEAF = -1
PURE = 0.002
"""The variance, summed over the targets, below which a node is not split."""


@compiled
def grow(
    table: Singles,
    targets: Singles,
    rows: Integers,
    features: Table,
    draws: Singles,
    least: int,
    judged: int,
    nodes: Integers,
    thresholds: Singles,
    means: Singles,
    gains: Singles,
) -> int:
    """Grow a tree on `rows`, which must come shuffled, level by level. Returns its number of nodes.

    Node n tries one feature for each of `draws[n]`, four uniform numbers, and judges them on at most
    `judged` of its rows. Either side must have `least` rows. The children of the k-th split are the nodes
    2k + 1 and 2k + 2. `nodes` gets each one's feature or LEAF, and `gains` the squared error that it removes.
    """
    tries, outputs = draws.shape[1], targets.shape[1]
    firsts, stops = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    tried, terms = np.empty(tries, np.int64), np.empty((tries, 3), np.uint16)
    values, cuts = np.empty((judged, tries), np.float32), np.empty(tries, np.float32)
    below, totals = np.empty((outputs + 1, tries), np.float32), np.empty(outputs, np.float32)
    firsts[0], stops[0], count, node = 0, len(rows), 1, -1
    while node + 1 < count:
        node += 1
        own, variance = rows[firsts[node] : stops[node]], 0.0
        for k in range(outputs):
            total = squares = 0.0
            for row in own:
                total += targets[row, k]
                squares += targets[row, k] * targets[row, k]
            means[node, k] = total / len(own)
            variance += squares / len(own) - (total / len(own)) * (total / len(own))
        nodes[node], gains[node] = LEAF, 0
        if len(own) < 2 * least or variance < PURE or count + 2 > len(nodes):
            continue

        some, draw = min(len(own), judged), draws[node]
        for f in range(tries):
            tried[f] = min(int(draw[f, 0] * len(features)), len(features) - 1)
            for term in range(3):
                terms[f, term] = features[tried[f], term]
        for r in range(some):
            row = table[own[r * len(own) // some]]
            for f in range(tries):
                values[r, f] = (row[terms[f, 0]] - row[terms[f, 1]]) * row[terms[f, 2]]
        for f in range(tries):  # between two rows, so that an outlier draws no more cuts than any other
            one = values[min(int(draw[f, 1] * some), some - 1), f]
            other = values[min(int(draw[f, 2] * some), some - 1), f]
            cuts[f] = one + draw[f, 3] * (other - one)
        for k in range(outputs + 1):  # the last row of `below` counts
            sums, added = below[k], np.float32(0)
            for f in range(tries):
                sums[f] = 0
            for r in range(some):
                target = targets[own[r * len(own) // some], k] if k < outputs else np.float32(1)
                added += target
                for f in range(tries if target else 0):
                    sums[f] += target if values[r, f] <= cuts[f] else np.float32(0)
            if k < outputs:
                totals[k] = added
        best, best_gain = -1, -1.0
        for f in range(tries):
            left = below[outputs, f]
            if min(left, some - left) * len(own) >= least * some:
                gain = 0.0
                for k in range(outputs):
                    apart = below[k, f] / left - (totals[k] - below[k, f]) / (some - left)
                    gain += apart * apart * left * (some - left) / some
                if gain > best_gain:
                    best, best_gain = f, gain
        if best < 0:
            continue

        middle = 0
        for r in range(len(own)):
            row = table[own[r]]
            if (row[terms[best, 0]] - row[terms[best, 1]]) * row[terms[best, 2]] <= cuts[best]:
                own[middle], own[r] = own[r], own[middle]
                middle += 1
        nodes[node], thresholds[node], gains[node] = tried[best], cuts[best], best_gain * len(own) / some
        firsts[count], stops[count] = firsts[node], firsts[node] + middle
        firsts[count + 1], stops[count + 1] = stops[count], stops[node]
        count += 2
    return count
