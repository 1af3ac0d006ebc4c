"""Getting a message to one receiver, however many attempts that takes."""

import asyncio
import logging
from collections.abc import Sequence
from itertools import count

from foreshape_service import metrics
from foreshape_service.engine.service import Service
from foreshape_service.errors import ServiceError
from foreshape_service.outgoing import Failure, pause_seconds
from foreshape_service.settings.receivers import Receiver
from foreshape_service.sinks.sink import Notice, Sink
from foreshape_service.status import Status
from foreshape_service.store.leases import Lease

_AT_ONCE = 8
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30.0
_GONE = 410

_log = logging.getLogger(__name__)


class Attempts:
    """Logs name the receiver by its label, and a failure by its kind: an address may hold a secret."""

    def __init__(self, service: Service, receiver: Receiver, sink: Sink) -> None:
        self.sink = sink
        self.status = Status(
            f"{receiver.kind.capitalize()} {receiver.label}", metrics.SINK_UP.labels(receiver.label)
        )
        self._service = service
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._is_gone = False
        self._outcomes = {
            outcome: metrics.DELIVERIES.labels(receiver.label, outcome)
            for outcome in ("delivered", "failed", "dropped")
        }

    async def deliver(self, notices: Sequence[Notice], patience: int | None = None) -> int | None:
        """None once the receiver has them, or its status once it has refused them so often."""
        refusals = failures = 0
        while failure := await self._attempt(notices):
            self._outcomes["failed"].inc(len(notices))
            failures, refusals = failures + 1, refusals + failure.refused
            if refusals == (patience or self.sink.patience):
                self._outcomes["dropped"].inc(len(notices))
                return failure.status
            await _pause(failures, failure.retry_after)
        self._outcomes["delivered"].inc(len(notices))
        self.status.count(len(notices))
        return None

    async def keep_refreshing(self, lease: Lease) -> None:
        """A success ends only a failure of its own: deliveries may still be refused."""
        problem = None
        while True:
            for failures in count(1):
                try:
                    seconds = await self.sink.refresh(self._service, lease)
                    break
                except (Failure, ServiceError) as failure:
                    self.status.fails(problem := str(failure))
                await _pause(failures)
            if seconds is None:
                return
            if self.status.report.problem in (None, problem):
                self.status.works()
            await asyncio.sleep(seconds)

    async def rest(self) -> None:
        """Leave it to another worker to say how the receiver is."""
        await self.sink.rest()
        if not self._is_gone:
            self.status.rest()

    async def _attempt(self, notices: Sequence[Notice]) -> Failure | None:
        async with self._turns:
            if self._is_gone:
                await asyncio.Future()  # the cursor stays here, for a restart
            try:
                await self._send(notices)
            except Failure as failure:
                if failure.status == _GONE and not self._is_gone:
                    self._is_gone = True
                    _log.error("%s is gone (410), and gets nothing until a restart", self.status.title)
                self.status.fails(str(failure))
                return failure
        if not self._is_gone:
            self.status.works()
        return None

    async def _send(self, notices: Sequence[Notice]) -> None:
        """An alert that cannot even be put into a message must not hold up the others for ever."""
        try:
            await self.sink.send(notices, self._service)
        except Failure:
            raise
        except Exception:
            _log.exception("%s could not send %s", self.status.title, notices[0].id)
            raise Failure("the message could not be made; the log has the cause", 500, refused=True) from None


async def _pause(failures: int, retry_after: str | None = None) -> None:
    await asyncio.sleep(pause_seconds(failures, _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS, retry_after))
