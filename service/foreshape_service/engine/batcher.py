"""From batch to commit.

Each stream has at most one round under way in a worker. A round takes the batches that are waiting,
feeds them to the stream's replica, commits the result and only then answers. If another worker got
there first, the round starts again from what that one stored.
"""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.recording import Recording
from foreshape.times import SECOND, to_iso
from foreshape_service import metrics
from foreshape_service.engine.cache import Cache
from foreshape_service.engine.cooperative import dumped
from foreshape_service.engine.loading import Loader, StaleState, feed_recognizers
from foreshape_service.engine.quota import Quota
from foreshape_service.engine.replica import Replica
from foreshape_service.errors import ServiceError, Unavailable, as_service_error
from foreshape_service.naming import check_name
from foreshape_service.settings import Settings
from foreshape_service.store.commits import COMMITTED, CONFLICT, Committer
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.streams import StreamIndex
from foreshape_service.wire import MAX_CHANNELS, Receipt

_ROUND_TICKS = 1024  # batches join a round up to this
_WAITING_BYTES = 256 << 20
_BATCH_BYTES = 1024  # what a waiting batch takes beside its values
_WARY_ROUNDS = 16

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Batch:
    ticks: Recording
    offset: int | None
    loose: bool
    arrived: float
    reply: asyncio.Future[Receipt]


@dataclass(slots=True)
class _Task:
    """A change that needs no ticks. It is tried once, and only on the revision that it was meant for."""

    revision: bytes
    change: Callable[[Replica], None] | None
    reply: asyncio.Future[None]


class Batcher:
    """Takes batches for any stream."""

    def __init__(
        self,
        settings: Settings,
        registry: ModelRegistry,
        stream_index: StreamIndex,
        committer: Committer,
        loader: Loader,
    ) -> None:
        self._settings = settings
        self._registry = registry
        self._committer = committer
        self._loader = loader
        self._queues: dict[str, deque[_Batch | _Task]] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._waiting_bytes = 0
        self.cache = Cache(settings.cache_bytes)
        self.quota = Quota(stream_index, settings.max_streams)

    def submit(
        self, name: str, ticks: Recording, offset: int | None = None, *, loose: bool = False
    ) -> asyncio.Future[Receipt]:
        """Commit a batch after those already submitted for its stream.

        If `loose`, channels that the batch lacks are missing, and those that the stream lacks are added.
        """
        check_name(name, "stream")
        if ticks.times is not None and len(ticks.times):
            self._check_clock(ticks.times)
        if self._waiting_bytes > _WAITING_BYTES:
            raise Unavailable("too many batches are waiting; try again")
        self._waiting_bytes += _BATCH_BYTES + 2 * ticks.values.nbytes
        reply = asyncio.get_running_loop().create_future()
        self._enqueue(name, _Batch(ticks, offset, loose, time.monotonic(), reply))
        return reply

    def maintain(
        self, name: str, revision: bytes, change: Callable[[Replica], None] | None = None
    ) -> asyncio.Future[None]:
        """Set a stream against the current models and commit a change, unless the stream has moved on."""
        reply = asyncio.get_running_loop().create_future()
        self._enqueue(name, _Task(revision, change, reply))
        return reply

    async def finish(self) -> None:
        """Wait for the batches in hand."""
        while self._tasks:
            await asyncio.wait(list(self._tasks.values()))

    def _check_clock(self, times: np.ndarray) -> None:
        skew = self._settings.max_skew_seconds
        tick = times.argmax()
        if times[tick] > time.time_ns() + skew * SECOND:
            raise InputError(
                f"the time of tick {tick}, {to_iso(times[tick])}, is over {skew:g} s ahead of the service's "
                "clock; check the sender's clock and time zone"
            )

    def _enqueue(self, name: str, job: _Batch | _Task) -> None:
        if name not in self._queues:
            self._queues[name] = deque()
            self._tasks[name] = asyncio.create_task(self._serve(name, self._queues[name]))
        self._queues[name].append(job)

    async def _serve(self, name: str, queue: deque[_Batch | _Task]) -> None:
        while queue:
            if isinstance(task := queue[0], _Task):
                queue.popleft()
                try:
                    await self._do_task(name, task)
                except Exception as error:
                    _refusal(error)  # maintenance comes round again
                if not task.reply.done():
                    task.reply.set_result(None)
                continue
            batches = _take_round(queue)
            try:
                results = await self._do_round(name, batches)
            except Exception as error:
                refusal = _refusal(error)
                while isinstance(refusal, Unavailable) and queue and isinstance(queue[0], _Batch):
                    batches += _take_round(queue)  # each would wait for its own timeout
                results = [refusal] * len(batches)
            self.quota.release(name)
            self._answer(batches, results)
        del self._queues[name], self._tasks[name]

    async def _do_round(self, name: str, batches: list[_Batch]) -> list[Receipt | ServiceError]:
        give_up = time.monotonic() + self._settings.redis_timeout_seconds
        conflicts = 0
        while True:
            try:
                if results := await self._try_round(name, batches, raced=conflicts > 0):
                    return results
            except StaleState:
                metrics.CONFLICTS.inc()
                if conflicts > 2 and time.monotonic() > give_up:
                    raise Unavailable("other senders keep winning this stream; try again") from None
                await asyncio.sleep(random.uniform(0, 0.001 * min(conflicts, 20)))
                conflicts += 1

    async def _try_round(
        self, name: str, batches: list[_Batch], *, raced: bool
    ) -> list[Receipt | ServiceError]:
        """No results if they came from the cache alone: without a commit, nothing has proved them right."""
        first = batches[0]
        old, wary = self.cache.take(name)
        if old and not wary:
            replica, trusted = old, True
        else:
            known, trusted = old.head.revision if old else None, False
            replica = await self._loader.load(name, old) or await self._begin(name, first)
            shared = raced or known not in (None, replica.head.revision)
            wary = _WARY_ROUNDS if shared else max(wary - 1, 0)
        channels = _widened(replica.setup.channels, first) if first.loose else replica.setup.channels
        if replica.generation != self._registry.snapshot.generation or channels != replica.setup.channels:
            await self._loader.switch(replica, channels)

        results = [_admit(replica, batch) for batch in batches]
        replica.queue_admitted()
        await feed_recognizers(replica)
        alerts = replica.alerts
        proved = await self._commit(replica) or not trusted
        if replica.next:
            self.cache.put(replica, wary if proved else 1)
        if alerts:
            _hand_out(alerts, results)
        return results if proved else []

    async def _do_task(self, name: str, task: _Task) -> None:
        replica, wary = self.cache.take(name)
        if replica is None or replica.head.revision != task.revision:
            replica, wary = await self._loader.load(name, replica), max(wary, 1)
        if replica is not None:
            await self._loader.switch(replica, replica.setup.channels)
            await feed_recognizers(replica)
            if task.change and replica.head.revision == task.revision:
                task.change(replica)
            await self._commit(replica)
            self.cache.put(replica, wary)

    async def _commit(self, replica: Replica) -> bool:
        """False if there was nothing to commit."""
        alerts = replica.alerts
        commit = replica.seal(await dumped(alerts))
        if commit is None:
            return False
        outcome = await self._committer.commit(commit)
        if outcome != COMMITTED:
            if outcome != CONFLICT:
                await self._registry.reach(outcome)
            raise StaleState
        for alert in alerts:
            metrics.ALERTS.labels(alert.status).inc()
        return True

    async def _begin(self, name: str, first: _Batch) -> Replica:
        await self.quota.reserve(name)
        for channel in first.ticks.channels:
            check_name(channel, "channel")
        return self._loader.new(name, first.ticks.channels)

    def _answer(self, batches: list[_Batch], results: list[Receipt | ServiceError]) -> None:
        now = time.monotonic()
        accepted = skipped = ignored = 0
        for batch, result in zip(batches, results, strict=True):
            self._waiting_bytes -= _BATCH_BYTES + 2 * batch.ticks.values.nbytes
            if isinstance(result, ServiceError):
                if not batch.reply.done():
                    batch.reply.set_exception(result)
                continue
            accepted, skipped = accepted + result.accepted, skipped + result.skipped
            ignored += result.ignored
            metrics.COMMIT_SECONDS.observe(now - batch.arrived)
            if not batch.reply.done():
                batch.reply.set_result(result)
        metrics.TICKS.inc(accepted)
        if skipped or ignored:
            metrics.SKIPPED.inc(skipped)
            metrics.IGNORED.inc(ignored)


