from dataclasses import replace

import numpy as np
import pytest

import foreshape
from foreshape.evaluation.events import Event
from foreshape.recording import as_recording
from foreshape.trainers.events import Embedding, make_dataset
from foreshape.trainers.tsdm import study, to_model, walk
from foreshape.trainers.tsdm.generated import seismic
from foreshape.trainers.tsdm.trading import simulate

QUICK = {"window": 80, "objective": "t-test", "permutations": 0}


@pytest.mark.parametrize("kind", ["e1", "e2"])
def test_no_prediction_uses_a_later_row(kind):
    series = np.random.default_rng(0).normal(size=200)
    changed = np.concatenate([series[:150], -5 * series[150:]])
    first, second = (study({"": {"x": x}}, "x[2]", walk=kind, **QUICK).walks[""] for x in (series, changed))
    assert first.predicted[:150].any()
    assert (first.predicted[:150] == second.predicted[:150]).all()
    assert (first.predicted != second.predicted).any()


def test_windows_are_those_of_section_6_3_3():
    def spans(kind):
        fits = study({"": {"x": seismic(250)}}, "x[1]", walk=kind, **QUICK).walks[""].fits
        return [(fit.start, fit.stop, len(fit.predicted)) for fit in fits]

    assert spans("e1") == [(0, 80, 80), (80, 160, 80), (160, 240, 10)]
    assert spans("e2") == [(start, start + 80, int(start < 170)) for start in range(171)]


@pytest.mark.parametrize("windows_for_processes", [1, 10**9])
def test_any_number_of_cores_gives_the_same_model(monkeypatch, windows_for_processes):
    monkeypatch.setattr(walk, "_WINDOWS_FOR_PROCESSES", windows_for_processes)
    data = {name: {"x": seismic(300, seed)} for seed, name in enumerate("ab")}
    settings = QUICK | {"walk": "e1", "permutations": 19}
    one, two = (to_model(study(data, "x[1]", jobs=jobs, **settings), "b") for jobs in (1, 2))
    assert one.to_json() == two.to_json()
    assert len(one.training.figures["verdicts"]["rivals"]) == 19


def test_walking_follows_a_pattern_that_changes_and_saves_the_last():
    series = np.concatenate([seismic(300), seismic(600, 1) + 0.3])
    settings = QUICK | {"objective": "accuracy", "window": 100}
    fixed = foreshape.tsdm({"x": series}, "x[1] > 4", train=100, **settings)
    found = study({"": {"x": series[:850]}}, "x[1] > 4", walk="e1", **settings)
    model = to_model(found, "")
    assert model.patterns[0].expect.record["f1"] == found.held_out.score.f1 > 0.8
    assert fixed.training.figures["held_out"]["f1"] < 0.5
    alerts = [alert.index for alert in foreshape.Recognizer(model).update(series[:850]) if alert.index >= 800]
    assert alerts == (800 + np.flatnonzero(found.walks[""].predicted[800:])).tolist() != []


def test_a_window_without_events_predicts_nothing():
    series = np.concatenate([seismic(160), np.zeros(160)])
    found = study({"": {"x": series}}, "x[1] > 4", walk="e1", **QUICK).walks[""]
    assert [bool(fit.balls) for fit in found.fits] == [True, True, False, False]
    assert found.latest is found.fits[1]


def traded(prices, predicted, days=None, event="p[1] / p[0]", period=None):
    times = None if days is None else np.array(days, "datetime64[D]")
    recording = as_recording({"p": prices}, times)
    dataset = make_dataset(recording, Event(event), Embedding(("p",), ((0,),)), period=period)
    return walk.Walk(replace(dataset, split=0), [walk.Fit(0, 0, [], None, np.array(predicted, bool), 0)])


def test_trading_splits_the_money_pays_costs_and_earns_interest():
    walks = [traded([10, 11, 11, 22, 11], [1, 0, 1, 0, 1]), traded([10, 10, 5, 6, 6], [0, 0, 1, 0, 0])]
    returns = simulate(walks, cost=0.01, interest=0.05).metrics()
    gross = 1.1 * 1.6 * 1.05 ** (2 / 252)
    assert returns["in a cluster"]["before_costs"] == pytest.approx(gross - 1)
    assert returns["in a cluster"]["after_costs"] == pytest.approx(gross * 0.99**2 - 1)
    assert returns["not in a cluster"]["before_costs"] == pytest.approx(0.75**2 * 1.05 ** (1 / 252) - 1)
    assert returns["buy and hold"]["after_costs"] == pytest.approx(0.85 * 0.99 - 1)


@pytest.mark.parametrize("event", ["p[1] / p[0]", "p[1]", "p[2] > p[1]"])
def test_trading_on_a_coarse_grid_buys_at_a_cells_last_price_and_not_its_mean(event):
    """The price doubles within the first cell of two days and then stays, so a later buyer gains nothing."""
    walks = [traded([10, 20, 20, 20, 20, 20, 20], [1, 1, 1], range(7), event, period=2 * 86_400)]
    assert simulate(walks, cost=0, interest=0).metrics()["in a cluster"]["before_costs"] == 0


def test_trading_joins_recordings_by_time_and_holds_for_the_horizon():
    early = traded([10, 20, 30], [1, 0, 0], [0, 100, 365], "p[2]")
    late = traded([5, 10], [0, 0], [100, 365], "p[2]")
    returns = simulate([early, late], cost=0.1, interest=0).metrics()
    assert returns["in a cluster"]["after_costs"] == pytest.approx(3 * 0.9 - 1)
    assert returns["in a cluster"]["yearly_after_costs"] == pytest.approx(1.7, abs=0.01)
    assert returns["buy and hold"]["before_costs"] == pytest.approx(1.5)
