"""Marks as other tools write them, in a column, and over several recordings."""

import csv
import io
import json

import numpy as np
import pytest

from foreshape.errors import InputError
from foreshape.files import ReadOptions, column_labels, read, read_examples, read_labels, read_several, source
from foreshape.recording import as_recording

ELAPSED = as_recording(np.zeros(600), np.arange(600) / 20)
DATED = as_recording(np.zeros(600), 1_750_000_000 + np.arange(600) / 20)
MARKS = [(40, 100, "knock"), (400, 500, "hum")]


@pytest.mark.parametrize("recording", [ELAPSED, DATED], ids=["elapsed", "dated"])
@pytest.mark.parametrize(
    "text",
    [
        "start,end,label\n2,5,knock\n20,25,hum\n",
        "start;end;label\n1,99;5,01;knock\n20;25;hum\n",
        "start_ms,end_ms,label\n2000,5000,knock\n20000,25000,hum\n",
        "start_row,end_row,label\n40,100,knock\n400,500,hum\n",
        "start,end,label\n40,100,knock\n400,500,hum\n",
        "1.987000\t5.013000\tknock\n\\\t10.000000\t90.000000\n"
        "9.000000\t9.000000\there\n20.000000\t25.000000\thum\n",
        "Selection\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tAnnotation\n"
        "1\t2\t5\t9\tknock\n2\t20\t25\t9\thum\n",
    ],
)
def test_seconds_rows_and_milliseconds(text, recording, saved):
    assert read_labels(saved(text), recording) == MARKS


def test_numbers_that_could_be_either_are_refused_with_the_flag(saved):
    path = saved("start,end\n1,12\n15,28\n")
    with pytest.raises(InputError, match="`label_unit=s` or `label_unit=rows`"):
        read_labels(path, ELAPSED)
    assert read_labels(path, ELAPSED, ReadOptions(label_unit="s"))[0] == (20, 240, "pattern")
    assert read_labels(path, ELAPSED, ReadOptions(label_unit="rows"))[0] == (1, 12, "pattern")


def regions(edge):
    return [{"start": edge(a), "end": edge(b), "timeserieslabels": [name]} for a, b, name in MARKS]


def full(values, file="x.csv"):
    annotations = [
        {"result": [{"value": {"start": 1, "end": 9, "timeserieslabels": ["old"]}}]},
        {"result": [{"value": value} for value in values] + [{"value": {"choices": ["fine"]}}]},
        {"was_cancelled": True, "result": []},
    ]
    return {"data": {"csv": f"/data/upload/3/0a1b2c3d-{file}"}, "annotations": annotations}


def as_csv(values):
    csv.writer(text := io.StringIO()).writerows([["csv", "label"], ["x.csv", json.dumps(values)]])
    return text.getvalue()


@pytest.mark.parametrize(
    "form", [lambda own: json.dumps([full(own)]), lambda own: json.dumps([{"id": 1, "label": own}]), as_csv]
)
@pytest.mark.parametrize(
    ("recording", "edge"),
    [
        (ELAPSED, lambda row: row / 20),
        (ELAPSED, lambda row: row * 50),
        (ELAPSED, lambda row: row),
        (DATED, lambda row: str(np.datetime64(int(DATED.times[row]), "ns"))),
    ],
    ids=["seconds", "ms", "rows", "dates"],
)
def test_label_studio(form, recording, edge, saved):
    assert read_labels(saved(form(regions(edge))), recording) == MARKS


def test_a_damaged_export_is_refused(saved):
    with pytest.raises(InputError, match="Label Studio export is damaged"):
        read_labels(saved(json.dumps([full(regions(int))])[:-20]), ELAPSED)


