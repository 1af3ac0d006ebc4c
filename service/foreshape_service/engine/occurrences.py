"""Occurrences as people search, judge and mark them."""

import hashlib
import heapq
import re
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from pydantic_core import to_json

from foreshape.errors import InputError
from foreshape.feedback import MAX_JUDGED, judged_span
from foreshape.model import Model
from foreshape.names import listed, shown
from foreshape.recording import Recording, match_channels
from foreshape.times import to_datetime
from foreshape_service.cooperative import run_by_size
from foreshape_service.errors import NotFound
from foreshape_service.naming import any_of, matches
from foreshape_service.store.evidence import (
    MAX_VALUES,
    Summary,
    assembled,
    pack_piece,
    sortable,
    table_of,
    unpack_pieces,
    within_limit,
)
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.occurrences import OccurrenceIndex, Record, Row, StoredVerdict
from foreshape_service.store.records import NO_TIME, Setup
from foreshape_service.store.snapshot import Snapshot, StoredModel
from foreshape_service.store.streams import Stored, StreamIndex
from foreshape_service.wire.occurrences import Judgement, Mark, Occurrence, OccurrencePage, ReviewQueue

MAX_REVIEWED = 20_000  # the newest without a verdict, from which the queue is drawn

_PLACE = re.compile(r"[0-9a-f]{36}")
_BYTE_CELLS = 10


@dataclass(frozen=True)
class Search:
    """An empty field allows all. A stream is a name or a glob, and times are in nanoseconds."""

    streams: Sequence[str] = ()
    models: Sequence[str] = ()
    patterns: Sequence[str] = ()
    statuses: Sequence[str] = ()
    verdicts: Sequence[str] = ()  # right, wrong or none
    since: int | None = None
    until: int | None = None
    shadow: bool = False  # whether those of versions in shadow are wanted too

    def allows(self, row: Row, models: Snapshot) -> bool:
        own = row.summary
        return (
            (self.shadow or not own.shadow)
            and (not self.statuses or own.status in self.statuses)
            and (not self.streams or self._has_stream(own.stream))
            and (not self.models or any(_belongs(own, name, models) for name in self.models))
            and (not self.patterns or own.pattern in self.patterns or row.label in self.patterns)
            and (not self.verdicts or (row.verdict.verdict if row.verdict else "none") in self.verdicts)
        )

    @cached_property
    def _has_stream(self) -> Callable[[str], bool]:
        return any_of(self.streams)


class Kept(NamedTuple):
    """An occurrence with its evidence, which begins at the position `first`."""

    occurrence: Occurrence
    first: int
    ticks: Recording


