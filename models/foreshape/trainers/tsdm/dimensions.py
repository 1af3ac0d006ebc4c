"""Choosing the dimension and the delay where they are not given.

Mutual information (Fraser and Swinney) and false nearest neighbours (Kennel, Brown and Abarbanel) propose a
few, and a search on the earlier training rows is judged on the later ones. No held-out row is read.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import entr

from foreshape.arrays import Floats
from foreshape.evaluation.events.expression import shifted
from foreshape.progress import Progress
from foreshape.trainers.events import Dataset
from foreshape.trainers.events.embedding import MAX_COORDINATES
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.verdicts import edge
from foreshape.trainers.tsdm.walk import walk_all

MAX_DIMS, MAX_DELAY = 8, 64
_ROWS = 5000  # the last of the training rows
_LEAST_ROWS = 60
_SEARCHED = 2 / 3
_USUAL_DIMS = (2, 3, 4)
_MARGIN = (1.5, 0.03)  # in standard errors, and as a share of the best: what a larger space must gain
_FALSE = (15.0, 2.0)  # Kennel's two bounds: on the neighbours' distance, and on the spread of the series
_FEW_FALSE = 0.02


class Trial(NamedTuple):
    dims: tuple[int, ...]
    delay: int
    edge: float  # on the later training rows, in standard errors


class Choice(NamedTuple):
    """What the two methods said of the first input, where they were asked and had an answer."""

    chosen: Trial
    trials: list[Trial]
    first_minimum: int | None
    unfolding: int | None


def choose(datasets: Sequence[Dataset], settings: Settings, jobs: int, progress: Progress) -> Choice | None:
    """The smallest space that does about as well as any. None where all is given, or rows are too few."""
    given, first = settings.model_fields_set, datasets[0]
    rows = min(_ROWS, *(dataset.split for dataset in datasets))
    if (
        settings.lags is not None
        or given >= {"dims", "delay"}
        or rows < _LEAST_ROWS
        or first.gives_itself_away
    ):
        return None
    span = slice(first.split - rows, first.split - first.event.horizon)
    series, eventness = first.samples[span, 0], first.eventness[span]
    longest, minimum, unfolding = min(MAX_DELAY, rows // 10), None, None
    delays, dims = {settings.delay}, [settings.dims]
    if "delay" not in given:
        minimum = first_minimum(series, longest)
        telling = np.argmax([information(shifted(series, -lag), eventness) for lag in range(1, longest + 1)])
        delays |= {minimum or 1, int(telling) + 1}
    if "dims" not in given:
        unfolding = unfolding_dimension(series, minimum or settings.delay)
        dims = [(count,) for count in sorted({*_USUAL_DIMS, max(unfolding or 2, 2)})]
    usual, *others = product(dims, sorted(delays))
    channels = len(first.embedding.channels)
    spaces = [usual] + [
        (own, delay)
        for own, delay in others
        if 0 < (own[-1] - 1) * delay <= rows // 4 and own[-1] * channels <= MAX_COORDINATES
    ]
    if len(spaces) == 1:
        return None
    trials = []
    for done, (own, delay) in enumerate(spaces):
        progress("Choosing the dimension and delay", done / len(spaces))
        tried = settings.model_copy(update={"dims": own, "delay": delay, "walk": None})
        embedding = tried.embedding(first.embedding.channels)
        parts = [
            each.excerpt(each.split - rows, each.split, embedding, training=round(_SEARCHED * rows))
            for each in datasets
        ]
        walks = walk_all(parts, tried, jobs=jobs)
        if all(walk.latest.balls for walk in walks):
            trials.append(Trial(own, delay, edge(walks, tried)))
    if not trials:
        return None
    best = max(trial.edge for trial in trials)
    enough = best - max(_MARGIN[0], _MARGIN[1] * best)
    return Choice(next(trial for trial in trials if trial.edge >= enough), trials, minimum, unfolding)


def information(one: Floats, other: Floats) -> float:
    """Their mutual information in nats, from bins that hold equal shares of each."""
    known = np.isfinite(one) & np.isfinite(other)
    if not known.any():
        return 0.0
    count = int(np.clip(np.sqrt(known.sum() / 10), 2, 16))
    first, second = (
        np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
        for values in (one[known], other[known])
    )
    joint = np.bincount(first * count + second, minlength=count**2).reshape(count, count) / known.sum()
    return float(entr(joint.sum(axis=0)).sum() + entr(joint.sum(axis=1)).sum() - entr(joint).sum())


def first_minimum(series: Floats, longest: int) -> int | None:
    """The first delay after which a sample tells no less about the later one, if there is such a delay."""
    told = [information(shifted(series, -delay), series) for delay in range(1, longest + 2)]
    rising = np.flatnonzero(np.diff(told) >= 0)
    return int(rising[0]) + 1 if len(rising) else None


def unfolding_dimension(series: Floats, delay: int) -> int | None:
    """The first in which few nearest neighbours are parted by one more coordinate. Noise has none."""
    for dims in range(1, MAX_DIMS + 1):
        points = np.column_stack([shifted(series, -delay * place) for place in range(dims + 1)])
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < _LEAST_ROWS // 2 or not (spread := points[:, 0].std()):
            return None
        near, added = points[:, 1:], points[:, 0]
        distances, neighbours = map(np.asarray, KDTree(near).query(near, 2))
        # Among equal points, the nearest need not be the point itself.
        other = np.where(neighbours[:, 0] == np.arange(len(near)), neighbours[:, 1], neighbours[:, 0])
        before, apart = distances[:, 1], np.abs(added - added[other])
        false = (apart > _FALSE[0] * before + 1e-9 * spread) | (np.hypot(before, apart) > _FALSE[1] * spread)
        if false.mean() <= _FEW_FALSE:
            return dims
    return None
