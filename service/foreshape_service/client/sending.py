"""Sending one stream's ticks, so that none is doubled and none is lost in silence.

Every batch carries its offset, so it may be sent any number of times. One is in flight at a time,
and what is added meanwhile makes the next. Acknowledged ticks stay in a bounded buffer, in case
the store loses its last writes and the service asks for them again with 409.
"""

import asyncio
import math
import time
from collections import deque
from typing import Any, Self

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape.recording import Recording, as_recording
from foreshape_service.client.connection import Connection, segment
from foreshape_service.client.errors import Refused
from foreshape_service.client.ticks import alike, in_binary, in_json, join
from foreshape_service.wire.ticks import Receipt

_BATCH_VALUES = 20_000
_EXPIRY_SECONDS = 600.0  # a stream that is gone after so long a rest expired; no write was lost


class _Backlog:
    """Runs of ticks, oldest first."""

    def __init__(self) -> None:
        self.runs: deque[Recording] = deque()
        self.count = 0

    def append(self, ticks: Recording) -> None:
        self.runs.append(ticks)
        self.count += len(ticks)

    def prepend(self, ticks: Recording) -> None:
        self.runs.appendleft(ticks)
        self.count += len(ticks)

    def take(self, most: int) -> Recording:
        """Remove the oldest ticks, as many of them as can share a batch."""
        parts: list[Recording] = []
        while most and self.runs and (not parts or alike(parts[0], self.runs[0])):
            run = self.runs.popleft()
            if len(run) > most:
                self.runs.appendleft(run.part(most))
                run = run.part(0, most)
            parts.append(run)
            most -= len(run)
            self.count -= len(run)
        return join(parts)

    def drop(self, count: int) -> None:
        """Remove the oldest ticks."""
        left = self.count - count
        while self.count > left:
            self.take(self.count - left)

    def hand_back(self, count: int, later: "_Backlog") -> None:
        """Move the newest ticks to the front of the backlog that follows this one."""
        self.count -= count
        while count:
            run = self.runs.pop()
            if len(run) > count:
                self.runs.append(run.part(0, -count))
                run = run.part(-count)
            later.prepend(run)
            count -= len(run)


