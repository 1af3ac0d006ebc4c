"""Following the alert log for each receiver.

Every worker asks for a receiver's lease, and the one that holds it delivers. The lease's cursor
never passes an alert that is still to be delivered. So whoever comes next misses none, and may
repeat some, under the same message ids.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from foreshape.alerts import Alert
from foreshape_service import metrics
from foreshape_service.engine.service import Service
from foreshape_service.errors import ServiceError
from foreshape_service.settings.receivers import Receiver
from foreshape_service.sinks.attempts import Attempts
from foreshape_service.sinks.kinds import sink_for
from foreshape_service.sinks.sink import Notice
from foreshape_service.store.alerts import Filter
from foreshape_service.store.leases import RENEW_SECONDS, Lease
from foreshape_service.store.undelivered import Undelivered
from foreshape_service.wire.sinks import UndeliveredMessage

_AGAIN_AT_ONCE = 200

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Delivery:
    notice: Notice
    cursor: str  # just after its alert
    is_done: bool = False


class _Tenure:
    """One spell of holding the lease. Queues go side by side, and each queue's alerts in turn."""

    def __init__(self, service: Service, receiver: Receiver, lease: Lease, attempts: Attempts) -> None:
        self._service = service
        self._receiver = receiver
        self._lease = lease
        self._attempts, self._sink = attempts, attempts.sink
        self._undelivered = Undelivered(service.store, receiver.label)
        self._cursor = service.log.parse(lease.cursor)
        self._window: deque[_Delivery] = deque()
        self._queues: dict[str, deque[_Delivery]] = {}
        self._moved = asyncio.Event()
        self._group, self._tasks = asyncio.TaskGroup(), set[asyncio.Task[None]]()

    async def run(self) -> None:
        async with self._group:
            for work in (self._read(), self._send_again(), self._attempts.keep_refreshing(self._lease)):
                self._start(work)
            try:
                while await self._lease.hold():
                    await asyncio.sleep(RENEW_SECONDS)
                    self._advance()
            except asyncio.CancelledError:
                self._advance()
                raise
            for task in self._tasks:
                task.cancel()

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := self._group.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _read(self) -> None:
        receiver = self._receiver
        wanted = Filter(
            receiver.stream, receiver.model, receiver.pattern, receiver.status, receiver.min_probability
        )
        async with self._service.feed.follow(self._cursor, wanted) as entries:
            async for entry in entries:
                if entry is None:
                    metrics.SINK_GAPS.labels(receiver.label).inc()
                    _log.error("%s missed alerts that the store no longer has", self._attempts.status.title)
                    continue
                alert = Alert.model_validate_json(entry.json)
                if alert.backfill or alert.muted:
                    continue
                self._window.append(delivery := _Delivery(Notice(alert, entry.received), str(self._cursor)))
                key = alert.stream if self._sink.group == 1 else ""
                if key not in self._queues:
                    self._queues[key] = deque()
                    self._start(self._empty(key))
                self._queues[key].append(delivery)
                while len(self._window) >= self._sink.window:
                    self._moved.clear()
                    await self._moved.wait()
                    self._advance()

    async def _empty(self, key: str) -> None:
        queue = self._queues[key]
        while queue:
            await self._sink.gather()
            deliveries = [queue.popleft() for _ in range(min(len(queue), self._sink.group))]
            await self._deliver([delivery.notice for delivery in deliveries])
            for delivery in deliveries:
                delivery.is_done = True
            self._moved.set()
        del self._queues[key]

    async def _deliver(self, notices: Sequence[Notice], patience: int | None = None) -> bool:
        """False if they were refused. Until the store has kept those, the cursor does not pass them."""
        status, title = await self._attempts.deliver(notices, patience), self._attempts.status.title
        if status is None:
            return True
        _log.error("%s keeps refusing %s, which is kept for you", title, notices[0].id)
        for notice in notices:
            refused = UndeliveredMessage(
                id=notice.id,
                alert=notice.alert,
                received=notice.received,
                refused=datetime.now(UTC),
                status=status,
            )
            while True:
                with suppress(ServiceError):
                    if await self._undelivered.keep(refused):
                        metrics.SINK_GAPS.labels(self._receiver.label).inc()
                        _log.error("%s lost its oldest undelivered message", title)
                    break
                await asyncio.sleep(RENEW_SECONDS)
        return False

    async def _send_again(self) -> None:
        """Deliver those that an operator has asked for. One refusal is enough now."""
        while True:
            with suppress(ServiceError):
                due = [
                    Notice(kept.alert, kept.received) for kept in await self._undelivered.due(_AGAIN_AT_ONCE)
                ]
                for start in range(0, len(due), self._sink.group):
                    if await self._deliver(notices := due[start : start + self._sink.group], patience=1):
                        for notice in notices:
                            await self._undelivered.discard(notice.id)
                if due:
                    continue
            await asyncio.sleep(RENEW_SECONDS)

    def _advance(self) -> None:
        window = self._window
        while window and window[0].is_done:
            self._lease.cursor = window.popleft().cursor
        if not window:
            self._lease.cursor = str(self._cursor)  # past the alerts that the filters left out


async def _count_undelivered(service: Service, receiver: Receiver) -> None:
    """Every instance does, so that none keeps showing an old count."""
    gauge = metrics.UNDELIVERED.labels(receiver.label)
    while True:
        with suppress(ServiceError):
            gauge.set(await Undelivered(service.store, receiver.label).count())
        await asyncio.sleep(RENEW_SECONDS)


async def _serve(service: Service, receiver: Receiver, lease: Lease, attempts: Attempts) -> None:
    metrics.SINK_GAPS.labels(receiver.label)
    try:
        while True:
            try:
                if await lease.hold():
                    await _Tenure(service, receiver, lease, attempts).run()
            except Exception:
                _log.exception("%s broke down, and begins again", attempts.status.title)
            await attempts.rest()
            await asyncio.sleep(RENEW_SECONDS)
    finally:
        await attempts.sink.close()
        await lease.release()


@asynccontextmanager
async def delivering(service: Service) -> AsyncIterator[None]:
    """Deliver to the settings' receivers. A new one has its cursor before this worker takes a tick."""
    receivers = service.settings.receivers
    attempts = [Attempts(service, one, sink_for(one, service.settings)) for one in receivers]
    leases = [
        Lease(service.store, one.label, own.status, service.log)
        for one, own in zip(receivers, attempts, strict=True)
    ]
    await asyncio.gather(*(lease.hold() for lease in leases))
    tasks = [
        asyncio.create_task(_serve(service, *own)) for own in zip(receivers, leases, attempts, strict=True)
    ]
    tasks += [asyncio.create_task(_count_undelivered(service, one)) for one in receivers]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
