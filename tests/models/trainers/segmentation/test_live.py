from functools import cache

import numpy as np
import pytest

from foreshape import InputError, Recognizer, segment
from foreshape.evaluation.reliability import ended, reliability
from foreshape.trainers.segmentation import TEMPLATES, generate
from tests.contract import check_model
from tests.models.trainers.segmentation.planted import share_right
from tests.servers import live_alerts

FEW = ["double-top", "head-and-shoulders", "rounded-bottom", "bull-flag"]


@cache
def model_for(length):
    history = generate(80, (length * 2 // 3, length * 3 // 2), noise=0.03, seed=21).values
    return segment(history, length).to_model()


def train_few():
    return segment(generate(16, (40, 70), templates=FEW, noise=0.03).values, 50, templates=FEW).to_model()


def spans(alerts, status):
    return [(alert.start, alert.end, alert.pattern) for alert in alerts if alert.status == status]


@pytest.mark.parametrize("length", [60, 140])
@pytest.mark.parametrize(("noise", "needed"), [(0, 0.8), (0.03, 0.65)])
def test_figures_in_a_fresh_series_are_warned_of_and_matched(length, noise, needed):
    values, labels = generate(200, (length // 2, 2 * length), gaps=(0, length), noise=noise, seed=22)
    alerts = Recognizer(model_for(length)).update(values)
    assert share_right(labels, spans(alerts, "matched")) >= needed
    assert share_right(spans(alerts, "matched"), labels) >= needed
    in_time = [
        share_right([label], spans((a for a in alerts if a.index < label[1]), "forming")) for label in labels
    ]
    assert np.mean(in_time) >= needed


def test_a_random_walk_raises_no_more_than_the_stated_rate():
    model = model_for(60)
    alerts = Recognizer(model).update(np.random.default_rng(5).normal(size=2000 * 60).cumsum())
    rate = len({alert.id for alert in alerts}) / 2000
    assert 0 < rate <= 0.1
    assert rate == pytest.approx(model.training.figures["random_walk"]["occurrences"], abs=0.025)


def test_most_warnings_are_right_and_say_how_sure_they_are():
    values, labels = generate(300, (30, 120), gaps=(0, 60), noise=0.03, seed=23)
    alerts = Recognizer(model_for(60)).update(values)
    assert share_right(spans(alerts, "forming"), labels) > 0.7
    found = reliability(ended(alerts))
    assert found.error < 0.1
    assert found.coverage > 0.85


def test_a_walks_few_good_segments_are_matched_and_its_warnings_promise_little():
    walk = np.random.default_rng(3).normal(size=8000).cumsum()
    found = segment(walk, 40, templates=[*FEW, "uptrend", "downtrend"])
    good = [(each.start, each.end, each.template) for each in found.segments if each.fits]
    alerts = Recognizer(found.to_model()).update(walk)
    assert 3 <= len(good) <= 0.08 * len(found.segments)
    assert share_right(good, spans(alerts, "matched")) > 0.5
    assert reliability(ended(alerts)).probability < 0.6


def test_a_dearer_false_warning_moves_windows_later():
    values = generate(4, (50, 50)).values
    cheap, dear = (
        [
            own.window.centre
            for own in segment(values, 50, templates=FEW, false_warning_cost=cost).to_model().patterns
        ]
        for cost in (0.001, 100)
    )
    assert np.mean(cheap) < np.mean(dear)


def test_the_alert_rate_can_be_chosen():
    found = segment(generate(4, (50, 50)).values, 50, templates=FEW, false_warning_cost=0.001)
    low, high = (found.to_model(alert_rate=rate).training.figures["random_walk"] for rate in (0.02, 0.5))
    assert low["occurrences"] <= 0.03 < 0.2 <= high["occurrences"] <= 0.55
    with pytest.raises(InputError, match="alert rate"):
        found.to_model(alert_rate=float("nan"))


@pytest.mark.parametrize(
    "values", [np.full(5000, 7.0), np.random.default_rng(1).normal(size=5000)], ids=["flat", "white"]
)
def test_a_signal_that_goes_nowhere_raises_nothing(values):
    assert Recognizer(model_for(60)).update(values) == []


def test_level_and_size_change_no_alert():
    values = generate(10, (40, 90), noise=0.03, seed=3).values
    expected = spans(Recognizer(model_for(60)).update(values), "matched")
    assert expected
    for other in (values * 1e-6, values * 1e6, values - 1e6):
        assert spans(Recognizer(model_for(60)).update(other), "matched") == expected


def test_a_history_of_huge_values_makes_a_model_for_them():
    values, labels = generate(10, (40, 70), templates=FEW, gaps=(20, 20))
    model = segment(values * 1e14, 50, templates=FEW).to_model()
    assert share_right(labels, spans(Recognizer(model).update(values * 1e14), "matched")) == 1


def test_a_corridor_follows_the_segments_found_or_else_the_drawing():
    shallow = generate(12, (100, 100), templates={"any": [0, 1, 0.65, 1, 0]}).values
    shallow[5::50] = np.nan
    model = segment(shallow, 100, templates=["double-top", "spike-bottom"]).to_model()
    assert model.training.figures["examples"] == {"double-top": 12, "spike-bottom": 0}
    learned, drawn = (np.array(pattern.corridors[0].centre) for pattern in model.patterns)
    assert (learned[12] - learned[0]) / np.ptp(learned) == pytest.approx(0.6, abs=0.05)
    assert np.corrcoef(drawn, TEMPLATES["spike-bottom"].draw(51)[1::2])[0, 1] > 0.999


def test_a_flat_history_gives_a_model_of_drawings():
    model = segment(np.zeros(100), 50, templates=FEW).to_model()
    assert not any(model.training.figures["examples"].values())


def test_the_contract_holds_and_the_service_raises_the_same_alerts():
    values = generate(10, (35, 90), templates=FEW, gaps=(0, 40), noise=0.03, seed=8).values
    offline = check_model(train_few, values)
    own = {"id", "stream", "model"}
    live = live_alerts(train_few(), values)
    assert [alert.model_dump(exclude=own) for alert in live] == [
        alert.model_dump(exclude=own) for alert in offline
    ]
    assert {"forming", "matched"} <= {alert.status for alert in live}
