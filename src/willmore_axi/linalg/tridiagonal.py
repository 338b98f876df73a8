"""Symmetric block-tridiagonal systems, with blocks of four or five, in a row or in a ring.

A node's block is [[S, c], [cᵀ, d]], and an edge's is [[b P, q], [qᵀ, w]] with q = (0, 0, q₂, q₃).
With blocks of four, only S and b are there. Nothing pivots across blocks, so each solve says whether to trust it.
"""

from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.blocks import (
    ZERO_BLOCK,
    ZERO_VECTOR,
    Block,
    Vector,
    combine,
    dot,
    invert,
    load_block,
    load_vector,
    plus_outer,
    plus_swapped,
    store_block,
    store_vector,
    swapped,
    times,
)
from willmore_axi.linalg.dense import diagonalise, solve_diagonalised
from willmore_axi.linalg.jit import inlined
from willmore_axi.surface.geometry import Array

HELD = 1e50  # on the diagonal, it holds an unknown at its right side over HELD, to far below rounding
DIAGONAL = (0, 4, 7, 9, 14)  # where a node's row of `blocks` keeps its diagonal

Wide = tuple[Block, Vector, float]


class Tridiagonal(NamedTuple):
    """A system and its right sides. Solving overwrites the blocks, and puts solutions for right sides."""

    blocks: Array  # (nodes, 15): S, c, d
    links: Array  # (nodes, 4): b, q₂, q₃, w from each node to the next; zero at the last node of a row
    columns: Array  # (right sides, nodes, 5); a ring has `width` spare ones at the end
    corner: Array  # (3, 5, 5): scratch for closing a ring
    width: int
    ring: bool


def empty_system(nodes: int, right_sides: int, width: int, ring: bool) -> Tridiagonal:
    """Return the storage for a system."""
    columns = np.zeros((right_sides + ring * width, nodes, 5))
    return Tridiagonal(np.zeros((nodes, 15)), np.zeros((nodes, 4)), columns, np.zeros((3, 5, 5)), width, ring)


@inlined
def solve(system: Tridiagonal) -> bool:
    """Solve for every right side, and return whether every pivot was sound."""
    if system.ring:
        _open_ring(system)
    if system.width == 4:
        sound = _sweep_fours(system.blocks, system.links, system.columns)
    else:
        sound = _sweep_fives(system.blocks, system.links, system.columns)
    if system.ring:
        _close_ring(system)
    return sound


@inlined
def _sweep_fours(blocks: Array, links: Array, columns: Array) -> bool:
    inverse, sound = ZERO_BLOCK, True
    for j in range(len(blocks)):
        before = max(j - 1, 0)
        b = links[before, 0] if j else 0.0
        inverse, trusted = invert(plus_swapped(load_block(blocks, j), -b * b, inverse))
        sound &= trusted
        store_block(blocks, j, inverse)
        for k in range(len(columns)):
            rest = combine(1.0, load_vector(columns, k, j), -b, swapped(load_vector(columns, k, before)))
            store_vector(columns, k, j, times(inverse, rest))
    for j in range(len(blocks) - 2, -1, -1):
        inverse, b = load_block(blocks, j), links[j, 0]
        for k in range(len(columns)):
            pull = times(inverse, swapped(load_vector(columns, k, j + 1)))
            store_vector(columns, k, j, combine(1.0, load_vector(columns, k, j), -b, pull))
    return sound


@inlined
def _sweep_fives(blocks: Array, links: Array, columns: Array) -> bool:
    inverse, sound = (ZERO_BLOCK, ZERO_VECTOR, 0.0), True
    for j in range(len(blocks)):
        before = max(j - 1, 0)
        link = _link(links, before) if j else ZERO_VECTOR
        inverse, trusted = _invert_wide(_schur_complement(_load_wide(blocks, j), link, inverse))
        sound &= trusted
        store_block(blocks, j, inverse[0])
        blocks[j, 10], blocks[j, 11], blocks[j, 12], blocks[j, 13] = inverse[1]
        blocks[j, 14] = inverse[2]
        for k in range(len(columns)):
            v, x = _link_times(link, load_vector(columns, k, before), columns[k, before, 4])
            rest = combine(1.0, load_vector(columns, k, j), -1.0, v)
            v, columns[k, j, 4] = _wide_times(inverse, rest, columns[k, j, 4] - x)
            store_vector(columns, k, j, v)
    for j in range(len(blocks) - 2, -1, -1):
        inverse, link = _load_wide(blocks, j), _link(links, j)
        for k in range(len(columns)):
            v, x = _link_times(link, load_vector(columns, k, j + 1), columns[k, j + 1, 4])
            v, x = _wide_times(inverse, v, x)
            store_vector(columns, k, j, combine(1.0, load_vector(columns, k, j), -1.0, v))
            columns[k, j, 4] -= x
    return sound


