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
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import TypeVar

import numpy as np

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.names import unnamed
from foreshape.recording import Recording
from foreshape.times import SECOND
from foreshape_service import metrics
from foreshape_service.cooperative import dumped, run_by_size
from foreshape_service.engine.cache import Cache
from foreshape_service.engine.clocks import LEAP, future_refusal
from foreshape_service.engine.keeping import kept_by
from foreshape_service.engine.loading import MODEL_CELLS, RESTORE_CELLS, Loader, StaleState, feed_recognizers
from foreshape_service.engine.quota import Quota
from foreshape_service.engine.replica import Replica
from foreshape_service.engine.sealing import seal
from foreshape_service.engine.sequencer import Submission
from foreshape_service.errors import ServiceError, Unavailable, as_service_error
from foreshape_service.naming import check_name
from foreshape_service.settings import Settings
from foreshape_service.store.commits import COMMITTED, CONFLICT, Committer
from foreshape_service.store.connection import Store
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.streams import StreamIndex, absent
from foreshape_service.wire.fields import MAX_CHANNELS
from foreshape_service.wire.ticks import Receipt

_ROUND_TICKS = 1024  # batches join a round up to this
_WAITING_BYTES = 256 << 20
_BATCH_BYTES = 1024  # what a waiting batch takes beside its values
_WARY_ROUNDS = 16
_VALUE_CELLS = 20  # what it costs to compress one

Result = TypeVar("Result")
Step = Callable[[Replica], None]

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Batch:
    given: Submission
    arrived: float
    reply: asyncio.Future[Receipt]


@dataclass(slots=True)
class _Task:
    """Steps that need no batch. With a `revision`, they are tried once, and only on that."""

    revision: bytes | None
    steps: Sequence[Step]
    reply: asyncio.Future[None]


