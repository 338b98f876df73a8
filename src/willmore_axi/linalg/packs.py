"""Tables with a column for each node, from which several nodes' entries load as one SIMD vector.

A pack is four neighbours, and a pair is any two nodes. Wherever a row is asked for, a tuple of rows stands for a tuple
of values. The functions below are the plain Python forms, and the rest of the file tells Numba how to emit each.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from willmore_axi.linalg.lanes import Lanes, declare, shuffled
from willmore_axi.surface.geometry import Array

Pack = Any

PACK = 4
FIRST = 1  # the first node's column, so that every node has one before it

_LINE = 8  # numbers in a line of the processor's cache


def empty_table(nodes: int, *rows: int) -> Array:
    """Return zeros, with room for two packs after the last node.

    Each row's first node starts a line of the cache. A row is an odd number of lines, so that rows do not
    compete for the same cache sets.
    """
    shape = (*rows, _LINE * ((FIRST + nodes + 2 * PACK) // _LINE + 1 | 1))
    memory = np.zeros(math.prod(shape) + _LINE)
    start = -(memory.ctypes.data // memory.itemsize + FIRST) % _LINE
    return memory[start : start + math.prod(shape)].reshape(shape)


def pack(table: Array, rows: Any, j: int) -> Pack:
    """Return the entries of the pack that starts at node j. No index may be negative."""
    return _read(table, rows, np.arange(j, j + PACK))


def put(value: Pack, table: Array, rows: Any, j: int) -> None:
    """Write a pack, or one number all along it."""
    _write(value, table, rows, slice(j, j + PACK))


def pair(table: Array, rows: Any, j: int, k: int) -> Pack:
    """Return the entries of nodes j and k."""
    return _read(table, rows, np.array([j, k]))


def put_pair(value: Pack, table: Array, rows: Any, j: int, k: int) -> None:
    """Write a pair."""
    _write(value, table, rows, np.array([j, k]))


def load(pairs: Array, rows: Any, step: int) -> Pack:
    """Return pairs that lie side by side, in an array of shape (steps, rows, 2)."""
    return _read(pairs[step], rows, np.arange(2))


def save(value: Pack, pairs: Array, rows: Any, step: int) -> None:
    """Write pairs side by side."""
    _write(value, pairs[step], rows, slice(2))


def joined(value: Pack) -> Pack:
    """Return a pair's sum in both lanes."""
    return tuple(map(joined, value)) if isinstance(value, tuple) else value + value[::-1]


def up_to(last: int, j: int, value: Pack) -> Pack:
    """Return the pack that starts at j, with zero for whatever is past the last column."""
    return np.where(np.arange(j, j + PACK) <= last, value, 0.0)


def where_positive(test: Pack, value: Pack) -> Pack:
    """Return the value where the test is positive, and zero elsewhere."""
    return np.where(test > 0, value, 0.0)


def all_positive(value: Pack) -> bool:
    """Return whether every lane is positive, which NaN is not."""
    return bool(np.all(value > 0))


def root(value: Pack) -> Pack:
    """Return the square roots."""
    return np.sqrt(value)


def larger(a: Pack, b: Pack) -> Pack:
    """Return the larger in each lane."""
    return np.where(a > b, a, b)


def largest(value: Pack) -> float:
    """Return the largest lane."""
    return float(reduce(larger, value))


def _read(table: Array, rows: Any, nodes: Any) -> Pack:
    return tuple(_read(table, each, nodes) for each in rows) if isinstance(rows, tuple) else table[rows][nodes]


def _write(value: Pack, table: Array, rows: Any, nodes: Any) -> None:
    if isinstance(rows, tuple):
        for part, each in zip(value, rows, strict=True):
            _write(part, table, each, nodes)
    else:
        table[rows][nodes] = value


_PACK, _PAIR, _LANE = Lanes(PACK), Lanes(2), ir.IntType(32)


