"""Ridge regression, together with what it would have been without each fold of its rows."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from foreshape.arrays import Floats
from foreshape.recognition.rigid.candidates import Counts
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.training_set import Integers
from foreshape_kernels.recognition.layout import Singles

_CACHED_ROWS = 256


class Linear(NamedTuple):
    """Weights (folds + 1, features, labels) and intercepts. The last entry has seen every fold."""

    weights: Singles
    intercepts: Singles

    def scores(self, features: Counts, fold: Integers) -> Floats:
        """Each row's scores, from the regression that left its fold out."""
        result = np.empty((len(features), self.weights.shape[2]))
        for own in np.unique(fold):
            rows = np.flatnonzero(fold == own)
            for some in np.split(rows, range(_CACHED_ROWS, len(rows), _CACHED_ROWS)):
                result[some] = features[some].astype(np.float32) @ self.weights[own] + self.intercepts[own]
        return result


class Ridge:
    """Solved in the dual, where leaving some rows out costs only one small system."""

    def __init__(self, features: Counts, importance: Floats) -> None:
        rows, count = features.astype(np.float32), features.shape[1]
        self._mean, self._scale = rows.mean(axis=0), 1 / (rows.std(axis=0) + np.float32(0.5))
        self._rows = (rows - self._mean) * self._scale
        self._constant = np.float32(count / 10)  # the square of the feature that carries the intercept
        kernel = self._rows @ self._rows.T + self._constant
        kernel[np.diag_indices_from(kernel)] += TUNING.ridge * count / importance
        factor, _ = lapack.spotrf(kernel.T, overwrite_a=True)
        half, _ = lapack.spotri(factor, overwrite_c=True)
        half[np.diag_indices_from(half)] /= 2
        self._inverse = np.add(half, half.T, order="C")

    def fit(self, targets: Floats, folds: list[Integers], unused: Integers) -> Linear:
        """The regression without each fold's rows, then with all; never with the `unused`."""
        dual, duals = self._inverse @ targets.astype(np.float32), []
        for out in [*(np.union1d(fold, unused) for fold in folds), unused]:
            block = self._inverse[out]
            duals.append(dual - block.T @ np.linalg.solve(block[:, out], dual[out]))
        every = np.hstack(duals)
        weights = (self._rows.T @ every) * self._scale[:, None]
        intercepts = self._constant * every.sum(axis=0) - self._mean @ weights
        return Linear(np.stack(np.hsplit(weights, len(duals))), intercepts.reshape(len(duals), -1))
