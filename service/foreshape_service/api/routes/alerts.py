"""The ways out for alerts."""

from collections.abc import AsyncGenerator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response, WebSocket
from pydantic import Field
from pydantic_core import to_json

from foreshape.alerts import Status
from foreshape_service import metrics
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.filters import NameFilters, Names, WithoutBlanks
from foreshape_service.api.queries import warnings_about
from foreshape_service.api.sockets import accepted, push
from foreshape_service.store.alerts import Filter
from foreshape_service.wire.alerts import AlertPage

router = APIRouter(tags=["alerts"])

_MAX_PAGE = 10_000
_LISTS = ("stream", "model", "pattern", "status")


class _Subscription(NameFilters):
    cursor: str | None = Field(default=None, description="One that the service sent, `earliest` or `latest`")
    pattern: Names = Field(default=[])
    status: Annotated[list[Status], WithoutBlanks] = Field(default=[])
    min_probability: float = Field(default=0, ge=0, le=1, description="Leaves out less likely warnings")
    shadow: bool = Field(default=False, description="Adds the alerts of versions in shadow")

    @property
    def wanted(self) -> Filter:
        return Filter(self.stream, self.model, self.pattern, self.status, self.min_probability, self.shadow)


class _Page(_Subscription):
    limit: int = Field(default=1000, ge=1, description=f"A page has {_MAX_PAGE:,} at most")


@router.get("/v1/alerts", response_model=AlertPage)
async def list_alerts(request: Request, asked: Annotated[_Page, Query()]) -> Response:
    """The alerts after a cursor, by default the earliest kept. With `latest`, the last `limit` of them."""
    log, limit = service_of(request).log, min(asked.limit, _MAX_PAGE)
    cursor = await log.resolve(asked.cursor or "earliest")
    if asked.cursor == "latest":
        entries, gap = await log.newest(cursor, asked.wanted, limit), False
    else:
        entries, gap = await log.page(cursor, asked.wanted, limit)
        metrics.GAPS.inc(gap)
    rest = to_json({"received": [entry.received for entry in entries], "cursor": str(cursor), "gap": gap})
    alerts = b",".join(entry.json for entry in entries)  # as they were committed
    return Response(b'{"alerts":[%s],%s' % (alerts, rest[1:]), media_type="application/json")


@router.websocket("/v1/ws/alerts")
async def follow_alerts(socket: WebSocket) -> None:
    """`ready`, then every alert after the cursor, by default from now, or a `gap`."""
    service, query = service_of(socket), socket.query_params

    async def frames(asked: _Subscription) -> AsyncGenerator[str]:
        cursor = await service.log.resolve(asked.cursor or "latest")
        async with service.feed.follow(cursor, asked.wanted, sleeps=True) as entries:
            warnings = warnings_about(query, _Subscription.model_fields)
            ready = {"type": "ready", "cursor": str(cursor)}
            yield to_json(ready | {"warnings": warnings} if warnings else ready).decode()
            async for entry in entries:
                if entry is None:
                    yield f'{{"type":"gap","cursor":"{cursor}"}}'
                else:
                    yield f'{{"type":"alert","cursor":"{cursor}","alert":{entry.json.decode()}}}'

    async with accepted(socket):
        given: dict[str, object] = {name: query.getlist(name) for name in _LISTS}
        given |= {name: query[name] for name in ("cursor", "min_probability", "shadow") if name in query}
        await push(socket, frames(_Subscription.model_validate(given)))
