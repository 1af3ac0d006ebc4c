"""Where a file goes on, in a stream that may hold some of it already.

Rows are passed over only on evidence: they end with the very ticks that the stream ends with.
A file with times may end there at any row. One without must have begun with the stream.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from foreshape.errors import InputError
from foreshape.formatting import counted
from foreshape.names import listed, shown
from foreshape.recording import Recording
from foreshape.times import to_iso, to_nanos
from foreshape_service.client.blocking import Client, Sender
from foreshape_service.client.errors import Refused
from foreshape_service.client.ticks import from_reply, join
from foreshape_service.wire.streams import StreamInfo
from foreshape_service.wire.ticks import Ticks

_COMPARED_TICKS = 10_000
_REMEDY = "add --append to send all of it after them, or choose another --stream"


def resume(
    client: Client,
    stream: str,
    file: str,
    chunks: Iterator[Recording],
    *,
    offset: int | None,
    append: bool,
    backfill: bool,
    warn: Callable[[str], object],
) -> tuple[Sender, Iterator[Recording]]:
    """A sender, and the rows that it has yet to send. InputError if the stream holds other data."""
    info = client.stream(stream)
    position = info.next if info else 0
    has = f"{shown(stream)} has {counted(position, 'tick')}"
    if append and offset is None:
        if position:
            warn(f"{has}; sending after them. To resume the same rows later, give --offset {position}.")
        return client.sender(stream, backfill=backfill), chunks
    if offset is not None:
        if offset > position:
            raise InputError(f"the stream {has}, so --offset {offset} would leave a hole; give at most that")
        if offset < position:
            warn(f"{has}. With --offset {offset}, the first {position - offset:,} rows count as sent.")
        chunks = _after(chunks, position - offset)
    elif info and position:
        held, chunks = _unsent(client, info, file, chunks)
        ends = f", which end as the file's first {held:,} rows do" if held else ", all older than the file"
        warn(f"{has}{ends}. Going on from there.")
    return client.sender(stream, offset=position, backfill=backfill), chunks


def _after(chunks: Iterable[Recording], count: int) -> Iterator[Recording]:
    for chunk in chunks:
        if count < len(chunk):
            yield chunk.part(max(count, 0))
        count -= len(chunk)


def _unsent(
    client: Client, info: StreamInfo, file: str, chunks: Iterator[Recording]
) -> tuple[int, Iterator[Recording]]:
    """The number of rows that the stream holds, and the other rows."""
    first = next(chunks, None)
    if first is None:
        return 0, chunks
    chunks = chain([first], chunks)
    if first.times is not None and info.time and first.times[0] > _nanos(info.time):
        return 0, chunks
    if sorted(first.channels) != sorted(info.channels):
        raise InputError(
            f"{file} has the channels {listed(first.channels)}, but the stream {shown(info.stream)} has "
            f"{listed(info.channels)}; pick those with --column, or choose another --stream"
        )
    tail = _tail(client, info).select(first.channels)
    before, passed = first.part(0, 0), 0  # the rows just before the chunk, and how many there are in all
    for chunk in chunks:
        rows = join([before, chunk])
        for count in _candidates(chunk, tail, info.next - passed):
            if _end_alike(rows.part(0, len(before) + count), tail):
                return passed + count, chain(_after([chunk], count), chunks)
        before, passed = rows.part(-len(tail)), passed + len(chunk)
    until = f" up to {to_iso(_nanos(info.time))}" if info.time else ""
    raise InputError(
        f"{file} does not continue the stream {shown(info.stream)}, which has {info.next:,} other "
        f"ticks{until}; {_REMEDY}"
    )


def _tail(client: Client, info: StreamInfo) -> Recording:
    """The stream's last ticks, if they can tell one file from another."""
    try:
        tail = client.ticks(info.stream, start=max(0, info.next - _COMPARED_TICKS), end=info.next - 1)
    except Refused as error:
        if error.status != 403:
            raise
        if not info.time:
            raise _cannot_tell(info, "this token may not read them") from None
        values = {channel: [value] for channel, value in info.last.items()}
        return from_reply(Ticks(start=info.next - 1, next=info.next, values=values, times=[info.time]))
    is_flat = (np.nan_to_num(tail.values) == np.nan_to_num(tail.values[0])).all()
    if is_flat and tail.times is None and len(tail) < info.next:
        raise _cannot_tell(info, f"the last {len(tail):,} are all the same")
    return tail


def _cannot_tell(info: StreamInfo, reason: str) -> InputError:
    return InputError(
        f"the stream {shown(info.stream)} has {counted(info.next, 'tick')}, and {reason}, "
        f"so they cannot be compared. If they are the file's first rows, add --offset 0; if not, {_REMEDY}"
    )


def _candidates(chunk: Recording, tail: Recording, count_by_position: int) -> list[int]:
    """How many of the chunk's rows the stream could hold, the likeliest first."""
    counts = [count_by_position] if 0 < count_by_position <= len(chunk) else []
    if chunk.times is not None and tail.times is not None:
        counts += (np.flatnonzero(chunk.times == tail.times[-1]) + 1).tolist()
    return counts


def _end_alike(rows: Recording, tail: Recording) -> bool:
    count = min(len(rows), len(tail))
    rows, tail = rows.part(-count), tail.part(-count)
    same_times = np.array_equal(np.asarray(rows.times), np.asarray(tail.times))
    return same_times and np.array_equal(rows.values, tail.values, equal_nan=True)


def _nanos(time: str) -> int:
    return int(to_nanos(np.datetime64(time.removesuffix("Z"), "ns"))[0])
