"""The receivers of alerts, and the alerts that they refused."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from foreshape.names import shown
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import refusals
from foreshape_service.errors import Invalid, NotFound
from foreshape_service.store.undelivered import Undelivered
from foreshape_service.wire.replies import Affected
from foreshape_service.wire.sinks import SinkInfo, SinkList, UndeliveredPage

router = APIRouter(prefix="/v1/sinks", tags=["sinks"], responses=refusals(404))

_MAX_PAGE = 1000

SinkName = Annotated[str, Path(examples=["pager"])]
Ids = Annotated[list[str], Query(alias="id", max_length=_MAX_PAGE, description="Message ids; by default all")]


@router.get("")
async def list_sinks(request: Request) -> SinkList:
    """The receivers in this instance's settings. Their addresses are never shown."""
    labels = [receiver.label for receiver in service_of(request).settings.receivers]
    counts = [await _undelivered(request, label).count() for label in labels]
    return SinkList(
        sinks=[SinkInfo(name=name, undelivered=count) for name, count in zip(labels, counts, strict=True)]
    )


@router.get("/{name}/undelivered")
async def list_undelivered(
    request: Request,
    name: SinkName,
    start: Annotated[int, Query(ge=0, le=2**31, description="How many to skip")] = 0,
    limit: Annotated[int, Query(ge=1, description=f"A page has {_MAX_PAGE:,} at most")] = 100,
) -> UndeliveredPage:
    """The messages that a receiver kept refusing, oldest first."""
    kept = _undelivered(request, name)
    return UndeliveredPage(messages=await kept.page(start, min(limit, _MAX_PAGE)), total=await kept.count())


@router.post("/{name}/undelivered/retry", status_code=202)
async def retry_undelivered(request: Request, name: SinkName, ids: Ids = []) -> Affected:  # noqa: B006
    """Send them again, oldest first. Each leaves the list when the receiver takes it."""
    return Affected(count=await _undelivered(request, name).retry(ids))


@router.delete("/{name}/undelivered/{id}", status_code=204)
async def discard_one(request: Request, name: SinkName, id: str) -> None:
    """Give one message up."""
    if not await _undelivered(request, name).discard(id):
        raise NotFound(f"there is no undelivered message {shown(id)}")


@router.delete("/{name}/undelivered", status_code=204)
async def discard_all(request: Request, name: SinkName) -> None:
    """Give all of a receiver's messages up."""
    if request.query_params:  # such as an id: to ignore it would discard far more than was meant
        raise Invalid("this takes no query; to discard one message, add its id to the path")
    await _undelivered(request, name).clear()


def _undelivered(request: Request, name: str) -> Undelivered:
    service = service_of(request)
    if all(receiver.label != name for receiver in service.settings.receivers):
        raise NotFound(f"there is no sink {shown(name)}; list the sinks to see their names")
    return Undelivered(service.store, name)
