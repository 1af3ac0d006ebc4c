"""Runs a whole service: the listening socket, the workers and, without a Redis URL, the embedded store.

The supervisor serves nothing and loads little. It replaces whatever dies, and every child ends
when the supervisor does, however that happens.
"""

import errno
import fcntl
import ipaddress
import logging
import os
import resource
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from foreshape.errors import InputError
from foreshape_service.server.embedded import EmbeddedStore, embedded_store
from foreshape_service.settings import Settings

_log = logging.getLogger(__name__)
_LOOK_EVERY_SECONDS = 0.1
_MIN_LIFE_SECONDS = 1.0  # what keeps dying is started again no more often than this
_QUICK_START_SECONDS = 5
_OLD_WORKER_SECONDS = 1  # the workers of a killed supervisor let go of the port within this
# The collector finds nothing during imports, and only slows them.
_WORKER = f"import gc; gc.disable(); from {__package__}.worker import main; main()"
_OPEN_FILES = 65_536


@contextmanager
def running(settings: Settings) -> Iterator[str]:
    """Run a service for the length of the block, and give its address once every worker serves.

    Port 0 takes a free one. On the way out the workers finish what they hold; then the store stops.
    """
    _allow_many_connections()
    with ExitStack() as stack:
        listener = stack.enter_context(_bind(settings))
        store = None
        if settings.redis_url is None:
            store = stack.enter_context(embedded_store(settings))
            settings = settings.model_copy(update={"redis_url": store.url})
            _await_store(store)
        counts = stack.enter_context(_metrics_folder())
        workers = [_Worker(settings, listener, counts) for _ in range(settings.workers)]
        stack.callback(_stop_workers, workers, listener, settings)
        for worker in workers:
            worker.await_ready()
        stack.enter_context(_repeating(_Reviver([*workers, store] if store else [*workers]).look))
        yield _address(listener)


class _Worker:
    def __init__(self, settings: Settings, listener: socket.socket, counts: Path) -> None:
        self._settings, self._listener, self._counts = settings, listener, counts
        self.start()

    def start(self) -> None:
        self._line, far_end = socket.socketpair()
        descriptor = self._listener.fileno()
        with far_end, _deaf_to_ctrl_c():
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _WORKER, str(descriptor)],
                stdin=far_end.fileno(),
                pass_fds=[descriptor],
                env={
                    "OPENBLAS_NUM_THREADS": "1",
                    **os.environ,
                    "PROMETHEUS_MULTIPROC_DIR": str(self._counts),
                },
            )
        self._line.sendall(self._settings.to_json().encode() + b"\n")
        # A replacement must not put back a model that was since replaced or deleted.
        self._settings = self._settings.model_copy(update={"models": []})

    def await_ready(self) -> None:
        if not select.select([self._line], [], [], _QUICK_START_SECONDS)[0]:
            _log.info("still starting; the first start compiles the kernels")
            select.select([self._line], [], [])
        if (words := self.last_words()) != "\n":
            raise InputError(words.strip() or "the service could not start; the log above says why")

    def last_words(self) -> str:
        with suppress(OSError):
            return self._line.recv(1 << 16, socket.MSG_DONTWAIT).decode(errors="replace")
        return ""

    def ask_to_stop(self) -> None:
        self._line.close()

    def stop(self) -> None:
        self.ask_to_stop()
        self.process.wait()
        for gauges in self._counts.glob(f"gauge_live*_{self.process.pid}.db"):
            gauges.unlink()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child started here stays so. Ctrl-C is for the supervisor, which stops things in order."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Reviver:
    def __init__(self, children: list[_Worker | EmbeddedStore]) -> None:
        self._started = dict.fromkeys(children, 0.0)

    def look(self) -> None:
        for child, started in self._started.items():
            if child.process.poll() is None or time.monotonic() < started + _MIN_LIFE_SECONDS:
                continue
            what = "worker" if isinstance(child, _Worker) else "store"
            ending = f"{child.process.pid} ended with status {child.process.returncode}"
            _log.error("%s %s, and is replaced. %s", what, ending, child.last_words().strip())
            self._started[child] = time.monotonic()
            try:
                child.stop()
                child.start()
            except OSError as error:
                _log.error("cannot start a %s: %s", what, error)


@contextmanager
def _repeating(action: Callable[[], None]) -> Iterator[None]:
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(_LOOK_EVERY_SECONDS):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def _metrics_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="foreshape-metrics-") as folder:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH)  # systemd clears old temporary files, unless locked
            yield Path(folder)
        finally:
            os.close(descriptor)


def _stop_workers(workers: list[_Worker], listener: socket.socket, settings: Settings) -> None:
    listener.close()
    for worker in workers:
        worker.ask_to_stop()
    deadline = time.monotonic() + 2 * settings.shutdown_seconds
    for worker in workers:
        try:
            worker.process.wait(deadline - time.monotonic())
        except subprocess.TimeoutExpired:
            _log.error("worker %d did not stop in time, and is killed", worker.process.pid)
            worker.process.kill()
        worker.stop()


def _await_store(store: EmbeddedStore) -> None:
    while not store.is_ready():
        if store.process.poll() is not None:
            raise InputError(f"the embedded store did not start: {store.last_words()}")
        time.sleep(0.01)


def _bind(settings: Settings) -> socket.socket:
    """Take the port. Whoever connects before a worker is ready waits for one."""
    place = f"{settings.host}:{settings.port}"
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {place}: no such host; pass another --host") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not (ipaddress.ip_address(address[0]).is_loopback or settings.has_tokens or settings.no_auth):
        raise InputError(
            f"on {place} other machines could send, read and manage: set FORESHAPE_MANAGE_TOKEN "
            "(and FORESHAPE_SEND_TOKEN, FORESHAPE_READ_TOKEN), or pass --no-auth"
        )
    deadline = time.monotonic() + _OLD_WORKER_SECONDS
    while True:
        try:
            return socket.create_server(address, family=family, backlog=socket.SOMAXCONN)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                reason = os.strerror(error.errno or 0)
                raise InputError(
                    f"cannot listen on {place}: {reason}; pass another --port or --host"
                ) from None
        time.sleep(0.05)


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _allow_many_connections() -> None:
    """The usual soft limit of 1,024 open files would cap subscribers well below their setting."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
