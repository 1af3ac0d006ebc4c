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
from foreshape_service.problems import Problem, invalid
from foreshape_service.wire import MAX_TICKS

Lifted = dict[float, bytes]  # the text between an array's brackets, by its marker

_LONG_BYTES = 4096
_PIECE_BYTES = 32 << 10
_MAX_ITEMS = 1_000_000  # outside long arrays; the parser needs tens of bytes for each


def lift(body: bytes) -> tuple[bytes, Lifted]:
    """The body with `[marker]` for each long array of numbers or text, and those arrays."""
    rest: list[bytes] = []
    lifted: Lifted = {}
    _check_items(body.count(b"]"))
    copied = 0
    for start, stop in _long_arrays(body):
        marker = secrets.randbits(53)
        lifted[marker] = body[start:stop]
        rest += (body[copied:start], b"%d" % marker)
        copied = stop
    skeleton = b"".join([*rest, body[copied:]])
    _check_items(skeleton.count(b","))
    return skeleton, lifted


def read(
    text: bytes, place: tuple[str, ...], cells: TypeAdapter[Any], convert: Callable[[Any], NDArray[Any]]
) -> NDArray[Any]:
    """A lifted array: each piece is validated as `cells`, and converted."""
    if text.count(b",") >= MAX_TICKS:
        raise Problem(413, f"a batch may have at most {MAX_TICKS:,} ticks; send it in smaller parts")
    arrays, done = [], 0
    for piece in _pieces(text):
        try:
            arrays.append(convert(cells.validate_json(b"[%s]" % piece)))
        except ValidationError as error:
            faults = error.errors(include_url=False, include_input=False)
            for fault in faults:
                fault["loc"] = (*place, *(done + key for key in fault["loc"] if isinstance(key, int)))
            raise invalid(faults) from None
        except InputError as error:
            raise InputError(f"counting from tick {done}, {error}") from None
        if not len(arrays[-1]) and len(piece) < len(text):
            raise Problem(400, "the body is not JSON: an array has a comma too many")
        done += len(arrays[-1])
    return np.concatenate(arrays)


def _long_arrays(body: bytes) -> Iterator[tuple[int, int]]:
    if b'\\"' in body:  # without it, a bracket is in a string if an odd number of quotes came before
        return
    at = quotes = 0
    while (stop := body.find(b"]", at)) >= 0:
        start = body.rfind(b"[", at, stop) + 1
        quotes += body.count(b'"', at, stop)
        at = stop + 1
        is_long = start and stop - start > _LONG_BYTES and body.find(b"{", start, stop) < 0
        if is_long and quotes % 2 == 0 and body.count(b'"', start, stop) % 2 == 0:
            yield start, stop


def _pieces(text: bytes) -> Iterator[bytes]:
    start = 0
    while (comma := text.find(b",", start + _PIECE_BYTES)) >= 0:
        if text.count(b'"', start, comma) % 2:  # a decimal comma in a time
            comma = text.find(b",", comma + 1)
            if comma < 0:
                break
        yield text[start:comma]
        start = comma + 1
    yield text[start:]


def _check_items(count: int) -> None:
    if count > _MAX_ITEMS:
        raise Problem(
            413, f"a body may have at most {_MAX_ITEMS:,} items outside long arrays; send less at once"
        )
