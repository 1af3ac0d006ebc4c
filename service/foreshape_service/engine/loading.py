"""Bringing a replica up to the store and to the models, without holding up the event loop."""

import asyncio
from functools import partial

from foreshape_service import metrics
from foreshape_service.cooperative import run_by_size
from foreshape_service.engine.replica import Replica
from foreshape_service.engine.sealing import CHECKPOINT_TICKS
from foreshape_service.errors import TooLarge
from foreshape_service.settings import Settings
from foreshape_service.store.connection import Store
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.records import NO_REVISION
from foreshape_service.store.streams import Stored, StreamIndex

MAX_ALERTS = 50_000  # of one commit
_COMPARED, _MOST_COMPARED = 1024, 100_000  # kept ticks
MODEL_CELLS = 10_000  # what it costs to set a model against a stream, or to commit for it
RESTORE_CELLS = 200_000  # and to restore its recognizer
_WARMING = 2  # streams that warm up at once. The others wait, so that those with no new model need not


class StaleState(Exception):
    """The store has moved on from this replica. Start again with a fresh one."""


class Loader:
    """Makes replicas of stored streams."""

    def __init__(
        self, store: Store, stream_index: StreamIndex, registry: ModelRegistry, settings: Settings
    ) -> None:
        self._store = store
        self._warming = asyncio.Semaphore(_WARMING)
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
        restore = partial(Replica.restored, stored, self._registry.snapshot, self._settings)
        return await run_by_size(RESTORE_CELLS * len(stored.setup.watches), restore)

    async def read(self, replica: Replica, start: int) -> Stored:
        """The committed ticks of a replica from a position on, as far as they are kept."""
        stored = await self._stream_index.read(replica.name, start)
        if stored is None or stored.head.revision != replica.head.revision:
            raise StaleState
        return stored

    async def switch(self, replica: Replica, channels: tuple[str, ...]) -> None:
        """Set a replica against this worker's models, with these channels, and leave it no work."""
        if self._registry.snapshot.generation < 0:
            await self._registry.current()
        await feed_recognizers(replica)
        models = self._registry.snapshot
        cells = MODEL_CELLS * (len(replica.watchers) + len(models.candidates(replica.name)))
        if not await run_by_size(cells, partial(replica.lacks_tail, models, channels)):
            await run_by_size(cells, partial(replica.switch, models, channels, None))
            return
        async with self._store.queue_for(self._warming):
            stored = await self.read(replica, 0)
            await run_by_size(cells, partial(replica.switch, self._registry.snapshot, channels, stored.ticks))
            await feed_recognizers(replica)

    async def count_late(self, replica: Replica, now_ms: int) -> None:
        """Only the kept ticks can tell a late tick from one that was sent again."""
        late = sum(map(len, replica.sequencer.late))
        stored = await self._stream_index.read(replica.name, -min(4 * late + _COMPARED, _MOST_COMPARED))
        if (stored.head.revision if stored else NO_REVISION) != replica.head.revision:
            raise StaleState
        replica.sequencer.count_late(stored.ticks if stored else None, now_ms)


async def feed_recognizers(replica: Replica) -> None:
    """Feed its recognizers. Long work goes in slices, so that streams take turns."""
    cells = replica.cells_to_do
    while replica.has_work:
        await run_by_size(cells, replica.step)
        if len(replica.alerts) > MAX_ALERTS:
            raise TooLarge(f"the batch raises over {MAX_ALERTS:,} alerts; send it in smaller parts")
