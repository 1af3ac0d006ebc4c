"""Named tuples of arrays that kernels hand on by address.

numba copies a tuple field by field at every call, and an array has seven fields. For a model's twenty tables
that was most of the code to compile. Here a kernel's pieces share one pointer instead.

A *table* is an array in such a tuple, or one from `stack` or `as_table`. Where an index names every axis,
none may be negative: it does not count from the end. A row or a slice of a table is an ordinary array.
"""

import operator
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np import arrayobj

from foreshape_kernels.simd import BYTES, intrinsic

T = TypeVar("T", bound=type)

_DATA, _SHAPE = 4, 5  # among the fields of an array


def by_address(named_tuple: T) -> T:
    """Decorate a named tuple of contiguous arrays, which kernels read by name."""
    typeof_impl.register(named_tuple)(lambda tables, _: _Tables(tables))
    return named_tuple


class _Table(types.Array):  # type: ignore[misc]
    def __init__(self, array: Any) -> None:
        if array.layout != "C":
            raise TypeError(f"a table must be contiguous, unlike {array}")
        super().__init__(array.dtype, array.ndim, "C", aligned=array.aligned, name=f"Table({array})")


class _Tables(types.Type):  # type: ignore[misc]
    def __init__(self, tables: Any) -> None:
        self.names, self.members = tables._fields, types.Tuple([_Table(typeof(array)) for array in tables])
        self.title = f"{type(tables).__module__}.{type(tables).__name__}"
        super().__init__(f"{self.title}{self.members}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.title, ()


@intrinsic
def as_table(_: Any, array: Any) -> Any:
    """An array as the type that such tuples hold, so that a piece is compiled once for both."""
    return _Table(array)(array), lambda context, builder, signature, args: args[0]


@intrinsic
def stack(_: Any, dtype: Any, size: Any) -> Any:
    """An uninitialised table of constant size, which lasts until the caller returns."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    kind = _Table(types.Array(dtype.dtype, 1, "C"))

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


register_model(_Table)(models.ArrayModel)


@register_model(_Tables)
class _TablesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Tables) -> None:
        super().__init__(manager, kind, manager.lookup(kind.members).get_value_type().as_pointer())


@unbox(_Tables)  # type: ignore[untyped-decorator]
def _unbox(kind: _Tables, tables: Any, call: Any) -> Any:
    """The arrays' fields lie on the stack for as long as the call from Python lasts."""
    native = call.unbox(kind.members, tables)
    native.value = cgutils.alloca_once_value(call.builder, native.value)
    return native


@infer_getattr
class _Names(AttributeTemplate):  # type: ignore[misc]
    key = _Tables

    def generic_resolve(self, kind: _Tables, name: str) -> Any:
        return kind.members[kind.names.index(name)] if name in kind.names else None


@lower_getattr_generic(_Tables)  # type: ignore[untyped-decorator]
def _table(context: Any, builder: Any, kind: _Tables, tables: Any, name: str) -> Any:
    table = builder.load(cgutils.gep_inbounds(builder, tables, 0, kind.names.index(name)))
    table.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store moves a table
    return table


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of `table[index]`, or None unless the index is one integer for each axis."""
    (kind, index), (table, given) = signature.args[:2], args[:2]
    kinds = list(index) if isinstance(index, types.BaseTuple) else [index]
    if len(kinds) != kind.ndim or not all(isinstance(own, types.Integer) for own in kinds):
        return None
    indices = cgutils.unpack_tuple(builder, given) if isinstance(index, types.BaseTuple) else [given]
    at, *others = (context.cast(builder, *own, types.intp) for own in zip(indices, kinds, strict=True))
    for axis, other in enumerate(others, 1):
        at = builder.add(builder.mul(at, builder.extract_value(table, [_SHAPE, axis])), other)
    return builder.gep(builder.extract_value(table, _DATA), [at], inbounds=True)


@lower_builtin(operator.getitem, _Table, types.Integer)  # type: ignore[untyped-decorator]
@lower_builtin(operator.getitem, _Table, types.BaseTuple)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if address := _element(context, builder, signature, args):
        return arrayobj.load_item(context, builder, signature.args[0], address)
    several = isinstance(signature.args[1], types.BaseTuple)
    part = arrayobj.getitem_array_tuple if several else arrayobj.getitem_arraynd_intp
    return part(context, builder, signature, args)


@lower_builtin(operator.setitem, _Table, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    kind, _, given = signature.args
    address = _element(context, builder, signature, args)
    if address is None:
        raise TypeError("a kernel writes one element of a table at a time")
    arrayobj.store_item(context, builder, kind, context.cast(builder, args[2], given, kind.dtype), address)


@lower_builtin(len, _Table)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], [_SHAPE, 0])
