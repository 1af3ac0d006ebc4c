"""Generated files in the layouts of historians, loggers and lab tools."""

import gzip
import io
import re

import numpy as np
import pytest
import soundfile

from foreshape.errors import InputError
from foreshape.files import read, read_chunks, source
from foreshape.files.description import describe
from foreshape.read_options import ReadOptions
from foreshape.times import to_iso
from tests.models.files.test_reader import _, columns

LEVELS = [5.25, 7.5, 6.75, 9.25, 4.5, 8.75, 6.25, 7.25]
HOLED = [*LEVELS[:3], _, *LEVELS[4:]]


def at(row):
    return f"2025-06-13 10:00:{row:02}"


def table(header, line, values=LEVELS):
    return header + "\n" + "".join(f"{line(row, value)}\n" for row, value in enumerate(values))


def steps(recording):
    return set((np.diff(recording.times) / 1e9).round(6).tolist())


@pytest.fixture(params=[1 << 20, 64], ids=["whole", "in pieces"])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", request.param)


@pytest.mark.parametrize(
    ("name", "cell", "reason"),
    [
        ("RecNo", lambda row: 4000 + row, "row numbers"),
        ("Sample Index", lambda row: 2 * row, "row numbers"),
        ("uptime_ms", lambda row: 1000 * row + row % 3, "other times"),
        ("Elapsed (s)", float, "other times"),
    ],
)
def test_a_column_that_counts_or_tells_the_time_is_no_channel(name, cell, reason, saved):
    path = saved(table(f"time,{name},level", lambda row, value: f"{at(row)},{cell(row)},{value}"))
    assert columns(read(path)) == {"level": LEVELS}
    assert f"set aside as {reason}: '{name}'" in read(path).notes[0]
    assert read(path, channels=[name, "level"]).channels == (name, "level")  # as an older model may ask


@pytest.mark.parametrize("name", ["cycle time", "sample", "air quality", "status", "quality"])
def test_a_name_alone_sets_no_column_aside(name, saved):
    text = table(f"time,{name},level", lambda row, value: f"{at(row)},{int(value) + 2},{value}")
    assert read(saved(text)).channels == (name, "level")


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", 192, 24),
        ("dataintegrity", 192, 500),
        ("Validity", 1, 0),
        ("Validity", "1.0E+00", "2.0"),
        ("StatusCode", 0, 0x80310000),
        ("StatusCode", "0x00000000", "0x80310000"),
        ("level_qc", 0, 4),
        ("Quality", 100, 0),
        ("Status", "Good", "Bad_NotConnected"),
        ("IsGood", "True", "False"),
    ],
)
def test_a_value_of_bad_quality_is_missing(name, good, bad, saved):
    text = table(f"time,level,{name}", lambda row, x: f"{at(row)},{x},{bad if row == 3 else good}")
    recording = read(saved(text))
    assert columns(recording) == {"level": HOLED}
    assert "(first on line 5)" in " ".join(recording.notes)
    assert columns(read(saved(text), quality_columns="none"))["level"] == LEVELS


@pytest.mark.parametrize("header", ["a,Quality,b,Quality", "a.Value,a.Quality,b.Value,b.Quality"])
def test_each_quality_speaks_for_its_own_column(header, saved):
    text = table(f"time,{header}", lambda row, x: f"{at(row)},{x},192,{x},{0 if row == 3 else 192}")
    assert list(columns(read(saved(text))).values()) == [LEVELS, HOLED]


def test_a_machines_status_is_no_quality_unless_it_is_named_so(saved):
    path = saved(table("time,level,Status", lambda row, x: f"{at(row)},{x},{'fault' if row == 3 else 'ok'}"))
    assert columns(read(path)) == {"level": LEVELS}
    assert columns(read(path, quality_columns="Status")) == {"level": HOLED}


