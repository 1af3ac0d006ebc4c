import asyncio
from contextlib import AsyncExitStack

import pytest

from foreshape_service.engine.service import Service
from foreshape_service.settings import Settings
from tests.workload import MODEL


@pytest.fixture
def run(store):
    """`run(test, workers, **settings)` awaits `test(*services)`, with the usual model stored."""

    async def start(test, workers, settings):
        async with AsyncExitStack() as stack:
            services = [Service(Settings(redis_url=store.url, **settings)) for _ in range(workers)]
            for service in services:
                await stack.enter_async_context(service.running())
            await services[0].models.put("shapes", MODEL.to_json().encode())
            await test(*services)

    return lambda test, workers=1, **settings: asyncio.run(start(test, workers, settings))
