"""Rows of twelve numbers as SIMD vectors, so that a kernel's arithmetic on them compiles to vector instructions.

LLVM does not vectorise loops this short when it cannot tell that their arrays are distinct. As plain Python, with the
JIT off, such a value is a NumPy array. The type and its arithmetic also serve the shorter values of `packs`.
"""

import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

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


class Lanes(types.Type):
    """Numba's type for so many numbers in one value."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes({width})")

    @property
    def vector(self) -> Any:
        """LLVM's type."""
        return ir.VectorType(ir.DoubleType(), self.width)

    def unify(self, context: Any, other: Any) -> Any:
        """Let a sum start from 0.0."""
        return self if isinstance(other, types.Float) else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_ROW = Lanes(LANES)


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


@lower_cast(types.Number, Lanes)
def _broadcast(context: Any, builder: Any, kind: Any, lanes: Lanes, value: Any) -> Any:
    number = context.cast(builder, value, kind, types.float64)
    return shuffled(builder, builder.insert_element(lanes.vector(ir.Undefined), number, _INDEX(0)), [0] * lanes.width)


def shuffled(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    """Emit the vector of these lanes of another."""
    order = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _lower_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(
        builder.bitcast(_address(context, builder, signature.args, values), _VECTOR.as_pointer()), align=8
    )


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature.args[1:], values[1:]), _VECTOR.as_pointer())
    builder.store(context.cast(builder, values[0], signature.args[0], _ROW), address, align=8)
    return context.get_dummy_value()


def _lower_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    two = values[0]
    if two.type.count > 2:
        four = reduce(builder.fadd, [shuffled(builder, two, range(i, i + 4)) for i in range(0, two.type.count, 4)])
        two = builder.fadd(shuffled(builder, four, (0, 1)), shuffled(builder, four, (2, 3)))
    return builder.fadd(builder.extract_element(two, _INDEX(0)), builder.extract_element(two, _INDEX(1)))


def declare(function: Any, typer: Any, lowering: Any, *signatures: tuple[Any, ...]) -> None:
    """Tell Numba the type of a function's result, and how to emit it."""
    type_callable(function)(lambda context: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(lowering)


def _declare_operator(function: Any, instruction: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        kinds = {each for each in (a, b) if not isinstance(each, types.Number)}
        return kinds.pop() if [type(each) for each in kinds] == [Lanes] else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        a, b = (context.cast(builder, value, kind, signature.return_type) for value, kind in given)
        return getattr(builder, instruction)(a, b, flags=_FLAGS)

    declare(function, typer, lowering, (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes))


declare(row, lambda array, i=None, j=None: _if_indexed(_ROW, array, i, j), _lower_row, *_indexed(types.Array))
declare(
    store,
    lambda value, array, i=None, j=None: _if_indexed(types.none, array, i, j),
    _lower_store,
    *_indexed(types.Any, types.Array),
)
declare(spread, lambda number: _ROW, lambda c, b, s, v: c.cast(b, v[0], s.args[0], _ROW), (types.Number,))
declare(total, lambda value: types.float64, _lower_total, (Lanes,))
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _declare_operator(getattr(operator, _name), _instruction)
_declare_operator(operator.iadd, "fadd")
