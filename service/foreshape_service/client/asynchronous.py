"""The client for asyncio. The blocking client runs this one, so each call is written once."""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Self
from weakref import WeakSet

import numpy as np
from pydantic_core import to_json

from foreshape.model import Model, parse
from foreshape.progress import Progress, silent
from foreshape.recording import Recording
from foreshape_service.client.connection import Connection, Query, Reply, segment
from foreshape_service.client.errors import Refused
from foreshape_service.client.sending import AsyncSender
from foreshape_service.client.subscribing import AsyncSubscription
from foreshape_service.client.ticks import from_reply
from foreshape_service.wire.models import ModelInfo, ModelList
from foreshape_service.wire.mutes import MuteInfo, MuteList
from foreshape_service.wire.occurrences import (
    Occurrence,
    OccurrenceDetails,
    OccurrencePage,
    ReviewQueue,
    Verdict,
)
from foreshape_service.wire.streams import StreamInfo, StreamPage
from foreshape_service.wire.ticks import Ticks
from foreshape_service.wire.versions import (
    Disagreements,
    JobInfo,
    JobStarted,
    ModelHealth,
    State,
    VersionInfo,
    VersionList,
)

DEFAULT_URL = "http://127.0.0.1:8000"
_JOB_SECONDS = 0.25  # between looks

Names = str | Sequence[str]
Time = datetime | str | float  # or ISO 8601, or seconds since 1970. Without a zone it is UTC


