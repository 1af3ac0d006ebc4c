import numpy as np
import pytest

from foreshape import Model, Recognizer
from foreshape.model import Corridor, Expect, Pattern, Thresholds, Window
from tests.contract import check_lifecycle
from tests.shapes import drawn, stream, wave

QUIET = np.zeros(100)


def told(model, *pieces):
    alerts = Recognizer(model).update(np.concatenate(pieces))
    check_lifecycle(alerts)
    return alerts


def statuses(alerts):
    return [(alert.status, alert.reason) if alert.reason else alert.status for alert in alerts]


@pytest.mark.parametrize("fit", ["absolute", "level", "level-gain"])
def test_an_occurrence_warns_early_and_then_matches_under_one_id(fit):
    forming, matched = told(drawn(fit=fit), QUIET, wave(), QUIET)
    assert (forming.status, matched.status, forming.id) == ("forming", "matched", matched.id)
    assert 125 < forming.index < 140
    assert forming.end == forming.start + 59
    assert (matched.start, matched.end, matched.progress, matched.degree) == (100, 159, 1, 1)


def test_an_occurrence_on_the_very_first_tick_is_found():
    assert [(alert.start, alert.end) for alert in told(drawn(), wave(), QUIET)][-1] == (0, 59)


def test_an_abandoned_occurrence_fades_as_soon_as_it_cannot_match():
    alerts = told(drawn(), QUIET, wave()[:38], QUIET - 3)
    assert statuses(alerts) == ["forming", ("faded", "diverged")]
    assert alerts[1].index < 145
    assert alerts[1].degree < 0.5


def test_a_warning_holds_through_a_bad_stretch_that_still_allows_a_match():
    shaken = wave()
    shaken[37:39] += 1.9  # the prefix falls below the threshold; the whole stays above it
    recognizer = Recognizer(drawn())
    alerts = recognizer.update(np.concatenate([QUIET, shaken[:39]]))
    assert recognizer.state()[0].mu[38] < 0.5
    alerts += recognizer.update(np.concatenate([shaken[39:], QUIET]))
    assert statuses(alerts) == ["forming", "matched"]


def test_a_short_gap_is_bridged_and_a_long_one_ends_the_occurrence_and_no_later_one():
    short, long = wave(), wave()
    short[55:58], long[38:50] = np.nan, np.nan
    alerts = told(drawn(), QUIET, short, QUIET, long, QUIET, wave(), QUIET)
    assert statuses(alerts) == ["forming", "matched", "forming", ("faded", "gap"), "forming", "matched"]


def test_occurrences_back_to_back_each_get_an_id():
    alerts = told(drawn(), np.tile(wave(), 5), QUIET)
    assert [alert.start for alert in alerts if alert.status == "matched"] == [0, 60, 120, 180, 240]
    assert len({alert.id for alert in alerts}) == 5


@pytest.mark.parametrize(
    ("fit", "level", "gain", "found"),
    [
        ("absolute", 5, 1, False),
        ("level", 1e9, 1, True),
        ("level", 5, 2, False),
        ("level-gain", 1e9, 2, True),
        ("level-gain", 0, 0.05, False),
    ],
)
def test_the_fit_says_what_may_vary(fit, level, gain, found):
    alerts = told(drawn(fit=fit), level + gain * np.concatenate([QUIET, wave(), QUIET]))
    assert ("matched" in statuses(alerts)) == found


def test_tempos_and_steps_find_slower_occurrences():
    slow = (QUIET[:99], wave(90), QUIET)
    assert "matched" not in statuses(told(drawn(step=3), *slow))
    matched = told(drawn(step=3, tempos=[1, 1.25, 1.5]), *slow)[-1]
    assert (matched.status, matched.start, matched.end) == ("matched", 99, 188)


def test_the_window_says_when_to_warn():
    def warned(window):
        return [
            a.index - 99 for a in told(drawn(window=window), QUIET, wave(), QUIET) if a.status == "forming"
        ]

    assert warned(Window(kind="complete")) == []
    assert warned(Window(kind="linear", t_norm="product"))[0] in (30, 31)
    assert warned(Window(centre=0.85, tolerance=0.05, t_norm="minimum"))[0] in range(
        45, 49
    )  # paths near it count too


def test_degree_is_one_half_at_any_threshold():
    def degrees(threshold):
        model = drawn(window=Window(kind="complete"), thresholds=Thresholds(matched=threshold))
        return [alert.degree for alert in told(model, QUIET, wave() + 0.2, QUIET)]

    assert degrees(0.5) == [0.8]  # half a tolerance away
    assert degrees(0.7999) == [pytest.approx(0.5, abs=1e-3)]
    assert degrees(0.81) == []


def test_margins_are_judged_and_not_reported():
    pulse = Corridor(centre=[0.0] * 5 + [1.0] * 20 + [0.0] * 5, tolerance=0.2)
    model = Model(format=1, patterns=[Pattern(name="on", corridors=[pulse], fit="level", margins=(5, 5))])
    matched = [
        (a.start, a.end)
        for a in told(model, QUIET, np.ones(20), QUIET, np.ones(70), QUIET)
        if a.status == "matched"
    ]
    assert matched == [(100, 119)]


