"""Symmetric block-tridiagonal systems, with blocks of four or five, in a row or in a ring.

A node's block is [[S, c], [cᵀ, d]], and an edge's is [[b P, q], [qᵀ, w]] with q = (0, 0, q₂, q₃).
With blocks of four, only S and b are there. Nothing pivots across blocks, so each solve says whether to trust it.

Elimination is a chain of dependent steps. It runs from both ends to the middle, which gives two chains of half the
length for the two lanes of a pair.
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
from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, Pack, all_positive, empty_table, joined, pack, pair, put, put_pair
from willmore_axi.surface.geometry import Array

HELD = 1e50  # on the diagonal, it holds an unknown at its right side over HELD, to far below rounding

# The rows of `blocks`, and which of them has entry (i, k) of a node's block
S, C, D = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9), (10, 11, 12, 13), 14
WIDE = S, C, D
ENTRY = (0, 1, 2, 3, 10), (1, 4, 5, 6, 11), (2, 5, 7, 8, 12), (3, 6, 8, 9, 13), (10, 11, 12, 13, 14)
# Of `links`
LINK = B, Q2, Q3, W = 0, 1, 2, 3
# Of a right side
FOUR, FIFTH = (0, 1, 2, 3), 4
FIVE = FOUR, FIFTH

Wide = tuple[Block, Vector, Pack]
Five = tuple[Vector, Pack]


class Corner(NamedTuple):
    """The equations of a ring's first node, once the others are eliminated."""

    matrix: Array
    transform: Array
    right_sides: Array
    solution: Array


class Tridiagonal(NamedTuple):
    """A system and its right sides, as tables. Solving overwrites the blocks, and puts solutions for right sides."""

    blocks: Array
    links: Array  # from each node to the next; zero at the last node of a row
    sides: Array  # a table for each right side; a ring has `width` spare ones at the end
    corner: Corner
    last: int  # node
    width: int
    ring: bool


def empty_system(nodes: int, right_sides: int, width: int, ring: bool) -> Tridiagonal:
    """Return the storage for a system."""
    blocks, links = empty_table(nodes, D + 1), empty_table(nodes, len(LINK))
    sides = empty_table(nodes, right_sides + ring * width, FIFTH + 1)
    corner = Corner(np.zeros((width, width)), np.zeros((width, width)), np.zeros((right_sides, width)), np.zeros(width))
    return Tridiagonal(blocks, links, sides, corner, nodes, width, ring)


@inlined
def solve(system: Tridiagonal) -> bool:
    """Solve for every right side, and return whether every pivot was sound."""
    middle = (system.last + system.ring) // 2 + 1
    _make_chains(system, middle)
    if system.ring:
        _open_ring(system)
    if system.width == len(FOUR):
        sound = _sweep_fours(system.blocks, system.links, system.sides, middle)
    else:
        sound = _sweep_fives(system.blocks, system.links, system.sides, middle)
    if system.ring:
        _close_ring(system)
    return sound


@inlined
def _make_chains(system: Tridiagonal, middle: int) -> None:
    """Even out the two chains with nodes that are held at zero, and give each chain half of the middle's equations."""
    blocks, links, sides, _, last, width, _ = system
    for table in (blocks, links, sides.reshape(-1, sides.shape[2])):
        for i in range(len(table)):
            put(0.0, table, i, last + 1)
    for i in range(len(blocks)):
        blocks[i, middle] /= 2
    for i in range(width):
        put(HELD, blocks, ENTRY[i][i], last + 1)
        for k in range(len(sides)):
            sides[k, i, middle] /= 2


