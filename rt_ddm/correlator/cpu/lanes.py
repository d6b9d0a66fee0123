"""Sixteen float32 values as one value in compiled code, on whatever vector unit the CPU has.

The compiler does not vectorise butterflies or transposes by itself. These functions exist only inside
compiled loops, take flat contiguous arrays, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _load(_: Any, array: Any, offset: Any) -> Any:
    """array[offset : offset + 16], from float32 or unsigned integers."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, array, *values), align=1)
        return loaded if array.dtype == types.float32 else builder.uitofp(loaded, _VECTOR)

    return _lanes(array, types.intp), emit


def _store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), emit


def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to load the cache line of array[offset]. An offset outside the array is harmless."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *values), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(2), _INDEX(1)])  # for reading, into level 2, as data
        return context.get_dummy_value()

    return types.void(array, types.intp), emit


def _claim(_: Any, counter: Any) -> Any:
    """Add 1 to counter[0] and return what it was, so that each number goes to one thread only."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), emit


def _splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], _INDEX(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _lanes(types.float32), emit


def _total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        for shift in (8, 4, 2, 1):
            vector = builder.fadd(vector, _shuffle(builder, vector, vector, [i ^ shift for i in range(LANES)]))
        return builder.extract_element(vector, _INDEX(0))

    return types.float32(_lanes), emit


def _transpose(_: Any, source: Any, start: Any, target: Any, offset: Any, stride: Any) -> Any:
    """Column i of the 16 x 16 block at source[start:] goes to target[offset + i * stride :]."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        size = values[1].type
        places = [builder.add(values[1], size(i * LANES)) for i in range(LANES)]
        rows = [builder.load(_address(context, builder, source, values[0], at), align=1) for at in places]
        zips = [[half + i // 2 + LANES * (i % 2) for i in range(LANES)] for half in (0, LANES // 2)]
        for _round in range(4):  # Four perfect shuffles swap the bits of row and column.
            rows = [_shuffle(builder, rows[i], rows[i + 8], order) for i in range(8) for order in zips]
        for i, row in enumerate(rows):
            at = builder.add(values[3], builder.mul(values[4], size(i)))
            builder.store(row, _address(context, builder, target, values[2], at), align=1)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp, types.intp), emit


def _define(function: Callable[..., Any], instruction: str) -> None:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return _lanes(_lanes, _lanes), emit

    apply: Any = intrinsic(typed)
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
prefetch: Any = intrinsic(_prefetch)
claim: Any = intrinsic(_claim)
splat: Any = intrinsic(_splat)
total: Any = intrinsic(_total)
transpose: Any = intrinsic(_transpose)
for _operator, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_operator, _instruction)
