"""The paper's section 2 on small cases, and the mathematics of refinement against plain formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, minimize
from scipy.stats import multivariate_normal

from foreshape.evaluation.events import Event
from foreshape.trainers.ade.clusters import Clusters, centre_borders, fit_rims, membership, prune
from foreshape.trainers.ade.examples import Examples, thin
from foreshape.trainers.ade.quantity import split
from foreshape.trainers.ade.refinement import Loss, to_clusters, to_terms
from foreshape.trainers.ade.search import Goal, clusters_of
from foreshape.trainers.ade.settings import Settings
from foreshape.trainers.ade.surrogate import evidence
from foreshape.trainers.ade.tuning import TUNING


def intervals(*spans):
    """Clusters over one input, each as (centre, radius)."""
    centres, radii = np.array(spans, float).T
    return Clusters(centres[:, None], radii[:, None] ** -2)


def column(*values):
    return np.array(values, float)[:, None]


def noisy_disc(count=200):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, 2))
    return Examples(points, (points**2).sum(axis=1) + rng.normal(0, 0.4, count) < 1, rng.uniform(1, 2, count))


def test_membership_falls_in_a_line_between_the_radii():
    assert membership(np.array([0, 0.8, 0.9, 1, 1.2, 7]), 0.2) == pytest.approx([1, 1, 0.75, 0.5, 0, 0])


@pytest.mark.parametrize("objective", ["accuracy", "f1"])
def test_the_goal_is_eq_9_less_its_prices(objective):
    examples = Examples(column(0, 1, 9, 2, 20), np.array([True, True, True, False, False]), np.ones(5))
    genome = np.array([[30, 5, 4], [90, 5, -60.0]])  # slope, weight, bias
    clusters = clusters_of(genome)
    assert (clusters.distances(examples.points) <= 1).tolist() == [[1, 1, 0, 0, 0], [0, 1, 0, 1, 0]]
    # All is crisp: the event at 9 is missed, and the row at 2 is a false alarm.
    errors, whole = (2 * TUNING.most_error, 5) if objective == "accuracy" else (6 * (1 - 2 / 3), 6)
    steepness = sum(np.hypot(slope, weight**2 + slope / (2 * TUNING.far)) for slope, weight, _ in genome)
    prices = 2 * (TUNING.cluster_price.of(2) + TUNING.input_price.of(2)) + TUNING.steepness_price * steepness
    area, radius = 4 / 5, (clusters.weights**-0.5).sum() / (4 * TUNING.far)
    settings = Settings(event="x[1] > 0", objective=objective, goal_weights=(1, 0.5, 0.25), clusters=4)
    expected = 1 - (errors + prices) / whole + 0.5 * (1 - area) + 0.25 * (1 - radius)
    assert Goal(examples, settings)(genome[None]) == pytest.approx([expected], rel=1e-5)


def test_pruning_deletes_empty_and_covered_clusters_and_one_of_two_twins():
    kept = prune(intervals((0, 3), (1, 1), (50, 1), (10, 1), (10, 1)), column(-2, 1, 10))
    assert kept.centres.ravel().tolist() == [0, 10]


def test_the_radii_span_the_gap_between_events_and_the_rest():
    points, happened = column(0, 2, 4, 9), np.array([True, True, False, False])
    centred = centre_borders(intervals((0, 2.01)), points, happened)
    (rim,), radius = fit_rims(centred, points, happened), centred.weights.item() ** -0.5
    assert (radius * (1 - rim), radius, radius * (1 + rim)) == pytest.approx((2, 3, 4), abs=0.1)


def test_a_mixed_border_gets_the_rim_over_which_events_thin_out():
    rng = np.random.default_rng(0)
    points = rng.uniform(-2, 2, (5000, 1))
    happened = rng.random(5000) < np.interp(np.abs(points[:, 0]), [0.7, 1.3], [1, 0])
    assert fit_rims(intervals((0, 1)), points, happened) == pytest.approx([0.3], abs=0.04)


@given(st.integers(0, 10**6))
def test_pruning_and_centring_add_no_error(seed):
    rng, examples = np.random.default_rng(seed), noisy_disc()
    points, happened = examples.points, examples.happened
    before = Clusters(rng.normal(size=(6, 2)), rng.uniform(0.5, 6, (6, 2)))
    after = centre_borders(prune(before, points[happened]), points, happened)
    assert not ((before.holds(points) == happened) & (after.holds(points) != happened)).any()


def test_thinning_keeps_each_class_its_weight():
    happened = np.arange(1000) < 30
    few = thin(Examples(np.zeros((1000, 1)), happened, np.ones(1000)), 50, np.random.default_rng(0))
    assert (few.happened.sum(), len(few.weights)) == (30, 80)
    assert (few.weights[few.happened].sum(), few.weights.sum()) == pytest.approx((30, 1000))


@given(st.integers(0, 10**6))
def test_a_score_is_positive_exactly_inside_its_ellipsoid(seed):
    rng, examples = np.random.default_rng(seed), noisy_disc()
    terms = rng.exponential(size=(3, 7)) * (rng.random((3, 7)) < 0.6)
    terms[:, 2] += 0.01
    terms[:, -1] = rng.normal(size=3)
    clusters = to_clusters(terms)
    positive = (terms @ Loss(examples).features.T > 0).any(axis=0)
    assert np.array_equal(clusters.holds(examples.points), positive)
    again = to_clusters(to_terms(clusters))
    assert again.distances(examples.points) == pytest.approx(clusters.distances(examples.points), rel=1e-5)


def test_the_gradient_of_the_loss():
    loss, terms = Loss(noisy_disc()), np.random.default_rng(1).uniform(0.1, 1, (2, 7))
    numeric = approx_fprime(terms.ravel(), lambda flat: loss.at(flat.reshape(2, 7)).loss)
    assert loss.slopes(loss.at(terms))[0].ravel() == pytest.approx(numeric, rel=1e-4, abs=1e-3)


def test_newtons_steps_end_where_a_general_minimiser_does():
    loss, start = Loss(noisy_disc()), np.full(7, 0.5)
    general = minimize(lambda flat: loss.at(flat[None]).loss, start, bounds=[(0, None)] * 6 + [(None, None)])
    assert loss.minimise(start[None]).loss == pytest.approx(general.fun, rel=2e-3)


def test_the_evidence_is_a_gaussian_likelihood_and_its_gradient():
    rng = np.random.default_rng(0)
    points, targets, logs = rng.normal(size=(25, 3)), rng.normal(size=25), np.array([0.1, -0.5, -1, -2])
    reach = np.sqrt(5) * np.linalg.norm((points[:, None] - points) * np.exp(logs[:3]), axis=2)
    shape = (1 + reach + reach**2 / 3) * np.exp(-reach) + np.exp(logs[3]) * np.eye(25)
    best = max(multivariate_normal(cov=scale * shape).logpdf(targets) for scale in np.geomspace(0.5, 10, 300))
    value, gradient = evidence(logs, points, targets)
    assert value + 25 / 2 * np.log(2 * np.pi * np.e) == pytest.approx(-best, abs=1e-3)
    assert gradient == pytest.approx(
        approx_fprime(logs, lambda at: evidence(at, points, targets)[0]), abs=1e-4
    )


@pytest.mark.parametrize(
    "text",
    [
        "x[1] > 0.3",
        "-0.5 <= x[1] / y[0] < 2 * 0.25",
        "x[1] > 1.05 * y[-1]",
        "not (abs(x[2]) < 0.2 or abs(x[2]) > 1)",
        'col("y")[1] != 0 and 0 > col("y")[1]',
    ],
)
def test_the_test_of_the_quantity_is_the_event(text):
    columns = dict(zip("xy", np.random.default_rng(0).normal(size=(2, 300)), strict=True))
    quantity, test = split(Event(text))
    assert np.array_equal(
        test.apply(quantity.evaluate(columns)[:, None]), Event(text).evaluate(columns), True
    )


@pytest.mark.parametrize("text", ["x[1]", "x[1] > 0 and y[1] > 0", "x[1] > 0 or y[1]", "0 < x[1] < y[1]"])
def test_some_events_have_no_one_quantity(text):
    assert split(Event(text)) is None
