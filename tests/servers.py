"""Real stores and real `foreshape serve` processes for tests and benchmarks, on loopback.

FORESHAPE_TEST_STORE picks what `store()` starts: `valkey` (the embedded server, by default),
`redis` (`redis-server` on PATH) or `cluster` (three nodes).
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import numpy as np
import pytest
import redis
from websockets.sync.client import connect

from foreshape.alerts import Alert
from foreshape_service.server.embedded import find_server, start_watched, watched

STORE_KIND = os.environ.get("FORESHAPE_TEST_STORE", "valkey")


def wait_for(condition, what="a condition", seconds=30):
    """Poll until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def program(name):
    """The path of a system program. Without it, the test is skipped."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


class Node:
    """One server with an append-only file. It ends with this process."""

    def __init__(self, binary, folder, *options):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self._command = [binary, "--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        self._command += ["--appendonly", "yes", *map(str, options)]
        self.client = redis.Redis.from_url(f"redis://127.0.0.1:{self.port}", socket_timeout=10, protocol=2)
        self.process = None
        self.start()

    def start(self):
        if self.process is None:
            self.process = start_watched(self._command, self.folder)
            wait_for(self._answers, "the store to answer")

    def stop(self, how=signal.SIGTERM):
        if self.process is not None:
            self.process.send_signal(how)
            self.process.communicate()
            self.process = None
            self.client.connection_pool.disconnect()

    def is_primary(self):
        return self.process is not None and self.client.info("replication")["role"] == "master"

    def cluster(self, *words):
        return self.client.execute_command("CLUSTER", *words)

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "store.log").read_text()
        try:
            return self.client.ping()
        except redis.AuthenticationError:
            return True
        except redis.RedisError:
            return False


class Store:
    """One node or a cluster. `stop()` and `start()` keep the data and the address."""

    def __init__(self, nodes):
        self.nodes = nodes
        self.url = f"redis://127.0.0.1:{nodes[0].port}"

    def stop(self, how=signal.SIGTERM):
        for node in self.nodes:
            node.stop(how)

    def start(self):
        for node in self.nodes:
            node.start()
        if len(self.nodes) > 1:
            wait_for(self.is_whole, "the cluster to form")

    def is_whole(self):
        wanted = (b"cluster_state:ok", b"cluster_known_nodes:%d" % len(self.nodes))
        return all(part in node.cluster("INFO") for node in self.nodes for part in wanted)

    def each(self, *command):
        """Run a command on every primary, and list the replies."""
        return [node.client.execute_command(*command) for node in self.nodes if node.is_primary()]


@contextmanager
def store(kind=STORE_KIND, *options, replicas=False):
    """A fresh, empty store. `options` go on each server's command line."""
    binary = {"valkey": find_server, "cluster": find_server, "redis": lambda: program("redis-server")}[kind]()
    with tempfile.TemporaryDirectory(prefix="foreshape-test-") as folder:
        nodes = []
        try:
            if kind == "cluster":
                _form_cluster(nodes, binary, folder, options, replicas)
            else:
                nodes.append(Node(binary, folder, *options))
            yield Store(nodes)
        finally:
            for node in nodes:
                node.stop(signal.SIGKILL)


