"""Nothing that was released leaves the public surface, and the trainers' keywords are typed."""

import subprocess
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import get_type_hints

import pytest

import foreshape
from tests.surface import surface

ROOT = Path(__file__).parent.parent
TRAINERS = {
    "learn": "supervised",
    "segment": "segmentation",
    "tsdm": "tsdm",
    "ade": "ade",
    "discover": "discovery",
}


def test_all_that_was_released_is_still_there():
    released = set(Path(__file__).with_name("released-surface.txt").read_text().splitlines())
    assert len(released) > 500
    assert sorted(released - surface()) == []


def test_the_service_package_is_still_the_command():
    assert b"foreshape" in subprocess.check_output([sys.executable, "-m", "foreshape_service", "--version"])


@pytest.mark.parametrize(("function", "package"), TRAINERS.items())
def test_a_trainers_keywords_are_its_settings(function, package):
    module = import_module(f"foreshape.trainers.{package}.settings")
    keywords, fields = get_type_hints(module.Keywords).keys(), module.Settings.model_fields.keys()
    assert keywords <= fields
    assert fields - keywords - signature(getattr(foreshape, function)).parameters.keys() <= {"alert_rate"}


def test_a_misspelt_keyword_is_a_type_error(tmp_path):
    calls = ["learn([], [], {}=1)", "segment([], 9, {}=1)", "tsdm([], 'x', {}=1)", "ade([], 'x', {}=1)"]
    lines = [f"foreshape.{call.format(word)}" for word in ("seed", "sead") for call in calls]
    (tmp_path / "program.py").write_text("\n".join(["import foreshape", *lines]))
    command = [sys.executable, "-m", "mypy", tmp_path / "program.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert report.count("error:") == report.count('Unexpected keyword argument "sead"') == 4, report
