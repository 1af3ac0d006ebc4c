"""Writing streams. Commits that wait together share one round trip.

A commit holds a stream's new ticks, its alerts and their occurrences, and lands whole or not at all.
"""

import asyncio
import struct
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.exceptions import ConnectionError as ConnectionLost

from foreshape_service.cooperative import after_turns
from foreshape_service.errors import Unavailable
from foreshape_service.store.blocks import Block
from foreshape_service.store.connection import CONFIRM, Script, Store

# Any greater outcome is the generation of models that the partition needs.
COMMITTED, CONFLICT, OVERDUE = 0, 1, 2

_SCRIPT = Script("allowed", "clock", "append", "ring", "blocks", "waiting", "keep", "commit")
_TERMS = struct.Struct("<8sdI??BIBI")
_TIMED = struct.Struct("<BddIB")
_BLOCK = struct.Struct("<dIdI")
_GATHER_SECONDS = 0.01  # for which a busy worker gathers commits: a trip costs as much as several
_TRIP_COMMITS = 512
_TRIP_BYTES = 4 << 20


class TimedTerms(NamedTuple):
    """The part of a commit that only event time needs."""

    log: tuple[bytes, bool] | None  # waiting ticks, and whether they replace the log
    due_ms: int  # when the clock must move the stream on; 0 for never
    keep_since: int | None  # the tail grows rather than lose a tick of this time or later
    most_bytes: int  # but not beyond this


@dataclass(slots=True)
class Commit:
    """A stream's step from the revision `expected` to the one in `head`."""

    stream: str
    expected: bytes
    generation: int
    head: bytes
    ticks: bytes  # for the ring, or else from `pack_blocks`
    are_blocks: bool
    replace_ticks: bool
    keep_bytes: int
    fields: list[str | bytes]  # names and values, in turn
    alerts: list[bytes]
    timed: TimedTerms | None
    kept: list[bytes]  # what keeps its occurrences


_Waiting = tuple[Commit, asyncio.Future[int]]


@dataclass
class _Lane:
    """Commits that one script can hold. It has one round trip under way at most."""

    waiting: list[_Waiting] = field(default_factory=list)
    task: asyncio.Task[None] | None = None
    clock_ms: float | None = None  # the store's clock, less ours


class Committer:
    """Sends commits to the store."""

    def __init__(self, store: Store, retention: int) -> None:
        self._store = store
        self._retention = retention
        self._lanes: dict[int, _Lane] = defaultdict(_Lane)

    def commit(self, commit: Commit) -> asyncio.Future[int]:
        """The outcome, or a 503. After a 503 the commit cannot land later, but it may have landed."""
        lane = self._lanes[self._store.lane_of(commit.stream)]
        outcome = asyncio.get_running_loop().create_future()
        lane.waiting.append((commit, outcome))
        if lane.task is None:
            lane.task = asyncio.create_task(self._empty(lane))
        return outcome

    async def confirm(self, stream: str) -> None:
        """A 503 unless what the store shows of a stream has reached its disk, as far as it can tell."""
        async with self._store.guard() as redis:
            await CONFIRM(redis, self._store.keys.stream(stream))

    async def _empty(self, lane: _Lane) -> None:
        while lane.waiting:
            await after_turns(_GATHER_SECONDS)
            trip = _take_trip(lane.waiting)
            try:
                await self._send(lane, trip)
            except Exception as error:
                for _, outcome in trip + lane.waiting:
                    if not outcome.done():
                        outcome.set_exception(error)
                lane.waiting.clear()
        lane.task = None

    async def _send(self, lane: _Lane, trip: list[_Waiting]) -> None:
        keys, args, outcomes = self._lay_out(trip)
        # A store that wakes from a pause must not run what the sender was told had failed.
        give_up_ms = (time.monotonic() + self._store.timeout_seconds) * 1000
        deadline = 2**53 if lane.clock_ms is None else int(give_up_ms + lane.clock_ms)
        args = [deadline, self._retention, *args]
        async with self._store.guard(reserved=True) as redis:
            try:
                reply, sent_twice = await _confirmed(redis, keys, args), False
            except ConnectionLost:
                reply, sent_twice = await _confirmed(redis, keys, args), True
        # A reply that we read late understates the store's clock, so the estimate falls only slowly.
        clock_ms = reply[0] - time.monotonic() * 1000
        lane.clock_ms = clock_ms if lane.clock_ms is None else max(clock_ms, lane.clock_ms - 10)
        for outcome, answer in zip(outcomes, reply[1:], strict=True):
            if outcome.done():
                continue
            # The other writer of such a conflict may have built on the first try, so don't redo it.
            if answer == OVERDUE or (answer == CONFLICT and sent_twice):
                outcome.set_exception(Unavailable("the store did not confirm the batch; try again"))
            else:
                outcome.set_result(answer)

    def _lay_out(self, trip: list[_Waiting]) -> tuple[list[str], list[Any], list[asyncio.Future[int]]]:
        groups = defaultdict(list)
        for waiting in trip:
            groups[self._store.keys.partition_of(waiting[0].stream)].append(waiting)
        keys: list[str] = []
        args: list[Any] = []
        outcomes = []
        for partition, group in groups.items():
            keys += self._store.keys.partitions[partition]
            args.append(len(group))
            for commit, outcome in group:
                terms = _TERMS.pack(
                    commit.expected,
                    commit.generation,
                    commit.keep_bytes,
                    commit.replace_ticks,
                    commit.are_blocks,
                    len(commit.fields) // 2,
                    len(commit.alerts),
                    commit.timed is not None,
                    len(commit.kept),
                )
                keys += self._store.keys.stream(commit.stream)
                args += (terms, commit.stream, commit.head, commit.ticks, *commit.fields, *commit.alerts)
                if commit.timed:
                    keys.append(self._store.keys.waiting(commit.stream))
                    args += _packed(commit.timed)
                if commit.kept:
                    keys += self._store.keys.occurrences[partition]
                    args += commit.kept
                outcomes.append(outcome)
        return keys, args, outcomes


def pack_blocks(blocks: Iterable[Block]) -> bytes:
    """Blocks as a commit carries them."""
    return b"".join([_BLOCK.pack(*own[:3], len(own.data)) + own.data for own in blocks])


async def _confirmed(redis: Redis, keys: list[str], args: list[Any]) -> Any:
    reply = await _SCRIPT(redis, keys, args)
    await CONFIRM(redis, keys[:1])
    return reply


def _packed(timed: TimedTerms) -> tuple[bytes, bytes]:
    log, replace = timed.log or (b"", False)
    since = timed.keep_since
    return _TIMED.pack(replace, timed.due_ms, since or 0, timed.most_bytes, since is not None), log


def _take_trip(waiting: list[_Waiting]) -> list[_Waiting]:
    """Redis runs one script at a time, so none may be long."""
    trip, size = [], 0
    for commit, outcome in waiting[:_TRIP_COMMITS]:
        trip.append((commit, outcome))
        size += len(commit.ticks)
        if commit.timed and commit.timed.log:
            size += len(commit.timed.log[0])
        if commit.fields or commit.alerts:
            size += sum(map(len, commit.fields + commit.alerts))
        if commit.kept:
            size += sum(map(len, commit.kept))
        if size > _TRIP_BYTES:
            break
    del waiting[: len(trip)]
    return trip
