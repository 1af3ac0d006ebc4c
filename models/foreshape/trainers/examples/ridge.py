"""Ridge regression, together with what it would have been without each fold of its rows."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, lapack, solve

from foreshape.model.corridor import Floats
from foreshape.trainers.examples.knobs import K
from foreshape.trainers.examples.lesson import Integers
from foreshape_kernels.recognition.layout import Singles


class Linear(NamedTuple):
    """Weights (folds + 1, features, labels) and intercepts. The last entry has seen every row."""

    weights: Singles
    intercepts: Singles

    def scores(self, features: Singles, fold: Integers) -> Floats:
        """Each row's scores, from the regression that left its fold out."""
        result = np.empty((len(features), self.weights.shape[2]))
        for own in np.unique(fold):
            result[fold == own] = features[fold == own] @ self.weights[own] + self.intercepts[own]
        return result


class Ridge:
    """Solved in the dual, where rows are few, and leaving some out costs one small system."""

    def __init__(self, features: Singles, importance: Floats) -> None:
        self._mean = features.mean(axis=0)
        self._scale = 1 / (features.std(axis=0) + np.float32(K("eps", 0.5)))
        self._rows = (features - self._mean) * self._scale
        self._constant = np.float32(
            features.shape[1] / 10
        )  # the square of the feature that carries the intercept
        kernel = self._rows @ self._rows.T + self._constant
        kernel[np.diag_indices_from(kernel)] += K("alpha", 1.0) * features.shape[1] / importance
        factor, _ = cho_factor(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        inverse = np.tril(lapack.spotri(factor, lower=True, overwrite_c=True)[0])
        self._inverse = inverse + np.tril(inverse, -1).T

    def fit(self, targets: Floats, fold: Integers, folds: int, unused: Integers) -> Linear:
        """The regression on all rows but the `unused`, and again without each fold."""
        dual = self._inverse @ targets.astype(np.float32)
        duals = []
        for own in range(folds + 1):
            out = np.union1d(np.flatnonzero(fold == own), unused)
            block = self._inverse[out]
            duals.append(dual - block.T @ np.linalg.solve(block[:, out], dual[out]))
        every = np.hstack(duals)
        weights = (self._rows.T @ every) * self._scale[:, None]
        intercepts = self._constant * every.sum(axis=0) - self._mean @ weights
        return Linear(
            weights.reshape(len(weights), folds + 1, -1).swapaxes(0, 1).copy(),
            intercepts.reshape(folds + 1, -1),
        )
