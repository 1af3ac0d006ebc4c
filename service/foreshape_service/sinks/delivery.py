"""Following the alert log for each receiver.

Every worker asks for a receiver's lease, and the one that holds it delivers. The lease's cursor
never passes an alert that is still to be delivered. So whoever comes next misses none, and may
repeat some, under the same message ids.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from prometheus_client import Counter

from foreshape.alerts import Alert
from foreshape_service.engine.service import Service
from foreshape_service.settings.webhooks import Receiver
from foreshape_service.sinks.lease import RENEW_SECONDS, Lease
from foreshape_service.sinks.message import Message
from foreshape_service.sinks.webhook import WebhookSink
from foreshape_service.store.alerts import Cursor, Filter

GAPS = Counter("foreshape_webhook_gaps", "Times that alerts were lost before their delivery", ["receiver"])

_WINDOW = 256  # alerts that may be under way, counted from the oldest that is not delivered

_log = logging.getLogger(__name__)


class _Delivery(NamedTuple):
    stream: str
    task: asyncio.Task[None]
    cursor: str  # just after its alert


class _Tenure:
    """One spell of holding the lease. Streams go side by side, and each stream's alerts in turn."""

    def __init__(self, service: Service, receiver: Receiver, lease: Lease, sink: WebhookSink) -> None:
        self._service = service
        self._receiver = receiver
        self._lease = lease
        self._sink = sink
        self._cursor = Cursor.parse(lease.cursor)
        self._window: deque[_Delivery] = deque()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            reading = tasks.create_task(self._read(tasks))
            try:
                while await self._lease.hold():
                    await asyncio.sleep(RENEW_SECONDS)
                    self._advance()
            except asyncio.CancelledError:
                self._advance()
                raise
            for task in (reading, *(delivery.task for delivery in self._window)):
                task.cancel()

    async def _read(self, tasks: asyncio.TaskGroup) -> None:
        receiver = self._receiver
        wanted = Filter(receiver.stream, receiver.model, receiver.pattern, receiver.status)
        async with self._service.feed.follow(self._cursor, wanted) as entries:
            async for entry in entries:
                if entry is None:
                    GAPS.labels(receiver.label).inc()
                    _log.error("Webhook %s missed alerts that the store no longer has", receiver.label)
                    continue
                if (alert := Alert.model_validate_json(entry.json)).backfill:
                    continue
                message = Message.of(alert, entry.received)
                earlier = (one.task for one in reversed(self._window) if one.stream == entry.stream)
                task = tasks.create_task(self._deliver(message, after=next(earlier, None)))
                self._window.append(_Delivery(entry.stream, task, str(self._cursor)))
                if len(self._window) == _WINDOW:
                    await self._window[0].task
                    self._advance()

    async def _deliver(self, message: Message, after: asyncio.Task[None] | None) -> None:
        if after:
            await after
        await self._sink.deliver(message)

    def _advance(self) -> None:
        window = self._window
        while window and window[0].task.done() and not window[0].task.cancelled():
            window[0].task.result()
            self._lease.cursor = window.popleft().cursor
        if not window:
            self._lease.cursor = str(self._cursor)  # past the alerts that the filters left out


async def _serve(service: Service, receiver: Receiver, lease: Lease) -> None:
    sink = WebhookSink(receiver)
    GAPS.labels(receiver.label)
    try:
        while True:
            try:
                if await lease.hold():
                    await _Tenure(service, receiver, lease, sink).run()
            except Exception:
                _log.exception("Webhook %s broke down, and begins again", receiver.label)
            sink.rest()
            await asyncio.sleep(RENEW_SECONDS)
    finally:
        await lease.release()
        await sink.close()


@asynccontextmanager
async def delivering(service: Service) -> AsyncIterator[None]:
    """Deliver to the settings' receivers. A new one has its cursor before this worker takes a tick."""
    leases = {receiver: Lease(service, receiver.label) for receiver in service.settings.webhooks}
    await asyncio.gather(*(lease.hold() for lease in leases.values()))
    tasks = [asyncio.create_task(_serve(service, receiver, lease)) for receiver, lease in leases.items()]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
