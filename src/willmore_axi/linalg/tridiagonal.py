"""Symmetric block-tridiagonal systems, with blocks of four or five. A cyclic system is called a ring.

A node's block is [[S, c], [cᵀ, d]], and an edge's is [[b P, q], [qᵀ, w]] with q = (0, 0, q₂, q₃).
With blocks of four, only S and b are there. There is no pivoting across blocks, so each solve checks its pivots.

Elimination is a chain of dependent steps. It runs from both ends to the middle (a twisted factorisation), which gives
two chains of half the length, one for each SIMD lane. Step j works on node j and its mirror image, node 2 middle − j.
"""

from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.blocks import (
    Block,
    Vector,
    dot,
    invert,
    less_both_outers,
    plus,
    plus_outer,
    plus_swapped,
    scaled,
    swapped,
    times,
    times_tail,
)
from willmore_axi.linalg.dense import diagonalise, solve_diagonalised
from willmore_axi.linalg.jit import inlined, spliced
from willmore_axi.linalg.packs import FIRST, Pack, all_positive, empty_table, joined, load, pair, put, put_pair, save
from willmore_axi.surface.geometry import Array

HELD = 1e50  # a penalty on the diagonal. It fixes an unknown at its right side / HELD, to far below rounding error

# The rows of `blocks`, and which of them has entry (i, k) of a node's block
S, C, D = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9), (10, 11, 12, 13), 14
WIDE = S, C, D
ENTRY = (0, 1, 2, 3, 10), (1, 4, 5, 6, 11), (2, 5, 7, 8, 12), (3, 6, 8, 9, 13), (10, 11, 12, 13, 14)
# Of `links`
LINK = B, Q2, Q3, W = 0, 1, 2, 3
# Of a right side
FOUR, FIFTH = (0, 1, 2, 3), 4
FIVE = FOUR, FIFTH

_NOTHING = (0.0, 0.0, 0.0, 0.0), 0.0
_NEAR, _FAR = 0, 1  # the lanes of the chains from the first node and from the last

Wide = tuple[Block, Vector, Pack]
Five = tuple[Vector, Pack]


class Corner(NamedTuple):
    """The Schur complement for a ring's first node, once the others are eliminated."""

    matrix: Array
    transform: Array
    right_sides: Array
    solutions: Array
    pull: Array  # scratch


class Tridiagonal(NamedTuple):
    """A system and its right sides, as tables. Solving overwrites both, and leaves the solutions in the latter."""

    blocks: Array
    links: Array  # from each node to the next; zero at the last node of a row
    sides: Array  # a table for each right side
    inverses: Array  # of the pivots, as pairs for each step; zero before the first
    folded: Array  # the right sides likewise; a ring has `width` spare ones at the end
    corner: Corner
    last: int  # node
    middle: int
    width: int
    ring: bool


def empty_system(nodes: int, right_sides: int, width: int, ring: bool) -> Tridiagonal:
    """Return the storage for a system."""
    middle = (nodes + ring) // 2 + 1
    tables = empty_table(nodes, D + 1), empty_table(nodes, len(LINK)), empty_table(nodes, right_sides, FIFTH + 1)
    inverses = np.zeros((middle + 1, D + 1, 2))
    folded = np.zeros((right_sides + ring * width, middle + 1, FIFTH + 1, 2))
    (matrix, transform), (rights, solutions) = np.zeros((2, width, width)), np.zeros((2, right_sides, width))
    corner = Corner(matrix, transform, rights, solutions, np.zeros((1, FIFTH + 1, 2)))
    return Tridiagonal(*tables, inverses, folded, corner, nodes, middle, width, ring)


@spliced
def solve(system: Tridiagonal) -> bool:
    """Solve for every right side, and return whether every pivot was well conditioned."""
    _fold(system)
    if system.ring:
        _open_ring(system)
    sound = _sweep_fours(system) if system.width == len(FOUR) else _sweep_fives(system)
    if system.ring:
        _close_ring(system)
    _unfold(system)
    return sound


@inlined
def _fold(system: Tridiagonal) -> None:
    """Pad the two chains to equal length with nodes fixed at zero, and give each half of the middle's equations."""
    blocks, sides, after, middle = system.blocks, system.sides, system.last + 1, system.middle
    put((0.0, 0.0, 0.0, 0.0), system.links, LINK, after)
    put((HELD, 0.0, 0.0, 0.0, HELD, 0.0, 0.0, HELD, 0.0, HELD), blocks, S, after)
    put(((0.0, 0.0, 0.0, 0.0), HELD), blocks, (C, D), after)
    for i in range(D + 1):
        blocks[i, middle] /= 2
    for k in range(len(sides)):
        side, folded = sides[k], system.folded[k]
        put(_NOTHING, side, FIVE, after)
        for i in range(FIFTH + 1):
            side[i, middle] /= 2
        for j in range(FIRST, middle + 1):
            save(pair(side, FIVE, j, 2 * middle - j), folded, FIVE, j)


@inlined
def _unfold(system: Tridiagonal) -> None:
    """Put the solutions into the tables. In a ring, add the response to the first node's values."""
    sides, folded, middle = system.sides, system.folded, system.middle
    for k in range(len(sides)):
        for j in range(FIRST, middle + 1):
            v, x = load(folded[k], FIVE, j)
            for i in range(len(folded) - len(sides)):
                (u, y), value = load(folded[len(sides) + i], FIVE, j), system.corner.solutions[k, i]
                v, x = plus(v, value, u), x + value * y
            put_pair((v, x), sides[k], FIVE, j, 2 * middle - j)


