"""Real stores for tests and benchmarks.

FORESHAPE_TEST_STORE picks what `store()` starts: `valkey` (the embedded server, by default),
`redis` (`redis-server` on PATH), `sentinel` (a primary, a replica and three sentinels)
or `cluster` (three nodes).
"""

import os
import signal
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import redis

from foreshape_service.server.embedded import find_server, start_watched
from tests.isolation import small_disk
from tests.programs import free_port, program, wait_for

STORE_KIND = os.environ.get("FORESHAPE_TEST_STORE", "valkey")


class Node:
    """One server with an append-only file, on loopback or on a `host`. It ends with this process."""

    def __init__(self, binary, folder, *options, host=None):
        self.folder, self.host, self.port = folder, host, free_port()
        self.address = host.address if host else "127.0.0.1"
        self._command = [*(host.prefix if host else ()), binary, *map(str, options)]
        self._command += ["--port", str(self.port), "--bind", self.address, "--protected-mode", "no"]
        self.client = redis.Redis.from_url(self.url, socket_timeout=10, protocol=2)
        self.process = None
        self.start()

    @property
    def url(self):
        return f"redis://{self.address}:{self.port}"

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.process = start_watched(self._command, self.folder)
            wait_for(self._answers, "the store to answer")

    def stop(self, how=signal.SIGTERM):
        if self.process is not None:
            self.process.send_signal(how)
            self.process.communicate()
            self.process = None
            self.client.connection_pool.disconnect()

    def is_primary(self):
        with suppress(redis.ConnectionError):  # a sentinel cuts all connections when it changes a role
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
    """`stop()` and `start()` keep the data and the address."""

    def __init__(self, nodes, sentinels=()):
        self.nodes, self.sentinels = nodes, sentinels
        places = ",".join(f"{one.address}:{one.port}" for one in sentinels)
        self.url = f"redis+sentinel://{places}/main" if sentinels else nodes[0].url

    def stop(self, how=signal.SIGTERM):
        for node in self.nodes:
            node.stop(how)

    def start(self):
        for node in self.nodes:
            node.start()
        wait_for(self.is_whole, "the nodes to meet")

    def is_whole(self):
        """Whether every node knows the others, and who is primary."""
        if self.sentinels:
            views = [one.client.sentinel_master("main") for one in self.sentinels]
            seen = {
                (view["port"], view["flags"], view["num-slaves"], view["num-other-sentinels"])
                for view in views
            }
            return seen == {(node.port, "master", 1, 2) for node in self.nodes if node.is_primary()}
        wanted = (b"cluster_state:ok", b"cluster_known_nodes:%d" % len(self.nodes))
        return len(self.nodes) == 1 or all(
            part in one.cluster("INFO") for one in self.nodes for part in wanted
        )

    def is_settled(self):
        """Whether it is whole, and every primary's replica is in step."""
        with suppress(redis.RedisError):
            links = [node.client.info("replication").get("master_link_status") for node in self.nodes]
            return links.count("up") == len(self.nodes) // 2 and self.is_whole()

    def each(self, *command):
        """Run a command on every primary, and list the replies."""
        return [node.client.execute_command(*command) for node in self.nodes if node.is_primary()]


@contextmanager
def store(kind=STORE_KIND, *options, replicas=False, new_host=lambda: None, disk_megabytes=None):
    """A fresh, empty store. `options` go on each node's command line."""
    binary = program("redis-server") if kind == "redis" else find_server()
    with ExitStack() as stack:

        def start(*own, sentinel_of=None):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="foreshape-test-")))
            if sentinel_of:
                (folder / "sentinel.conf").write_text(_SENTINEL.format(sentinel_of.address, sentinel_of.port))
                own = ["sentinel.conf", "--sentinel"]
            else:
                own = ["--save", "", "--appendonly", "yes", "--repl-diskless-sync-delay", 0, *own, *options]
                folder = stack.enter_context(small_disk(folder, disk_megabytes)) if disk_megabytes else folder
            node = Node(binary, folder, *own, host=new_host())
            stack.callback(node.stop, signal.SIGKILL)
            return node

        if kind == "cluster":
            yield _cluster(start, replicas)
        else:
            yield _watched_pair(start) if kind == "sentinel" else Store([start()])


_SENTINEL = """sentinel monitor main {} {} 2
sentinel down-after-milliseconds main 1500
sentinel failover-timeout main 3000
"""


def _watched_pair(start):
    primary, replica = start(), start()
    replica.client.replicaof(primary.address, primary.port)
    wait_for(lambda: replica.client.info()["master_link_status"] == "up", "the replica")
    pair = Store([primary, replica], [start(sentinel_of=primary) for _ in range(3)])
    wait_for(pair.is_settled, "the sentinels to meet")
    return pair


def _cluster(start, replicas):
    nodes, options = [], ["--cluster-enabled", "yes", "--cluster-replica-validity-factor", 0]
    options += ["--cluster-node-timeout", 1500 if replicas else 15000]
    for number in range(6 if replicas else 3):
        bus = free_port()
        nodes.append(start("--cluster-port", bus, *options))
        nodes[-1].cluster("SET-CONFIG-EPOCH", number + 1)
        if number < 3:
            nodes[-1].cluster("ADDSLOTSRANGE", 16384 * number // 3, 16384 * (number + 1) // 3 - 1)
        for earlier in nodes[:-1]:
            earlier.cluster("MEET", nodes[-1].address, nodes[-1].port, bus)
    cluster = Store(nodes)
    wait_for(cluster.is_whole, "the cluster to form")
    for primary, replica in zip(nodes, nodes[3:], strict=False):
        name = primary.cluster("MYID")
        wait_for(lambda: name in replica.cluster("NODES"), "the nodes to meet")  # noqa: B023
        replica.cluster("REPLICATE", name)
    wait_for(lambda: not replicas or cluster.is_settled(), "the replicas")
    return cluster
