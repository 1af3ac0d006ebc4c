"""Teaching: a file becomes ticks, ticks suggest marks, and marked ticks become a model. Nothing is stored."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from fastapi.responses import StreamingResponse

from foreshape.read_options import DateOrder, Decimal, LabelUnit
from foreshape_service.api.openapi import body_of, refusals
from foreshape_service.api.problems import as_problem
from foreshape_service.errors import ServiceError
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

_LINES = "application/x-ndjson"
_TICKS = {"values": {"level": [0, 0, 0, 0, 1, 3, 6, 7, 6, 3, 1, 0, 0, 0, 0]}}
_LABELS = {"file": "MywxMSxidW1wCg==", "ticks": 15}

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
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
        }
    },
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
