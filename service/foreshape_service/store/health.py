"""Whether the store would take a commit now, and how full it is. Neither question writes anything."""

import asyncio
from typing import Any, NamedTuple

from redis.asyncio import RedisCluster

from foreshape_service.store.connection import Script, Store

_WRITABLE = Script("allowed")
_MEMORY = Script("memory", flags="no-writes")


class Memory(NamedTuple):
    """In bytes. A limit of 0 is none."""

    used: int
    limit: int


async def check_writable(store: Store) -> None:
    """Fails as a commit would, on any of the primaries."""
    await _on_each_primary(store, _WRITABLE)
    await store.mark_format()


async def memory(store: Store) -> Memory:
    """That of the primary which is nearest its limit."""
    nodes = [Memory(*reply) for reply in await _on_each_primary(store, _MEMORY) if reply]
    return max(nodes, key=lambda one: (one.limit and one.used / one.limit, one.used), default=Memory(0, 0))


async def _on_each_primary(store: Store, script: Script) -> list[Any]:
    keys = [partition.generation for partition in store.keys.partitions]
    async with store.guard(reserved=True) as redis:
        client: object = redis
        if isinstance(client, RedisCluster):
            nodes = {getattr(client.get_node_from_key(key), "name", key): key for key in keys}
            return await asyncio.gather(*(script(redis, [key]) for key in nodes.values()))
        return [await script(redis, keys[:1])]
