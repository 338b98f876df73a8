"""A pair of symmetric matrices, stiffness and mass, in skyline storage, for the eigensolver.

Each row is stored from its first entry that is not zero to the diagonal, so a band with a few full rows stays cheap
(A. Jennings, Comput. J. 9 (1966) 281).
"""

import numpy as np

from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array, Indices

_REDUNDANT = 1e-13  # a constraint whose pivot is this share of its parts follows from the others
_ROUNDING = 4e-16  # the relative error of an entry, once it is assembled and factored


class Pencil:
    """Entry (i, j) is at offsets[i] + j, for j from firsts[i] to i. Rows after the unknowns are constraints."""

    def __init__(self, firsts: Indices, offsets: Indices, unknowns: int, stiffness: Array, mass: Array) -> None:
        self.firsts, self.offsets, self.unknowns, self.stiffness, self.mass = firsts, offsets, unknowns, stiffness, mass
        self._factors, self._inverses = np.empty(len(mass)), np.empty(len(firsts))

    def below(self, shift: float) -> int:
        """Factor at this shift, and return how many eigenvalues are lower."""
        matrices = self.stiffness, self.mass, self._factors, self._inverses
        return _factor(self.firsts, self.offsets, self.unknowns, shift, *matrices)

    def solve(self, force: Array) -> Array:
        """Return the response to a force, at the last shift."""
        response = force.copy()
        _solve(self.firsts, self.offsets, self._factors, self._inverses, response)
        return response

    def inverse_at(self, rows: Indices, columns: Indices) -> Array:
        """Return these entries of the inverse at the last shift. They must lie where the matrices have entries."""
        inverse = np.empty(len(self.mass))
        _invert(self.firsts, self.offsets, self._factors, self._inverses, np.empty_like(self.firsts), inverse)
        return inverse[self.offsets[np.maximum(rows, columns)] + np.minimum(rows, columns)]

    def start(self) -> Array:
        """Return a vector with no pattern."""
        return np.cos(np.arange(len(self.firsts)) ** 2.0)

    def rounding(self, vector: Array) -> float:
        """Return how far rounding may have moved the eigenvalue of a vector of unit mass."""
        return _ROUNDING * float(np.abs(self.stiffness[self.offsets + np.arange(len(vector))]) @ vector**2)

    def mass_times(self, vector: Array) -> Array:
        """Return the mass matrix times a vector."""
        product = np.zeros(len(vector))
        _multiply(self.firsts, self.offsets, self.unknowns, self.mass, vector, product)
        return product


@kernel
def _factor(
    firsts: Indices,
    offsets: Indices,
    unknowns: int,
    shift: float,
    stiffness: Array,
    mass: Array,
    factors: Array,
    inverses: Array,
) -> int:
    """Write L and 1/D of L D Lᵀ, and return the negative pivots less the constraints."""
    negatives = 0
    for i in range(len(firsts)):
        row = offsets[i]
        for j in range(firsts[i], i + 1):
            factors[np.uintp(row + j)] = stiffness[np.uintp(row + j)] - shift * mass[np.uintp(row + j)]
        for j in range(firsts[i], i):
            total = 0.0
            for k in range(max(firsts[i], firsts[j]), j):
                total += factors[np.uintp(row + k)] * factors[np.uintp(offsets[j] + k)]
            factors[np.uintp(row + j)] -= total
        pivot, parts = factors[row + i], 0.0
        for j in range(firsts[i], i):
            entry = factors[np.uintp(row + j)]
            factors[np.uintp(row + j)] = ratio = entry * inverses[np.uintp(j)]
            pivot, parts = pivot - entry * ratio, parts + abs(entry * ratio)
        if i >= unknowns and abs(pivot) <= _REDUNDANT * parts:
            inverses[i] = 0.0
        else:
            inverses[i] = 1 / (pivot if pivot else 1e-16 * parts + 1e-100)
            negatives += int(pivot < 0) - int(i >= unknowns)
    return negatives


@kernel
def _solve(firsts: Indices, offsets: Indices, factors: Array, inverses: Array, x: Array) -> None:
    for i in range(len(x)):
        total = 0.0
        for j in range(firsts[i], i):
            total += factors[np.uintp(offsets[i] + j)] * x[np.uintp(j)]
        x[i] -= total
    for i in range(len(x)):
        x[i] *= inverses[i]
    for i in range(len(x) - 1, -1, -1):
        for j in range(firsts[i], i):
            x[np.uintp(j)] -= factors[np.uintp(offsets[i] + j)] * x[i]


@kernel
def _invert(firsts: Indices, offsets: Indices, factors: Array, inverses: Array, rows: Indices, inverse: Array) -> None:
    """Write the inverse where the factors have entries, from the last column back: Z = D⁻¹ L⁻¹ + (1 − Lᵀ) Z.

    That is Takahashi's recurrence, as in A. M. Erisman and W. F. Tinney, Commun. ACM 18 (1975) 177.
    """
    count = 0  # of the rows that reach the column, which are kept in falling order
    for j in range(len(firsts) - 1, -1, -1):
        before, count = count, 0
        for k in range(before):
            rows[count] = rows[k]
            count += firsts[rows[k]] <= j
        diagonal = inverses[j]
        for i in rows[:count]:
            total = 0.0
            for k in rows[:count]:
                total -= inverse[offsets[max(i, k)] + min(i, k)] * factors[offsets[k] + j]
            inverse[offsets[i] + j] = total
            diagonal -= total * factors[offsets[i] + j]
        inverse[offsets[j] + j], rows[count], count = diagonal, j, count + 1


@kernel
def _multiply(firsts: Indices, offsets: Indices, rows: int, entries: Array, x: Array, product: Array) -> None:
    for i in range(rows):
        total = entries[offsets[i] + i] * x[i]
        for j in range(firsts[i], i):
            total += entries[np.uintp(offsets[i] + j)] * x[np.uintp(j)]
            product[np.uintp(j)] += entries[np.uintp(offsets[i] + j)] * x[i]
        product[i] += total
