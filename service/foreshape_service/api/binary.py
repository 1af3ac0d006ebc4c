"""From binary batches to ticks. `wire.binary` has their form."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape.recording import Recording
from foreshape.times import MAX_SECONDS, SECOND
from foreshape_service.errors import Malformed, as_service_error
from foreshape_service.wire.binary import END_OF_HEAD, MAX_HEAD_BYTES, NUMBER_BYTES, Head

Kind = TypeVar("Kind", bound=Head)


def is_binary(body: bytes) -> bool:
    return body.find(END_OF_HEAD, 0, MAX_HEAD_BYTES) >= 0


def whole(kind: type[Kind], body: bytes) -> tuple[Kind, Recording]:
    """The one batch that a body holds."""
    head, start, stop = locate(kind, body, 0)
    if stop < len(body):
        raise _wrong_size(head, stop - start, len(body) - start)
    return head, ticks_of(head, body, start)


def locate(kind: type[Kind], body: bytes, at: int) -> tuple[Kind, int, int]:
    """The head of the batch that begins `at` a byte, and where its rows start and stop."""
    start = body.find(END_OF_HEAD, at, at + MAX_HEAD_BYTES) + 1
    if not start:
        raise Malformed(f"no head of a binary batch, ended by a zero byte, begins at byte {at:,}")
    try:
        head = kind.model_validate_json(body[at : start - 1])
    except ValidationError as error:
        refusal = as_service_error(error)
        place = f"a zero byte ends the head of a binary batch, and the head at byte {at:,} is wrong"
        raise type(refusal)(f"{place}: {refusal.detail}") from None
    size = head.ticks * (len(head.channels) + head.timed) * NUMBER_BYTES
    if start + size > len(body):
        raise _wrong_size(head, size, len(body) - start)
    return head, start, start + size


def ticks_of(head: Head, body: bytes, start: int) -> Recording:
    """The ticks in the rows that begin at a byte. They are copied, since rows need not be aligned."""
    if len(set(head.channels)) < len(head.channels):
        twice = next(name for name in head.channels if head.channels.count(name) > 1)
        raise InputError(f"channels: {shown(twice)} is named twice")
    width = len(head.channels) + head.timed
    rows = np.frombuffer(body, "<f8", head.ticks * width, start).reshape(-1, width)
    values = rows[:, head.timed :].astype(np.float64, order="C")
    if not np.isfinite(values).all():
        _refuse(np.isinf(values), "a value is infinite; send NaN for a missing value")
        values[np.isnan(values)] = np.nan  # of NaN's many forms, the one that null becomes
    if not head.timed:
        return Recording(values, head.channels)
    times, most = rows[:, 0].view("<i8").astype(np.int64), MAX_SECONDS * SECOND
    _refuse((times < -most) | (times > most), "the time is out of range")
    return Recording(values, head.channels, times)


def _refuse(faulty: NDArray[np.bool_], fault: str) -> None:
    if faulty.any():
        raise InputError(f"in row {np.argwhere(faulty)[0, 0]}, {fault}")


def _wrong_size(head: Head, wanted: int, given: int) -> Malformed:
    row = f"{'an int64 time and ' if head.timed else ''}{len(head.channels)} float64"
    return Malformed(f"{head.ticks:,} rows of {row} take {wanted:,} bytes, but {given:,} follow the head")