class Batcher:
    """Takes batches for any stream."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        registry: ModelRegistry,
        stream_index: StreamIndex,
        committer: Committer,
        loader: Loader,
    ) -> None:
        self._settings = settings
        self._registry = registry
        self._store = store
        self._committer = committer
        self._loader = loader
        self._queues: dict[str, deque[_Batch | _Task]] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._waiting_bytes = 0
        self.backlog = 0  # the bytes of all ticks that wait in the store, as last counted and added to since
        self.cache = Cache(settings.cache_bytes)
        self.quota = Quota(stream_index, settings.max_streams)

    def submit(
        self,
        name: str,
        ticks: Recording,
        offset: int | None = None,
        *,
        loose: bool = False,
        backfill: bool = False,
    ) -> asyncio.Future[Receipt]:
        """Commit a batch after those already submitted for its stream.

        If `loose`, channels that the batch lacks are missing, and those that the stream lacks are added.
        """
        check_name(name, "stream")
        skew = self._skew_of(ticks.times, loose) if ticks.times is not None and len(ticks.times) else None
        if self._waiting_bytes > _WAITING_BYTES:
            raise Unavailable("too many batches are waiting; try again")
        self._waiting_bytes += _BATCH_BYTES + 2 * ticks.values.nbytes
        reply = asyncio.get_running_loop().create_future()
        self._enqueue(name, _Batch(Submission(ticks, offset, loose, backfill, skew), time.monotonic(), reply))
        return reply

    def change(self, name: str, *steps: Step, revision: bytes | None = None) -> asyncio.Future[None]:
        """Set a stream against the current models, and commit these steps. It catches up after each.

        With a `revision`, nothing is done if the stream has moved on, and no failure is reported.
        """
        reply = asyncio.get_running_loop().create_future()
        self._enqueue(name, _Task(revision, steps, reply))
        return reply

    async def finish(self) -> None:
        """Wait for the batches in hand."""
        while self._tasks:
            await asyncio.wait(list(self._tasks.values()))

    def _skew_of(self, times: np.ndarray, loose: bool) -> float | None:
        """The allowed skew, if any of the times may be wrong. A strict batch that is all wrong is refused."""
        skew, now = self._settings.max_skew_seconds, time.time_ns()
        if times.max() <= now + min(LEAP, skew * SECOND):
            return None
        if not loose and times.min() > now + skew * SECOND:
            raise future_refusal(times, skew)
        return skew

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
                    await self._insist(partial(self._do_task, name, task))
                except Exception as error:
                    refusal = _refusal(error)
                    if task.revision is None and not task.reply.done():  # else maintenance comes round again
                        task.reply.set_exception(refusal)
                if not task.reply.done():
                    task.reply.set_result(None)
                continue
            batches = _take_round(queue)
            try:
                results = await self._insist(partial(self._try_round, name, batches))
            except Exception as error:
                refusal = _refusal(error)
                while isinstance(refusal, Unavailable) and queue and isinstance(queue[0], _Batch):
                    batches += _take_round(queue)  # each would wait for its own timeout
                results = [refusal] * len(batches)
            self.quota.release(name)
            self._answer(batches, results)
        del self._queues[name], self._tasks[name]

    async def _insist(self, attempt: Callable[[bool], Awaitable[Result]]) -> Result:
        """Try until there is a result. An attempt is told whether it has lost a race before."""
        give_up = time.monotonic() + self._settings.redis_timeout_seconds
        conflicts = 0
        while True:
            try:
                if results := await attempt(conflicts > 0):
                    return results
            except StaleState:
                metrics.CONFLICTS.inc()
                if conflicts > 2 and time.monotonic() > give_up:
                    raise Unavailable("other senders keep winning this stream; try again") from None
                await asyncio.sleep(random.uniform(0, 0.001 * min(conflicts, 20)))
                conflicts += 1

    async def _try_round(self, name: str, batches: list[_Batch], raced: bool) -> list[Receipt | ServiceError]:
        """No results if they came from the cache alone: without a commit, nothing has proved them right."""
        first, now_ms = batches[0].given, time.time_ns() // 10**6
        old, wary = self.cache.take(name)
        if old and not wary:
            replica, trusted = old, True
        else:
            known, trusted = old.head.revision if old else None, False
            replica = await self._loader.load(name, old) or await self._begin(name, first)
            shared = raced or known not in (None, replica.head.revision)
            wary = _WARY_ROUNDS if shared else max(wary - 1, 0)
        if not self._is_current(replica):
            await self._loader.switch(replica, replica.setup.channels)
        if first.ticks.channels != replica.setup.channels and _may_widen(replica, batches):
            channels = _widened(replica.setup.channels, first)
            if channels != replica.setup.channels:
                await self._loader.switch(replica, channels)

        has_room = self.backlog < self._settings.max_waiting_bytes
        results = [_admit(replica, batch.given, now_ms, has_room) for batch in batches]
        if replica.sequencer.late:
            await self._loader.count_late(replica, now_ms)
        replica.queue_positioned(now_ms)
        await feed_recognizers(replica)
        alerts = [alert for alert in replica.alerts if not alert.shadow] if replica.alerts else None
        proved = await self._commit(replica)
        if not (proved or trusted):  # the ticks that it skips may be those of a commit that got 503
            await self._committer.confirm(name)
            proved = True
        if replica.exists:
            self.cache.put(replica, wary if proved else 1)
        if alerts:
            _hand_out(alerts, results)
        return results if proved else []

    async def _do_task(self, name: str, task: _Task, raced: bool) -> bool:
        if raced and task.revision:
            return True
        replica, wary = self.cache.take(name)
        if replica is None or replica.head.revision != task.revision:
            replica, wary = await self._loader.load(name, replica), max(wary, 1)
        if replica is None:
            raise absent(name)
        if not self._is_current(replica):
            await self._loader.switch(replica, replica.setup.channels)
        await feed_recognizers(replica)
        # Only waiting ticks and the passing of time can make a step long.
        cells = inf if replica.holding or replica.sequencer.waiting else RESTORE_CELLS * len(replica.watchers)
        for step in task.steps if task.revision in (None, replica.head.revision) else ():
            await run_by_size(cells, partial(step, replica))
            await feed_recognizers(replica)
        await self._commit(replica)
        self.cache.put(replica, wary)
        return True

    def _is_current(self, replica: Replica) -> bool:
        """Whether it was set against this worker's models. A worker may not have read any yet."""
        return replica.generation == self._registry.snapshot.generation >= 0

    async def _commit(self, replica: Replica) -> bool:
        """False if there was nothing to commit."""
        alerts = replica.alerts
        keeps = (alerts or replica.has_ticks_to_keep) and self._settings.occurrence_bytes
        keeping = await kept_by(replica, self._loader) if keeps else None
        compress, ring = self._store.compresses, b""
        cells = MODEL_CELLS * (len(replica.watchers) + len(alerts))
        if compress and replica.fills_a_block:
            cells += _VALUE_CELLS * (replica.next - replica.ring_first) * len(replica.setup.channels)
            if replica.ring_first < replica.head.next and not replica.changes.rewritten:
                ring = (await self._loader.read(replica, replica.ring_first)).packed_ticks
        commit = await run_by_size(
            cells, partial(seal, replica, await dumped(alerts), keeping, ring, compress)
        )
        if commit is None:
            return False
        if commit.timed and commit.timed.log and not commit.timed.log[1]:
            self.backlog += len(commit.timed.log[0])
        outcome = await self._committer.commit(commit)
        if outcome != COMMITTED:
            if outcome != CONFLICT:
                await self._registry.reach(outcome)
            raise StaleState
        for alert in alerts:
            metrics.ALERTS.labels(alert.status).inc(not alert.shadow)
        return True

    async def _begin(self, name: str, first: Submission) -> Replica:
        await self.quota.reserve(name)
        return self._loader.new(name, _widened((), first))

    def _answer(self, batches: list[_Batch], results: list[Receipt | ServiceError]) -> None:
        now = time.monotonic()
        accepted = skipped = ignored = 0
        for batch, result in zip(batches, results, strict=True):
            self._waiting_bytes -= _BATCH_BYTES + 2 * batch.given.ticks.values.nbytes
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
        ticks += len(batch.given.ticks.values)
        if batches and (
            ticks > _ROUND_TICKS or batch.given.ticks.channels != batches[0].given.ticks.channels
        ):
            break
        batches.append(batch)
        queue.popleft()
    return batches


def _may_widen(replica: Replica, batches: list[_Batch]) -> bool:
    """Channels that come apart can join only where ticks are loose or wait. A bare number names none."""
    is_named = batches[0].given.ticks.channels != unnamed(1)
    return any(own.given.loose or (is_named and replica.sequencer.waits(own.given)) for own in batches)


def _widened(channels: tuple[str, ...], batch: Submission) -> tuple[str, ...]:
    added = [name for name in batch.ticks.channels if name not in channels]
    if len(channels) + len(added) > MAX_CHANNELS:
        raise InputError(f"a stream may have {MAX_CHANNELS} channels; split it into several")
    for name in added:
        check_name(name, "channel")
    return (*channels, *added)


def _admit(replica: Replica, batch: Submission, now_ms: int, has_room: bool) -> Receipt | ServiceError:
    try:
        return replica.sequencer.admit(batch, now_ms, has_room=has_room)
    except (ServiceError, InputError) as refusal:
        return as_service_error(refusal)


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
