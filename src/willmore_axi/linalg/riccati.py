"""The bordered, banded Newton matrix of a chain of edges, factored by a Riccati recursion.

Row j of a vector holds (r, z, θ, η_r, η_z). θ_{j+1} is the angle of edge j, and η_j is the multiplier of the
linearised edge, δX_{j+1} = δX_j + lever_j δθ_{j+1} + offset_j. Sweeping from the last row to the first eliminates
each edge with one scalar pivot. What is left is a small dense system in row 0 and the borders. The signs of all
the pivots give the matrix's inertia.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from willmore_axi.linalg.dense import diagonalise, solve_diagonalised
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.sparse import solve_sparse
from willmore_axi.surface.geometry import Array, Indices

RIGHT = -1  # the column that holds the right side
DOUBTFUL = -1

# The columns of `band`. NEXT is θ in the following row.
RR, RZ, ZZ, RT, TT, R_NEXT, T_NEXT, LEVER_R, LEVER_Z = range(9)

_SMALLEST_PIVOT = 1e-9  # relative to the terms that make it up


class Matrix(NamedTuple):
    """A symmetric matrix with a right side, and room for its factors."""

    band: Array  # (rows, 9)
    columns: Array  # (borders + 1, rows, 5)
    corner: Array  # (borders + 1, borders): where the columns meet the borders' own rows
    value: Array  # (rows, 9): each row's Schur complement without θθ, then its gains and inverse pivot
    swept: Array  # (borders + 1, rows, 6): each column after the sweep
    small: Array  # (3, borders + 3, borders + 3): the dense system, its transform, and scratch


def empty_matrix(rows: int, borders: int) -> Matrix:
    """Return the storage for a matrix."""
    columns, swept = np.zeros((borders + 1, rows, 5)), np.empty((borders + 1, rows, 6))
    corner, small = np.zeros((borders + 1, borders)), np.empty((3, 3 + borders, 3 + borders))
    return Matrix(np.zeros((rows, 9)), columns, corner, np.empty((rows, 9)), swept, small)


@inlined
def factor(matrix: Matrix, free: Indices) -> int:
    """Return the number of negative eigenvalues beyond those of the edges' multipliers, or DOUBTFUL.

    free lists the unknowns of the dense system: 0, 1, 2 for row 0's r, z, θ, and 3 + k for border k.
    """
    negatives, dense = _sweep_band(matrix.band, matrix.value, matrix.small[2]), matrix.small[0]
    for i in range(len(free)):
        if free[i] >= 3:
            _sweep_column(matrix, free[i] - 3)
        for j in range(i + 1):
            a, b = free[i], free[j]
            dense[i, j] = dense[j, i] = matrix.small[2, a, b] if a < 3 else _reduced(matrix, a - 3, b)
    small_negatives = diagonalise(dense, matrix.small[1], len(free))
    return negatives + small_negatives if negatives != DOUBTFUL else DOUBTFUL


@kernel
def solve(matrix: Matrix, free: Indices, rows: Array, borders: Array) -> None:
    """Write −K⁻¹ (right side) into rows and borders, with the factors that are there."""
    right, answer = matrix.small[2, 3], matrix.small[2, 4]
    _sweep_column(matrix, RIGHT)
    for i in range(len(free)):
        right[i] = -_reduced(matrix, RIGHT, free[i])
    solve_diagonalised(matrix.small[0], matrix.small[1], len(free), right, answer)
    rows[0, 0] = rows[0, 1] = rows[0, 2] = 0.0
    for k in range(len(borders)):
        borders[k] = 0.0
    for i in range(len(free)):
        if free[i] < 3:
            rows[0, free[i]] = answer[i]
        else:
            borders[free[i] - 3] = answer[i]
    _sweep_forward(matrix, free, rows, borders)


@inlined
def _sweep_band(band: Array, value: Array, first: Array) -> int:
    """Eliminate the edges, leave row 0's 3×3 Schur complement in first, and count the negative pivots."""
    last = len(band) - 1
    rr, rz, zz, rt, zt, tt = (
        band[last, RR],
        band[last, RZ],
        band[last, ZZ],
        band[last, RT],
        0.0,
        band[last, TT],
    )
    negatives, sound = 0, True
    for j in range(last - 1, -1, -1):
        value[j, 0], value[j, 1], value[j, 2], value[j, 3], value[j, 4] = rr, rz, zz, rt, zt
        a, b = band[j, LEVER_R], band[j, LEVER_Z]
        pull_r, pull_z = rr * a + rz * b + rt, rz * a + zz * b + zt
        pivot = a * (pull_r + rt) + b * (pull_z + zt) + tt
        sound &= abs(pivot) > _SMALLEST_PIVOT * (abs(tt) + abs(a * a * rr) + abs(b * b * zz))
        negatives += pivot < 0
        g_r, g_z, g_t, inverse = pull_r + band[j, R_NEXT], pull_z, band[j, T_NEXT], 1 / pivot
        value[j, 5], value[j, 6], value[j, 7], value[j, 8] = (
            g_r * inverse,
            g_z * inverse,
            g_t * inverse,
            inverse,
        )
        rr += band[j, RR] - g_r * g_r * inverse
        rz += band[j, RZ] - g_r * g_z * inverse
        zz += band[j, ZZ] - g_z * g_z * inverse
        rt, zt, tt = (
            band[j, RT] - g_r * g_t * inverse,
            -g_z * g_t * inverse,
            band[j, TT] - g_t * g_t * inverse,
        )
    first[0, 0], first[1, 0], first[1, 1], first[2, 0], first[2, 1], first[2, 2] = rr, rz, zz, rt, zt, tt
    return negatives if sound else DOUBTFUL