@pytest.mark.parametrize(
    "state",
    ["I/O Timeout", "Bad Input", "Pt Created", "Intf Shut", "+OVER", "[-11059] No Good Data", "*****"],
)
def test_a_state_among_numbers_is_missing(state, saved):
    recording = read(saved(table("time,flow", lambda row, x: f"{at(row)},{state if row == 3 else x}")))
    assert columns(recording) == {"flow": HOLED}
    assert repr(state) in recording.notes[0]


def test_a_code_for_missing_is_pointed_out(saved):
    assert "`missing=-9999`" in read(saved("x\n1\n-9999\n2\n")).notes[0]


@pytest.mark.usefixtures("any_blocks")
def test_wincc_with_two_tags_and_a_stop_in_the_middle(saved):
    def rows(row, value):
        tags = [("Flow", value, 1), ("Head", 2 * value, int(row != 3))] + [("$RT_OFF$", 0, 2)] * (
            row in (4, 7)
        )
        lines = (
            f'"{tag}";"13.06.2025 10:00:0{row}";{x};{ok};{45821416666 + 11.57 * row}' for tag, x, ok in tags
        )
        return "\n".join(re.sub(r"(;\d+)\.", r"\1,", line) for line in lines)

    text = table('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', rows) + '"$RT_COUNT$";19;;;\n'
    assert columns(read(saved(text))) == {"Flow": LEVELS, "Head": [x and 2 * x for x in HOLED]}


def test_entities_that_are_text_are_set_aside_and_others_faults_do_not_count(saved):
    entities = {
        "sensor.a": LEVELS,
        "light.b": ["on", "off"] * 9,
        "sensor.when": [at(1)],
        "sensor.c": [1, 2, "?!"],
    }
    rows = (f"{name},{x},{at(row)}\n" for name, own in entities.items() for row, x in enumerate(own))
    path = saved("entity_id,state,last_changed\n" + "".join(rows))
    assert columns(read(path, split_by="entity_id", columns="sensor.a")) == {"sensor.a": LEVELS}
    both = read(path, missing="?!")
    assert both.channels == ("sensor.a", "sensor.c")
    assert "set aside for lack of numbers: the rows of 'light.b', 'sensor.when'" in " ".join(both.notes)


def labview(x_columns, segments):
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\n***End_of_Header***\t\n"
    for segment in range(segments):
        text += "\t\nChannels\t1\t\nSamples\t8\t\nDate\t2025/06/13\t\n"
        text += f"Time\t10:00:0{2 * segment}.0000000000000000\t\n"
        text += f"X0\t{2 * segment}.0E+0\t\nDelta_X\t0.250000\t\n***End_of_Header***\t\t\n"
        places = [f"{2 * segment + row / 4:.6f}" * x_columns for row in range(8)]
        text += table("X_Value\tStrain\tComment", lambda row, x, places=places: f"{places[row]}\t{x}")
    return text


@pytest.mark.parametrize("x_columns", [0, 1])
@pytest.mark.parametrize("segments", [1, 3])
def test_labview(x_columns, segments, saved):
    recording = read(saved(labview(x_columns, segments)))
    assert (columns(recording), steps(recording)) == ({"Strain": LEVELS * segments}, {0.25})
    assert to_iso(recording.times[0]) == "2025-06-13T10:00:00Z"


@pytest.mark.usefixtures("any_blocks")
def test_joined_campbell_files(saved):
    def file(first):
        header = (
            f'"TOA5","Well","CR300","7{first}","Std.9","CPU:w.CR300","5","Min"\n"TIMESTAMP","RECORD","h"\n'
        )
        return table(
            header + '"TS","RN","m"\n"","","Avg"', lambda row, x: f'"{at(first + row)}",{first + row},{x}'
        )

    recording = read(saved(file(0) + file(8)))
    assert (columns(recording), steps(recording)) == ({"h": LEVELS * 2}, {1})


