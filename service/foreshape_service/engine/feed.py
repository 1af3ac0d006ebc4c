"""New alerts for a worker's subscribers and sinks, which are its followers.

The worker reads each log once, into a bounded ring. Followers pull from it at their own pace, so a slow
one costs no memory and delays nobody. Whoever finds the ring not leading on from its cursor goes back
to the store, which alone decides whether there is a gap.

A follower that has caught up may sleep. It is then woken only for the entries that concern it, and skips
the others unseen. So an alert costs those who want it, however many others there are.
"""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import aclosing, asynccontextmanager

from foreshape_service import metrics
from foreshape_service.errors import ServiceError
from foreshape_service.naming import literal_start
from foreshape_service.store.alerts import TURN_ENTRIES, AlertLog, Cursor, Entry, Filter

_ENTRY_BYTES = 700  # beside its JSON
_MOST_CALLS = 64  # that wait for one sleeper. With more, it looks at every entry until it has caught up
_RETRY_SECONDS = 0.5

_Call = tuple[int, tuple[int, ...]]
"""The number of an entry in the ring, and the ids that lead up to it."""


class _Sleeper:
    """A follower's calls. While it is listed, no other entry concerns it."""

    def __init__(self, wanted: Filter) -> None:
        self.wanted = wanted
        self.calls: deque[_Call] = deque()
        self.called = asyncio.Event()
        self.is_listed = False
        # Each is a model and the start of a stream's name. An empty one stands for any.
        starts = {("", literal_start(glob)) for glob in wanted.streams}
        self.topics = starts or {(model, "") for model in wanted.models} or {("", "")}


class _Sleepers:
    """The listed ones, by what they want."""

    def __init__(self) -> None:
        self._by_topic: dict[tuple[str, str], set[_Sleeper]] = {}
        self._lengths = Counter[int]()  # of the starts of names

    def add(self, sleeper: _Sleeper) -> None:
        sleeper.is_listed = True
        for topic in sleeper.topics:
            self._by_topic.setdefault(topic, set()).add(sleeper)
            self._lengths[len(topic[1])] += 1

    def discard(self, sleeper: _Sleeper) -> None:
        for topic in sleeper.topics if sleeper.is_listed else ():
            self._by_topic[topic].remove(sleeper)
            self._lengths -= Counter([len(topic[1])])
            if not self._by_topic[topic]:
                del self._by_topic[topic]
        sleeper.is_listed = False

    def concerned(self, entry: Entry | None) -> list[_Sleeper]:
        """A break in the ring concerns all."""
        if entry is None:
            return list(set().union(*self._by_topic.values()))
        topics = [(entry.model, ""), *(("", entry.stream[:length]) for length in self._lengths)]
        found = set[_Sleeper]().union(*(self._by_topic.get(topic, ()) for topic in topics))
        return [sleeper for sleeper in found if sleeper.wanted.concerns(entry)]


