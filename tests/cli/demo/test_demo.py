import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from itertools import islice

import httpx
import numpy as np
import pytest

from foreshape import InputError
from foreshape_cli.demo import papers
from foreshape_cli.demo.scenes import SCENES
from tests import servers


@contextmanager
def demo(folder, *flags, **settings):
    """The process, once it has printed the dashboard's address, with that address and its notes so far."""
    command = [sys.executable, "-m", "foreshape_service", "demo", *map(str, flags)]
    env = servers.environment(**settings) | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            notes = ""
            while not (address := re.search(r"Dashboard: (\S+)", notes)):
                line = run.stderr.readline()
                assert line, notes
                notes += line
            yield run, address[1], notes
        finally:
            run.terminate()


def test_every_trainer_raises_an_alert_though_the_port_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with demo(tmp_path, "--port", port, "--seconds", 0) as (run, url, notes):
            assert "<title>foreshape</title>" in httpx.get(url, trust_env=False).text
            alerts, later_notes = run.communicate(timeout=400)
    assert run.returncode == 0, later_notes
    assert f"Port {port} is in use" in notes
    assert {scene.trainer for scene in SCENES.values()} == {"learn", "segment", "tsdm", "ade"}
    for scene in SCENES.values():
        assert scene.shows in later_notes
        assert re.search(rf"{scene.stream} .* (forming|matched)", alerts)


def test_a_first_run_says_what_it_waits_for(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    with demo(tmp_path, "--port", 0) as (run, _, notes):
        assert re.search(r"\d s: starting the service, which compiles", notes)
        assert "generated/" in run.stdout.readline()


def test_the_papers_experiments_say_which_data_they_lack(tmp_path):
    prices = 50 * np.exp(np.random.default_rng(0).normal(0, 0.02, 300).cumsum())
    table = papers.indicators(prices)
    assert len(table) == 11
    assert table["y"][0] == pytest.approx(100 * (prices[80] / prices[60] - 1))
    earlier = papers.indicators(prices[:200])
    assert all(np.array_equal(own, table[name][: len(own)]) for name, own in earlier.items()), "no look-ahead"
    with pytest.raises(InputError, match="is no folder"):
        next(papers.run_papers(tmp_path / "absent"))
    assert (
        list(islice(papers.run_papers(tmp_path), 2))[1]
        == "  Not run: it needs coffee in the folder of --data."
    )


def test_it_ignores_the_users_settings_and_ctrl_c_leaves_nothing(tmp_path):
    theirs = {"redis_url": f"redis://127.0.0.1:{servers.free_port()}", "read_token": "0123456789abcdef"}
    with demo(tmp_path, "--port", 0, **theirs) as (run, url, _):
        assert httpx.get(f"{url}/v1/streams", trust_env=False).status_code == 200
        run.send_signal(signal.SIGINT)
        _, notes = run.communicate(timeout=60)
    assert (run.returncode, "Traceback" in notes) == (0, False), notes
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(httpx.ConnectError):
        httpx.get(url, trust_env=False)


def test_the_trainers_end_with_a_demo_that_could_not_end_them(tmp_path):
    script = """
import os, pathlib, sys
from foreshape_cli.demo.training import Training
(training := Training(pathlib.Path(sys.argv[1]))).start()
print(*training.under_way, flush=True)
os._exit(0)
"""
    # The trainers share its output, so this waits for them too.
    ended = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, timeout=300)
    assert ended.stdout.strip(), ended.stderr
    assert (ended.stderr, list(tmp_path.iterdir())) == (b"", [])