class AsyncClient:
    """A client of one service, for asyncio. Use it in `async with`, or `close` it.

    A call that gets no answer, or the status 408, 429, 502, 503 or 504, is tried again until `wait_seconds`
    are over. It then raises `Unavailable`. What the service refuses raises `Refused`.

    Args:
        url: The service's address. The default is `FORESHAPE_URL`, or else `http://127.0.0.1:8000`.
        token: The access token, if the service needs one. The default is `FORESHAPE_TOKEN`.
        wait_seconds: How long a call is tried again. By default that is 5 seconds until the service has
            answered once, and 300 from then on. A subscription never gives up.
        warn: A function that is told of outages and of lost ticks. By default they go to the logger
            `foreshape.client`.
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
        """Make a sender for one stream.

        Args:
            stream: The stream's name. It begins with its first tick.
            offset: The position of the sender's first tick. Ticks at positions that the stream has already
                are skipped. Without an offset, the sender appends.
            buffer: How many ticks may wait to be sent. As many are kept after they were committed, in case
                the store loses its last writes.
            backfill: Whether the ticks are old data, whose alerts no sink delivers.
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
        stream: Names = (),
        model: Names = (),
        pattern: Names = (),
        status: Names = (),
        min_probability: float = 0,
        shadow: bool = False,
    ) -> AsyncSubscription:
        """Subscribe to alerts. The subscription is connected when this returns.

        Each of `stream`, `model`, `pattern` and `status` takes one value or a list. An alert must fit one
        value of each filter that is given.

        Args:
            cursor: Where to begin: after the `cursor` of an earlier subscription, or at `"earliest"`.
                Without it, the subscription begins now.
            stream: Globs for the stream's name, such as `"pump/*"`.
            model: Names of models.
            pattern: Names of patterns.
            status: `"forming"`, `"matched"` or `"faded"`.
            min_probability: Warnings with a lower `probability` are left out.
            shadow: Whether to add the alerts of versions that run in shadow.
        """
        filters = {"stream": stream, "model": model, "pattern": pattern, "status": status}
        filters["min_probability"] = str(min_probability) if min_probability else ()
        filters["shadow"] = "true" if shadow else ()
        return await AsyncSubscription.open(self._connection, cursor, filters)

    async def push(self, name: str, model: Model, *, streams: str = "*") -> ModelInfo:
        """Store or replace a model. It watches each stream that matches the glob and has its channels."""
        return await self._call(ModelInfo, "PUT", _model(name), model.to_json().encode(), streams=streams)

    async def model(self, name: str, *, version: str | None = None) -> Model:
        """A stored model: its live version, or another that it keeps."""
        path = _model(name) if version is None else _version(name, version)
        return parse(await self._connection.request("GET", path))

    async def models(self) -> list[ModelInfo]:
        """List the stored models, in the order of their names."""
        return (await self._call(ModelList, "GET", "/v1/models")).models

    async def delete_model(self, name: str) -> bool:
        """Remove a model, and say whether there was one."""
        return await self._if_there("DELETE", _model(name)) is not None

    async def stream(self, name: str) -> StreamInfo | None:
        """Where a stream stands, or None if there is no such stream."""
        reply = await self._if_there("GET", f"/v1/streams/{segment(name)}")
        return None if reply is None else self._connection.read(StreamInfo, reply)

    async def streams(self, *, cursor: str | None = None) -> StreamPage:
        """One page of the streams. Its `cursor` gives the next."""
        return await self._call(StreamPage, "GET", "/v1/streams", cursor=cursor)

    async def ticks(self, stream: str, *, start: int | None = None, end: int | None = None) -> Recording:
        """Ticks that a stream has kept, `end` included. `start=-100` gives the newest 100."""
        path = f"/v1/streams/{segment(stream)}/ticks"
        return from_reply(await self._call(Ticks, "GET", path, start=start, end=end))

    async def delete_stream(self, name: str) -> bool:
        """Remove a stream, and say whether there was one."""
        return await self._if_there("DELETE", f"/v1/streams/{segment(name)}") is not None

    async def occurrences(
        self,
        *,
        stream: Names = (),
        model: Names = (),
        pattern: Names = (),
        status: Names = (),
        verdict: Names = (),
        since: Time | None = None,
        until: Time | None = None,
        shadow: bool = False,
        cursor: str | None = None,
        limit: int | None = None,
    ) -> OccurrencePage:
        """List one page of the kept occurrences, newest first. The page's `cursor` gives the next.

        The filters are those of `subscribe`. `verdict` is `"right"`, `"wrong"` or `"none"`. `since` and
        `until` are datetimes, ISO 8601 texts or seconds since 1970.
        """
        names = {"stream": stream, "model": model, "pattern": pattern, "status": status, "verdict": verdict}
        rest = {
            "since": _text(since),
            "until": _text(until),
            "shadow": shadow,
            "cursor": cursor,
            "limit": limit,
        }
        return await self._call(OccurrencePage, "GET", "/v1/occurrences", None, **names, **rest)

    async def review(self, *, stream: Names = (), model: Names = (), limit: int | None = None) -> ReviewQueue:
        """The occurrences without a verdict that their models were least sure of."""
        return await self._call(ReviewQueue, "GET", "/v1/review", stream=stream, model=model, limit=limit)

    async def occurrence(self, id: str) -> OccurrenceDetails:
        """One occurrence, with its evidence. Its id is that of its alerts."""
        return await self._call(OccurrenceDetails, "GET", _occurrence(id))

    async def delete_occurrence(self, id: str) -> bool:
        """Remove an occurrence with its verdict, and say whether there was one."""
        return await self._if_there("DELETE", _occurrence(id)) is not None

    async def judge(
        self,
        id: str,
        verdict: Verdict,
        *,
        note: str | None = None,
        start: int | None = None,
        end: int | None = None,
        label: str | None = None,
    ) -> Occurrence:
        """Say whether an occurrence was `"right"` or `"wrong"`.

        `start`, `end` and `label` correct its borders and its label. `note` is free text.
        """
        body = _json(verdict=verdict, note=note, start=start, end=end, label=label)
        return await self._call(Occurrence, "PUT", f"{_occurrence(id)}/verdict", body)

    async def delete_verdict(self, id: str) -> bool:
        """Take a verdict back, or remove a mark. Says whether there was such an occurrence."""
        return await self._if_there("DELETE", f"{_occurrence(id)}/verdict") is not None

    async def mark(
        self,
        stream: str,
        start: int,
        end: int,
        label: str,
        *,
        model: str | None = None,
        note: str | None = None,
    ) -> Occurrence:
        """Mark an occurrence that was missed, among the stream's kept ticks."""
        body = _json(start=start, end=end, label=label, model=model, note=note)
        return await self._call(Occurrence, "POST", f"/v1/streams/{segment(stream)}/marks", body)

    async def marks(self, model: str) -> bytes:
        """A model's verdicts and marks with their ticks, as the file that `foreshape.improve` reads."""
        return await self._connection.request("GET", f"{_model(model)}/marks")

    async def improve(self, model: str, *, progress: Progress = silent) -> JobInfo:
        """Have the service learn a new version, and wait until its job is done or has failed.

        If the model is being improved already, it waits for that job.
        """
        try:
            id = (await self._call(JobStarted, "POST", f"{_model(model)}/improve")).job
        except Refused as error:
            if (id := error.problem.get("job", "")) == "":
                raise
            self._connection.warn("That model is being improved already. Waiting for that job.")
        while (job := await self._call(JobInfo, "GET", f"/v1/jobs/{segment(id, 'job')}")).state == "running":
            progress(job.what, job.progress)
            await asyncio.sleep(_JOB_SECONDS)
        return job

    async def versions(self, model: str) -> list[VersionInfo]:
        """List the versions that a model keeps, newest first."""
        return (await self._call(VersionList, "GET", f"{_model(model)}/versions")).versions

    async def set_state(self, model: str, version: str, state: State) -> list[VersionInfo]:
        """Make a version "live", run it in "shadow", or leave it "stored"."""
        path = f"{_version(model, version)}/state"
        return (await self._call(VersionList, "PUT", path, _json(state=state))).versions

    async def delete_version(self, model: str, version: str) -> bool:
        """Remove a version that does not run, and say whether there was one."""
        return await self._if_there("DELETE", _version(model, version)) is not None

    async def disagreements(self, model: str, *, limit: int | None = None) -> Disagreements:
        """The matches that only the live version raised, and those that only its shadow did."""
        return await self._call(Disagreements, "GET", f"{_model(model)}/disagreements", limit=limit)

    async def health(self, model: str) -> ModelHealth:
        """Report a model's alerts a day, the share judged right, the warnings that faded, and drift."""
        return await self._call(ModelHealth, "GET", f"{_model(model)}/health")

    async def mute(
        self,
        name: str,
        until: Time,
        *,
        stream: str | None = None,
        model: str | None = None,
        pattern: str | None = None,
        note: str | None = None,
    ) -> MuteInfo:
        """Keep the alerts that fit from the sinks, until a time. It replaces a mute of that name."""
        body = _json(until=until, stream=stream, model=model, pattern=pattern, note=note)
        return await self._call(MuteInfo, "PUT", f"/v1/mutes/{segment(name, 'mute')}", body)

    async def mutes(self) -> list[MuteInfo]:
        """List the mutes that have not ended, in the order of their names."""
        return (await self._call(MuteList, "GET", "/v1/mutes")).mutes

    async def delete_mute(self, name: str) -> bool:
        """End a mute, and say whether there was one."""
        return await self._if_there("DELETE", f"/v1/mutes/{segment(name, 'mute')}") is not None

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

    async def _call(
        self, kind: type[Reply], method: str, path: str, body: bytes | None = None, **query: Query
    ) -> Reply:
        return self._connection.read(kind, await self._connection.request(method, path, body, **query))

    async def _if_there(self, method: str, path: str) -> bytes | None:
        try:
            return await self._connection.request(method, path)
        except Refused as error:
            if error.status == 404 and "detail" in error.problem:  # else it is not the service that says so
                return None
            raise


def _model(name: str) -> str:
    return f"/v1/models/{segment(name, 'model')}"


def _version(model: str, version: str) -> str:
    return f"{_model(model)}/versions/{segment(version, 'version')}"


def _occurrence(id: str) -> str:
    return f"/v1/occurrences/{segment(id, 'kept occurrence')}"


def _json(**fields: object) -> bytes:
    return to_json(fields, fallback=np.generic.item)  # positions often come from arrays


def _text(time: Time | None) -> str | None:
    return None if time is None else time.isoformat() if isinstance(time, datetime) else str(time)