def test_labview_with_a_time_for_each_channel(saved):
    header = "Delta_X\t1.0\t\t2.0\t\n***End_of_Header***\t\t\t\t\nX_Value\ta\tX_Value\tb\tComment"
    found = columns(read(saved(table(header, lambda row, x: f"{row}.0\t{x}\t{2 * row}.0\t{x}"))))
    assert (found["a"][:8], found["b"][:4]) == (LEVELS, [5.25, _, 7.5, _])


def test_a_remark_among_the_rows_is_skipped(saved):
    text = table("time,x", lambda row, x: f"{at(row)},{x}" + "\n--- logger restarted ---" * (row == 3))
    assert columns(read(saved(text))) == {"x": LEVELS}


def test_a_header_that_changes_is_refused(saved):
    text = table("Log 1\ntime,a,b", lambda row, x: f"{at(row)},{x},1")
    with pytest.raises(InputError, match="line 12"):
        read(saved(text + table("Log 2\ntime,b,a", lambda row, x: f"{at(8 + row)},1,{x}")))


@pytest.mark.parametrize(
    ("preamble", "start", "step"),
    [
        ("1749808800.000000\n4.000000", "2025-06-13T10:00:00Z", 0.25),
        ("2025-06-13 10:00:00\n64.0", "2025-06-13T10:00:00Z", 0.015625),
        ("# Sampling rate: 2 kHz\nx", "1970-01-01T00:00:00Z", 0.0005),
        ("Start time: 2025-06-13 10:00:00\nSample interval (ms): 20\n\nx", "2025-06-13T10:00:00Z", 0.02),
        (
            "--- Data File date format M/d/yyyy at 40 Hz ---\nStart Time 10:00:00\nStart Date 6/3/2025\n"
            "Epoch Period (hh:mm:ss) 00:00:00\nDownload Time 12:00:00\nDownload Date 6/9/2025\n-----\n\nx",
            "2025-06-03T10:00:00Z",
            0.025,
        ),
        ("Start Date 6/3/2025\nEpoch Period (hh:mm:ss) 00:01:00\n\nx", "1970-01-01T00:00:00Z", 60),
    ],
)
def test_a_preamble_gives_the_times(preamble, start, step, saved):
    path = saved(table(preamble, lambda row, x: x))
    recording = read(path)
    assert (recording.values[:, 0].tolist(), to_iso(recording.times[0]), steps(recording)) == (
        LEVELS,
        start,
        {step},
    )
    assert read(path, time_columns="none").times is None


def test_a_frequency_is_no_sampling_rate(saved):
    assert read(saved(table("Mains frequency: 50 Hz\n\nx,y", lambda row, x: f"{x},1"))).times is None


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize(
    "header",
    [
        "a Time,a,b Time,b",
        "Timestamp,a,Timestamp,b",
        ",a,,b",
        "a,,b,\nNumber of Values:,5,Number of Values:,8",
    ],
)
def test_each_column_has_its_own_times(header, saved):
    def line(row, x):
        return (f"{at(2 * row)},{x}" if row < 5 else ",") + f",{at(row)},{-x}"

    path = saved(table(header, line))
    a, b = columns(read(path)).values()
    assert (a, b) == ([5.25, _, 7.5, _, 6.75, _, 9.25, _, 4.5], [*(-x for x in LEVELS), _])
    assert steps(read(path, columns="a")) == {2}


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.1 kW"] * 9 + ["950 W", "0.002 MW"], [1100] * 9 + [950, 2000]),
        (["800 ms", "1.25 s", "2 min"], [0.8, 1.25, 120]),
        (["512 KiB", "1.5 MiB"], [524_288, 1_572_864]),
        (["950", "990", "1.2 K"], [950, 990, 1200]),
        (["1.1 kW", "2 kW"], [1.1, 2]),
        (["290 K", "300 K"], [290, 300]),
    ],
)
def test_units_of_several_sizes_become_one(cells, expected, saved):
    assert columns(read(saved(table("time,x", lambda row, x: f"{at(row)},{x}", cells)))) == {"x": expected}


