"""`scan`, `inspect` and `backtest`, as a user runs them."""

import csv
import io
import json
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from foreshape import InputError, Recognizer, learn
from foreshape_cli.console import COMPILING
from foreshape_cli.main import app
from tests.models.evaluation.bumps import BUMP, bump_model, planted

VALUES, LABELS = planted([50, 200, 400], 500)
ROWS = [f"{np.datetime64('2024-05-13T00:00') + n},{value}\n" for n, value in enumerate(VALUES)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bump_model().save("model.json")
    (tmp_path / "data.csv").write_text("time,watts\n" + "".join(ROWS))
    (tmp_path / "labels.csv").write_text(
        "start,end,label\n" + "".join(f"{a},{b},{c}\n" for a, b, c in LABELS)
    )
    return tmp_path


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@contextmanager
def scanning(*flags):
    words = [sys.executable, "-m", "foreshape_service", "scan", "-", "--model", "model.json", *flags]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def next_alert(process):
    assert select.select([process.stdout], [], [], 120)[0], "no alert came"
    return json.loads(process.stdout.readline())


def test_scan_gives_the_recognizers_alerts():
    expected = Recognizer(bump_model()).update(VALUES, np.datetime64("2024-05-13T00:00") + np.arange(500))
    lines = run("scan data.csv --model model.json --json").stdout.splitlines()
    assert [json.loads(line) for line in lines] == [alert.model_dump(mode="json") for alert in expected]
    assert [alert.status for alert in expected] == ["forming", "matched"] * 3
    assert "matched  bump  50..89" in run("scan data.csv --model model.json").stdout


def test_names_stay_text():
    bump_model("=cmd|'x',\"\x1b[2J\n\x9b").save("model.json")
    rows = list(csv.DictReader(io.StringIO(run("scan data.csv --model model.json --csv").stdout)))
    assert [row["pattern"] for row in rows] == ["'=cmd|'x',\"\\x1b[2J\\n\\x9b"] * 6
    for line in (
        "scan data.csv -m model.json",
        "scan data.csv -m model.json --json",
        "inspect model.json",
        "backtest data.csv -m model.json",
    ):
        assert run(line).stdout.replace("\n", "").isprintable()


def test_late_ticks_are_counted(folder):
    (folder / "data.csv").write_text("time,watts\n" + "".join(ROWS[:10] + ROWS[7:]))
    assert "Ignored 3 ticks" in run("scan data.csv --model model.json").stderr


def test_a_faulty_file_prints_nothing(folder, capsys):
    (folder / "data.csv").write_text("time,watts\n" + "".join(ROWS) + "2025-01-01T00:00,oops\n")
    with pytest.raises(InputError, match="line 502"):
        app(["scan", "data.csv", "--model", "model.json", "--csv"])
    assert capsys.readouterr().out == ""


def complaints(process):
    return process.stderr.read().decode().removeprefix(COMPILING).strip()


def test_a_pipe_alerts_on_the_very_tick_and_ends_quietly_on_ctrl_c():
    expected = [json.loads(line) for line in run("scan data.csv -m model.json --json").stdout.splitlines()]
    with scanning("--json") as process:
        process.stdin.write(b"time,watts\n")
        sent = 0
        for alert in expected:
            for row in ROWS[sent : alert["index"] + 1]:
                process.stdin.write(row.encode())
            sent = alert["index"] + 1
            assert next_alert(process) == alert
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), complaints(process)) == (130, "")


def test_a_closed_pipe_ends_quietly():
    with scanning() as process:
        process.stdout.close()
        process.stdin.write("".join(f"{value}\n" for value in np.tile(BUMP, 3)).encode())
        process.stdin.close()
        assert (process.wait(120), complaints(process)) == (141, "")


def test_inspect_a_table():
    table = json.loads(run("inspect data.csv --json").stdout)
    assert (
        table
        | {"rows": 500, "columns": ["watts"], "first": {"watts": VALUES[0]}, "last": {"watts": VALUES[-1]}}
        == table
    )
    assert (table["first_time"], table["last_time"]) == ("2024-05-13T00:00:00Z", "2024-05-13T08:19:00Z")
    assert "--time-column  time" in run("inspect data.csv").stdout


