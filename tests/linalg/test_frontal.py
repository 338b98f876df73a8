"""The frontal solver against NumPy's dense one."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from willmore_axi.linalg import frontal


def chain(rng, count, zero_diagonals):
    """Return blocks that overlap along a chain and share two more unknowns, with the matrix that they add up to."""
    places = np.array([[*range(3 * b, 3 * b + 5), 3 * count + 2, 3 * count + 3] for b in range(count)], np.intp)
    entries = rng.normal(size=(count, 7, 7))
    entries += entries.transpose(0, 2, 1)
    entries[:, range(7), range(7)] *= not zero_diagonals
    matrix = np.zeros((3 * count + 4,) * 2)
    for block, at in zip(entries, places, strict=True):
        matrix[np.ix_(at, at)] += block
    return frontal.Blocks(entries, places, np.full(count, 7, np.intp), np.ones(len(matrix))), matrix


@given(st.integers(0, 2**32), st.integers(1, 30), st.booleans())
def test_solution_and_inertia_are_right_with_unknowns_left_out_and_no_pivot_on_the_diagonal(seed, count, zeros):
    rng = np.random.default_rng(seed)
    blocks, matrix = chain(rng, count, zeros)
    blocks.scales[:] = rng.uniform(0.5, 2, len(matrix)) * (np.arange(len(matrix)) % 11 != 4)
    used, factors, right = blocks.scales > 0, frontal.empty_factors(len(matrix), 7), rng.normal(size=len(matrix))
    assert frontal.factor(blocks, factors) == np.sum(np.linalg.eigvalsh(matrix[np.ix_(used, used)]) < 0)
    frontal.solve(blocks.scales, factors, x := right.copy())
    frontal.multiply(blocks, x, product := np.zeros(len(x)))
    assert not x[~used].any()
    np.testing.assert_allclose(product, matrix @ x, atol=1e-11 * np.abs(x).max())
    np.testing.assert_allclose(product[used], right[used], atol=1e-9 * np.abs(x).max())


def test_matrix_that_is_not_finite_is_reported():
    blocks, matrix = chain(np.random.default_rng(0), 20, False)
    blocks.entries[3, 2, 2] = np.nan
    assert frontal.factor(blocks, frontal.empty_factors(len(matrix), 7)) == -1