@pytest.mark.parametrize(
    "line",
    ["{t},{x:.2f},{y:.2f}", '"{t}","{x}","{y}"', "{x:.2f}\t{y:.0f}", '{{"time":"{t}","x":{x},"y":{y}}}'],
)
def test_a_line_that_is_cut_anywhere_is_left_out_and_a_whole_one_stays(line, saved):
    *lines, last = (line.format(t=at(row), x=x, y=200 + x) for row, x in enumerate(LEVELS))
    text = "".join(f"{own}\n" for own in lines)
    whole = read(saved(f"{text}{last}\n")).values
    assert read(saved(text + last)).values.tolist() == whole.tolist()
    for length in range(1, len(last)):
        recording = read(saved(text + last[:length]))
        assert recording.values.tolist() == whole[:-1].tolist(), last[:length]
        assert "line 8 is unfinished" in recording.notes[0]


@pytest.mark.parametrize(
    "cells", [["10.5", "11.25", "12.5", "10.75", "9"], ["101", "102", "100", "100", "99"]]
)
def test_a_short_last_number_is_no_cut_one(cells, saved):
    assert read(saved("x\n" + "\n".join(cells))).values[:, 0].tolist() == list(map(float, cells))


def test_a_file_that_grows_while_it_is_read_keeps_its_length(saved, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    path = saved("x\n" + "1.5\n" * 20_000)
    chunks = read_chunks(path)
    first = next(chunks)
    with path.open("a") as file:
        file.write("oops\n")
    assert len(first) + sum(map(len, chunks)) == 20_000


@pytest.mark.parametrize(
    ("header", "step", "seconds"),
    [
        ("timestamp,force", 16, 0.016),
        ("time,force", 1000, 1),
        ("time,gyro_x", 10, 0.01),
        ("time,ecg", 4000, 0.004),
        ("time,force", 10, 10),
        ("timestamp,force", 60, 60),
        ("time,force", 0.5, 0.5),
        ("Time (s),accX", 16, 16),
        ("Time (min),force", 0.5, 30),
        ("timeMs,force", 7, 0.007),
        ("time,force\nms,N", 7, 0.007),
    ],
)
def test_the_unit_of_elapsed_time_comes_from_evidence(header, step, seconds, saved):
    recording = read(saved(table(header, lambda row, x: f"{row * step},{x}")))
    assert steps(recording) == {seconds}
    assert "as elapsed" in recording.notes[-1]


def test_an_unclear_unit_is_refused_with_its_flag(saved):
    path = saved(table("timestamp,force", lambda row, x: f"{row * 10},{x}"))
    with pytest.raises(InputError, match="`time_format=s` or `time_format=ms`"):
        read(path)
    assert steps(read(path, time_format="ms")) == {0.01}


def test_a_counter_is_pointed_out(saved):
    totals = np.arange(200) ** 2 % 30_000
    text = "kwh,level\n" + "".join(f"{total},{LEVELS[total % 7]}\n" for total in totals)
    [note] = describe(saved(text), ReadOptions()).notes
    assert note.startswith("'kwh' only ever rises")


@pytest.mark.parametrize(("kind", "pack"), [("WAV", bytes), ("FLAC", bytes), ("WAV", gzip.compress)])
def test_sound(kind, pack, saved):
    frames = np.random.default_rng(0).integers(-30_000, 30_000, (140_000, 2)).astype(np.int16)
    soundfile.write(buffer := io.BytesIO(), frames, 44_100, format=kind)
    path = saved(pack(buffer.getvalue()))
    recording = read(path)
    assert (recording.values == frames / 32_768).all()
    assert recording.times[[0, 441, 132_300]].tolist() == [0, 10**7, 3 * 10**9]
    assert (read(path, columns="2").values[:, 0] == frames[:, 1] / 32_768).all()
    assert len(list(read_chunks(path))) == 2
    with pytest.raises(InputError, match="damaged"):
        read(saved(buffer.getvalue()[:20]))
