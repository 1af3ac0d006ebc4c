"""`segment`, as a user runs it."""

import csv
import inspect
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import foreshape
from foreshape.trainers.segmentation import generate
from foreshape.trainers.segmentation.calibration import ALERT_RATE
from foreshape.trainers.segmentation.settings import Settings
from foreshape_cli.commands.segment import segment
from foreshape_cli.main import app

VALUES, LABELS = generate(8, (45, 70), templates=["double-top", "head-and-shoulders"], seed=1)
PRICES = "segment prices.csv --column Close --length 55"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{np.datetime64('2020-01-01') + n},{value},{n % 7}\n" for n, value in enumerate(VALUES))
    (tmp_path / "prices.csv").write_text("Date,Close,Volume\n" + "".join(rows))
    return tmp_path


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_the_flags_have_the_librarys_defaults():
    flags = {name: flag.default for name, flag in inspect.signature(segment).parameters.items()}
    defaults = Settings(length=50).model_dump(exclude={"length", "weights"}) | {"alert_rate": ALERT_RATE}
    assert {name: flags[name] for name in defaults} == defaults


def test_json_names_the_search_and_each_segment():
    found = json.loads(run(f"{PRICES} --json").stdout)
    assert found["search"] == "exact"
    assert [segment["template"] for segment in found["segments"]] == [name for *_, name in LABELS]
    first = found["segments"][0]
    assert (first["start"], first["start_time"], first["fits"]) == (0, "2020-01-01T00:00:00Z", True)
    assert first["points"][0] == {"row": 0, "time": "2020-01-01T00:00:00Z", "value": pytest.approx(VALUES[0])}
    evolved = json.loads(run(f"{PRICES} --json --search evolve --generations 20").stdout)
    assert (evolved["search"], evolved["fitness"] > found["fitness"]) == ("evolve", True)


def test_text_has_the_search_the_dates_and_the_base_rate():
    text = run(PRICES).stdout
    assert all(
        words in text for words in ("exact search", "2020-01-01", "8 of 8", "base rate", "no forecast")
    )


def test_a_templates_name_stays_text_in_csv_and_in_the_report(folder):
    name = "=</script><b>top"
    (folder / "own.json").write_text(json.dumps({"format": 1, "templates": {name: [0, 1, 0.45, 1, 0]}}))
    flags = "--template-file own.json --template head-and-shoulders --csv --report out.html"
    rows = list(csv.DictReader(io.StringIO(run(f"{PRICES} {flags}").stdout)))
    assert {row["template"] for row in rows} == {f"'{name}", "head-and-shoulders"}
    assert rows[0]["points"].split()[-1] == rows[0]["end"]
    page = (folder / "out.html").read_text()
    assert name not in page
    assert all(words in page for words in ("&lt;b&gt;top", "key points", "The learning curve"))


def test_the_model_is_written_and_scans(folder):
    run(f"{PRICES} --template double-top --template head-and-shoulders -o charts.json --report out.html")
    assert foreshape.load("charts.json").channels == ["Close"]
    assert "On a fresh random walk" in (folder / "out.html").read_text()
    alerts = map(json.loads, run("scan prices.csv --model charts.json --json").stdout.splitlines())
    matched = [alert["pattern"] for alert in alerts if alert["status"] == "matched"]
    assert matched == [name for *_, name in LABELS[:-1]]  # the last still waits for a better one


def test_one_flat_untimed_segment_can_be_printed_and_drawn(folder):
    (folder / "flat.csv").write_text("x\n" + "0\n" * 12)
    assert "poor" in run("segment flat.csv --length 20 --report out.html").stdout
    assert "poor fit" in (folder / "out.html").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("segment prices.csv --length 55", "prices.csv: .*Close.*Volume.*`columns=`"),
        ("segment prices.csv --column Close --length 9000", "prices.csv: .*shortest segment"),
        ("segment prices.csv --column Volume --length 55 --fluctuation 0.1", "positive values, and row 0"),
        (f"{PRICES} --weight double-top", "NAME=FACTOR"),
        (f"{PRICES} --template-file absent.json", "absent.json: cannot read"),
        (f"{PRICES} --json --csv", "not both"),
        (f"{PRICES} -o prices.csv", "prices.csv .*overwritten"),
    ],
)
def test_bad_input_names_its_cause(line, message):
    with pytest.raises(foreshape.InputError, match=message):
        run(line)
