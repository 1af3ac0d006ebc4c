"""Training the demo's models side by side, since on a first run each must compile its kernels."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from foreshape_cli.demo.scenes import SCENES
from foreshape_service.server.embedded import watched


class Training:
    """One process for each model, as many at a time as there are cores to spare."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._waiting = list(SCENES)
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    @property
    def under_way(self) -> list[str]:
        """The models that are being trained."""
        return [name for name, process in list(self._running.items()) if process.poll() is None]

    def start(self, *, cores_in_use: int = 0) -> None:
        while self._waiting and len(self._running) < max(1, (os.cpu_count() or 1) - cores_in_use):
            name = self._waiting.pop(0)
            command = [sys.executable, "-P", "-m", f"{__package__}.scenes", name, str(self._folder / name)]
            self._running[name] = subprocess.Popen(
                watched(command),  # it ends with the demo, even if Ctrl-C comes before it is listed here
                stdin=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                process_group=0,  # Ctrl-C is for the demo, which then ends them
            )

    def finished(self) -> Iterator[tuple[str, bytes]]:
        """Each model that was finished since the last call, with its file."""
        for name, process in list(self._running.items()):
            if process.poll() is None:
                continue
            self._running.pop(name).communicate()
            if process.returncode:
                raise RuntimeError(f"training {name} ended with status {process.returncode}")
            yield name, (self._folder / name).read_bytes()
        self.start()

    def close(self) -> None:
        for process in self._running.values():
            process.kill()
            process.communicate()
