"""The Thomas algorithm for tridiagonal or cyclic systems of 2×2 blocks that need not be symmetric.

Nothing pivots across blocks. Both systems of the scheme allow that: up to a scaling of its rows, the symmetric part of
one is positive definite, and the other is a positive definite system for the tangential moves.
"""

from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.packs import FIRST, empty_table
from willmore_axi.surface.geometry import Array

# The rows of `blocks`: each block's entries 00, 01, 10 and 11
LOWER, DIAGONAL, UPPER = (0, 1, 2, 3), (4, 5, 6, 7), (8, 9, 10, 11)
_SPARE = 2  # extra right sides of a cyclic system: the columns that couple the last node to the others

Block = tuple[float, float, float, float]
Vector = tuple[float, float]


class PairSystem(NamedTuple):
    """A system with two unknowns at each node. Solving overwrites the blocks, and the right sides with solutions."""

    blocks: Array
    sides: Array  # a table of two rows for each right side, and then the spare ones
    right_sides: int
    last: int  # node
    ring: bool


def empty_pair_system(nodes: int, right_sides: int, ring: bool) -> PairSystem:
    """Return the storage for a system."""
    sides = empty_table(nodes, right_sides + _SPARE * ring, 2)
    return PairSystem(empty_table(nodes, np.size([LOWER, DIAGONAL, UPPER])), sides, right_sides, nodes, ring)


@inlined
def _block(blocks: Array, rows: tuple[int, int, int, int], j: int) -> Block:
    return blocks[rows[0], j], blocks[rows[1], j], blocks[rows[2], j], blocks[rows[3], j]


@inlined
def _times(m: Block, v: Vector) -> Vector:
    return m[0] * v[0] + m[1] * v[1], m[2] * v[0] + m[3] * v[1]


@inlined
def _product(a: Block, b: Block) -> Block:
    left, right = _times(a, (b[0], b[2])), _times(a, (b[1], b[3]))
    return left[0], right[0], left[1], right[1]


@inlined
def _minus(a: Block, b: Block) -> Block:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@inlined
def _inverse(m: Block) -> Block:
    scale = 1 / (m[0] * m[3] - m[1] * m[2])
    return scale * m[3], -scale * m[1], -scale * m[2], scale * m[0]


@inlined
def _less(sides: Array, k: int, j: int, m: Block, other: int) -> Vector:
    """Return right side k at node j, less a block times its values at another node."""
    pull = _times(m, (sides[k, 0, other], sides[k, 1, other]))
    return sides[k, 0, j] - pull[0], sides[k, 1, j] - pull[1]


@inlined
def solve_pairs(system: PairSystem) -> None:
    """Solve for every right side. A singular system leaves values that are not finite."""
    if system.ring:
        _open_ring(system)
    _sweep(system.blocks, system.sides, system.last - system.ring)
    if system.ring:
        _close_ring(system)


@inlined
def _sweep(blocks: Array, sides: Array, last: int) -> None:
    """Eliminate forward, and substitute back."""
    onward = 0.0, 0.0, 0.0, 0.0  # the pivot's inverse times the upper block
    for k in range(len(sides)):
        sides[k, 0, FIRST - 1] = sides[k, 1, FIRST - 1] = 0.0
    for j in range(FIRST, last + 1):
        lower = _block(blocks, LOWER, j)
        inverse = _inverse(_minus(_block(blocks, DIAGONAL, j), _product(lower, onward)))
        onward = _product(inverse, _block(blocks, UPPER, j))
        blocks[UPPER[0], j], blocks[UPPER[1], j], blocks[UPPER[2], j], blocks[UPPER[3], j] = onward
        for k in range(len(sides)):
            sides[k, 0, j], sides[k, 1, j] = _times(inverse, _less(sides, k, j, lower, j - 1))
    for j in range(last - 1, FIRST - 1, -1):
        onward = _block(blocks, UPPER, j)
        for k in range(len(sides)):
            sides[k, 0, j], sides[k, 1, j] = _less(sides, k, j, onward, j + 1)


@inlined
def _open_ring(system: PairSystem) -> None:
    """Put the two columns that tie the other nodes to the last into the spare right sides."""
    blocks, sides, count, last, _ = system
    for column in range(_SPARE):
        for row in range(2):
            for j in range(FIRST, last + 1):
                sides[count + column, row, j] = 0.0
            sides[count + column, row, FIRST] = blocks[LOWER[0] + 2 * row + column, FIRST]
            sides[count + column, row, last - 1] = blocks[UPPER[0] + 2 * row + column, last - 1]


@inlined
def _answer(sides: Array, count: int, j: int) -> Block:
    """Return minus the derivative of node j's unknowns by those of the last node."""
    return sides[count, 0, j], sides[count + 1, 0, j], sides[count, 1, j], sides[count + 1, 1, j]


@inlined
def _close_ring(system: PairSystem) -> None:
    """Solve the Schur complement for the last node, and correct the other nodes."""
    blocks, sides, count, last, _ = system
    lower, upper = _block(blocks, LOWER, last), _block(blocks, UPPER, last)
    pivot = _minus(_block(blocks, DIAGONAL, last), _product(lower, _answer(sides, count, last - 1)))
    inverse = _inverse(_minus(pivot, _product(upper, _answer(sides, count, FIRST))))
    for k in range(count):
        sides[k, 0, last], sides[k, 1, last] = _less(sides, k, last, lower, last - 1)
        value = _times(inverse, _less(sides, k, last, upper, FIRST))
        sides[k, 0, last], sides[k, 1, last] = value
        for j in range(FIRST, last):
            change = _times(_answer(sides, count, j), value)
            sides[k, 0, j] -= change[0]
            sides[k, 1, j] -= change[1]
