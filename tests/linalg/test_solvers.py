"""The compiled solvers, as plain Python, against NumPy's dense ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from willmore_axi.linalg import blocks, dense
from willmore_axi.linalg.jit import kernel
from willmore_axi.linalg.sparse import SingularMatrix, solve_sparse

seeds = st.integers(0, 2**32)


@kernel
def solve_small(matrix, transform, right, solution):
    negatives = dense.diagonalise(matrix, transform, len(right))
    dense.solve_diagonalised(matrix, transform, len(right), right, solution)
    return negatives


@given(seeds, st.integers(1, 5), st.integers(0, 4))
def test_small_saddle_point_system_is_solved_with_its_inertia_however_it_is_scaled(seed, unknowns, constraints):
    rng, size = np.random.default_rng(seed), unknowns + min(constraints, unknowns)
    matrix = rng.normal(size=(size, size))
    matrix += matrix.T
    matrix[unknowns:, unknowns:] = 0
    scale, right, solution = 10.0 ** rng.uniform(-4, 4, size), rng.normal(size=size), np.empty(size)
    negatives = solve_small(matrix * np.outer(scale, scale), np.empty((size, size)), scale * right, solution)
    assert negatives == np.sum(np.linalg.eigvalsh(matrix) < 0)
    np.testing.assert_allclose(scale * solution, np.linalg.solve(matrix, right), rtol=1e-6, atol=1e-7)


@given(seeds)
def test_block_inverse_is_right_and_a_nearly_singular_one_is_doubted(seed):
    invert, upper = getattr(blocks.invert, "py_func", blocks.invert), np.triu_indices(4)
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0]
    sound = basis * [1, -2, 3, -1] @ basis.T
    inverse, trusted = invert(tuple(sound[upper]))
    assert trusted
    np.testing.assert_allclose(inverse, np.linalg.inv(sound)[upper], atol=1e-12)
    assert not invert(tuple((basis * [1, -2, 3, 1e-10] @ basis.T)[upper]))[1]


@pytest.mark.parametrize("matrix", [[[1, 1], [1, 1]], [[1, 1], [0, 0]], [[1, 0], [0, np.nan]]])
def test_singular_sparse_system_raises(matrix):
    with pytest.raises(SingularMatrix):
        solve_sparse(sparse.csc_array(np.array(matrix, dtype=float)), np.ones(2))
