"""The commands for what comes after an alert. docs/how-to/correct-alerts.md runs the main path."""

import csv
import io
import json
import shlex
import uuid
from pathlib import Path

import pytest
from typer.testing import CliRunner

import foreshape
from foreshape import InputError
from foreshape.feedback import load_feedback
from foreshape_cli.main import app
from tests.workload import MODEL, as_list, generate


@pytest.fixture
def name(service, tmp_path, monkeypatch):
    """Of a model, and of a stream that has some of its occurrences."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FORESHAPE_URL", service.url)
    monkeypatch.delenv("FORESHAPE_TOKEN", raising=False)
    name = uuid.uuid4().hex
    service.push(MODEL, name, streams=name)
    service.post(name, values=as_list(generate(1, 9000))).raise_for_status()
    return name


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def listed(line):
    return [json.loads(row) for row in run(f"{line} --json").stdout.splitlines()]


def test_occurrences_are_listed_judged_marked_and_deleted(name):
    found, table = listed(f"occurrences --stream {name}"), run(f"occurrences --stream {name}")
    assert len(found) > len(table.stdout.splitlines()) == 51
    assert "raise --limit" in table.stderr
    id = found[0]["id"]
    assert "\x1b" not in run(f"judge {id} wrong --note '=1\x1b[2J' --label saw").stdout
    run(f"mark {name} 100 130 bump")
    rows = csv.DictReader(io.StringIO(run(f"occurrences --model {name} --verdict wrong --csv").stdout))
    assert [(row["id"], row["label"], row["note"]) for row in rows] == [(id, "saw", "'=1\\x1b[2J")]
    assert listed(f"occurrences {id}")[0]["evidence"]["start"] < found[0]["start"]
    assert id not in run(f"occurrences --review --stream {name} --json").stdout

    run(f"marks {name} -o marks.json")
    assert [(own.right, own.start) for own in load_feedback("marks.json")] == [
        (False, found[0]["start"]),
        (True, 100),
    ]
    assert listed(f"health {name}")[0]["missed"] == 1
    run(f"judge {id} none")
    assert len(listed(f"occurrences --stream {name} --verdict wrong")) == 0
    run(f"occurrences {id} --delete")
    with pytest.raises(InputError, match="there is no occurrence"):
        run(f"judge {id} right")


def test_versions_change_state(service, name):
    other = MODEL.model_copy(update={"patterns": MODEL.patterns[:1]})
    service.push(other, name, streams=name)

    def states(flags):
        return [own["state"] for own in listed(f"versions {name} {flags}")]

    assert states(f"--shadow {MODEL.version}") == ["live", "shadow"]
    service.post(name, values=as_list(generate(2, 900)))
    assert "Only live: 0." in run(f"versions {name}").stdout
    kept = service.http.get("/v1/alerts", params={"stream": name, "shadow": True}).json()["alerts"]
    assert listed(f"watch --stream {name} --shadow --cursor earliest --limit {len(kept)}") == kept
    assert any(alert.get("shadow") for alert in kept)
    assert states(f"--store {MODEL.version} --get {MODEL.version} -o old.json") == ["live", "stored"]
    assert foreshape.load(Path("old.json")).version == MODEL.version
    assert states(f"--live {MODEL.version} --delete {other.version}") == ["live"]


def test_a_mute_is_set_listed_and_ended(name):
    assert name in run(f"mute {name} --for 1h --stream {name}").stdout
    assert [own["stream"] for own in listed("mute") if own["name"] == name] == [name]
    assert name not in run(f"mute {name} --end").stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mute x", "one of --for"),
        ("mute --stream x", "one of --for"),
        ("mute x --for soon", "--for: write a number"),
        ("mute x --until 2001-01-01", "has passed"),
        ("mute x --end", "no such mute"),
        ("occurrences --delete", "needs the ID"),
        ("occurrences x --stream y", "not both"),
        ("occurrences --review --verdict right", "takes only"),
        ("occurrences --since yesterday", "since: give ISO"),
        ("judge x none --note y", "need the verdict"),
        ("versions {name} --get x", "go together"),
        ("versions {name} --live x", "has no version"),
        ("improve {name}", "no verdict or mark yet"),
        ("improve m.json --marks k.json -o m.json", "would be overwritten"),
        ("mark {name} 9000 9010 bump", "not all kept"),
    ],
)
def test_bad_input_is_refused(name, line, words):
    with pytest.raises(InputError, match=words):
        run(line.format(name=name))
