"""Streams as people look at them. A view works on its own replica, so it costs senders nothing."""

import asyncio
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from foreshape.alerts import Alert
from foreshape.names import folded
from foreshape.recognition import PatternState
from foreshape.recording import Recording
from foreshape.times import to_datetime
from foreshape_service.cooperative import Pause, go_on, in_turn, run_cooperatively
from foreshape_service.engine.loading import Loader, StaleState, feed_recognizers
from foreshape_service.engine.notes import late_of, notes_on
from foreshape_service.engine.replica import Replica
from foreshape_service.errors import Unavailable
from foreshape_service.naming import matches
from foreshape_service.store.models import ModelRegistry
from foreshape_service.store.records import NO_TIME
from foreshape_service.store.snapshot import Snapshot
from foreshape_service.store.streams import END, Stored, StreamIndex, absent
from foreshape_service.wire.streams import StreamDetails, StreamInfo, StreamPage
from foreshape_service.wire.ticks import Ticks

Cell = TypeVar("Cell")

_FRAME_SECONDS = 0.1
_FRAME_TICKS = 10_000
_ATTEMPTS = 20
_JUDGED_TICKS = 2048
_PIECE_TICKS = 2048


class ModelState(BaseModel):
    """One model on one stream."""

    name: str
    version: str
    since: int = Field(description="The position at which it took effect")
    patterns: list[PatternState]


class StreamState(BaseModel):
    """What the automaton holds after a stream's last tick."""

    stream: str
    next: int
    models: list[ModelState]
    open: list[Alert]


class StateFrame(StreamState):
    """A state on a websocket, with the ticks that came since the frame before."""

    type: Literal["state"] = "state"
    ticks: Ticks


class Views:
    """Answers questions about streams, on any worker."""

    def __init__(
        self, stream_index: StreamIndex, registry: ModelRegistry, loader: Loader, lateness: float
    ) -> None:
        self._lateness = lateness
        self._stream_index = stream_index
        self._registry = registry
        self._loader = loader

    async def info(self, name: str) -> StreamDetails:
        stored, models = (
            await self._stream_index.require(name, -_JUDGED_TICKS),
            await self._registry.current(),
        )
        lateness, _ = models.lateness_and_keep(name, self._lateness)
        return StreamDetails(
            **dict(_info(stored, models)),
            lateness=lateness,
            waiting=stored.timing.waiting,
            late=late_of(stored.timing),
            ahead=stored.timing.future,
            notes=await run_cooperatively(partial(notes_on, stored, models, lateness)),
        )

    async def page(
        self, after: str, limit: int, *, search: str, model: str | None, only_open: bool
    ) -> StreamPage:
        """The streams beyond `after` that pass every filter."""
        models = await self._registry.current()
        glob = "*" if model is None else models.require(model).streams
        names = self._open_names(after) if only_open else self._stream_index.names(after)
        sought = folded(search)
        found: list[StreamInfo] = []
        exhausted = False
        while len(found) <= limit and not exhausted:
            candidates = []
            async for name in names:
                if (not sought or sought in folded(name)) and matches(name, glob):
                    candidates.append(name)
                    if len(candidates) > max(limit, 100):
                        break
            else:
                exhausted = True
            rows = await self._stream_index.read_many(candidates)
            infos = await asyncio.gather(*(in_turn(partial(_info, stored, models)) for stored in rows))
            found += (one for one in infos if model in (None, *one.models) and (one.open or not only_open))
        cursor = found[limit - 1].stream if len(found) > limit else None
        return StreamPage(streams=found[:limit], total=await self._stream_index.count(), cursor=cursor)

    async def ticks(self, name: str, start: int, end: int | None) -> Ticks:
        stored = await self._stream_index.require(name, start, END if end is None else end + 1)
        return await run_cooperatively(partial(_ticks, stored))

    async def state(self, name: str) -> StreamState:
        await self._registry.current()
        if replica := await self._replica(name, None):
            return await run_cooperatively(partial(_state, replica))
        raise absent(name)

    async def follow(self, name: str, tail: int) -> AsyncIterator[StateFrame | None]:
        """The state whenever it has changed, a few times a second at most. None: there is no such stream."""
        await self._registry.current()
        replica: Replica | None = None
        pushed: object = "nothing"
        incarnation, sent = None, 0
        while True:
            replica = await self._replica(name, replica)
            now = (replica.head.revision, replica.generation) if replica else None
            if now != pushed and replica is None:
                yield None
            elif now != pushed and replica:
                goes_on = incarnation == replica.setup.incarnation and sent <= replica.next
                start = max(sent, replica.next - _FRAME_TICKS) if goes_on else max(0, replica.next - tail)
                if stored := await self._stream_index.read(name, start, replica.next):
                    yield await run_cooperatively(partial(_frame, replica, stored))
                    incarnation, sent = replica.setup.incarnation, replica.next
            pushed = now
            await asyncio.sleep(_FRAME_SECONDS)

    async def _replica(self, name: str, old: Replica | None) -> Replica | None:
        for _ in range(_ATTEMPTS):
            try:
                if replica := await self._loader.load(name, old):
                    if replica.generation != self._registry.snapshot.generation:
                        await self._loader.switch(replica, replica.setup.channels)
                    await feed_recognizers(replica)
                return replica
            except StaleState:
                old = None
        raise Unavailable("the stream is changing its models; try again")

    async def _open_names(self, after: str) -> AsyncIterator[str]:
        for name in await self._stream_index.open_names():
            if name > after:
                yield name