class Occurrences:
    """Answers on any worker."""

    def __init__(self, index: OccurrenceIndex, stream_index: StreamIndex, registry: ModelRegistry) -> None:
        self.index = index
        self._stream_index = stream_index
        self._registry = registry

    async def rows(self, search: Search, cursor: str = "") -> AsyncIterator[Row]:
        """All that a search allows, newest first."""
        if cursor and not _PLACE.fullmatch(cursor):
            raise InputError("cursor: give the one that came with the page before")
        low = b"" if search.since is None else sortable(search.since // 1000)
        high = b"~" if search.until is None else sortable(search.until // 1000 + 1)
        judged, models = (
            bool(search.verdicts) and "none" not in search.verdicts,
            await self._registry.current(),
        )
        high = min(high, cursor.encode() or high)
        async for row in self.index.rows(search.streams, judged=judged, low=low, high=high):
            if search.allows(row, models):
                yield row

    async def page(self, search: Search, cursor: str, limit: int) -> OccurrencePage:
        rows, after = list[Row](), None
        async for row in self.rows(search, cursor):
            if len(rows) == limit:
                after = rows[-1].place.decode()
                break
            rows.append(row)
        return OccurrencePage(occurrences=await self.described(rows), cursor=after)

    async def described(self, rows: Sequence[Row]) -> list[Occurrence]:
        found: list[Occurrence] = []
        for start in range(0, len(rows), 50):  # so that the event loop has its turns
            found += map(_occurrence, await self.index.records(rows[start : start + 50]))
        return found

    async def review(self, streams: Sequence[str], models: Sequence[str], limit: int) -> ReviewQueue:
        """In turn the match with the lowest degree, and the warning that came furthest before it faded."""
        rows: list[Row] = []
        async for row in self.rows(
            Search(streams, models, statuses=("matched", "faded"), verdicts=("none",))
        ):
            rows.append(row)
            if len(rows) == MAX_REVIEWED:
                break
        matched = (row for row in rows if row.summary.status == "matched")
        faded = (row for row in rows if row.summary.status == "faded")
        weakest = heapq.nsmallest(limit, matched, key=lambda row: row.summary.degree or 0)
        nearest = heapq.nlargest(limit, faded, key=lambda row: (row.summary.progress, row.summary.degree))
        queue = [row for pair in zip_longest(weakest, nearest) for row in pair if row][:limit]
        return ReviewQueue(occurrences=await self.described(queue), total=len(rows))

    async def kept(self, id: str) -> Kept:
        """One occurrence with its evidence, or a 404."""
        return await self.kept_of((await self.index.require(id)).row)

    async def kept_of(self, row: Row) -> Kept:
        return await self._kept(row, row.summary.first, row.summary.last)

    async def judge(self, id: str, judgement: Judgement) -> Occurrence:
        """Store a verdict. The evidence grows by what the stream still has of its wider surroundings."""
        record = await self.index.require(id, evidence=True)
        row, own = record.row, record.row.summary
        if not row.verdict:
            await self._check_room()
        start = own.start if judgement.start is None else judgement.start
        end = own.end if judgement.end is None else judgement.end
        if end < start:
            raise InputError(f"it would end at tick {end}, before its start at {start}")
        model = (await self._registry.current()).models.get(own.model or "")
        span = _span(model, min(start, own.start), max(end, own.end), own.channels)
        kept = await self._kept(row, min(span[0], own.first), max(span[1], own.last))
        for name, border, raised in (("start", start, own.start), ("end", end, own.end)):
            if border != raised and not 0 <= border - kept.first < len(kept.ticks):
                raise InputError(f"{name}: tick {border} is not kept; {_having(kept.first, len(kept.ticks))}")
        began, ended = _time_at(kept.ticks, start - kept.first), _time_at(kept.ticks, end - kept.first)
        verdict = StoredVerdict(**dict(judgement), judged=datetime.now(UTC))
        if own.status == "marked" or (start, end) != (own.start, own.end):
            verdict.start_time, verdict.end_time = began, ended
        await self.index.judge(id, own, verdict, await _beyond(record.evidence, kept.first, kept.ticks))
        return _occurrence(record._replace(row=Row(row.place, own, verdict.model_dump_json().encode())))

    async def withdraw(self, id: str) -> None:
        """Take a verdict back. A mark is nothing without one, and goes."""
        row = (await self.index.require(id)).row
        await (
            self.index.delete(row)
            if row.summary.status == "marked"
            else self.index.judge(id, row.summary, None)
        )

    async def mark(self, stream: str, mark: Mark) -> Occurrence:
        """Store an occurrence that was missed, with its ticks. Marking it again changes only its note."""
        if mark.end < mark.start:
            raise InputError(f"it would end at tick {mark.end}, before its start at {mark.start}")
        await self._check_room()
        latest = await self._stream_index.require(stream)
        if (mark.end - mark.start + 1) * (1 + len(latest.setup.channels)) > 2 * MAX_VALUES:
            raise InputError(f"a mark may hold {2 * MAX_VALUES:,} values, with its times")
        model = _owner(latest, mark, await self._registry.current())
        first, last = _span(model, mark.start, mark.end, latest.setup.channels)
        stored = await self._stream_index.require(stream, first, last + 1)
        first, ticks, setup = stored.start, stored.ticks, stored.setup
        if not first <= mark.start <= mark.end < first + len(ticks):
            tail = await self._stream_index.require(stream, 0, 0)
            having = _having(tail.start, tail.head.next - tail.start)
            raise InputError(f"ticks {mark.start} to {mark.end} are not all kept; {having}")
        name = model.name if model else None
        identity = to_json([stream, setup.incarnation, name, mark.label, mark.start, mark.end])
        id = hashlib.sha256(identity).hexdigest()[:20]
        summary = Summary(
            stream=stream,
            model=name,
            version=None,
            pattern=mark.label,
            status="marked",
            shadow=False,
            start=mark.start,
            end=mark.end,
            degree=None,
            progress=1,
            first=first,
            last=first + len(ticks) - 1,
            incarnation=setup.incarnation,
            channels=setup.channels,
            changed=time.time(),
        )
        began, ended = _time_at(ticks, mark.start - first), _time_at(ticks, mark.end - first)
        verdict = StoredVerdict(
            verdict="right", note=mark.note, judged=datetime.now(UTC), start_time=began, end_time=ended
        )
        marked = sortable(round((ended.timestamp() if ended else time.time()) * 1e6))
        known = await self.index.records([Row(marked + id.encode(), summary, None)], evidence=True)
        evidence = await _beyond(known[0].evidence if known else b"", first, ticks)
        await self.index.judge(id, summary, verdict, evidence, marked)
        return _occurrence(await self.index.require(id))

    async def _kept(self, row: Row, first: int, last: int) -> Kept:
        """The tail is read before the copies, so that ticks which leave it meanwhile are among those."""
        own, channels = row.summary, tuple(row.summary.channels)
        stored = await self._stream_index.read(own.stream, first, last + 1)
        records = await self.index.records([row], evidence=True)
        record = records[0] if records else await self.index.require(row.id, evidence=True)
        tail = (
            [(stored.start, stored.ticks)] if stored and stored.setup.incarnation == own.incarnation else []
        )

        def assemble() -> tuple[int, Recording]:
            return assembled([*unpack_pieces(record.evidence, channels), *tail], channels)

        cells = _BYTE_CELLS * (len(record.evidence) + (stored.nbytes if stored else 0))
        start, ticks = await run_by_size(cells, assemble)
        return Kept(_occurrence(record), start if len(ticks) else own.start, ticks)

    async def _check_room(self) -> None:
        if await self.index.count_judged() >= MAX_JUDGED:
            raise InputError(f"a service holds {MAX_JUDGED:,} verdicts and marks; delete some occurrences")


def watched(model: Model, ticks: Recording) -> Recording:
    """The channels that the model read. The stream may have gained others since it was attached."""
    for width in range(len(ticks.channels), 0, -1):
        with suppress(InputError):
            places = match_channels(model.channels, ticks.channels[:width])
            return ticks.select([ticks.channels[place] for place in places])
    raise NotFound(f"the ticks that were kept lack the model's channels, {listed(model.channels)}")


def _occurrence(record: Record) -> Occurrence:
    row, alerts = record.row, record.alerts
    own, verdict, (start, end) = row.summary, row.verdict, row.borders
    start_time = alerts[-1].start_time if alerts else None
    end_time = next((alert.end_time for alert in reversed(alerts) if alert.end == own.end), None)
    if verdict:
        start_time, end_time = verdict.start_time or start_time, verdict.end_time or end_time
    return Occurrence(
        id=row.id,
        stream=own.stream,
        model=own.model,
        version=own.version,
        pattern=own.pattern,
        label=row.label,
        status=own.status,
        shadow=own.shadow,
        start=start,
        end=end,
        time=alerts[0].time if alerts else end_time,
        start_time=start_time,
        end_time=end_time,
        received=record.received,
        degree=own.degree,
        verdict=verdict.verdict if verdict else None,
        note=verdict.note if verdict else None,
        judged=verdict.judged if verdict else None,
        alerts=alerts,
    )


def _belongs(own: Summary, name: str, models: Snapshot) -> bool:
    """A mark that no one model owns is for each that watches its stream for its pattern."""
    if own.model is not None or (model := models.models.get(name)) is None:
        return own.model == name
    fits = matches(own.stream, model.streams) and model.fit(
        Setup(incarnation="", channels=tuple(own.channels))
    )
    return bool(fits) and _has_pattern(model, own.pattern)


def _has_pattern(model: StoredModel, name: str) -> bool:
    return any(pattern.name == name for pattern in model.model.patterns)


def _owner(stored: Stored, mark: Mark, models: Snapshot) -> StoredModel | None:
    """The model that the mark names, or the only one that it can be meant for."""
    watching = [one for one, _ in models.watching(stored.name, stored.setup) if not one.shadow]
    if mark.model is not None:
        if (named := models.require(mark.model)).fit(stored.setup) is None:
            raise InputError(
                f"the model {shown(named.name)} needs the channels {listed(named.model.channels)}"
            )
        return named
    knowing = [one for one in watching if _has_pattern(one, mark.label)]
    if not knowing and len(watching) > 1:
        raise InputError(
            f"no model of this stream has the pattern {shown(mark.label)}; "
            f"to teach it to one, give `model`: {listed([one.name for one in watching])}"
        )
    return owners[0] if len(owners := knowing or watching) == 1 else None


def _span(model: StoredModel | None, start: int, end: int, channels: Sequence[str]) -> tuple[int, int]:
    return within_limit(judged_span(model.model if model else None, start, end), start, end, len(channels))


async def _beyond(evidence: bytes, first: int, ticks: Recording) -> bytes:
    """The stored form of those ticks that the evidence lacks."""

    def pack() -> bytes:
        start, known = assembled(unpack_pieces(evidence, ticks.channels), ticks.channels)
        table = table_of([ticks], len(ticks.channels))
        before = min(max(start - first, 0), len(ticks)) if len(known) else len(ticks)
        after = max(start + len(known) - first, before)
        parts = ((first, table[:before]), (first + after, table[after:]))
        return b"".join(pack_piece(own, at) for at, own in parts if own.size)

    return await run_by_size(_BYTE_CELLS * ticks.values.nbytes, pack)


def _time_at(ticks: Recording, row: int) -> datetime | None:
    if ticks.times is None or not 0 <= row < len(ticks) or ticks.times[row] == NO_TIME:
        return None
    return to_datetime(ticks.times[row])


def _having(first: int, count: int) -> str:
    return f"those from {first} to {first + count - 1} are" if count else "none is"