@pytest.mark.parametrize(("exclusive", "winners"), [(False, {"near", "wave"}), (True, {"wave"})])
def test_of_exclusive_patterns_only_the_best_matches(exclusive, winners):
    near = Pattern(name="near", corridors=[Corridor(centre=(wave() + 0.2).tolist(), tolerance=0.4)])
    model = Model(format=1, patterns=[near, *drawn().patterns], exclusive=exclusive)
    assert {a.pattern for a in told(model, QUIET, wave(), QUIET) if a.status == "matched"} == winners


def test_closing_fades_a_warning_and_releases_a_waiting_match():
    for seen, ending in ((45, ("faded", "silence")), (60, "matched")):
        recognizer = Recognizer(drawn())
        (forming,) = recognizer.update(np.concatenate([QUIET, wave()[:seen]]))
        assert recognizer.open_alerts() == [forming]
        assert statuses(recognizer.close("silence")) == [ending]
        assert not recognizer.has_open
        assert recognizer.update(np.concatenate([wave()[seen:], QUIET])) == []


def test_warming_up_raises_nothing_for_the_past_and_finds_the_rest():
    values, labels = stream(1)
    model, first, stop = drawn(step=4, fit="level"), labels[2][0] - 71, labels[4][1] + 3
    late = Recognizer(model, position=first)
    late.warm_up(values[first:stop, None])
    later = [alert for alert in Recognizer(model).update(values) if alert.start > stop]
    assert late.update(values[stop:]) == later != []


def test_a_pattern_that_predicts_matches_on_every_tick_inside_unless_quiet():
    def predicted(**fields):
        ball = Corridor(centre=[1.0, 0.0, 1.0], tolerance=0.5, weight=[1.0, 0.0, 1.0], rim=0.5)
        pattern = Pattern(name="p", corridors=[ball], expect=Expect(event="x[1]", horizon=1), **fields)
        return Recognizer(Model(format=1, max_gap=0, patterns=[pattern])).update(
            [1, None, 1, 1, 1, 1.25, 1, 9]
        )

    alerts = predicted()
    assert [alert.index for alert in alerts] == [2, 4, 5, 6]
    assert [alert.membership for alert in alerts] == [1, 1, 1, 1]
    assert alerts[0].expect.horizon == 1
    assert [alert.index for alert in predicted(quiet=2)] == [2, 5]


def test_the_forecast_is_the_remainder_in_the_streams_units():
    values = 50 + 2 * np.concatenate([QUIET, wave()])
    forming = told(drawn(fit="level-gain", thresholds=Thresholds(forming=0.8)), values)[0]
    band = forming.forecast.channels["value"]
    np.testing.assert_allclose(band.mean, values[forming.index + 1 :], atol=1e-6)
    np.testing.assert_allclose(np.subtract(band.high, band.low), 2 * 2 * 0.4)


def drawn_with(corridor, **pattern):
    corridors = [Corridor(**{"centre": wave().tolist(), "tolerance": 0.4, **corridor})]
    return Model(format=1, patterns=[Pattern(name="wave", corridors=corridors, **pattern)])


@pytest.mark.parametrize("fit", ["absolute", "level", "level-gain"])
def test_no_outlier_of_any_size_matches(fit):
    outliers = [piece for power in range(3, 308) for piece in (QUIET, [(-10.0) ** power])]
    assert told(drawn(fit=fit), *outliers, QUIET) == []


def test_a_first_stage_without_weight_takes_any_value():
    model = drawn_with({"weight": [0.0] + [1.0] * 59}, fit="level")
    assert statuses(told(model, QUIET, [1e12], QUIET)) == []
    assert told(model, QUIET, [1e12], wave()[1:], QUIET)[-1].degree == 1


def test_a_tempo_that_skips_every_weight_matches_nothing():
    assert told(drawn_with({"weight": [1.0, 0.0] * 30}, tempos=[0.5, 1]), QUIET) == []


def test_late_ticks_do_not_stretch_the_expected_end():
    values = np.insert(np.concatenate([QUIET, wave(), QUIET]), 110, np.zeros(1000))
    times = np.insert(np.arange(1, 261), 110, np.zeros(1000))
    assert [alert.end for alert in Recognizer(drawn()).feed(values[:, None], times)] == [1159, 1159]


def test_a_prediction_is_no_rival():
    ball = Corridor(centre=wave()[:50].tolist(), tolerance=0.1)
    predicting = Pattern(name="p", corridors=[ball], expect=Expect(event="x[1]", horizon=1))
    model = Model(format=1, patterns=[predicting, *drawn().patterns], exclusive=True)
    assert [a.pattern for a in told(model, QUIET, wave(), QUIET) if a.status == "matched"] == ["p", "wave"]


@pytest.mark.parametrize("exponent", ["crisp", 1.0, 2.0, 3.0, 4.0])
@pytest.mark.parametrize(("level", "tolerance"), [(0, 0.1), (230, 0.3), (1e6, 0.07)])
def test_a_value_exactly_on_the_tolerance_is_inside(exponent, level, tolerance):
    centre = [level + own for own in (1.1, 4.2, 8.3, 5.7, 2.9)]
    corridor = Corridor(centre=centre, tolerance=tolerance, exponent=exponent)
    model = Model(format=1, patterns=[Pattern(name="step", corridors=[corridor])])
    for away, count in ((1, 1), (-1, 1), (1.001, 0), (-1.001, 0)):
        values = [round(own + away * tolerance, 6) for own in centre] + [level - 9] * 5
        assert sum(alert.status == "matched" for alert in Recognizer(model).update(values)) == count
