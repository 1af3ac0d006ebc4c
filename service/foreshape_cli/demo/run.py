"""Runs the demo: a private service, the trainers, and streams that are fed in real time."""

import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import numpy as np

from foreshape.alerts import Alert
from foreshape_cli.demo.scenes import SCENES, Scene
from foreshape_cli.demo.training import Training
from foreshape_service.server.supervisor import running
from foreshape_service.settings import Settings
from foreshape_service.wire import Receipt, Receipts

_LIVE_SEED = 2
_LOOP_TICKS = 12_000
_HISTORY_TICKS = 3000  # sent at once, so that there is something to teach from
_BEAT_SECONDS = 0.1


class _Player:
    """A scene's signal, tick by tick as its time comes, round and round."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._values = scene.signal(_LOOP_TICKS, _LIVE_SEED).round(4)
        self._first_time = time.time() - _HISTORY_TICKS / scene.ticks_per_second
        self._sent = 0

    def batch(self) -> dict[str, Any]:
        scene = self._scene
        due = max(self._sent, int((time.time() - self._first_time) * scene.ticks_per_second))
        positions = np.arange(max(self._sent, due - _LOOP_TICKS), due)  # a machine may have slept for days
        self._sent = due
        return {
            "stream": scene.stream,
            "values": {scene.channel: self._values[positions % _LOOP_TICKS].tolist()},
            "times": (self._first_time + positions / scene.ticks_per_second).round(3).tolist(),
        }


def run_demo(
    port: int, seconds: float | None, say: Callable[[str], None], show: Callable[[Alert], None]
) -> None:
    """Run until interrupted, or for `seconds` after every model has raised an alert."""
    with TemporaryDirectory(prefix="foreshape-demo-") as folder, closing(Training(Path(folder))) as training:
        say("Starting a service and training five models on generated data. A first run also compiles.")
        training.start(cores_in_use=1)
        if not _is_free(port):
            say(f"Port {port} is in use, so the demo takes a free one.")
            port = 0
        # Built without the FORESHAPE_* variables, so the demo never touches a real store or webhook.
        settings = Settings.model_construct(port=port, data_dir=Path(folder, "data"), log_level="warning")
        with running(settings) as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
            training.start()
            players = [_Player(scene) for scene in SCENES.values()]
            say(f"\nDashboard: {url}\n\nCtrl-C ends the demo. Nothing is kept.")
            say("`foreshape demo --papers` repeats the experiments of the four papers behind the trainers.")
            silent = set(SCENES)
            end = float("inf")
            while time.monotonic() < end:
                for alert in _send(http, [player.batch() for player in players]):
                    show(alert)
                    silent.discard(alert.model)
                for name, file in training.finished():
                    scene = SCENES[name]
                    query = {"streams": scene.stream}
                    http.put(f"/v1/models/{name}", content=file, params=query).raise_for_status()
                    say(f"`{scene.trainer}` made the model {name}, which now watches {scene.stream}.")
                if seconds is not None and not silent:
                    end = min(end, time.monotonic() + seconds)
                time.sleep(_BEAT_SECONDS)


def _send(http: httpx.Client, batches: list[dict[str, Any]]) -> list[Alert]:
    """The alerts that the batches raise. While a worker or the store restarts, the ticks are dropped."""
    with suppress(httpx.HTTPError):
        reply = http.post("/v1/ticks", json={"batches": [batch for batch in batches if batch["times"]]})
        results = Receipts.model_validate_json(reply.raise_for_status().content).results
        return [alert for result in results if isinstance(result, Receipt) for alert in result.alerts]
    return []


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True
