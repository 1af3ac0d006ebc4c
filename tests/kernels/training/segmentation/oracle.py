"""The paper's formulas written out slowly, with nothing from the code that they check."""

import math
from itertools import pairwise
from statistics import fmean


def vertical_distances(values, points):
    """Eq. 1, for each row that is not yet a point."""
    return {
        row: abs(values[left] + (values[right] - values[left]) * (row - left) / (right - left) - values[row])
        for left, right in pairwise(points)
        for row in range(left + 1, right)
    }


def important_points(values, count):
    """Fig. 1."""
    points = [0, len(values) - 1]
    while len(points) < count:
        distances = vertical_distances(values, points)
        points = sorted([*points, max(distances, key=distances.get)])
    return points


def template_weights(templates):
    """Eq. 12 to 14."""
    errors = [fmean((1 - q) * 0.5 * (1 - q) + q * 0.5 * q for q in each.heights) for each in templates]
    return [1 + (1 - (error - min(errors)) / (max(errors) - min(errors))) for error in errors]


def cost(values, templates, weights, *, w1, dlen, dlc, dfr, dac, leftover, cap):
    """Eq. 11 for one segment: the cost, the distance and the name."""
    unit = [(value - min(values)) / (max(values) - min(values)) for value in values]
    options = []
    for template, tw in zip(templates, weights, strict=True):
        n = len(template.heights)
        rows = important_points(unit, n)
        ad = math.sqrt(sum((unit[rows[k]] - template.heights[k]) ** 2 for k in range(n)) / n)
        td = math.sqrt(sum((rows[k] / rows[-1] - template.times[k]) ** 2 for k in range(1, n)) / (n - 1))
        dm = (
            w1 * ad * tw
            + (1 - w1) * td
            + leftover * max(vertical_distances(unit, rows).values(), default=0) ** 2
        )
        tc = 1 - math.exp(-(((len(values) - dlen) / (dlen / dlc)) ** 2)) if dlc else 0
        sp = [values[row] for row in rows]
        ac = 1 - 1 / (1 + math.exp(-((max(sp) - min(sp)) / min(sp) - dfr) / (dfr / dac))) if dfr else 0
        options.append((min(dm, cap or math.inf) + tc + ac, dm, template.name))
    return min(options)


def every_cutting(rows, shortest, longest, first=0):
    """All ways to cut, each as the first rows of its segments and then `rows`."""
    if first == rows:
        yield (rows,)
    for stop in range(first + shortest, min(rows, first + longest) + 1):
        for rest in every_cutting(rows, shortest, longest, stop):
            yield (first, *rest)
