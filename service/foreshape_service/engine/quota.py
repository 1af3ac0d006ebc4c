"""The limit on streams. One worker keeps to it exactly; several can pass it by a moment's new streams."""

import asyncio
import time

from foreshape.errors import InputError
from foreshape_service.store.streams import StreamIndex


class Quota:
    """Counts in the store only now and then, and near the limit."""

    def __init__(self, stream_index: StreamIndex, limit: int) -> None:
        self._stream_index = stream_index
        self._limit = limit
        self._reserved: set[str] = set()
        self._counting = asyncio.Lock()
        self._counted_at = 0.0
        self._ever_begun = self._begun_at_count = self._counted = 0

    async def count(self) -> int:
        """The streams in the store now. Callers that wait together share one count."""
        asked_at = time.monotonic()
        async with self._counting:
            if self._counted_at <= asked_at:
                now, begun = time.monotonic(), self._ever_begun
                self._counted = await self._stream_index.count()
                self._counted_at, self._begun_at_count = now, begun
        return self._counted

    async def reserve(self, name: str) -> None:
        """Hold a place for a new stream, or refuse it."""
        self._reserved.discard(name)
        while self._is_full():
            if await self.count() >= self._limit:
                raise InputError(
                    f"the service holds its limit of {self._limit:,} streams; delete some, or raise it"
                )
            if self._is_full():  # of streams that may yet be refused
                await asyncio.sleep(0.05)
        self._reserved.add(name)

    def release(self, name: str) -> None:
        """Its first round is over. Until the next count, take it that the stream began."""
        if name in self._reserved:
            self._reserved.remove(name)
            self._ever_begun += 1

    def _is_full(self) -> bool:
        return self._counted + self._ever_begun - self._begun_at_count + len(self._reserved) >= self._limit
