"""What holds for the command of every trainer."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from foreshape import InputError, load
from foreshape_cli.main import app
from tests.models.evaluation.bumps import planted

VALUES, LABELS = planted(range(50, 900, 150), 1000)
TRAINERS = {
    "learn": "--labels labels.csv --no-check",
    "segment": "--length 50 --template double-top",
    "tsdm": "--event x[1] --permutations 0 --generations 2",
    "ade": "--event x[1]>2 --generations 5 --no-refine",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("data.csv", VALUES, header="x", comments="")
    Path("labels.csv").write_text("start,end,label\n" + "".join(f"{a},{b},{c}\n" for a, b, c in LABELS))


@pytest.fixture(params=TRAINERS)
def train(request):
    return f"{request.param} data.csv {TRAINERS[request.param]}"


def run(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def name_of(file):
    return json.loads(run(f"inspect {file} --json"))["name"]


def test_the_same_seed_gives_the_same_bytes_and_the_file_gives_the_name(train):
    run(f"{train} --seed 3 -o one.json")
    run(f"{train} --seed 3 -o two.json")
    assert Path("one.json").read_bytes() == Path("two.json").read_bytes()
    assert (name_of("one.json"), name_of("two.json")) == ("one", "two")
    load("one.json").model_copy(update={"name": "own"}).save("one.json")
    assert name_of("one.json") == "own"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o data.csv", "is an input"),
        ("--report ./data.csv", "is an input"),
        ("-o out --report out", "is another output"),
        ("-o out --report absent/report.html", "no folder absent"),
        ("-o out --seed -1", "seed should be greater"),
    ],
)
def test_a_refusal_comes_before_any_file_is_written(train, flags, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(InputError, match=cause):
        run(f"{train} {flags}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
