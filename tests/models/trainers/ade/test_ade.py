"""What `ade` finds, what it says, what it refuses, and its model live."""

from functools import cache

import numpy as np
import pytest

import foreshape
from foreshape.evaluation.events import Event
from foreshape.recording import as_recording
from tests.contract import check_model
from tests.models.trainers.ade.generated import boiler, mackey_glass, with_dummies
from tests.servers import live_alerts

GROWTH = "(x[6] - x[0]) / x[0]"
LAGS = {"heat": [0, 1], "flow": [0, 2]}


def tripping(data=None, **settings):
    return foreshape.ade(data or boiler(), "trip[1]", **{"lags": LAGS, "generations": 60} | settings)


trained = cache(tripping)


def said(model):
    return "\n".join(model.training.summary)


def held_out(model):
    return model.training.figures["held_out"]


@pytest.mark.parametrize(("event", "least"), [(f"{GROWTH} > 0.05", 0.98), (f"0 <= {GROWTH} < 0.01", 0.4)])
def test_chaos_is_predicted_even_in_a_narrow_band(event, least):
    score = held_out(foreshape.ade({"x": mackey_glass(2500)}, event, lags=[0, 6, 12, 18], train=524))
    assert score["f1"] > least
    assert score["accuracy"] >= 1 - score["base_rate"]


@pytest.mark.parametrize("seed", range(3))
def test_the_dummies_of_eq_14_are_dropped(seed):
    model = foreshape.ade(with_dummies(seed), "y >= 2.5", lags=[0], train=25)
    assert set(model.training.figures["inputs"]) == {"x1[0]", "x2[0]"}
    assert "Dropped as not needed: x3[0], x4[0]." in said(model)
    assert "Left out 'y[0]'" in said(model)
    assert "y" not in model.channels


def test_the_summary_names_the_inputs_and_their_ranges_in_their_own_units():
    model = trained()
    assert set(model.training.figures["inputs"]) == {"heat[0]", "flow[-2]"}
    spans = [cluster["inputs"] for cluster in model.training.figures["clusters"]]
    assert min(span["heat[0]"]["low"] for span in spans) == pytest.approx(75, abs=1)
    assert max(span["flow[-2]"]["high"] for span in spans) == pytest.approx(3, abs=0.2)
    for words in ("heat[0] from 7", "base rate", "precision", "recall", "F1", 'Always answering "no event"'):
        assert words in said(model)


@pytest.mark.parametrize("rows", [800, 5000])
def test_it_finds_separate_regions_without_being_told_how_many(rows):
    x = np.random.default_rng(0).uniform(-2, 2, (rows, 3))
    centres = np.array([[1, 1], [-1, 0.8], [0, -1.2]])
    inside = (np.linalg.norm(x[:, None, :2] - centres, axis=2) < 0.65).any(axis=1)
    model = foreshape.ade(np.c_[x, inside], "value3 == 1", lags=[0], generations=100)
    assert held_out(model)["f1"] > 0.9
    assert 3 <= len(model.patterns[0].corridors) <= 8
    assert "value2[0]" not in model.training.figures["inputs"]


@pytest.mark.parametrize("variant", ["dek", "afdek", "afcdek"])
def test_the_papers_method_alone_finds_a_plain_region(variant):
    model = tripping(variant=variant, refine=False, clusters=10, generations=300)
    assert held_out(model)["accuracy"] > 0.88 > 1.1 * (1 - held_out(model)["base_rate"])


def test_the_search_alone_predicts_chaos_with_few_clusters():
    data = {"x": mackey_glass(1500)}
    model = foreshape.ade(data, f"{GROWTH} < -0.01", lags=[0, 6, 12, 18], train=524, refine=False)
    assert held_out(model)["accuracy"] > 0.97
    assert len(model.patterns[0].corridors) <= 3


def test_a_rule_is_an_expression_that_picks_the_rows_it_counts():
    rule = trained().training.figures["clusters"][0]["rule"]
    assert f"Rule 1: if {rule['text']}, expect trip[1]." in said(trained())
    picked = Event(rule["text"]).evaluate(boiler())[2:279] == 1
    assert (picked.sum(), boiler()["trip"][3:280][picked].sum()) == (rule["rows"], rule["events"])
    assert rule["agreement"] > 0.8


def test_a_heavy_weight_on_overlap_holds_fewer_rows():
    light, heavy = (tripping(refine=False, goal_weights=w).training.figures for w in ((1, 0, 0), (1, 0.9, 0)))
    assert heavy["training"]["predictions"] < light["training"]["predictions"]


def test_a_rare_and_uncertain_event_is_still_predicted():
    x, noise = np.random.default_rng(0).normal(size=(2, 8000))
    model = foreshape.ade({"x": x, "y": x + 1.5 * noise}, "y > 3.3", lags=[0], train=0.5)
    assert model.training.figures["objective"] == "f1"
    assert held_out(model)["recall"] > 0.2
    assert held_out(model)["precision"] > 3 * held_out(model)["base_rate"]


def test_on_noise_the_default_still_answers_and_shows_that_it_knows_nothing():
    data = {"x": np.random.default_rng(0).normal(size=5000)}
    model = foreshape.ade(data, "x[1] > 0.8", lags=[0], generations=50)
    assert held_out(model)["predictions"] > 0
    assert "fewer of those rows right" in said(model)
    with pytest.raises(foreshape.InputError, match="`objective=f1"):
        foreshape.ade(data, "x[1] > 0.8", lags=[0], generations=50, objective="accuracy")