@inlined
def _sweep_fours(blocks: Array, links: Array, sides: Array, middle: int) -> bool:
    inverse, sound = pair(blocks, S, 0, 0), True  # zero, before the first node
    for j in range(FIRST, middle + 1):
        k = 2 * middle - j
        b = pair(links, B, j - 1, k)
        block = plus_swapped(pair(blocks, S, j, k), -b * b, inverse)
        inverse, trusted = invert(joined(block) if j == k else block)
        sound &= trusted
        put_pair(inverse, blocks, S, j, k)
        for i in range(len(sides)):
            rest = plus(pair(sides[i], FOUR, j, k), -b, swapped(pair(sides[i], FOUR, j - 1, k + 1)))
            put_pair(times(inverse, joined(rest) if j == k else rest), sides[i], FOUR, j, k)
    for j in range(middle - 1, FIRST - 1, -1):
        k = 2 * middle - j
        inverse, b = pair(blocks, S, j, k), pair(links, B, j, k - 1)
        for i in range(len(sides)):
            pull = times(inverse, swapped(pair(sides[i], FOUR, j + 1, k - 1)))
            put_pair(plus(pair(sides[i], FOUR, j, k), -b, pull), sides[i], FOUR, j, k)
    return sound


@inlined
def _sweep_fives(blocks: Array, links: Array, sides: Array, middle: int) -> bool:
    inverse, sound = pair(blocks, WIDE, 0, 0), True
    for j in range(FIRST, middle + 1):
        k = 2 * middle - j
        link = pair(links, LINK, j - 1, k)
        block = _schur_complement(pair(blocks, WIDE, j, k), link, inverse)
        inverse, trusted = _invert_wide(joined(block) if j == k else block)
        sound &= trusted
        put_pair(inverse, blocks, WIDE, j, k)
        for i in range(len(sides)):
            rest = _less(pair(sides[i], FIVE, j, k), _link_times(link, pair(sides[i], FIVE, j - 1, k + 1)))
            put_pair(_wide_times(inverse, joined(rest) if j == k else rest), sides[i], FIVE, j, k)
    for j in range(middle - 1, FIRST - 1, -1):
        k = 2 * middle - j
        inverse, link = pair(blocks, WIDE, j, k), pair(links, LINK, j, k - 1)
        for i in range(len(sides)):
            pull = _wide_times(inverse, _link_times(link, pair(sides[i], FIVE, j + 1, k - 1)))
            put_pair(_less(pair(sides[i], FIVE, j, k), pull), sides[i], FIVE, j, k)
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
    """Hold the first node and its copy after the last. The spare right sides ask how the rest answer a unit there."""
    blocks, _, sides, corner, last, width, _ = system
    wanted = len(sides) - width
    for i in range(width):
        for k in range(width):
            corner.matrix[i, k] = blocks[ENTRY[i][k], FIRST]
            for j in range(FIRST, last + 1, PACK):
                put(0.0, sides[wanted + i], k, j)
        for k in range(wanted):
            corner.right_sides[k, i] = sides[k, i, FIRST]
        blocks[ENTRY[i][i], FIRST] = sides[wanted + i, i, FIRST] = sides[wanted + i, i, last + 1] = HELD


@inlined
def _close_ring(system: Tridiagonal) -> None:
    """Solve the first node's own equations, and add the answers to its values."""
    _, links, sides, corner, last, width, _ = system
    wanted = len(sides) - width
    for k in range(len(sides)):
        v, x = _link_times(pair(links, LINK, FIRST, last), pair(sides[k], FIVE, FIRST + 1, last))
        pull = total(v[0]), total(v[1]), total(v[2]), total(v[3]), total(x)
        for i in range(width):
            if k < wanted:
                corner.right_sides[k, i] -= pull[i]
            else:
                corner.matrix[k - wanted, i] += pull[i]
    diagonalise(corner.matrix, corner.transform, width)
    for k in range(wanted):
        solve_diagonalised(corner.matrix, corner.transform, width, corner.right_sides[k], corner.solution)
        for i in range(width):
            add_multiple(system, k, corner.solution[i], wanted + i)


@inlined
def add_multiple(system: Tridiagonal, k: int, factor: float, other: int) -> None:
    """Add a multiple of another solution to solution k, also at a ring's copy of its first node."""
    target, source = system.sides[k], system.sides[other]
    for i in range(system.width):
        for j in range(FIRST, system.last + 2, PACK):
            put(pack(target, i, j) + factor * pack(source, i, j), target, i, j)
