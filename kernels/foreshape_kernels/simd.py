"""Vectors of 64 bytes for kernels, with `+ - * /` between vectors and numbers.

The automaton shifts its state in place, a loop that LLVM will not vectorise unasked. Written with
these, a loop uses the widest registers that a processor has, and gives the same bits on all of
them: every operation is elementwise IEEE arithmetic, never fused or reordered. Nothing here checks
bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

BYTES = 64
DOUBLES = 8
SINGLES = 16

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _intrinsic


class Vector(types.Type):  # type: ignore[misc]
    """The numba type of a vector of floats."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(
            manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count)
        )


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [at]), context.get_value_type(Vector(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The vector that starts at `array[at]`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(address, typ=context.get_value_type(signature.return_type), align=1)

    return Vector(array.dtype)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector from `array[at]` on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=1)

    return types.void(array, types.intp, Vector(array.dtype)), build


def _spread(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The operands as vectors: a number fills every lane."""
    kind = next(arg for arg in (*signature.args, signature.return_type) if isinstance(arg, Vector))
    blank = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None)

    def fill(value: Any, given: Any) -> Any:
        number = context.cast(builder, value, given, kind.dtype)
        return builder.shuffle_vector(
            builder.insert_element(blank, number, ir.IntType(32)(0)), blank, first_lane
        )

    return [
        arg if given == kind else fill(arg, given) for arg, given in zip(args, signature.args, strict=True)
    ]


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return Vector(number)(number), lambda *call: _spread(*call)[0]


@intrinsic
def pick(_: Any, vector: Any, lane: Any) -> Any:
    """The number in one lane."""
    return vector.dtype(vector, types.intp), lambda context, builder, _, args: builder.extract_element(*args)


def _define(operation: Any, instruction: str) -> None:
    def typer(_: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, Vector)), None)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*_spread(context, builder, signature, args))

    type_callable(operation)(typer)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(operation, *operands)(build)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _choice(comparison: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = _spread(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return build


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    return a(a, b), _choice(">")


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    return a(a, b), _choice("<")


@intrinsic
def at_most(_: Any, a: Any, b: Any) -> Any:
    """An integer with a bit set for each lane in which `a <= b`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = builder.fcmp_ordered("<=", *_spread(context, builder, signature, args))
        return builder.zext(builder.bitcast(lanes, ir.IntType(a.count)), ir.IntType(64))

    return types.int64(a, b), build


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.cttz(*args, cgutils.false_bit)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, from first to last."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = builder.extract_element(args[0], ir.IntType(32)(0))
        for lane in range(1, vector.count):
            result = builder.fadd(result, builder.extract_element(args[0], ir.IntType(32)(lane)))
        return result

    return vector.dtype(vector), build


@intrinsic
def stack(_: Any, dtype: Any, size: Any) -> Any:
    """An uninitialised array of constant size, which lasts until the caller returns."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    kind = types.Array(dtype.dtype, 1, "C")

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        room = cgutils.alloca_once(builder, item, size.literal_value)
        room.align = BYTES
        count, stride = (
            context.get_constant(types.intp, n) for n in (size.literal_value, context.get_abi_sizeof(item))
        )
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=room, shape=[count], strides=[stride], itemsize=stride, meminfo=None
        )
        return array._getvalue()

    return kind(dtype, size), build


@intrinsic
def shifted(_: Any, before: Any, vector: Any) -> Any:
    """The last lane of `before`, then all but the last of `vector`."""
    lanes = ir.Constant(
        ir.VectorType(ir.IntType(32), vector.count), list(range(vector.count - 1, 2 * vector.count - 1))
    )
    return vector(vector, vector), lambda context, builder, signature, args: builder.shuffle_vector(
        *args, lanes
    )
