"""What the websockets have in common: refusals, the limit on subscribers, slow readers and the drain."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Coroutine
from contextlib import aclosing, asynccontextmanager, suppress
from typing import Any

from fastapi import WebSocket, WebSocketDisconnect
from pydantic import ValidationError
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketState

from foreshape.errors import InputError
from foreshape_service import metrics
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.problems import Problem, as_problem
from foreshape_service.errors import ServiceError

_BAD_REQUEST, _RESTARTING, _TRY_AGAIN = 1008, 1012, 1013
_PARTING_SECONDS = 30  # for a stalled reader to wake and learn why it was cut off


class _TooSlow(Exception):
    pass


@asynccontextmanager
async def accepted(socket: WebSocket) -> AsyncIterator[None]:
    """Accept a socket, and close it with a code that says what to do next."""
    service = service_of(socket)
    closed = asyncio.get_running_loop().create_future()
    service.sockets.add(closed)
    problem, code, reason = None, _RESTARTING, "the service is stopping"
    try:
        try:
            await socket.accept()
            yield
        except WebSocketDisconnect:
            return
        except _TooSlow:
            metrics.SLOW_SUBSCRIBERS.inc()
            code, reason = _TRY_AGAIN, "too slow: resume from the last cursor received"
        except (ServiceError, InputError, ValidationError) as error:
            problem = refusal(error)
            code = _TRY_AGAIN if problem.status == 503 else _BAD_REQUEST
            reason = problem.detail.encode()[:120].decode(errors="ignore")
        if socket.client_state == socket.application_state == WebSocketState.CONNECTED:
            with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
                async with asyncio.timeout(_PARTING_SECONDS):
                    if problem and code == _BAD_REQUEST:
                        await socket.send_text(problem.to_json())
                    await socket.close(code, reason)
    finally:
        service.sockets.remove(closed)
        closed.set_result(None)


def turn_away(problem: Problem) -> ASGIApp:
    """Close a websocket with 1013. A browser cannot see the status of a refused handshake."""

    async def close(scope: Scope, receive: Receive, send: Send) -> None:
        socket = WebSocket(scope, receive, send)
        with suppress(WebSocketDisconnect, RuntimeError, OSError):
            await socket.accept()
            await socket.close(_TRY_AGAIN, refusal(problem).detail)

    return close


def refusal(error: Exception) -> Problem:
    """A problem that travels in a frame or a list, where the count of HTTP errors cannot see it."""
    problem = as_problem(error)
    metrics.ERRORS.labels(problem.status).inc()
    return problem


async def push(socket: WebSocket, frames: AsyncGenerator[str]) -> None:
    """Send frames to a subscriber until it leaves, stalls, or the service stops."""
    service = service_of(socket)
    if service.subscribers >= (limit := service.settings.max_subscribers):
        raise Problem(503, f"this worker has its limit of {limit:,} subscribers; try again")

    async def send_all() -> None:
        async with aclosing(frames):
            async for frame in frames:
                try:
                    async with asyncio.timeout(service.settings.slow_subscriber_seconds):
                        await send(socket, frame)
                except TimeoutError:
                    raise _TooSlow from None

    async def ignore_input() -> None:
        while (await socket.receive())["type"] != "websocket.disconnect":
            pass

    service.subscribers += 1
    try:
        with metrics.SUBSCRIBERS.track_inprogress():
            await race(send_all(), ignore_input(), service.closing.wait())
    finally:
        service.subscribers -= 1


async def send(socket: WebSocket, frame: str) -> None:
    try:
        await socket.send({"type": "websocket.send", "text": frame})
    except RuntimeError:  # the server has closed it, as after an unanswered ping
        raise WebSocketDisconnect from None


async def race(*work: Coroutine[Any, Any, Any]) -> None:
    """Run until one of them ends, and end as that one did."""
    tasks = [asyncio.create_task(one) for one in work]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        results = await asyncio.gather(*tasks, return_exceptions=True)
    for result in results:
        if isinstance(result, Exception):
            raise result
