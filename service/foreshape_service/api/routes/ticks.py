"""The ways in for ticks.

These routes read their own bodies: pydantic then goes from bytes to a batch in one step, a large
body can go to a thread, and one bad batch among many refuses only itself.
"""

import asyncio
from collections import deque

from fastapi import APIRouter, Request, Response, WebSocket, WebSocketDisconnect

from foreshape.errors import InputError
from foreshape_service.api.batches import Named, many_batches, named_batch, one_batch, parsed
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import STREAM_PARAMETER, body_of, refusals
from foreshape_service.api.paths import NAME
from foreshape_service.api.problems import Problem, as_problem
from foreshape_service.api.sockets import accepted, race, refusal, send
from foreshape_service.cooperative import dumped
from foreshape_service.engine.batcher import Batcher
from foreshape_service.engine.pacing import REQUEST_STREAMS, SOCKET_STREAMS, Pacer
from foreshape_service.errors import ServiceError
from foreshape_service.wire.ticks import Batch, Batches, Receipt, Receipts

router = APIRouter(tags=["ticks"])

_WINDOW_BATCHES = 4096  # that one socket may have unanswered; then its reading pauses
_WINDOW_BYTES = 8 << 20
_TURN_BYTES = 64 << 10  # read from one socket before others have their turn
_TURN_BATCHES = 64
_TURN_RESULTS = 512
_FEW_ALERTS = 16  # a receipt with more is written in turns

_Reply = asyncio.Future[Receipt] | ServiceError

_ONE_STREAM = {
    "one tick": {"value": 1.5},
    "several, with a missing value": {"values": [1.5, None, 1.7], "offset": 0},
    "channels and times": {
        "values": {"x": [0.1, 0.2], "y": [9.8, 9.7]},
        "times": ["2025-03-01T12:00:00Z", "2025-03-01T12:00:01Z"],
    },
}
_BINARY = (
    'A head such as `{"ticks": 2, "channels": ["x", "y"], "timed": true, "offset": 0}`, a zero byte, and a '
    "little-endian row per tick: int64 nanoseconds since 1970 if it is timed, then a float64 per channel."
)
_MANY_STREAMS = {
    "two streams": {"batches": [{"stream": "a", "value": 1.5}, {"stream": "b", "values": [2, 3]}]}
}


@router.post(
    f"/v1/streams/{{id:{NAME}}}/ticks",
    response_model=Receipt,
    responses=refusals(400, 409, 413),
    openapi_extra=body_of(Batch, _ONE_STREAM, _BINARY) | STREAM_PARAMETER,
)
async def post_ticks(request: Request) -> Response:
    """Add ticks to a stream, which begins with its first. The reply follows the commit."""
    return await commit_batch(service_of(request).batcher, request.path_params["id"], await request.body())


async def commit_batch(batcher: Batcher, stream: str, body: bytes) -> Response:
    ticks, offset, backfill = await parsed(body, one_batch)
    receipt = await batcher.submit(stream, ticks, offset, backfill=backfill)
    return Response(await _json(receipt), media_type="application/json")


@router.post(
    "/v1/ticks",
    response_model=Receipts,
    responses=refusals(400, 413),
    openapi_extra=body_of(Batches, _MANY_STREAMS, "Binary batches end to end, each head with its `stream`."),
)
async def post_batches(request: Request) -> Response:
    """Add ticks to many streams. Each batch has its own result: a receipt, or a problem with a `status`."""
    replies, pacer = [], Pacer(service_of(request).batcher, REQUEST_STREAMS)
    for batch in await parsed(await request.body(), many_batches):
        replies.append(_submit(pacer, batch))
        await pacer.room()
        if len(replies) % _TURN_BATCHES == 0:
            await asyncio.sleep(0)
    results = []
    for reply in replies:
        results.append(await _result(reply))
        if len(results) % _TURN_RESULTS == 0:
            await asyncio.sleep(0)
    return Response(f'{{"results":[{",".join(results)}]}}', media_type="application/json")


@router.websocket("/v1/ws/ticks")
async def take_ticks(socket: WebSocket) -> None:
    """A batch per frame and a reply for each, in order. Senders need not wait."""
    service = service_of(socket)
    unanswered: deque[tuple[_Reply, int]] = deque()
    has_work, has_room = asyncio.Event(), asyncio.Event()
    held, pacer = 0, Pacer(service.batcher, SOCKET_STREAMS)

    async def read() -> None:
        nonlocal held
        turn = 0
        while (message := await socket.receive())["type"] == "websocket.receive":
            frame = message.get("bytes") or (message.get("text") or "").encode()
            try:
                reply = _submit(pacer, await parsed(frame, named_batch))
            except ServiceError as problem:
                reply = problem
            unanswered.append((reply, len(frame)))
            held += len(frame)
            has_work.set()
            await pacer.room()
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


def _submit(pacer: Pacer, batch: Named | Problem) -> _Reply:
    try:
        return batch if isinstance(batch, Problem) else pacer.submit(*batch[:3], backfill=batch[3])
    except (ServiceError, InputError) as error:
        return as_problem(error)


async def _result(reply: _Reply) -> str:
    try:
        return refusal(reply).to_json() if isinstance(reply, ServiceError) else await _json(await reply)
    except ServiceError as problem:
        return refusal(problem).to_json()


async def _json(receipt: Receipt) -> str:
    if len(receipt.alerts) <= _FEW_ALERTS:
        return receipt.model_dump_json()
    counts = receipt.model_dump_json(exclude={"alerts"}).removesuffix("}")
    return f'{counts},"alerts":[{b",".join(await dumped(receipt.alerts)).decode()}]}}'
