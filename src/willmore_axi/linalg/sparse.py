"""SciPy's sparse LU: the reference solver, and the fallback when a compiled solve meets a poor pivot."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from willmore_axi.surface.geometry import Array


class SingularMatrix(ArithmeticError):
    """A linear system has no unique solution."""


def solve_sparse(matrix: sparse.sparray, right_sides: Array) -> Array:
    """Solve for every column with one factorisation, and one step of iterative refinement."""
    matrix = sparse.csc_array(matrix, copy=True)
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all() or structural_rank(matrix) < matrix.shape[0]:
        raise SingularMatrix("The matrix is not finite, or singular by its pattern.")  # SuperLU would misbehave
    try:
        factors = splu(matrix)
    except RuntimeError as error:
        raise SingularMatrix(str(error)) from error
    solution = factors.solve(right_sides)
    if not np.isfinite(solution).all():
        raise SingularMatrix("The solution is not finite.")
    return np.asarray(solution + factors.solve(right_sides - matrix @ solution))
