"""`tsdm`, as a user runs it."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import foreshape
from foreshape.trainers.tsdm.generated import droplets, seismic
from foreshape_cli.main import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("quakes.csv", {"x": seismic(300)})


def write(name, columns):
    pl.DataFrame(columns).write_csv(name)


def run(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_the_sinusoid_from_the_file_to_its_alerts():
    write("sine.csv", {"x": np.sin(np.pi * np.arange(1, 201) / 8)})
    said = run(
        "tsdm sine.csv --event x[1] --dims 2 --objective mean --beta 0.05 --train 100 -o m.json"
    ).stdout
    assert "7 rows inside (mean 1, sd 0) and 91 outside (mean -0.0558" in said
    assert "held-out data? Yes" in said
    assert "autocorrelation gives? No" in said
    alerts = map(json.loads, run("scan sine.csv --model m.json --json").stdout.splitlines())
    assert [(alert["index"], alert["expect"]["event"]) for alert in alerts] == [
        (index, "x[1]") for index in range(2, 200, 16)
    ]


def test_the_command_and_the_function_write_the_same_model():
    write("weld.csv", droplets(1000))
    flags = "--column stickout --column voltage --filter stickout=recalibrate:10 --filter difference"
    said = run(f"tsdm weld.csv --event release[1] {flags} --metric inf --permutations 0 -o m.json --json")
    model = foreshape.tsdm(
        droplets(1000),
        "release[1]",
        columns=["stickout", "voltage"],
        filters={"stickout": "recalibrate:10", "voltage": "difference"},
        metric=np.inf,
        permutations=0,
    )
    assert foreshape.load("m.json") == model
    assert json.loads(said.stdout) == model.training.model_dump()
    assert "against release[1]" in run("backtest weld.csv --model m.json").stdout


def test_many_files_give_a_table_and_a_folder_of_models():
    days = np.datetime64("2020-01-01") + np.arange(200)
    for seed, name in enumerate("ab"):
        write(f"{name}.csv", {"day": days, "p": 50 + np.random.default_rng(seed).normal(size=200).cumsum()})
    flags = "--filter percentage --walk e1 --window 60 --trade --period 1d -o models --report r.html"
    said = run(f"tsdm a.csv b.csv --event 'p[1] / p[0] - 1' {flags}").stdout
    assert [line.split()[0] for line in said.splitlines()[:4]] == ["Held", "a.csv", "b.csv", "All"]
    assert "Trading, buy and hold" in said
    assert foreshape.load("models/a.json").version != foreshape.load("models/b.json").version
    assert "Simulated trading" in Path("r.html").read_text()


@pytest.mark.parametrize("dims", ["1", "2", "1-3"])
def test_the_report_shows_the_phase_space_and_keeps_names_as_text(dims):
    write("odd.csv", {"<b>x": seismic(300)})
    run(f"""tsdm odd.csv --event 'col("<b>x")[1] > 4' --dims {dims} --permutations 19 --report r.html""")
    page = Path("r.html").read_text()
    assert "<h2>Phase space</h2>" in page
    assert "false alarm" in page
    assert "<b>x" not in page.partition("</main>")[0]


def test_a_faster_channel_is_aligned():
    write("flags.csv", {"quake": (seismic(300) > 4) * 1})
    write("fast.csv", {"x": np.repeat(seismic(300), 5)})
    line = (
        "tsdm flags.csv --align fast.csv --anchors 0=2,299=1497 --event quake[1] --column x --permutations 0"
    )
    assert json.loads(run(f"{line} --objective strict --json").stdout)["figures"]["held_out"]["f1"] == 1
    assert "reads later samples" in run(f"{line} --spline").stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--event y[1]", "quakes.csv: .*no numeric column 'y'"),
        ("--event y[1] --column x", "quakes.csv: .*no column 'y'"),
        ("--event x.real", "not allowed"),
        ("--event 'x[1] > 9'", "quakes.csv: .*never happens"),
        ("--event x[1] --train 5", "quakes.csv: too few rows"),
        ("--event x[1] --period soon", "a number and a unit"),
        ("--event x[1] --dims two", "cannot read 'two'"),
        ("--event x[1] --spline", "need --align"),
        ("--event x[1] --align quakes.csv --anchors 1", "two pairs"),
        ("--event x[1] quakes.csv", "same name"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(flags, cause):
    with pytest.raises(foreshape.InputError, match=cause):
        run(f"tsdm quakes.csv {flags} -o m.json")
    assert not Path("m.json").exists()


def test_the_report_of_a_command_names_flags_and_not_keywords():
    np.savetxt("noise.csv", np.random.default_rng(0).normal(size=300), header="x", comments="")
    run("tsdm noise.csv --event x[1] --permutations 19 --report r.html")
    paragraphs = " ".join(re.findall("<p>(.*?)</p>", Path("r.html").read_text().partition("</main>")[0]))
    assert "Chose --dims" in paragraphs
    assert "`" not in paragraphs
