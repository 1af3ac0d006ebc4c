"""The saved model, and what is refused."""

import math

import numpy as np
import pytest

import foreshape
from foreshape.recording import as_recording
from foreshape.trainers.tsdm import study, to_model
from foreshape.trainers.tsdm.generated import droplets, seismic
from tests.contract import check_model
from tests.servers import live_alerts

INPUTS = ["stickout", "voltage", "current"]
QUICK = {"columns": INPUTS, "permutations": 0, "generations": 5}


def welding(decimals=9):
    data = {name: values.round(decimals) for name, values in droplets(1500).items()}
    data["voltage"][::97] = np.nan
    return data


def alerts_equal_predictions(recording, **settings):
    found = study({"": recording}, "release[1]", **QUICK | settings)
    predicted = found.dataset.positions[found.dataset.predict(found.walks[""].latest.balls)]
    alerts = foreshape.Recognizer(to_model(found, "")).update(recording)
    assert [alert.index for alert in alerts] == predicted.tolist() != []


@pytest.mark.parametrize("metric", [0.5, 1, 2, 3, 64, math.inf])
@pytest.mark.parametrize("kind", ["none", "difference", "percentage", "log-difference", "recalibrate:10"])
def test_alerts_fall_on_exactly_the_predicted_ticks(metric, kind):
    alerts_equal_predictions(welding(), metric=metric, filters=kind, dims=(1, 2), delay=2, clusters=3)


@pytest.mark.parametrize("radius", ["smallest", "largest", "moderate"])
@pytest.mark.parametrize("metric", [1, 2, math.inf])
def test_so_they_do_on_whole_numbers_at_a_high_level(radius, metric):
    data = welding(decimals=0)
    data["current"] += 1e9
    alerts_equal_predictions(data, metric=metric, radius=radius, dims=1)


def test_so_they_do_on_a_grid_with_holes_and_late_ticks():
    steps = np.random.default_rng(0).choice([1, 1, 1, 2, 9, -1], 1500)
    recording = as_recording(welding(), (100 + steps.cumsum()).astype("datetime64[s]"))
    alerts_equal_predictions(recording, period=2.0, filters="difference", beta=0.2)
    alerts_equal_predictions(recording, filters="difference")


def test_values_too_small_for_a_model_are_refused():
    with pytest.raises(foreshape.InputError, match="rescale"):
        foreshape.tsdm({"x": seismic(300) * 1e-200}, "x[1]", permutations=0)


def welder(**settings):
    filters = {"stickout": "recalibrate:10"}
    return foreshape.tsdm(welding(), "release[1]", dims="1-2", filters=filters, **QUICK | settings)


@pytest.mark.parametrize("settings", [{}, {"metric": math.inf, "quiet": 20}, {"walk": "e1", "window": 500}])
def test_the_contract(settings):
    alerts = check_model(lambda: welder(**settings), welding())
    assert {(alert.status, alert.expect.event, alert.expect.horizon) for alert in alerts} == {
        ("matched", "release[1]", 1)
    }
    assert np.diff([alert.index for alert in alerts]).min() > settings.get("quiet", 0)


def test_the_service_raises_the_same_alerts():
    def told(alerts):
        return [alert.model_dump(exclude={"id", "stream", "model"}) for alert in alerts]

    model = welder()
    assert told(live_alerts(model, welding())) == told(foreshape.Recognizer(model).update(welding())) != []


def test_a_backtest_scores_the_model_against_its_own_event():
    model = foreshape.tsdm({"x": seismic(600)}, "x[1] > 4", objective="accuracy", permutations=0)
    fresh = seismic(600, seed=1)
    score = foreshape.backtest(model, {"x": fresh}).patterns[0].outcome.score
    assert score.hits == score.predictions == score.events == (fresh > 4).sum()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"columns": ["y"]}, "no column 'y'"),
        ({"columns": ["flat"]}, "inputs are constant"),
        ({"objective": "accuracy"}, "true or false"),
        ({"objective": "best"}, "objective"),
        ({"dims": 0}, "dims"),
        ({"dims": "4-2"}, "cannot read '4-2'"),
        ({"dims": 200, "delay": 200}, "lags"),
        ({"dims": 150}, "at most 256"),
        ({"metric": 0.1}, "0.5 to 64"),
        ({"metric": math.nan}, "0.5 to 64"),
        ({"beta": 1.5}, "beta"),
        ({"permutations": 5}, "at least 19"),
        ({"walk": "e2", "window": 300}, "`window=300"),
        ({"trade": True}, "above 0"),
        ({"jobs": 0}, "`jobs="),
        ({"colour": 1}, "no setting 'colour'"),
    ],
)
def test_refusals_name_the_cause(settings, cause):
    with pytest.raises(foreshape.InputError, match=cause):
        foreshape.tsdm({"x": seismic(300) - 1, "flat": np.ones(300)}, "x[1]", **settings)