def _take_round(queue: deque[_Batch | _Task]) -> list[_Batch]:
    """The first batch, and those after it that are small and of its kind."""
    batches: list[_Batch] = []
    ticks = 0
    while queue and isinstance(batch := queue[0], _Batch):
        ticks += len(batch.ticks.values)
        if batches and (ticks > _ROUND_TICKS or batch.ticks.channels != batches[0].ticks.channels):
            break
        batches.append(batch)
        queue.popleft()
    return batches


def _widened(channels: tuple[str, ...], batch: _Batch) -> tuple[str, ...]:
    added = [name for name in batch.ticks.channels if name not in channels]
    if len(channels) + len(added) > MAX_CHANNELS:
        raise InputError(f"a stream may have {MAX_CHANNELS} channels; split it into several")
    for name in added:
        check_name(name, "channel")
    return (*channels, *added)


def _admit(replica: Replica, batch: _Batch) -> Receipt | ServiceError:
    try:
        return replica.admit(batch.ticks, batch.offset, loose=batch.loose)
    except ServiceError as refusal:
        return refusal


def _hand_out(alerts: list[Alert], results: list[Receipt | ServiceError]) -> None:
    """Give each alert to the batch whose tick raised it."""
    receipts = deque(result for result in results if isinstance(result, Receipt))
    for alert in alerts if receipts else ():
        while alert.index >= receipts[0].next:
            receipts.popleft()
        receipts[0].alerts.append(alert)


def _refusal(error: Exception) -> ServiceError:
    if not isinstance(error, ServiceError | InputError | StaleState):
        logger.error("A stream's round failed", exc_info=error)
    return as_service_error(error)
