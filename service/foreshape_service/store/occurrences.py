"""Finding, reading, judging and removing stored occurrences. Commits write them; see `evidence`."""

import struct
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from foreshape.alerts import Alert
from foreshape.names import shown
from foreshape.times import to_datetime
from foreshape_service.errors import NotFound
from foreshape_service.store.connection import CONFIRM, Script, Store
from foreshape_service.store.evidence import DAY, SEPARATOR, Summary
from foreshape_service.store.keys import OccurrenceKeys
from foreshape_service.store.merging import merge
from foreshape_service.wire.occurrences import Judgement

COUNTED_DAYS = 30

_JUDGE = Script("clock", "keep", "judge")
_FORGET = Script("keep", "forget", flags="allow-oom")
_META = struct.Struct("<16sdd?")
_TIME_DIGITS = 16
_PAGE = 200


class StoredVerdict(Judgement):
    """With the times of the borders that it corrects."""

    judged: datetime
    start_time: datetime | None = None
    end_time: datetime | None = None


@dataclass
class Row:
    """An occurrence as a search sees it."""

    place: bytes  # its time and its id, which sort as searches do
    summary: Summary
    verdict_json: bytes | None

    @property
    def id(self) -> str:
        return self.place[_TIME_DIGITS:].decode()

    @cached_property
    def verdict(self) -> StoredVerdict | None:
        return StoredVerdict.model_validate_json(self.verdict_json) if self.verdict_json else None

    @property
    def label(self) -> str:
        return (self.verdict and self.verdict.label) or self.summary.pattern

    @property
    def borders(self) -> tuple[int, int]:
        """As corrected."""
        start, end = (self.verdict.start, self.verdict.end) if self.verdict else (None, None)
        return self.summary.start if start is None else start, self.summary.end if end is None else end


class Record(NamedTuple):
    """All that is stored of an occurrence. Its `evidence` is empty unless that was asked for."""

    row: Row
    received: datetime
    alerts: list[Alert]
    evidence: bytes


