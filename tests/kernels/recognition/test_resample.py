import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import Recognizer
from foreshape.model import Filter
from foreshape.recognition import in_order, prepare
from tests.shapes import drawn, wave

SECOND = 10**9
ticks = st.lists(st.tuples(st.integers(-40, 120), st.none() | st.integers(-9, 9)), min_size=1, max_size=40)


def slowly(ticks, period, max_gap):
    """(sample, the tick that reveals it), straight from the documented rules."""
    taken = []
    for position, (time, value) in enumerate(ticks):
        if all(time > earlier for earlier, _ in ticks[:position]):
            taken.append((position, time, value))
    raw = [(value, position) for position, _, value in taken]
    if period:
        raw = []
        for cell in range(taken[0][1] // period, taken[-1][1] // period):
            inside = [value for _, time, value in taken if time // period == cell and value is not None]
            raw.append(
                (
                    np.mean(inside) if inside else None,
                    next(p for p, time, _ in taken if time // period > cell),
                )
            )
    recent = (
        [value for value, _ in raw[max(at - max_gap, 0) : at + 1] if value is not None]
        for at in range(len(raw))
    )
    return [values[-1] if values else np.nan for values in recent], [position for _, position in raw]


@given(ticks, st.sampled_from([None, 1, 7]), st.integers(0, 3))
def test_order_grid_and_bridging_agree_with_the_rules(ticks, period, max_gap):
    times = np.array([time for time, _ in ticks]) * SECOND
    samples, known = prepare(
        np.array([[value] for _, value in ticks], float), times, period=period, max_gap=max_gap
    )
    expected = slowly(ticks, period, max_gap)
    np.testing.assert_allclose(samples[:, 0], expected[0])
    assert known.tolist() == expected[1]
    assert np.flatnonzero(in_order(times)).tolist() == slowly(ticks, None, 0)[1]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Filter(kind="difference"), [np.nan, 10, -20, 4, 4]),
        (Filter(kind="percentage"), [np.nan, 100, -100, np.nan, 100]),
        (Filter(kind="log-difference"), [np.nan, np.log(2), np.nan, np.nan, np.log(2)]),
    ],
)
def test_filters(rule, expected):
    samples, _ = prepare(np.array([[10.0], [20], [0], [4], [8]]), filters=[rule])
    np.testing.assert_allclose(samples[:, 0], expected)


def test_the_sample_after_a_drop_is_the_new_zero():
    samples, _ = prepare(
        np.array([[30.0], [25], [15], [18], [5]]), filters=[Filter(kind="recalibrate", drop=10.0)]
    )
    assert samples[:, 0].tolist() == [30, 25, 0, 3, 0]


def test_a_leap_of_the_clock_costs_a_bounded_number_of_samples():
    samples, _ = prepare(np.ones((2, 1)), np.array([0, 9 * 10**18]), period=1e-6, max_gap=5)
    assert len(samples) < 300
    assert np.isnan(samples[6:]).all()


def test_alerts_on_a_grid_count_ticks_and_late_ones_keep_their_place():
    values = np.concatenate([np.zeros(30), wave(), np.zeros(30)]).repeat(3)
    times = np.arange(len(values)) * SECOND
    values, times = np.insert(values, 10, 99), np.insert(times, 10, 0)
    recognizer = Recognizer(drawn(model={"period": 3.0}))
    matched = recognizer.feed(values[:, None], times)[-1]
    assert (matched.start, matched.end, matched.degree, recognizer.ignored) == (91, 270, 1, 1)
    assert matched.time.timestamp() == matched.index - 1


@given(st.lists(st.tuples(st.integers(1, 9), st.none() | st.integers(0, 9)), min_size=1), st.booleans())
def test_a_rate_is_the_rise_since_the_last_reading_over_what_has_passed(ticks, timed):
    times, totals = np.cumsum([step for step, _ in ticks]), [total for _, total in ticks]
    clock, expected = times / 2 if timed else range(len(ticks)), []
    for now, total in enumerate(totals):
        last = max((at for at in range(now) if totals[at] is not None), default=None)
        known = None not in (total, last) and total >= totals[last]
        expected.append((total - totals[last]) / (clock[now] - clock[last]) if known else np.nan)
    rule = Filter(kind="rate", per=2.0)
    samples, _ = prepare(np.array(totals, float)[:, None], times * SECOND if timed else None, filters=[rule])
    np.testing.assert_allclose(samples[:, 0], expected)


def test_a_drop_of_exactly_the_stated_size_recalibrates():
    samples, _ = prepare(np.array([[0.3], [0.2]]), filters=[Filter(kind="recalibrate", drop=0.1)])
    assert samples[:, 0].tolist() == [0.3, 0]
