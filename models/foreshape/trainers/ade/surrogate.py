"""A smooth stand-in for the event, which says how likely it is between the training rows.

It is a Gaussian process with a Matern 5/2 kernel and one length for each input. It exists only
while training: the saved model is clusters. scikit-learn's is as accurate, but its gradient needs an array of
rows x rows x inputs, which doubles the trainer's time with 4 inputs and takes 30 times the memory with 64.
"""

from collections.abc import Callable
from itertools import compress

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize
from scipy.special import boxcox1p

from foreshape.arrays import Floats, Mask, Rows
from foreshape.trainers.ade.quantity import Quantity
from foreshape.trainers.ade.tuning import TUNING

_QUANTILES = (np.arange(32) + 0.5) / 32
_POWERS = np.linspace(-3, 5, 33)
_BLOCK = 128


class Surrogate:
    """Regresses the quantity on the inputs; with none, the event itself as 0 and 1."""

    def __init__(self, points: Floats, happened: Mask, quantity: Quantity | None, tuning: Rows) -> None:
        self._test = quantity.test if quantity else None
        values = _without_outliers(quantity.values, happened) if quantity else happened.astype(float)
        self._mean = values.mean()
        targets = values - self._mean
        transforms = list(map(_unskewer, points.T))
        even = np.column_stack([transform(x) for transform, x in zip(transforms, points.T, strict=True)])
        scaled = targets[tuning] / np.abs(targets[tuning]).max()
        self.used, logs = _choose_inputs(even[tuning], scaled, is_step=quantity is None)
        self._transforms, self._rates = list(compress(transforms, self.used)), np.exp(logs[:-1])
        self._rows = even[:, self.used] * self._rates
        inverse, _ = _invert(_matern(self._rows, self._rows)[0], np.exp(logs[-1]))
        self._coefficients = inverse @ targets
        left_out = self._coefficients / inverse.diagonal()  # each row's error, were it not known
        self._errors = np.quantile(left_out, _QUANTILES)
        self.brier = float(((self.chances(values - left_out) - happened) ** 2).mean())

    def expected(self, points: Floats) -> Floats:
        """The regression at points that have the used inputs alone."""
        even = np.column_stack(
            [transform(x) for transform, x in zip(self._transforms, points.T, strict=True)]
        )
        blocks = np.array_split(even * self._rates, len(points) // _BLOCK + 1)
        parts = [_matern(block, self._rows)[0] @ self._coefficients for block in blocks]
        return np.asarray(self._mean + np.concatenate(parts))

    def chances(self, expected: Floats) -> Floats:
        """The chance of the event, given the regression."""
        if self._test is None:
            return expected.clip(0, 1)
        return np.asarray(np.mean([self._test(expected[:, None] + error) for error in self._errors], axis=0))


def fit_surrogate(
    points: Floats, happened: Mask, quantity: Quantity | None, rng: np.random.Generator
) -> Surrogate | None:
    """None where the rows are many, or where it predicts left-out rows no better than the base rate."""
    if len(points) > TUNING.surrogate_rows:
        return None
    rarer = happened ^ (happened.mean() > 0.5)
    order = rng.permutation(len(points))
    tuning = np.union1d(order[: TUNING.kernel_rows], order[rarer[order]][: TUNING.kernel_rows // 5])
    best = Surrogate(points, happened, quantity, tuning)
    if quantity is not None and best.brier > happened.var() / 2:  # its spread may tell more than its mean
        best = min(best, Surrogate(points, happened, None, tuning), key=lambda found: found.brier)
    return best if best.brier < happened.var() else None


def evidence(logs: Floats, points: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log marginal likelihood, and its gradient, at the logs of the rates and of the noise."""
    rows, noise, count = points * np.exp(logs[:-1]), np.exp(logs[-1]), len(points)
    kernel, slopes = _matern(rows, rows)
    inverse, log_determinant = _invert(kernel, noise)
    coefficients = inverse @ targets
    variance = targets @ coefficients / count  # the signal's best variance has a closed form
    pulls = inverse - np.outer(coefficients, coefficients / variance)
    links = pulls * slopes
    by_rate = (rows * (links @ rows)).sum(axis=0) - links.sum(axis=1) @ rows**2
    return (count * np.log(variance) + log_determinant) / 2, np.r_[by_rate, noise * pulls.trace() / 2]


def _choose_inputs(points: Floats, targets: Floats, *, is_step: bool) -> tuple[Mask, Floats]:
    """The inputs that earn their place, weakest out first, and the logs of their rates and of the noise."""
    price, least_share, least_noise = 1 + 50 / len(points), 0.02, -16.0  # Akaike's, and more for few rows
    if is_step:  # no smooth function meets a step from 0 to 1, and any input helps one that has to try
        price, least_share, least_noise = np.log(len(points)), 0.1, -3.0
    used = np.ones(points.shape[1], bool)
    start = np.r_[np.full(len(used), -(1 + np.log(len(used))) / 2), -3]
    value, logs = _tune(start, points, targets, least_noise)
    while len(rates := np.exp(logs[:-1])) > 1:
        negligible = rates < least_share * rates.max()
        kept = ~negligible if negligible.any() else np.arange(len(rates)) != rates.argmin()
        fewer, refitted = _tune(logs[np.r_[kept, True]], points[:, used][:, kept], targets, least_noise)
        if fewer > value + price and not negligible.any():
            break
        used[used.copy()], value, logs = kept, fewer, refitted
    return used, logs


def _tune(start: Floats, points: Floats, targets: Floats, least_noise: float) -> tuple[float, Floats]:
    # Unscaled, the first step is so long that it shuts out inputs which then never return.
    scale = 10 / len(points)

    def scaled(logs: Floats) -> tuple[float, Floats]:
        value, gradient = evidence(logs, points, targets)
        return scale * value, scale * gradient

    found = minimize(
        scaled,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-7, 2)] * points.shape[1] + [(least_noise, 4)],
        options={"maxfun": 40, "ftol": 1e-4},
    )
    return found.fun / scale, found.x


def _unskewer(column: Floats) -> Callable[[Floats], Floats]:
    """A Yeo-Johnson transform for a lopsided input: one rate cannot suit both its crowd and its tail."""

    def skew(values: Floats) -> float:
        return float(abs((((values - values.mean()) / values.std()) ** 3).mean()))

    if skew(column) < TUNING.lopsided:
        return lambda values: values
    power = _POWERS[np.argmin([skew(_yeo_johnson(column, power)) for power in _POWERS])]
    spread = _yeo_johnson(column, power).std()
    return lambda values: _yeo_johnson(values.clip(column.min(), column.max()), power) / spread


def _yeo_johnson(values: Floats, power: float) -> Floats:
    # SciPy's own is in scipy.stats, whose import would add a fifth to a typical run.
    return np.asarray(boxcox1p(values.clip(0), power) - boxcox1p((-values).clip(0), 2 - power))


def _matern(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The kernel, and how fast it falls with half the squared distance."""
    squares = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T
    reach = np.sqrt(5 * squares.clip(0))
    decay = np.exp(-reach)
    near = (1 + reach) * decay
    return near + reach * reach / 3 * decay, near * (5 / 3)


def _invert(kernel: Floats, noise: float) -> tuple[Floats, float]:
    lower = cholesky(kernel + noise * np.eye(len(kernel)), lower=True)
    half = dpotri(lower, lower=1)[0]
    return half + np.tril(half, -1).T, 2 * np.log(lower.diagonal()).sum()


def _without_outliers(values: Floats, happened: Mask) -> Floats:
    """Clip what lies far outside both the bulk and each class's median, so that a glitch bends nothing."""
    marks = [*np.quantile(values, [0.02, 0.98]), np.median(values[happened]), np.median(values[~happened])]
    return values.clip(min(marks) - np.ptp(marks), max(marks) + np.ptp(marks))
