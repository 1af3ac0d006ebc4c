"""Looking at streams, and deleting them."""

from collections.abc import AsyncGenerator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, WebSocket
from pydantic import BaseModel, Field

from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import refusals
from foreshape_service.api.paths import StreamName
from foreshape_service.api.queries import warnings_about
from foreshape_service.api.sockets import accepted, push
from foreshape_service.cooperative import json_of
from foreshape_service.engine.views import StreamState
from foreshape_service.naming import check_name
from foreshape_service.wire.fields import MAX_NAME
from foreshape_service.wire.streams import StreamDetails, StreamPage
from foreshape_service.wire.ticks import Ticks

router = APIRouter(tags=["streams"], responses=refusals(404))

_MAX_PAGE = 1000
_FAR = 2**52


class _Following(BaseModel):
    tail: int = Field(default=0, ge=0, le=100_000)


@router.get("/v1/streams", response_model=StreamPage)
async def list_streams(
    request: Request,
    search: Annotated[str, Query(max_length=MAX_NAME, description="Part of the name, in any case")] = "",
    model: Annotated[str | None, Query(description="Only those that this model watches")] = None,
    only_open: Annotated[bool, Query(alias="open", description="Only those with an open alert")] = False,
    cursor: Annotated[str, Query(max_length=MAX_NAME, description="From the page before")] = "",
    limit: Annotated[int, Query(ge=1, description=f"A page has {_MAX_PAGE:,} at most")] = 100,
) -> Response:
    """A page of streams, in the order of their names."""
    page = await service_of(request).views.page(
        cursor, min(limit, _MAX_PAGE), search=search, model=model, only_open=only_open
    )
    return await _reply(page)


@router.get("/v1/streams/{id:name}/state", response_model=StreamState)
async def get_state(request: Request, id: StreamName) -> Response:
    """mu(t, tau) and the windowed decision of each pattern, after the last tick."""
    return await _reply(await service_of(request).views.state(id))


@router.get("/v1/streams/{id:name}/ticks", response_model=Ticks)
async def get_ticks(
    request: Request,
    id: StreamName,
    start: Annotated[int, Query(ge=-_FAR, le=_FAR, description="Below 0, it counts from the end")] = 0,
    end: Annotated[int | None, Query(ge=0, le=_FAR, description="Inclusive")] = None,
) -> Response:
    """The ticks in a range of positions, as far as they are still kept."""
    return await _reply(await service_of(request).views.ticks(id, start, end))


@router.get("/v1/streams/{id:name}")
async def get_stream(request: Request, id: StreamName) -> StreamDetails:
    """A stream's next offset, models, open alerts and notes."""
    return await service_of(request).views.info(id)


@router.delete("/v1/streams/{id:name}", status_code=204)
async def delete_stream(request: Request, id: StreamName) -> None:
    """Forget a stream. Its open alerts fade, and a later tick begins a new one."""
    service = service_of(request)
    await service.stream_index.delete(id)
    service.batcher.cache.take(id)


@router.post("/v1/streams/{id:name}/reset-clock", status_code=204)
async def reset_clock(request: Request, id: StreamName) -> None:
    """Go on after the sender's clock was set back. Positions and kept ticks stay, and open alerts end."""
    check_name(id, "stream")
    await service_of(request).reset_clock(id)


@router.websocket("/v1/ws/streams/{id:name}")
async def follow_stream(socket: WebSocket, id: str) -> None:
    """The state and the new ticks, whenever they change, at most ten times a second."""

    async def frames(tail: int) -> AsyncGenerator[str]:
        warnings = warnings_about(socket.query_params, _Following.model_fields)
        async for frame in service_of(socket).views.follow(id, tail):
            fields = {"type": "absent"} if frame is None else dict(frame) | {"ticks": dict(frame.ticks)}
            yield (await json_of(fields | {"warnings": warnings} if warnings else fields)).decode()
            warnings = []

    async with accepted(socket):
        check_name(id, "stream")
        await push(socket, frames(_Following.model_validate(dict(socket.query_params)).tail))


async def _reply(large: BaseModel) -> Response:
    return Response(await json_of(dict(large)), media_type="application/json")
