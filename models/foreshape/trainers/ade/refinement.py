"""Settles the borders of evolved clusters, adds what is missing, and drops what does not pay.

A count of errors is the same wherever a border runs between two points, so the search leaves it
anywhere. The logistic loss puts it in the middle. A cluster's score, positive inside it, is

    bias + sum over inputs of  up * (x - x^2 / 2C) + down * (-x - x^2 / 2C) + narrow * (1 - x^2)

With no term below 0 that is exactly an ellipsoid whose centre is within C of the origin. The score
is linear in the terms, so Newton's method fits them in a few steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import expit

from foreshape.arrays import Floats
from foreshape.progress import Progress
from foreshape.trainers.ade.clusters import Clusters
from foreshape.trainers.ade.examples import Examples
from foreshape.trainers.ade.search import seeds
from foreshape.trainers.ade.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Fit:
    """Terms of shape (clusters, 3 * inputs + 1), the bias last, with their loss."""

    terms: Floats
    loss: float
    shares: Floats  # of each cluster in each point's score
    right: Floats  # the chance that the score gives to each point's label


class Loss:
    """The weighted logistic loss, plus costs that grow with the log of each input's terms."""

    def __init__(self, examples: Examples) -> None:
        points, squares = examples.points, examples.points**2
        bend = squares / (2 * TUNING.far)
        self.features = np.column_stack([points - bend, -points - bend, 1 - squares, np.ones(len(points))])
        self.signs = np.where(examples.happened, 1.0, -1.0)
        self.weights = examples.weights
        self.rarer = min(self.weights[examples.happened].sum(), self.weights[~examples.happened].sum())

    def at(self, terms: Floats) -> Fit:
        scores = terms @ self.features.T
        top = scores.max(axis=0)
        shares = np.exp((TUNING.sharpness * (scores - top)).clip(-50))
        total = shares.sum(axis=0)
        right = expit((self.signs * (top + np.log(total) / TUNING.sharpness)).clip(-50))
        sizes = _sizes(terms)
        costs = (
            TUNING.term_cost * np.log1p(sizes).sum() + TUNING.input_cost * np.log1p(sizes.sum(axis=0)).sum()
        )
        misfit = -self.weights @ np.log(TUNING.floor + (1 - TUNING.floor) * right)
        return Fit(
            terms, misfit + costs + TUNING.cluster_cost.of(self.rarer) * len(terms), shares / total, right
        )

    def slopes(self, fit: Fit) -> tuple[Floats, Floats]:
        """The gradient, and each point's weight in each cluster's curvature."""
        right, sizes = fit.right, _sizes(fit.terms)
        pull = (
            self.weights
            * (1 - TUNING.floor)
            * right
            * (1 - right)
            / (TUNING.floor + (1 - TUNING.floor) * right)
        )
        gradient = (fit.shares * (-self.signs * pull)) @ self.features
        gradient[:, :-1] += np.tile(
            TUNING.term_cost / (1 + sizes) + TUNING.input_cost / (1 + sizes.sum(axis=0)), 3
        )
        return gradient, fit.shares * pull * (right + TUNING.sharpness * (1 - fit.shares) * (self.signs < 0))

    def minimise(self, terms: Floats, *, frozen: bool = False) -> Fit:
        """Damped Newton steps, each cluster's on its own. With `frozen`, no unused input comes back."""
        fit, damping = self.at(terms), 1e-3
        free = np.r_[np.tile(_sizes(terms).any(axis=0) | (not frozen), 3), True]
        features = self.features[:, free]
        for _ in range(TUNING.steps):
            gradient, curvature = self.slopes(fit)
            aim = np.zeros_like(terms)
            for index, own in enumerate(fit.terms[:, free]):
                aim[index, free] = _newton(features, own, gradient[index, free], curvature[index], damping)
            trials = (self.at(fit.terms + (aim - fit.terms) * 0.4**k) for k in range(6))
            cuts, better = next(((k, t) for k, t in enumerate(trials) if t.loss < fit.loss), (3, fit))
            gain, fit = fit.loss - better.loss, better
            damping = damping * 3**cuts if cuts else max(damping / 3, 1e-4)
            if damping > 1e4 or (not cuts and gain < TUNING.settled * fit.loss):
                break
        return fit