def _form_cluster(nodes, binary, folder, options, replicas):
    options = ["--cluster-enabled", "yes", "--repl-diskless-sync-delay", 0, *options]
    options += ["--cluster-node-timeout", 1500 if replicas else 15000, "--cluster-replica-validity-factor", 0]
    for number in range(6 if replicas else 3):
        bus = free_port()
        nodes.append(Node(binary, folder, "--cluster-port", bus, *options))
        nodes[-1].cluster("SET-CONFIG-EPOCH", number + 1)
        if number < 3:
            nodes[-1].cluster("ADDSLOTSRANGE", 16384 * number // 3, 16384 * (number + 1) // 3 - 1)
        for earlier in nodes[:-1]:
            earlier.cluster("MEET", "127.0.0.1", nodes[-1].port, bus)
    wait_for(Store(nodes).is_whole, "the cluster to form")
    for primary, replica in zip(nodes, nodes[3:], strict=False):
        name = primary.cluster("MYID")
        wait_for(lambda: name in replica.cluster("NODES"), "the nodes to meet")  # noqa: B023
        replica.cluster("REPLICATE", name)
    wait_for(lambda: all(n.client.info()["master_link_status"] == "up" for n in nodes[3:]), "the replicas")


def environment(**settings):
    """This process's variables, with these settings in place of any FORESHAPE_* ones."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FORESHAPE_")}
    return inherited | {f"FORESHAPE_{name.upper()}": str(value) for name, value in settings.items()}


class Service:
    """A `foreshape serve` process. After `stop()` or `kill()`, `start()` brings it back at the same `url`.

    `http` is an httpx client for it, with the manage token if there is one.
    """

    def __init__(self, folder, flags, settings, lifeline):
        self._lifeline = lifeline
        self.settings = {"port": free_port(), "data_dir": Path(folder, "data"), **settings}
        self.url = f"http://127.0.0.1:{self.settings['port']}"
        self.ws_url = self.url.replace("http", "ws")
        token = settings.get("manage_token")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=self._headers, timeout=60, trust_env=False)
        self.command = [sys.executable, "-m", "foreshape_service", "serve", *map(str, flags)]
        self._log = Path(folder, "serve.log")
        self.process = None

    def start(self):
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                watched(self.command),  # a test run that is killed leaves no service behind
                env=environment(**self.settings) | {"TMPDIR": str(self._log.parent)},
                stdin=self._lifeline,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        wait_for(self._is_ready, "the service to be ready", seconds=240)  # the first start compiles

    def stop(self):
        """SIGTERM. Gives the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        """`kill -9` of its whole process group."""
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    def log(self):
        return self._log.read_text()

    def websocket(self, path, **options):
        """A blocking client, for use in `with`."""
        options = {"additional_headers": self._headers, "max_size": None, "proxy": None, **options}
        return connect(self.ws_url + path, **options)

    def push(self, model, name=None, **query):
        path = f"/v1/models/{quote(name or model.name, safe='')}"
        headers = {"Content-Type": "application/json"}
        reply = self.http.put(path, content=model.to_json(), params=query or None, headers=headers)
        assert reply.is_success, reply.text
        return reply

    def post(self, stream, **batch):
        return self.http.post(f"/v1/streams/{quote(stream, safe='')}/ticks", json=batch)

    def metric(self, series):
        """The value of one series, such as `foreshape_alerts_total{status="matched"}`."""
        found = re.search(rf"^{re.escape(series)} (\S+)$", self.http.get("/metrics").text, re.MULTILINE)
        return float(found[1]) if found else None

    def children(self, word=""):
        """The ids of its children whose command has this word: `worker`, or `-server` for the store."""
        listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
        rows = [line.split(None, 2) for line in listing.splitlines()]
        own = [row for row in rows if int(row[1]) == self.process.pid and not row[2].startswith("/bin/sh")]
        return [int(pid) for pid, _, args in own if word in args]

    def _is_ready(self):
        assert self.process.poll() is None, self.log()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz", timeout=1).is_success


@contextmanager
def service(*flags, **settings):
    """A ready service. Keywords are settings; with no `redis_url` it runs its embedded store."""
    far, near = socket.socketpair()
    with tempfile.TemporaryDirectory(prefix="foreshape-test-") as folder, far, near:
        running = Service(folder, flags, settings, far)
        try:
            with running.http:
                running.start()
                yield running
        finally:
            running.stop()
            print(running.log(), end="", file=sys.stderr)  # pytest shows it beside a failure


def batch_of(channels, values, times=None):
    """Rows of ticks, and their times in nanoseconds, as the body of a request."""
    columns = np.asarray(values, float).reshape(len(values), -1).T
    batch = {"values": dict(zip(channels, np.where(np.isnan(columns), None, columns).tolist(), strict=True))}
    if times is not None:
        batch["times"] = np.datetime_as_string(np.asarray(times, "datetime64[ns]"), timezone="UTC").tolist()
    return batch


def live_alerts(model, values, times=None):
    """The alerts that a real service raises for these ticks, sent in batches of random size."""
    from foreshape.recording import as_recording

    recording = as_recording(values, times)
    if set(model.channels) <= set(recording.channels):
        recording = recording.select(model.channels)
    sizes = np.random.default_rng(0)
    alerts, offset = [], 0
    with service() as live:
        live.push(model)
        while offset < len(recording.values):
            part = slice(offset, offset + int(sizes.integers(1, max(50, len(recording.values) // 20))))
            part_times = None if recording.times is None else recording.times[part]
            batch = batch_of(model.channels, recording.values[part], part_times)
            reply = live.post("live", offset=offset, **batch)
            assert reply.is_success, reply.text
            alerts += map(Alert.model_validate, reply.json()["alerts"])
            offset = reply.json()["next"]
    return alerts
