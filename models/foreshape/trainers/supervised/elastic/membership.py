"""Learning the degree to which a stage belongs to each phase of a pattern."""

import numpy as np
from numpy.random import Generator

from foreshape.recognition.elastic.stages import candidate_table
from foreshape.recognition.elastic.tables import length_table
from foreshape.trainers.supervised.elastic.copies import Copies
from foreshape.trainers.supervised.elastic.forest import Fitted, Size, drawn_rows, fit_forest
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape_kernels.recognition.elastic.layout import MEMBERSHIP, PHASES
from foreshape_kernels.recognition.layout import Table

_INSIDE = 0.4  # of the samples
_ANY_PHASE = 0.3  # the membership of a marked stage in the phases that it is not in
_AROUND = (0.3, 0.6)  # the lengths before and after a mark, whose stages are drawn more often


def fit_membership(
    copies: Copies, features: Table, usable: np.ndarray, size: Size, random: Generator
) -> Fitted:
    """Each mark is cut into equal phases with soft borders. Of unmarked stages, the busy ones count most."""
    stages, (start, length, _) = copies.stages, copies.marks
    middles = np.arange(len(stages)) + 0.5
    mark = (np.searchsorted(start, middles) - 1).clip(0)
    progress, following = (middles - start[mark]) / length[mark], start[(mark + 1).clip(max=len(start) - 1)]
    inside = (progress >= 0) & (progress < 1)
    near = (progress < 1 + _AROUND[1]) | (np.abs(following - middles) < _AROUND[0] * length[mark])
    busy = np.abs(np.diff(stages.sums, axis=0, prepend=0) - stages.past[0])[:, :-2].mean(axis=1)
    busy = np.minimum(busy / (busy.mean() + 1e-9), 10)
    broken = np.searchsorted(copies.abandoned.start, middles) > np.searchsorted(
        np.sort(copies.abandoned.start + copies.abandoned.length), middles
    )
    outside = (0.3 + busy**2 + 2 * (near & (progress > 0))) * (~inside & ~broken & usable & stages.whole)
    count = round(_INSIDE * TUNING.samples)
    rows = np.append(
        drawn_rows((inside & stages.whole) / length[mark], count, random),
        drawn_rows(outside, TUNING.samples - count, random),
    )
    in_phase = np.clip(1.5 - 1.5 * np.abs(progress[rows, None] * PHASES - 0.5 - np.arange(PHASES)), 0, 1)
    targets = inside[rows, None] * (_ANY_PHASE + (1 - _ANY_PHASE) * in_phase)
    return fit_forest(
        MEMBERSHIP, copies, length_table([1]), candidate_table(rows, 0), targets, features, size, random
    )