def refine(
    start: Clusters, examples: Examples, most: int, rng: np.random.Generator, progress: Progress
) -> Clusters:
    """At most `most` clusters. There may be none."""
    loss = Loss(examples)
    events = examples.points[examples.happened]
    spread = (events.var(axis=0) + 0.1) * events.shape[1]
    whole = Clusters(events.mean(axis=0)[None], 1 / spread[None])
    fits = (_drop_clusters(loss, loss.minimise(to_terms(c))) for c in (start, whole) if len(c))
    fit, failures = min(fits, key=lambda found: found.loss), 0
    while failures < TUNING.tries and len(fit.terms) < most:
        progress("Refining clusters", len(fit.terms) / most)
        rest = examples.only((fit.terms @ loss.features.T).max(axis=0) < 0)
        if not rest.has_both_classes:
            break
        found, gains = seeds(rest, TUNING.seeds, rng)
        added = to_terms(found)[gains.argmax()]
        grown = loss.minimise(np.vstack([fit.terms, added]))
        if grown.loss < fit.loss:
            fit = grown
        else:
            failures += 1
    return to_clusters(_drop_inputs(loss, _drop_clusters(loss, fit)).terms)


def to_terms(clusters: Clusters, peak: float = 4.0) -> Floats:
    """Terms that score `peak` at each centre and 0 on each border."""
    centres, weights = clusters.centres.clip(-TUNING.far, TUNING.far), clusters.weights * peak
    slopes = 2 * weights * centres
    narrow = (weights - np.abs(slopes) / (2 * TUNING.far)).clip(0)
    bias = peak - (weights * centres**2 + narrow).sum(axis=1)
    return np.column_stack([slopes.clip(0), (-slopes).clip(0), narrow, bias])


def to_clusters(terms: Floats) -> Clusters:
    """The ellipsoids on which the scores are positive. One that is empty or has no input is left out."""
    up, down, narrow = np.split(terms[:, :-1], 3, axis=1)
    weights = narrow + (up + down) / (2 * TUNING.far)
    centres = np.divide(up - down, 2 * weights, out=np.zeros_like(weights), where=weights > 0)
    peaks = terms[:, -1] + (weights * centres**2 + narrow).sum(axis=1)
    alive = (peaks > 0) & weights.any(axis=1)
    return Clusters(centres[alive], weights[alive] / peaks[alive, None])


def _sizes(terms: Floats) -> Floats:
    return np.asarray(terms[:, :-1].reshape(len(terms), 3, -1).sum(axis=1))


def _newton(features: Floats, terms: Floats, gradient: Floats, curvature: Floats, damping: float) -> Floats:
    """Where the quadratic model of the loss is least, with no term but the bias below 0."""
    near = curvature > 1e-5
    rows = features[near] * np.sqrt(curvature[near, None])
    hessian = rows.T @ rows
    hessian += np.eye(len(terms)) * (damping / (1 + np.abs(terms).max()) + 1e-10 * hessian.trace())
    target = hessian @ terms - gradient
    by_bias = hessian[-1, :-1] / hessian[-1, -1]  # the bias is free, so it is solved for last
    upper = cholesky(hessian[:-1, :-1] - np.outer(by_bias, hessian[-1, :-1]), check_finite=False)
    reduced = solve_triangular(upper, target[:-1] - by_bias * target[-1], trans="T", check_finite=False)
    bounded = nnls(upper, reduced, maxiter=100 * len(terms))[0] if len(reduced) else reduced
    return np.asarray(np.r_[bounded, target[-1] / hessian[-1, -1] - by_bias @ bounded])


def _drop_clusters(loss: Loss, fit: Fit) -> Fit:
    while len(fit.terms) > 1:
        fewer = (loss.at(np.delete(fit.terms, index, axis=0)) for index in range(len(fit.terms)))
        best = min(fewer, key=lambda found: found.loss)
        if best.loss > fit.loss and (best := loss.minimise(best.terms)).loss > fit.loss:
            break
        fit = best
    return fit


def _drop_inputs(loss: Loss, fit: Fit) -> Fit:
    """Drop the weakest input for as long as the loss, or else the decisions, hardly change without it."""
    allowed = loss.weights @ (fit.right < 0.5) + TUNING.negligible * loss.rarer
    while np.count_nonzero(sizes := _sizes(fit.terms).sum(axis=0)) > 1:
        weakest = np.where(sizes > 0, sizes, np.inf).argmin()
        terms = fit.terms.copy()
        terms[:, weakest : -1 : len(sizes)] = 0
        fewer = loss.minimise(terms, frozen=True)
        if fewer.loss > fit.loss + TUNING.cluster_cost.fixed and loss.weights @ (fewer.right < 0.5) > allowed:
            break
        fit = fewer
    return fit
