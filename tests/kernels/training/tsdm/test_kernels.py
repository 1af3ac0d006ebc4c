import itertools
import math

import numpy as np
import pytest

from foreshape_kernels.training.tsdm import bias, fitness
from foreshape_kernels.training.tsdm.genetic import Breeding, Space, evolve
from tests.kernels.training.tsdm import oracle

METRICS = [0.5, 1.0, 1.7, 2.0, 3.0, math.inf]
OBJECTIVES = {
    "mean": fitness.MEAN,
    "t-test": fitness.T_TEST,
    "accuracy": fitness.ACCURACY,
    "precision": fitness.PRECISION,
    "strict": fitness.STRICT,
}


def case(name, seed, rows=60, axes=3):
    rng = np.random.default_rng(seed)
    points = rng.random((axes, rows))
    eventness = rng.normal(size=rows) + 3 * points[0]
    if name not in ("mean", "t-test"):
        eventness = (eventness > 2) * 1.0
    sums = 0.05 * rows, 1, rows, eventness.min(), eventness.sum(), (eventness**2).sum()
    return points, eventness, rng.random(axes), fitness.Goal(OBJECTIVES[name], *map(float, sums))


def powers_of(points, centre, p):
    powers = np.full(points.shape[1], np.nan)
    fitness.measure(points, centre, p, powers)
    return powers


@pytest.mark.parametrize("p", METRICS)
def test_powers_are_the_lp_distances(p):
    points, _, centre, _ = case("mean", 0)
    root = 1 if p == math.inf else 1 / p
    assert powers_of(points, centre, p) ** root == pytest.approx(oracle.distances(points, centre, p))


@pytest.mark.parametrize("name", OBJECTIVES)
def test_every_radius_scores_as_the_equation_says(name):
    points, eventness, centre, goal = case(name, 1)
    powers = powers_of(points, centre, 2.0)
    for power in [-1.0, *powers]:
        value, count, _ = fitness.one_radius(powers, eventness, goal, power)
        assert count == (powers <= power).sum()
        assert value == pytest.approx(oracle.fitness(name, powers <= power, eventness.tolist()), abs=1e-8)


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("p", METRICS)
@pytest.mark.parametrize("shells", [16, 1 << 18])
def test_the_best_radius_is_a_real_ball_and_with_fine_shells_the_optimum(name, p, shells):
    for seed in range(3):
        points, eventness, centre, goal = case(name, seed)
        centre = centre if seed else points[:, 0].copy()
        powers = powers_of(points, centre, p)
        value, count, power = fitness.best_radius(powers, eventness, goal, np.empty((shells, 3)))
        assert count == (powers <= power).sum()
        assert value == pytest.approx(oracle.fitness(name, powers <= power, eventness.tolist()), abs=1e-8)
        if shells > 16:
            best = oracle.best_fitness(name, points, eventness.tolist(), centre, p)
            assert value == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("power", [0.0, 1e-310, 2.5])
def test_points_at_one_distance_cannot_be_parted(power):
    _, eventness, _, goal = case("mean", 0)
    assert fitness.best_radius(np.full(60, power), eventness, goal, np.empty((128, 3)))[0] == -math.inf


@pytest.mark.parametrize(("p", "falloff"), [(0.5, 2), (1.0, 2), (2.0, 2), (3.0, 3), (math.inf, 4)])
def test_repulsion_is_equation_4_8(p, falloff):
    points, _, centre, _ = case("mean", 2)
    force = bias.repulsion(points, centre, powers_of(points, centre, p), 0.4, p)
    assert force == pytest.approx(oracle.repulsion(points, centre, 0.4, p, falloff))


@pytest.mark.parametrize("p", METRICS)
def test_each_bias_keeps_the_points_and_orders_the_radius(p):
    rng = np.random.default_rng(3)
    angles = rng.uniform(0, 2 * np.pi, 80)
    inside = np.arange(80) < 20
    points = np.array([np.cos(angles), np.sin(angles)]) * np.where(inside, 0.1, 1) * rng.uniform(0.8, 1, 80)
    radii = []
    for kind in (bias.SMALLEST, bias.MODERATE, bias.LARGEST):
        centre, box = np.array([0.05, 0.05]), np.array([[-1.0, -1.0], [1.0, 1.0]])
        radii.append(bias.settle(points, inside, centre, box, p, kind, rng.normal(size=(200, 3))))
        assert ((np.array(oracle.distances(points, centre, p)) <= radii[-1]) == inside).all()
    assert radii == sorted(radii)
    assert radii[0] < 0.8 * max(oracle.distances(points[:, inside], np.array([0.05, 0.05]), p))


@pytest.mark.parametrize("roulette", [False, True])
@pytest.mark.parametrize("radius_gene", [False, True])
def test_evolution_reaches_the_optimum_of_its_grid_and_scores_no_chromosome_twice(roulette, radius_gene):
    points, eventness, _, goal = case("accuracy", 4, rows=40, axes=2)
    levels = np.tile(np.linspace(0.03, 0.97, 8), (2 + radius_gene, 1))
    breeding = Breeding(
        population=40, generations=300, patience=300, mutation=0.15, roulette=roulette, bits=3
    )
    starts = np.zeros((40, len(levels)), np.int64)
    space = Space(points, eventness, levels, goal, 2.0, bias.MODERATE)
    centre, radius, value, evaluations = evolve(space, breeding, starts, np.random.default_rng(0))

    def exact(centre, radius=None):
        if radius is None:
            return oracle.best_fitness("accuracy", points, eventness.tolist(), np.array(centre), 2)
        inside = [away <= radius for away in oracle.distances(points, np.array(centre), 2)]
        return oracle.fitness("accuracy", inside, eventness.tolist())

    assert value == pytest.approx(exact(centre, radius))
    assert value == pytest.approx(max(exact(genes[:2], *genes[2:]) for genes in itertools.product(*levels)))
    assert evaluations <= 8 ** len(levels)


def test_the_elite_survives_and_ties_go_to_the_bias():
    points, eventness = np.array([[0.0, 0.1, 5.0, 5.1]]), np.array([1.0, 1.0, 0.0, 0.0])
    goal = fitness.Goal(fitness.ACCURACY, 0.0, 1.0, 4.0, 0.0, 2.0, 2.0)
    levels = np.array([[0.0, 3.0, 5.0, 6.0], [0.2, 1.0, 2.0, 9.0]])
    starts = np.array([[0, 1], [0, 0], [0, 2], [2, 3], [3, 0]])
    for (kind, expected), generations in itertools.product([(bias.SMALLEST, 0.2), (bias.LARGEST, 2)], [0, 9]):
        breeding = Breeding(4, generations, 9, 0.5, False, 2)
        space = Space(points, eventness, levels, goal, 1.0, kind)
        assert evolve(space, breeding, starts, np.random.default_rng(0))[1:3] == (expected, 1.0)