@inlined
def _sweep_fours(system: Tridiagonal) -> bool:
    blocks, links, _, inverses, folded, _, _, middle, _, _ = system
    inverse, sound = load(inverses, S, FIRST - 1), True
    for j in range(FIRST, middle + 1):
        b = pair(links, B, j - 1, 2 * middle - j)
        block = plus_swapped(pair(blocks, S, j, 2 * middle - j), -b * b, inverse)
        inverse, trusted = invert(joined(block) if j == middle else block)
        sound &= trusted
        save(inverse, inverses, S, j)
        for k in range(len(folded)):
            rest = plus(load(folded[k], FOUR, j), -b, swapped(load(folded[k], FOUR, j - 1)))
            save(times(inverse, joined(rest) if j == middle else rest), folded[k], FOUR, j)
    for j in range(middle - 1, FIRST - 1, -1):
        inverse, b = load(inverses, S, j), pair(links, B, j, 2 * middle - j - 1)
        for k in range(len(folded)):
            pull = times(inverse, swapped(load(folded[k], FOUR, j + 1)))
            save(plus(load(folded[k], FOUR, j), -b, pull), folded[k], FOUR, j)
    return sound


@inlined
def _sweep_fives(system: Tridiagonal) -> bool:
    blocks, links, _, inverses, folded, _, _, middle, _, _ = system
    inverse, sound = load(inverses, WIDE, FIRST - 1), True
    for j in range(FIRST, middle + 1):
        link = pair(links, LINK, j - 1, 2 * middle - j)
        block = _schur_complement(pair(blocks, WIDE, j, 2 * middle - j), link, inverse)
        inverse, trusted = _invert_wide(joined(block) if j == middle else block)
        sound &= trusted
        save(inverse, inverses, WIDE, j)
        for k in range(len(folded)):
            rest = _less(load(folded[k], FIVE, j), _link_times(link, load(folded[k], FIVE, j - 1)))
            save(_wide_times(inverse, joined(rest) if j == middle else rest), folded[k], FIVE, j)
    for j in range(middle - 1, FIRST - 1, -1):
        inverse, link = load(inverses, WIDE, j), pair(links, LINK, j, 2 * middle - j - 1)
        for k in range(len(folded)):
            pull = _wide_times(inverse, _link_times(link, load(folded[k], FIVE, j + 1)))
            save(_less(load(folded[k], FIVE, j), pull), folded[k], FIVE, j)
    return sound


@inlined
def _less(first: Five, second: Five) -> Five:
    (u, x), (v, y) = first, second
    return (u[0] - v[0], u[1] - v[1], u[2] - v[2], u[3] - v[3]), x - y


@inlined
def _wide_times(block: Wide, five: Five) -> Five:
    (s, c, d), (v, x) = block, five
    return plus(times(s, v), x, c), dot(c, v) + d * x


@inlined
def _link_times(link: Vector, five: Five) -> Five:
    (b, q2, q3, w), (v, x) = link, five
    return (b * v[2], b * v[3], b * v[0] + q2 * x, b * v[1] + q3 * x), q2 * v[2] + q3 * v[3] + w * x


@inlined
def _schur_complement(block: Wide, link: Vector, inverse: Wide) -> Wide:
    """Return block − link · inverse · link."""
    (b, q2, q3, w), (g, u, t) = link, inverse
    m0, m1, m2, m3 = scaled(b, swapped(u))
    m2, m3 = m2 + 0.5 * t * q2, m3 + 0.5 * t * q3
    s = less_both_outers(plus_swapped(block[0], -b * b, g), (m0, m1, m2, m3), q2, q3)
    g_q = times_tail(g, q2, q3)
    c, d = _less(block[1:], _link_times(link, (plus(g_q, w, u), u[2] * q2 + u[3] * q3 + t * w)))
    return s, c, d


@inlined
def _invert_wide(block: Wide) -> tuple[Wide, bool]:
    """Invert by eliminating the fifth unknown, whose pivot is positive."""
    s, c, d = block
    factor = scaled(-(1 / d), c)
    g, trusted = invert(plus_outer(s, factor, c))
    u = times(g, factor)
    return (g, u, 1 / d + dot(factor, u)), trusted & all_positive(d)


@inlined
def _open_ring(system: Tridiagonal) -> None:
    """Fix the first node and its copy after the last. The spare right sides give the response to unit values there."""
    blocks, _, sides, _, folded, corner, last, middle, width, _ = system
    for i in range(width):
        spare = folded[len(sides) + i]
        for j in range(FIRST, middle + 1):
            save(_NOTHING, spare, FIVE, j)
        for k in range(width):
            corner.matrix[i, k] = blocks[ENTRY[i][k], FIRST]
        for k in range(len(sides)):
            corner.right_sides[k, i] = sides[k, i, FIRST]
        blocks[ENTRY[i][i], FIRST] = spare[FIRST, i, _NEAR] = spare[2 * middle - last - 1, i, _FAR] = HELD


@inlined
def _close_ring(system: Tridiagonal) -> None:
    """Solve the Schur complement for the first node."""
    _, links, sides, _, folded, corner, last, middle, width, _ = system
    for k in range(len(folded)):
        row, sign = (corner.right_sides[k], -1.0) if k < len(sides) else (corner.matrix[k - len(sides)], 1.0)
        for lane, step in ((_NEAR, FIRST + 1), (_FAR, 2 * middle - last)):
            save(_link_times(pair(links, LINK, FIRST, last), load(folded[k], FIVE, step)), corner.pull, FIVE, 0)
            for i in range(width):
                row[i] += sign * corner.pull[0, i, lane]
    diagonalise(corner.matrix, corner.transform, width)
    for k in range(len(sides)):
        solve_diagonalised(corner.matrix, corner.transform, width, corner.right_sides[k], corner.solutions[k])