@inlined
def _sweep_column(matrix: Matrix, k: int) -> None:
    """Carry a column to row 0. Row j keeps what arrives from row j + 1, before and after the offset, and its
    load on the pivot. The last row keeps what arrives at row 0."""
    band, value, column, swept = matrix.band, matrix.value, matrix.columns[k], matrix.swept[k]
    last = len(band) - 1
    p_r, p_z, p_t = column[last, 0], column[last, 1], column[last, 2]
    for j in range(last - 1, -1, -1):
        c_r, c_z = column[j, 3], column[j, 4]
        t_r = p_r + (value[j, 0] * c_r + value[j, 1] * c_z)
        t_z = p_z + (value[j, 1] * c_r + value[j, 2] * c_z)
        load = band[j, LEVER_R] * t_r + band[j, LEVER_Z] * t_z + (p_t + value[j, 3] * c_r + value[j, 4] * c_z)
        swept[j, 0], swept[j, 1], swept[j, 2], swept[j, 3], swept[j, 4] = p_r, p_z, t_r, t_z, load
        p_r, p_z = column[j, 0] + t_r - value[j, 5] * load, column[j, 1] + t_z - value[j, 6] * load
        p_t = column[j, 2] - value[j, 7] * load
    swept[last, 0], swept[last, 1], swept[last, 2] = p_r, p_z, p_t


@inlined
def _reduced(matrix: Matrix, k: int, unknown: int) -> float:
    """Return swept column k's entry in the dense system's row for this unknown."""
    last = len(matrix.band) - 1
    if unknown < 3:
        return matrix.swept[k, last, unknown]
    value, a, b = matrix.value, matrix.columns[k], matrix.columns[unknown - 3]
    swept_a, swept_b = matrix.swept[k], matrix.swept[unknown - 3]
    total = matrix.corner[k, unknown - 3]
    for j in range(last):
        offsets = a[j, 3] * swept_b[j, 2] + a[j, 4] * swept_b[j, 3] + b[j, 3] * swept_a[j, 0] + b[j, 4] * swept_a[j, 1]
        total += offsets - swept_a[j, 4] * swept_b[j, 4] * value[j, 8]
    return total


