import gzip
import io
import pickle
import re

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from foreshape.errors import InputError
from foreshape.files import ReadOptions, read, read_chunks, source
from foreshape.times import to_iso

_ = None


def columns(recording):
    values = np.where(np.isnan(recording.values), None, recording.values)
    return dict(zip(recording.channels, values.T.tolist(), strict=True))


def times(recording):
    return [to_iso(time).removesuffix("Z").removesuffix("T00:00:00") for time in recording.times]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n", {"value": [1, 2]}),
        ("5", {"value": [5]}),
        ("1,2\n3,4\n", {"value0": [1, 3], "value1": [2, 4]}),
        ("x\n\n1\n\n\n2\n\n", {"x": [_, 1, _, _, 2]}),
        pytest.param("nan\n" * 1200 + "1\n", {"value": [_] * 1200 + [1]}, id="a long gap first"),
        ("nan\n1\n2\n", {"value": [_, 1, 2]}),
        ('x\n1\n""\nNULL\n#N/A\n2\n', {"x": [1, _, _, _, 2]}),
        ("x,y\n,\n1,2\n\n,\n3,4\n", {"x": [_, 1, _, 3], "y": [_, 2, _, 4]}),
        ("x,y\n,1\n2,\n3\n4,5\n", {"x": [_, 2, 3, 4], "y": [1, _, _, 5]}),
        ("Level\n1,5\n2\n1.002,25\n", {"Level": [1.5, 2, 1002.25]}),
        ("Sensor 1\n5\n6\n", {"Sensor 1": [5, 6]}),
        ("Report of March\nx\nmV\n5\n6\n", {"x": [5, 6]}),
        ("x,y\n-,-\n1,2\n", {"x": [1], "y": [2]}),
        ("# x y\n1.5 2\n 3 \t4\n5 6\n", {"x": [1.5, 3, 5], "y": [2, 4, 6]}),
        ("0,1\n0.5,1.5\n2.5,3.5\n", {"0": [0.5, 2.5], "1": [1.5, 3.5]}),
        (",0\n0,1.5\n1,2.5\n", {"0": [1.5, 2.5]}),
        ('"x" "y"\n"1" 5 6\n"2" 7 8\n', {"x": [5, 7], "y": [6, 8]}),
        ("Log of hall B\n#,x,y\n1,5,6\n2,7,8\n", {"x": [5, 7], "y": [6, 8]}),
        ("Date\t2024/01/02\nTime\t10:00\n\nx\t'y'\tremark\n1\t2\n3\t4\n", {"x": [1, 3], "y": [2, 4]}),
        ("span,x\n0 days 00:00:01,5\n0 days 00:00:02,6\n", {"x": [5, 6]}),
        ("x,x\n1,2\n", {"x": [1], "x (2)": [2]}),
        ("Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-02,1,2\n", {"Close A": [1], "Close B": [2]}),
        ("Price,Close\nTicker,A\nDate,\n2024-01-02,1\n", {"Close": [1]}),
        ("Rate,100\nGain,2\n\nx,y\n1,2\n3,4\n5,6\n", {"x": [1, 3, 5], "y": [2, 4, 6]}),
        ("name,x\na,1\nb,2\nTotal,3\n", {"x": [1, 2]}),
        ("a;b\n1.234;0,5\n2.345;1\n", {"a": [1234, 2345], "b": [0.5, 1]}),
        ('a,b\n"1,234",0.5\n"2,345",1\n', {"a": [1234, 2345], "b": [0.5, 1]}),
        ("a;b\n1,234;1\n2,345;2\n", {"a": [1.234, 2.345], "b": [1, 2]}),
        ("v,p\n1.5K,5%\n2M,-0.5%\n7,1%\n", {"v": [1500, 2e6, 7], "p": [5, -0.5, 1]}),
        ("T,uptime\n20.1,100\n20.2,200\n", {"T": [20.1, 20.2], "uptime": [100, 200]}),
        ("time\n1\n2\n", {"time": [1, 2]}),
        ('{"a":{"b":1}}\n{"c":2,"a":{"b":null}}\n', {"a.b": [1, _], "c": [_, 2]}),
        ("[1,2]\n[3,4]\n", {"value0": [1, 3], "value1": [2, 4]}),
        ("[1, 2.5, null]", {"value": [1, 2.5, _]}),
        ("x,note\n1,a\0\0\n2,b\n", {"x": [1, 2]}),
    ],
)
def test_columns(text, expected, saved):
    assert columns(read(saved(text))) == expected


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", {}, "it is empty"),
        ("time,x\n", {}, "no rows of data"),
        ("a,b\nc,d\ne,f\n", {}, "no column has numbers"),
        ("x\n1\nabc\n2\n", {}, "line 3: column 'x' has 'abc', which is not a number"),
        ("x\nabc\n1\n2\n", {}, "line 2: column 'x' has 'abc'"),
        ("x\n1\n2\nabc\n", {}, "line 4: column 'x' has 'abc'"),
        ("x,y\nabc,1\n2,3\n4,5\n", {}, "line 2: column 'x' has 'abc'"),
        ("x,y\n1,2\n3,4\nabc,5\n", {}, "line 4: column 'x' has 'abc'"),
        ("x\n1\n2\n-inf\n", {}, "line 4: column 'x' has '-inf', which is infinite"),
        ("x\n1\n1e999\n2\n", {}, "infinite"),
        ("x\n1\n2\n3abc\n4\n", {}, "its other numbers have no unit"),
        ("n,x\n1,900 W\n2,950 W\n3,1.2 kV\n", {}, "'1.2 kV', but its other numbers are in 'W'"),
        ("x;y\n1,5;1\n2,5;1\n3.5;1\n", {}, "does not fit a decimal comma"),
        ('x,y\n"1,234",1\n"2,345",2\n', {}, "line 2: column 'x' has '1,234', where the mark may"),
        ("t,x\n2024-01-01,1,5\n2024-01-02,2,25\n", {}, "the header has 2 of the rows' 3 cells"),
        ("x,y\n1,2\n3,4,5\n6,7\n", {}, "line 3: 3 cells, but the table has 2"),
        ('x,y\n1,2\n3,"4\n5,6\n', {}, "line 3: a quote opens"),
        ("t,x\n01/02/2024,1\n02/02/2024,2\n", {}, "line 2: '01/02/2024' may have the day or the month first"),
        ("t,x\n13/02/2024,1\n02/14/2024,2\n", {}, "line 3: '02/14/2024' is not a time"),
        ("t,x\n2024-02-28,1\n2024-02-30,2\n", {}, "line 3: '2024-02-30' is not a time"),
        ("t,x\n2024-02-28,1\n9999-01-01,2\n", {}, "line 3: '9999-01-01' is not a time"),
        ("t,x\n2024-02-01,1\n,2\n2024-02-03,3\n", {}, "line 3: the time is missing"),
        ("t,x\n2024-02-01,1\nsoon,2\n2024-02-03,3\n", {}, "line 3: 'soon' is not a time"),
        ("t,x\n2024-03-31 02:30,1\n", {"timezone": "Europe/Berlin"}, "skipped '2024-03-31 02:30'"),
        ("t,x\n2024-03-31,1\n", {"timezone": "Mars/Olympus"}, "`timezone="),
        ("t,x\n2024-03-31,1\n", {"time_format": "weeks"}, "`time_format="),
        ("t,x\n2024-03-31,1\n", {"time_format": "%Q"}, "`time_format="),
        ("t,x\n2024-03-31,1\n", {"columns": ["t"]}, "holds times"),
        ("x,y\n1,a\n2,b\n", {"columns": ["y"]}, "line 2: column 'y' has 'a'"),
        ("x,y\n1,2\n", {"columns": ["z"]}, "no column 'z'; choose from 'x', 'y'"),
        ("x,y\n1,2\n", {"split_by": "x"}, "need times"),
        ("x\n1\n", {"encoding": "rot13"}, "`encoding="),
        ("x\n1\n", {"delimiter": "ab"}, "`delimiter="),
        ("x\n1\n", {"header_line": 9}, "`header_line="),
        ('{"x":1}\n{"x":\n', {}, "line 2: this is not JSON"),
        (",".join(["1"] * 2001), {}, "2,001 columns"),
        (bytes(range(256)), {}, "not text"),
        (gzip.compress(b"x\n" + b"1.5\n" * 999, mtime=0)[:-9], {}, "damaged or cut short"),
        (b"PAR1 and no more", {}, "Parquet file is damaged"),
        (b"PK\x03\x04 and no more", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", {}, "workbook is damaged"),
        (b"\x93NUMPY\x01\x00" + pickle.dumps([1]), {}, "not an array of numbers"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_refusals_name_the_file_and_the_cause(text, flags, message, saved):
    path = saved(text)
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        read(path, **flags)
    assert str(refusal.value).startswith(f"{path}: ")


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "absent", "No such file"), (tmp_path, "directory")):
        with pytest.raises(InputError, match=message):
            read(path)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ('x,y\n"1,234",1\n', {"decimal": "comma", "columns": "X"}, {"x": [1.234]}),
        ('x,y\n"1,234",1\n', {"decimal": "point", "columns": ["y", "x"]}, {"y": [1], "x": [1234]}),
        ("x\n1\nerr\n-999.0\n2\n", {"missing": ["ERR", "-999"]}, {"x": [1, _, _, 2]}),
        ("x,y\n1,oops\n2,3\n4,5\n", {"columns": ["x"]}, {"x": [1, 2, 4]}),
        ("1,5\n2,5\n", {"delimiter": "none"}, {"value": [1.5, 2.5]}),
        ("x:y\n1:20\n", {"delimiter": ":"}, {"x": [1], "y": [20]}),
        ("10,20\n1,2\n", {"header_line": 1}, {"10": [1], "20": [2]}),
        ("x,y\n1,2\n", {"header_line": 0}, {"value0": [1], "value1": [2]}),
        ("x,y\n9,9\n1,2\n", {"header_line": 1, "first_line": 3}, {"x": [1], "y": [2]}),
        ("time,x\n1,5\n2,6\n", {"time_columns": ["none"]}, {"time": [1, 2], "x": [5, 6]}),
        ("2024-01-02,10:00,5,6\n", {"columns": ["4"]}, {"value1": [6]}),
        ("Łódź\n1\n".encode("cp1250"), {"encoding": "cp1250"}, {"Łódź": [1]}),
        ("Температура воды;Давление\n1;2\n".encode("cp1251"), {}, {"Температура воды": [1], "Давление": [2]}),
    ],
)
def test_flags(text, flags, expected, saved):
    assert columns(read(saved(text), **flags)) == expected


