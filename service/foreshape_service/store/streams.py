"""Finding, reading and deleting stored streams. Nothing here needs a recognizer."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from foreshape.alerts import Alert, Reason
from foreshape.names import shown
from foreshape.recording import Recording
from foreshape_service import metrics
from foreshape_service.errors import NotFound, ServiceError
from foreshape_service.store.blocks import decompress
from foreshape_service.store.connection import CONFIRM, Script, Store
from foreshape_service.store.evidence import Keeping, unpack_pending
from foreshape_service.store.merging import merge
from foreshape_service.store.records import OPEN_ALERTS, Head, Setup, Timing, unpack_ticks

END = 2**53

Start = int | Literal["checkpoint"]

_READ = Script("clock", "ring", "blocks", "read", flags="no-writes")
_DELETE = Script("allowed", "clock", "append", "waiting", "keep", "delete", flags="allow-oom")
_PAGE = 500
_TRIP_READS = 32  # each may bring a checkpoint, and its replay


class _Tail(NamedTuple):
    """The ticks from `start` up to `stop`, as the store has them."""

    start: int
    stop: int
    first: int  # the position at which the blocks begin
    blocks: list[bytes]
    ring: bytes
    ring_first: int  # of the whole ring


@dataclass
class Stored:
    """A stream as the store had it at one moment, with the ticks that were asked for."""

    name: str
    head: Head
    setup_json: bytes
    open_json: bytes
    timing_json: bytes
    checkpoint: bytes
    tail: _Tail
    waiting_log: bytes
    pending: bytes  # the occurrences whose ticks are still to be copied
    received_ms: int
    idle_seconds: float

    @property
    def start(self) -> int:
        """The position of the first of its ticks."""
        return self.tail.start

    @property
    def nbytes(self) -> int:
        """The size of its ticks, once they are no longer compressed."""
        return (self.tail.stop - self.tail.start) * self.head.tick_bytes

    @cached_property
    def packed_ticks(self) -> bytes:
        tail, size = self.tail, self.head.tick_bytes
        packed = b"".join([*map(decompress, tail.blocks), tail.ring])
        return packed[(tail.start - tail.first) * size : (tail.stop - tail.first) * size]

    @cached_property
    def setup(self) -> Setup:
        return Setup.model_validate_json(self.setup_json)

    @cached_property
    def open(self) -> list[Alert]:
        return OPEN_ALERTS.validate_json(self.open_json)

    @cached_property
    def timing(self) -> Timing:
        return Timing.model_validate_json(self.timing_json)

    @cached_property
    def ticks(self) -> Recording:
        return unpack_ticks(self.packed_ticks, self.setup.channels)


class _Read(NamedTuple):
    name: str
    start: Start
    stop: int
    waiting: int
    found: asyncio.Future[Stored | None]


class StreamIndex:
    """The streams of a store."""

    def __init__(self, store: Store, retention: int) -> None:
        self._store = store
        self._retention = retention
        self._waiting: dict[int, list[_Read]] = defaultdict(list)
        self._readers: dict[int, asyncio.Task[None]] = {}

    def read(
        self, name: str, start: Start = -1, stop: int = END, *, waiting: bool = False
    ) -> asyncio.Future[Stored | None]:
        """A stream with its kept ticks from `start` up to `stop`. A negative start counts from the end.

        Reads that wait together share a round trip: after a restart, every stream needs one at once.
        """
        lane, found = self._store.lane_of(name), asyncio.get_running_loop().create_future()
        self._waiting[lane].append(_Read(name, start, stop, int(waiting), found))
        if lane not in self._readers:
            self._readers[lane] = asyncio.create_task(self._read_waiting(lane))
        return found

    async def read_many(self, names: Sequence[str]) -> list[Stored]:
        """Those of the streams that exist, each with its last tick, in the order given."""
        return [stored for stored in await asyncio.gather(*map(self.read, names)) if stored]

    async def require(self, name: str, start: Start = -1, stop: int = END) -> Stored:
        """As `read`, or a 404."""
        if stored := await self.read(name, start, stop):
            return stored
        raise absent(name)

    async def count(self) -> int:
        return sum(await self._store.each(lambda redis, keys: redis.zcard(keys.names)))

    def names(self, after: str = "") -> AsyncIterator[str]:
        """Every name beyond `after`, in order."""
        return merge(
            (self._names(partition, after) for partition in self._store.keys.partitions_of()), key=str
        )

    async def open_names(self) -> list[str]:
        """The streams with an open occurrence, in order."""
        groups = await self._store.each(lambda redis, keys: redis.zrange(keys.open, 0, -1))
        return sorted(name.decode() for group in groups for name in group)

    async def due(self, now_ms: int | None) -> list[str]:
        """Streams that the clock must move on by then: a page of each partition's. Without a time, all."""
        bounds = ("+inf", 0, -1) if now_ms is None else (now_ms, 0, _PAGE)
        groups = await self._store.each(lambda redis, keys: redis.zrangebyscore(keys.due, 0, *bounds))
        return [name.decode() for group in groups for name in group]

    async def waiting_bytes(self) -> int:
        return sum(
            int(count or 0) for count in await self._store.each(lambda redis, keys: redis.get(keys.backlog))
        )

    async def idle(self, seconds: float, *, only_open: bool = False) -> list[Stored]:
        """Streams that have had no batch for so long: a page of each partition's."""
        before_ms = (time.time() - seconds) * 1000
        groups = await self._store.each(
            lambda redis, keys: redis.zrangebyscore(
                keys.open if only_open else keys.seen, 0, before_ms, 0, _PAGE
            )
        )
        # Our clock picked them. The store's own, which stamped them, decides.
        found = await self.read_many([name.decode() for group in groups for name in group])
        return [stored for stored in found if stored.idle_seconds >= seconds]

    async def delete(self, name: str) -> None:
        """Delete a stream, however busy. Its open alerts fade with the reason `gap`."""
        while True:
            stored = await self.require(name)
            if await self._delete(stored, "gap", "open", stored.open_json):
                return

    async def expire(self, stored: Stored) -> None:
        """Delete a stream unless it has changed since it was read."""
        await self._delete(stored, "silence", "head", stored.head.pack())

    def _keys(self, name: str) -> tuple[str, ...]:
        return *self._store.keys.stream(name), self._store.keys.waiting(name)

    async def _read_waiting(self, lane: int) -> None:
        waiting = self._waiting[lane]
        while waiting:
            trip = waiting[:_TRIP_READS]
            del waiting[:_TRIP_READS]
            try:
                for read, stored in zip(trip, await self._fetch(trip), strict=True):
                    if not read.found.done():
                        read.found.set_result(stored)
            except Exception as error:
                for read in trip + waiting:
                    if not read.found.done():
                        read.found.set_exception(error)
                waiting.clear()
        del self._readers[lane]

    async def _fetch(self, trip: list[_Read]) -> list[Stored | None]:
        own, keys = self._store.keys, list[str]()
        for read in trip:
            keys += (*self._keys(read.name), own.partitions[own.partition_of(read.name)].seen)
        async with self._store.guard(reserved=True) as redis:
            now_ms, *rows = await _READ(redis, keys, [arg for read in trip for arg in read[:4]])

        def stored(name: str, row: Any) -> Stored:
            head, setup, alerts, timing, checkpoint, tail, waiting, pending, seen_ms = row
            parts = setup, alerts, timing, checkpoint, _Tail(*tail), waiting, pending
            return Stored(name, Head.unpack(head), *parts, seen_ms, (now_ms - seen_ms) / 1000)

        return [stored(read.name, row) if row else None for read, row in zip(trip, rows, strict=True)]

    async def _delete(self, stored: Stored, reason: Reason, field: str, expected: bytes) -> bool:
        faded = [stored.head.fade(alert, reason) for alert in stored.open]
        partition = self._store.keys.partition_of(stored.name)
        keys = [
            *self._store.keys.partitions[partition],
            *self._keys(stored.name),
            *self._store.keys.occurrences[partition],
        ]
        alerts, kept = [alert.model_dump_json() for alert in faded], await self._last_evidence(stored, faded)
        args = [stored.name, field, expected, self._retention, len(alerts), *alerts, *kept]
        async with self._store.guard() as redis:
            deleted = await _DELETE(redis, keys, args)
            await CONFIRM(redis, keys[:1])
        metrics.ALERTS.labels("faded").inc(deleted * sum(not alert.shadow for alert in faded))
        return bool(deleted)

    async def _last_evidence(self, stored: Stored, faded: list[Alert]) -> list[bytes]:
        """A stream's occurrences outlive it, so their ticks leave its tail now."""
        if not (stored.pending or faded) or not (tail := await self.read(stored.name, 0)):
            return []
        keeping = Keeping(unpack_pending(tail.pending))
        keeping.add(faded, {alert.id: alert for alert in stored.open}, tail.setup, {})
        await asyncio.to_thread(keeping.copy, [tail.ticks], tail.start, len(tail.setup.channels))
        return keeping.pack()

    async def _names(self, partition: int, after: str) -> AsyncIterator[str]:
        while True:
            async with self._store.guard() as redis:
                key = self._store.keys.partitions[partition].names
                page: Any = await redis.zrangebylex(key, f"({after}", "+", 0, _PAGE)
            for name in page:
                yield (after := name.decode())
            if len(page) < _PAGE:
                return


def absent(name: str) -> ServiceError:
    """The answer for a stream that does not exist."""
    return NotFound(f"there is no stream {shown(name)}; a stream begins with its first tick")
