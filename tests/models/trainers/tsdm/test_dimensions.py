"""The choice of dimension and delay, and the sets of section 8.1. All data is generated."""

import numpy as np
import pytest

import foreshape
from foreshape.trainers.tsdm import study
from foreshape.trainers.tsdm.dimensions import first_minimum, information, unfolding_dimension
from foreshape.trainers.tsdm.generated import seismic
from foreshape.trainers.tsdm.summary import set_statistics

QUICK = {"permutations": 0, "jobs": 1}
NOISE = np.random.default_rng(0).normal(size=2000)


def echoing(seed=0):
    """The event follows where the input is high now, and was so seven rows before."""
    x = np.random.default_rng(seed).normal(size=1500)
    return {"x": x, "y": np.roll((x > 0.3) & (np.roll(x, 7) > 0.3), 1).astype(float)}


def test_mutual_information_is_least_at_about_a_quarter_of_a_period():
    assert information(NOISE, NOISE) == pytest.approx(np.log(14), abs=0.01)
    assert information(NOISE[1:], NOISE[:-1]) < 0.06
    assert 7 <= first_minimum(np.sin(np.arange(2000) * 2 * np.pi / 40.3) + 0.3 * NOISE, 64) <= 12


def test_the_henon_map_unfolds_in_two_dimensions_and_noise_in_none():
    path = [0.1, 0.1]
    while len(path) < 2000:
        path.append(1 - 1.4 * path[-1] ** 2 + 0.3 * path[-2])
    assert unfolding_dimension(np.array(path), 1) == 2
    assert unfolding_dimension(NOISE, 1) is None


def test_what_is_not_given_is_chosen_from_the_training_rows_alone():
    def trained(data, **given):
        return foreshape.tsdm(data, "y[1]", columns=["x"], objective="accuracy", train=1000, **QUICK, **given)

    model, fixed = trained(echoing()), trained(echoing(), dims=2, delay=1)
    assert (model.training.settings["dims"], model.training.settings["delay"]) == ([2], 7)
    assert model.training.figures["held_out"]["f1"] > fixed.training.figures["held_out"]["f1"] + 0.3
    assert "phase_spaces" not in fixed.training.figures
    changed = {name: np.r_[own[:1000], echoing(1)[name][1000:]] for name, own in echoing().items()}
    assert trained(changed).training.figures["phase_spaces"] == model.training.figures["phase_spaces"]


def test_a_larger_space_must_earn_its_place():
    settings = foreshape.tsdm({"x": seismic(600)}, "x[1]", objective="t-test", **QUICK).training.settings
    assert (settings["dims"], settings["delay"]) == ([2], 1)


def test_a_union_has_one_cluster_of_each_dimension_from_all_its_rows():
    data = {"x": NOISE[:252]}
    found = study({"": data}, "x[1]", dims=(1, 3, 5), delay=1, union=True, train=126, **QUICK)
    balls = found.walks[""].latest.balls
    assert [ball.used.sum() for ball in balls] == [1, 3, 5]
    sets = [set_statistics(found, dims)["Training"] for dims in (1, 3, 5)]
    assert [own.inside + own.outside for own in sets] == [125, 123, 121]
    alone = study({"": data}, "x[1]", dims=1, train=126, **QUICK)
    assert sets[0] == alone.training.statistics
    with pytest.raises(foreshape.InputError, match="several `dims="):
        foreshape.tsdm(data, "x[1]", union=True)
