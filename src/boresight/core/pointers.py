"""Hand the kernel's arrays from function to function as C would: by pointer, and indexed as given.

numba would copy every field of every array into each call, and test each index for being negative.
That takes most of its time to compile the kernel, and much of the kernel's to run.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)


class _Plain(types.Array):
    """A C-contiguous array that takes whole numbers from zero as indices, and nothing else."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"plain({dtype}, {ndim})")

    def copy(self, dtype: Any = None, ndim: Any = None, **_: Any) -> "_Plain":
        return _Plain(dtype or self.dtype, self.ndim if ndim is None else ndim)


class _Record(types.Type):
    """The address of a named tuple."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"record({whole.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.whole


register_model(_Plain)(models.ArrayModel)


@register_model(_Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: _Record) -> None:
        super().__init__(manager, record, manager[record.whole].get_value_type().as_pointer())


@intrinsic
def pointer_to(_: Any, whole: Any) -> Any:
    """A named tuple, for the calling function and those that it calls.

    What is read through it is read there and then. Otherwise the compiler would work out every
    channel and block ahead of a loop over a plot's readings, though few of them are wanted.
    """
    if any(own.layout != "C" for own in whole if isinstance(own, types.Array)):
        raise TypeError(f"the arrays of {whole.instance_class.__name__} must be C-contiguous")

    def write(_: Any, builder: Any, __: Any, given: Any) -> Any:
        address = cgutils.alloca_once_value(builder, given[0])
        builder.asm(ir.FunctionType(ir.VoidType(), [address.type]), "", "r", [address], True)
        return address

    return _Record(whole)(whole), write


def overlay(example: tuple[Any, ...]) -> Any:
    """f(array): its numbers as a named tuple of floats like `example`, without a copy."""
    record = _Record(typeof(example))

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, given[0]).data
        return builder.bitcast(start, context.get_value_type(record))

    return intrinsic(lambda _, array: (record(array), write))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        own = record.whole[record.whole.fields.index(name)]
        if isinstance(own, types.BaseNamedTuple):
            return _Record(own)
        return _Plain(own.dtype, own.ndim) if isinstance(own, types.Array) else own


@lower_getattr_generic(_Record)
def _field(_: Any, builder: Any, record: _Record, address: Any, name: str) -> Any:
    index = record.whole.fields.index(name)
    own = cgutils.gep_inbounds(builder, address, 0, index)
    return own if isinstance(record.whole[index], types.BaseNamedTuple) else builder.load(own)


def _locate(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, list[Any]]:
    """The address of `array[indices]`, and the shape of what lies there."""
    kind, kinds = signature.args[:2]
    array, indices = context.make_array(kind)(context, builder, given[0]), [given[1]]
    if isinstance(kinds, types.BaseTuple):
        indices = cgutils.unpack_tuple(builder, given[1])
    else:
        kinds = [kinds]
    shape, offset = cgutils.unpack_tuple(builder, array.shape), cgutils.intp_t(0)
    for axis, size in enumerate(shape):
        offset = builder.mul(offset, size, flags=["nsw"])
        if axis < len(indices):
            index = context.cast(builder, indices[axis], kinds[axis], types.intp)
            offset = builder.add(offset, index, flags=["nsw"])
    return builder.gep(array.data, [offset], inbounds=True), shape[len(indices) :]


@lower_builtin(operator.getitem, _Plain, types.Integer)
@lower_builtin(operator.getitem, _Plain, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    address, shape = _locate(context, builder, signature, given)
    if not shape:
        return context.unpack_value(builder, signature.return_type, address)
    part = context.make_array(signature.return_type)(context, builder)
    part.data, part.shape = address, cgutils.pack_array(builder, shape)
    return part._getvalue()


@lower_builtin(operator.setitem, _Plain, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    (address, shape), dtype = _locate(context, builder, signature, given), signature.args[0].dtype
    assert not shape, "assign one element at a time"
    value = context.cast(builder, given[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, address)
    return context.get_dummy_value()
