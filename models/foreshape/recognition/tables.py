"""Tables for the kernels: in aligned memory, and made once for each model."""

import weakref
from collections.abc import Callable, Sequence
from functools import wraps
from math import prod
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from foreshape.model import Model
from foreshape.recognition.resample import UNTIMED
from foreshape_kernels.recognition.layout import Table
from foreshape_kernels.simd import BYTES

T = TypeVar("T")
Row = dict[str, Any]
EntryPoint = Callable[..., int]


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that begin on a cache line."""
    length = size * np.dtype(dtype).itemsize
    room = np.zeros(length + BYTES, np.uint8)
    first = -room.ctypes.data % BYTES
    return room[first : first + length].view(dtype)


def in_one_block(shapes: Sequence[tuple[DTypeLike, tuple[int, ...]]]) -> tuple[Table, list[Table]]:
    """A block of zero bytes, and tables of these types and shapes that lie end to end in it."""
    sizes = [np.dtype(dtype).itemsize * prod(shape) for dtype, shape in shapes]
    block = aligned(sum(sizes), np.uint8)
    return block, [np.ndarray(shape, dtype, block, sum(sizes[:i])) for i, (dtype, shape) in enumerate(shapes)]


def row_of(table: Table, at: int = 0) -> Row:
    """One row as plain numbers, which are read far faster than a record's."""
    return dict(zip(table.dtype.names or (), table.item(at), strict=True))


def per_model(make: Callable[[Model], T]) -> Callable[[Model], T]:
    """Keep what is made from a model for as long as the model lives. It must not refer to the model."""
    made: dict[int, T] = {}

    @wraps(make)
    def of(model: Model) -> T:
        if id(model) not in made:
            made[id(model)] = make(model)
            weakref.finalize(model, made.pop, id(model), None)
        return made[id(model)]

    return of


def entry_point(run: Any, plan: object, state: object) -> EntryPoint:
    """A `run` kernel, compiled for tables like these. It skips numba's look at the arguments' types."""
    entry: EntryPoint = run.compile(tuple(map(numba.typeof, (plan, state, np.zeros((0, 1)), UNTIMED, 0))))
    return entry
