from itertools import islice, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape.trainers.ade.evolution import CHOICES, Roulette, chances, evolve

FORMS = {"dek": {"factor": 0.5, "crossover": 0.9}, "afdek": {"crossover": 0.9}, "afcdek": {}}


def run(cost, start, generations, bounds=(-5, 5), **controls):
    return list(islice(evolve(cost, start, bounds, np.random.default_rng(0), **controls), generations + 1))


def populations(start, generations=1, bounds=(-np.inf, np.inf), **controls):
    """What the search asks the cost of, on a sphere."""
    seen = []

    def sphere(vectors):
        seen.append(vectors.copy())
        return (vectors**2).sum(axis=1)

    run(sphere, start, generations, bounds, **controls)
    return seen


def uniform(*shape):
    return np.random.default_rng(1).uniform(-5, 5, shape)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_finds_the_floor_of_rosenbrocks_valley_and_never_loses_its_best(form):
    def valley(x):
        return 100 * (x[:, 0] ** 2 - x[:, 1]) ** 2 + (1 - x[:, 0]) ** 2

    history = run(valley, uniform(30, 2), 150, **FORMS[form])
    assert history[-1].best == pytest.approx([1, 1], abs=1e-3)
    assert all(later.cost <= earlier.cost for earlier, later in pairwise(history))
    assert history[-1].evaluations == 30 * 151
    adapted = [len({getattr(step, name) for step in history}) > 1 for name in ("factor", "crossover")]
    assert adapted == [name not in FORMS[form] for name in ("factor", "crossover")]


def test_a_trial_is_eq_10_of_five_different_vectors():
    start, trials = populations(uniform(6, 3), factor=0.7, crossover=1)
    best = min(start, key=lambda vector: vector @ vector)
    possible = np.array([(best + a) / 2 + 0.7 * (b + c - d - e) for a, b, c, d, e in permutations(start, 5)])
    assert all(np.isclose(possible, trial).all(axis=1).any() for trial in trials)


def test_crossover_takes_its_share_of_the_mutant_and_at_least_one_number():
    start, trials = populations(uniform(50, 200), factor=0.5, crossover=0.3)
    assert (trials != start).mean() == pytest.approx(0.3, abs=0.02)
    start, trials = populations(uniform(50, 200), factor=0.5, crossover=1e-12)
    assert (trials != start).sum(axis=1).tolist() == [1] * 50


def test_no_trial_leaves_the_bounds():
    assert np.abs(populations(uniform(20, 4), 30, (-5, 5), factor=2)).max() <= 5


@given(st.lists(st.integers(1, 10**6), min_size=17, max_size=17))
def test_no_value_takes_over_and_none_is_lost(successes):
    shares = chances(np.array(successes, float))
    assert shares.sum() == pytest.approx(1)
    assert 0.2 / 17 - 1e-12 <= shares.min() <= shares.max() <= 3 / 17 + 1e-12
    assert (np.diff(shares[np.argsort(successes)]) >= 0).all()


def test_the_roulette_draws_what_has_worked_three_times_as_often_as_the_mean():
    roulette = Roulette(None)
    assert roulette.mean == pytest.approx(0.6)
    roulette.reward(np.full(1000, 4))
    drawn = roulette.values[roulette.draw(50_000, np.random.default_rng(0))]
    assert (drawn == CHOICES[4]).mean() == pytest.approx(3 / 17, abs=0.01)
    assert set(drawn) == set(CHOICES)
