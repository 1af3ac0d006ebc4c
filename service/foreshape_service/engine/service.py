"""The parts of one worker, put together, and their life from start to drain."""

import asyncio
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress

from foreshape.errors import InputError
from foreshape_service.compiling import have_kernels
from foreshape_service.engine.batcher import Batcher
from foreshape_service.engine.feed import Feed
from foreshape_service.engine.health import Health
from foreshape_service.engine.loading import Loader
from foreshape_service.engine.maintenance import Maintenance
from foreshape_service.engine.occurrences import Occurrences
from foreshape_service.engine.replica import Replica
from foreshape_service.engine.versions import Versions
from foreshape_service.engine.views import Views
from foreshape_service.errors import ServiceError
from foreshape_service.settings import Settings
from foreshape_service.store import blocks
from foreshape_service.store.alerts import AlertLog
from foreshape_service.store.commits import Committer
from foreshape_service.store.connection import Store
from foreshape_service.store.failures import UnfitStore
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.occurrences import OccurrenceIndex
from foreshape_service.store.streams import StreamIndex


class Service:
    """What routes and background work call."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = _store(settings)
        self.models = ModelRegistry(self.store)
        self.stream_index = StreamIndex(self.store, settings.alert_retention)
        self.log = AlertLog(self.store)
        self.feed = Feed(self.log, settings.feed_bytes)
        loader = Loader(self.store, self.stream_index, self.models, settings)
        committer = Committer(self.store, settings.alert_retention)
        self.batcher = Batcher(settings, self.store, self.models, self.stream_index, committer, loader)
        self.views = Views(self.stream_index, self.models, loader, settings.lateness)
        index = OccurrenceIndex(self.store)
        self.occurrences = Occurrences(index, self.stream_index, self.models)
        self.versions = Versions(self.models, self.occurrences)
        self.health = Health(self.models, self.stream_index, index)
        self.closing = asyncio.Event()
        self.sockets: set[asyncio.Future[None]] = set()  # each is done when its websocket has closed
        self.subscribers = 0
        self.tracing = asyncio.Lock()  # while one replay pauses, another would keep the GIL from the senders
        self._maintenance = Maintenance(
            settings, self.store, self.models, self.stream_index, self.batcher, index
        )

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Starts with the store down, too, but not on one that is unfit."""
        # The event loop waits this long for a busy thread after each system call.
        sys.setswitchinterval(0.0005)
        await have_kernels(elastic=False)
        await asyncio.to_thread(blocks.compile_kernels)
        try:
            await self.models.current()
        except UnfitStore as refusal:
            await self.store.close()
            raise InputError(refusal.detail) from None
        except ServiceError:
            pass  # maintenance reports it, and keeps trying
        maintenance = asyncio.create_task(self._maintenance.run())
        try:
            yield
        finally:
            maintenance.cancel()
            await asyncio.wait([maintenance])
            await self.health.close()
            with suppress(TimeoutError):  # without a checkpoint, a stream only takes longer to load
                async with asyncio.timeout(self.settings.shutdown_seconds / 3):
                    await self.batcher.finish()
                    await self._maintenance.checkpoint(idle_seconds=0)
            await self.store.close()

    async def reset_clock(self, name: str) -> None:
        """Let a stream go on from an earlier time."""
        await self.batcher.change(name, lambda replica: replica.release(None), Replica.reset_clock)

    async def drain(self) -> None:
        """Stop reading websockets, answer the batches in hand, and close the sockets."""
        self.closing.set()
        if self.sockets:
            await asyncio.wait(self.sockets, timeout=self.settings.shutdown_seconds / 2)


async def install_models(settings: Settings, files: Mapping[str, bytes]) -> None:
    """Store the models that the service is started with, by name."""
    store = _store(settings)
    try:
        registry = ModelRegistry(store)
        for name, file in files.items():
            await registry.install(name, file)
    except ServiceError as refusal:
        raise InputError(f"cannot store the models: {refusal.detail}") from None
    finally:
        await store.close()


def _store(settings: Settings) -> Store:
    if settings.redis_url is None:
        raise InputError("the service needs the address of a store; start it with `foreshape serve`")
    return Store(settings.redis_url, settings.key_prefix, settings.redis_timeout_seconds, settings.partitions)
