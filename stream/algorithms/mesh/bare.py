"""A named tuple of arrays as one pointer, for compiled code to pass around.

Numba passes an array as seven numbers or more, and tests each index for being negative. With nine
arrays that is most of the code of a small function, and most of its time. A *bare* array is its
address alone: it has no length, and takes no slices and no negative indices. Called from Python, as
under ``NUMBA_DISABLE_JIT=1``, :func:`bare` changes nothing.
"""

# mypy: disable-error-code="no-untyped-call, override"

import operator
from typing import Any, TypeVar

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

_Arrays = TypeVar("_Arrays")


def bare(arrays: _Arrays) -> _Arrays:
    """The result lasts until the function that called this returns. Arrays must be contiguous."""
    return arrays


class _BareArray(types.Type):
    """With two dimensions, it is the address and the length of a row."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"bare({dtype}, {ndim})")

    def item(self, index: Any) -> Any:
        is_row = self.ndim == 2 and isinstance(index, types.Integer)
        return _BareArray(self.dtype, 1) if is_row else self.dtype


class _BareTuple(types.Type):
    def __init__(self, arrays: Any) -> None:
        self.members = {
            name: _BareArray(kind.dtype, kind.ndim) if isinstance(kind, types.Array) else kind
            for name, kind in zip(arrays.fields, arrays.types, strict=True)
        }
        super().__init__(f"bare_{arrays.instance_class.__name__}")


@register_model(_BareArray)
class _BareArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _BareArray) -> None:
        address = manager.lookup(kind.dtype).get_data_type().as_pointer()
        both = ir.LiteralStructType([address, cgutils.intp_t])
        super().__init__(manager, kind, address if kind.ndim == 1 else both)


@register_model(_BareTuple)
class _BareTupleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _BareTuple) -> None:
        members = [manager.lookup(member).get_value_type() for member in kind.members.values()]
        super().__init__(manager, kind, ir.LiteralStructType(members).as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = _BareTuple

    def generic_resolve(self, kind: _BareTuple, name: str) -> Any:
        return kind.members.get(name)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index = arguments
        return signature(array.item(index), *arguments) if isinstance(array, _BareArray) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index, _ = arguments
        is_bare = isinstance(array, _BareArray)
        return signature(types.none, array, index, array.dtype) if is_bare else None


def _emit_bare(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    members = cgutils.alloca_once(builder, context.get_value_type(called.return_type).pointee)
    for index, kind in enumerate(called.args[0]):
        value = builder.extract_value(arguments[0], index)
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value)
            value = array.data
            if kind.ndim == 2:
                row = builder.extract_value(array.shape, 1)
                value = cgutils.make_anonymous_struct(builder, [value, row])
        builder.store(value, cgutils.gep_inbounds(builder, members, 0, index))
    return members


def _emit_member(context: Any, builder: Any, kind: _BareTuple, members: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, members, 0, [*kind.members].index(name)))


def _address(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    (array, index), (address, at) = called.args[:2], arguments[:2]
    is_one = isinstance(index, types.Integer)
    given = [(at, index)] if is_one else zip(cgutils.unpack_tuple(builder, at), index, strict=True)
    steps = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    if array.ndim == 2:
        address, row = cgutils.unpack_tuple(builder, address, 2)
        steps[0] = builder.mul(steps[0], row)
    for step in steps:
        address = builder.gep(address, [step], inbounds=True)
    return address


def _emit_get(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    address, item = _address(context, builder, called, arguments), called.return_type
    return address if isinstance(item, _BareArray) else context.unpack_value(builder, item, address)


def _emit_set(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    address = _address(context, builder, called, arguments)
    context.pack_value(builder, called.args[2], arguments[2], address)
    return context.get_dummy_value()


type_callable(bare)(lambda context: lambda arrays: _BareTuple(arrays))
lower_builtin(bare, types.BaseNamedTuple)(_emit_bare)
lower_getattr_generic(_BareTuple)(_emit_member)
lower_builtin(operator.getitem, _BareArray, types.Any)(_emit_get)
lower_builtin(operator.setitem, _BareArray, types.Any, types.Any)(_emit_set)
