"""Requests and websockets to one service, tried again while it cannot be reached."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import quote
from weakref import WeakSet

import httpx
from pydantic import BaseModel, ValidationError
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from foreshape.errors import InputError
from foreshape_service.client.errors import Refused, Unavailable
from foreshape_service.naming import check_name
from foreshape_service.outgoing import http_options, pause_seconds
from foreshape_service.wire import binary

Result = TypeVar("Result")
Reply = TypeVar("Reply", bound=BaseModel)
Query = str | int | Sequence[str] | None

_FIRST_CONTACT_SECONDS = 5.0  # a wrong address should not take minutes to show
_OUTAGE_SECONDS = 300.0
_TIMEOUT = httpx.Timeout(60.0, connect=5.0, pool=None)
_PASSING = (408, 429, 502, 503, 504)
_MAX_FRAME_BYTES = 2**26


class _Busy(ConnectionError):
    def __init__(self, message: str, retry_after: str | None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def refusal(status: int, body: bytes | bytearray | str, retry_after: str | None = None) -> Exception:
    """The error that a reply stands for."""
    problem: dict[str, Any] = {}
    with suppress(ValueError, TypeError):
        problem = dict(json.loads(body))
    message = str(problem.get("detail") or f"HTTP {status} {httpx.codes.get_reason_phrase(status)}")
    if status in _PASSING:
        return _Busy(message, retry_after)
    if status >= 500:
        return Unavailable(message)
    if status in (401, 403):
        message += "; give the token in FORESHAPE_TOKEN"
    elif "detail" not in problem:
        message += "; is that the address of a foreshape service?"
    return Refused(message, status, problem)


def segment(name: str, kind: str = "stream") -> str:
    """A stream's or a model's name as one step of a path."""
    check_name(name, kind)
    return quote(name, safe="")


class Connection:
    """Every call that goes through here must be safe to repeat."""

    def __init__(
        self, url: str, token: str | None, wait_seconds: float | None, warn: Callable[[str], object]
    ) -> None:
        base = _parse_url(url)
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("a token is printable ASCII; check FORESHAPE_TOKEN")
        self.warn = warn
        self.failures = 0  # attempts whose outcome is not known
        self.closed = False
        self.takes_binary = True  # until the service has refused a batch in binary
        self._shown = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._wait_seconds = wait_seconds
        self._has_answered = False
        self._tasks: set[asyncio.Task[None]] = set()
        self._websockets: WeakSet[ClientConnection] = WeakSet()
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.AsyncClient(
            base_url=base,
            headers=self._headers,
            timeout=_TIMEOUT,
            **http_options(base.host),
        )

    async def request(self, method: str, path: str, body: bytes | None = None, **query: Query) -> bytes:
        """The body of a successful reply."""

        async def attempt() -> bytes:
            reply = await self._http.request(
                method,
                path,
                content=body,
                params={name: value for name, value in query.items() if value is not None},
                headers={"Content-Type": _media_type(body)} if body else None,
            )
            if not reply.is_success:
                raise refusal(reply.status_code, reply.content, reply.headers.get("Retry-After"))
            return reply.content

        return await self.persist(attempt)

    def read(self, kind: type[Reply], body: bytes | str) -> Reply:
        """Parse a reply."""
        try:
            return kind.model_validate_json(body)
        except ValidationError:
            raise InputError(f"{self._shown} does not answer as a foreshape service does") from None

    async def open_websocket(self, path: str, query: Mapping[str, Any]) -> ClientConnection:
        """One attempt, for use under `persist`."""
        url = self._http.build_request("GET", path, params=query).url
        try:
            websocket = await connect(
                "ws" + str(url).removeprefix("http"),
                additional_headers=self._headers,
                proxy=self._http.trust_env or None,
                max_size=_MAX_FRAME_BYTES,
                close_timeout=1,
            )
        except InvalidStatus as error:
            raise refusal(error.response.status_code, error.response.body) from None
        self._websockets.add(websocket)
        return websocket

    async def persist(
        self, attempt: Callable[[], Awaitable[Result]], outage_seconds: float = _OUTAGE_SECONDS
    ) -> Result:
        """Repeat `attempt` until the service answers it, or the time to wait is over."""
        failures, began = 0, 0.0
        while True:
            try:
                result = await attempt()
            except (Refused, Unavailable) as error:
                self._has_answered = True
                self.failures += isinstance(error, Unavailable)
                raise
            except (httpx.RequestError, WebSocketException, OSError) as error:
                self._has_answered |= isinstance(error, _Busy)
                self.failures += 1
                failures += 1
                began = began or time.monotonic()
                usual = outage_seconds if self._has_answered else _FIRST_CONTACT_SECONDS
                left = (
                    (usual if self._wait_seconds is None else self._wait_seconds) + began - time.monotonic()
                )
                if left <= 0:
                    raise Unavailable(self._describe(error)) from None
                if failures == 2:  # one failure is usually an idle connection that was closed
                    self.warn(f"{self._describe(error)}. Trying again.")
                retry_after = error.retry_after if isinstance(error, _Busy) else None
                await asyncio.sleep(min(left, pause_seconds(failures, 0.05, 2.0, retry_after)))
            else:
                self._has_answered = True
                if failures >= 2:
                    self.warn(f"{self._shown} answers now.")
                return result

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run work in the background, until the connection closes."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._forget)
        return task

    async def close(self) -> None:
        self.closed = True
        for task in self._tasks:
            task.cancel()
        closing = [websocket.close() for websocket in self._websockets]
        await asyncio.gather(*self._tasks, *closing, return_exceptions=True)
        await self._http.aclose()

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            task.exception()  # whoever waits for the work hears of it; asyncio need not log it too

    def _describe(self, error: Exception) -> str:
        if isinstance(error, _Busy):
            return f"{self._shown} cannot serve now: {error}"
        hint = "" if self._has_answered else "; start `foreshape serve`, or give its address with --url"
        refused = isinstance(error, ConnectionRefusedError) or "All connection attempts" in str(error)
        cause = "no connection" if refused else str(error) or type(error).__name__
        return f"{self._shown} does not answer ({cause}){hint}"


def _media_type(body: bytes) -> str:
    return binary.MEDIA_TYPE if binary.END_OF_HEAD in body else "application/json"


def _parse_url(text: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, UnicodeError):
        url = httpx.URL(text if "://" in text else f"http://{text}")
        is_host = url.host and "%" not in url.host
        if url.scheme in ("http", "https") and is_host and not url.query and 0 < (url.port or 1) < 2**16:
            return url
    raise InputError("the service's address should look like http://127.0.0.1:8000; check --url")
