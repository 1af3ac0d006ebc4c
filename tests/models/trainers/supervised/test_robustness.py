"""What users of other tools report, each on generated data."""

from functools import cache

import numpy as np
import pytest

import foreshape
from foreshape.evaluation import mean_f1
from tests.contract import check_model
from tests.shapes import ramps, stream, wave

TRAIN, LABELS = stream(0, 8, tempo=0.15)
LIVE, LIVE_LABELS = stream(1, 20, tempo=0.15)
kinds = pytest.mark.parametrize(("count", "check"), [(8, True), (1, True), (8, False)])


@cache
def learned(count=8, check=True):
    return foreshape.learn(TRAIN[: LABELS[count - 1][1] + 50], LABELS[:count], check=check)


def scan(model, values):
    return foreshape.Recognizer(model).update(values)


def matches(model, values):
    return [(alert.start, alert.end) for alert in scan(model, values) if alert.status == "matched"]


def noise(count, size=0.08):
    return np.random.default_rng(2).normal(0, size, count)


def test_its_models_keep_the_contract():
    check_model(lambda: foreshape.learn(TRAIN[:700], LABELS[:3], seed=3), LIVE)


@kinds
def test_new_occurrences_are_matched_and_announced(count, check):
    alerts = scan(learned(count, check), LIVE)
    assert mean_f1(alerts, LIVE_LABELS, "matched") == 1
    assert mean_f1(alerts, LIVE_LABELS, "forming") >= 0.9


@kinds
@pytest.mark.parametrize("size", [0, 1e-9, 0.01, 0.08])
def test_a_flat_signal_with_faint_noise_raises_nothing(count, check, size):
    assert scan(learned(count, check), 1 + noise(300_000, size)) == []


@pytest.mark.parametrize("change", [lambda x: x * 1e-7, lambda x: x + 1e9], ids=["scaled", "lifted"])
@pytest.mark.parametrize("check", [True, False])
def test_units_change_no_alert(change, check):
    model = foreshape.learn(change(TRAIN[: LABELS[-1][1] + 50]), LABELS, check=check)
    changed, plain = scan(model, change(LIVE)), scan(learned(8, check), LIVE)
    assert [(a.status, a.index, a.start, a.end) for a in changed] == [
        (a.status, a.index, a.start, a.end) for a in plain
    ]
    assert [a.degree for a in changed] == pytest.approx([a.degree for a in plain], abs=0.01)


@kinds
@pytest.mark.parametrize("trouble", [[1e300], [-1e12] * 3, [np.nan] * 500])
def test_an_outlier_or_a_run_of_nulls_harms_no_later_occurrence(count, check, trouble):
    before = np.concatenate([noise(200), trouble, noise(4)])
    ((start, end),) = matches(learned(count, check), np.concatenate([before, wave() + noise(60), noise(60)]))
    assert (start, end) == pytest.approx((len(before), len(before) + 59), abs=5)


def test_an_outlier_or_a_run_of_nulls_harms_no_training():
    values = TRAIN.copy()
    values[LABELS[1][1] + 20], values[LABELS[3][1] + 10 : LABELS[3][1] + 50] = 1e200, np.nan
    assert mean_f1(scan(foreshape.learn(values, LABELS), LIVE), LIVE_LABELS, "matched") == 1


@kinds
def test_an_occurrence_on_the_very_first_tick_is_found(count, check):
    ((start, end),) = matches(learned(count, check), np.concatenate([wave(), np.zeros(60)]) + noise(120))
    assert (start, end) == pytest.approx((0, 59), abs=5)


@kinds
@pytest.mark.parametrize("kept", [30, 38])
@pytest.mark.parametrize("stuck", [False, True])
def test_an_abandoned_occurrence_never_matches(count, check, kept, stuck):
    values = np.concatenate([np.zeros(100), wave()[:kept], np.full(150, wave()[kept] * stuck)])
    statuses = [alert.status for alert in scan(learned(count, check), values + noise(len(values)))]
    assert statuses in ([], ["forming", "faded"])
    assert statuses or kept == 30 or not check


@pytest.mark.parametrize("check", [True, False])
def test_a_pattern_on_two_channels_in_different_units_needs_both(check):
    def recorded(first, second, seed):
        quiet = np.zeros(130)
        rows = [
            np.tile(np.concatenate([quiet, shown * shape()]), 6)
            for shown, shape in ((first, wave), (second, ramps))
        ]
        values = np.column_stack([np.append(row, quiet) for row in rows])
        return (values + np.random.default_rng(seed).normal(0, 0.08, values.shape)) * [1e4, 1e-3]

    model = foreshape.learn(
        recorded(1, 1, 0), [(130 + 190 * n, 189 + 190 * n, "both") for n in range(6)], check=check
    )
    assert len(matches(model, recorded(1, 1, 1))) == 6
    assert matches(model, recorded(1, 0, 1)) == matches(model, recorded(0, 1, 1)) == []


@pytest.mark.parametrize("count", [1, 10])
@pytest.mark.parametrize("waves", [1, 6])
def test_an_abandoned_oscillation_never_matches(count, waves):
    def burst(length):
        return np.sin(np.linspace(0, 2 * np.pi * waves, length)) * (np.hanning(length) if waves > 1 else 1)

    def half(length):
        return burst(length) * (np.arange(length) < length / 2)

    def recorded(seed, count, shape):
        return stream(seed, count, shapes=(shape,), length=120, noise=0.03)

    model = foreshape.learn(*recorded(0, count, burst))
    assert [len(matches(model, recorded(1, 10, shape)[0])) for shape in (burst, half)] == [10, 0]


@pytest.mark.parametrize("seed", [5, 6])
def test_unrelated_columns_do_no_harm(seed):
    def padded(values):
        steps = np.random.default_rng([seed, len(values)]).normal(size=(2, len(values)))
        return {"signal": values, "noise": steps[0], "drift": steps[1].cumsum(), "constant": 0 * values}

    values, labels = stream(0, 20, tempo=0.15)
    model = foreshape.learn(padded(values), labels, warn="never")
    assert model.channels == ["signal"]
    assert "Left out 'noise', 'drift', 'constant'" in model.training.summary[0]
    assert mean_f1(scan(model, padded(LIVE)), LIVE_LABELS, "matched") == 1

    kept = foreshape.learn(padded(values), labels, columns=["signal", "noise"], warn="never")
    assert kept.channels == ["signal", "noise"]
    assert mean_f1(scan(kept, padded(LIVE)), LIVE_LABELS, "matched") >= 0.95
