"""`push`, `send` and `watch`, as a user runs them."""

import json
import select
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from foreshape import InputError
from foreshape_cli.main import app
from foreshape_cli.output import alert_printer
from tests.servers import wait_for
from tests.workload import MODEL, as_list, content, generate, scanned

VALUES = generate(1, 900)
SECONDS = 1_700_000_000 + np.arange(900)
READ, SEND = "a-token-for-reading", "a-token-for-sending"


@pytest.fixture
def stream(service, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FORESHAPE_URL", service.url)
    monkeypatch.delenv("FORESHAPE_TOKEN", raising=False)
    MODEL.save("model.json")
    service.push(MODEL)
    return uuid.uuid4().hex


def rows(start, stop, timed, values=VALUES):
    times = [f"{second}," if timed else "" for second in SECONDS]
    lines = [f"{time}{value}\n" for time, value in zip(times, values, strict=True)]
    return "".join(["time," * timed + "watts\n", *lines[start:stop]])


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def send(stream, text, flags=""):
    Path("data.csv").write_text(text)
    return run(f"send data.csv --stream {stream} --json {flags}")


def kept(service, stream):
    return service.http.get(f"/v1/streams/{stream}/ticks").json()["values"]["watts"]


def printed(*outputs):
    return [content(json.loads(line)) for output in outputs for line in output.splitlines()]


@contextmanager
def running(line):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-m", "foreshape_service", *line.split()], bufsize=0, **pipes
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def next_line(pipe):
    assert select.select([pipe], [], [], 60)[0]
    return pipe.readline().decode()


@pytest.mark.parametrize("timed", [False, True])
def test_a_file_that_has_grown_or_is_sent_again_doubles_nothing(service, stream, timed):
    runs = [send(stream, rows(0, stop, timed)) for stop in (400, 900, 900)]
    assert kept(service, stream) == as_list(VALUES)
    assert printed(*(one.stdout for one in runs)) == scanned(VALUES, SECONDS if timed else None)
    assert "first 400 rows" in runs[1].stderr
    assert "first 900 rows" in runs[2].stderr


def test_later_and_overlapping_exports_continue_the_stream(service, stream):
    for start, stop in ((0, 300), (300, 350), (300, 600), (450, 900)):
        send(stream, rows(start, stop, timed=True))
    assert kept(service, stream) == as_list(VALUES)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("length", [200, 400, 900])
def test_another_file_is_never_skipped(service, stream, timed, length):
    send(stream, rows(0, 400, timed))
    other = VALUES.copy()
    other[5] += 1
    with pytest.raises(InputError, match=r"data.csv.*does not continue.*--append"):
        send(stream, rows(0, length, timed, other))
    assert kept(service, stream) == as_list(VALUES[:400])
    notes = send(stream, rows(0, length, timed, other), "--append").stderr
    assert kept(service, stream) == as_list(np.r_[VALUES[:400], other[:length]])
    assert (f"Ignored as late: {min(length, 400)}" in notes) == timed


def test_a_long_idle_stretch_is_no_evidence_of_the_same_file(stream):
    send(stream, "watts\n1\n" + "0\n" * 10_000)
    with pytest.raises(InputError, match="all the same"):
        send(stream, "watts\n2\n" + "0\n" * 10_001)


def test_an_append_resumes_with_the_offset_that_it_named(service, stream):
    send(stream, rows(0, 400, timed=False))
    assert "--offset 400" in send(stream, rows(400, 500, timed=False), "--append").stderr
    send(stream, rows(400, 900, timed=False), "--offset 400")
    assert kept(service, stream) == as_list(VALUES)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("a,b\n1,2\n", "", "'a', 'b', but the stream"),
        ("a,b\n1,2\n", "--append", "data.csv: the service refused"),
        ("time,watts\n2200-01-01,1\n", "--append", "data.csv: the service refused"),
        ("watts\n1\n", "--offset 11", "hole"),
        ("watts\n1\n", "--append --speed 1", "--rate"),
        ("watts\n1\n", "--append --offset 1", "not both"),
        ("watts\n1\n", "--append --rate nan", "above 0"),
        ("watts\n1\n", "--append --speed 0", "above 0"),
        ("", "", "data.csv"),
    ],
)
def test_bad_input_changes_nothing(service, stream, text, flags, message):
    send(stream, rows(0, 10, timed=False))
    with pytest.raises(InputError, match=message):
        send(stream, text, flags)
    assert len(kept(service, stream)) == 10


