"""Reading the alert logs, one per partition.

Every entry names the one before it. Where that chain does not lead on from a cursor, alerts were
trimmed or the store lost writes, and the reader is told of a gap.
"""

import asyncio
import base64
import struct
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Self

from pydantic_core import from_json

from foreshape.errors import InputError
from foreshape.times import to_datetime
from foreshape_service.naming import any_of
from foreshape_service.store.connection import LONGEST_BLOCK_SECONDS, Store
from foreshape_service.store.merging import merge

TURN_ENTRIES = 64  # that one reader may look at before others have their turn

_CURSOR_FORMAT = 1
_PAGE = 200
_MOST_AWAITED = 3200  # entries, of all partitions together


@dataclass(slots=True)
class Cursor:
    """For each partition, the id of the last entry that a reader has passed."""

    ids: list[int]

    def __str__(self) -> str:
        return base64.urlsafe_b64encode(
            struct.pack(f"<B{len(self.ids)}Q", _CURSOR_FORMAT, *self.ids)
        ).decode()

    @classmethod
    def parse(cls, text: str, partitions: int) -> Self:
        try:
            version, *ids = struct.unpack(f"<B{partitions}Q", base64.urlsafe_b64decode(text))
        except (ValueError, struct.error):
            version, ids = None, []
        if version != _CURSOR_FORMAT or max(ids) >= 2**53:
            raise InputError("cursor: give one that the service sent, or `earliest` or `latest`")
        return cls(ids)


class Entry:
    """One alert in a log. Its id is the time of its commit in microseconds."""

    __slots__ = (
        "id",
        "json",
        "model",
        "occurrence",
        "partition",
        "pattern",
        "previous",
        "probability",
        "shadow",
        "status",
        "stream",
    )

    def __init__(self, partition: int, row: Any) -> None:
        self.partition = partition
        self.id = _id(row)
        self.previous = int(row[1][b"previous"])
        self.json: bytes = row[1][b"alert"]
        alert = from_json(self.json)
        self.stream: str = alert["stream"]
        self.model: str = alert["model"]
        self.pattern: str = alert["pattern"]
        self.status: str = alert["status"]
        self.occurrence: str = alert["id"]
        self.probability: float = alert.get("probability", 1.0)
        self.shadow: bool = alert.get("shadow", False)

    @property
    def received(self) -> datetime:
        return to_datetime(self.id * 1000)


@dataclass(frozen=True)
class Filter:
    """The alerts that a reader wants. An empty field allows all; a stream is a name or a glob."""

    streams: Sequence[str] = ()
    models: Sequence[str] = ()
    patterns: Sequence[str] = ()
    statuses: Sequence[str] = ()
    min_probability: float = 0
    shadow: bool = False  # whether those of versions in shadow are wanted too
    _unlikely: set[str] = field(default_factory=set, init=False)  # open occurrences whose warning it left out

    @cached_property
    def _has_stream(self) -> Callable[[str], bool]:
        return any_of(self.streams)

    def concerns(self, entry: Entry) -> bool:
        """Whether it may allow this alert, or another of the same occurrence."""
        return (
            (self.shadow or not entry.shadow)
            and (not self.patterns or entry.pattern in self.patterns)
            and (not self.models or entry.model in self.models)
            and (not self.streams or self._has_stream(entry.stream))
        )

    def allows(self, entry: Entry) -> bool:
        """Asked in the log's order, it leaves out the fading of a warning that it found too unlikely."""
        return (
            self.concerns(entry)
            and (not self.min_probability or self._is_likely(entry))
            and (not self.statuses or entry.status in self.statuses)
        )

    def _is_likely(self, entry: Entry) -> bool:
        if entry.status == "forming":
            if entry.probability < self.min_probability:
                self._unlikely.add(entry.occurrence)
            return entry.probability >= self.min_probability
        was_left_out = entry.occurrence in self._unlikely
        self._unlikely.discard(entry.occurrence)
        return entry.status == "matched" or not was_left_out


