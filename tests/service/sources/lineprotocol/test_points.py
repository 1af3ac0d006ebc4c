import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from influxdb_client import Point as InfluxPoint

from foreshape.errors import InputError
from foreshape_service.sources.lineprotocol.points import Point, parse

# InfluxDB's client cannot spell a trailing backslash, and writes a newline or a tab as two letters.
names = st.text(st.sampled_from('ab ,=\\"#/é温'), min_size=1, max_size=5).filter(lambda s: s[-1] != "\\")
measurements = names.filter(lambda name: not name.startswith("#"))
tags = st.dictionaries(names, names, max_size=3)
values = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(2**63), 2**63 - 1),
    st.booleans(),
    st.text(st.sampled_from('a ,="\\\n\r#1')),
)
fields = st.dictionaries(names, values, min_size=1, max_size=4)
times = st.none() | st.integers(-(2**63) + 1, 2**63 - 1)
points = st.tuples(measurements, tags, fields, times)


def written(measurement, tags, fields, time):
    record = {"measurement": measurement, "tags": tags, "fields": fields, "time": time}
    return InfluxPoint.from_dict(record).to_line_protocol()


@settings(max_examples=200)
@given(st.lists(points, max_size=4), st.sampled_from(["\n", "\r\n", "\n\n# a note\n"]))
def test_reads_what_influxdbs_client_writes(lines, between):
    read = list(parse(between.join(written(*line) for line in lines)))
    assert [(point.fields, point.time) for point in read] == [
        ({name: float(value) for name, value in fields.items() if type(value) in (int, float)}, time)
        for _, _, fields, time in lines
    ]


@given(st.lists(st.tuples(measurements, tags), min_size=2, max_size=20))
@example([("a,b=c", {}), ("a", {"b": "c"}), ("a", {"b": "c,d=e"}), ("a", {"b": "c", "d": "e"})])
@example([("a", {"b=c": "d"}), ("a", {"b": "c=d"}), ("a", {"b": "c\\,d"}), ("a", {"b": "c,d"})])
def test_two_series_never_share_a_name(series):
    streams = {next(parse(written(*one, {"x": 1}, None))).stream for one in series}
    assert len(streams) == len({(measurement, frozenset(tags.items())) for measurement, tags in series})


def test_the_order_of_tags_does_not_matter():
    assert {point.stream for point in parse("m,b=2,a=1 x=1\nm,a=1,b=2 x=1")} == {"m,a=1,b=2"}


def test_every_kind_of_field():
    line = 'power\\ use,room=a\\,b w=-1.5e2,n=3i,u=4u,h=.5,on=T,say="two\nlines, x=9" 17 \r\n'
    expected = Point("power\\ use,room=a\\,b", {"w": -150, "n": 3, "u": 4, "h": 0.5}, 17_000)
    assert list(parse(line, 1000)) == [expected]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("m", "expected measurement"),
        ("m,tag x=1", "expected measurement"),
        ("m,tag= x=1", "expected measurement"),
        ("m,a=1,a=2 x=1", "given twice"),
        ("m x=", "expected field=value"),
        ("m x=1,", "expected field=value"),
        ("m x=NaN", "finite number"),
        ("m x=1.5i", "expected field=value"),
        ("m x=1_000", "expected field=value"),
        ("m x=٣", "expected field=value"),
        ('m x="open', "expected field=value"),
        ("m x=1e999", "too large"),
        ("m x=1 12.5", "whole number"),
        ("m x=1 1 2", "whole number"),
        ("m x=1 9223372036854775808", "precision"),
    ],
)
def test_a_bad_line_is_named(line, problem):
    with pytest.raises(InputError, match=f"^line 3, .*{problem}"):
        list(parse(f'm s="a\nb"\n{line}\nm x=1'))


@settings(max_examples=300)
@given(points, st.data())
def test_a_damaged_line_is_read_or_refused(point, data):
    text = written(*point)
    start = data.draw(st.integers(0, len(text)))
    end = data.draw(st.integers(start, min(start + 3, len(text))))
    damaged = text[:start] + data.draw(st.text(',= \\"\n\r\0#iue.-9', max_size=3) | st.text()) + text[end:]
    try:
        read = list(parse(damaged))
    except InputError:
        return
    for stream, fields, _ in read:
        assert all(map(math.isfinite, fields.values()))
        assert next(parse(f"{stream} x=1")).stream == stream


@pytest.mark.parametrize("piece", ["\\", "a", ",a=b", "\\,", "1", '\\"', "1.", "x=1,"])
@pytest.mark.parametrize("head", ["", "m ", "m x=", 'm x="'])
def test_a_long_broken_line_is_refused_without_backtracking(head, piece):
    with pytest.raises(InputError):
        list(parse(head + piece * 100_000 + "?"))
