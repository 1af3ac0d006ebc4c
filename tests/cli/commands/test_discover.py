"""`discover` and `search`, on generated data."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from foreshape import InputError, load
from foreshape_cli.main import app
from tests.shapes import stream

VALUES, LABELS = stream(0, 5)
FIRST = "{}:{}".format(*LABELS[0])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs").mkdir()
    np.savetxt("runs/a.csv", np.random.default_rng(0).normal(size=600), header="x", comments="")
    np.savetxt("runs/b.csv", VALUES, header="x", comments="")


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_discover_writes_marks_a_model_and_a_report():
    [pattern] = json.loads(
        run("discover runs/b.csv -o m.json --labels-out m.csv --report r.html --json").stdout
    )["patterns"]
    rows = [f"{own['start']},{own['end']},pattern-1" for own in pattern["occurrences"]]
    assert Path("m.csv").read_text().splitlines() == ["start,end,label", *rows]
    assert len(rows) == 5
    assert load("m.json").training.trainer == "discover"
    assert "pattern-1: 5 occurrences" in Path("r.html").read_text()


def test_no_sample_keeps_the_recording_out_of_the_same_model():
    run("discover runs/b.csv -o with.json")
    run("discover runs/b.csv -o without.json --no-sample")
    kept, bare = load("with.json"), load("without.json")
    assert kept.training.sample
    assert '"sample"' not in Path("without.json").read_text()
    assert bare.version == kept.version


def test_where_nothing_recurs_it_says_that_an_older_model_stays():
    Path("m.json").write_text("older")
    done = run("discover runs/a.csv -o m.json --report r.html --json")
    assert (done.exit_code, json.loads(done.stdout)["patterns"]) == (0, [])
    assert "m.json is as it was" in done.stderr
    assert Path("m.json").read_text() == "older"


def test_search_says_how_it_took_a_pause_and_can_be_told():
    seconds = 1_700_000_000 + np.arange(len(VALUES)) + 900 * (np.arange(len(VALUES)) > sum(LABELS[1][:2]) / 2)
    np.savetxt("timed.csv", np.c_[seconds, VALUES], ["%d", "%g"], ",", header="time,x", comments="")
    assert "1 long pause for missing data" in run(f"search timed.csv --like {FIRST}").stderr
    told = run(f"search timed.csv --like {FIRST} --period 2s --hold 20min").stderr
    assert ("grid of 2 s" in told, "up to 20 min" in told, "pause" in told) == (True, True, False)


def test_search_counts_rows_within_each_file():
    alone = json.loads(run(f"search runs/b.csv --like {FIRST} --top 4 --json").stdout)["matches"]
    both = json.loads(run(f"search runs --like b.csv:{FIRST} --top 4 --json").stdout)["matches"]
    assert {Path(own["file"]).name for own in both} == {"b.csv"}
    assert alone[0].keys() == {"start", "end", "degree"}
    for matches in (alone, both):
        assert sorted(own["start"] for own in matches) == pytest.approx([own[0] for own in LABELS[1:]], abs=3)
    assert "Taking the stretch from" in run("search runs --like 10:50").stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("search runs --like 5-9", "as in 1200:1450"),
        ("search runs --like 500:700", "rows 0 to 599"),
        ("search runs --like c.csv:5:50", "0 of the recordings"),
        ("search runs --like 5:50 --hold soon", "--hold 'soon'"),
        ("search runs --like 5:50 --top 0", "from 1 to"),
        ("discover runs --labels-out runs/a.csv", "would be overwritten"),
    ],
)
def test_bad_flags_are_refused(line, words):
    with pytest.raises(InputError, match=words):
        run(line)