def test_a_few_spikes_are_found_beside_a_far_larger_glitch():
    x, other = np.random.default_rng(0).normal(size=(2, 4000))
    spikes = np.arange(100, 4000, 300)
    x[spikes], other[7] = 400 + spikes % 7 * 20, 1e12
    data = {"x": x, "other": other, "fault": np.isin(np.arange(4000), spikes + 1)}
    assert held_out(foreshape.ade(data, "fault[1]", lags={"x": [0], "other": [0]}))["f1"] == 1


def test_held_out_rows_change_nothing_that_is_learned():
    data, other = boiler(), boiler(seed=1)
    changed = {name: np.r_[data[name][:280], other[name][280:] * 3 % 2 // 1] for name in data}
    assert tripping(changed).patterns[0].corridors == trained().patterns[0].corridors


def test_the_contract():
    alerts = check_model(lambda: tripping(quiet=3), boiler(seed=1))
    assert np.diff([alert.index for alert in alerts]).min() > 3


def test_the_service_raises_the_same_alerts():
    def told(alerts):
        return [alert.model_dump(exclude={"id", "stream", "model"}) for alert in alerts]

    data = boiler(seed=1)
    assert told(live_alerts(trained(), data)) == told(foreshape.Recognizer(trained()).update(data)) != []


@pytest.mark.parametrize("refine", [True, False])
def test_alerts_are_eq_1_to_3_of_the_published_parameters(refine):
    model, data = trained(refine=refine), boiler(3000, seed=2)
    data["heat"][::41] = np.nan
    memberships = np.zeros(3000)
    for cluster in model.training.figures["clusters"]:
        terms = [
            part["weight"] * (Event(name).evaluate(data) - part["centre"]) ** 2
            for name, part in cluster["inputs"].items()
        ]
        own = np.interp(np.sqrt(sum(terms)), [cluster["r_min"], cluster["r_max"]], [1, 0])
        memberships = np.fmax(memberships, own)
    alerts = foreshape.Recognizer(model).update(data)
    assert [alert.index for alert in alerts] == np.flatnonzero(memberships >= 0.5).tolist()
    assert [alert.membership for alert in alerts] == pytest.approx(memberships[memberships >= 0.5], abs=1e-4)
    assert any(alert.membership < 0.9 for alert in alerts)
    assert {(alert.expect.event, alert.expect.horizon) for alert in alerts} == {("trip[1]", 1)}
    assert alerts[0].expect.record == held_out(model)


@pytest.mark.parametrize("settings", [{}, {"filters": "difference"}, {"period": 2.0}])
def test_a_backtest_counts_what_the_trainer_did_with_holes_and_a_high_level(settings):
    data = boiler()
    data["heat"] = data["heat"].round() + 1e9
    data["flow"][::37], data["trip"][::53] = np.nan, np.nan
    recording = as_recording(data, (2 * np.arange(400)).astype("datetime64[s]"))
    model = tripping(recording, train=280, **settings)
    outcome = foreshape.backtest(model, recording).patterns[0].outcome
    late = np.arange(len(outcome.predicted)) >= 280 - ("period" in settings)
    known = late & ~np.isnan(outcome.eventness)
    assert outcome.predicted[known].sum() == held_out(model)["predictions"] > 0
    assert outcome.eventness[known & outcome.predicted].sum() == held_out(model)["hits"]
    assert "missing" in said(model)


def test_a_constant_column_is_left_out_and_named():
    model = tripping(boiler() | {"mode": np.ones(400)}, lags=LAGS | {"mode": [0]}, refine=False)
    assert "constant on the training rows: mode[0]." in said(model)


def test_an_event_that_reads_the_past_loses_only_those_lags():
    model = foreshape.ade(
        {"x": mackey_glass(200)}, "x[0] > x[-2]", lags=[0, 1, 2, 3], refine=False, train=None
    )
    assert model.training.settings["lags"] == {"x": [1, 3]}
    assert "Left out 'x[0]', 'x[-2]'" in said(model)
    assert "No row was held out" in said(model)


@pytest.mark.parametrize(
    ("event", "settings", "cause"),
    [
        ("heat[1]", {}, "not true or false"),
        ("heat[1] > 1000", {}, "never happens"),
        ("heat[1] > 0", {}, "always happens"),
        ("heat > 70", {"lags": {"heat": [0]}}, "gives the answer away"),
        ("trip[1]", {"columns": ["mode"]}, "every input is constant"),
        ("trip[1]", {"lags": [0, 400]}, "longer than the 400 rows"),
        ("trip[1]", {"lags": [0, 300]}, "too few rows"),
        ("trip[1]", {"lags": [-1]}, "lags"),
        ("trip[1]", {"lags": []}, "lags"),
        ("trip[1]", {"lags": [0.5]}, "whole numbers"),
        ("trip[1]", {"lags": 3}, "whole numbers"),
        ("trip[1]", {"lags": {"cold": [0]}}, "no column 'cold'"),
        ("trip[1]", {"population": 5}, "population"),
        ("trip[1]", {"objective": "best"}, "objective"),
        ("trip[1]", {"goal_weights": (0, 1, 1)}, "above 0"),
        ("trip[1]", {"goal_weights": (1, 2, 0)}, "goal_weights"),
        ("trip[1]", {"factor": 0.5}, "adapts `factor="),
    ],
)
def test_refusals_name_the_cause(event, settings, cause):
    with pytest.raises(foreshape.InputError, match=cause):
        foreshape.ade(boiler() | {"mode": np.ones(400)}, event, **settings)
