"""Whether the store would take a commit now, how full it is, and its care after a full disk."""

import asyncio
import logging
from typing import Any, NamedTuple

from redis.asyncio import Redis, RedisCluster
from redis.exceptions import ResponseError

from foreshape_service.store.connection import Script, Store

_WRITABLE = Script("allowed")
_MEMORY = Script("memory", flags="no-writes")

logger = logging.getLogger(__name__)


class Memory(NamedTuple):
    """In bytes. A limit of 0 is none."""

    used: int
    limit: int


async def check_writable(store: Store) -> None:
    """Fails as a commit would, on any of the primaries. It writes nothing."""
    await _on_each_primary(store, _WRITABLE)
    await store.mark_format()


async def memory(store: Store) -> Memory:
    """That of the primary which is nearest its limit."""
    nodes = [Memory(*reply) for reply in await _on_each_primary(store, _MEMORY) if reply]
    return max(nodes, key=lambda one: (one.limit and one.used / one.limit, one.used), default=Memory(0, 0))


async def mend_after_full_disk(store: Store) -> None:
    """Have the append-only files written anew, once the store takes writes again.

    Redis may leave zeros where its disk ran full, and would then not start from that file.
    """
    if not store.had_full_disk:
        return
    async with store.guard(reserved=True) as redis:
        client: object = redis
        primaries = client.get_primaries() if isinstance(client, RedisCluster) else [None]
        asked = [await _rewrite(redis, {"target_nodes": node} if node else {}) for node in primaries]
    store.had_full_disk = False
    if not all(asked):
        logger.error("The store's disk was full, so it may not start again: make room and run BGREWRITEAOF")


async def _rewrite(redis: Redis, node: dict[str, Any]) -> bool:
    try:
        facts = await redis.info("persistence", **node)
        if facts.get("aof_last_bgrewrite_status") == "err":  # another might only fill the disk again
            return False
        if facts.get("aof_enabled"):
            await redis.bgrewriteaof(**node)
    except ResponseError as error:
        return "already in progress" in str(error)
    return True


async def _on_each_primary(store: Store, script: Script) -> list[Any]:
    keys = [partition.generation for partition in store.keys.partitions]
    async with store.guard(reserved=True) as redis:
        client: object = redis
        if isinstance(client, RedisCluster):
            nodes = {getattr(client.get_node_from_key(key), "name", key): key for key in keys}
            return await asyncio.gather(*(script(redis, [key]) for key in nodes.values()))
        return [await script(redis, keys[:1])]
