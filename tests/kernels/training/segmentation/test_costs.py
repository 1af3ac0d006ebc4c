import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape.trainers.segmentation import TEMPLATES, generate
from foreshape.trainers.segmentation.fitness import Fitness
from foreshape.trainers.segmentation.settings import Settings
from foreshape_kernels.training.segmentation.costs import judge
from foreshape_kernels.training.segmentation.points import tabulate_offers
from tests.kernels.training.segmentation import oracle

ALL = list(TEMPLATES.values())
WALK = 100 + np.random.default_rng(0).normal(size=150).cumsum()


@given(
    first=st.integers(0, 80),
    rows=st.integers(9, 40),
    w1=st.floats(0.1, 0.9),
    dlc=st.sampled_from([0, 0.3, 6]),
    dfr=st.sampled_from([0, 0.02, 0.5]),
    dac=st.floats(0.5, 8),
    leftover=st.sampled_from([0, 0.5]),
    cap=st.sampled_from([0, 0.12]),
)
def test_a_cost_is_that_of_the_equations(first, rows, w1, dlc, dfr, dac, leftover, cap):
    settings = Settings(
        length=20,
        amplitude_weight=w1,
        length_control=dlc,
        fluctuation=dfr,
        amplitude_control=dac,
        leftover_weight=leftover,
        distance_cap=cap,
    )
    verdict = Fitness(WALK, ALL, settings).best_fit(first, first + rows)
    symbols = {"w1": w1, "dlen": 20, "dlc": dlc, "dfr": dfr, "dac": dac, "leftover": leftover, "cap": cap}
    cost, distance, name = oracle.cost(
        WALK[first : first + rows], ALL, oracle.template_weights(ALL), **symbols
    )
    assert (verdict.cost, verdict.distance) == pytest.approx((cost, distance))
    assert verdict.template.name == name


@pytest.mark.parametrize(
    "values",
    [WALK, WALK.round(), np.ones(60), generate(4, (30, 40), seed=1).values],
    ids=["walk", "ties", "flat", "straight stretches"],
)
def test_the_table_of_offers_changes_no_bit(values):
    fitness = Fitness(values, ALL, Settings(length=15, distance_cap=0))
    offers = np.empty((len(values), 45), np.uint16)
    for first in range(len(values)):
        tabulate_offers(values, first, offers[first])
    for first in range(len(values) - 44):
        costs = np.empty(37)
        judge(values, offers, first, 9, fitness.criteria, costs)
        assert costs.tolist() == [fitness.best_fit(first, first + rows).cost for rows in range(9, 46)]
