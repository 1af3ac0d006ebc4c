import math

import numpy as np
import pytest

from foreshape import InputError, Recognizer
from foreshape.evaluation.events import Event, outcomes, score
from foreshape.model import Training
from foreshape.recording import as_recording
from foreshape.trainers.events import Ball, Embedding, make_dataset

SECOND = 10**9


def posed(data, event="x[1]", lags=((1, 0),), channels=("x",), times=None, **options):
    return make_dataset(as_recording(data, times), Event(event), Embedding(channels, lags), **options)


def test_points_hold_each_channel_at_its_own_lags():
    dataset = posed({"x": np.arange(9.0), "y": -np.arange(9.0)}, lags=((4, 0), (1,)), channels=("x", "y"))
    assert dataset.embedding.names == ["x[-4]", "x[0]", "y[-1]"]
    assert dataset.points[6].tolist() == [2, 6, -5]


def test_no_training_event_reads_a_held_out_row():
    dataset = posed({"x": np.arange(40.0)}, "max(x[1], x[6])", train=30)
    assert dataset.eventness[dataset.training].max() == 29
    assert dataset.training.tolist() == list(range(1, 24))
    assert dataset.held_out.tolist() == list(range(30, 34))


def test_on_a_grid_the_split_counts_ticks():
    times = (np.arange(80) * SECOND).astype("datetime64[ns]")
    dataset = posed({"x": np.arange(80.0)}, times=times, period=2.0, train=41)
    assert dataset.eventness[dataset.training].max() == 38.5


@pytest.mark.parametrize("step", [3, 300])
def test_on_a_grid_inputs_hold_but_the_event_reads_real_readings(step):
    times = (step * np.arange(20)).astype("datetime64[s]")
    dataset = posed({"x": np.arange(20.0) // 2}, times=times, period=1.0)
    assert dataset.samples[:3, 0].tolist() == [0, 0, 0]
    assert dataset.eventness[~np.isnan(dataset.eventness)].tolist() == (np.arange(1, 19) // 2).tolist()


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("x[1]", [20, 45, np.nan]),  # means
        ("x[1] - x[0]", [30 - 3, 50 - 30, np.nan]),  # last readings, less the late one and the missing one
        ("flag[1] - flag[0]", [1 / 3, -1 / 3, np.nan]),
    ],
)
def test_on_a_coarse_grid_a_change_runs_between_last_readings(event, expected):
    times = np.array([0, 1, 2, 3, 4, 5, 4, 6, 7, 8, 9]).astype("datetime64[s]")
    x = [1, 2, 3, 10, 20, 30, 99, 40, 50, np.nan, 0]
    dataset = posed({"x": x, "flag": 1.0 * (np.arange(11) == 3)}, event, times=times, period=3.0)
    np.testing.assert_allclose(dataset.eventness, expected)


def test_as_it_is_now_repeats_the_last_known_outcome():
    dataset = posed({"x": np.array([0, 0, 1, 1, 1, 0, np.nan, 0, 1, 1.0])}, "x[1] > 0.5")
    own = dataset.score(np.zeros(10, bool), np.arange(10))
    assert (own.persistence.predictions, own.persistence.hits, own.persistence.accuracy) == (4, 3, 5 / 8)
    assert '"as it is now" scores 62.5%' in own.baselines()[0]
    rising = posed({"x": np.arange(10.0)})
    assert rising.score(np.arange(10) < 2, np.arange(10)).metrics()["persistence_mean_inside"] == 8.5


def test_the_event_reads_unfiltered_values():
    dataset = posed({"x": np.arange(20.0) ** 2}, filters="difference")
    assert (dataset.points[3].tolist(), dataset.eventness[3]) == ([3, 5], 16)


def test_rows_left_out_are_counted_by_cause():
    x = np.arange(1.0, 31.0)
    x[10], x[20] = np.nan, 0
    missing, divided, inputs = posed({"x": x}, "x[1] / x[0]").notes()
    assert missing.startswith("2 of 28 rows: the event reads a missing value")
    assert divided.startswith("1 of 28 rows: the event has a division by zero")
    assert inputs.startswith("1 of 28 rows: an input is missing there or its filter has no value ('x')")
    assert posed({"x": np.arange(30.0)}, filters="difference").notes() == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"train": 0}, "`train=0"),
        ({"train": 31}, "up to the 30 there are"),
        ({"train": 10.5}, "whole rows"),
        ({"train": 6}, "too few rows: 4 of the 6"),
        ({"lags": ((50,),)}, "too few rows"),
        ({"lags": ((1, 1),)}, "must differ"),
        ({"event": "x[1] > 99"}, "never happens"),
        ({"event": "x[1] > -1"}, "always happens"),
        ({"event": "x[1] - x[0]"}, "always 1"),
        ({"event": "0.02 * x[1] - 0.02 * x[0]"}, "always 0.02"),
        ({"event": "x[1] / 0"}, "division by zero"),
        ({"event": "x[1] * 1e200"}, "rescale"),
        ({"filters": "smooth"}, "no filter 'smooth'"),
        ({"filters": "recalibrate"}, "recalibrate:DROP"),
        ({"filters": {"y": "difference"}}, "not an input"),
        ({"period": 0.0}, "period"),
        ({"period": 5.0}, "no times"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        posed({"x": np.arange(30.0)}, **options).require_training()


@pytest.mark.parametrize("p", [0.5, 1, 2, 3, 7.5, 64, math.inf])
def test_corridors_hold_exactly_the_points_of_their_balls(p):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 2)) * [1, 50] + [0, 1e6]
    values[rng.random(values.shape) < 0.02] = np.nan
    data = as_recording({"x": values[:, 0], "y": values[:, 1]})
    dataset = posed(data, "x[2] > 0", lags=((5, 2, 0), (3, 1)), channels=("x", "y"))
    size = 3 if p < 1 else 1
    balls = [
        Ball(np.array([0, 0.5, 0, 1e6, 1e6]), np.array([2, 1, np.inf, 90, np.inf]) * size, p),
        Ball(np.array([0, 0, 1.0, 0, 1e6]), np.array([np.inf, np.inf, 0.3, np.inf, 30]) * size, p),
    ]
    model = dataset.to_model(balls, Training(trainer="test"))
    alerts = Recognizer(model).update(data)
    predicted = dataset.predict(balls)
    assert 100 < predicted.sum() < 2500
    assert [alert.index for alert in alerts] == np.flatnonzero(predicted).tolist()
    assert outcomes(model, data, alerts)[0].score == dataset.score(predicted, np.arange(5, 3000))


def test_a_score_counts_only_rows_with_a_known_event():
    result = score(np.array([1, 1, 1, 0, 0, 0, 1], bool), np.array([1, 0, 0, 1, 0, 0, np.nan]), binary=True)
    assert result.metrics() == pytest.approx(
        {"rows": 6, "predictions": 3, "events": 2, "hits": 1}
        | {"base_rate": 1 / 3, "accuracy": 1 / 2, "precision": 1 / 3, "recall": 1 / 2, "f1": 2 / 5}
    )
    silent = score(np.zeros(4, bool), np.array([1.0, 0, 0, 0]), binary=True)
    assert (silent.precision, silent.f1, silent.accuracy, silent.majority) == (None, 0, 0.75, 0.75)
    assert "precision n/a" in silent.sentence()
