"""From one connection's messages to commits.

A round takes the messages that have come, commits their ticks, and only then acknowledges them. So the
busier a broker is, the larger the batches. Every tick has a time, which makes it safe to commit again.
For a message without one, the journal remembers the time that it was given, by packet id and checksum.
"""

import asyncio
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Sequence
from itertools import groupby
from typing import TypeVar

from foreshape.errors import InputError
from foreshape.times import SECOND
from foreshape_service import metrics
from foreshape_service.broker import IN_FLIGHT, Connection
from foreshape_service.cooperative import TURN_SECONDS
from foreshape_service.engine.batcher import Batcher
from foreshape_service.errors import ServiceError, TooLarge, Unavailable
from foreshape_service.outgoing import Failure
from foreshape_service.packets import Message
from foreshape_service.sources.mqtt.payloads import read
from foreshape_service.sources.mqtt.topics import Topics
from foreshape_service.sources.rows import Rows, recording_of
from foreshape_service.status import Status
from foreshape_service.store.journal import Journal, Key
from foreshape_service.wire.fields import MAX_CHANNELS

Result = TypeVar("Result")

_INBOX_BYTES = 32 << 20
_STREAMS_AT_ONCE = 64
_RETRY_SECONDS = 0.5
_STEP = 1000  # the least nanoseconds between two arrivals
_CLOCK_SET_BACK = 60 * SECOND

_Tick = tuple[int, dict[str, float], str]  # its time, its values and its topic


class Session:
    """`known` has the times of the messages that an earlier connection may have left unacknowledged."""

    def __init__(
        self,
        label: str,
        batcher: Batcher,
        topics: Topics,
        journal: Journal,
        known: dict[Key, int],
        status: Status,
    ) -> None:
        self.problem: str | None = None  # one that lasts, though messages pass
        self._label, self._batcher, self._topics, self._status = label, batcher, topics, status
        self._journal, self._known = journal, known
        self._clock = max(known.values(), default=0)
        self._inbox: list[Message] = []
        self._arrivals: list[int] = []
        self._inbox_bytes = 0
        self._woken = asyncio.Event()
        self._is_ending = False

    def take(self, connection: Connection, messages: list[Message]) -> None:
        self._inbox += messages
        self._arrivals += [time.time_ns()] * len(messages)
        self._inbox_bytes += sum(len(message.topic) + len(message.payload) for message in messages)
        self._woken.set()
        if len(self._inbox) >= IN_FLIGHT or self._inbox_bytes > _INBOX_BYTES:
            connection.pause()

    def end(self) -> None:
        """Let `run` return once the messages in hand are committed."""
        self._is_ending = True
        self._woken.set()

    async def run(self, connection: Connection) -> None:
        connection.lost.add_done_callback(lambda _: self.end())
        if not connection.had_session:  # packet ids begin again
            self._known = {}
            await self._insist(self._journal.clear)
        while self._inbox or not self._is_ending:
            await self._woken.wait()
            self._woken.clear()
            messages, arrivals = self._inbox, self._arrivals
            self._inbox, self._arrivals, self._inbox_bytes = [], [], 0
            connection.pause() if self._is_ending else connection.resume()
            if messages:
                await self._round(messages, arrivals)
                connection.acknowledge(messages)

    async def _round(self, messages: list[Message], arrivals: list[int]) -> None:
        report = self._status.report
        rejected, retained = report.rejected, report.retained
        streams, entries = await self._read(messages, arrivals)
        if entries and not await self._insist(lambda: self._journal.add(entries)):
            raise Failure("another worker has taken over")
        waiting = iter(streams.items())

        async def commit_some() -> None:
            for stream, ticks in waiting:
                await self._commit(stream, ticks)

        await asyncio.gather(*(commit_some() for _ in range(min(len(streams), _STREAMS_AT_ONCE))))
        rejected, retained = report.rejected - rejected, report.retained - retained
        taken = max(len(messages) - rejected - retained, 0)
        for outcome, count in (("taken", taken), ("rejected", rejected), ("retained", retained)):
            if count:
                metrics.MQTT_MESSAGES.labels(self._label, outcome).inc(count)
        self._status.count(taken)
        self._status.fails(self.problem) if self.problem else self._status.works()

    async def _read(
        self, messages: list[Message], arrivals: list[int]
    ) -> tuple[dict[str, list[_Tick]], list[tuple[int, int, int]]]:
        """Each stream's ticks, and the journal's new entries."""
        streams: dict[str, list[_Tick]] = defaultdict(list)
        entries, due = [], time.monotonic() + TURN_SECONDS
        for (topic, payload, id, is_retained, is_repeat), arrived in zip(messages, arrivals, strict=True):
            checksum = zlib.crc32(payload, zlib.crc32(topic.encode())) if id else 0
            if not (is_repeat and (stamp := self._known.pop((id, checksum), 0))):
                is_close = 0 <= self._clock - arrived + _STEP < _CLOCK_SET_BACK
                stamp = self._clock = self._clock + _STEP if is_close else arrived - arrived % _STEP
                if id:
                    entries.append((id, checksum, stamp))
            if is_retained:
                self._status.report.retained += 1
            elif payload:  # an empty one only clears what the broker retains
                self._read_one(topic, payload, stamp, streams)
            if time.monotonic() > due:
                await asyncio.sleep(0)
                due = time.monotonic() + TURN_SECONDS
        return streams, entries

    def _read_one(self, topic: str, payload: bytes, stamp: int, streams: dict[str, list[_Tick]]) -> None:
        """A message with several targets is rejected only if none of them can read it."""
        faults = []
        try:
            targets = self._topics.targets(topic)
        except InputError as fault:
            return self._status.reject(topic, str(fault))
        for target in targets:
            try:
                values, own_time = read(payload, target)
                streams[target.stream].append((stamp if own_time is None else own_time, values, topic))
            except InputError as fault:
                faults.append(str(fault))
        if faults and len(faults) == len(targets):
            self._status.reject(topic, faults[0])
        return None

    async def _commit(self, stream: str, ticks: Sequence[_Tick]) -> None:
        """A batch that is refused is tried again in parts, so that odd messages take no others with them."""
        try:
            if ahead := await self._submit(stream, ticks):
                reason = "its time lies in the future; check the sender's clock, and `zone`"
                self._reject(sorted(ticks, key=lambda tick: tick[0])[-ahead:], reason)
        except (ServiceError, InputError) as refusal:
            runs = [list(run) for _, run in groupby(ticks, key=lambda tick: tick[1].keys())]
            if len(runs) == 1:
                return self._reject(ticks, str(refusal))
            for run in runs:
                await self._commit(stream, run)
        return None

    async def _submit(self, stream: str, ticks: Sequence[_Tick]) -> int:
        rows: Rows = {}
        for at, values, _ in ticks:
            rows[at] = rows[at] | values if at in rows else values
        channels = tuple(sorted(set().union(*rows.values())))
        if len(channels) > MAX_CHANNELS:
            raise TooLarge(f"a stream may have {MAX_CHANNELS} channels; split it into several")
        batch = recording_of(rows, channels)
        return (await self._insist(lambda: self._batcher.submit(stream, batch, loose=True))).ahead

    def _reject(self, ticks: Sequence[_Tick], reason: str) -> None:
        for topic, count in Counter(topic for _, _, topic in ticks).items():
            self._status.reject(topic, reason, count)

    async def _insist(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        while True:
            try:
                return await attempt()
            except Unavailable as refusal:
                self._status.fails(refusal.detail)
            await asyncio.sleep(_RETRY_SECONDS)
