"""Bringing a replica up to the store and to the models, without holding up the event loop."""

import asyncio

from foreshape_service import metrics
from foreshape_service.engine.replica import CHECKPOINT_TICKS, Replica
from foreshape_service.errors import TooLarge
from foreshape_service.settings import Settings
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.records import NO_REVISION
from foreshape_service.store.streams import StreamIndex

MAX_ALERTS = 50_000  # of one commit
_COMPARED, _MOST_COMPARED = 1024, 100_000  # kept ticks
_INLINE_CELLS = 2_000_000  # about a millisecond; less is not worth the trip to a thread


class StaleState(Exception):
    """The store has moved on from this replica. Start again with a fresh one."""


class Loader:
    """Makes replicas of stored streams."""

    def __init__(self, stream_index: StreamIndex, registry: ModelRegistry, settings: Settings) -> None:
        self._stream_index = stream_index
        self._registry = registry
        self._settings = settings

    def new(self, name: str, channels: tuple[str, ...]) -> Replica:
        return Replica.new(name, channels, self._settings)

    async def load(self, name: str, old: Replica | None = None) -> Replica | None:
        """The stream as it is stored: `old` if more ticks bring it there, and None if there is none."""
        if old is not None:
            stored = await self._stream_index.read(
                name, old.next, old.next + 2 * CHECKPOINT_TICKS, waiting=True
            )
            if stored is None:
                return None
            if old.catch_up(stored):
                return old
        stored = await self._stream_index.read(name, "checkpoint", waiting=True)
        if stored is None:
            return None
        metrics.LOADS.inc()
        if stored.setup.generation > self._registry.snapshot.generation:
            await self._registry.reach(stored.setup.generation)
        return Replica.restored(stored, self._registry.snapshot, self._settings)

    async def switch(self, replica: Replica, channels: tuple[str, ...]) -> None:
        """Set a replica against this worker's models, with these channels."""
        if self._registry.snapshot.generation < 0:
            await self._registry.current()
        models, tail = self._registry.snapshot, None
        if replica.lacks_tail(models, channels):
            stored = await self._stream_index.read(replica.name, 0)
            if stored is None or stored.head.revision != replica.head.revision:
                raise StaleState
            tail = stored.ticks
        replica.switch(models, channels, tail)

    async def count_late(self, replica: Replica, now_ms: int) -> None:
        """Only the kept ticks can tell a late tick from one that was sent again."""
        late = sum(map(len, replica.sequencer.late))
        stored = await self._stream_index.read(replica.name, -min(4 * late + _COMPARED, _MOST_COMPARED))
        if (stored.head.revision if stored else NO_REVISION) != replica.head.revision:
            raise StaleState
        replica.sequencer.count_late(stored.ticks if stored else None, now_ms)


async def feed_recognizers(replica: Replica) -> None:
    """Feed its recognizers. Long work goes to the threads in slices, so that streams take turns there."""
    threaded = replica.cells_to_do > _INLINE_CELLS
    while replica.has_work:
        if threaded:
            await asyncio.to_thread(replica.step)
        else:
            replica.step()
        if len(replica.alerts) > MAX_ALERTS:
            raise TooLarge(f"the batch raises over {MAX_ALERTS:,} alerts; send it in smaller parts")
