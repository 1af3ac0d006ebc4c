from collections import Counter
from functools import cache
from itertools import pairwise
from random import Random
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import InputError, segment
from foreshape.trainers.segmentation import TEMPLATES, evolution
from foreshape.trainers.segmentation.fitness import Fitness
from foreshape.trainers.segmentation.settings import Settings
from tests.kernels.training.segmentation import oracle

FEW = [TEMPLATES[name] for name in ("double-top", "double-bottom", "spike-top", "rounded-bottom")]


def walk(rows, seed=0):
    return 200 + np.random.default_rng(seed).normal(size=rows).cumsum()


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_search_agrees_with_brute_force(seed):
    values, cap, dfr = walk(28 + seed, seed), 0.15 * (seed % 2), 0.01 * (seed % 3)
    symbols = {"w1": 0.4, "dlen": 7, "dlc": 0.3, "dfr": dfr, "dac": 4, "leftover": 0.5, "cap": cap}

    @cache
    def cost(first, stop):
        return oracle.cost(values[first:stop], FEW, oracle.template_weights(FEW), **symbols)[0]

    least = min(fmean(map(cost, cuts, cuts[1:])) for cuts in oracle.every_cutting(len(values), 5, 21))
    found = segment(values, 7, templates=FEW, search="exact", distance_cap=cap, fluctuation=dfr)
    assert found.fitness == pytest.approx(least)
    assert fmean(cost(each.start, each.end + 1) for each in found.segments) == pytest.approx(least)


@given(st.integers(0, 10**6), st.integers(10, 200), st.integers(9, 30), st.booleans())
def test_both_searches_keep_the_bounds_and_the_exact_one_is_never_worse(seed, rows, length, ties):
    values = walk(rows, seed).round(0 if ties else 9)
    exact = segment(values, length, search="exact")
    evolved = segment(values, length, search="evolve", generations=20, population=12, seed=seed)
    assert exact.fitness <= evolved.fitness + 1e-15
    for found in (exact, evolved):
        assert [row for each in found.segments for row in range(each.start, each.end + 1)] == list(
            range(rows)
        )
        assert all(length / 3 <= each.end - each.start + 1 <= 3 * length for each in found.segments)


def test_crossover_gives_the_papers_example():
    children = evolution.cross((4, 6, 9, 14, 16, 20), (2, 7, 12, 16, 19), 10)
    assert children == ((4, 6, 9, 12, 16, 19), (2, 7, 14, 16, 20))


@pytest.mark.parametrize("add_rate", [0, 0.3, 1])
def test_a_mutation_adds_or_drops_one_cut_at_the_given_rate(add_rate):
    fitness, random, cuts = (
        Fitness(walk(300), FEW, Settings(length=45)),
        Random(0),
        (0, 60, 120, 180, 240, 300),
    )
    mutants = [evolution.mutate(cuts, add_rate, fitness, random) for _ in range(1000)]
    assert all(len(set(mutant) ^ set(cuts)) <= 1 for mutant in mutants)
    assert fmean(len(mutant) > len(cuts) for mutant in mutants) == pytest.approx(add_rate, abs=0.04)
    assert fmean(len(mutant) < len(cuts) for mutant in mutants) == pytest.approx(1 - add_rate, abs=0.04)


def test_first_cuts_are_as_many_as_the_length_asks_and_all_differ():
    fitness, random = Fitness(walk(1000), FEW, Settings(length=100)), Random(0)
    population = {evolution.first_cuts(fitness, random) for _ in range(50)}
    assert len(population) == 50
    assert {len(cuts) for cuts in population} == {11}


def test_the_roulette_favours_low_fitness_and_survives_a_tie():
    drawn = Counter(evolution.roulette(["best", "middle", "worst"], [0.0, 0.1, 0.2], 3000, Random(0)))
    assert drawn["best"] > drawn["middle"] > drawn["worst"]
    assert set(evolution.roulette(["one", "other"], [0.0, 0.0], 50, Random(0))) == {"one", "other"}


def test_evolution_keeps_its_best_and_stops_in_both_ways():
    full = segment(walk(600), 50, generations=150)
    assert (full.search, len(full.curve)) == ("evolve", 150)
    assert all(later <= earlier for earlier, later in pairwise(full.curve))
    target = (full.curve[0] + full.curve[-1]) / 2
    early = segment(walk(600), 50, generations=150, target_fitness=target)
    assert early.curve[-2] >= target > early.fitness


def test_the_seed_decides_evolution():
    one, again, other = (segment(walk(600), 50, generations=30, seed=seed).to_json() for seed in (1, 1, 2))
    assert one == again != other


def test_the_search_is_exact_where_it_can_be(monkeypatch):
    assert segment(walk(100), 20).search == "exact"
    monkeypatch.setattr("foreshape.trainers.segmentation.exact.MAX_CELLS", 5999)
    assert segment(walk(100), 20).search == "evolve"
    with pytest.raises(InputError, match="100 times 60; use the search 'evolve'"):
        segment(walk(100), 20, search="exact")