class Feed:
    """Reads the logs only while somebody follows them."""

    def __init__(self, log: AlertLog, max_bytes: int) -> None:
        self._log = log
        self._max_bytes = max_bytes
        self._ring: dict[int, Entry | None] = {}  # by number. None is a break: look in the store again
        self._ring_bytes = 0
        self._count = 0  # of all that the ring has held
        self._ids = [0] * len(log.partitions_of())  # of each partition, the last that was read
        self._grown = asyncio.Event()
        self._sleepers = _Sleepers()
        self._followers = 0
        self._readers: list[asyncio.Task[None]] = []

    @asynccontextmanager
    async def follow(
        self, cursor: Cursor, wanted: Filter, *, sleeps: bool = False
    ) -> AsyncIterator[AsyncIterator[Entry | None]]:
        """Every wanted entry after the cursor, without end, and None for a gap.

        It moves the cursor past unwanted entries too: at once, or if it `sleeps`, with the next wanted one.
        """
        self._followers += 1
        if not self._readers:
            self._readers = [asyncio.create_task(self._read(group)) for group in self._log.groups()]
        sleeper = _Sleeper(wanted)
        try:
            async with aclosing(self._entries(cursor, sleeper, sleeps)) as entries:
                yield entries
        finally:
            self._sleepers.discard(sleeper)
            self._followers -= 1
            if not self._followers:
                for reader in self._readers:
                    reader.cancel()
                self._readers = []
                self._ring.clear()
                self._ring_bytes = 0

    async def _entries(self, cursor: Cursor, sleeper: _Sleeper, sleeps: bool) -> AsyncGenerator[Entry | None]:
        wanted, partitions = sleeper.wanted, self._log.partitions_of(sleeper.wanted.streams)
        while True:
            self._sleepers.discard(sleeper)
            sleeper.calls.clear()
            seen, looked = self._count, 0
            try:
                async for entry in self._log.read(cursor, wanted):
                    metrics.GAPS.inc(entry is None)
                    yield entry
            except ServiceError:
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            while True:
                if sleeper.calls:
                    seen, ids = sleeper.calls.popleft()
                    for partition in partitions:
                        cursor.ids[partition] = ids[partition]
                elif sleeper.is_listed:
                    sleeper.called.clear()
                    await sleeper.called.wait()
                    continue
                elif seen == self._count:
                    if any(cursor.ids[one] < self._ids[one] for one in partitions):
                        await asyncio.sleep(_RETRY_SECONDS)  # in a failover, it read from the old primary
                        break
                    if sleeps and all(cursor.ids[one] == self._ids[one] for one in partitions):
                        self._sleepers.add(sleeper)
                    else:
                        await self._grown.wait()
                    continue
                if (entry := self._ring.get(seen)) is None:
                    break
                seen, looked = seen + 1, looked + 1
                if entry.partition in partitions and entry.id > cursor.ids[entry.partition]:
                    if entry.previous != cursor.ids[entry.partition]:
                        break
                    cursor.ids[entry.partition] = entry.id
                    if wanted.allows(entry):
                        yield entry
                if looked % TURN_ENTRIES == 0:
                    await asyncio.sleep(0)

    async def _read(self, partitions: Sequence[int]) -> None:
        is_joined = False
        while True:
            try:
                if is_joined and (
                    entries := await self._log.wait({one: self._ids[one] for one in partitions})
                ):
                    for count, entry in enumerate(entries, 1):
                        if entry.previous != self._ids[entry.partition]:
                            self._add(None)
                        self._add(entry)
                        self._ids[entry.partition] = entry.id
                        if count % TURN_ENTRIES == 0:
                            await asyncio.sleep(0)
                    continue
                lasts = zip(partitions, await self._log.last_ids(partitions), strict=True)
                if moved := [(one, last) for one, last in lasts if not is_joined or last < self._ids[one]]:
                    self._add(None)
                    for partition, last in moved:
                        self._ids[partition] = last
                is_joined = True
            except ServiceError:
                is_joined = False
                await asyncio.sleep(_RETRY_SECONDS)

    def _add(self, entry: Entry | None) -> None:
        """Put it in the ring, while the ids are still those before it."""
        if sleepers := self._sleepers.concerned(entry):
            call = self._count, tuple(self._ids)
            for sleeper in sleepers:
                sleeper.calls.append(call)
                sleeper.called.set()
                if entry is None or len(sleeper.calls) >= _MOST_CALLS:
                    self._sleepers.discard(sleeper)
        self._ring[self._count] = entry
        self._count += 1
        self._ring_bytes += _size(entry)
        while self._ring_bytes > self._max_bytes:
            self._ring_bytes -= _size(self._ring.pop(self._count - len(self._ring)))
        self._grown.set()
        self._grown.clear()


def _size(entry: Entry | None) -> int:
    return _ENTRY_BYTES + (len(entry.json) if entry else 0)
