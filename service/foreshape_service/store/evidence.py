"""What a commit writes to keep occurrences: their summaries, their alerts and their ticks. It does no I/O.

An occurrence's ticks are `Pending` until they are copied. Meanwhile, readers take them from the tail.
"""

import struct
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from foreshape.alerts import Alert
from foreshape.feedback import evidence_span
from foreshape.model import Model
from foreshape.recording import Recording
from foreshape_service.store.blocks import compress, decompress
from foreshape_service.store.records import NO_TIME, Setup, unpack_ticks
from foreshape_service.wire.occurrences import OccurrenceStatus

MAX_VALUES = 1_000_000  # of one occurrence, counting each time as one. Its surroundings shrink to fit
MAX_COMMIT_VALUES = 16_000_000  # beyond these, a commit's oldest occurrences go without their ticks
SEPARATOR = "\x1f"  # no name holds it
DAY = 86_400

_PENDING = struct.Struct("<20sqq")
_WRITE = struct.Struct("<20s16sII?I")
_COUNT = struct.Struct("<II")
_PIECE = struct.Struct("<qHI")

Table = NDArray[np.int64]
"""A row for each tick: its time, then the bits of each channel's value."""


class Summary(NamedTuple):
    """What a search needs to know of an occurrence."""

    stream: str
    model: str | None
    version: str | None
    pattern: str
    status: OccurrenceStatus
    shadow: bool
    start: int
    end: int  # as expected, unless it has matched
    degree: float | None
    progress: float
    first: int  # of its evidence
    last: int
    incarnation: str
    channels: Sequence[str]
    changed: float  # when its last alert was raised, in seconds by the service's clock

    def pack(self) -> bytes:
        return to_json(self)

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls(*from_json(data))


class Pending(NamedTuple):
    """The ticks of an occurrence that are still to be copied, both ends included."""

    id: bytes
    first: int
    last: int


@dataclass(slots=True)
class _Write:
    time: bytes = b""
    summary: bytes = b""
    forming: int = 0  # the place of that alert in the commit, from 1
    closed: int = 0
    evidence: bytes = b""


