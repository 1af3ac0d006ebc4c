"""Generated recordings whose ticks come unevenly, on a change, apart, or with holes."""

from functools import cache

import numpy as np
import pytest

from foreshape import Recognizer, backtest, learn
from foreshape.evaluation import mean_f1
from foreshape.recording import as_recording
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.timing import choose_timing
from tests.contract import check_model
from tests.shapes import cycle, stream, wave

EPOCH = 1_700_000_400


def on_change(seed, count=5):
    """Runs of ten minutes with a tick every 10 s where the value moved, and hours of silence between."""
    random, values, times, labels = np.random.default_rng(seed), [0.0], [EPOCH], []
    for _ in range(count):
        run = (3 + wave() + random.normal(0, 0.08, 60)).round(1)
        moved = np.flatnonzero(np.diff(run, prepend=0))
        start = times[-1] + random.integers(3600, 90_000)
        labels.append((len(values), len(values) + len(moved), "run"))
        values += [*run[moved], 0.0]
        times += [*(start + 10 * moved), start + 600]
    return as_recording([*values, 0.1], np.array([*times, times[-1] + 9000])), labels


@cache
def holding(automaton):
    return learn(*on_change(0), automaton=automaton)


@pytest.mark.parametrize("automaton", ["rigid", "elastic"])
def test_a_match_is_dated_when_it_is_due_and_the_clock_raises_the_same(automaton):
    model, (recording, labels) = holding(automaton), on_change(1)
    assert (model.period, model.hold > 90_000) == (10, True)
    result = backtest(model, recording, labels)
    assert (result.patterns[0].match.f1, result.patterns[0].early.f1) == (1, 1)
    assert all(abs(hit.lead_seconds) < 240 for hit in result.patterns[0].match.hits)
    assert result.hours == np.ptp(recording.times) / 3600e9

    recognizer, alerts = Recognizer(model), []
    for row, time in enumerate(recording.times):
        while (due := recognizer.next_alert_time()) and due.timestamp() * 1e9 <= time:
            alerts += recognizer.advance(due)
            assert alerts[-1].time == due
        alerts += recognizer.update(recording.part(row, row + 1))
    assert alerts == result.alerts


def test_the_contract_holds_where_values_hold():
    recording, _ = on_change(2)
    check_model(lambda: learn(*on_change(0)), recording.values, recording.times)


def test_a_match_that_is_hours_late_earns_no_recall():
    result = backtest(learn(*on_change(0), hold=0, automaton="rigid"), *on_change(1))
    assert result.patterns[0].match.recall == 0
    assert " h after its end" in " ".join(miss.why for miss in result.patterns[0].misses)


def test_channels_at_different_rates():
    def apart(seed):
        values, labels = stream(seed, 5)
        table = np.full((2 * len(values), 2), np.nan)
        table[::2, 0], table[1::8, 1] = values, -values[::4]
        kept = ~np.isnan(table).all(axis=1)
        rows = kept.cumsum() - 1
        recording = as_recording(table[kept], EPOCH + np.flatnonzero(kept) / 2)
        return recording, [(rows[2 * start], rows[2 * end], name) for start, end, name in labels]

    model = learn(*apart(0))
    assert (model.period, model.hold, len(model.channels)) == (1, 16, 2)
    assert backtest(model, *apart(1)).patterns[0].match.f1 == 1


@pytest.mark.parametrize(("automaton", "shape"), [("rigid", wave), ("elastic", cycle)])
def test_a_hole_ends_what_is_forming(automaton, shape):
    values, labels = stream(0, 6, shapes=(shape,))
    model = learn(values, labels, times=EPOCH + np.arange(len(values)), automaton=automaton)
    assert (model.period, model.spacing, model.hole) == (None, 1, 15)
    rows = np.arange(len(values))
    alerts = Recognizer(model).update(values, EPOCH + rows + 6 * 3600 * (rows > labels[2][0] + 42))
    assert [alert.reason for alert in alerts if alert.status == "faded"][:1] == ["gap"]
    assert not any(one.start <= labels[2][0] + 42 < one.end for one in alerts if one.status == "matched")
    assert mean_f1(Recognizer(model).update(values, EPOCH + 60 * rows), labels, "matched") == 1


@pytest.mark.parametrize("hours", [[0], range(9, 16), [9, 12, 15]], ids=["daily", "hourly", "thrice a day"])
def test_prices_run_across_nights_weekends_and_holidays(hours):
    values, labels = stream(0, 5, length=30)
    days = np.busday_offset("2020-01-06", np.arange(len(values)), holidays=["2020-04-10", "2020-04-13"])
    times = (days[:, None] + np.array(hours, "m8[h]")).ravel()[: len(values)]
    model = learn(values, labels, times=times)
    assert model.period is None
    assert Recognizer(model).update(values, times)[-1].index == Recognizer(model).update(values)[-1].index
    assert backtest(model, values, labels, times=times).patterns[0].match.precision == 1
    assert mean_f1(Recognizer(model).update(values, times), labels, "matched") == 1


def test_jitter_and_a_few_lost_ticks_need_no_grid():
    random, (values, labels) = np.random.default_rng(0), stream(0, 3)
    steps = random.uniform(0.8, 1.2, len(values)) * random.choice([1, 2], len(values), p=[0.95, 0.05])
    assert learn(values, labels, times=EPOCH + steps.cumsum()).period is None
    assert learn(values, labels, times=EPOCH + random.exponential(1, len(values)).cumsum()).hold


@pytest.mark.parametrize(
    ("step", "idle", "every"),
    [(60, 86_400, 86_400), (0.1, 20, 20), (5, 100, 6000)],
    ids=["daily", "fast", "slow idle"],
)
def test_silence_is_noticed_on_a_schedule_and_at_any_scale(step, idle, every):
    own = np.append(step * np.arange(61), np.arange(60 * step + idle, every, idle))
    times = EPOCH + np.concatenate([every * run + own for run in range(5)])
    labels = [(len(own) * run, len(own) * run + 60, "run") for run in range(4)]
    timing = choose_timing(as_recording(np.zeros(len(times)), times), labels, Settings())
    assert (timing["period"], timing["hold"] > idle) == (step, True)
