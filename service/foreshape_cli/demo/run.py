"""Runs the demo: a private service, the trainers, and streams that are fed in real time."""

import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape_cli.demo.scenes import SCENES, Scene
from foreshape_cli.demo.training import Training
from foreshape_service.server.supervisor import running
from foreshape_service.settings import Settings
from foreshape_service.wire.ticks import Receipt, Receipts

_LIVE_SEED = 2
_LOOP_TICKS = 12_000
_HISTORY_TICKS = 3000  # sent at once, so that there is something to teach from
_BEAT_SECONDS = 0.1
_NOTE_SECONDS = 3
_PATIENCE_SECONDS = 120


class _Player:
    """A scene's signal, tick by tick as its time comes, round and round."""

    def __init__(self, scene: Scene, values: Floats) -> None:
        self._scene, self._values = scene, values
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


class _Waiting:
    """Says every few seconds what the first alert is waiting for, until it is closed."""

    def __init__(self, training: Training, say: Callable[[str], None]) -> None:
        self.has_service = False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._report, args=(training, say), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _report(self, training: Training, say: Callable[[str], None]) -> None:
        began = time.monotonic()
        while not self._closed.wait(_NOTE_SECONDS):
            steps = [] if self.has_service else ["starting the service, which compiles on a first run"]
            steps += [f"training {name}" for name in training.under_way]
            say(f"{time.monotonic() - began:3.0f} s: {'; '.join(steps) or 'waiting for an alert'}")


def run_demo(
    port: int, seconds: float | None, say: Callable[[str], None], show: Callable[[Alert], None]
) -> None:
    """Run until interrupted, or for `seconds` after every model has raised an alert."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="foreshape-demo-")))
        training = stack.enter_context(closing(Training(folder)))
        say("Starting a service and training five models on generated data. A first run also compiles.")
        training.start(cores_in_use=1)
        if not _is_free(port):
            say(f"Port {port} is in use, so the demo takes a free one.")
            port = 0
        signals = stack.enter_context(ThreadPoolExecutor(1)).submit(_prepare)
        waiting = stack.enter_context(closing(_Waiting(training, say)))
        # Built without the FORESHAPE_* variables, so the demo never touches a real store or webhook.
        settings = Settings.model_construct(port=port, data_dir=folder / "data", log_level="warning")
        url = stack.enter_context(running(settings))
        http = stack.enter_context(httpx.Client(base_url=url, timeout=_PATIENCE_SECONDS, trust_env=False))
        waiting.has_service = True
        say(f"\nDashboard: {url}\n\nCtrl-C ends the demo. Nothing is kept.")
        say("`foreshape demo --papers` repeats the experiments of the four papers behind the trainers.")
        players, silent, end = (
            list(map(_Player, SCENES.values(), signals.result())),
            set(SCENES),
            float("inf"),
        )
        while time.monotonic() < end:
            for alert in _send(http, [player.batch() for player in players]):
                waiting.close()
                show(alert)
                silent.discard(alert.model)
            for name, file in training.finished():
                scene = SCENES[name]
                query = {"streams": scene.stream}
                http.put(f"/v1/models/{name}", content=file, params=query).raise_for_status()
                say(f"`{scene.trainer}` made the model {name}, which now watches {scene.stream}.")
                say(f"  {scene.shows}")
            if seconds is not None and not silent:
                end = min(end, time.monotonic() + seconds)
            time.sleep(_BEAT_SECONDS)


def _prepare() -> list[Floats]:
    """Each scene's signal, made while the service starts. It then also finds the store's kernels compiled."""
    from foreshape_service.store import blocks

    blocks.compile_kernels()
    return [scene.signal(_LOOP_TICKS, _LIVE_SEED).round(4) for scene in SCENES.values()]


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
