"""Small symmetric indefinite systems: the Schur complements of bordered matrices."""

import math

from willmore_axi.linalg.jit import inlined
from willmore_axi.surface.geometry import Array

_SINGULAR = 1e-15  # a pivot of the equilibrated matrix below this is rounding


@inlined
def diagonalise(a: Array, t: Array, size: int) -> int:
    """Find T with T A Tᵀ diagonal, by Lagrange's reduction, and return A's count of negative eigenvalues.

    Works on the leading size × size part. A's diagonal is left holding the inverse pivots, with zero for
    a direction in which it is singular.
    """
    for i in range(size):
        for j in range(size):
            t[i, j] = 1.0 if i == j else 0.0
    _equilibrate(a, t, size)
    negatives = 0
    for k in range(size):
        _bring_pivot(a, t, k, size)
        inverse = 1 / a[k, k] if not abs(a[k, k]) <= _SINGULAR else 0.0
        for i in range(k + 1, size):
            factor = a[i, k] * inverse
            for j in range(size):
                a[i, j] -= factor * a[k, j]
                t[i, j] -= factor * t[k, j]
        a[k, k] = inverse
        negatives += inverse < 0
    return negatives


@inlined
def solve_diagonalised(a: Array, t: Array, size: int, right: Array, solution: Array) -> None:
    """Solve with the output of diagonalise."""
    for j in range(size):
        solution[j] = 0.0
    for k in range(size):
        share = 0.0
        for j in range(size):
            share += t[k, j] * right[j]
        for j in range(size):
            solution[j] += share * a[k, k] * t[k, j]


@inlined
def _equilibrate(a: Array, t: Array, size: int) -> None:
    """Scale rows and columns alike, until each row's largest entry is near one."""
    for _ in range(3):
        for i in range(size):
            largest = 0.0
            for j in range(size):
                largest = max(largest, abs(a[i, j]))
            scale = 1 / math.sqrt(largest) if largest > 0 else 1.0
            t[i, i] *= scale
            for j in range(size):
                a[i, j] *= scale
                a[j, i] *= scale


@inlined
def _bring_pivot(a: Array, t: Array, k: int, size: int) -> None:
    """Put a large entry at (k, k), making it from an off-diagonal one if the diagonal has none."""
    best, row, column = -1.0, k, k
    for i in range(k, size):
        for j in range(k, i + 1):
            merit = abs(a[i, j]) * (2.0 if i == j else 1.0)
            if merit > best:
                best, row, column = merit, i, j
    if row != column:
        for j in range(size):
            a[row, j] += a[column, j]
            t[row, j] += t[column, j]
        for j in range(k, size):
            a[j, row] += a[j, column]
    for j in range(size):
        a[k, j], a[row, j] = a[row, j], a[k, j]
        t[k, j], t[row, j] = t[row, j], t[k, j]
    for j in range(k, size):
        a[j, k], a[j, row] = a[j, row], a[j, k]
