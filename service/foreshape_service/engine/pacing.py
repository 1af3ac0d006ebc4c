"""Keeping one caller's many streams from crowding out everyone else's."""

import asyncio

from foreshape.recording import Recording
from foreshape_service.engine.batcher import Batcher
from foreshape_service.wire.ticks import Receipt

REQUEST_STREAMS, SOCKET_STREAMS = 64, 256  # a socket's batches share commits only within this many
_PATIENCE_SECONDS = 0.1  # else a stream that waits, as for a node that is down, would hold up the rest


class Pacer:
    """Submits the batches of one request or socket, which has only so many streams under way."""

    def __init__(self, batcher: Batcher, most: int) -> None:
        self._batcher, self._most = batcher, most
        self._replies: dict[str, asyncio.Future[Receipt]] = {}

    def submit(
        self, name: str, ticks: Recording, offset: int | None = None, *, loose: bool = False, backfill: bool
    ) -> asyncio.Future[Receipt]:
        """As the batcher's."""
        reply = self._replies[name] = self._batcher.submit(
            name, ticks, offset, loose=loose, backfill=backfill
        )
        return reply

    async def room(self) -> None:
        """At the limit, wait for the older half."""
        if len(self._replies) >= self._most:
            older = [self._replies.pop(name) for name in list(self._replies)[: self._most // 2]]
            await asyncio.wait(older, timeout=_PATIENCE_SECONDS)
