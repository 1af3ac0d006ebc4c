"""Distance profiles of templates that come in several lengths, and the best stretches in a profile."""

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled

Singles = NDArray[np.float32]
Integers = NDArray[np.int64]

_BLOCK = 512  # starts that are worked on together, so that their sums stay in the cache


@compiled
def distance_profiles(
    features: Singles,
    variants: Singles,
    lengths: Integers,
    weights: Singles,
    sizes: Singles,
    gain_cost: float,
    distances: Singles,
    chosen: NDArray[np.uint8],
) -> None:
    """For each template and start, write the least distance of any variant, and which variant that is.

    `features` is (features, stages), and `variants` is (templates, variants, features, stages). Variant v
    has `lengths[v]` stages, which never fall with v. Each of its rows has mean 0, and with the template's
    `weights` its squares sum to 1. The distance is 1 less the weighted correlation, plus `gain_cost` times
    g + 1/g - 2, where g is the stretch's weighted RMS over the template's size. It is infinite where the
    stretch is flat, passes the end, or has a missing value in a feature with weight.
    """
    count, stages = features.shape
    energies = np.empty((len(lengths), count, _BLOCK), np.float32)
    first, second = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    block = np.empty((count, _BLOCK + lengths[-1]), np.float32)
    one, two, cost = np.float32(1), np.float32(2), np.float32(gain_cost)
    for at in range(0, stages, _BLOCK):
        for f in range(count):
            for t in range(block.shape[1]):
                block[f, t] = features[f, at + t] if at + t < stages else np.nan
            _energies(block[f], lengths, first, second, energies[:, f])
        for s in range(len(variants)):
            least, which = distances[s, at : at + _BLOCK], chosen[s, at : at + _BLOCK]
            for t in range(len(least)):
                least[t], which[t] = np.inf, 0
            for v in range(len(lengths)):
                for t in range(_BLOCK):
                    first[t] = second[t] = 0
                for f in range(count):
                    weight = weights[s, f]
                    if weight > 0:
                        _add_products(block[f], variants[s, v, f, : lengths[v]], weight, first)
                        for t in range(_BLOCK):
                            second[t] += weight * energies[v, f, t]
                usual = sizes[s] * np.float32(np.sqrt(lengths[v]))
                for t in range(len(least)):
                    norm = np.sqrt(second[t])
                    distance = one - first[t] / norm + cost * (norm / usual + usual / norm - two)
                    closer = (norm > 0) & (distance < least[t])
                    least[t] = distance if closer else least[t]
                    which[t] = v if closer else which[t]


@compiled
def _energies(row: Singles, lengths: Integers, sums: Singles, squares: Singles, energies: Singles) -> None:
    """Each stretch's sum of squares about its mean. Its first value is taken off, to keep precision."""
    for t in range(_BLOCK):
        sums[t] = squares[t] = 0
    done = 0
    for v in range(len(lengths)):
        for j in range(done, lengths[v]):
            later = row[j:]
            for t in range(_BLOCK):
                away = later[t] - row[t]
                sums[t] += away
                squares[t] += away * away
        done = lengths[v]
        for t in range(_BLOCK):
            energies[v, t] = squares[t] - sums[t] * sums[t] / np.float32(done)


@compiled
def _add_products(row: Singles, shape: Singles, weight: np.float32, sums: Singles) -> None:
    whole = len(shape) // 4 * 4
    for j in range(0, whole, 4):  # four at a time, as the loop is bound by its stores
        a, b, c, d = weight * shape[j], weight * shape[j + 1], weight * shape[j + 2], weight * shape[j + 3]
        later = row[j:]
        for t in range(_BLOCK):
            sums[t] += (a * later[t] + b * later[t + 1]) + (c * later[t + 2] + d * later[t + 3])
    for j in range(whole, len(shape)):
        a, later = weight * shape[j], row[j:]
        for t in range(_BLOCK):
            sums[t] += a * later[t]


@compiled
def best_apart(
    distances: Singles, chosen: NDArray[np.uint8], lengths: Integers, limit: float, overlap: float
) -> Integers:
    """The starts of a profile's dips below `limit`, best first.

    One is left out if more than about `overlap` of it, at either end, lies on a better one.
    """
    dips, count, last = np.empty(len(distances), np.int64), 0, len(distances) - 1
    for t in range(len(distances)):
        own = distances[t]
        dips[count] = t
        count += (own < limit) & (own <= distances[max(t - 1, 0)]) & (own <= distances[min(t + 1, last)])
    dips = dips[:count]
    dips = dips[np.argsort(distances[dips], kind="mergesort")]
    taken, count = np.zeros(len(distances) + lengths[-1], np.bool_), 0
    for start in dips:
        length = lengths[chosen[start]]
        margin = int(overlap * length)
        free = True
        for t in range(start + margin, start + length - margin):
            if taken[t]:
                free = False
                break
        if free:
            for t in range(start, start + length):
                taken[t] = True
            dips[count] = start
            count += 1
    return dips[:count].copy()
