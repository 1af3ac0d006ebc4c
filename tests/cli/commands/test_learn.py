import json
import subprocess
import sys

import numpy as np
import pytest

from tests.shapes import ramps, stream, wave


def foreshape(folder, *words):
    command = [sys.executable, "-m", "foreshape_service", *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture
def folder(tmp_path):
    values, labels = stream(0, 4)
    times = np.datetime64("2026-01-05T00:00:00") + np.arange(len(values))
    (tmp_path / "x.csv").write_text("time,bar\n" + "".join(map("{},{:.3f}\n".format, times, values)))
    marks = [f"{times[start]},{times[end]},{name}\n" for start, end, name in labels]
    (tmp_path / "marks.csv").write_text("start,end,label\n" + "".join(marks))
    return tmp_path


def test_learn_from_marked_times_then_scan(folder):
    learned = foreshape(
        folder, "learn", "x.csv", "--labels", "marks.csv", "-o", "m.json", "--report", "r.html"
    )
    assert "recall 100% (5% to 100%), 0 false alarms per hour (0 to " in learned.stdout, learned.stderr
    assert (folder / "r.html").exists()
    lines = foreshape(folder, "scan", "x.csv", "--model", "m.json", "--json").stdout.splitlines()
    assert [json.loads(line)["status"] for line in lines] == ["forming", "matched"] * 4


def test_learn_from_cut_examples(tmp_path):
    rows = [[shape.__name__, *shape(length).round(3)] for shape in (wave, ramps) for length in (50, 60, 70)]
    (tmp_path / "cut.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    learned = foreshape(tmp_path, "learn", "--examples", "cut.csv", "--json")
    assert json.loads(learned.stdout)["figures"]["missed_marks"] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--labels LABELS"),
        (["--labels", "marks.csv", "--gain", "2,1"], "lowest and the highest"),
        (["--labels", "marks.csv", "--column", "psi"], "psi"),
        (["--labels", "marks.csv", "--train", "5"], "no mark ends within the first 5 rows"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(folder, words, message):
    refused = foreshape(folder, "learn", "x.csv", "-o", "m.json", *words)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert message in refused.stderr
    assert not (folder / "m.json").exists()
