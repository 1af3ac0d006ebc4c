"""The FastAPI application of one worker."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from foreshape_service.api.openapi import complete_openapi, refusals
from foreshape_service.api.paths import KeepEscapedSlashes
from foreshape_service.api.problems import answer_with_problems
from foreshape_service.api.queries import WarnOfUnknownParameters
from foreshape_service.api.routes import (
    alerts,
    connections,
    dashboard,
    documentation,
    influx,
    models,
    mutes,
    occurrences,
    operations,
    policies,
    probes,
    prometheus,
    sinks,
    streams,
    teaching,
    ticks,
    versions,
)
from foreshape_service.engine.service import Service
from foreshape_service.settings import Settings

# Routes are tried in this order, so the busiest come first.
ROUTERS = [
    ticks.router,
    alerts.router,
    occurrences.router,
    streams.router,
    versions.router,  # before a model's name, which may hold slashes
    models.router,
    mutes.router,
    policies.router,
    sinks.router,
    connections.router,
    probes.router,
    operations.router,
    influx.router,
    prometheus.router,
    dashboard.router,
    teaching.router,
    documentation.router,
]

_DESCRIPTION = """
Store a model, post ticks, and read alerts. Errors are RFC 9457 problem details.
429 and 503 may be tried again.

OpenAPI cannot describe the three websockets:

- `/v1/ws/ticks` takes a batch with a `stream` in each frame, and answers each in order.
- `/v1/ws/alerts` takes the cursor and filters of `GET /v1/alerts`. It sends `ready`, then `alert` or `gap`.
- `/v1/ws/streams/{id}` pushes a stream's state and its new ticks.
"""


def create_app(settings: Settings) -> FastAPI:
    """The app, without the access gate. `settings.redis_url` must be set."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with service.running(), AsyncExitStack() as stack:
            if settings.receivers:  # their libraries load only if they are needed
                from foreshape_service.sinks.delivery import delivering

                await stack.enter_async_context(delivering(service))
            if settings.subscribed:
                from foreshape_service.sources.mqtt.subscriber import subscribing

                await stack.enter_async_context(subscribing(service))
            yield

    app = FastAPIOffline(
        title="foreshape",
        version=version("foreshape"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        static_url=f"/{documentation.ASSETS}",
        servers=[{"url": "."}],  # wherever a proxy has put this document
        redirect_slashes=False,
        responses=refusals(401, 403, 422, 429, 503),
    )
    app.state.service = service
    for router in ROUTERS:
        app.include_router(router)
    app.add_middleware(WarnOfUnknownParameters)
    app.add_middleware(KeepEscapedSlashes)
    answer_with_problems(app)
    complete_openapi(app)
    return app
