"""Fitting a pattern's calibration to its warnings. They are often few, so each part starts from a prior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit, ndtri

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape.evaluation.intervals import CONFIDENCE
from foreshape.evaluation.reliability import Ended
from foreshape.model import Calibration
from foreshape.model.calibration import log_odds

_PRIOR_ENDS = 3  # the prior's spread counts for as many occurrences


class Prior(NamedTuple):
    """What is expected before any warning, as found on the cases of docs/explanation/accuracy.md."""

    spread: float  # of the log of an occurrence's length over the expected one
    intercept: float = 0.0
    slope: float = 4.0
    doubt: float = 2.0  # the standard deviation of those two
    flattery: tuple[float, float] = (1.0, 0.5)  # mean and deviation of the log odds that training data adds


def fit_calibration(
    fresh: Sequence[Ended],
    prior: Prior,
    *,
    trained: Sequence[Ended] = (),
    marked: Sequence[tuple[Alert, int]] = (),
) -> Calibration:
    """`fresh` warnings were raised on data that their model had not seen, and `trained` ones on its own.

    `marked` are warnings with their mark's end. The interval is to hold those ends and the matches' alike.
    """
    intercept, slope = _logistic(fresh, trained, prior)
    matched = [(warning, match.end) for warning, match in (*fresh, *trained) if match]
    shortest, longest = _factors([*matched, *marked], prior.spread)
    return Calibration(intercept=intercept, slope=slope, shortest=shortest, longest=longest)


def _logistic(fresh: Sequence[Ended], trained: Sequence[Ended], prior: Prior) -> tuple[float, float]:
    """The most probable intercept and slope. A higher degree never lowers the probability."""
    every = [*fresh, *trained]
    rows = np.array([(1, log_odds(own.warning.degree), at >= len(fresh)) for at, own in enumerate(every)])
    signed = rows.reshape(-1, 3) * np.array([1 if own.match else -1 for own in every])[:, None]
    means = np.array([prior.intercept, prior.slope, prior.flattery[0]])
    variances = np.array([prior.doubt, prior.doubt, prior.flattery[1]]) ** 2

    def loss(weights: Floats) -> tuple[float, Floats]:
        right, pull = log_expit(signed @ weights), (weights - means) / variances
        return float(pull @ (weights - means) / 2 - right.sum()), pull + np.expm1(right) @ signed

    best = minimize(loss, means, jac=True, method="L-BFGS-B", bounds=[(-50, 50), (0, 50), (-50, 50)]).x
    return round(float(best[0]), 3), round(float(best[1]), 3)


def _factors(ends: Sequence[tuple[Alert, int]], spread: float) -> tuple[float, float]:
    """Quantiles of the true length over the expected one, among these and the prior's. They enclose 1."""
    seen = np.log([max(end + 1 - own.start, 1) / (own.end + 1 - own.start) for own, end in ends] or [1.0])
    expected = np.median(seen) + spread * ndtri(np.linspace(0.005, 0.995, 100))
    count = len({own.id for own, _ in ends})
    weights = np.r_[
        np.full(len(seen), count / len(seen)), np.full(len(expected), _PRIOR_ENDS / len(expected))
    ]
    tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    low, high = np.exp(np.quantile(np.r_[seen, expected], tails, weights=weights, method="inverted_cdf"))
    return min(round(float(low), 3), 1.0), min(max(round(float(high), 3), 1.0), 1000.0)
