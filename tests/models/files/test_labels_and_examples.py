import re

import numpy as np
import pytest

from foreshape.errors import InputError
from foreshape.files import ReadOptions, read_examples, read_labels
from foreshape.recording import as_recording

HOURS = np.datetime64("2024-02-01T00") + np.arange(72)
TIMED = as_recording(np.zeros(72), HOURS)


@pytest.mark.parametrize(
    "text",
    [
        "start,end,label\n2,5,a\n30,40,b\n",
        "2,5,a\n30,40,b\n",
        "\ufeffLabel;Start;END\r\na;2.0;5\r\n\r\nb ;30;40\r\n",
        "My marks\n\nfrom,to,kind\n2,5,a\n30,40,b\n",
        ",start,end,label,remark\n0,2,5,a,x\n1,30,40,b,y\n",
        '{"start":2,"end":5,"label":"a"}\n{"start":30,"end":40,"label":"b"}\n',
        "start,end,label\n2024-02-01T02:00:00Z,2024-02-01T05:00:00Z,a\n2024-02-02 06:00,2024-02-02 16:00,b\n",
        "2024-02-01T02:30+01:00,2024-02-01T06:59+01:00,a\n2024-02-02 06:00,2024-02-02 16:00,b\n",
        "start,end,label\n01/02/2024 02:00,01/02/2024 05:00,a\n02/02/2024 06:00,02/02/2024 16:00,b\n",
        "start,end,label\n2/1/24 2:00,2/1/24 5:00,a\n2/2/24 6:00,2/2/24 16:00,b\n",
        "start,end,label\n1706752800,1706763600,a\n1706853600,1706889600,b\n",
        "start,end,label\n1706752800000,1706763600000,a\n1706853600000,1706889600000,b\n",
    ],
)
def test_labels_as_rows_or_times(text, saved):
    assert read_labels(saved(text), TIMED) == [(2, 5, "a"), (30, 40, "b")]


def test_labels_stay_text(saved):
    names = ["1", "NA", "Total", "007", "# 2", "2024-01-01"]
    for header, row in (("start,end,label", "{0},{0},{1}"), ("label,start,end", "{1},{0},{0}")):
        text = "\n".join([header, *(row.format(*pair) for pair in enumerate(names))])
        assert [label for _, _, label in read_labels(saved(text), TIMED)] == names


def test_a_date_means_its_whole_day(saved):
    assert read_labels(saved("start,end\n2024-02-02,2024-02-02\n"), TIMED) == [(24, 47, "pattern")]


def test_labels_share_the_recordings_zone(saved):
    path = saved("start,end,label\n2024-02-01 03:00,2024-02-01 06:00,a\n")
    assert read_labels(path, TIMED, ReadOptions(timezone="Europe/Paris")) == [(2, 5, "a")]


def test_a_header_alone_says_that_nothing_occurs(saved):
    assert read_labels(saved("start,end,label\n"), TIMED) == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2,5,a\n70,72,a", "line 3: '72' is outside the recording: rows count from 0 to 71"),
        ("-1,5,a", "line 2: '-1' is outside"),
        ("500,600,a", "line 2: '500' is outside"),
        ("5,2,a", "line 2: this label ends before it starts"),
        ("2,5.5,a", "'5.5' is not a row"),
        ("2,5,a\nsoon,9,a", "line 3: 'soon' is not a row"),
        ("soon,9,a\n2,5,a\n6,7,a", "line 2: 'soon' is not a row"),
        ("2,,a", "both a start and an end"),
        ("2,5,a\n6,7,", "line 3: give a label"),
        ("2024-02-03 20:00,2024-02-04 09:00,a", "'2024-02-04 09:00' is outside the recording"),
        ("2024-02-01 02:10,2024-02-01 02:20,a", "no tick in this span"),
    ],
)
def test_faulty_labels(rows, message, saved):
    with pytest.raises(InputError, match=re.escape(message)):
        read_labels(saved(f"start,end,label\n{rows}\n"), TIMED)


def test_labels_need_their_columns_and_times_need_times(saved):
    with pytest.raises(InputError, match="need the columns start, end and label"):
        read_labels(saved("start,length,label\n1,5,a\n"), TIMED)
    with pytest.raises(InputError, match="the recording has no times"):
        read_labels(saved("start,end,label\n2024-02-01,2024-02-02,a\n"), as_recording([1, 2]))


@pytest.mark.parametrize(
    "text",
    [
        "1\t0.5\t2\t3\n2\t4\t5\n",
        "1,0.5,2,3\n2,4,5,NaN\n",
        "label,t0,t1,t2\n1,0.5,2,3\n2,4,5,\n",
        "class,0,1,2\n1,0.5,2,3\n\n2,4,5,\n",
        "  1.0000000e+00  5.0e-01  2  3\n  2.0000000e+00  4  5\n",
        "1;0,5;2;3\r\n2;4;5\r\n",
    ],
)
def test_examples(text, saved):
    examples = read_examples(saved(text))
    assert [(label, values.tolist()) for label, values in examples] == [("1", [0.5, 2, 3]), ("2", [4, 5])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no examples"),
        ("a,1,2\nb,1,x,3\n", "line 2: .* 'x'"),
        ("a,1,2\nb,,\n", "line 2: an example needs"),
    ],
)
def test_faulty_examples(text, message, saved):
    with pytest.raises(InputError, match=message):
        read_examples(saved(text))


def test_doubtful_labels_and_skipped_lines_are_noted(saved):
    notes = []
    text = "start,end,label\n1,2,T\u00fcr\n3,4,Tu\u0308r\n5,6,t\u00fcr\n"
    assert [label[2] for label in read_labels(saved(text), TIMED, note=notes.append)] == ["Tür", "Tür", "tür"]
    assert len(read_examples(saved("a,1,2\nb,3,4\nTotal,4,6\n"), note=notes.append)) == 2
    assert "'tür' and 'Tür' count as two labels (first on line 4)" in notes[0]
    assert "no examples (first on line 3)" in notes[1]
