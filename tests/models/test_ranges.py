from functools import cache

import numpy as np
import pytest

import foreshape
from foreshape.ranges import RangeCheck, range_notes
from foreshape_cli.demo.scenes import SCENES
from tests.shapes import drawn, stream

LIVE = stream(1, 20)[0][:, None]


@cache
def model():
    return foreshape.learn(*stream(0, 6), check=False)


@pytest.mark.parametrize(
    ("values", "fact"), [(LIVE + 273, "lies near 273"), (LIVE * 1000, "'value'"), (LIVE / 1000, "changes by")]
)
def test_other_units_are_noticed_however_the_ticks_are_batched(values, fact):
    (note,) = foreshape.backtest(model(), values).notes
    assert fact in note
    check = RangeCheck(model())
    for part in np.array_split(values, 170):
        check.update(part)
    assert check.notes() == [note]


@pytest.mark.parametrize(
    "values", [LIVE, 1 + 1.5 * LIVE, 0 * LIVE, np.nan * LIVE, LIVE[:0], np.vstack([LIVE, [[1e308]] * 200])]
)
def test_a_like_stream_an_idle_one_and_a_few_outliers_are_not(values):
    assert range_notes(model(), values) == []


@pytest.mark.parametrize("name", ["bursts", "peaks", "chart-figures"])
def test_every_trainer_records_its_range(name):
    trained, values = SCENES[name].train(), SCENES[name].signal(2000, 1)[:, None]
    assert [len(range_notes(trained, factor * values)) for factor in (1, 1000)] == [0, 1]


@pytest.mark.parametrize("training", [None, {"trainer": "mine", "figures": {"ranges": {"value": "wide"}}}])
def test_a_model_without_a_range_says_nothing(training):
    assert range_notes(drawn(model={"training": training}), LIVE * 1000) == []
