"""Rows of twelve numbers as single values, so that a kernel's arithmetic on them is vector instructions.

LLVM does not vectorise loops this short when it cannot tell that their arrays are distinct. As plain Python, with the
JIT off, such a value is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from willmore_axi.surface.geometry import Array

LANES = 12

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)
_FLAGS = ("contract", "nsz")


def row(array: Array, *index: Any) -> Any:
    """Return array[index], which is a whole row of a contiguous array. No index may be negative."""
    return array[index].copy()


def store(value: Any, array: Array, *index: Any) -> None:
    """Write a row, or one number all along it."""
    array[index] = value


def spread(number: float) -> Any:
    """Return a row with this number in every lane."""
    return np.full(LANES, number, dtype=float)


def total(value: Any) -> float:
    """Return the sum of a row."""
    return float(value.sum())


class _Row(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Row")


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_ROW = _Row()


def _if_indexed(result: Any, array: Any, *index: Any) -> Any:
    """Return the result's type if these indices pick a row of the array."""
    given = sum(each is not None for each in index)
    return result if isinstance(array, types.Array) and array.layout == "C" and array.ndim == given + 1 else None


def _indexed(*leading: Any) -> list[tuple[Any, ...]]:
    return [(*leading, *[types.Integer] * count) for count in range(3)]


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    offset, shape = context.get_constant(types.intp, 0), cgutils.unpack_tuple(builder, array.shape)
    for size, kind, value in zip(shape, kinds[1:], values[1:], strict=False):
        offset = builder.add(builder.mul(offset, size), context.cast(builder, value, kind, types.intp))
    return builder.gep(array.data, [builder.mul(offset, context.get_constant(types.intp, LANES))])


def _as_row(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _ROW:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float64), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _lower_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(
        builder.bitcast(_address(context, builder, signature.args, values), _VECTOR.as_pointer()), align=8
    )


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature.args[1:], values[1:]), _VECTOR.as_pointer())
    builder.store(_as_row(context, builder, signature.args[0], values[0]), address, align=8)
    return context.get_dummy_value()


def _lower_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def part(vector: Any, start: int, count: int) -> Any:
        return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, count)(list(range(start, start + count))))

    four = builder.fadd(builder.fadd(part(values[0], 0, 4), part(values[0], 4, 4)), part(values[0], 8, 4))
    two = builder.fadd(part(four, 0, 2), part(four, 2, 2))
    return builder.fadd(builder.extract_element(two, _INDEX(0)), builder.extract_element(two, _INDEX(1)))


def _declare(function: Any, typer: Any, lowering: Any, *signatures: tuple[Any, ...]) -> None:
    type_callable(function)(lambda context: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(lowering)


def _declare_operator(function: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        return _ROW if _ROW in (a, b) and all(isinstance(each, _Row | types.Number) for each in (a, b)) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_as_row(context, builder, *each) for each in zip(signature.args, values, strict=True))
        return getattr(builder, instruction)(a, b, flags=_FLAGS)

    _declare(function, typer, lowering, (_Row, _Row), (_Row, types.Number), (types.Number, _Row))


_declare(row, lambda array, i=None, j=None: _if_indexed(_ROW, array, i, j), _lower_row, *_indexed(types.Array))
_declare(
    store,
    lambda value, array, i=None, j=None: _if_indexed(types.none, array, i, j),
    _lower_store,
    *_indexed(types.Any, types.Array),
)
_declare(spread, lambda number: _ROW, lambda c, b, s, v: _as_row(c, b, s.args[0], v[0]), (types.Number,))
_declare(total, lambda value: types.float64, _lower_total, (_Row,))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _declare_operator(getattr(operator, _name), _instruction)
