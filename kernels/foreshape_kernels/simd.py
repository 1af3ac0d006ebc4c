"""Vectors of 64 bytes for kernels, with `+ - * /` between vectors and numbers.

The automaton shifts its state in place, a loop that LLVM will not vectorise unasked. Written with
these, a loop uses the widest registers that a processor has, and gives the same bits on all of
them: every operation is elementwise IEEE arithmetic, never fused or reordered. Nothing here checks
bounds.
"""

import operator
from collections.abc import Callable, Sequence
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
    first_lane = _lanes([0] * kind.count)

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
def count_at_most(_: Any, singles: Any, bound: Any) -> Any:
    """In how many lanes `singles <= bound`.

    Order is no matter to a count, so the two halves' answers are blended, which is cheaper than packing them.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = builder.fcmp_ordered("<=", *_spread(context, builder, signature, args))
        words = builder.bitcast(builder.sext(lanes, _integers(32, SINGLES)), _integers(16, 2 * SINGLES))
        blended = builder.shuffle_vector(
            words, words, _lanes([at + at % 2 * SINGLES for at in range(SINGLES)])
        )
        octets = builder.bitcast(blended, _integers(8, 2 * SINGLES))
        twice = builder.bitcast(builder.icmp_signed("<", octets, octets.type(None)), ir.IntType(32))
        return builder.lshr(builder.ctpop(twice), twice.type(1))

    return (types.uint32(singles, bound), build) if singles.count == SINGLES else None


@intrinsic
def load_bytes(_: Any, array: Any, at: Any) -> Any:
    """The bytes from `array[at]` on, as a vector of singles."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _integers(8, SINGLES)
        first = builder.gep(context.data_model_manager[array].get(builder, args[0], "data"), [args[1]])
        octets = builder.load(builder.bitcast(first, kind.as_pointer()), typ=kind, align=1)
        return builder.uitofp(octets, context.get_value_type(signature.return_type))

    return (Vector(types.float32)(array, types.intp), build) if array.dtype == types.uint8 else None


@intrinsic
def to_singles(_: Any, first: Any, second: Any) -> Any:
    """Two vectors of doubles, rounded to one of singles."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = builder.shuffle_vector(*args, _lanes(range(SINGLES)))
        return builder.fptrunc(both, context.get_value_type(signature.return_type))

    return Vector(types.float32)(first, second), build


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
def shifted(_: Any, before: Any, vector: Any) -> Any:
    """The last lane of `before`, then all but the last of `vector`."""
    lanes = _lanes(range(vector.count - 1, 2 * vector.count - 1))
    return vector(vector, vector), lambda context, builder, _, args: builder.shuffle_vector(*args, lanes)


def _integers(bits: int, count: int) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def _lanes(places: Sequence[int]) -> Any:
    return ir.Constant(_integers(32, len(places)), list(places))
