"""Replacing the supervisor's children when they die or hang."""

import logging
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

HUNG_SECONDS = 20
_LOOK_EVERY_SECONDS = 0.1
_ASK_EVERY_SECONDS = 1.0
_MIN_LIFE_SECONDS = 1.0  # what keeps dying is started again no more often than this
_LONGEST_COUNTED_SECONDS = 2.5  # between two asks; if it was more, the supervisor itself stood still

_log = logging.getLogger(__name__)


class Child(Protocol):
    process: subprocess.Popen[bytes]

    def start(self) -> None: ...

    def stop(self) -> None: ...

    def shows_life(self) -> bool:
        """Whether its event loop has turned since it was last asked."""

    def last_words(self) -> str: ...


class Watch:
    """Over one child, which `kind` names in the log."""

    def __init__(self, kind: str, child: Child) -> None:
        self._kind, self._child = kind, child
        self._started_at, self._asked_at, self._silent_seconds = 0.0, time.monotonic(), 0.0

    def look(self) -> None:
        if self._child.process.poll() is None:
            self.kill_if_hung()
        elif (now := time.monotonic()) > self._started_at + _MIN_LIFE_SECONDS:
            self._started_at, self._silent_seconds = now, 0
            self._replace()

    def kill_if_hung(self) -> bool:
        if (now := time.monotonic()) > self._asked_at + _ASK_EVERY_SECONDS:
            passed, self._asked_at = min(now - self._asked_at, _LONGEST_COUNTED_SECONDS), now
            self._silent_seconds = 0 if self._child.shows_life() else self._silent_seconds + passed
        if self._silent_seconds <= HUNG_SECONDS:
            return False
        pid, self._silent_seconds = self._child.process.pid, 0
        _log.error("%s %d has hung for %d s, and is killed", self._kind, pid, HUNG_SECONDS)
        self._child.process.kill()
        return True

    def _replace(self) -> None:
        child = self._child
        ending = f"{child.process.pid} ended with status {child.process.returncode}"
        _log.error("%s %s, and is replaced. %s", self._kind, ending, child.last_words().strip())
        try:
            child.stop()
            child.start()
        except OSError as error:
            _log.error("cannot start a %s: %s", self._kind, error)


@contextmanager
def watching(children: Sequence[tuple[str, Child]]) -> Iterator[None]:
    """Keep children alive for the length of the block. Each comes with the word for its kind."""
    watches, done = [Watch(*child) for child in children], threading.Event()

    def watch() -> None:
        while not done.wait(_LOOK_EVERY_SECONDS):
            for one in watches:
                one.look()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
