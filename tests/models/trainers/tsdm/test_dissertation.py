"""The dissertation's examples."""

import numpy as np
import pytest

import foreshape
from foreshape.trainers.tsdm.generated import droplets, seismic
from foreshape.trainers.tsdm.statistics import cluster_statistics

SINE = np.sin(np.pi * np.arange(1, 201) / 8)
WELDER = {"columns": ["stickout", "voltage", "current"], "filters": {"stickout": "recalibrate:10"}}


def alerted(model, values, first=0):
    return [alert.index for alert in foreshape.Recognizer(model).update(values) if alert.index >= first]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings", [{}, {"radius": "smallest"}, {"radius": "largest"}, {"search": "paper", "population": 100}]
)
def test_the_sinusoid_gives_table_5_2_and_every_held_out_peak(settings, seed):
    model = foreshape.tsdm(
        {"x": SINE}, "x[1]", dims=2, beta=0.05, train=100, seed=seed, permutations=0, **settings
    )
    table = model.training.figures["training"]
    assert (table["inside"], table["outside"], table["sd_inside"]) == (7, 91, 0)
    assert (table["mean_inside"], table["mean_outside"]) == pytest.approx((1, -0.0558), abs=5e-5)
    assert (table["z_runs"], table["z_means"]) == pytest.approx((-9.46, 14.7), rel=3e-3)
    assert table["p_runs"] == pytest.approx(3.0e-21, rel=0.02, abs=0)
    assert alerted(model, SINE, 100) == list(range(114, 200, 16))


def test_low_events_are_the_troughs():
    model = foreshape.tsdm({"x": SINE}, "x[1]", low=True, train=100, permutations=0)
    assert alerted(model, SINE, 100) == list(range(106, 200, 16))
    assert model.training.figures["verdicts"]["predicts"]
    assert model.patterns[0].expect.record["seeks"] == "low"


def test_a_low_condition_is_its_opposite():
    model = foreshape.tsdm({"x": SINE}, "x[1] > -0.99", low=True, objective="strict", permutations=0)
    assert model.patterns[0].expect.event == "not (x[1] > -0.99)"
    assert model.patterns[0].expect.record["f1"] == 1


@pytest.mark.parametrize("seed", range(10))
def test_held_out_quakes_are_predicted_with_no_false_alarm(seed):
    series = seismic(600, seed)
    model = foreshape.tsdm({"x": series}, "x[1]", objective="t-test", train=300, seed=seed, permutations=0)
    assert alerted(model, series[:-1], 300) == (300 + np.flatnonzero(series[301:] > 4)).tolist()


def test_the_mean_objective_says_when_beta_leaves_events_out():
    summary = foreshape.tsdm({"x": seismic(600)}, "x[1]", permutations=0).training.summary
    assert "stops at `beta=" in summary[-1]
    assert "Advice" not in foreshape.tsdm({"x": SINE}, "x[1]", permutations=0).training.summary[-1]


@pytest.mark.parametrize("objective", ["accuracy", "precision", "strict", "t-test", "mean"])
def test_on_droplets_several_clusters_beat_one_and_beat_silence(objective):
    data, settings = droplets(5000), {"objective": objective, "train": 0.5, "permutations": 0} | WELDER
    one, several = (foreshape.tsdm(data, "release[1]", dims="1-2", clusters=n, **settings) for n in (1, 8))
    first, second = (model.training.figures["held_out"] for model in (one, several))
    assert 1 == len(one.patterns[0].corridors) < len(several.patterns[0].corridors) < 8
    assert second["accuracy"] > first["accuracy"] + 0.01
    assert second["accuracy"] > 1 - second["base_rate"] + 0.03


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_clusters_take_the_dimensions_that_they_need(search):
    x = np.random.default_rng(0).integers(0, 4, 3000).astype(float)
    flag = np.roll((x == 3) | ((x == 0) & (np.roll(x, 2) == 1)), 1) * 1.0
    settings = {"dims": "1-3", "delay": 2, "objective": "accuracy", "search": search, "permutations": 0}
    model = foreshape.tsdm({"x": x, "flag": flag}, "flag[1]", columns=["x"], **settings)
    assert [corridor.shape[1] for corridor in model.patterns[0].corridors] == [1, 3]
    assert model.training.figures["held_out"]["accuracy"] == 1


def test_a_spike_or_a_constant_channel_hides_nothing():
    series = seismic(1000)
    data = {"x": series, "flat": np.full(1000, 7.0), "quake": (series > 4) * 1.0}
    series[100] = 3000
    model = foreshape.tsdm(data, "quake[1]", columns=["x", "flat"], objective="accuracy", permutations=0)
    assert model.training.figures["held_out"]["f1"] == 1
    assert not model.patterns[0].corridors[0].table("weight")[1].any()


def test_ties_do_not_decide_the_runs_test():
    inside = np.arange(2000) < 500
    assert abs(cluster_statistics(inside, np.arange(2000) % 2.0).z_runs) < 3
