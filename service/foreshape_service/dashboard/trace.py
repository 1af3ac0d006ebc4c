"""mu(t, tau) over a stretch of a stream's past.

The store keeps only the newest state. The automaton depends on nothing but its last samples,
though, so a recognizer of its own that replays the kept ticks passes through the same states. An
elastic pattern also remembers the level of its past, which fades, so its replay is close but not exact.
"""

from functools import partial
from typing import Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from foreshape.errors import InputError
from foreshape.model import Model
from foreshape.names import shown
from foreshape.recognition import PatternState, Recognizer, cost, reach
from foreshape.recognition.view import Decision
from foreshape_service.cooperative import Pause, run_cooperatively, run_with_pauses
from foreshape_service.engine.service import Service
from foreshape_service.errors import NotFound
from foreshape_service.naming import check_name

MAX_COLUMNS = 256
MAX_STAGES = 64
MAX_CELLS = 5e9  # a few seconds
_SLICE_CELLS = 2e6
_SINGLES_KEPT = 16

_singles: dict[tuple[str, str], Model] = {}


class Stretch(BaseModel):
    """A pattern on a stream, from `start` to `end` inclusive."""

    stream: str
    model: str
    pattern: str
    start: int = Field(ge=0, le=2**52)
    end: int = Field(ge=0, le=2**52)
    every: int = Field(default=1, ge=1, le=2**52, description="Ticks per column")

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        check_name(self.stream, "stream")
        if not 0 <= self.end - self.start <= MAX_COLUMNS * self.every:
            raise ValueError(f"end must lie from 0 to {MAX_COLUMNS} columns after start")
        return self


class TraceColumn(BaseModel):
    """The state after one tick. Where a pattern has many stages, a value is the best of several."""

    index: int
    mu: list[float]
    windowed: list[float]
    chosen: float | None = Field(description="The progress of the decision, if its degree is 0.5 or more")


class Trace(BaseModel):
    """A column after each tick that completes a multiple of `every`, as far as ticks are kept."""

    channels: dict[str, str] = Field(
        description="The stream's name for each of the model's channels; empty if filters change the units"
    )
    step: int | None = Field(description="Ticks per stage; null on a grid, where that varies")
    window: list[float]
    columns: list[TraceColumn]
    decision: Decision | None = Field(description="That of the last column")


async def trace(service: Service, stretch: Stretch) -> Trace:
    """Replays in a thread, in short slices between which the event loop serves the senders."""
    stored = (await service.models.current()).require(stretch.model)
    async with service.tracing:  # so that callers who come together lay it out once
        model = await _alone(stored.model, stretch.pattern)
    earlier = reach(model)
    on_grid = model.period is not None  # then only the times say how many ticks a span has
    kept = await service.stream_index.require(
        stretch.stream, 0 if on_grid else max(0, stretch.start - earlier), stretch.end + 1
    )
    first = max(
        kept.start, min(kept.setup.restart, kept.start + len(kept.ticks))
    )  # before it, another clock ran
    ticks, places = kept.ticks.part(first - kept.start), stored.places(stretch.stream, kept.setup)
    if places is None:
        raise NotFound(f"the model {shown(stretch.model)} does not watch {shown(stretch.stream)}")
    values, at, cells = ticks.values[:, places], 0, cost(model)
    if model.period and ticks.times is not None and 0 < stretch.start - first < len(ticks):
        clock = np.maximum.accumulate(ticks.times[: stretch.start - first + 1])
        at = int((clock < int(clock[-1]) - round(earlier * model.period * 1e9)).sum())
    if (len(values) - at) * cells > MAX_CELLS:
        raise InputError("this pattern is too large to replay over so many ticks; ask for fewer")

    def replay(pause: Pause) -> tuple[PatternState, list[TraceColumn]]:
        recognizer, begin = Recognizer(model, position=first + at), max(stretch.start, first)
        state, columns, done = recognizer.state()[0], [], at
        for index in range(begin + -(begin + 1) % stretch.every, first + len(values), stretch.every):
            while done <= index - first:
                part = slice(done, done := min(done + 1 + int(_SLICE_CELLS / cells), index + 1 - first))
                recognizer.feed(values[part], None if ticks.times is None else ticks.times[part])
                pause()
            state = recognizer.state()[0]
            columns.append(_column(index, state))
        return state, columns

    async with service.tracing:
        state, columns = await run_cooperatively(replay)
    names = dict(zip(model.channels, (ticks.channels[place] for place in places), strict=True))
    filtered = any(rule.kind != "none" for rule in model.filters)
    return Trace(
        channels={} if filtered else names,
        step=None if on_grid else state.step,
        window=_coarse(state.window),
        columns=columns,
        decision=state.decision,
    )


async def _alone(model: Model, name: str) -> Model:
    """The model with that one pattern. The latest are kept, because laying one out takes a while."""
    patterns = [pattern for pattern in model.patterns if pattern.name == name]
    if not patterns:
        raise NotFound(f"the model has no pattern {shown(name)}")
    if len(model.patterns) == 1:
        return model
    single = _singles.pop((model.version, name), None)
    if single is None:
        single = model.model_copy(update={"patterns": patterns})
        await run_with_pauses(partial(Recognizer, single))
    _singles[model.version, name] = single
    if len(_singles) > _SINGLES_KEPT:
        del _singles[next(iter(_singles))]
    return single


def _column(index: int, state: PatternState) -> TraceColumn:
    chosen = state.decision.progress if state.decision and state.decision.degree >= 0.5 else None
    return TraceColumn(index=index, mu=_coarse(state.mu), windowed=_coarse(state.windowed), chosen=chosen)


def _coarse(stages: list[float]) -> list[float]:
    count = min(len(stages), MAX_STAGES)
    best: list[float] = np.maximum.reduceat(stages, np.arange(count) * len(stages) // count).round(3).tolist()
    return best