class AsyncSender:
    """Sends the ticks of one stream, in order and in binary batches. `AsyncClient.sender` makes one.

    Leaving its `with` block, or that of its client, flushes it, unless the block raised.

    | When | The sender |
    |---|---|
    | A reply is lost | Sends the batch again. It has an offset, so no tick is doubled. |
    | The store lost ticks, or the stream was deleted | Warns, and sends them again from its buffer. |
    | The buffer no longer has them | Warns, and goes on from the stream's end. |
    | The stream is gone after ten minutes of rest | Warns, and begins it anew. |
    | Another sender wrote to the stream | Warns and appends. With an `offset`, it skips those positions. |
    | A batch is too large | Halves it. |
    | The service takes only JSON | Sends JSON. |
    """

    def __init__(
        self,
        connection: Connection,
        stream: str,
        position: int,
        *,
        appending: bool,
        buffer: int,
        backfill: bool = False,
    ) -> None:
        if position < 0 or buffer < 1:
            raise InputError("an offset is at least 0, and a buffer holds at least 1 tick")
        self._connection = connection
        self._stream = stream
        self._path = f"/v1/streams/{segment(stream)}/ticks"
        self._buffer, self._backfill = buffer, backfill
        self._batch_values = _BATCH_VALUES
        self._waiting, self._acknowledged = _Backlog(), _Backlog()
        self._position = position  # of the first waiting tick
        self._ours_below = position if appending else math.inf  # a skip below it is a repeat of our own
        self._last_reply = time.time()
        self._receipt = self._empty_receipt()
        self._task: asyncio.Task[None] | None = None
        self._refused: InputError | None = None

    async def send(self, values: Any, times: Any = None) -> Receipt:
        """Send one tick or many, and wait until they are committed. This is `add` and then `flush`."""
        await self.add(values, times)
        return await self.flush()

    async def add(self, values: Any, times: Any = None) -> None:
        """Queue ticks. They leave in the background, with all that gathered during the last request.

        This waits only while the buffer is full. If it raises, it has queued nothing.

        Args:
            values: A number, a list, an array, a dict of channels, or a pandas or polars series or frame.
                A flat list is many ticks of one channel. NaN or None is a missing value.
            times: One time for each tick. A frame's own times are used if this is left out.
        """
        ticks = as_recording(values, times)
        if self._waiting.count >= self._buffer or self._refused:
            await self._drain()
        del self._receipt.alerts[: -self._buffer]  # for a caller who never flushes
        if len(ticks):
            self._waiting.append(join([ticks]))  # a copy, since the caller may refill its array
            self._start()

    async def flush(self) -> Receipt:
        """Wait until all queued ticks are committed.

        Returns:
            A receipt for the ticks since the last flush, with `accepted`, `skipped`, `ignored`, `next` and
            `alerts`. It lacks the alerts of a reply that was lost, so subscribe where every alert counts.

        Raises:
            Unavailable: The ticks are still queued. Flush again, and do not add them again.
            Refused: The queue is empty, and the sender goes on after its last committed tick.
        """
        await self._drain()
        receipt, self._receipt = self._receipt, self._empty_receipt()
        return receipt

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, failure: object, *_: object) -> None:
        if failure is None:
            await self.flush()

    def _empty_receipt(self) -> Receipt:
        return Receipt(accepted=0, skipped=0, ignored=0, next=self._position, alerts=[])

    def _start(self) -> asyncio.Task[None]:
        if self._task is None or self._task.done():
            self._task = self._connection.spawn(self._send_waiting())
        return self._task

    async def _drain(self) -> None:
        await asyncio.shield(self._start())
        if self._refused:
            refused, self._refused = self._refused, None
            raise refused

    async def _send_waiting(self) -> None:
        rested = time.time() - self._last_reply > _EXPIRY_SECONDS
        while self._waiting.count:
            batch = self._waiting.take(max(1, self._batch_values // len(self._waiting.runs[0].channels)))
            self._waiting.prepend(batch)  # it waits until it is acknowledged
            is_binary = self._connection.takes_binary
            try:
                self._acknowledge(batch, await self._post(batch))
            except InputError as error:
                status, problem = (error.status, error.problem) if isinstance(error, Refused) else (0, {})
                if status == 409 and problem.get("next", math.inf) < self._position:
                    self._go_back(problem["next"], expired=rested and problem["next"] == 0)
                elif status == 413 and len(batch) > 1:
                    self._batch_values = batch.values.size // 2
                elif status in (400, 415) and is_binary:  # the first release, or a proxy, takes only JSON
                    self._connection.takes_binary = False
                else:
                    self._refused, self._waiting = error, _Backlog()

    async def _post(self, batch: Recording) -> Receipt:
        failures = self._connection.failures
        write = in_binary if self._connection.takes_binary else in_json
        try:
            body = await self._connection.request(
                "POST", self._path, write(batch, self._position, self._backfill)
            )
        finally:
            if self._connection.failures > failures:  # an attempt without a reply may have been committed
                self._ours_below = max(self._ours_below, self._position + len(batch))
        return self._connection.read(Receipt, body)

    def _acknowledge(self, batch: Recording, reply: Receipt) -> None:
        self._last_reply = time.time()
        self._waiting.drop(len(batch))
        ours = int(min(reply.skipped, max(0, self._ours_below - self._position)))
        if ours < reply.skipped:
            self._connection.warn(
                f"Another sender also writes to {shown(self._stream)}, so the ticks of the two are mixed."
            )
            self._waiting.prepend(batch.part(ours, reply.skipped))
            self._position, self._acknowledged = reply.next, _Backlog()
        else:
            self._position += len(batch)
            self._acknowledged.append(batch)
            self._acknowledged.drop(self._acknowledged.count - self._buffer)
        receipt = self._receipt
        receipt.accepted += reply.accepted
        receipt.skipped += ours
        receipt.ignored += reply.ignored
        receipt.next = reply.next
        receipt.alerts += reply.alerts

    def _go_back(self, position: int, *, expired: bool) -> None:
        lost = self._position - position
        stands = f"{shown(self._stream)} stands at tick {position:,}, not {self._position:,}"
        if lost <= self._acknowledged.count and not expired:
            self._connection.warn(f"{stands}. Sending the last {lost:,} ticks again.")
            self._acknowledged.hand_back(lost, self._waiting)
        else:
            self._connection.warn(
                f"{stands}: it expired, was deleted or lost ticks. Going on without {lost:,} ticks."
            )
            self._acknowledged = _Backlog()
        self._position = position
        if self._ours_below != math.inf:
            self._ours_below = position
