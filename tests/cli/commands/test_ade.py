"""`ade`, as a user runs it."""

import json
import shlex
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import foreshape
from foreshape_cli.main import app
from tests.models.trainers.ade.generated import boiler


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame(boiler()).write_csv("boiler.csv")


def run(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_defaults_are_the_functions_and_scan_raises_what_was_held_out():
    record = json.loads(run("ade boiler.csv --event trip[1] --column heat --column flow -o m.json --json"))
    assert foreshape.load("m.json") == foreshape.ade(boiler(), "trip[1]", columns=["heat", "flow"])
    ticks = [json.loads(line)["index"] for line in run("scan boiler.csv --model m.json --json").splitlines()]
    assert sum(280 <= tick < 399 for tick in ticks) == record["figures"]["held_out"]["predictions"] > 0
    assert "F1" in run("backtest boiler.csv --model m.json")


def test_every_flag_of_the_search_reaches_it():
    flags = "--lags 0 --lags FLOW=2,5 --variant dek --factor 0.4 --crossover 0.7 --goal-weights 1,0.1,0"
    flags += " --objective f1 --clusters 3 --population 8 --generations 9 --no-refine --seed 4 --train 300"
    assert json.loads(run(f"ade boiler.csv --event trip[1] {flags} --json"))["settings"] == {
        "event": "trip[1]",
        "lags": {"heat": [0], "flow": [2, 5], "trip": [0]},
        "variant": "dek",
        "factor": 0.4,
        "crossover": 0.7,
        "goal_weights": [1, 0.1, 0],
        "objective": "f1",
        "clusters": 3,
        "population": 8,
        "generations": 9,
        "refine": False,
        "seed": 4,
        "train": 300,
        "quiet": 0,
    }


@pytest.mark.parametrize("flags", ["--column '<b>heat' --lags 0", "--lags 0,2", "--train 400"])
def test_the_report_has_its_three_parts_and_keeps_names_as_text(flags):
    pl.DataFrame(boiler()).rename({"heat": "<b>heat"}).write_csv("odd.csv")
    run(f"ade odd.csv --event trip[1] {flags} --objective f1 --no-refine --report r.html")
    page = Path("r.html").read_text().partition("</main>")[0]
    assert all(f"<h2>{part}</h2>" in page for part in ("Predictions", "Clusters", "Convergence"))
    assert "&lt;b&gt;heat" in page
    assert "<b>heat" not in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lags 0,x", "whole numbers"),
        ("--lags cold=0", "no column 'cold'"),
        ("--lags 0,999", "boiler.csv: a lag of 999"),
        ("--goal-weights 1,2", "three numbers"),
    ],
)
def test_refusals_name_the_cause(flags, cause):
    with pytest.raises(foreshape.InputError, match=cause):
        run(f"ade boiler.csv --event trip[1] {flags}")
