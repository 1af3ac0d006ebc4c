"""The messages that one receiver kept refusing, until an operator has them sent again or gives them up."""

from collections.abc import Sequence
from typing import Any

from foreshape_service.store.connection import CONFIRM, Script, Store
from foreshape_service.wire.sinks import UndeliveredMessage

MAX_UNDELIVERED = 10_000

_CHANGE = Script("undelivered", flags="allow-oom")  # they are bounded, and a full store must not lose them


class Undelivered:
    """In the order in which they were first refused."""

    def __init__(self, store: Store, label: str) -> None:
        self._store = store
        self._keys = self._messages, self._order, self._due = store.keys.undelivered(label)

    async def keep(self, message: UndeliveredMessage) -> int:
        """Gives the number of the oldest that had to make room."""
        return await self._change("keep", message.id, message.model_dump_json(), MAX_UNDELIVERED)

    async def retry(self, ids: Sequence[str]) -> int:
        """Make these due, or without any all. Gives their number."""
        return await self._change("retry", *ids)

    async def discard(self, id: str) -> bool:
        return bool(await self._change("discard", id))

    async def clear(self) -> None:
        await self._change("clear")

    async def count(self) -> int:
        async with self._store.guard() as redis:
            return await redis.zcard(self._order)

    async def page(self, start: int, limit: int) -> list[UndeliveredMessage]:
        return await self._read(self._order, start, limit)

    async def due(self, limit: int) -> list[UndeliveredMessage]:
        """The first of those that are to be sent again."""
        return await self._read(self._due, 0, limit)

    async def _read(self, index: str, start: int, limit: int) -> list[UndeliveredMessage]:
        async with self._store.guard() as redis:
            ids: Any = await redis.zrange(index, start, start + limit - 1)
            rows = await redis.hmget(self._messages, ids) if ids else []
        return [UndeliveredMessage.model_validate_json(row) for row in rows if row]

    async def _change(self, *args: str | int) -> int:
        async with self._store.guard() as redis:
            count: int = await _CHANGE(redis, self._keys, args)
            await CONFIRM(redis, self._keys)
        return count