@inlined
def _link(links: Array, j: int) -> Vector:
    return links[j, 0], links[j, 1], links[j, 2], links[j, 3]


@inlined
def _load_wide(blocks: Array, j: int) -> Wide:
    return load_block(blocks, j), (blocks[j, 10], blocks[j, 11], blocks[j, 12], blocks[j, 13]), blocks[j, 14]


@inlined
def _wide_times(block: Wide, v: Vector, x: float) -> tuple[Vector, float]:
    s, c, d = block
    return combine(1.0, times(s, v), x, c), dot(c, v) + d * x


@inlined
def _link_times(link: Vector, v: Vector, x: float) -> tuple[Vector, float]:
    b, q2, q3, w = link
    return (b * v[2], b * v[3], b * v[0] + q2 * x, b * v[1] + q3 * x), q2 * v[2] + q3 * v[3] + w * x


@inlined
def _schur_complement(block: Wide, link: Vector, inverse: Wide) -> Wide:
    """Return block − link · inverse · link."""
    b, w, q = link[0], link[3], (0.0, 0.0, link[1], link[2])
    g, u, t = inverse
    mixed = combine(-b, swapped(u), -t / 2, q)
    s = plus_outer(plus_outer(plus_swapped(block[0], -b * b, g), mixed, q), q, mixed)
    v, x = _wide_times(inverse, q, w)
    v, x = _link_times(link, v, x)
    return s, combine(1.0, block[1], -1.0, v), block[2] - x


@inlined
def _invert_wide(block: Wide) -> tuple[Wide, bool]:
    """Invert by eliminating the fifth unknown, whose pivot is positive."""
    s, c, d = block
    factor = combine(-1 / d, c, 0.0, ZERO_VECTOR)
    g, trusted = invert(plus_outer(s, factor, c))
    u = times(g, factor)
    return (g, u, 1 / d + dot(factor, u)), trusted and d > 0


@inlined
def _open_ring(system: Tridiagonal) -> None:
    """Hold node 0, and ask with the spare right sides how the others answer a unit value there."""
    blocks, links, columns, corner, width, _ = system
    wanted, last = len(columns) - width, len(blocks) - 1
    for i in range(width):
        unit, fifth = (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2), 1.0 * (i == 3)), 1.0 * (i == 4)
        v, corner[0, i, 4] = _wide_times(_load_wide(blocks, 0), unit, fifth)
        store_vector(corner, 0, i, v)
        for j in range(len(blocks)):
            store_vector(columns, wanted + i, j, ZERO_VECTOR)
            columns[wanted + i, j, 4] = 0.0
        columns[wanted + i, 0, i] = HELD
        v, x = _link_times(_link(links, last), unit, fifth)
        store_vector(columns, wanted + i, last, combine(-1.0, v, 0.0, v))
        columns[wanted + i, last, 4] = -x
    for i in range(width):
        blocks[0, DIAGONAL[i]] = HELD
        for k in range(wanted):
            corner[2, k, i] = columns[k, 0, i]


@inlined
def _close_ring(system: Tridiagonal) -> None:
    """Solve node 0's own equations, and add the answers to its values."""
    _, _, columns, corner, width, _ = system
    wanted = len(columns) - width
    for i in range(width):
        _add_pull_on_first_node(system, wanted + i, 1.0, corner[0, i])
    diagonalise(corner[0], corner[1], width)
    values = corner[2, 4]
    for k in range(wanted):
        _add_pull_on_first_node(system, k, -1.0, corner[2, k])
        solve_diagonalised(corner[0], corner[1], width, corner[2, k], values)
        for i in range(width):
            total, answer, value = columns[k].reshape(-1), columns[wanted + i].reshape(-1), values[i]
            for j in range(len(total)):
                total[j] += value * answer[j]


@inlined
def _add_pull_on_first_node(system: Tridiagonal, k: int, sign: float, row: Array) -> None:
    last = len(system.blocks) - 1
    for edge, j in ((0, 1), (last, last)):
        v, x = _link_times(_link(system.links, edge), load_vector(system.columns, k, j), system.columns[k, j, 4])
        for i in range(4):
            row[i] += sign * v[i]
        row[4] += sign * x