def _state(replica: Replica, pause: Pause) -> StreamState:
    models = []
    for one in (own for own in replica.watchers if not own.watch.shadow):
        watch, patterns = one.watch, one.recognizer.state()
        models.append(
            ModelState(name=watch.name, version=watch.version, since=watch.since, patterns=patterns)
        )
        pause()
    warnings = [alert for alert in replica.open.values() if not alert.shadow]
    return StreamState(stream=replica.name, next=replica.next, models=models, open=warnings)


def _frame(replica: Replica, stored: Stored, pause: Pause) -> StateFrame:
    return StateFrame(**dict(_state(replica, pause)), ticks=_ticks(stored, pause))


def _info(stored: Stored, models: Snapshot) -> StreamInfo:
    last = dict(zip(stored.setup.channels, map(_cells, stored.ticks.values[-1:].T), strict=True))
    return StreamInfo(
        stream=stored.name,
        next=stored.head.next,
        channels=list(stored.setup.channels),
        last={channel: values[-1] if values else None for channel, values in last.items()},
        time=_iso(np.array([stored.head.last_time]), go_on)[0],
        received=to_datetime(stored.received_ms * 1_000_000),
        ignored=stored.head.ignored,
        models=[model.name for model, _ in models.watching(stored.name, stored.setup) if not model.shadow],
        open=[alert for alert in stored.open if not alert.shadow],
    )


def _ticks(stored: Stored, pause: Pause) -> Ticks:
    return Ticks.model_construct(
        start=stored.start, next=stored.head.next, **on_the_wire(stored.ticks, pause)
    )


def on_the_wire(ticks: Recording, pause: Pause) -> dict[str, Any]:
    """The `values` and `times` of a reply."""
    columns = zip(ticks.channels, ticks.values.T, strict=True)
    return {
        "values": {name: _listed(own, _cells, pause) for name, own in columns},
        "times": None if ticks.times is None else _iso(ticks.times, pause),
    }


def _listed(array: NDArray[Any], convert: Callable[[NDArray[Any]], list[Cell]], pause: Pause) -> list[Cell]:
    cells: list[Cell] = []
    for start in range(0, len(array), _PIECE_TICKS):
        cells += convert(array[start : start + _PIECE_TICKS])
        pause()
    return cells


def _cells(column: NDArray[np.float64]) -> list[float | None]:
    return [value if value == value else None for value in column.tolist()]


def _iso(times: NDArray[np.int64], pause: Pause) -> list[str | None]:
    """With the digits that they need: none, 3, 6 or 9."""
    known = times[times != NO_TIME]
    units: dict[Literal["s", "ms", "us", "ns"], int] = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}
    unit = next(unit for unit, nanos in units.items() if not (known % nanos).any())

    def texts(piece: NDArray[np.int64]) -> list[str | None]:
        written = np.datetime_as_string(piece.view("datetime64[ns]"), unit, "UTC").tolist()
        return [None if text == "NaT" else text for text in written]

    return _listed(times, texts, pause)
