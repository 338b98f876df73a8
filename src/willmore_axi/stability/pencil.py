"""A pair of symmetric matrices, stiffness and mass, and its lowest eigenvalues.

Each row is stored from its first entry that is not zero to the diagonal, so a band with a few full rows stays cheap.
The signs of the pivots of stiffness − shift × mass count the rates below the shift. Bisection on that count isolates a
rate, and inverse iteration finishes it. A dense solver would lose the low rates beside a neck's, 1e20 times larger.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array, Indices

_REDUNDANT = 1e-13  # a constraint whose pivot is this share of its parts follows from the others
_WIDEST = 140.0  # asinh of the largest rate that is looked for, in the caller's unit
_CLOSE, _SAME = 0.2, 1e-7  # widths of a bracket, likewise: to start iterating in, and in which two rates count as one
_SETTLED = 1e-9  # a relative change of a rate in one iteration


class Mode(NamedTuple):
    """An eigenvalue, its vector of unit mass, and how far rounding may have moved it."""

    rate: float
    vector: Array
    rounding: float


class Pencil:
    """Entry (i, j) is at offsets[i] + j, for j from firsts[i] to i. Rows after the unknowns are constraints."""

    def __init__(self, firsts: Indices, offsets: Indices, unknowns: int, stiffness: Array, mass: Array) -> None:
        self.firsts, self.offsets, self.unknowns, self.stiffness, self.mass = firsts, offsets, unknowns, stiffness, mass
        self._factors, self._inverses = np.empty(len(mass)), np.empty(len(firsts))

    def below(self, rate: float) -> int:
        """Factor at this shift, and return how many rates are lower."""
        matrices = self.stiffness, self.mass, self._factors, self._inverses
        return _factor(self.firsts, self.offsets, self.unknowns, rate, *matrices)

    def _solved(self, force: Array) -> Array:
        """Return the response to a force, at the last shift."""
        response = force.copy()
        _solve(self.firsts, self.offsets, self._factors, self._inverses, response)
        return response

    def inverse_at(self, rows: Indices, columns: Indices) -> Array:
        """Return these entries of the inverse at the last shift. They must lie where the matrices have entries."""
        inverse = np.empty(len(self.mass))
        _invert(self.firsts, self.offsets, self._factors, self._inverses, np.empty_like(self.firsts), inverse)
        return inverse[self.offsets[np.maximum(rows, columns)] + np.minimum(rows, columns)]

    def mode(self, index: int, unit: float, guess: float, spread: float, others: Sequence[Mode] = ()) -> Mode:
        """Return the mode at this place in rising order. The search starts within a relative spread of a guess."""
        start = math.asinh(guess / unit)
        low, high = start - spread, start + 0.9 * spread  # lopsided, since a shift of zero may be singular
        under, over = self.below(unit * math.sinh(low)), -1
        while under > index and low > -_WIDEST:
            low, high, over = low - 2 * (high - low), low, under
            under = self.below(unit * math.sinh(low))
        over = self.below(unit * math.sinh(high)) if over < 0 else over
        while over <= index and high < _WIDEST:
            low, high, under = high, high + 2 * (high - low), over
            over = self.below(unit * math.sinh(high))
        vector, wanted = np.cos(np.arange(len(self.firsts)) ** 2.0), _CLOSE
        while True:
            middle = (low + high) / 2
            shift, width = unit * math.sinh(middle), high - low
            count = self.below(shift)
            if width < _SAME or (width < wanted and over - under == 1):
                rate, vector, change = self._iterated(shift, vector, unit, others)
                if width < _SAME or (change < _SETTLED and low <= math.asinh(rate / unit) <= high):
                    diagonal = np.abs(self.stiffness[self.offsets + np.arange(len(vector))])
                    return Mode(rate, vector, 4e-16 * float(diagonal @ vector**2))
                wanted = width / 30
            low, high, under, over = (low, middle, under, count) if count > index else (middle, high, count, over)

    def _iterated(self, shift: float, vector: Array, unit: float, others: Sequence[Mode]) -> tuple[float, Array, float]:
        """Return the rate nearest the shift, its vector, and the rate's relative change in the last iteration."""
        pull, rate, change = self._weighed(vector), math.inf, math.inf
        for _ in range(6):
            vector = self._solved(pull)
            for other in others:
                vector -= (self._weighed(other.vector) @ vector) * other.vector
            work, pull = float(pull @ vector), self._weighed(vector)
            square = float(pull @ vector)
            if not square > 0:
                return math.nan, vector, math.inf
            previous, rate, pull = rate, shift + work / square, pull / math.sqrt(square)
            if (change := abs(rate - previous) / (abs(rate) + unit)) < _SETTLED:
                break
        return rate, vector / math.sqrt(square), change

    def _weighed(self, vector: Array) -> Array:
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
    """Write the inverse where the factors have entries, from the last column back: Z = D⁻¹ L⁻¹ + (1 − Lᵀ) Z."""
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
