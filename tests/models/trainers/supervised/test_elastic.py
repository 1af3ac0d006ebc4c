"""What only an elastic pattern can do, and that it keeps every promise. All data is generated."""

from functools import partial

import numpy as np
import pytest

import foreshape
from foreshape import InputError
from foreshape.evaluation import judge, mean_f1
from foreshape_cli.demo.signals import gearbox
from tests.contract import check_model
from tests.shapes import cycle, elastic_model, stream, wave

runs = partial(stream, shapes=(cycle,), length=120, tempo=0.4)
(TRAIN, LABELS), (LIVE, LIVE_LABELS) = runs(0, 10), runs(1, 15)


def scan(model, values):
    return foreshape.Recognizer(model).update(values)


def alone(piece, before=500):
    values = np.concatenate([np.zeros(before), piece, np.zeros(600)])
    return values + np.random.default_rng(3).normal(0, 0.08, len(values)), [
        (before, before + len(piece) - 1, "cycle")
    ]


def test_marks_of_uneven_length_give_an_elastic_pattern_within_the_limits():
    model = elastic_model()
    assert (model.format, bool(model.patterns[0].elastic)) == (2, True)
    assert "an elastic pattern" in model.training.summary[0]
    assert len(model.to_json()) < 2_000_000
    assert foreshape.Recognizer(model).nbytes < 256_000
    assert [mean_f1(scan(model, LIVE), LIVE_LABELS, status) for status in ("matched", "forming")] == [1, 1]


@pytest.mark.parametrize(
    "piece", [cycle(28), cycle(500), cycle(120, heating=4), cycle(120, heating=0.25)], ids=len
)
def test_one_occurrence_gives_one_match_however_it_is_stretched(piece):
    values, labels = alone(piece)
    alerts = scan(elastic_model(), values)
    assert mean_f1(alerts, labels, "matched") == 1
    assert len({alert.id for alert in alerts}) == 1


def test_another_machine_with_another_size_and_level_is_recognised():
    assert mean_f1(scan(elastic_model(), 40 + 1.6 * LIVE), LIVE_LABELS, "matched") == 1


@pytest.mark.parametrize("size", [0, 1e-9, 0.08])
def test_a_flat_signal_raises_nothing(size):
    assert scan(elastic_model(), np.random.default_rng(0).normal(0, size, 100_000)) == []


@pytest.mark.parametrize("trouble", [[1e300], [-1e12] * 3, [np.nan] * 500])
def test_an_outlier_or_a_run_of_nulls_harms_no_later_occurrence(trouble):
    values, labels = alone(cycle(), before=900)
    values[200 : 200 + len(trouble)] = trouble
    assert judge(scan(elastic_model(), values), labels, "cycle", "matched").recall == 1


def test_missing_values_end_a_warning():
    values, _ = alone(cycle())
    values[565:] = np.nan
    assert [(a.status, a.reason) for a in scan(elastic_model(), values)] == [
        ("forming", None),
        ("faded", "gap"),
    ]


def test_a_sound_with_no_shape_is_heard_and_its_channel_and_pitch_are_named():
    def recorded(ticks, seed):
        sound, labels = gearbox(ticks, seed)
        other = np.random.default_rng(seed).normal(size=ticks).cumsum()
        return {"drift": other, "sound": sound}, labels

    (values, labels), (live, live_labels) = recorded(9000, 1), recorded(12_000, 2)
    model = foreshape.learn(values, labels, times=1.7e9 + np.arange(9000) / 1000)
    assert mean_f1(scan(model, live), live_labels, "matched") >= 0.95
    assert "It goes by the vibration of 'sound', most at " in model.training.summary[0]
    assert " Hz (" in model.training.summary[0]
    rigid = foreshape.learn(values, labels, automaton="rigid")
    assert rigid.patterns[0].elastic is None
    assert mean_f1(scan(rigid, live), live_labels, "matched") < 0.5