@pytest.mark.parametrize(
    ("cells", "flags", "expected"),
    [
        (["01/02/2024", "02/02/2024"], {"date_order": "dmy"}, ["2024-02-01", "2024-02-02"]),
        (["01/02/2024", "02/02/2024"], {"date_order": "mdy"}, ["2024-01-02", "2024-02-02"]),
        (["01.02.2024", "02.02.2024"], {}, ["2024-02-01", "2024-02-02"]),
        (["31.12.99", "01.01.00"], {}, ["1999-12-31", "2000-01-01"]),
        (["2024-01", "2024-02"], {}, ["2024-01-01", "2024-02-01"]),
        (["2024-01-01 24:00", "2024-01-02 1:05"], {}, ["2024-01-02", "2024-01-02T01:05:00"]),
        (["1/13/2024 12:00 AM", "1/13/2024 12:00 PM"], {}, ["2024-01-13", "2024-01-13T12:00:00"]),
        (["23:59:59", "00:00:01"], {}, ["1970-01-01T23:59:59", "1970-01-02T00:00:01"]),
        (["2024010100", "2024010101"], {}, ["2024-01-01", "2024-01-01T01:00:00"]),
        (["13.01.2024 00:00 - 13.01.2024 01:00"], {}, ["2024-01-13"]),
        (["0:59.5", "10:00.0"], {}, ["1970-01-01T00:00:59.500000", "1970-01-01T00:10:00"]),
        (["0", "0.25"], {}, ["1970-01-01", "1970-01-01T00:00:00.250000"]),
        (["0", "1000"], {"time_format": "ms"}, ["1970-01-01", "1970-01-01T00:00:01"]),
        (["2024 032", "2024 033"], {"time_format": "%Y %j"}, ["2024-02-01", "2024-02-02"]),
        (["2024-01-03", "2024-01-01", "2024-01-02"], {"row_order": "sort"}, [f"2024-01-0{n}" for n in "123"]),
        (["2024-01-02", "2024-01-01"], {"row_order": "oldest-first"}, ["2024-01-02", "2024-01-01"]),
        (
            [f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")],
            {"timezone": "Europe/Berlin"},
            ["2024-10-26T23:30:00", "2024-10-27"]
            + [f"2024-10-27T{clock}:00" for clock in ("00:30", "01:00", "01:30", "02:00")],
        ),
    ],
)
def test_times(cells, flags, expected, saved):
    assert times(read(saved("time,x\n" + "".join(f"{cell},1\n" for cell in cells)), **flags)) == expected


@pytest.mark.parametrize("text", ["Date,Hour,x\n2024-01-13,18,1\n", "Date;Time;x\n13/01/2024;18.00.00;1\n"])
def test_a_name_can_show_the_time_of_day(text, saved):
    assert times(read(saved(text))) == ["2024-01-13T18:00:00"]


def test_nanoseconds_survive(saved):
    for cell in ("2024-01-01T00:00:00.123456789Z", "1704067200123456789"):
        assert read(saved(f"time,x\n{cell},1\n")).times.tolist() == [1704067200123456789]


def test_even_steps_settle_day_and_month(saved):
    rows = "".join(f"0{day}/02/2024 {hour}:00,1\n" for day in (1, 2) for hour in range(24))
    recording = read(saved("t,x\n" + rows))
    assert times(recording)[-1] == "2024-02-02T23:00:00"
    assert "day first" in recording.notes[0]


def test_the_last_row_can_decide_for_the_first(saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    text = "t;x;note\n" + "01/02/2024;1.234;a\n" * 3000 + "01/13/2024;0,5;café\n"
    recording = read(saved(text.encode("cp1252")))
    assert (times(recording)[0], recording.values[0, 0]) == ("2024-01-02", 1234)


def test_late_ticks_keep_their_place_and_are_noted(saved):
    recording = read(saved("t,x\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3\n2024-01-03,4\n"))
    assert columns(recording) == {"x": [1, 2, 3, 4]}
    assert "first on tick 2" in recording.notes[0]


LONG = [("2024-01-01", "a", 1), ("2024-01-01", "b", 2), ("2024-01-02", "b", 3), ("2024-01-03", "a", 4)]


@pytest.mark.parametrize("rows", [LONG, sorted(LONG, key=lambda row: row[1])], ids=["by time", "by sensor"])
@pytest.mark.parametrize("block_bytes", [1 << 20, 16])
def test_a_long_table_is_split(rows, block_bytes, saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    path = saved("time,sensor,x\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    assert columns(read(path, split_by="Sensor")) == {"a": [1, _, 4], "b": [2, 3, _]}
    alone = read(path, split_by="sensor", columns=["a"])
    assert (columns(alone), times(alone)) == ({"a": [1, 4]}, ["2024-01-01", "2024-01-03"])
    assert "`split_by=` 'sensor'" in " ".join(read(path).notes)


def test_a_sensor_that_repeats_a_time_loses_nothing(saved):
    path = saved("time,id,x,y\n2024-01-01,7,1,2\n2024-01-01,7,3,4\n2024-01-01,8,5,6\n")
    assert columns(read(path, split_by="id")) == {"7.x": [1, 3], "7.y": [2, 4], "8.x": [5, _], "8.y": [6, _]}


@pytest.mark.parametrize(
    ("text", "wanted", "picked", "expected"),
    [
        ("time,state,watts\n2024-01-01,on,5\n", ["value"], [], [5]),
        ("Y,X,z\n1,2,oops\n", ["x", "y"], [], [2, 1]),
        ("1,2\n", ["x", "y"], [], [1, 2]),
        ("a,b,c\n1,2,3\n", ["x", "y"], ["c", "a"], [3, 1]),
        ("x,y\n1,2\n", ["x", "y"], ["y", "x"], [1, 2]),
    ],
)
def test_a_models_channels(text, wanted, picked, expected, saved):
    assert read(saved(text), columns=picked, channels=wanted).values.tolist() == [expected]


def test_a_model_does_not_guess_among_columns(saved):
    with pytest.raises(InputError, match=r"watches 'value', but the data has 'a', 'b'.*`columns="):
        read(saved("a,b\n1,2\n"), channels=["value"])


def test_typed_formats_keep_every_digit(saved):
    values = np.random.default_rng(1).normal(size=(30, 2)) * [1e-11, 1e9]
    frame = pl.DataFrame(values, schema=["a", "b"])
    for write in (
        frame.write_parquet,
        frame.write_csv,
        frame.write_ndjson,
        lambda file: np.save(file, values),
    ):
        write(buffer := io.BytesIO())
        assert read(saved(buffer.getvalue())).values.tolist() == values.tolist()
    frame.write_excel(buffer := io.BytesIO())
    np.testing.assert_allclose(
        read(saved(buffer.getvalue())).values, values, rtol=1e-15
    )  # it stores 16 digits


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("About").write(0, 0, "A cover page")
        for name, numbers in (("First", [1, 2]), ("Second", [3, 4])):
            sheet = book.add_worksheet(name)
            sheet.write_row(2, 0, ["Day", "Hour", "x"])
            sheet.write_column(3, 0, [45292, 45292], book.add_format({"num_format": "yyyy-mm-dd"}))
            sheet.write_column(3, 1, [0.25, 0.5], book.add_format({"num_format": "hh:mm"}))
            sheet.write_column(3, 2, numbers)
    first = read(path)
    assert (columns(first), times(first)) == ({"x": [1, 2]}, ["2024-01-01T06:00:00", "2024-01-01T12:00:00"])
    assert "`sheet=" in first.notes[0]
    assert columns(read(path, sheet="Second", header_line=3)) == {"x": [3, 4]}
    with pytest.raises(InputError, match="choose from 'About', 'First', 'Second'"):
        read(path, sheet="Third")


def test_chunks_stay_small_and_a_fault_comes_before_the_first(saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 10_000)
    text = "time,x\n" + "".join(f"{1_800_000_000 - n},{n}\n" for n in range(20_000))
    chunks = list(read_chunks(saved(text), ReadOptions()))
    assert max(map(len, chunks)) < 1000
    assert np.concatenate([chunk.values[:, 0] for chunk in chunks]).tolist() == list(range(20_000))[::-1]
    with pytest.raises(InputError, match="line 20002"):
        next(read_chunks(saved(text + "1700000000,oops\n")))


PIECES = [
    "1",
    "2.5",
    "1,5",
    "-",
    "x",
    "time",
    "2024-01-02",
    "01/02/24",
    "10:00",
    "1700000000",
    "inf",
    "#",
    "é",
]


@settings(max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, *',,,;; \t""{[\n\n\n\n\r']), max_size=30).map("".join))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(text.encode())
    try:
        recording = read(path)
    except InputError:
        return
    assert recording.values.shape == (len(recording), len(recording.channels))
    assert recording.values.size
    assert not np.isinf(recording.values).any()
