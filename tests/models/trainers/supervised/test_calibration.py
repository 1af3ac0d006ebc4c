"""Warnings that say how sure they are, and the cost that sets when they come. All data is generated."""

from functools import cache

import numpy as np
import pytest

import foreshape
from foreshape.evaluation import judge
from foreshape.evaluation.reliability import ended
from foreshape.model import parse
from foreshape.reports.backtest import backtest_report
from tests.shapes import drawn, stream, wave


def decoy(length):
    """`wave`, up to 60% of its length."""
    return np.where(np.arange(length) < 0.6 * length, wave(length), -1.0)


def with_decoys(seed, count):
    values, labels = stream(seed, count, shapes=(wave, decoy), tempo=0.1)
    return values, [label for label in labels if label[2] == "wave"]


@cache
def tried(**settings):
    values, labels = with_decoys(0, 16)
    model = foreshape.learn(
        values, labels, train=len(values) - 60, **settings
    )  # so that it is fitted only once
    return foreshape.backtest(model, *with_decoys(1, 60))


def test_where_half_of_all_beginnings_break_off_a_warning_says_so():
    result = tried(automaton="rigid", false_warning_cost=0.01)
    assert result.reliability.base_rate == pytest.approx(0.5, abs=0.1)
    assert result.reliability.probability == pytest.approx(result.reliability.base_rate, abs=0.12)
    assert result.reliability.coverage > 0.8
    assert result.figures()["calibration"]["warnings"] == len(ended(result.alerts)) > 90
    assert "<h2>Calibration</h2>" in backtest_report(result).html()


def test_each_cost_gets_the_window_that_is_cheaper_for_it():
    cheap, dear = (tried(automaton="rigid", false_warning_cost=cost) for cost in (0.01, 10))
    early, late = (judge(own.alerts, own.labels, "wave", "forming") for own in (cheap, dear))
    assert early.cost(0.01) < late.cost(0.01)
    assert late.cost(10) < early.cost(10)
    assert "10 times the cost of a late one" in " ".join(dear.model.training.summary)


def test_an_elastic_pattern_waits_for_a_dear_false_warning_too():
    result = tried(automaton="elastic", false_warning_cost=10)
    assert result.patterns[0].early.precision > 0.9
    assert result.lead(result.patterns[0])["seen"] > 0.6


def test_rows_after_train_teach_nothing():
    (values, labels), other = with_decoys(0, 6), with_decoys(2, 6)[0]
    changed = np.r_[values[:1400], other[: len(values) - 1400]]
    one, two = (foreshape.learn(own, labels, train=1400, check=False) for own in (values, changed))
    assert one.patterns[0].calibration is not None
    assert one.version == two.version


@pytest.mark.parametrize("settings", [{"warn": "early"}, {"check": False}, {"false_warning_cost": 0}])
def test_a_cost_that_cannot_be_used_is_refused(settings):
    with pytest.raises(foreshape.InputError, match="false_warning_cost"):
        foreshape.learn(*with_decoys(0, 2), **{"false_warning_cost": 1} | settings)


def test_only_a_calibrated_pattern_has_the_fields_and_it_needs_format_2():
    values, plain = stream(0, 1)[0], drawn()
    calibration = '"calibration":{"intercept":0.0,"slope":1.0,"shortest":0.9,"longest":1.5},"quiet"'
    text = plain.to_json().replace('"quiet"', calibration)
    with pytest.raises(foreshape.InputError, match="has a calibration"):
        parse(text)
    model = parse(text.replace('"format":1', '"format":2'))
    (before, _), (warning, match) = (foreshape.Recognizer(own).update(values) for own in (plain, model))
    assert warning.probability == pytest.approx(warning.degree, abs=1e-3)
    assert (warning.end_low, warning.end_high) == (warning.end - 6, warning.end + 30)
    for alert in (before, match):
        assert not {"probability", "end_low", "end_high"} & alert.model_dump().keys()
