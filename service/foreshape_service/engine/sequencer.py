"""Giving a stream's ticks their positions: at once, or after they have waited. It does no I/O.

It also keeps count of the ticks that it could not use, and of when the stream was last heard.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from foreshape.arrays import Mask
from foreshape.names import unnamed
from foreshape.recognition import in_order
from foreshape.recording import Recording
from foreshape.times import SECOND
from foreshape_service.engine.clocks import Moment, from_the_future, future_refusal
from foreshape_service.engine.order import Arrivals, Waiting, merged, repeats
from foreshape_service.engine.ticks import arrange, part
from foreshape_service.errors import Conflict
from foreshape_service.store.records import NO_TIME, Head, Timing
from foreshape_service.wire.ticks import Receipt


@dataclass(slots=True)
class Submission:
    """A batch. If `loose`, the channels that the stream lacks are added, and a wrong time costs one tick."""

    ticks: Recording
    offset: int | None = None
    loose: bool = False
    backfill: bool = False
    skew: float | None = None  # the seconds allowed, where some of its ticks lie ahead of the clock


class Sequencer:
    """`positioned` collects the ticks for the next commit."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self.channels = channels
        self.next, self.last_time, self.ignored = 0, NO_TIME, 0
        self.lateness = 0  # in nanoseconds
        self.timing = Timing()
        self.waiting: Waiting | None = None
        self.received_ms = 0  # when ticks last came or left, as far as this worker knows
        self.positioned: list[Recording] = []
        self.late: list[Recording] = []  # ticks that were too late, unless they are repeats
        self._backfilled: list[tuple[int, bool]] = [(0, False)]  # from each position on

    def adopt(self, head: Head, timing: Timing, log: bytes, received_ms: int) -> None:
        self.next, self.last_time, self.ignored = head.next, head.last_time, head.ignored
        self.timing, self.received_ms, self._backfilled = timing, received_ms, [(0, timing.backfill)]
        self.waiting = Waiting(self.channels, log, head.last_time) if log else None

    def widen(self, channels: tuple[str, ...]) -> None:
        self.channels = channels
        if self.waiting is not None:
            self.waiting.widen(channels)

    @property
    def newest(self) -> int:
        """The latest time of any tick, waiting or not."""
        return int(self.waiting.ticks.times[-1]) if self.waiting else self.last_time

    def time_before(self, nanos: int) -> int | None:
        """The stream's time that much earlier. None for 0, and for a stream without times."""
        return self.last_time - nanos if nanos and self.last_time != NO_TIME else None

    def waits(self, batch: Submission) -> bool:
        """An offset or the lack of times leaves nothing to sort."""
        return batch.offset is None and batch.ticks.times is not None and bool(self.lateness or self.waiting)

    def admit(self, batch: Submission, now_ms: int, *, has_room: bool) -> Receipt:
        """Take a batch, or refuse it and change nothing."""
        ticks, count, ahead, waits = batch.ticks, len(batch.ticks.values), 0, self.waits(batch)
        if ticks.channels != self.channels:
            bare = not batch.loose and ticks.channels == unnamed(1) and len(self.channels) == 1
            ticks = arrange(ticks, self.channels, loose=not bare and (batch.loose or ticks.times is not None))
        if batch.skew is not None and (times := ticks.times) is not None:
            if batch.loose or waits:
                future = from_the_future(times, self.newest, now_ms * 10**6, int(batch.skew * SECOND))
                ticks, ahead = part(ticks, ~future), int(future.sum())
            elif times.max() > now_ms * 10**6 + batch.skew * SECOND:
                raise future_refusal(times, batch.skew)
        if waits:
            accepted, late = self._hold(ticks, now_ms, batch.backfill, has_room)
        else:
            accepted, late = self._place(ticks, batch.offset, batch.backfill, now_ms)
        if ahead:
            self.note(future=self.timing.future + ahead)
        return Receipt(
            accepted=accepted,
            skipped=count - accepted,
            ignored=late + ahead,
            next=self.next,
            alerts=[],
            waiting=len(self.waiting or ()),
            ahead=ahead,
        )

    def release(self, moment: Moment | None) -> None:
        """Let the ticks go that have waited long enough, or without a `moment` all."""
        if self.waiting:
            count = len(self.waiting)
            if moment:
                waited = moment.now_ms - moment.counted_from(self.waiting.ticks.arrived)
                count = int(np.flatnonzero(waited >= self.lateness // 10**6).max(initial=-1)) + 1
            self._leave(self.waiting.take(count))

    def release_due(self, moment: Moment) -> int | None:
        """When `release` next has something to do, in milliseconds."""
        if not self.waiting:
            return None
        return int(moment.counted_from(self.waiting.ticks.arrived).min()) + self.lateness // 10**6

    def count_late(self, tail: Recording | None, now_ms: int) -> None:
        """Count those of the `late` ticks that are no repeats of these kept ones, or of their successors."""
        kept = [arrange(own, self.channels, loose=True) for own in (tail, *self.positioned) if own]
        timed = [Arrivals.of(own, 0, False) for own in kept if own.times is not None]
        known = merged(Arrivals.unpack(b"", len(self.channels)), *timed)
        for ticks in self.late:
            assert ticks.times is not None
            lost = ticks.times[~repeats(ticks.times, ticks.values, known.times, known.values)]
            if len(lost):
                behind = (self.newest - int(lost.min())) / SECOND
                # What has left by the clock was gone that much longer.
                delayed = (now_ms - self.received_ms) / 1000 if self.received_ms else 0
                self._note_late(len(lost), behind, max(behind, delayed + self.lateness / SECOND), now_ms)
        self.late = []

    def is_backfill(self, position: int) -> bool:
        """Of a tick of the coming commit, or of the last one before it."""
        return next((flag for first, flag in reversed(self._backfilled) if first <= position), False)

    def note(self, **changes: Any) -> None:
        self.timing = self.timing.model_copy(update=changes)

    def seal(self, now_ms: int) -> list[Recording]:
        """The positioned ticks, which then count as committed."""
        positioned, self.positioned = self.positioned, []
        if len(self._backfilled) > 1:
            self._backfilled = [(0, self._backfilled[-1][1])]
            self.note(backfill=self._backfilled[0][1])
        if self.waiting is not None and len(self.waiting) != self.timing.waiting:
            self.note(waiting=len(self.waiting))
        self.received_ms = now_ms if positioned else self.received_ms
        return positioned

    def _place(self, ticks: Recording, offset: int | None, backfill: bool, now_ms: int) -> tuple[int, int]:
        if offset is not None and offset != self.next:
            if offset > self.next:
                detail = f"offset {offset} leaves a hole; send from the stream's next tick, {self.next}"
                raise Conflict(detail, next=self.next)
            ticks = part(ticks, slice(self.next - offset, None))
        late = 0
        if (times := ticks.times) is not None and len(times):
            timely, before = in_order(times, self.last_time), self.last_time
            late = len(timely) - int(np.count_nonzero(timely))
            self.last_time = max(self.last_time, int(times.max() if late else times[-1]))
            if late and offset is None:
                self.late.append(part(ticks, ~timely))
                ticks = part(ticks, timely)
            elif late:
                self.ignored += late
                behind = np.maximum(np.maximum.accumulate(times), before) / SECOND - times / SECOND
                self._note_late(late, round(float(behind.max()), 6), 0, now_ms)
            if self.waiting:  # those that this batch has overtaken
                overtaken = self.waiting.take(int((self.waiting.ticks.times <= self.last_time).sum()))
                if len(overtaken.times):
                    self.late.append(Recording(overtaken.values, self.channels, overtaken.times))
        self._append(ticks, backfill)
        return len(ticks.values), late

    def _hold(self, ticks: Recording, now_ms: int, backfill: bool, has_room: bool) -> tuple[int, int]:
        assert ticks.times is not None
        waiting = Waiting(self.channels) if self.waiting is None else self.waiting
        late: Mask = ticks.times <= self.last_time
        fresh = ~late & ~repeats(ticks.times, ticks.values, waiting.ticks.times, waiting.ticks.values)
        if fresh.any():
            new = Arrivals.of(part(ticks, fresh), now_ms, backfill)
            self._leave(waiting.add(new, self.lateness, has_room=has_room))
            self.waiting = waiting
            self.note(heard_ms=now_ms)
        if late.any():
            self.late.append(part(ticks, late))
        return int(fresh.sum()), int(late.sum())

    def _leave(self, ticks: Arrivals) -> None:
        if len(ticks.times):
            self.last_time = int(ticks.times[-1])
            for rows in np.split(np.arange(len(ticks.times)), np.flatnonzero(np.diff(ticks.backfill)) + 1):
                own = ticks.take(rows)
                self._append(Recording(own.values, self.channels, own.times), bool(own.backfill[0]))

    def _append(self, ticks: Recording, backfill: bool) -> None:
        if count := len(ticks.values):
            if backfill != self._backfilled[-1][1]:
                self._backfilled.append((self.next, backfill))
            self.positioned.append(ticks)
            self.next += count

    def _note_late(self, count: int, behind: float, needed: float, now_ms: int) -> None:
        old = self.timing
        self.note(
            late=old.late + count,
            late_seconds=max(old.late_seconds, behind),
            needed_seconds=max(old.needed_seconds, needed),
            late_ms=now_ms,
        )
