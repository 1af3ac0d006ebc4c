"""The ways in for ticks.

These routes read their own bodies: pydantic then goes from bytes to a batch in one step, a large
body can go to a thread, and one bad batch among many refuses only itself.
"""

import asyncio
from collections import deque
from typing import Any

from fastapi import APIRouter, Request, Response, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from foreshape.errors import InputError
from foreshape.recording import Recording
from foreshape_service.problems import Problem, as_problem
from foreshape_service.routes.batches import LARGE_BYTES, to_ticks
from foreshape_service.routes.openapi import STREAM_PARAMETER, body_of, refusals
from foreshape_service.routes.sockets import accepted, race, refusal, send
from foreshape_service.service import Service, service_of
from foreshape_service.wire import MAX_BATCHES, Batch, Batches, NamedBatch, Receipt, Receipts

router = APIRouter(tags=["ticks"])

_WINDOW_BATCHES = 1024  # that one socket may have unanswered; then its reading pauses
_WINDOW_BYTES = 8 << 20
_TURN_BYTES = 64 << 10  # read from one socket before others have their turn
_TURN_BATCHES = 64

_Reply = asyncio.Future[Receipt] | Problem
_Parsed = tuple[str, Recording, int | None]

_ONE_STREAM = {
    "one tick": {"value": 1.5},
    "several, with a missing value": {"values": [1.5, None, 1.7], "offset": 0},
    "channels and times": {
        "values": {"x": [0.1, 0.2], "y": [9.8, 9.7]},
        "times": ["2025-03-01T12:00:00Z", "2025-03-01T12:00:01Z"],
    },
}
_MANY_STREAMS = {
    "two streams": {"batches": [{"stream": "a", "value": 1.5}, {"stream": "b", "values": [2, 3]}]}
}


class _Unread(BaseModel):
    model_config = ConfigDict(extra="forbid")

    batches: list[Any] = Field(max_length=MAX_BATCHES)


@router.post(
    "/v1/streams/{id:name}/ticks",
    response_model=Receipt,
    responses=refusals(400, 409, 413),
    openapi_extra=body_of(Batch, _ONE_STREAM) | STREAM_PARAMETER,
)
async def post_ticks(request: Request) -> Response:
    """Add ticks to a stream, which begins with its first. The reply follows the commit."""
    body = await request.body()
    ticks, offset = await asyncio.to_thread(_parse, body) if len(body) > LARGE_BYTES else _parse(body)
    receipt = await service_of(request).streams.submit(request.path_params["id"], ticks, offset)
    return Response(receipt.model_dump_json(), media_type="application/json")


@router.post(
    "/v1/ticks",
    response_model=Receipts,
    responses=refusals(400, 413),
    openapi_extra=body_of(Batches, _MANY_STREAMS),
)
async def post_batches(request: Request) -> Response:
    """Add ticks to many streams. Each batch has its own result: a receipt, or a problem with a `status`."""
    body = await request.body()
    batches = await asyncio.to_thread(_parse_many, body) if len(body) > LARGE_BYTES else _parse_many(body)
    replies = []
    for batch in batches:
        replies.append(_submit(service_of(request), batch))
        if len(replies) % _TURN_BATCHES == 0:
            await asyncio.sleep(0)
    results = ",".join([await _result(reply) for reply in replies])
    return Response(f'{{"results":[{results}]}}', media_type="application/json")


@router.websocket("/v1/ws/ticks")
async def take_ticks(socket: WebSocket) -> None:
    """A batch per frame and a reply for each, in order. Senders need not wait."""
    service = service_of(socket)
    unanswered: deque[tuple[_Reply, int]] = deque()
    has_work, has_room = asyncio.Event(), asyncio.Event()
    held = 0

    async def read() -> None:
        nonlocal held
        turn = 0
        while (message := await socket.receive())["type"] == "websocket.receive":
            frame = message.get("text") or message.get("bytes") or ""
            large = len(frame) > LARGE_BYTES
            batch = await asyncio.to_thread(_parse_named, frame) if large else _parse_named(frame)
            unanswered.append((_submit(service, batch), len(frame)))
            held += len(frame)
            has_work.set()
            if (turn := turn + len(frame)) > _TURN_BYTES:
                turn = 0
                await asyncio.sleep(0)
            while len(unanswered) >= _WINDOW_BATCHES or held > _WINDOW_BYTES:
                has_room.clear()
                await has_room.wait()

    async def answer() -> None:
        nonlocal held
        while unanswered or not reading.done():
            if not unanswered:
                has_work.clear()
                await has_work.wait()
                continue
            result = await _result(unanswered[0][0])
            try:  # noqa: SIM105  (`suppress` costs a microsecond a tick)
                await send(socket, result)
            except WebSocketDisconnect:
                pass  # what a sender wrote before it left is still committed
            held -= unanswered.popleft()[1]
            has_room.set()
        reading.result()

    async with accepted(socket):
        reading = asyncio.create_task(race(read(), service.closing.wait()))
        reading.add_done_callback(lambda _: has_work.set())
        try:
            await answer()
        finally:
            reading.cancel()


def _parse(body: bytes) -> tuple[Recording, int | None]:
    try:
        batch = Batch.model_validate_json(body)
    except ValidationError as error:
        raise as_problem(error) from None
    return to_ticks(batch), batch.offset


def _parse_named(given: Any) -> _Parsed | Problem:
    try:
        text = isinstance(given, str | bytes)
        batch = NamedBatch.model_validate_json(given) if text else NamedBatch.model_validate(given)
        return batch.stream, to_ticks(batch), batch.offset
    except (ValidationError, InputError) as error:
        return as_problem(error)


def _parse_many(body: bytes) -> list[_Parsed | Problem]:
    try:
        unread = _Unread.model_validate_json(body)
    except ValidationError as error:
        raise as_problem(error) from None
    return [_parse_named(given if isinstance(given, dict) else None) for given in unread.batches]


def _submit(service: Service, batch: _Parsed | Problem) -> _Reply:
    try:
        return batch if isinstance(batch, Problem) else service.streams.submit(*batch)
    except (Problem, InputError) as error:
        return as_problem(error)


async def _result(reply: _Reply) -> str:
    try:
        return refusal(reply).to_json() if isinstance(reply, Problem) else (await reply).model_dump_json()
    except Problem as problem:
        return refusal(problem).to_json()
