"""A file becomes ticks, ticks suggest marks, and marked ticks become a model. Drafts keep the marks."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import ValidationError

from foreshape.read_options import DateOrder, Decimal, LabelUnit
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import body_of, refusals
from foreshape_service.api.problems import as_problem
from foreshape_service.errors import ServiceError, TooLarge, as_service_error
from foreshape_service.jobs.messages import (
    Found,
    History,
    LabelsRequest,
    LearnRequest,
    Marks,
    SearchRequest,
    Task,
    TicksRequest,
)
from foreshape_service.jobs.runner import Job, Jobs
from foreshape_service.store.drafts import Drafts
from foreshape_service.wire.drafts import Draft, DraftChange, DraftInfo, DraftList
from foreshape_service.wire.fields import MAX_NAME, MAX_TICKS

_MAX_WORK_BYTES = 2 << 20
_LINES = "application/x-ndjson"
_TICKS = {"values": {"level": [0, 0, 0, 0, 1, 3, 6, 7, 6, 3, 1, 0, 0, 0, 0]}}
_LABELS = {"file": "MywxMSxidW1wCg==", "ticks": 15}
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}

DraftId = Annotated[
    str, Path(pattern="^[0-9a-z-]{1,64}$", examples=["first"], description="Chosen by its maker")
]
Text = Annotated[str | None, Query(max_length=256)]


def _reading(
    time_format: Text = None,
    date_order: DateOrder | None = None,
    timezone: Text = None,
    decimal: Decimal | None = None,
    split_by: Text = None,
    missing: Text = None,
    label_columns: Text = None,
    label_unit: LabelUnit | None = None,
) -> str:
    """The answers to what the reader may ask, as JSON for the job."""
    return json.dumps({name: value for name, value in locals().items() if value})


Reading = Annotated[str, Depends(_reading)]


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.teaching = jobs = Jobs(app.state.service.settings.max_job_bytes)
    keeping = asyncio.create_task(jobs.keep_spare())
    try:
        yield
    finally:
        keeping.cancel()
        await asyncio.wait([keeping])


router = APIRouter(prefix="/v1/teaching", tags=["teaching"], responses=refusals(400, 413), lifespan=_lifespan)


def _running(task: Task) -> Callable[[Request], AsyncIterator[Job]]:
    """As a dependency, the job lasts until the reply has been sent or the caller has hung up."""

    async def running(request: Request) -> AsyncIterator[Job]:
        async with request.app.state.teaching.run(task, await request.body()) as job:
            yield job

    return running


@router.post(
    "/read",
    response_model=History,
    openapi_extra={"requestBody": {"required": True, "content": _BYTES}},
)
async def read_file(request: Request, options: Reading) -> Response:
    """Read the body as `foreshape inspect` reads a file, and give its ticks."""
    return await _result(request, "read", options)


@router.post("/labels", response_model=Marks, openapi_extra=body_of(LabelsRequest, {"one mark": _LABELS}))
async def read_marks(request: Request, options: Reading) -> Response:
    """Read a file of labels as `foreshape learn` does, and place them in a history."""
    return await _result(request, "labels", options)


@router.post(
    "/search",
    response_model=Found,
    openapi_extra=body_of(SearchRequest, {"a bump": {**_TICKS, "like": [3, 11]}}),
)
async def search_ticks(request: Request) -> Response:
    """Rank the stretches that look like one, as `foreshape search` does."""
    return await _result(request, "search")


async def _result(request: Request, task: Task, options: str = "{}") -> Response:
    async with request.app.state.teaching.run(task, await request.body(), options) as job:
        return Response(await job.line(), media_type="application/json")


@router.post(
    "/discover",
    response_class=StreamingResponse,
    responses={200: {"content": {_LINES: {}}}},
    openapi_extra=body_of(TicksRequest, {"one channel": _TICKS}),
)
async def discover_shapes(job: Annotated[Job, Depends(_running("discover"))]) -> Response:
    """Find the shapes that recur, as `foreshape discover` does before it learns. Hang up to cancel.

    The reply is as that of learning, and its result is `{"type": "result", "shapes"}`.
    """
    return await _streamed(job)


@router.post(
    "/learn",
    response_class=StreamingResponse,
    responses={200: {"content": {_LINES: {}}}},
    openapi_extra=body_of(LearnRequest, {"one mark": {**_TICKS, "labels": [[3, 11, "bump"]]}}),
)
async def learn_model(job: Annotated[Job, Depends(_running("learn"))]) -> Response:
    """Learn a model from marked ticks. Hang up to cancel.

    The reply is lines of JSON: `{"type": "progress", "what", "share"}`, and at last a problem or
    `{"type": "result", "model", "summary", "look_alikes", "alerts"}`.
    """
    return await _streamed(job)


def _drafts(request: Request) -> Drafts:
    service = service_of(request)
    return Drafts(service.store, service.settings.store_bytes)


@router.get("/drafts")
async def list_drafts(request: Request) -> DraftList:
    """The unfinished work of the Teach page."""
    return DraftList(drafts=await _drafts(request).all())


@router.put(
    "/drafts/{id}/history",
    status_code=204,
    responses=refusals(409),
    openapi_extra={"requestBody": {"required": True, "content": _BYTES}},
)
async def begin_draft(
    request: Request,
    id: DraftId,
    title: Annotated[str, Query(min_length=1, max_length=MAX_NAME)],
    ticks: Annotated[int, Query(ge=1, le=MAX_TICKS)],
) -> None:
    """Begin a draft with its history, compressed with gzip. A draft's history never changes."""
    await _drafts(request).create(id, title, ticks, await request.body())


@router.get(
    "/drafts/{id}/history", response_class=Response, responses={200: {"content": _BYTES}, **refusals(404)}
)
async def get_history(request: Request, id: DraftId) -> Response:
    """A draft's history, as it was sent."""
    return Response(await _drafts(request).history(id), media_type="application/octet-stream")


@router.put(
    "/drafts/{id}",
    responses=refusals(404, 409),
    openapi_extra=body_of(DraftChange, {}),
)
async def change_draft(request: Request, id: DraftId) -> DraftInfo:
    """Replace a draft's marks and choices."""
    if len(body := await request.body()) > _MAX_WORK_BYTES:
        raise TooLarge(f"a draft's marks may take {_MAX_WORK_BYTES >> 20} MiB")
    try:
        change = DraftChange.model_validate_json(body)
    except ValidationError as error:
        raise as_service_error(error) from None
    return await _drafts(request).change(id, change)


@router.get("/drafts/{id}", responses=refusals(404))
async def get_draft(request: Request, id: DraftId) -> Draft:
    """A draft's marks and choices."""
    return await _drafts(request).draft(id)


@router.delete("/drafts/{id}", status_code=204, responses=refusals(404))
async def discard_draft(request: Request, id: DraftId) -> None:
    """Remove a draft, with its history."""
    await _drafts(request).discard(id)


async def _streamed(job: Job) -> Response:
    lines = _ending_in_a_problem(job.lines_from(await job.line()))
    return StreamingResponse(lines, media_type=_LINES, headers={"X-Accel-Buffering": "no"})


async def _ending_in_a_problem(lines: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """Once the status has been sent, a failure can only be the last line."""
    try:
        async for line in lines:
            yield line
    except ServiceError as error:
        yield as_problem(error).to_json().encode() + b"\n"
