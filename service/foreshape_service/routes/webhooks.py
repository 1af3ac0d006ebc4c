"""Webhooks have no route, since only the operator's settings name receivers. This starts them."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import APIRouter, FastAPI


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        if app.state.service.settings.webhooks:  # without any, no HTTP client is loaded
            from foreshape_service.webhooks.dispatch import delivering

            await stack.enter_async_context(delivering(app.state.service))
        yield


router = APIRouter(lifespan=_lifespan)
