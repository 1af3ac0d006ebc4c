"""From batches on the wire to ticks."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from foreshape.errors import InputError
from foreshape.names import shown, unnamed
from foreshape.recording import Recording
from foreshape.times import to_nanos
from foreshape_service.api import arrays, binary
from foreshape_service.api.arrays import Lifted
from foreshape_service.api.problems import Problem, as_problem
from foreshape_service.cooperative import Pause, go_on, run_cooperatively
from foreshape_service.errors import ServiceError
from foreshape_service.wire.binary import Head, NamedHead
from foreshape_service.wire.fields import MAX_BATCHES, MAX_CHANNELS, Column, Times
from foreshape_service.wire.ticks import Batch, NamedBatch

Named = tuple[str, Recording, int | None, bool]  # stream, ticks, offset and backfill
Result = TypeVar("Result")
Kind = TypeVar("Kind", bound=Batch)

_LARGE_BYTES = 64 << 10
_MOST_FIELDS = 10_000
_ONE = unnamed(1)
_COLUMN, _TIMES = TypeAdapter[Any](Column), TypeAdapter[Any](Times)


class _Unread(BaseModel):
    model_config = ConfigDict(extra="forbid")

    batches: list[Any] = Field(max_length=MAX_BATCHES)


async def parsed(body: bytes, parse: Callable[[bytes, Pause], Result]) -> Result:
    """Parse a body with one of the functions below: a large one in a thread, and in pieces."""
    try:
        if len(body) <= _LARGE_BYTES:
            return parse(body, go_on)
        return await run_cooperatively(partial(parse, body))
    except (ValidationError, InputError) as error:
        raise as_problem(error) from None


def one_batch(body: bytes, pause: Pause) -> tuple[Recording, int | None, bool]:
    batch, ticks = binary.whole(Head, body) if binary.is_binary(body) else _whole(Batch, body, pause)
    return ticks, batch.offset, batch.backfill


def named_batch(body: bytes, pause: Pause) -> Named:
    batch, ticks = (
        binary.whole(NamedHead, body) if binary.is_binary(body) else _whole(NamedBatch, body, pause)
    )
    return batch.stream, ticks, batch.offset, batch.backfill


def many_batches(body: bytes, pause: Pause) -> list[Named | Problem]:
    """A bad batch refuses only itself. A bad head in binary refuses all, since it hides where they begin."""
    if binary.is_binary(body):
        return _many_in_binary(body, pause)
    body, lifted = _lift(body, pause)
    batches: list[Named | Problem] = []
    for given in _Unread.model_validate_json(body).batches:
        pause()
        try:
            batch = NamedBatch.model_validate(given)
            batches.append((batch.stream, _ticks(batch, lifted), batch.offset, batch.backfill))
        except (ValidationError, InputError, ServiceError) as error:
            batches.append(as_problem(error))
    return batches


def _many_in_binary(body: bytes, pause: Pause) -> list[Named | Problem]:
    batches: list[Named | Problem] = []
    stop = 0
    while stop < len(body):
        pause()
        if len(batches) == MAX_BATCHES:
            raise Problem(413, f"a request may have {MAX_BATCHES:,} batches; send fewer at once")
        head, start, stop = binary.locate(NamedHead, body, stop)
        try:
            batches.append((head.stream, binary.ticks_of(head, body, start), head.offset, head.backfill))
        except InputError as error:
            batches.append(as_problem(error))
    return batches


def _whole(kind: type[Kind], body: bytes, pause: Pause) -> tuple[Kind, Recording]:
    body, lifted = _lift(body, pause)
    batch = kind.model_validate_json(_with_few_fields(body))
    return batch, _ticks(batch, lifted)


def _lift(body: bytes, pause: Pause) -> tuple[bytes, Lifted]:
    return arrays.lift(body, pause) if len(body) > _LARGE_BYTES else (body, {})


def _with_few_fields(body: bytes) -> bytes:
    """The parser would hold up the worker over fields by the thousand, only to refuse them."""
    if len(body) > _LARGE_BYTES and body.count(b'":') > _MOST_FIELDS:
        raise Problem(413, f"a batch has a few fields, and {MAX_CHANNELS} channels at most; see /docs")
    return body


def _ticks(batch: Batch, lifted: Lifted) -> Recording:
    channels, values = _values(batch, lifted)
    if not channels:
        raise InputError("a batch needs at least one channel")
    if batch.time is None and batch.times is None:
        return Recording(values, channels)
    if batch.time is not None and batch.times is not None:
        raise InputError("a batch takes `time` or `times`, not both")
    times = _array([batch.time] if batch.times is None else batch.times, lifted, ("times",))
    if len(times) != len(values):
        raise InputError(f"there are {len(values)} ticks but {len(times)} times; give one time per tick")
    return Recording(values, channels, times)


def _values(batch: Batch, lifted: Lifted) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    if batch.values is None:
        if isinstance(batch.value, dict):
            return tuple(batch.value), _numbers([list(batch.value.values())])
        if batch.value is None and "value" not in batch.model_fields_set:
            raise InputError('a batch needs `value` or `values`, as in {"value": 1.5}')
        return _ONE, _numbers([[batch.value]])
    if batch.value is not None:
        raise InputError("a batch takes `value` or `values`, not both")
    if isinstance(batch.values, list):
        return _ONE, _array(batch.values, lifted, ("values",)).reshape(-1, 1)
    columns = {name: _array(cells, lifted, ("values", name)) for name, cells in batch.values.items()}
    if len(set(map(len, columns.values()))) > 1:
        lengths = ", ".join(f"{shown(name)} has {len(column)}" for name, column in columns.items())
        raise InputError(f"the channels differ in length: {lengths}; fill the holes with null")
    return tuple(columns), np.ascontiguousarray(np.transpose(list(columns.values())))


def _array(cells: list[Any], lifted: Lifted, place: tuple[str, ...]) -> NDArray[Any]:
    kind, convert = (_TIMES, _nanos) if place == ("times",) else (_COLUMN, _numbers)
    if len(cells) == 1 and cells[0] in lifted:
        return arrays.read(lifted[cells[0]], place, kind, convert)
    return convert(cells)


def _numbers(cells: list[Any]) -> NDArray[Any]:
    return np.array(cells, np.float64)  # None becomes NaN


def _nanos(cells: list[Any]) -> NDArray[Any]:
    mixed = len(set(map(type, cells))) > 1  # numpy would make text of the numbers
    return to_nanos(np.array(cells, object) if mixed else cells)
