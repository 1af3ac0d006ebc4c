"""Alerts as they are raised, across reconnects and without repeats."""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import BaseModel
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from foreshape.alerts import Alert
from foreshape_service.client.connection import Connection, refusal

_REMEMBERED = 100_000  # alerts; a repeat follows a lost write, so it is never far behind
_RECONNECT_SECONDS = 0.1


@dataclass(frozen=True)
class Gap:
    """Alerts may have been missed here: they were no longer kept, or the store lost them."""


class _Frame(BaseModel):
    type: str
    cursor: str | None = None
    alert: Alert | None = None
    status: int | None = None  # of a problem


class AsyncSubscription:
    """An endless iterator over alerts, in order for each stream. `AsyncClient.subscribe` makes one.

    It yields a `Gap` where the service no longer has some alerts. It resumes after a lost connection, and
    drops an alert whose `id` and `status` were among its last 100,000. To go on in another process, save
    its `cursor` after you have handled an alert, and subscribe with that.
    """

    _websocket: ClientConnection

    def __init__(
        self, connection: Connection, cursor: str | None, filters: Mapping[str, str | Sequence[str]]
    ) -> None:
        self.cursor = cursor
        self._connection = connection
        self._filters = filters
        self._seen: OrderedDict[tuple[str, str], None] = OrderedDict()
        self._closed = False

    @classmethod
    async def open(
        cls, connection: Connection, cursor: str | None, filters: Mapping[str, str | Sequence[str]]
    ) -> Self:
        """Return once the service holds the subscription, so that no later alert is missed."""
        subscription = cls(connection, cursor, filters)
        await subscription._connect()
        return subscription

    async def next(self, timeout: float | None = None) -> Alert | Gap:  # noqa: ASYNC109 (for plain code too)
        """Wait for the next alert. After `timeout` seconds it raises TimeoutError, and stays usable."""
        async with asyncio.timeout(timeout):
            while True:
                frame = await self._next_frame()
                self.cursor = frame.cursor or self.cursor
                if frame.type == "gap":
                    return Gap()
                if frame.alert and self._is_new(frame.alert):
                    return frame.alert

    async def close(self) -> None:
        """End the iteration, also from another task or thread."""
        self._closed = True
        await self._websocket.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Alert | Gap:
        try:
            return await self.next()
        except EOFError:
            raise StopAsyncIteration from None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _connect(self) -> None:
        await self._connection.persist(self._handshake, outage_seconds=math.inf)

    async def _handshake(self) -> None:
        if self._closed or self._connection.closed:
            raise EOFError("the subscription is closed")
        query = {**self._filters, "cursor": self.cursor or ()}
        websocket = await self._connection.open_websocket("/v1/ws/alerts", query)
        try:
            ready = await self._receive(websocket)
        except BaseException:
            await websocket.close()
            raise
        self._websocket = websocket
        self.cursor = ready.cursor

    async def _next_frame(self) -> _Frame:
        while not self._closed:
            try:
                return await self._receive(self._websocket)
            except (ConnectionClosed, ConnectionError):
                await self._websocket.close()
                await asyncio.sleep(_RECONNECT_SECONDS)
                await self._connect()
        raise EOFError("the subscription is closed")

    async def _receive(self, websocket: ClientConnection) -> _Frame:
        text = await websocket.recv()
        frame = self._connection.read(_Frame, text)
        if frame.status:
            raise refusal(frame.status, text)
        return frame

    def _is_new(self, alert: Alert) -> bool:
        if (alert.id, alert.status) in self._seen:
            return False
        self._seen[alert.id, alert.status] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        return True
