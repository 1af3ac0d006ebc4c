import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import Recognizer
from foreshape.model import Filter
from foreshape.recognition import in_order, prepare
from foreshape.recognition.resample import samples_of
from tests.shapes import drawn, wave

SECOND = 10**9
EPOCH = 1_700_000_000 * SECOND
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


@given(
    st.lists(st.tuples(st.integers(1, 25), st.none() | st.integers(-9, 9)), min_size=1, max_size=20),
    st.integers(1, 7),
    st.integers(1, 30),
)
def test_a_held_sample_is_the_mean_over_each_second_of_its_cell(ticks, period, hold):
    times, values = np.cumsum([step for step, _ in ticks]) - 40, [value for _, value in ticks]

    def at(second):
        held = [
            x for time, x in zip(times, values, strict=True) if x is not None and 0 <= second - time < hold
        ]
        return held[-1:]

    cells = range(times[0] // period, times[-1] // period)
    seconds = [
        [x for second in range(cell * period, (cell + 1) * period) for x in at(second)] for cell in cells
    ]
    samples = samples_of(np.array(values, float)[:, None], times * SECOND, period=period, hold=hold, rest=99)
    np.testing.assert_allclose(samples.values[:, 0], [np.mean(own or np.nan) for own in seconds], atol=1e-12)
    assert samples.known.tolist() == [(times < (cell + 1) * period).sum() - 1 for cell in cells]


def test_a_hole_is_one_missing_sample_but_a_slow_stream_has_none():
    def samples(*seconds):
        timing = {"spacing": 1.0, "hole": 15.0, "max_gap": 5}
        return samples_of(np.ones((len(seconds), 1)), np.array(seconds) * SECOND, **timing).values[:, 0]

    np.testing.assert_equal(samples(0, 1, 16, 17, 33, 34), [1, 1, 1, 1, np.nan, 1, 1])
    np.testing.assert_equal(samples(0, 60, 120, 180, 999), [1, np.nan, 1, 1, 1, np.nan, 1])


def test_channels_that_come_apart_join_at_the_usual_spacing():
    a, b = np.arange(50.0), np.arange(50) + 0.4
    values = np.full((100, 2), np.nan)
    values[::2, 0], values[1::2, 1] = a, b
    times = (np.c_[a, b].ravel() * SECOND).astype(np.int64) + EPOCH
    samples = samples_of(values, times, spacing=1.0, hole=15.0, max_gap=1).values
    np.testing.assert_allclose(samples[1:], np.c_[a[1:], b[:-1]])
