"""The client for asyncio. The blocking client runs this one, so each call is written once."""

import logging
import os
from collections.abc import Callable, Sequence
from typing import Self
from weakref import WeakSet

from foreshape.model import Model, parse
from foreshape.recording import Recording
from foreshape_service.client.connection import Connection, segment
from foreshape_service.client.errors import Refused
from foreshape_service.client.sending import AsyncSender
from foreshape_service.client.subscribing import AsyncSubscription
from foreshape_service.client.ticks import from_reply
from foreshape_service.wire import ModelInfo, ModelList, StreamInfo, StreamPage, Ticks

DEFAULT_URL = "http://127.0.0.1:8000"


class AsyncClient:
    """Talks to one service.

    `url` and `token` default to FORESHAPE_URL and FORESHAPE_TOKEN. A call is tried again for
    `wait_seconds`: by default 5 until the service has answered once, then 300, and a subscription
    for ever. `warn` is told of outages and lost ticks; by default they are logged.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        wait_seconds: float | None = None,
        warn: Callable[[str], object] | None = None,
    ) -> None:
        url = url or os.environ.get("FORESHAPE_URL") or DEFAULT_URL
        warn = warn or logging.getLogger("foreshape.client").warning
        self._connection = Connection(url, token or os.environ.get("FORESHAPE_TOKEN"), wait_seconds, warn)
        self._senders: WeakSet[AsyncSender] = WeakSet()  # one that is busy is kept alive by its task

    async def sender(
        self, stream: str, *, offset: int | None = None, buffer: int = 100_000, backfill: bool = False
    ) -> AsyncSender:
        """A sender that appends to the stream, or whose first tick has the position `offset`.

        It queues up to `buffer` ticks, and keeps as many after they were acknowledged. The alerts of
        `backfill` are marked so, and no sink delivers them.
        """
        position = offset
        if position is None:
            info = await self.stream(stream)
            position = info.next if info else 0
        sender = AsyncSender(
            self._connection, stream, position, appending=offset is None, buffer=buffer, backfill=backfill
        )
        self._senders.add(sender)
        return sender

    async def subscribe(
        self,
        *,
        cursor: str | None = None,
        stream: str | Sequence[str] = (),
        model: str | Sequence[str] = (),
        pattern: str | Sequence[str] = (),
        status: str | Sequence[str] = (),
        min_probability: float = 0,
    ) -> AsyncSubscription:
        """Alerts from now on, or after `cursor`, which may be "earliest". `stream` takes globs.

        Warnings whose `probability` is below `min_probability` are left out.
        """
        filters = {"stream": stream, "model": model, "pattern": pattern, "status": status}
        filters["min_probability"] = str(min_probability) if min_probability else ()
        return await AsyncSubscription.open(self._connection, cursor, filters)

    async def push(self, name: str, model: Model, *, streams: str = "*") -> ModelInfo:
        """Store or replace a model. It watches each stream that matches the glob and has its channels."""
        path, body = f"/v1/models/{segment(name, 'model')}", model.to_json().encode()
        reply = await self._connection.request("PUT", path, body, streams=streams)
        return self._connection.read(ModelInfo, reply)

    async def model(self, name: str) -> Model:
        """A stored model."""
        return parse(await self._connection.request("GET", f"/v1/models/{segment(name, 'model')}"))

    async def models(self) -> list[ModelInfo]:
        """The stored models, by name."""
        return self._connection.read(ModelList, await self._connection.request("GET", "/v1/models")).models

    async def delete_model(self, name: str) -> bool:
        """Remove a model, and say whether there was one."""
        return await self._if_there("DELETE", f"/v1/models/{segment(name, 'model')}") is not None

    async def stream(self, name: str) -> StreamInfo | None:
        """Where a stream stands, or None if there is no such stream."""
        reply = await self._if_there("GET", f"/v1/streams/{segment(name)}")
        return None if reply is None else self._connection.read(StreamInfo, reply)

    async def streams(self, *, cursor: str | None = None) -> StreamPage:
        """One page of the streams. Its `cursor` gives the next."""
        reply = await self._connection.request("GET", "/v1/streams", cursor=cursor)
        return self._connection.read(StreamPage, reply)

    async def ticks(self, stream: str, *, start: int | None = None, end: int | None = None) -> Recording:
        """Ticks that a stream has kept, `end` included. `start=-100` gives the newest 100."""
        path = f"/v1/streams/{segment(stream)}/ticks"
        reply = await self._connection.request("GET", path, start=start, end=end)
        return from_reply(self._connection.read(Ticks, reply))

    async def delete_stream(self, name: str) -> bool:
        """Remove a stream, and say whether there was one."""
        return await self._if_there("DELETE", f"/v1/streams/{segment(name)}") is not None

    async def close(self, *, flush: bool = True) -> None:
        """Flush the senders and end the subscriptions. A `with` block that raises does not flush."""
        try:
            while flush and self._senders:
                await self._senders.pop().flush()
        finally:
            await self._connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, failure: object, *_: object) -> None:
        await self.close(flush=failure is None)

    async def _if_there(self, method: str, path: str) -> bytes | None:
        try:
            return await self._connection.request(method, path)
        except Refused as error:
            if error.status == 404 and "detail" in error.problem:  # else it is not the service that says so
                return None
            raise
