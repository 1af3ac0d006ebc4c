"""All data is generated."""

import numpy as np
import pandas as pd
import pytest

import foreshape
from tests.shapes import ramps, stream, wave


@pytest.mark.parametrize("length", [20, 60, 700])
def test_the_other_occurrences_come_first_at_any_tempo_level_and_gain(length):
    values, labels = stream(0, 6, shapes=(wave, ramps), length=length, tempo=0.1)
    values = 1e9 + values * np.linspace(1, 2, len(values)) + np.linspace(0, 9, len(values))
    query, *others = [own[:2] for own in labels if own[2] == "wave"]
    matches = foreshape.search(values, query, top=8)
    assert [own.degree for own in matches] == sorted((own.degree for own in matches), reverse=True)
    assert np.abs(np.array(sorted(own[:2] for own in matches[:5])) - others).max() <= 0.15 * length
    assert matches[4].degree > 0.7 > 0.5 > matches[5].degree


def test_an_exact_copy_has_degree_1_and_times_name_a_stretch():
    values = np.random.default_rng(0).normal(size=(900, 2))
    values[499:541] = values[99:141] + 3
    frame = pd.DataFrame(values, pd.date_range("2025-01-01", periods=900, freq="min"))
    assert foreshape.search(frame, (frame.index[100], frame.index[139]), top=1) == [(500, 539, 1.0)]


def test_a_match_neither_spans_a_long_gap_nor_lies_on_the_query():
    values = np.sin(np.arange(600) / 5)
    values[300:320] = np.nan
    matches = foreshape.search(values, (100, 162), top=99)
    assert len(matches) >= 5
    assert all(min(end, 162) - max(start, 100) < 10 and not start < 310 < end for start, end, _ in matches)


@pytest.mark.parametrize(
    ("like", "top", "words"),
    [
        ((10, 5), 1, "ends before it starts"),
        ((90, 200), 1, "outside the recording"),
        ((70, 71), 1, "has 2 sample"),
        ((5, 30), 1, "is flat"),
        ("5:30", 1, r"\(start, end\)"),
        ((60, 90), 0, "from 1 to 100,000"),
    ],
)
def test_bad_input_is_refused(like, top, words):
    with pytest.raises(foreshape.InputError, match=words):
        foreshape.search(np.append(np.zeros(50), wave()), like, top=top)


def test_no_end_of_the_stretch_is_a_match_where_its_value_holds():
    times = 60 * (2000 * np.arange(4)[:, None] + np.arange(61)).ravel()
    matches = foreshape.search(np.tile(np.append(5 + wave(60), 0), 4), (61, 121), times=times)
    assert {own.start for own in matches[:3]} <= {0, 1, 122, 123, 183, 184}
    assert not [own for own in matches if own.start >= 61 and own.end <= 121]


def test_a_given_period_and_hold_are_used():
    times = 60 * (2000 * np.arange(4)[:, None] + np.arange(61)).ravel()
    values = np.tile(np.append(5 + wave(60), 0), 4)
    with pytest.raises(foreshape.InputError, match="has 3 sample"):
        foreshape.search(values, (0, 60), times=times, period=1800)
    with pytest.raises(foreshape.InputError, match="hold should be"):
        foreshape.search(values, (0, 60), times=times, hold=-1)
