import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from foreshape.errors import InputError
from foreshape.labels import as_labels
from foreshape.recording import as_recording, as_ticks
from foreshape.times import to_nanos

DAYS = [datetime(2024, 1, day, tzinfo=UTC) for day in (1, 2, 3)]
NANOS = [int(day.timestamp()) * 10**9 for day in DAYS]


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3],
        (1.0, float("nan"), Decimal(3)),
        (value for value in (1, None, 3)),
        np.array([[1], [np.nan], [3]], np.float32),
        np.ma.masked_equal([1, 2, 3], 2),
        {"x": [1, None, 3]},
        pd.Series([1, None, 3], dtype="Int64"),
        pd.DataFrame({"x": [1, None, 3], "state": ["on", None, "off"]}),
        pl.Series([1, None, 3]),
        pl.DataFrame({"x": [1, None, 3], "state": ["on", None, "off"]}).lazy(),
    ],
    ids=lambda data: type(data).__name__,
)
def test_every_form_gives_the_same_values(data):
    recording = as_recording(data)
    np.testing.assert_array_equal(recording.values, [[1], [np.nan], [3]])
    assert recording.values.dtype == np.float64
    assert recording.times is None


@pytest.mark.parametrize(
    "data",
    [
        pd.Series([1, 2, 3], pd.DatetimeIndex(DAYS).tz_convert("Asia/Tokyo")),
        pd.Series([1, 2, 3], pd.period_range("2024-01-01", periods=3)),
        pd.DataFrame({"x": [1, 2, 3], "when": pd.DatetimeIndex(DAYS).tz_convert("Asia/Tokyo")}),
        pd.DataFrame({"Date": ["2024-01-01", "2024-01-02", "2024-01-03"], "x": [1, 2, 3]}),
        pl.DataFrame({"when": DAYS, "x": [1, 2, 3]}).with_columns(pl.col("when").dt.convert_time_zone("CET")),
        pl.DataFrame({"day": [day.date() for day in DAYS], "x": [1, 2, 3]}),
        {"time": [day.timestamp() for day in DAYS], "x": [1, 2, 3]},
    ],
)
def test_frames_bring_their_times(data):
    recording = as_recording(data)
    assert (recording.values.tolist(), recording.times.tolist()) == ([[1], [2], [3]], NANOS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, "2"], "tick 1 is '2', not a number"),
        ("abc", "not a number"),
        ([1, float("inf")], "tick 1 is infinite"),
        ([10**400], "too large"),
        ([[1, 2], [3]], "rows differ in length"),
        ({"x": [1], "y": [1, 2]}, "'x' has 1, 'y' has 2"),
        ({"x": [1, 2], "y": [1, "a"]}, "column 'y': tick 1"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.array([1j]), "complex"),
        ({}, "no numeric column"),
        ({1.0, 2.0}, "not a number"),
    ],
)
def test_bad_values(data, message):
    with pytest.raises(InputError, match=message):
        as_recording(data)


def test_ticks_fit_a_models_channels():
    row = pd.DataFrame({"y": [2], "x": [1], "z": [9]}).iloc[0]
    for tick in ([1, 2], [[1, 2]], {"Y": 2, "x": 1, "z": 9}, row):
        assert as_ticks(tick, None, ["x", "y"]).values.tolist() == [[1, 2]]
    assert as_ticks({"other": [1, 2]}, None, ["x"]).values.tolist() == [[1], [2]]
    with pytest.raises(InputError, match="watches 'x', 'y'"):
        as_ticks({"x": 1, "z": 2}, None, ["x", "y"])
    with pytest.raises(InputError, match="2 ticks but 1 times"):
        as_ticks([1, 2], [5], ["x"])


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize(
    ("time", "nanos"),
    [
        ("2024-01-01T00:00:00.123456789Z", NANOS[0] + 123456789),
        ("2024-01-01T01:00:00.1234567+01:00", NANOS[0] + 123456700),
        (pd.Timestamp(NANOS[0] + 1), NANOS[0] + 1),
        (date(2024, 1, 1), NANOS[0]),
        (np.datetime64("2024-01-01"), NANOS[0]),
        (1704067200.1, NANOS[0] + 10**8),
        (1704067200, NANOS[0]),
        (1704067200123, NANOS[0] + 123 * 10**6),
        (NANOS[0] + 1, NANOS[0] + 1),
    ],
)
def test_times(time, nanos, count):
    assert to_nanos([time] * count).tolist() == [nanos] * count


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize(
    "time",
    [
        "noon",
        "2024-02-30T00:00:00Z",
        "9999-01-01T00:00:00Z",
        None,
        np.nan,
        1e30,
        10**30,
        pd.NaT,
        np.datetime64("3000"),
    ],
)
def test_bad_times(time, count):
    with pytest.raises(InputError, match="the time of tick 0"):
        to_nanos([time] * count)


def test_labels_as_positions_times_or_a_frame():
    recording = as_recording([1, 2, 3], DAYS)
    frame = pl.DataFrame({"label": [7], "start": [1], "end": [2]})
    for labels in ([(1, 2, 7)], [(DAYS[1], "2024-01-03", "7")], frame):
        assert as_labels(labels, recording) == [(1, 2, "7")]
    for label, message in (
        ((1, 3, "a"), "outside"),
        ((2, 1, "a"), "ends before"),
        ((1, 2), "give"),
        ((0.5, 1, "a"), "whole"),
    ):
        with pytest.raises(InputError, match=message):
            as_labels([label], recording)


def test_no_table_library_is_loaded():
    code = "import sys, foreshape.recording as r; r.as_recording({'x': [1]}, [0]);"
    code += "print({'pandas', 'polars'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
