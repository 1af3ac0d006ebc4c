import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from foreshape import InputError, segment
from foreshape.trainers.segmentation import TEMPLATES, generate
from tests.models.trainers.segmentation.planted import share_right

WALK = 200 + np.random.default_rng(3).normal(size=1500).cumsum()


def spans(found):
    return [(each.start, each.end, each.template) for each in found.segments if each.fits]


@pytest.mark.parametrize("gaps", [(0, 0), (30, 120)], ids=["joined", "among random walks"])
@pytest.mark.parametrize(("noise", "needed"), [(0, 0.95), (0.03, 0.8)])
def test_planted_figures_get_the_right_name_and_place(gaps, noise, needed):
    values, labels = generate(100, (45, 105), gaps=gaps, noise=noise, seed=71)
    assert share_right(labels, spans(segment(values, 70))) >= needed


@pytest.mark.parametrize(
    ("name", "heights"),
    [
        ("double-top", [0, 1, 0.5, 1, 0]),
        ("double-top", [0, 1, 0.3, 0.95, 0.1]),
        ("double-bottom", [1, 0, 0.6, 0, 1]),
        ("triple-top", [0, 1, 0.6, 1, 0.6, 1, 0]),
        ("head-and-shoulders", [0, 0.7, 0.35, 1, 0.35, 0.7, 0]),
        ("head-and-shoulders", [0, 0.5, 0.2, 1, 0.2, 0.5, 0]),
        ("inverse-head-and-shoulders", [1, 0.35, 0.6, 0, 0.6, 0.35, 1]),
        ("rounded-top", np.sin(np.linspace(0, np.pi, 31))),
        ("rounded-bottom", np.linspace(-1, 1, 31) ** 2),
    ],
)
def test_a_textbook_figure_drawn_otherwise_gets_its_own_name(name, heights):
    figure = np.interp(np.linspace(0, 1, 110), np.linspace(0, 1, len(heights)), heights)
    assert [each.template for each in segment(figure, 100).segments] == [name]
    values, labels = generate(30, (50, 80), templates={name: heights}, gaps=(40, 90), noise=0.03, seed=9)
    assert share_right(labels, spans(segment(values, 60))) >= 0.8


def test_a_plain_ramp_is_nearest_to_a_trend():
    assert {each.template for each in segment(np.arange(90.0), 90).segments} == {"uptrend"}


def test_a_segment_has_its_rows_times_and_key_points():
    values = 50 + 10 * TEMPLATES["double-top"].draw(41)
    [found] = segment(pd.Series(values, pd.date_range("2024-01-01", periods=41), name="Close"), 40).segments
    assert (found.start, found.end, found.template, found.fits) == (0, 40, "double-top", True)
    assert (found.start_time, found.end_time) == (
        datetime(2024, 1, 1, tzinfo=UTC),
        datetime(2024, 2, 10, tzinfo=UTC),
    )
    assert found.distance == pytest.approx(0)
    assert [(point.row, point.value) for point in found.points] == [
        (0, 50),
        (10, 60),
        (20, 54.5),
        (30, 60),
        (40, 50),
    ]


def test_level_and_scale_change_nothing():
    expected = spans(segment(WALK, 60))
    assert expected
    for values in (WALK - 200, WALK * 1e-9, WALK + 1e9):
        assert spans(segment(values, 60)) == expected


def test_missing_rows_keep_their_numbers():
    values, labels = generate(10, (50, 70), seed=2)
    values[np.random.default_rng(0).random(len(values)) < 0.05] = np.nan
    values[:2] = values[-2:] = np.nan
    found = segment(values, 60, max_distance=0.14)  # the first figure has lost a corner
    assert share_right(labels, spans(found)) == 1
    assert [row for each in found.segments for row in range(each.start, each.end + 1)] == list(
        range(len(values))
    )
    assert all(point.value == values[point.row] for each in found.segments for point in each.points)


def test_a_flat_stretch_fits_nothing():
    found = segment(np.zeros(300), 50, max_distance=10)
    assert not spans(found)
    assert np.isfinite(json.loads(found.to_json())["fitness"])


def test_stronger_length_control_evens_the_lengths():
    def spread(strength):
        return np.std([each.end - each.start for each in segment(WALK, 60, length_control=strength).segments])

    assert spread(0) > spread(0.8) > spread(6)


def test_amplitude_control_asks_for_larger_swings():
    def swing(fluctuation):
        found = segment(WALK, 60, fluctuation=fluctuation)
        return np.median([np.ptp([point.value for point in each.points]) for each in found.segments])

    assert swing(0.1) > 1.2 * swing(0)


def test_a_lower_weight_favours_a_template():
    def count(weights):
        return sum(name == "head-and-shoulders" for *_, name in spans(segment(WALK, 40, weights=weights)))

    assert count({"head-and-shoulders": 0.1}) > count({})


def test_what_came_next_is_counted_beside_the_base_rate():
    names = ["double-top", "rounded-bottom", "double-top", "spike-top", "double-top", "rounded-bottom"]
    values = np.concatenate([TEMPLATES[name].draw(41) for name in names] + [np.full(41, 5.0)])
    counts = {
        row.after: (row.up, row.down, row.continuation, row.unclear)
        for row in segment(values, 41, length_control=2).next_moves
    }
    assert counts == {
        "double-top": (0, 2, 1, 0),
        "rounded-bottom": (1, 0, 0, 1),
        "spike-top": (1, 0, 0, 0),
        None: (2, 2, 1, 1),
    }


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (WALK[:12], {}, "has 12 values, and the shortest segment .* has 20"),
        ([], {}, "has 0 values"),
        ([None] * 100, {}, "has 0 values"),
        ({"Open": WALK, "Close": WALK}, {}, "Open.*Close.*`columns="),
        ([3, 2, 0] + [1] * 60, {"fluctuation": 0.1}, "positive values, and row 2 is 0"),
        ([1e308, -1e308] * 60, {}, "row 0 is 1e"),
        (WALK, {"length": 8}, "9 corners.*length of 9 or more"),
        (WALK, {"crossover": 2}, "crossover should be less than or equal to 1"),
        (WALK, {"length_control": float("nan")}, "length_control should be"),
        (WALK, {"lenght_control": 1}, "no setting 'lenght_control'"),
        (WALK, {"templates": ["doubel-top"]}, "no template 'doubel-top'; choose from double-top"),
        (WALK, {"templates": []}, "0 templates"),
        (WALK, {"weights": {"cup": 0.5}}, "no template 'cup'"),
        (WALK, {"weights": {"uptrend": 0}}, "weights should be greater than 0"),
    ],
)
def test_bad_input_names_its_cause(data, settings, message):
    with pytest.raises(InputError, match=message):
        segment(data, **{"length": 60} | settings)
