"""The stored form of a stream. A change here needs a new `FORMAT`, and a way to read the old one."""

import struct
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from cramjam import DecompressionError, lz4
from pydantic import BaseModel, TypeAdapter

from foreshape.alerts import Alert, Reason
from foreshape.recording import Recording
from foreshape.times import to_datetime

NO_TIME = -(2**63)
NO_REVISION = bytes(8)

_HEAD = struct.Struct("<8s?HqqqqI")
_NO_TIME = struct.pack("<q", NO_TIME)
_LENGTH = struct.Struct("<Q")
_COMPRESSED = b"LZ4\xff\xff\xff\xff\xff"  # begins a checkpoint, and is no state's length
OPEN_ALERTS = TypeAdapter(list[Alert])


class Head(NamedTuple):
    """What changes with every commit. The scripts read its first five fields."""

    revision: bytes = NO_REVISION  # random, so never used twice, even after a failover
    is_open: bool = False  # whether silence would end something
    tick_bytes: int = 0
    next: int = 0
    checkpoint_at: int = 0  # the position from which ticks must be replayed
    last_time: int = NO_TIME
    ignored: int = 0
    checksum: int = 0  # a running CRC-32 of the ticks: tells more ticks from another history

    def pack(self) -> bytes:
        return _HEAD.pack(*self)

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls(*_HEAD.unpack(data))

    def fade(self, forming: Alert, reason: Reason) -> Alert:
        """End an occurrence here without its recognizer, whose model may be gone."""
        time = None if self.last_time == NO_TIME else to_datetime(self.last_time)
        last = {"index": self.next - 1, "end": self.next - 1, "time": time}
        last["end_time"] = time if forming.start_time else None
        outlook = dict.fromkeys(("forecast", "probability", "end_low", "end_high"))
        return forming.model_copy(update={"status": "faded", "reason": reason, **outlook, **last})


class Watch(BaseModel, frozen=True):
    """A model that watches a stream."""

    name: str
    version: str
    places: tuple[int, ...]  # where the model's channels are among the stream's
    since: int  # the position at which it took effect
    salt: str = ""  # for its alerts' ids, where the same version watches under another name too
    shadow: bool = False


class Setup(BaseModel, frozen=True):
    """What seldom changes. Whatever alters a recognizer, other than a tick, alters this too."""

    incarnation: str
    channels: tuple[str, ...]
    generation: int = 0
    watches: tuple[Watch, ...] = ()
    silences: int = 0  # how often anything but ticks has moved its recognizers on
    widths: tuple[int, ...] = ()  # the numbers of channels that it had before
    restart: int = 0  # the position at which its clock was last reset


class Timing(BaseModel, frozen=True):
    """What event time needs to know. A stream of ticks that come in order never writes it."""

    waiting: int = 0  # ticks
    heard_ms: int = 0  # when the last tick came, where ticks wait or values hold
    moved_to: int = NO_TIME  # the time of the last alert that the clock raised
    backfill: bool = False  # whether the last tick was
    late: int = 0
    late_seconds: float = 0
    needed_seconds: float = 0
    late_ms: int = 0
    future: int = 0
    outrun: int = 0  # batches that came for a time before `moved_to`


def tick_bytes(channels: Sequence[str]) -> int:
    """The size of a stored tick: its time, then its values."""
    return 8 + 8 * len(channels)


def pack_ticks(ticks: Recording, last: int) -> bytes:
    """The stored form of the `last` ticks."""
    if len(ticks.values) == 1:
        return (_NO_TIME if ticks.times is None else ticks.times.tobytes()) + ticks.values.tobytes()
    values = ticks.values[-last:]
    table = np.empty((len(values), 1 + values.shape[1]), np.int64)
    table[:, 0] = NO_TIME if ticks.times is None else ticks.times[-last:]
    table[:, 1:] = values.view(np.int64)
    return table.tobytes()


def unpack_ticks(data: bytes, channels: tuple[str, ...]) -> Recording:
    """Where only some ticks had a time, the others have `NO_TIME`."""
    table = np.frombuffer(data, np.int64).reshape(-1, 1 + len(channels))
    times = table[:, 0].copy()
    return Recording(
        table[:, 1:].copy().view(np.float64), channels, times if (times != NO_TIME).any() else None
    )


def pack_checkpoint(states: Sequence[bytes], *, compress: bool) -> bytes:
    """One recognizer's state for each watch, in order."""
    data = b"".join([part for state in states for part in (_LENGTH.pack(len(state)), state)])
    return _COMPRESSED + bytes(lz4.compress_block(data)) if compress and data else data


def unpack_checkpoint(data: bytes, watches: int) -> list[bytes]:
    """No states for a stream that has no checkpoint yet. Those that damage has taken are empty."""
    if not data:
        return []
    if data.startswith(_COMPRESSED):
        try:
            data = bytes(lz4.decompress_block(data[len(_COMPRESSED) :]))
        except DecompressionError:
            data = b""
    states, start = [], 0
    while start + _LENGTH.size <= len(data):
        (length,) = _LENGTH.unpack_from(data, start)
        start += _LENGTH.size + length
        states.append(data[start - length : start])
    return states + [b""] * (watches - len(states))
