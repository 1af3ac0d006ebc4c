"""The first stage: timed ticks wait for the allowed lateness, and leave sorted and merged by time.

A tick leaves once one that much newer has come, or once it has itself waited that long. It takes all
older ones with it. The store keeps a log of the waiting ticks as they arrived, and a reader merges it again.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from foreshape.arrays import Floats, Mask, Rows
from foreshape.recording import Recording
from foreshape_service.engine.ticks import arrange
from foreshape_service.errors import TooLarge, Unavailable

MAX_WAITING_VALUES = 200_000  # of one stream
_SLACK_ROWS = 64  # that the log may hold beyond twice the waiting ticks


class Arrivals(NamedTuple):
    """Ticks, each with when it came, in milliseconds, and whether it came as backfill."""

    times: Rows
    arrived: Rows
    backfill: Mask
    values: Floats

    @classmethod
    def of(cls, ticks: Recording, now_ms: int, backfill: bool) -> Self:
        assert ticks.times is not None
        return cls(ticks.times, np.full(len(ticks), now_ms), np.full(len(ticks), backfill), ticks.values)

    @classmethod
    def unpack(cls, log: bytes, channels: int) -> Self:
        table = np.frombuffer(log, np.int64).reshape(-1, 2 + channels)
        return cls(table[:, 0], table[:, 1] >> 1, table[:, 1] & 1 == 1, table[:, 2:].copy().view(np.float64))

    def pack(self) -> bytes:
        values = np.ascontiguousarray(self.values).view(np.int64)
        return np.column_stack([self.times, self.arrived << 1 | self.backfill, values]).tobytes()

    def take(self, rows: slice | Mask | NDArray[np.intp]) -> "Arrivals":
        return Arrivals(self.times[rows], self.arrived[rows], self.backfill[rows], self.values[rows])


def merged(*parts: Arrivals) -> Arrivals:
    """In the order of time, and one tick for each. Of a channel's values at one time, the last counts."""
    every = Arrivals(*map(np.concatenate, zip(*parts, strict=True)))
    if (every.times[1:] > every.times[:-1]).all():
        return every
    every = every.take(np.argsort(every.times, kind="stable"))
    firsts = np.flatnonzero(np.append(True, every.times[1:] != every.times[:-1]))
    rows = np.where(np.isnan(every.values), -1, np.arange(len(every.times))[:, None])
    last = np.maximum(np.maximum.reduceat(rows, firsts), firsts[:, None])
    return Arrivals(
        every.times[firsts],
        every.arrived[firsts],
        np.logical_and.reduceat(every.backfill, firsts),
        np.take_along_axis(every.values, last, axis=0),
    )


def repeats(times: Rows, values: Floats, known_times: Rows, known_values: Floats) -> Mask:
    """Which ticks say nothing that the known ones, which are in the order of time, do not."""
    if not len(known_times):
        return np.zeros(len(times), bool)
    places = np.searchsorted(known_times, times).clip(max=len(known_times) - 1)
    same = np.isnan(values) | (values == known_values[places])
    return np.asarray((known_times[places] == times) & same.all(axis=1))


class Waiting:
    """One stream's waiting ticks, and what their log still lacks."""

    def __init__(self, channels: tuple[str, ...], log: bytes = b"", last_time: int = 0) -> None:
        self._channels, logged = channels, Arrivals.unpack(log, len(channels))
        self.ticks = merged(logged.take(logged.times > last_time))
        self._logged, self._fresh, self._outdated = len(logged.times), list[Arrivals](), False

    def __len__(self) -> int:
        return len(self.ticks.times)

    @property
    def nbytes(self) -> int:
        return len(self) * 8 * (3 + len(self._channels))

    def add(self, new: Arrivals, lateness: int, *, has_room: bool) -> Arrivals:
        """Take ticks, and give those that need wait no longer. A refusal changes nothing."""
        every = merged(self.ticks, new)
        count = int(np.searchsorted(every.times, int(every.times[-1]) - lateness, side="right"))
        staying, most = len(every.times) - count, MAX_WAITING_VALUES // len(self._channels)
        if staying > most:
            limit = f"a stream may have {most:,} ticks waiting for the allowed lateness"
            if staying - len(self) > most:
                raise TooLarge(f"{limit}; lower that with a policy, or send ticks in order with offsets")
            raise Unavailable(f"{limit}; try again when some have left, or lower the lateness with a policy")
        if staying > len(self) and not has_room:
            raise Unavailable(
                "too many ticks are waiting for the allowed lateness; try again, lower the lateness, "
                "or raise FORESHAPE_MAX_WAITING_BYTES"
            )
        self.ticks = every
        self._fresh.append(new)
        return self.take(count)

    def take(self, count: int) -> Arrivals:
        leaving, self.ticks = self.ticks.take(slice(count)), self.ticks.take(slice(count, None))
        return leaving

    def widen(self, channels: tuple[str, ...]) -> None:
        values = arrange(Recording(self.ticks.values, self._channels), channels, loose=True).values
        self._channels, self.ticks = channels, self.ticks._replace(values=values)
        self._fresh, self._outdated = [], bool(self._logged or self._fresh)

    def seal(self) -> tuple[bytes, bool] | None:
        """What to write to the log, if anything, and whether it replaces the log."""
        fresh, self._fresh = self._fresh, []
        if not (fresh or self._outdated or (self._logged and not len(self))):
            return None
        rows = [own.take(own.times >= self.ticks.times[0]) for own in fresh] if len(self) else []
        self._logged += sum(len(own.times) for own in rows)
        if self._outdated or not len(self) or self._logged > 2 * len(self) + _SLACK_ROWS:
            self._logged, self._outdated = len(self), False
            return self.ticks.pack(), True
        return b"".join(own.pack() for own in rows), False