class _Emitter:
    """Emits one call. An argument is a tuple of its value and its type."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def cast(self, argument: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, *argument, kind)

    def each(self, leaf: Callable[..., Any], *trees: Any) -> Any:
        """Apply a function to the leaves of tuples of one shape. Where it returns values, return their tuple."""
        if not isinstance(trees[0][1], types.BaseTuple):
            return leaf(*trees)
        parts = (zip(cgutils.unpack_tuple(self.builder, value), kind, strict=True) for value, kind in trees)
        results = [self.each(leaf, *branches) for branches in zip(*parts, strict=True)]
        if any(result is None for result in results):
            return None
        uniform = len({str(result.type) for result in results}) == 1
        return (cgutils.pack_array if uniform else cgutils.make_anonymous_struct)(self.builder, results)

    def address(self, table: Any, row: Any, j: Any, kind: Any) -> Any:
        array = self.context.make_array(table[1])(self.context, self.builder, table[0])
        start = self.builder.mul(self.cast(row, types.intp), self.builder.extract_value(array.shape, 1))
        entry = self.builder.gep(array.data, [self.builder.add(start, self.cast(j, types.intp))])
        return self.builder.bitcast(entry, kind.as_pointer())

    def pack(self, table: Any, rows: Any, j: Any) -> Any:
        return self.each(lambda row: self.builder.load(self.address(table, row, j, _PACK.vector), align=8), rows)

    def put(self, value: Any, table: Any, rows: Any, j: Any) -> None:
        def leaf(row: Any, part: Any) -> None:
            self.builder.store(self.cast(part, _PACK), self.address(table, row, j, _PACK.vector), align=8)

        self.each(leaf, rows, value)

    def pair(self, table: Any, rows: Any, *nodes: Any) -> Any:
        def leaf(row: Any) -> Any:
            both = _PAIR.vector(ir.Undefined)
            for lane, j in enumerate(nodes):
                entry = self.builder.load(self.address(table, row, j, ir.DoubleType()))
                both = self.builder.insert_element(both, entry, _LANE(lane))
            return both

        return self.each(leaf, rows)

    def put_pair(self, value: Any, table: Any, rows: Any, *nodes: Any) -> None:
        def leaf(row: Any, part: Any) -> None:
            for lane, j in enumerate(nodes):
                entry = self.builder.extract_element(part[0], _LANE(lane))
                self.builder.store(entry, self.address(table, row, j, ir.DoubleType()))

        self.each(leaf, rows, value)

    def slot(self, pairs: Any, row: Any, step: Any) -> Any:
        array = self.context.make_array(pairs[1])(self.context, self.builder, pairs[0])
        start = self.builder.mul(self.cast(step, types.intp), self.builder.extract_value(array.shape, 1))
        first = self.builder.gep(self.builder.bitcast(array.data, _PAIR.vector.as_pointer()), [start])
        return self.builder.gep(first, [self.cast(row, types.intp)])

    def load(self, pairs: Any, rows: Any, step: Any) -> Any:
        return self.each(lambda row: self.builder.load(self.slot(pairs, row, step), align=8), rows)

    def save(self, value: Any, pairs: Any, rows: Any, step: Any) -> None:
        def leaf(row: Any, part: Any) -> None:
            self.builder.store(self.cast(part, _PAIR), self.slot(pairs, row, step), align=8)

        self.each(leaf, rows, value)

    def joined(self, value: Any) -> Any:
        return self.each(lambda part: self.builder.fadd(part[0], shuffled(self.builder, part[0], (1, 0))), value)

    def up_to(self, last: Any, j: Any, value: Any) -> Any:
        room = self.cast((self.builder.sub(self.cast(last, types.intp), self.cast(j, types.intp)), types.intp), _PACK)
        inside = self.builder.fcmp_ordered("<=", _PACK.vector([float(lane) for lane in range(PACK)]), room)
        return self.builder.select(inside, value[0], _PACK.vector(None))

    def positive(self, test: Any) -> Any:
        return self.builder.fcmp_ordered(">", test[0], test[0].type(None))

    def where_positive(self, test: Any, value: Any) -> Any:
        return self.builder.select(self.positive(test), self.cast(value, _PACK), _PACK.vector(None))

    def all_positive(self, value: Any) -> Any:
        bits = ir.IntType(value[1].width)
        return self.builder.icmp_unsigned("==", self.builder.bitcast(self.positive(value), bits), bits(-1))

    def intrinsic(self, name: str, value: Any) -> Any:
        signature, name = ir.FunctionType(value[0].type, [value[0].type]), f"llvm.{name}.v{value[1].width}f64"
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), [value[0]])

    def root(self, value: Any) -> Any:
        return self.intrinsic("sqrt", value)

    def abs(self, value: Any) -> Any:
        return self.intrinsic("fabs", value)

    def neg(self, value: Any) -> Any:
        return self.builder.fneg(value[0])

    def maximum(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), a, b)

    def larger(self, a: Any, b: Any) -> Any:
        return self.maximum(self.cast(a, _PACK), self.cast(b, _PACK))

    def largest(self, value: Any) -> Any:
        return reduce(self.maximum, [self.builder.extract_element(value[0], _LANE(lane)) for lane in range(PACK)])


def _declare(function: Any, typer: Any, *signature: Any) -> None:
    """Have the emitter's method of the same name stand for a function."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emit = getattr(_Emitter(context, builder), function.__name__)
        result = emit(*zip(values, signature.args, strict=True))
        return context.get_dummy_value() if result is None else result

    declare(function, typer, lowering, signature or (types.VarArg(types.Any),))


def _if_table(table: Any, result: Any, ndim: int = 2) -> Any:
    return result if isinstance(table, types.Array) and (table.layout, table.ndim) == ("C", ndim) else None


def _shaped(rows: Any, leaf: Any) -> Any:
    is_tuple = isinstance(rows, types.BaseTuple)
    return types.Tuple([_shaped(each, leaf) for each in rows]) if is_tuple else leaf


_declare(pack, lambda table, rows, j: _if_table(table, _shaped(rows, _PACK)))
_declare(put, lambda value, table, rows, j: _if_table(table, types.none))
_declare(pair, lambda table, rows, j, k: _if_table(table, _shaped(rows, _PAIR)))
_declare(put_pair, lambda value, table, rows, j, k: _if_table(table, types.none))
_declare(load, lambda pairs, rows, step: _if_table(pairs, _shaped(rows, _PAIR), 3))
_declare(save, lambda value, pairs, rows, step: _if_table(pairs, types.none, 3))
_declare(joined, lambda value: value)
_declare(up_to, lambda last, j, value: _PACK)
_declare(where_positive, lambda test, value: _PACK)
_declare(all_positive, lambda value: types.boolean)
_declare(larger, lambda a, b: _PACK)
_declare(largest, lambda value: types.float64)
for _function in (root, abs, operator.neg):
    _declare(_function, lambda value: value if isinstance(value, Lanes) else None, Lanes)
