"""What must happen without a tick: following the models, the clock, silence, expiry and late checkpoints.

Every worker does all of it. Each change is a compare-and-set, so it happens once.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from foreshape_service import metrics
from foreshape_service.engine.batcher import Batcher
from foreshape_service.engine.clocks import Moment, Uptime
from foreshape_service.engine.replica import Replica
from foreshape_service.errors import ServiceError
from foreshape_service.settings import Settings
from foreshape_service.store.connection import Store
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.streams import Stored, StreamIndex

_BEAT_SECONDS = 0.5
_LATE_SECONDS = 1.5  # a beat that takes longer counts as downtime
_WAKE_SECONDS = 0.2
_IDLE_SECONDS = 10
_WORTH_A_CHECKPOINT = 64  # fewer ticks are replayed faster than a checkpoint is written
_AT_ONCE = 32

logger = logging.getLogger(__name__)


class Maintenance:
    """A worker's background work."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        registry: ModelRegistry,
        stream_index: StreamIndex,
        batcher: Batcher,
    ) -> None:
        self._settings = settings
        self._store = store
        self._registry = registry
        self._stream_index = stream_index
        self._batcher = batcher
        self._uptime = Uptime()
        self._settled = -1  # the generation that open streams were last set against
        self._woken = -1  # the same for the streams that the clock moves

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self._beat())
            group.create_task(_every(_WAKE_SECONDS, self._wake))
            group.create_task(_every(_BEAT_SECONDS, self._settle))
            group.create_task(_every(min(self._settings.stream_ttl_seconds / 4, 30), self._expire))
            group.create_task(_every(_IDLE_SECONDS / 2, lambda: self.checkpoint(_IDLE_SECONDS)))
            if silence := self._settings.silence_seconds:
                group.create_task(_every(min(silence / 4, 1), lambda: self._end_silent(silence)))

    async def checkpoint(self, idle_seconds: float) -> None:
        """Write the checkpoints of cached streams that have been idle for so long."""
        heads = [(replica.name, replica.head) for replica in self._batcher.cache.idle(idle_seconds)]
        due = [(name, h.revision) for name, h in heads if h.next - h.checkpoint_at >= _WORTH_A_CHECKPOINT]
        await self._tend(due, Replica.ask_checkpoint)

    async def _beat(self) -> None:
        """Follow the models, and note whether senders could have got through."""
        last, trouble, failures = time.monotonic(), None, self._store.failures
        while True:
            try:
                await self._registry.current()
                metrics.STREAMS.set(await self._batcher.quota.count())
                self._batcher.backlog = await self._stream_index.waiting_bytes()
                metrics.WAITING_BYTES.set(self._batcher.backlog)
                found = None
            except Exception as error:
                found = str(error)
            now = time.monotonic()
            if not (found or trouble) and failures == self._store.failures and now - last < _LATE_SECONDS:
                self._uptime.add(last, now)
            if found != trouble:
                logger.warning("%s", f"Senders get 503: {found}" if found else "The store is back")
            last, trouble, failures = now, found, self._store.failures
            metrics.STORE_UP.set(not trouble)
            metrics.CACHE_BYTES.set(self._batcher.cache.nbytes)
            await asyncio.sleep(_BEAT_SECONDS)

    async def _settle(self) -> None:
        """Fade what a departed model has open, also on streams that get no more ticks."""
        models = self._registry.snapshot
        if models.generation in (self._settled, -1):
            return
        for replica in self._batcher.cache.idle(0):  # else idle streams would keep old models in memory
            if any(one.stored is not models.models.get(one.watch.name) for one in replica.watchers):
                self._batcher.cache.take(replica.name)
        names, outdated = await self._stream_index.open_names(), []
        for start in range(0, len(names), 1000):
            for stored in await self._stream_index.read_many(names[start : start + 1000]):
                watching = models.watching(stored.name, stored.setup)
                versions = {(model.name, model.model.version) for model, _ in watching}
                if any((alert.model, alert.version) not in versions for alert in stored.open):
                    outdated.append(stored)
        await self._tend(_revisions(outdated), None)
        if not outdated:  # else look again, in case a commit failed
            self._settled = models.generation

    async def _wake(self) -> None:
        """Release the ticks that have waited long enough, and let time pass where values hold."""

        def moment() -> Moment:
            now_ms, seconds = time.time_ns() // 10**6, self._uptime.unbroken(time.monotonic(), _LATE_SECONDS)
            return Moment(now_ms, now_ms - round((seconds or 0) * 1000))

        if self._uptime.unbroken(time.monotonic(), _LATE_SECONDS) is None:
            return
        generation = self._registry.snapshot.generation  # a new policy may have brought any of them forward
        names = await self._stream_index.due(moment().now_ms if generation == self._woken else None)
        steps = (lambda replica: replica.release(moment()), lambda replica: replica.move_on(moment()))
        for start in range(0, len(names), _AT_ONCE):
            changes = (self._batcher.change(name, *steps) for name in names[start : start + _AT_ONCE])
            await asyncio.gather(*changes, return_exceptions=True)  # one that failed is still due
        self._woken = generation

    async def _end_silent(self, silence: float) -> None:
        if seconds := self._uptime.seconds_holding(silence, time.monotonic()):
            silent = await self._stream_index.idle(seconds, only_open=True)
            await self._tend(_revisions(silent), Replica.fall_silent)

    async def _expire(self) -> None:
        while idle := await self._stream_index.idle(self._settings.stream_ttl_seconds):
            for stored in idle:
                await self._stream_index.expire(stored)
                self._batcher.cache.take(stored.name)

    async def _tend(self, due: Sequence[tuple[str, bytes]], change: Callable[[Replica], None] | None) -> None:
        for start in range(0, len(due), _AT_ONCE):
            await asyncio.gather(
                *(self._batcher.maintain(*one, change) for one in due[start : start + _AT_ONCE])
            )


def _revisions(streams: list[Stored]) -> list[tuple[str, bytes]]:
    return [(stored.name, stored.head.revision) for stored in streams]


async def _every(seconds: float, work: Callable[[], Awaitable[None]]) -> None:
    while True:
        await asyncio.sleep(max(seconds, 0.05))
        try:
            with suppress(ServiceError):  # the beat reports the store's troubles
                await work()
        except Exception:
            logger.exception("Maintenance failed, and will be tried again")
