"""Four neighbouring numbers of an array as one value, which the processor works on at once."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _Four(types.Type):
    pass


_FOUR = _Four("four")


@register_model(_Four)
class _FourModel(models.PrimitiveModel):
    def __init__(self, manager: Any, four: _Four) -> None:
        super().__init__(manager, four, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, given[0]).data
    return builder.bitcast(builder.gep(start, [given[1]]), _VECTOR.as_pointer())


@intrinsic
def take(_: Any, row: Any, j: Any) -> Any:
    """row[j : j + 4]. Such values can be subtracted, and multiplied by a number on their left."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, signature, given), align=8)

    return _FOUR(row, types.intp), write


@intrinsic
def put(_: Any, row: Any, j: Any, four: Any) -> Any:
    """row[j : j + 4] = four."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _address(context, builder, signature, given), align=8)
        return context.get_dummy_value()

    return types.none(row, types.intp, _FOUR), write


@infer_global(operator.sub)
class _Difference(ConcreteTemplate):
    cases = (_FOUR(_FOUR, _FOUR),)


@infer_global(operator.mul)
class _Multiple(ConcreteTemplate):
    cases = (_FOUR(types.float64, _FOUR),)


@lower_builtin(operator.sub, _Four, _Four)
def _subtract(_: Any, builder: Any, __: Any, given: Any) -> Any:
    return builder.fsub(*given)


@lower_builtin(operator.mul, types.float64, _Four)
def _multiply(_: Any, builder: Any, __: Any, given: Any) -> Any:
    factors = _VECTOR(ir.Undefined)
    for lane in range(4):
        factors = builder.insert_element(factors, given[0], ir.IntType(32)(lane))
    return builder.fmul(factors, given[1])
