"""Ridge regression, together with what it would have been without each fold of its rows."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from foreshape.arrays import Floats
from foreshape.recognition.rigid.candidates import Counts
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.threads import side_by_side
from foreshape.trainers.supervised.training_set import Integers
from foreshape_kernels.recognition.layout import Singles

_CACHED_ROWS = 256
_PANEL = 256  # columns. Wider ones multiply more zeros, and narrower ones make BLAS slower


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
    """Solved in the dual, where leaving some rows out costs only one small system.

    That system is a block of the kernel's inverse. The whole inverse is never formed, only its root.
    """

    def __init__(self, features: Counts, importance: Floats) -> None:
        self._rows = rows = features.astype(np.float32)
        count, self._mean = features.shape[1], rows.mean(axis=0)
        rows -= self._mean
        self._scale = 1 / (np.sqrt(np.einsum("rf,rf->f", rows, rows) / len(rows)) + np.float32(0.5))
        rows *= self._scale
        self._constant = np.float32(count / 10)  # the square of the feature that carries the intercept
        self._root = _inverse_root(rows, self._constant, TUNING.ridge * count / importance)

    def fit(self, targets: Floats, folds: list[Integers], unused: Integers) -> Linear:
        """The regression without each fold's rows, then with all; never with the `unused`."""
        whitened = self._root.T @ targets.astype(np.float32)

        def without(out: Integers) -> Singles:
            block = self._root[out]
            return np.asarray(whitened - block.T @ np.linalg.solve(block @ block.T, block @ whitened))

        parts = list(side_by_side(without, [*(np.union1d(fold, unused) for fold in folds), unused]))
        duals = self._root @ np.hstack(parts)
        weights = (self._rows.T @ duals) * self._scale[:, None]
        intercepts = self._constant * duals.sum(axis=0) - self._mean @ weights
        return Linear(np.stack(np.hsplit(weights, len(parts))), intercepts.reshape(len(parts), -1))


def _inverse_root(rows: Singles, constant: np.float32, diagonal: Floats) -> Singles:
    """The upper triangular R for which R R' is the inverse of `rows rows' + constant + diag(diagonal)`.

    This is Cholesky's method by bordering, a panel of columns at a time, and most of what learning costs.
    LAPACK would do the same, but scipy holds the GIL for it, and numpy's products do not.
    """
    root = np.zeros((len(rows), len(rows)), np.float32)
    panels = [slice(at, min(at + _PANEL, len(rows))) for at in range(0, len(rows), _PANEL)]
    kernels = side_by_side(lambda new: rows[: new.start] @ rows[new].T + constant, panels)
    for done, (new, kernel) in enumerate(zip(panels, kernels, strict=True)):
        factor, solved = _solved(root, panels[:done], kernel)
        rest = rows[new] @ rows[new].T + constant - factor.T @ factor
        rest[np.diag_indices_from(rest)] += diagonal[new]
        root[new, new] = lapack.strtri(lapack.spotrf(rest)[0])[0]
        root[: new.start, new] = solved @ -root[new, new]
    return root


def _solved(root: Singles, panels: list[slice], kernel: Singles) -> tuple[Singles, Singles]:
    """`R' kernel` and `R R' kernel` for the root so far. Going by panels leaves out its triangle of zeros."""
    factor, solved, size = np.empty_like(kernel), np.empty_like(kernel), len(kernel)

    def fill_factor(own: slice) -> None:
        np.matmul(root[: own.stop, own].T, kernel[: own.stop], out=factor[own])

    def fill_solved(own: slice) -> None:
        np.matmul(root[own, own.start : size], factor[own.start :], out=solved[own])

    list(side_by_side(fill_factor, panels))
    list(side_by_side(fill_solved, panels))  # each reads the factor of all later panels
    return factor, solved
