"""Events that keep a series' own autocorrelation and nothing else.

Each future value that the event reads is split into a linear forecast from its own column's past, and
a remainder. Turning the remainders in a circle unties them from the inputs and keeps their order in
time (Freedman and Lane's permutation). The sums are then replaced, rank for rank, by the values that
really occurred, so that flags stay flags and spikes stay spikes.
"""

from dataclasses import replace

import numpy as np

from foreshape.arrays import Floats
from foreshape.evaluation.events.expression import last_known, shifted
from foreshape.trainers.events import Dataset

_MOST_LAGS = 32


class Surrogates:
    """The datasets that differ from a real one in their events alone."""

    def __init__(self, dataset: Dataset) -> None:
        event = dataset.event
        operands = event.gather(dataset.columns)
        self._dataset = dataset
        self._rows = np.flatnonzero(np.isfinite(operands).all(axis=1) & ~np.isnan(dataset.eventness))
        self._operands = operands[self._rows]
        self._forecasts = {
            place: self._forecast(dataset.columns[name], self._operands[:, place]) if event.horizon else 0.0
            for place, (name, offset) in enumerate(event.reads)
            if offset > 0 or not event.horizon
        }

    def turned(self, share: float) -> Dataset:
        """The surrogate that is turned by this share of the circle, but never so little that it overlaps."""
        dataset, count = self._dataset, len(self._rows)
        overlap = min(dataset.embedding.memory + dataset.event.horizon + 1, count // 4)
        turn = overlap + int(share * (count - 2 * overlap + 1))
        operands = self._operands.copy()
        for place, forecast in self._forecasts.items():
            real = self._operands[:, place]
            order = np.argsort(forecast + np.roll(real - forecast, turn), kind="stable")
            operands[order, place] = np.sort(real)
        eventness = np.full(len(dataset.eventness), np.nan)
        eventness[self._rows] = dataset.event.apply(operands)
        return replace(dataset, eventness=eventness)

    def _forecast(self, column: Floats, future: Floats) -> Floats:
        column = last_known(column)
        seen = self._dataset.embedding.lags[0]
        lags = sorted({*seen, *(lag + 1 for lag in seen)})[:_MOST_LAGS]  # a filter reads one further back
        present = np.nan_to_num(column, nan=float(np.nanmean(column)))[self._rows, None]
        past = np.column_stack([shifted(column, -lag)[self._rows] for lag in lags])
        past = np.where(np.isnan(past), present, past)
        past -= past.mean(axis=0)
        whole = self._rows >= lags[-1]
        weights = np.linalg.lstsq(past[whole], future[whole] - future.mean())[0]
        return np.where(whole, past @ weights + future.mean(), future)