@pytest.mark.parametrize("block_bytes", [1 << 20, 32])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0.0 1.0 1.0 1.0 0.0 0.0 1.0 1.0", [(1, 3, "leak"), (6, 7, "leak")]),
        ("False True True True False False False False", [(1, 3, "leak")]),
        (" a a a b b normal a", [(1, 3, "a"), (4, 5, "b"), (7, 7, "a")]),
        ("0 1 1 1 2 2 0 0", [(1, 3, "1"), (4, 5, "2")]),
    ],
)
def test_a_column_of_marks(cells, expected, order, block_bytes, saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    rows = [f"2025-06-13 10:0{row},{row % 3},{cell}\n" for row, cell in enumerate(cells.split(" "))]
    recording = read(saved("time,x,leak\n" + "".join(rows[::order])), label_columns="Leak")
    assert (recording.channels, column_labels(recording)) == (("x",), expected)


def test_trainset_with_two_series(saved):
    rows = (
        f"{series},2025-06-13T10:0{row}:00.000Z,{row % 3},{'dip' * (series == 'b' and 2 <= row <= 5)}\n"
        for series in "ab"
        for row in range(9)
    )
    path = saved("series,timestamp,value,label\n" + "".join(rows))
    recording = read(path, label_columns="label")
    assert (recording.channels, column_labels(recording)) == (("a", "b"), [(2, 5, "dip")])
    assert read_labels(path, recording.part(1)) == [(1, 4, "dip")]


@pytest.fixture
def days(tmp_path):
    (tmp_path / "days").mkdir()
    for day in (2, 10):
        rows = "".join(f"2025-06-{day:02} 10:{minute:02},{minute % 7},{day}\n" for minute in range(50))
        (tmp_path / "days" / f"day{day}.csv").write_text(f"time,x,only{day}\n{rows}")
    (tmp_path / "days" / "README.md").write_text("Two days")
    return read_several(tmp_path / "days")


def test_a_folder_is_read_in_the_order_of_its_names(days):
    assert [(file.name[-9:], file.start) for file in days.files] == [("/day2.csv", 0), ("day10.csv", 50)]
    assert days.channels == ("x",)
    assert "'only10', 'only2', which some of the recordings lack" in days.notes[-1]


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": "start,end\n3,9", "b.csv": "start,end\n20,29"},
        {"day10_labels.csv": "start,end\n20,29", "marks-day2.csv": "start,end\n3,9"},
        {"all.csv": "file,start,end\nday10.csv,20,29\nday2,3,9\nday7.csv,1,5"},
        {"all.csv": "start,end\n2025-06-10 10:20,2025-06-10 10:29\n2025-06-02 10:03,2025-06-02 10:09"},
        {
            "b.csv": "start,end\n2025-06-10 10:20,2025-06-10 10:29",
            "a.csv": "start,end\n1748858580,1748858940",
        },
        {
            "studio.json": json.dumps(
                [
                    full([{"start": start, "end": end, "timeserieslabels": ["pattern"]}], name)
                    for name, start, end in (("day10.csv", 20, 29), ("day2.csv", 3, 9))
                ]
            )
        },
    ],
)
def test_labels_find_their_recordings(files, days, saved):
    paths = [saved(text, name) for name, text in files.items()]
    assert sorted(read_labels(paths, days)) == [(3, 9, "pattern"), (70, 79, "pattern")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n3,9\n", "which of the 2 recordings"),
        ("start,end\n2025-06-02 10:45,2025-06-10 10:05\n", "line 2: this label runs from one recording"),
        ("file,start,end\nday2.csv,45,55\n", "'55' is outside"),
        ("file,start,end\nx.csv,1,5\ny.csv,1,5\n", "no recording has such a name"),
    ],
)
def test_labels_that_fit_no_one_recording_are_refused(text, message, days, saved):
    with pytest.raises(InputError, match=message):
        read_labels(saved(text), days)


def test_a_folder_with_a_file_for_each_example(tmp_path):
    (tmp_path / "hum").mkdir()
    for length, name in enumerate(["hum/take 1.csv", "knock.2f9a.csv", "knock_02.csv"], 3):
        (tmp_path / name).write_text("x\n" + "1.5\n" * length)
    found = [(label, len(values)) for label, values in read_examples(tmp_path)]
    assert sorted(found) == [("hum", 3), ("knock", 4), ("knock", 5)]
