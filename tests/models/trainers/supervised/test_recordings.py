"""Learning from recordings as a plant has them: with columns that are no signal, counters, several files."""

from dataclasses import replace

import numpy as np
import pytest

from foreshape import InputError, Recognizer, backtest, learn
from foreshape.columns import no_signals
from foreshape.recording import File, as_recording
from tests.shapes import drawn, stream, wave

VALUES, LABELS = stream(0, 6)
ROWS = np.arange(len(VALUES))


def matches(alerts):
    return [(alert.start, alert.end) for alert in alerts if alert.status == "matched"]


def flagged(value, shift=0, labels=LABELS):
    column = np.zeros(len(VALUES))
    for number, (start, end, _) in enumerate(labels, 1):
        column[start + shift : end + shift + 1] = value or number
    return column


@pytest.mark.parametrize(
    "column",
    [
        flagged(1),
        flagged(102, 3),
        flagged(None),
        np.abs(np.diff(flagged(1), prepend=0)),
        ROWS % 256,
        ROWS / 50,
        ROWS // 50,
    ],
    ids=["flag", "shifted class", "numbered", "borders", "wrapping count", "clock", "coarse clock"],
)
def test_a_column_that_is_no_signal_is_known_by_its_values(column):
    assert list(no_signals(as_recording({"x": VALUES, "y": column}), LABELS[1:])) == ["y"]
    assert not no_signals(as_recording({"y": column}), LABELS)


@pytest.mark.parametrize("column", [VALUES.round(), flagged(1, 30), flagged(1800), np.abs(VALUES).cumsum()])
def test_a_coarse_or_digital_signal_stays(column):
    assert not no_signals(as_recording({"x": VALUES, "y": column}), LABELS)


def test_a_column_that_is_named_as_labels_need_not_agree_with_the_marks():
    assert no_signals(as_recording({"x": VALUES, "is_anomaly": flagged(1, 30)}), LABELS) == {
        "is_anomaly": "holds labels"
    }
    assert not no_signals(as_recording({"x": VALUES, "target": VALUES}), LABELS)


def test_the_column_of_labels_is_not_learned_unless_it_is_named():
    data = {"x": VALUES, "y": flagged(1)}
    model = learn(data, LABELS)
    assert model.channels == ["x"]
    assert "'y', which repeats the marks" in model.training.summary[0]
    assert learn(data, LABELS, columns=["x", "y"]).channels == ["x", "y"]


@pytest.mark.parametrize("check", [True, False])
def test_a_gain_limit_is_a_limit(check):
    model = learn(VALUES, LABELS, gain=(0.7, 1.4), check=check)
    gains = [0.4, 0.6, 0.75, 1, 1.35, 1.55, 2.5]
    values = np.concatenate([np.append(np.zeros(140), gain * wave()) for gain in [*gains, 0]])
    labels = [(200 * place + 140, 200 * place + 199, "wave") for place in range(len(gains))]
    result = backtest(model, values + np.random.default_rng(1).normal(0, 0.05, len(values)), labels)
    assert [gains[start // 200] for start, _ in matches(result.alerts)] == [0.75, 1, 1.35]
    assert "gain" in {miss.cause for miss in result.patterns[0].misses}


def test_a_gain_exactly_on_the_limit_is_inside():
    model = drawn(fit="level-gain", gain=(0.7, 1.1))
    strict = type(model).of(patterns=[model.patterns[0].model_copy(update={"strict_gain": True})])
    for gain, count in ((0.69, 0), (0.7, 1), (1.1, 1), (1.11, 0)):
        values = 1e3 + np.concatenate([np.zeros(9), gain * wave(), np.zeros(30)])
        assert (
            len(matches(Recognizer(strict).update(values))),
            len(matches(Recognizer(model).update(values))),
        ) == (count, 1)


def test_a_counters_rate_is_learned_and_found_across_a_reset_and_a_lost_reading():
    times = 1_750_000_000 + 60 * ROWS
    assert "only ever rises" in learn({"kwh": (VALUES + 3).cumsum()}, LABELS[:1]).training.summary[0]
    model = learn({"kwh": (VALUES + 3).cumsum()}, LABELS, times=times, rate_of="KWH")
    values, labels = stream(1, 3)
    totals = 5e4 + (values + 3).cumsum()
    totals[labels[1][0] + 20 :] -= totals[labels[1][0] + 19]
    totals[labels[2][0] + 30] = np.nan
    for given in (times[: len(totals)], None):
        found = matches(Recognizer(model).update(totals, given))
        np.testing.assert_allclose(found, [label[:2] for label in labels], atol=3)


@pytest.fixture(scope="module")
def three():
    """Each file ends with a first half, and begins with a second."""
    pieces, labels, files = [], [], []
    for day in range(3):
        values, own = stream(day, 3)
        first = sum(map(len, pieces))
        pieces.append(np.concatenate([wave()[30:], values, wave()[:30]]))
        labels += [(first + 30 + start, first + 30 + end, name) for start, end, name in own]
        files.append(File(f"day{day}", first))
    times = np.concatenate([np.arange(len(piece)) for piece in pieces])
    return replace(as_recording(np.concatenate(pieces), times), files=tuple(files)), labels


@pytest.mark.parametrize("automaton", ["rigid", "elastic"])
def test_whole_recordings_are_held_out_and_no_match_spans_two(three, automaton):
    recording, labels = three
    model = learn(recording, labels, automaton=automaton)
    held_out = model.training.figures["held_out"]
    assert (held_out["from_row"], held_out["learned_from"]) == (recording.files[2].start, 6)
    assert "running live over 'day2'" in " ".join(model.training.summary)
    result = backtest(model, recording, labels)
    assert result.patterns[0].match.recall == 1
    assert all(recording.file_at(start) == recording.file_at(end) for start, end in matches(result.alerts))
    assert len(matches(Recognizer(drawn()).update(recording.values))) == 11
    assert len(matches(backtest(drawn(), recording).alerts)) == 9


def test_several_recordings_are_not_taken_for_one(three):
    with pytest.raises(InputError, match="several recordings"):
        Recognizer(drawn()).update(three[0])
    with pytest.raises(InputError, match="runs on into the next file"):
        learn(three[0], [(three[0].files[1].start - 30, three[0].files[1].start + 29, "wave")])


def test_a_period_far_below_the_ticks_points_to_the_unit():
    with pytest.raises(InputError, match="`time_format=ms`"):
        learn(VALUES, LABELS, times=10 * ROWS, period=0.01)
