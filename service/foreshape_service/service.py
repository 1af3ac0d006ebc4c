"""The parts of one worker, put together, and their life from start to drain."""

import asyncio
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress

from starlette.requests import HTTPConnection

from foreshape.errors import InputError
from foreshape.recognition import compile_kernels
from foreshape_service.problems import Problem
from foreshape_service.settings import Settings
from foreshape_service.store.catalog import Catalog
from foreshape_service.store.commits import Committer
from foreshape_service.store.connection import Store, UnfitStore
from foreshape_service.store.directory import Directory
from foreshape_service.store.log import Log
from foreshape_service.streams.feed import Feed
from foreshape_service.streams.intake import Intake
from foreshape_service.streams.loading import Loader
from foreshape_service.streams.upkeep import Upkeep
from foreshape_service.streams.views import Views


class Service:
    """What routes and background work call."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = _store(settings)
        self.models = Catalog(self.store)
        self.directory = Directory(self.store, settings.alert_retention)
        self.log = Log(self.store)
        self.feed = Feed(self.log)
        loader = Loader(self.directory, self.models, settings.tail_ticks)
        committer = Committer(self.store, settings.alert_retention)
        self.streams = Intake(settings, self.models, self.directory, committer, loader)
        self.views = Views(self.directory, self.models, loader)
        self.closing = asyncio.Event()
        self.sockets: set[asyncio.Future[None]] = set()  # each is done when its websocket has closed
        self.subscribers = 0
        self._upkeep = Upkeep(settings, self.store, self.models, self.directory, self.streams)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Starts with the store down, too, but not on one that is unfit."""
        sys.setswitchinterval(
            0.0005
        )  # the event loop waits this long for a busy thread after each system call
        await asyncio.to_thread(compile_kernels)
        try:
            await self.models.current()
        except UnfitStore as problem:
            await self.store.close()
            raise InputError(problem.detail) from None
        except Problem:
            pass  # upkeep reports it, and keeps trying
        upkeep = asyncio.create_task(self._upkeep.run())
        try:
            yield
        finally:
            upkeep.cancel()
            await asyncio.wait([upkeep])
            with suppress(TimeoutError):  # without a checkpoint, a stream only takes longer to load
                async with asyncio.timeout(self.settings.shutdown_seconds / 3):
                    await self.streams.finish()
                    await self._upkeep.checkpoint(idle_seconds=0)
            await self.store.close()

    async def drain(self) -> None:
        """Stop reading websockets, answer the batches in hand, and close the sockets."""
        self.closing.set()
        if self.sockets:
            await asyncio.wait(self.sockets, timeout=self.settings.shutdown_seconds / 2)


def service_of(connection: HTTPConnection) -> Service:
    """The service behind a request or a websocket."""
    service: Service = connection.app.state.service
    return service


async def install_models(settings: Settings, files: Mapping[str, bytes]) -> None:
    """Store models by name. One that is there already stays as it is, with its glob."""
    store = _store(settings)
    try:
        catalog = Catalog(store)
        for name, file in files.items():
            stored = (await catalog.current()).models.get(name)
            if stored is None or stored.file != file:
                await catalog.put(name, file, stored.streams if stored else "*")
    except Problem as problem:
        raise InputError(f"cannot store the models: {problem.detail}") from None
    finally:
        await store.close()


def _store(settings: Settings) -> Store:
    if settings.redis_url is None:
        raise InputError("the service needs the address of a store; start it with `foreshape serve`")
    return Store(settings.redis_url, settings.key_prefix, settings.redis_timeout_seconds)
