"""Symmetric indefinite systems that are sums of small blocks along a chain, by the frontal method.

The blocks are added in turn to a small dense front. An unknown is eliminated once no later block has it, and a pivot
that would be too small is delayed (threshold pivoting). So the cost is linear in the blocks, and unknowns that all
blocks share need no special treatment. The pivots' signs count the negative eigenvalues, by Sylvester's law of inertia.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.surface.geometry import Array, Indices

_THRESHOLD = 0.01  # the least pivot, over the largest entry in its column
_MOST_WAITING = 24  # unknowns in the front between blocks, beyond which the best pivot is taken, however poor
_ROTATION = -1  # in place of a pivot's count of entries


class Blocks(NamedTuple):
    """A matrix. Block b adds entries[b, i, j] at (places[b, i], places[b, j]), for i and j below sizes[b]."""

    entries: Array
    places: Indices
    sizes: Indices
    scales: Array  # of each unknown, such that the scaled entries are at most of order one; zero leaves it out


class Factors(NamedTuple):
    """The record of an elimination, with its workspace."""

    front: Array
    members: Indices  # the unknown in each row of the front
    rows: Indices  # each unknown's row in the front, or −1
    last: Indices  # each unknown's last block
    steps: Indices  # for each pivot or rotation: its unknown, and its count of entries. Row 0 has the two totals.
    others: Indices  # the unknown of each entry
    entries: Array


def empty_factors(unknowns: int, width: int) -> Factors:
    """Return storage for the factors of a matrix whose blocks have up to this width."""
    side = width + _MOST_WAITING
    members, rows, last, others = (
        np.empty(size, np.intp) for size in (side, unknowns, unknowns, unknowns * (side + 4))
    )
    steps = np.empty((2 * unknowns + 1, 2), np.intp)
    return Factors(np.empty((side, side)), members, rows, last, steps, others, np.empty(len(others)))


@kernel
def factor(blocks: Blocks, factors: Factors) -> int:
    """Factor the matrix, and return its count of negative eigenvalues, or −1 if it is not finite."""
    for i in range(len(factors.rows)):
        factors.rows[i] = factors.last[i] = -1
    for b in range(len(blocks.sizes)):
        for i in range(blocks.sizes[b]):
            factors.last[blocks.places[b, i]] = b
    factors.steps[0, 0], factors.steps[0, 1] = 1, 0
    size = negatives = len(factors.rows) * 0  # not a literal, for which Numba would compile the helpers twice
    for b in range(len(blocks.sizes)):
        size = _add_block(blocks, b, factors, size)
        while size:
            k = _sound_pivot(factors, b, size)
            if k < 0:
                pressed = size > _MOST_WAITING or b == len(blocks.sizes) - 1
                k = _rotate_best_pair(factors, b, size, pressed)
                k = _largest_diagonal(factors, b, size) if k < 0 and pressed else k
            if k < 0:
                break
            pivot = _eliminate(factors, k, size)
            if not math.isfinite(pivot):
                return -1
            size, negatives = size - 1, negatives + (pivot <= 0)
        if size > _MOST_WAITING:
            return -1
    return negatives


@inlined
def _add_block(blocks: Blocks, b: int, factors: Factors, size: int) -> int:
    """Add a block to the front, and return the front's new size. Its first unknowns come last, and so go first."""
    front, rows, scales, places = factors.front, factors.rows, blocks.scales, blocks.places[b]
    before = size
    for i in range(blocks.sizes[b] - 1, -1, -1):
        if scales[places[i]] and rows[places[i]] < 0:
            rows[places[i]], factors.members[size] = size, places[i]
            size += 1
    for i in range(before, size):
        for j in range(size):
            front[np.uintp(i), j] = front[j, np.uintp(i)] = 0.0
    for i in range(blocks.sizes[b]):
        scale, row = scales[np.uintp(places[i])], np.uintp(rows[np.uintp(places[i])])
        if scale:
            for j in range(blocks.sizes[b]):
                place = np.uintp(places[j])
                if scales[place]:
                    front[row, np.uintp(rows[place])] += scale * scales[place] * blocks.entries[np.uintp(b), i, j]
    return size


@inlined
def _is_complete(factors: Factors, row: int, b: int) -> bool:
    return bool(factors.last[factors.members[row]] <= b)


@inlined
def _largest_in_row(front: Array, row: int, size: int) -> float:
    largest = 0.0
    for j in range(size):
        largest = max(largest, abs(front[np.uintp(row), j]))
    return largest


@inlined
def _sound_pivot(factors: Factors, b: int, size: int) -> int:
    front = factors.front
    for k in range(size - 1, -1, -1):
        if _is_complete(factors, k, b) and abs(front[k, k]) > _THRESHOLD * _largest_in_row(front, k, size):
            return k
    return -1


@inlined
def _largest_diagonal(factors: Factors, b: int, size: int) -> int:
    best = -1
    for k in range(size):
        if _is_complete(factors, k, b) and (best < 0 or abs(factors.front[k, k]) > abs(factors.front[best, best])):
            best = k
    return best


