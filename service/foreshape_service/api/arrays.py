"""Reading the long arrays of a large body in pieces.

The JSON parser holds the GIL, so a million numbers in one call would stall every other stream. Long flat
arrays are therefore lifted out of the body first. A marker stays in the place of each, the rest is
validated as usual, and the arrays are read a piece at a time.
"""

import secrets
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from foreshape.errors import InputError
from foreshape_service.api.problems import Problem
from foreshape_service.cooperative import Pause
from foreshape_service.errors import invalid
from foreshape_service.wire.fields import MAX_TICKS

Lifted = dict[float, Iterator[bytes]]  # the text between an array's brackets, in pieces, by its marker

_LONG_BYTES = 4096
_PIECE_BYTES = 32 << 10
_MAX_ITEMS = 1_000_000  # outside long arrays; the parser needs tens of bytes for each


def lift(body: bytes, pause: Pause) -> tuple[bytes, Lifted]:
    """The body with `[marker]` for each long array, and those arrays. They `pause` between their pieces."""
    rest: list[bytes] = []
    lifted: Lifted = {}
    _check_items(_count(body, b"]", 0, len(body)))
    copied = 0
    for start, stop in _long_arrays(body):
        marker = secrets.randbits(53)
        lifted[marker] = _pieces(body, start, stop, pause)
        rest += (body[copied:start], b"%d" % marker)
        copied = stop
    skeleton = b"".join([*rest, body[copied:]])
    _check_items(skeleton.count(b","))
    return skeleton, lifted


def read(
    pieces: Iterator[bytes],
    place: tuple[str, ...],
    cells: TypeAdapter[Any],
    convert: Callable[[Any], NDArray[Any]],
) -> NDArray[Any]:
    """A lifted array: each piece is validated as `cells`, and converted."""
    arrays, done = [], 0
    for piece in pieces:
        try:
            arrays.append(convert(cells.validate_json(b"[%s]" % piece)))
        except ValidationError as error:
            faults = error.errors(include_url=False, include_input=False)
            for fault in faults:
                fault["loc"] = (*place, *(done + key for key in fault["loc"] if isinstance(key, int)))
            raise invalid(faults) from None
        except InputError as error:
            raise InputError(f"counting from tick {done}, {error}") from None
        done += len(arrays[-1])
    if len(arrays) > 1 and not all(map(len, arrays)):
        raise Problem(400, "the body is not JSON: an array has a comma too many")
    return np.concatenate(arrays)


def _long_arrays(body: bytes) -> Iterator[tuple[int, int]]:
    # Without an escaped quote, a bracket is in a string if an odd number of quotes came before.
    if b"\\" in body and b'\\"' in body:  # the first test is far quicker
        return
    at = quotes = 0
    while (stop := body.find(b"]", at)) >= 0:
        start = body.rfind(b"[", at, stop) + 1
        quotes += _count(body, b'"', at, stop)
        at = stop + 1
        is_long = start and stop - start > _LONG_BYTES and body.find(b"{", start, stop) < 0
        if is_long and quotes % 2 == 0 and _count(body, b'"', start, stop) % 2 == 0:
            yield start, stop


def _pieces(body: bytes, start: int, stop: int, pause: Pause) -> Iterator[bytes]:
    if _count(body, b",", start, stop) >= MAX_TICKS:
        raise Problem(413, f"a batch may have at most {MAX_TICKS:,} ticks; send it in smaller parts")
    while (comma := body.find(b",", start + _PIECE_BYTES, stop)) >= 0:
        if body.count(b'"', start, comma) % 2:  # a decimal comma in a time
            comma = body.find(b",", comma + 1, stop)
            if comma < 0:
                break
        yield body[start:comma]
        start = comma + 1
        pause()
    yield body[start:stop]


def _count(body: bytes, byte: bytes, start: int, stop: int) -> int:
    """`bytes.count`, without holding the GIL through a long stretch."""
    if stop - start < _PIECE_BYTES:
        return body.count(byte, start, stop)
    return int(np.count_nonzero(np.frombuffer(body, np.uint8)[start:stop] == ord(byte)))


def _check_items(count: int) -> None:
    if count > _MAX_ITEMS:
        raise Problem(
            413, f"a body may have at most {_MAX_ITEMS:,} items outside long arrays; send less at once"
        )