class Keeping:
    """One commit's writes, and the occurrences whose ticks are pending after it."""

    def __init__(self, pending: Iterable[Pending]) -> None:
        self.pending = list(pending)
        self._writes: dict[bytes, _Write] = {}
        self._counts: dict[tuple[str, str], int] = defaultdict(int)

    def add(
        self,
        alerts: Sequence[Alert],
        warnings: Mapping[str, Alert],
        setup: Setup,
        models: Mapping[str, Model],
    ) -> None:
        """Take the commit's alerts. `warnings` are those that faded, by id, and `models` are by version."""
        now = time.time_ns() // 1000
        latest = {alert.id: alert for alert in alerts}
        for place, alert in enumerate(alerts, 1):
            id, start, end = alert.id.encode(), alert.start, alert.end
            if (write := self._writes.get(id)) is None:
                micros = round(alert.time.timestamp() * 1e6) if alert.time else now + place
                write = self._writes[id] = _Write(sortable(micros))
            if not (alert.shadow or alert.backfill):
                self._counts[alert.model, alert.status] += 1
            if alert.status == "forming":
                write.forming = place
                if latest[alert.id] is not alert:  # its summary would be replaced at once
                    continue
            if warning := warnings.get(alert.id):
                end = max(end, warning.end)
            first, last = evidence_span(models.get(alert.version), start, end)
            first, last = within_limit((first, max(last, alert.index)), start, end, len(setup.channels))
            write.summary = Summary(
                stream=alert.stream,
                model=alert.model,
                version=alert.version,
                pattern=alert.pattern,
                status=alert.status,
                shadow=alert.shadow,
                start=start,
                end=end,
                degree=alert.degree,
                progress=alert.progress,
                first=first,
                last=last,
                incarnation=setup.incarnation,
                channels=setup.channels,
                changed=now / 1e6,
            ).pack()
            if alert.status != "forming":
                write.closed = place
                self.pending.append(Pending(id, first, last))

    def copy(self, pieces: Sequence[Recording], start: int, channels: int) -> None:
        """Copy what is pending out of a stream's latest ticks, which begin at `start`."""
        table, room, rest = table_of(pieces, channels), MAX_COMMIT_VALUES, []
        stop = start + len(table)
        for id, first, last in reversed(self.pending):
            first = max(first, start)
            own = table[first - start : max(last + 1 - start, 0)]
            if own.size and (room := room - own.size) >= 0:
                self._writes.setdefault(id, _Write()).evidence += pack_piece(own, first)
            if last >= stop:
                rest.append(Pending(id, max(first, stop), last))
        self.pending = rest[::-1]

    def pack(self) -> list[bytes]:
        """The arguments of `keep.lua`: the writes, the day's counts of alerts, and each write's evidence."""
        if not self._writes:
            return []
        writes, counts = list[bytes](), list[bytes]()
        for id, own in self._writes.items():
            head = _WRITE.pack(id, own.time, own.forming, own.closed, bool(own.evidence), len(own.summary))
            writes += (head, own.summary)
        day = str(int(time.time()) // DAY)
        for (model, status), count in self._counts.items():
            field = SEPARATOR.join((day, status, model)).encode()
            counts += (_COUNT.pack(count, len(field)), field)
        evidence = (own.evidence for own in self._writes.values() if own.evidence)
        return [b"".join(writes), b"".join(counts), *evidence]


def pack_pending(pending: Iterable[Pending]) -> bytes:
    return b"".join(_PENDING.pack(*own) for own in pending)


def unpack_pending(packed: bytes) -> list[Pending]:
    return list(map(Pending._make, _PENDING.iter_unpack(packed)))


def within_limit(span: tuple[int, int], start: int, end: int, channels: int) -> tuple[int, int]:
    """A span around an occurrence, cut down to `MAX_VALUES` where its surroundings allow."""
    first, last = span
    most = MAX_VALUES // (1 + channels)
    if last - first < most:
        return span
    margin = max(most - (end - start + 1), 0) // 2
    return max(first, start - margin), min(last, end + margin)


def sortable(micros: int) -> bytes:
    """A time as text that sorts as it does."""
    return b"%016x" % (micros + 2**63)


def table_of(pieces: Iterable[Recording], channels: int) -> Table:
    """Ticks that follow each other. Channels that an earlier piece lacks are missing there."""
    pieces = list(pieces)
    table, at = np.empty((sum(map(len, pieces)), 1 + channels), np.int64), 0
    for ticks in pieces:
        own, values = table[at : (at := at + len(ticks))], ticks.values[:, :channels]
        own[:, 0] = NO_TIME if ticks.times is None else ticks.times
        own[:, 1 : 1 + values.shape[1]] = values.view(np.int64)
        if values.shape[1] < channels:
            own.view(np.float64)[:, 1 + values.shape[1] :] = np.nan
    return table


def pack_piece(table: Table, start: int) -> bytes:
    """Ticks from the position `start` on, as a header and a block."""
    block = compress(table.tobytes(), 8 * table.shape[1])
    return _PIECE.pack(start, table.shape[1], len(block)) + block


def unpack_pieces(data: bytes, channels: tuple[str, ...]) -> list[tuple[int, Recording]]:
    """Each with its first position. Channels that the stream gained later are left out."""
    pieces, at = [], 0
    while at < len(data):
        start, columns, size = _PIECE.unpack_from(data, at)
        at += _PIECE.size + size
        table = np.frombuffer(decompress(data[at - size : at]), np.int64).reshape(-1, columns)
        pieces.append((start, Recording(table[:, 1:].view(np.float64), channels, table[:, 0])))
    return pieces


def assembled(pieces: Iterable[tuple[int, Recording]], channels: tuple[str, ...]) -> tuple[int, Recording]:
    """One run of ticks out of pieces that may overlap, and its first position. It ends at a hole."""
    ordered = sorted((piece for piece in pieces if len(piece[1])), key=lambda piece: piece[0])
    first = stop = ordered[0][0] if ordered else 0
    parts = []
    for start, ticks in ordered:
        if start <= stop < start + len(ticks):
            parts.append(ticks.part(stop - start))
            stop = start + len(ticks)
    return first, unpack_ticks(table_of(parts, len(channels)).tobytes(), channels)
