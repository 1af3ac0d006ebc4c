"""New alerts for a worker's subscribers.

The worker reads each log once, into a bounded ring. Subscribers pull from it at their own pace, so a slow
one costs no memory and delays nobody. Whoever finds the ring not leading on from its cursor goes back
to the store, which alone decides whether there is a gap.
"""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager

from foreshape_service import metrics
from foreshape_service.errors import ServiceError
from foreshape_service.store.alerts import TURN_ENTRIES, AlertLog, Cursor, Entry, Filter
from foreshape_service.store.keys import PARTITIONS

_RING_BYTES = 64 << 20  # enough for a burst: going back to the store costs each subscriber far more
_ENTRY_BYTES = 700  # beside its JSON
_RETRY_SECONDS = 0.5


class Feed:
    """Reads the logs only while somebody follows them."""

    def __init__(self, log: AlertLog) -> None:
        self._log = log
        self._ring: deque[Entry | None] = deque()  # None: look in the store again
        self._ring_bytes = 0
        self._count = 0  # of all that the ring has held
        self._grown = asyncio.Event()
        self._followers = 0
        self._readers: list[asyncio.Task[None]] = []

    @asynccontextmanager
    async def follow(self, cursor: Cursor, wanted: Filter) -> AsyncIterator[AsyncIterator[Entry | None]]:
        """Every wanted entry after the cursor, without end, and None for a gap. It moves the cursor."""
        self._followers += 1
        if not self._readers:
            self._readers = [asyncio.create_task(self._read(partition)) for partition in PARTITIONS]
        try:
            async with aclosing(self._entries(cursor, wanted)) as entries:
                yield entries
        finally:
            self._followers -= 1
            if not self._followers:
                for reader in self._readers:
                    reader.cancel()
                self._readers = []
                self._ring.clear()
                self._ring_bytes = 0

    async def _entries(self, cursor: Cursor, wanted: Filter) -> AsyncGenerator[Entry | None]:
        while True:
            seen = self._count
            try:
                async for entry in self._log.read(cursor, wanted):
                    metrics.GAPS.inc(entry is None)
                    yield entry
            except ServiceError:
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            while self._count - seen <= len(self._ring):
                if seen == self._count:
                    await self._grown.wait()
                    continue
                entry = self._ring[seen - self._count]
                seen += 1
                if entry is None:
                    break
                if entry.partition in wanted.partitions and entry.id > cursor.ids[entry.partition]:
                    if entry.previous != cursor.ids[entry.partition]:
                        break
                    cursor.ids[entry.partition] = entry.id
                    if wanted.allows(entry):
                        yield entry
                if seen % TURN_ENTRIES == 0:
                    await asyncio.sleep(0)

    async def _read(self, partition: int) -> None:
        after = None
        while True:
            try:
                if after is not None and (entries := await self._log.wait(partition, after)):
                    after = entries[-1].id
                    self._add(*entries)
                    continue
                (last,) = await self._log.last_ids([partition])
                if after is None or last < after:
                    after = last
                    self._add(None)
            except ServiceError:
                after = None
                await asyncio.sleep(_RETRY_SECONDS)

    def _add(self, *entries: Entry | None) -> None:
        self._ring += entries
        self._count += len(entries)
        self._ring_bytes += sum(map(_size, entries))
        while self._ring_bytes > _RING_BYTES:
            self._ring_bytes -= _size(self._ring.popleft())
        self._grown.set()
        self._grown.clear()


def _size(entry: Entry | None) -> int:
    return _ENTRY_BYTES + (len(entry.json) if entry else 0)