def test_one_mark_of_a_sound_is_enough_to_start():
    def tone(length):
        return np.sin(2.2 * np.arange(length))

    live, live_labels = runs(1, 15, shapes=(tone,))
    model = foreshape.learn(*runs(0, 1, shapes=(tone,)))
    assert mean_f1(scan(model, live), live_labels, "matched") >= 0.9


def test_what_came_before_tells_two_equal_stretches_apart():
    def recorded(seed):
        values, labels = runs(seed, 24)
        for start, _, _ in labels[::2]:
            values[start - 50 : start - 25] -= 2
        return values, labels[::2], [label[:2] for label in labels[1::2]]

    (values, labels, others), (live, live_labels, _) = recorded(0), recorded(1)
    assert (
        mean_f1(scan(foreshape.learn(values, labels, rejected=others), live), live_labels, "matched") >= 0.9
    )


def test_forgotten_marks_are_listed_and_do_no_harm():
    model = foreshape.learn(TRAIN, LABELS[::2] + LABELS[7::2], automaton="elastic")
    listed = sorted(own["start"] for own in model.training.figures["look_alikes"])
    assert listed == pytest.approx([start for start, _, _ in LABELS[1:7:2]], abs=20)
    assert mean_f1(scan(model, LIVE), LIVE_LABELS, "matched") == 1


def test_warnings_come_as_asked():
    def seen(warn):
        alerts = scan(foreshape.learn(TRAIN, LABELS, warn=warn, automaton="elastic"), LIVE)
        return [hit.seen for hit in judge(alerts, LIVE_LABELS, "cycle", "forming").hits]

    assert np.median(seen("early")) < 0.35 < 0.55 < np.median(seen("safe"))
    assert seen("never") == []


def test_units_change_no_match():
    model = foreshape.learn(1e9 + 1e3 * TRAIN, LABELS)
    assert mean_f1(scan(model, 1e9 + 1e3 * LIVE), LIVE_LABELS, "matched") == 1


def test_its_models_keep_the_contract_on_a_grid_with_holes():
    values = LIVE[:2500].copy()
    values[700:760] = np.nan
    times = 1.7e9 + np.random.default_rng(0).uniform(0.5, 1.5, len(TRAIN)).cumsum()
    train = partial(foreshape.learn, TRAIN, LABELS[:10], times=times, period=2.0, automaton="elastic", seed=3)
    check_model(train, values, times[:2500])


def test_a_model_may_have_both_automata():
    def recorded(seed):
        (first, cycles), (second, waves) = runs(seed, 8, tempo=0.6), stream(seed, 6, shapes=(wave,))
        return np.append(first, second), cycles + [(s + len(first), e + len(first), n) for s, e, n in waves]

    (values, labels), (live, live_labels) = recorded(0), recorded(1)
    model = foreshape.learn(values, labels)
    assert [bool(pattern.elastic) for pattern in model.patterns] == [True, False]
    assert mean_f1(check_model(lambda: model, live), live_labels, "matched") == 1


@pytest.mark.parametrize("values", [np.zeros(40), np.arange(40.0), np.tile([0.0, 1.0], 20)])
@pytest.mark.parametrize(
    "labels",
    [[(0, 39, "a")], [(0, 2, "a"), (37, 39, "b")], [(5, 20, "a"), (5, 20, "a"), (6, 30, "a"), (7, 9, "a")]],
)
def test_degenerate_recordings_still_give_a_model_that_loads(values, labels):
    model = foreshape.learn(values, labels, automaton="elastic")
    assert foreshape.model.parse(model.to_json()) == model


def test_the_plain_method_stays_rigid_and_refuses_to_be_elastic():
    assert foreshape.learn(TRAIN, LABELS, check=False).patterns[0].elastic is None
    assert foreshape.learn(TRAIN, LABELS, fit="level", warn="never").format == 1
    with pytest.raises(InputError, match="for the rigid automaton"):
        foreshape.learn(TRAIN, LABELS, check=False, automaton="elastic")