def test_inspect_a_model(folder):
    assert json.loads(run("inspect model.json --json").stdout)["version"] == bump_model().version
    assert "bump" in run("inspect model.json").stdout
    (folder / "model.json").write_text('{"format": 1, "patterns": [')
    with pytest.raises(InputError, match="not a valid model"):
        run("inspect model.json")


def test_backtest(folder):
    figures = json.loads(run("backtest data.csv -m model.json --labels labels.csv --json").stdout)
    assert figures["patterns"]["bump"]["match"]["f1"] == 1
    with (folder / "labels.csv").open("a") as labels:
        labels.write("300,339,bump\n")
    shown = run("backtest data.csv -m model.json --labels labels.csv --report out.html").stdout
    assert "300..339  best degree 0." in shown
    assert "Earliness against precision" in (folder / "out.html").read_text()
    assert "matches per hour" in run("backtest data.csv -m model.json").stdout


def test_the_librarys_keywords_become_flags(folder):
    (folder / "days.csv").write_text("t,x\n01/02/2024,1\n")
    command = [sys.executable, "-m", "foreshape_service", "scan", "days.csv", "--model", "model.json"]
    assert "pass --date-order dmy or mdy" in subprocess.run(command, capture_output=True, text=True).stderr


def test_a_signal_in_other_units_is_pointed_out_and_a_pipe_need_not_end_for_that(folder):
    learn(VALUES, LABELS, check=False).save("model.json")
    kelvin = "".join(f"{value + 273}\n" for value in np.tile(VALUES, 2))
    (folder / "kelvin.csv").write_text(kelvin)
    assert "far outside" not in run("scan data.csv --model model.json").stderr
    for command in ("scan", "backtest"):
        assert run(f"{command} kelvin.csv --model model.json").stderr.count("far outside") == 1
    with scanning() as process:
        process.stdin.write(kelvin.encode())
        assert select.select([process.stderr], [], [], 120)[0]
        assert b"far outside" in process.stderr.readline()


def test_several_models_and_files(folder):
    bump_model().save("other.json")
    (folder / "days").mkdir()
    for name, rows in (("a.csv", ROWS[:220]), ("b.csv", ROWS[220:])):  # the second bump is cut in two
        (folder / "days" / name).write_text("time,watts\n" + "".join(rows))
    alerts = map(json.loads, run("scan days -m model.json -m other.json --json").stdout.splitlines())
    found = [(own["stream"], own["model"], own["start"]) for own in alerts if own["status"] == "matched"]
    assert found == [
        (f"days/{name}.csv", model, start)
        for name, start in (("a", 50), ("b", 180))
        for model in ("model", "other")
    ]
    lines = run(
        "backtest data.csv -m model.json -m other.json --labels labels.csv --json"
    ).stdout.splitlines()
    assert [own["patterns"]["bump"]["match"]["recall"] for own in map(json.loads, lines)] == [1, 1]


def test_no_flag_of_any_command_is_dropped():
    for name, command in typer.main.get_command(app).commands.items():
        for flag in command.params:
            if (
                flag.opts[0].startswith("-")
                and not flag.multiple
                and (flag.secondary_opts or not flag.is_flag)
            ):
                twice = (
                    [flag.opts[0], *flag.secondary_opts]
                    if flag.is_flag
                    else [flag.opts[0], "1", f"{flag.opts[0]}=2"]
                )
                with pytest.raises(InputError, match=f"{flag.opts[0]} was given more than once"):
                    run(" ".join([name, *twice]))
    assert run("inspect data.csv --decimal point --decimal point").exit_code == 0
    with pytest.raises(InputError, match="--filter was given twice for 'watts'"):
        run("learn data.csv --labels labels.csv --filter watts=rate --filter watts=difference")
