"""Training on one window and predicting the rows after it, once or all along a recording (section 6.3.3).

Each window draws from its own generator, so the result does not depend on who computes it, or when.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

from foreshape.arrays import Mask, Rows
from foreshape.progress import Progress
from foreshape.trainers.events import Ball, Dataset
from foreshape.trainers.tsdm.clusters import find_clusters, find_sets
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.statistics import Statistics, cluster_statistics

Result = TypeVar("Result")
Span = tuple[int, int, int]  # trains from the first up to the second, and predicts up to the third

_WINDOWS_FOR_PROCESSES = 1500


class Fit(NamedTuple):
    """What one window found, and what that says of the samples from `stop` on."""

    start: int
    stop: int
    balls: list[Ball]
    statistics: Statistics
    predicted: Mask
    work: int


@dataclass(frozen=True, eq=False)
class Walk:
    """A recording's windows. Each sample from `dataset.split` on is predicted by an earlier one."""

    dataset: Dataset
    fits: list[Fit]

    @cached_property
    def predicted(self) -> Mask:
        """For every sample, after the quiet time. Those before the split are never predicted."""
        split = self.dataset.split
        before = self.dataset.predict(self.fits[0].balls, slice(split))  # their quiet time may reach on
        alerts = self.dataset.quieted(np.concatenate([before, *(fit.predicted for fit in self.fits)]))
        return alerts & (np.arange(len(alerts)) >= split)

    @property
    def latest(self) -> Fit:
        """The last window that found a cluster."""
        return next((fit for fit in reversed(self.fits) if fit.balls), self.fits[-1])

    @property
    def trained(self) -> Rows:
        """The rows on which `latest` was trained."""
        return self.dataset.rows(self.latest.start, self.latest.stop)


def walk_all(
    datasets: Sequence[Dataset],
    settings: Settings,
    *,
    draw: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
) -> list[Walk]:
    """Run every window of every recording. A first window is as long as the dataset's training rows."""
    plans = [_windows(dataset, settings) for dataset in datasets]
    windows = sum(map(len, plans))
    size = 1 + windows // 100
    tasks = [
        (dataset, plan[first : first + size], settings, draw)
        for dataset, plan in zip(datasets, plans, strict=True)
        for first in range(0, len(plan), size)
    ]
    fits: list[Fit] = []
    for part in in_parallel(_fit_each, tasks, jobs, windows):
        fits += part
        if progress:
            progress("Searching", len(fits) / windows)
    stream = iter(fits)
    return [
        Walk(dataset, list(islice(stream, len(plan)))) for dataset, plan in zip(datasets, plans, strict=True)
    ]


def in_parallel(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], jobs: int, windows: int
) -> Iterator[Result]:
    """Results in the tasks' order, where `windows` are searched in all.

    The kernels release the GIL, so threads serve a few large windows. Many small ones spend half
    their time in Python, and repay the start of processes.
    """
    backend = "loky" if windows >= _WINDOWS_FOR_PROCESSES else "threading"
    pool = Parallel(n_jobs=jobs, backend=backend, return_as="generator")
    yield from pool(delayed(function)(*task) for task in tasks)


def _windows(dataset: Dataset, settings: Settings) -> list[Span]:
    rows, length = len(dataset.points), dataset.split
    if settings.walk is None:
        return [(0, length, rows)]
    stride = length if settings.walk == "e1" else 1
    return [(stop - length, stop, stop + stride) for stop in range(length, rows + 1, stride)]


def _fit_each(dataset: Dataset, windows: list[Span], settings: Settings, draw: int) -> list[Fit]:
    return [_fit(dataset, *window, settings, draw) for window in windows]


def _fit(dataset: Dataset, start: int, stop: int, until: int, settings: Settings, draw: int) -> Fit:
    rows, rng = dataset.rows(start, stop), np.random.default_rng([settings.seed, draw, stop])
    balls, work = (
        find_sets(dataset, start, stop, settings, rng)
        if settings.union
        else find_clusters(dataset, rows, settings, rng)
    )
    statistics = cluster_statistics(dataset.predict(balls, rows), dataset.eventness[rows], settings.seed)
    return Fit(start, stop, balls, statistics, dataset.predict(balls, slice(stop, until)), work)