@inlined
def _sweep_forward(matrix: Matrix, free: Indices, rows: Array, borders: Array) -> None:
    band, columns, _, value, swept, _ = matrix
    r, z, theta = rows[0, 0], rows[0, 1], rows[0, 2]
    for j in range(len(band) - 1):
        c_r, c_z = columns[RIGHT, j, 3], columns[RIGHT, j, 4]
        t_r, t_z, load = swept[RIGHT, j, 2], swept[RIGHT, j, 3], swept[RIGHT, j, 4]
        for i in range(len(free)):
            k = free[i] - 3
            if k >= 0:
                c_r, c_z = c_r + borders[k] * columns[k, j, 3], c_z + borders[k] * columns[k, j, 4]
                t_r, t_z = t_r + borders[k] * swept[k, j, 2], t_z + borders[k] * swept[k, j, 3]
                load += borders[k] * swept[k, j, 4]
        theta = -(value[j, 5] * r + value[j, 6] * z + value[j, 7] * theta + value[j, 8] * load)
        r, z = r + band[j, LEVER_R] * theta, z + band[j, LEVER_Z] * theta
        rows[j, 3] = t_r + value[j, 0] * r + value[j, 1] * z + value[j, 3] * theta
        rows[j, 4] = t_z + value[j, 1] * r + value[j, 2] * z + value[j, 4] * theta
        r, z = r + c_r, z + c_z
        rows[j + 1, 0], rows[j + 1, 1], rows[j + 1, 2] = r, z, theta
    rows[-1, 3] = rows[-1, 4] = 0.0


def as_sparse(matrix: Matrix, free: Indices) -> tuple[sparse.csc_array, Indices]:
    """Return the matrix on its free unknowns, and where those stand in the rows followed by the borders."""
    band, size = matrix.band, 5 * len(matrix.band)
    r = np.arange(0, size, 5)
    z, theta, eta_r, eta_z = r + 1, r + 2, r[:-1] + 3, r[:-1] + 4
    entries: list[tuple[Indices, Indices, Array | float]] = [
        (r, r, band[:, RR] / 2), (z, z, band[:, ZZ] / 2), (theta, theta, band[:, TT] / 2),
        (r, z, band[:, RZ]), (r, theta, band[:, RT]),
        (r[:-1], theta[1:], band[:-1, R_NEXT]), (theta[:-1], theta[1:], band[:-1, T_NEXT]),
        (eta_r, r[:-1], 1.0), (eta_r, r[1:], -1.0), (eta_r, theta[1:], band[:-1, LEVER_R]),
        (eta_z, z[:-1], 1.0), (eta_z, z[1:], -1.0), (eta_z, theta[1:], band[:-1, LEVER_Z]),
    ]  # fmt: skip
    i, j, values = map(np.concatenate, zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True))
    half = sparse.csr_array((values, (i, j)), shape=(size, size))
    border = sparse.csr_array(matrix.columns[:RIGHT].reshape(-1, size))
    corner = np.tril(matrix.corner[:RIGHT]) + np.tril(matrix.corner[:RIGHT], -1).T
    whole = sparse.block_array([[half + half.T, border.T], [border, sparse.csr_array(corner)]], format="csr")
    kept = np.concatenate([free[free < 3], np.arange(3, size - 2), size + free[free >= 3] - 3])
    return sparse.csc_array(whole[kept][:, kept]), kept


def solve_by_sparse_lu(matrix: Matrix, free: Indices, rows: Array, borders: Array) -> None:
    """Do what solve does, without the factors and with pivoting."""
    system, kept = as_sparse(matrix, free)
    answer = np.zeros(rows.size + len(borders))
    answer[kept] = -solve_sparse(system, np.append(matrix.columns[RIGHT], matrix.corner[RIGHT])[kept])
    rows[:], borders[:] = answer[: rows.size].reshape(rows.shape), answer[rows.size :]