class OccurrenceIndex:
    """The occurrences of a store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = store.keys.occurrences

    async def require(self, id: str, *, evidence: bool = False) -> Record:
        """One of them, or a 404. Its id does not tell its partition, so all are asked."""
        rows = await self._each(
            lambda redis, keys: redis.hmget(keys.occurrences, _fields(id, evidence=evidence))
        )
        for fields in rows if id.isalnum() else ():
            if record := _record(id, fields):
                return record
        raise absent(id)

    async def records(self, rows: Sequence[Row], *, evidence: bool = False) -> list[Record]:
        """Those of them that are still there."""
        async with self._store.guard() as redis:
            pipeline = redis.pipeline(transaction=False)
            for row in rows:
                pipeline.hmget(self._keys_of(row.summary).occurrences, _fields(row.id, evidence=evidence))
            replies = await pipeline.execute()
        return list(filter(None, map(_record, (row.id for row in rows), replies)))

    def rows(
        self,
        streams: Sequence[str] = (),
        *,
        judged: bool = False,
        low: bytes = b"",
        high: bytes = b"~",
    ) -> AsyncIterator[Row]:
        """Those whose place lies from `low` up to, but without, `high`. The newest comes first.

        Only the partitions are read that can hold these names or globs of `streams`.
        """
        partitions = self._store.keys.partitions_of(streams)
        sources = (self._rows(self._keys[partition], judged, low, high) for partition in partitions)
        return merge(sources, key=lambda row: -int(row.place, 16))

    async def count_judged(self) -> int:
        return sum(await self._each(lambda redis, keys: redis.zcard(keys.judged)))

    async def judge(
        self,
        id: str,
        summary: Summary,
        verdict: StoredVerdict | None,
        evidence: bytes = b"",
        marked: bytes = b"",
    ) -> None:
        """Store a verdict and more evidence. A mark is stored with them, at the time `marked`."""
        args = [id, verdict.model_dump_json(exclude_none=True) if verdict else "", evidence]
        if not await self._change(
            _JUDGE, self._keys_of(summary), *args, *((marked, summary.pack()) if marked else ())
        ):
            raise absent(id)

    async def delete(self, row: Row) -> None:
        await self._change(_FORGET, self._keys_of(row.summary), row.id)

    async def trim(self, seconds: float, most_bytes: int) -> None:
        """Remove the oldest that have no verdict. For room, those of the fullest partitions go."""
        sizes = [int(size or 0) for size in await self._each(lambda redis, keys: redis.get(keys.bytes))]
        if not any(sizes):
            return
        before_ms, level = int((time.time() - seconds) * 1000), _level(sizes, most_bytes)
        aged = await self._each(lambda redis, keys: redis.zrangebyscore(keys.unjudged, 0, before_ms, 0, 1))
        for keys, size, old in zip(self._keys, sizes, aged, strict=True):
            while (old or size > level) and await self._change(
                _FORGET, keys, before_ms, level, _PAGE
            ) == _PAGE:
                pass

    async def counts(self) -> list[tuple[int, str, str, int]]:
        """The alerts of late: the day since 1970, the status, the model, and one partition's count."""
        hashes = await self._each(lambda redis, keys: redis.hgetall(keys.counts))
        fields = ((field.decode().split(SEPARATOR), count) for own in hashes for field, count in own.items())
        return [(int(day), status, model, int(n)) for (day, status, model), n in fields if _is_counted(day)]

    async def trim_counts(self) -> None:
        groups = await self._each(lambda redis, keys: redis.hkeys(keys.counts))
        for keys, fields in zip(self._keys, groups, strict=True):
            if old := [field for field in fields if not _is_counted(field.decode().partition(SEPARATOR)[0])]:
                async with self._store.guard() as redis:
                    await redis.hdel(keys.counts, *old)

    def _keys_of(self, summary: Summary) -> OccurrenceKeys:
        return self._keys[self._store.keys.partition_of(summary.stream)]

    async def _each(self, ask: Callable[[Any, OccurrenceKeys], object]) -> list[Any]:
        own = dict(zip(self._store.keys.partitions, self._keys, strict=True))
        return await self._store.each(lambda redis, keys: ask(redis, own[keys]))

    async def _change(self, script: Script, keys: OccurrenceKeys, *args: object) -> int:
        async with self._store.guard() as redis:
            count: int = await script(redis, keys, args)
            await CONFIRM(redis, keys[:1])
        return count

    async def _rows(self, keys: OccurrenceKeys, judged: bool, low: bytes, high: bytes) -> AsyncIterator[Row]:
        while True:
            async with self._store.guard() as redis:
                command = ("ZRANGE", keys.judged if judged else keys.times, b"(" + high, b"[" + low)
                places = await redis.execute_command(*command, "BYLEX", "REV", "LIMIT", 0, _PAGE)  # type: ignore[no-untyped-call]
                names = [place[_TIME_DIGITS:] + part for place in places for part in (b"", b"/verdict")]
                fields: Any = await redis.hmget(keys.occurrences, names) if names else []
            for high, summary, verdict in zip(places, fields[::2], fields[1::2], strict=True):
                if summary:
                    yield Row(high, Summary.unpack(summary), verdict)
            if len(places) < _PAGE:
                return


def absent(id: str) -> NotFound:
    return NotFound(f"there is no occurrence {shown(id)}; one without a verdict is kept only for a while")


def _fields(id: str, *, evidence: bool) -> list[str]:
    return [
        id + part
        for part in ("", "/meta", "/verdict", "/forming", "/closed", "/evidence" if evidence else "/")
    ]


def _record(id: str, fields: Sequence[Any]) -> Record | None:
    packed, meta, verdict, forming, closed, evidence = fields
    if not packed:
        return None
    (place, received_ms, _, _), summary = _META.unpack(meta), Summary.unpack(packed)
    # A version that comes back may warn anew of what it had faded on leaving.
    texts = filter(None, (forming, None if summary.status == "forming" else closed))
    row, received = Row(place + id.encode(), summary, verdict), to_datetime(int(received_ms) * 10**6)
    return Record(row, received, list(map(Alert.model_validate_json, texts)), evidence or b"")


def _is_counted(day: str) -> bool:
    return int(day) > time.time() // DAY - COUNTED_DAYS


def _level(sizes: list[int], most: int) -> int:
    """The size to which the largest must shrink, for all to fit."""
    for count, size in zip(range(len(sizes), 0, -1), sorted(sizes), strict=True):
        if size * count > most:
            return most // count
        most -= size
    return max(sizes) + most
