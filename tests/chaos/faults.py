"""What can go wrong. Each fault is done to servers that the driver started, and is undone when it returns."""

import os
import signal
import time
from contextlib import contextmanager, suppress

import httpx
import redis

from tests.isolation import HUB, filled
from tests.servers import wait_for


class Faults:
    def __init__(self, store, services, cut_clients, random):
        self._store, self._services, self._cut_clients, self._random = store, services, cut_clients, random

    def kill_worker(self):
        service = self._random.choice(self._services)
        os.kill(self._random.choice(wait_for(lambda: service.children("worker"))), signal.SIGKILL)

    def hang_worker(self):
        service = self._random.choice(self._services)
        worker = self._random.choice(wait_for(lambda: service.children("worker")))
        os.kill(worker, signal.SIGSTOP)
        wait_for(lambda: worker not in service.children("worker"), "the hung worker to be replaced", 120)

    def kill_service(self):
        service = self._random.choice(self._services)
        service.kill()
        service.start()

    def restart_service(self):
        self._random.choice(self._services).restart()

    def cut_clients(self):
        self._cut_clients()

    def cut_store_connections(self):
        self._store.each("CLIENT", "KILL", "TYPE", "normal")

    def flush_scripts(self):
        self._store.each("SCRIPT", "FLUSH")

    def fill_memory(self):
        node = self._primary()
        node.client.config_resetstat()
        node.client.config_set("maxmemory", 1)
        wait_for(lambda: "errorstat_OOM" in node.client.info("errorstats"), "a refused write")
        self._last(0, 1)
        node.client.config_set("maxmemory", 0)

    def deny_writes(self):
        """Only a command that a commit needs late, when it has written the ticks."""
        node = self._primary()
        node.client.execute_command("ACL", "SETUSER", "default", "-xadd")
        self._last(0.2, 1)
        node.client.execute_command("ACL", "SETUSER", "default", "+xadd")

    def fill_disk(self):
        """It is over when every worker has had the store mend its file."""
        with self._full_disk(node := self._primary()):
            self._await_writable(0)
        self._await_writable(1)
        wait_for(lambda: not node.client.info("persistence")["aof_rewrite_in_progress"], "the rewrite")

    def fill_disk_and_kill_store(self):
        with self._full_disk(node := self._primary()):
            self._last(0, 0.5)
            node.stop(signal.SIGKILL)
        node.start()

    def lose_replies(self):
        """Commits arrive, and their replies do not."""
        with self._primary().host.unable_to_reach([HUB]):
            self._last(0.3, 2)

    def cut_off_store(self):
        with self._primary().host.cut_off():
            self._last(0.3, 3)

    def pause_store(self):
        """Often for longer than the service waits, so that it gives up on commits that then run."""
        node = self._primary()
        node.process.send_signal(signal.SIGSTOP)
        self._last(0.3, 1.4)
        node.process.send_signal(signal.SIGCONT)

    def kill_store(self):
        node = self._primary()
        node.stop(signal.SIGKILL)
        self._last(0, 0.5)
        node.start()

    def cut_power(self):
        """The store dies, and the last writes that it acknowledged never reached the disk."""
        node = self._primary()
        node.client.config_set("auto-aof-rewrite-percentage", 0)
        wait_for(lambda: not node.client.info("persistence")["aof_rewrite_in_progress"])
        file = max(node.folder.glob("appendonlydir/*.incr.aof"), key=os.path.getmtime)
        on_disk, lost = file.stat().st_size, self._random.randint(100_000, 300_000)
        wait_for(lambda: file.stat().st_size > on_disk + lost, "writes to lose")
        node.stop(signal.SIGKILL)
        os.truncate(file, on_disk)
        node.start()

    def fail_over(self):
        """A primary dies, and a replica that lacks its last writes takes over."""
        with self._failing_over() as (primary, replica):
            replica.process.send_signal(signal.SIGSTOP)
            primary.client.client_kill_filter(_type="replica")
            self._last(0.2, 0.6)
            primary.stop(signal.SIGKILL)
            replica.process.send_signal(signal.SIGCONT)
            self._await_promotion(replica)
            primary.start()

    def cut_off_primary(self):
        """It stays silent until its replica has taken over, and comes back believing that it is primary."""
        with self._failing_over() as (primary, replica), primary.host.cut_off():
            self._await_promotion(replica)
            self._last(0, 2)

    def split_brain(self):
        """Only the service still reaches a primary, so for a while two of them take writes."""
        with self._failing_over() as (primary, replica):
            peers = [
                one.address for one in (*self._store.nodes, *self._store.sentinels) if one is not primary
            ]
            replica.client.config_resetstat()
            with primary.host.unable_to_reach(peers):
                self._await_promotion(replica)
                wait_for(lambda: _has_run_a_script(replica), "the service to leave the old primary", 60)
                self._last(0, 2)

    def await_rest(self):
        """Until a replaced primary has become a replica, it can acknowledge writes that are then lost."""
        if len(self._store.nodes) in (2, 6):
            wait_for(self._store.is_settled, "every replica to be in step", seconds=120)

    @contextmanager
    def _failing_over(self):
        primary = self._primary()
        port = primary.client.info("replication")["slave0"]["port"]
        yield primary, next(node for node in self._store.nodes if node.port == port)

    def _await_writable(self, wanted):
        def shown(service):
            with suppress(httpx.TransportError):
                return service.metric("foreshape_store_writable")

        wait_for(lambda: all(shown(service) == wanted for service in self._services), "the gauge", seconds=60)

    def _await_promotion(self, replica):
        wait_for(replica.is_primary, "the replica to take over", seconds=120)

    @contextmanager
    def _full_disk(self, node):
        wait_for(lambda: not node.client.info("persistence")["aof_rewrite_in_progress"])
        with filled(node.folder):
            status = "aof_last_write_status"
            wait_for(lambda: node.client.info("persistence")[status] == "err", "a write that fails")
            yield

    def _primary(self):
        """One of the primaries, once all that earlier faults set going has come to rest."""
        self.await_rest()
        return self._random.choice([node for node in self._store.nodes if node.is_primary()])

    def _last(self, shortest, longest):
        time.sleep(self._random.uniform(shortest, longest))


def _has_run_a_script(node):
    """Only the service sends any: replication carries their effects."""
    with suppress(redis.ConnectionError):  # a sentinel cuts all connections when it changes a role
        return "cmdstat_evalsha" in node.client.info("commandstats")


HARMLESS = (
    "kill_worker",
    "cut_clients",
    "cut_store_connections",
    "flush_scripts",
    "fill_memory",
    "deny_writes",
    "pause_store",
    "lose_replies",
    "cut_off_store",
    "kill_service",
    "restart_service",
)
"""On one node these may lose nothing, so no sender may be sent back and no subscriber may get a gap."""
_EVERYWHERE = (*HARMLESS, "fill_disk")
ON_ONE_NODE = (*_EVERYWHERE, "kill_store", "cut_power", "fill_disk_and_kill_store")
WITH_REPLICAS = (*_EVERYWHERE, "fail_over", "cut_off_primary", "split_brain")