@inlined
def _rotate_best_pair(factors: Factors, b: int, size: int, pressed: bool) -> int:
    """Uncouple two strongly coupled unknowns by a rotation, and return the better pivot, or −1 if there are none."""
    front, best, k, m = factors.front, 2 * _THRESHOLD * (not pressed), -1, -1
    for i in range(size):
        if _is_complete(factors, i, b):
            for j in range(i):
                if _is_complete(factors, j, b) and abs(front[i, j]) > max(abs(front[i, i]), abs(front[j, j])) / 2:
                    share = abs(front[i, j]) / max(_largest_in_row(front, i, size), _largest_in_row(front, j, size))
                    if share > best:
                        best, k, m = share, i, j
    if k < 0:
        return -1
    half = (front[m, m] - front[k, k]) / (2 * front[k, m])
    tan = math.copysign(1.0, half) / (abs(half) + math.sqrt(1 + half * half))
    cos = 1 / math.sqrt(1 + tan * tan)
    sin = tan * cos
    for j in range(size):
        front[k, j], front[m, j] = cos * front[k, j] - sin * front[m, j], sin * front[k, j] + cos * front[m, j]
    for j in range(size):
        front[j, k], front[j, m] = cos * front[j, k] - sin * front[j, m], sin * front[j, k] + cos * front[j, m]
    front[k, m] = front[m, k] = 0.0
    start = _record(factors, factors.members[k], _ROTATION, 2)
    factors.others[start], factors.entries[start], factors.entries[start + 1] = factors.members[m], cos, sin
    return k if abs(front[k, k]) > abs(front[m, m]) else m


@inlined
def _record(factors: Factors, unknown: int, count: int, room: int) -> int:
    """Note a step of the elimination, and return where its entries start."""
    step, start = factors.steps[0, 0], factors.steps[0, 1]
    factors.steps[step, 0], factors.steps[step, 1] = unknown, count
    factors.steps[0, 0], factors.steps[0, 1] = step + 1, start + room
    return int(start)


@inlined
def _eliminate(factors: Factors, k: int, size: int) -> float:
    """Take row k out of the front, and return its pivot. The entries kept are its column over it, then its inverse."""
    front, members, end = factors.front, factors.members, np.uintp(size - 1)
    if k != size - 1:
        row = np.uintp(k)
        for j in range(size):
            front[row, j], front[end, j] = front[end, j], front[row, j]
        for j in range(size):
            front[j, row], front[j, end] = front[j, end], front[j, row]
        members[row], members[end] = members[end], members[row]
        factors.rows[members[row]] = k
    pivot = front[end, end]
    inverse = 1 / pivot if pivot else 0.0
    start = np.uintp(_record(factors, members[end], size - 1, size))
    for i in range(size - 1):
        multiple = front[end, i] * inverse
        factors.others[start + np.uintp(i)], factors.entries[start + np.uintp(i)] = members[i], multiple
        if multiple:
            for j in range(size - 1):
                front[i, j] -= multiple * front[end, j]
    factors.entries[start + end] = inverse
    return float(pivot)


@kernel
def solve(scales: Array, factors: Factors, x: Array) -> None:
    """Replace a right side by the solution. Unknowns that were left out come back as zero."""
    steps, others, entries = factors.steps, factors.others, factors.entries
    for i in range(len(x)):
        x[i] = x[i] * scales[i] if scales[i] else 0.0
    start = 0
    for step in range(1, steps[0, 0]):
        k, count = steps[step, 0], steps[step, 1]
        if count == _ROTATION:
            _turn(x, k, others[start], entries[start], entries[start + 1])
            start += 2
        else:
            value = x[k]
            for i in range(start, start + count):
                x[np.uintp(others[np.uintp(i)])] -= entries[np.uintp(i)] * value
            x[k], start = value * entries[start + count], start + count + 1
    for step in range(steps[0, 0] - 1, 0, -1):
        k, count = steps[step, 0], steps[step, 1]
        if count == _ROTATION:
            start -= 2
            _turn(x, k, others[start], entries[start], -entries[start + 1])
        else:
            value, start = x[k], start - count - 1
            for i in range(start, start + count):
                value -= entries[np.uintp(i)] * x[np.uintp(others[np.uintp(i)])]
            x[k] = value
    for i in range(len(x)):
        x[i] *= scales[i]


@inlined
def _turn(x: Array, k: int, m: int, cos: float, sin: float) -> None:
    x[k], x[m] = cos * x[k] - sin * x[m], sin * x[k] + cos * x[m]


@kernel
def multiply(blocks: Blocks, x: Array, product: Array) -> None:
    """Add the matrix times x to the product, with the unknowns that are left out of the factors."""
    for b in range(len(blocks.sizes)):
        places = blocks.places[b]
        for i in range(blocks.sizes[b]):
            if x[places[i]]:
                for j in range(blocks.sizes[b]):
                    product[np.uintp(places[j])] += blocks.entries[b, i, j] * x[places[i]]