@pytest.mark.parametrize("pace", ["--speed 50", "--rate 50"])
def test_a_replay_is_never_ahead_of_its_schedule(service, stream, pace):
    began = time.monotonic()
    send(stream, rows(0, 51, timed=True), pace)
    assert time.monotonic() - began >= 1
    assert kept(service, stream) == as_list(VALUES[:51])


def test_it_says_when_no_model_watches(stream):
    assert "No model watches" in send(stream, "a,b\n1,2\n").stderr


def test_ctrl_c_ends_quietly_and_the_same_command_resumes(service, stream):
    Path("data.csv").write_text(rows(0, 900, timed=True))
    with running(f"send data.csv --stream {stream} --speed 20") as child:
        wait_for(lambda: service.http.get(f"/v1/streams/{stream}").is_success, seconds=60)
        child.send_signal(signal.SIGINT)
        assert (child.wait(30), child.stderr.read()) == (130, b"")
    assert len(kept(service, stream)) < 900
    run(f"send data.csv --stream {stream}")
    assert kept(service, stream) == as_list(VALUES)


def test_a_pipes_alert_is_printed_and_watched_while_the_pipe_is_open(stream):
    first, *later = scanned(VALUES)
    with (
        running(f"watch --stream {stream} --json") as watch,
        running(f"send - --stream {stream} --json") as pipe,
    ):
        assert "Watching" in next_line(watch.stderr)
        pipe.stdin.write(rows(0, first["index"] + 1, timed=False).encode())
        assert printed(next_line(pipe.stdout)) == printed(next_line(watch.stdout)) == [first]
        watch.send_signal(signal.SIGINT)
        assert watch.wait(30) == 130
        cursor = watch.stderr.read().decode().split()[-1]
        pipe.communicate(rows(first["index"] + 1, 900, timed=False).partition("\n")[2].encode(), 30)
        assert pipe.returncode == 0
    rest = printed(run(f"watch --stream {stream} --json --cursor {cursor} --limit {len(later)}").stdout)
    assert rest == later


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_while_an_alert_is_printed_neither_repeats_nor_loses_it(stream, monkeypatch, presses):
    def interrupted_printer(**options):
        def show(alert):
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            alert_printer(**options)(alert)

        return show

    send(stream, rows(0, 900, timed=False))
    alerts, command = scanned(VALUES), f"watch --stream {stream} --json"
    with monkeypatch.context() as patch:
        patch.setattr("foreshape_cli.commands.watch.alert_printer", interrupted_printer)
        stopped = run(f"{command} --cursor earliest")
    shown = printed(stopped.stdout)
    assert (stopped.exit_code, len(shown)) == (130, 2 - presses)
    rest = run(f"{command} --cursor {stopped.stderr.split()[-1]} --limit {len(alerts) - len(shown)}")
    assert shown + printed(rest.stdout) == alerts


def test_a_replaced_model_keeps_its_streams(service, stream):
    assert "'bump', 'saw'" in run("push model.json --name mine --streams plant/*").stdout
    assert "'plant/*'" in run("push model.json --name mine").stdout
    assert "'*'" in run("push model.json --name mine --streams *").stdout


def test_without_a_service_it_exits_1(stream):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = run(f"push model.json --wait 0 --url http://127.0.0.1:{unused.getsockname()[1]}")
    assert (result.exit_code, "foreshape serve" in result.stderr) == (1, True)


def test_tokens(stream, start_service, monkeypatch):
    service = start_service(send_token=SEND, read_token=READ)
    monkeypatch.setenv("FORESHAPE_URL", service.url)
    for line in ("watch", f"watch --token {SEND}", f"push model.json --token {READ}"):
        with pytest.raises(InputError, match=r"role.*FORESHAPE_TOKEN"):
            run(line)
    monkeypatch.setenv("FORESHAPE_TOKEN", SEND)
    send("timed", rows(0, 400, timed=True))
    assert "Ticks sent to 'timed': 500." in send("timed", rows(0, 900, timed=True)).stderr
    send("untimed", rows(0, 400, timed=False))
    with pytest.raises(InputError, match="--offset 0"):
        send("untimed", rows(0, 900, timed=False))