class AlertLog:
    """The alerts that a store keeps."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = [keys.log for keys in store.keys.partitions]
        self.partitions_of = store.keys.partitions_of

    def parse(self, text: str) -> Cursor:
        """A cursor that this store gave out."""
        return Cursor.parse(text, len(self._keys))

    async def resolve(self, text: str | None) -> Cursor:
        """The cursor that a reader means. None is now, as `latest` is."""
        if text == "earliest":
            pages = await self._store.each(lambda redis, keys: redis.xrange(keys.log, count=1))
            return Cursor([Entry(0, page[0]).previous if page else 0 for page in pages])
        if text in (None, "latest"):
            return Cursor(await self.last_ids())
        return self.parse(text)

    async def last_ids(self, partitions: Sequence[int] | None = None) -> list[int]:
        pages = await self._store.each(lambda redis, keys: redis.xrevrange(keys.log, count=1), partitions)
        return [_id(page[0]) if page else 0 for page in pages]

    async def read(self, cursor: Cursor, wanted: Filter) -> AsyncIterator[Entry | None]:
        """What is there now after the cursor, oldest first, with None for a gap. It moves the cursor."""
        partitions = self.partitions_of(wanted.streams)
        last_ids = dict(zip(partitions, await self.last_ids(partitions), strict=True))
        for partition, last_id in last_ids.items():
            if last_id < cursor.ids[partition]:
                cursor.ids[partition] = last_id
                yield None
        sources = (self._after(one, cursor.ids[one], last_id) for one, last_id in last_ids.items())
        count = 0
        async for entry in merge(sources, key=lambda entry: entry.id):
            if (count := count + 1) % TURN_ENTRIES == 0:
                await asyncio.sleep(0)
            if entry.previous != cursor.ids[entry.partition]:
                cursor.ids[entry.partition] = entry.previous
                yield None
            cursor.ids[entry.partition] = entry.id
            if wanted.allows(entry):
                yield entry

    async def page(self, cursor: Cursor, wanted: Filter, limit: int) -> tuple[list[Entry], bool]:
        """The first entries after the cursor, and whether there was a gap. It moves the cursor."""
        entries, gap = [], False
        async for entry in self.read(cursor, wanted):
            if entry is None:
                gap = True
                continue
            entries.append(entry)
            if len(entries) == limit:
                break
        return entries, gap

    async def newest(self, cursor: Cursor, wanted: Filter, limit: int) -> list[Entry]:
        """The last entries up to the cursor, oldest first."""
        entries: list[Entry] = []
        sources = (self._before(one, cursor.ids[one]) for one in self.partitions_of(wanted.streams))
        async for entry in merge(sources, key=lambda entry: -entry.id):
            if wanted.allows(entry):
                entries.append(entry)
                if len(entries) == limit:
                    break
        return entries[::-1]

    def groups(self) -> list[Sequence[int]]:
        """The sets of partitions that `wait` can take together."""
        partitions = self.partitions_of()
        return [[one] for one in partitions] if self._store.is_cluster else [partitions]

    async def wait(self, after: Mapping[int, int]) -> Iterable[Entry] | None:
        """A page of each partition's entries after an id as soon as there is one, or None after a while."""
        partitions = {self._keys[partition].encode(): partition for partition in after}
        ids: Any = dict(zip(partitions, after.values(), strict=True))
        async with self._store.guard(reserved=True, extra_seconds=LONGEST_BLOCK_SECONDS) as redis:
            reply: Any = await redis.xread(
                ids, min(_PAGE, _MOST_AWAITED // len(ids)), LONGEST_BLOCK_SECONDS * 1000
            )
        return (entry for key, page in reply for entry in _entries(partitions[key], page)) if reply else None

    async def _after(self, partition: int, after: int, last: int) -> AsyncIterator[Entry]:
        while after < last:
            async with self._store.guard() as redis:
                # With no upper bound: were `last` trimmed meanwhile, a later entry must show the gap.
                page = await redis.xrange(self._keys[partition], after + 1, "+", _PAGE)
            after = _id(page[-1]) if page else last
            for entry in _entries(partition, page):
                yield entry

    async def _before(self, partition: int, last: int) -> AsyncIterator[Entry]:
        while last > 0:
            async with self._store.guard() as redis:
                page = await redis.xrevrange(self._keys[partition], last, "-", _PAGE)
            last = _id(page[-1]) - 1 if page else 0
            for entry in _entries(partition, page):
                yield entry


def _entries(partition: int, page: Any) -> Iterable[Entry]:
    return (Entry(partition, row) for row in page)


def _id(row: Any) -> int:
    return int(row[0].partition(b"-")[0])
