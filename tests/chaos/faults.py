"""What can go wrong. Each fault is done to servers that the driver started, and is over when it returns."""

import os
import signal
import time
from contextlib import suppress

import redis

from tests.servers import wait_for


class Faults:
    def __init__(self, store, services, cut_clients, random):
        self._store, self._services, self._cut_clients, self._random = store, services, cut_clients, random

    def kill_worker(self):
        service = self._random.choice(self._services)
        os.kill(self._random.choice(wait_for(lambda: service.children("worker"))), signal.SIGKILL)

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
        wait_for(self._is_settled, "every replica to be in step", seconds=60)
        primary = self._primary()
        port = primary.client.info("replication")["slave0"]["port"]
        replica = next(node for node in self._store.nodes if node.port == port)
        replica.process.send_signal(signal.SIGSTOP)
        primary.client.client_kill_filter(_type="replica")
        self._last(0.2, 0.6)
        primary.stop(signal.SIGKILL)
        replica.process.send_signal(signal.SIGCONT)
        wait_for(replica.is_primary, "the replica to take over", seconds=60)
        primary.start()
        wait_for(self._is_settled, "the old primary to become a replica", seconds=60)

    def _is_settled(self):
        with suppress(redis.RedisError):
            links = [node.client.info("replication").get("master_link_status") for node in self._store.nodes]
            return links.count("up") == 3 and self._store.is_whole()

    def _primary(self):
        return self._random.choice([node for node in self._store.nodes if node.is_primary()])

    def _last(self, shortest, longest):
        time.sleep(self._random.uniform(shortest, longest))


HARMLESS = (
    "kill_worker",
    "cut_clients",
    "cut_store_connections",
    "flush_scripts",
    "fill_memory",
    "pause_store",
    "kill_service",
    "restart_service",
)
"""These may lose nothing, so no sender may be sent back and no subscriber may get a gap."""
ON_ONE_NODE = (*HARMLESS, "kill_store", "cut_power")
ON_A_CLUSTER = (*HARMLESS, "fail_over", "fail_over")
