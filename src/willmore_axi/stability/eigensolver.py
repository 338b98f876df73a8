"""The lowest eigenpairs of a symmetric pencil, K v = λ M v, by spectrum slicing.

By Sylvester's law of inertia, the signs of the pivots of K − σ M count the eigenvalues below the shift σ. Bisection on
that count isolates one, and inverse iteration finishes it (B. N. Parlett, The Symmetric Eigenvalue Problem, SIAM 1998,
chapters 3, 4 and 15). A dense solver would lose the low eigenvalues beside a narrow neck's, 1e20 times larger.

The bisection is in asinh(λ / unit), so it takes about as long at every scale, and for either sign.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from willmore_axi.surface.geometry import Array

# These four are in asinh(λ / unit).
_LARGEST = 140.0  # eigenvalue that is looked for
_ISOLATED = 0.2  # the width of a bracket in which inverse iteration is first tried
_DEGENERATE = 1e-7  # the width of a bracket in which two eigenvalues count as one
_NARROWING = 30  # by which a bracket shrinks before inverse iteration is tried again

_LOPSIDED = 0.9  # the first bracket's upper part over its lower, since a shift of exactly zero may be singular
_CONVERGED = 1e-9  # a relative change of an eigenvalue in one iteration
_MOST_ITERATIONS = 6  # beyond them, a better shift costs less


class ShiftedPencil(Protocol):
    """K and M, in whatever form. Any constraints are part of K."""

    def below(self, shift: float) -> int:
        """Factor K − shift M, and return how many eigenvalues are lower than the shift."""

    def solve(self, force: Array) -> Array:
        """Return (K − shift M)⁻¹ force, at the last shift."""

    def mass_times(self, vector: Array) -> Array:
        """Return M vector."""

    def start(self) -> Array:
        """Return a vector with a part along every eigenvector, which is the same at each call."""


class Eigenpair(NamedTuple):
    """An eigenvalue, and its vector of unit mass."""

    eigenvalue: float
    vector: Array


def eigenpair(
    pencil: ShiftedPencil,
    index: int,
    unit: float,
    guess: float,
    spread: float,
    others: Sequence[Array] = (),
    narrowest: float = _DEGENERATE,
) -> Eigenpair:
    """Return the eigenpair at this place in rising order, with a vector that is orthogonal to the others.

    The search starts within a spread of a guess, and takes what it has once its bracket is the narrowest. Both of those
    widths are in asinh(λ / unit).
    """

    def below(place: float) -> int:
        return pencil.below(unit * math.sinh(place))

    centre = math.asinh(guess / unit)
    low, high = centre - spread, centre + _LOPSIDED * spread
    under, over = below(low), -1
    while under > index and low > -_LARGEST:
        low, high, over = low - 2 * (high - low), low, under
        under = below(low)
    over = below(high) if over < 0 else over
    while over <= index and high < _LARGEST:
        low, high, under = high, high + 2 * (high - low), over
        over = below(high)
    vector, wanted = pencil.start(), _ISOLATED
    while True:
        middle, width = (low + high) / 2, high - low
        count = below(middle)
        if width < narrowest or (width < wanted and over - under == 1):
            found, converged = inverse_iteration(pencil, unit * math.sinh(middle), vector, unit, others)
            if width < narrowest or (converged and low <= math.asinh(found.eigenvalue / unit) <= high):
                return found
            vector, wanted = found.vector, width / _NARROWING
        low, high, under, over = (low, middle, under, count) if count > index else (middle, high, count, over)


def inverse_iteration(
    pencil: ShiftedPencil, shift: float, vector: Array, unit: float, others: Sequence[Array] = ()
) -> tuple[Eigenpair, bool]:
    """Return the eigenpair nearest the shift, at which the pencil must be factored, and whether it has converged.

    The eigenvalue is Rayleigh's quotient. The vector keeps the sign of its part in the start.
    """
    force, eigenvalue = pencil.mass_times(vector), math.inf
    deflated = [(other, pencil.mass_times(other)) for other in others]
    for _ in range(_MOST_ITERATIONS):
        vector = pencil.solve(force)
        for other, weighted in deflated:
            vector -= (weighted @ vector) * other
        work, force = float(force @ vector), pencil.mass_times(vector)
        mass = float(force @ vector)
        if not mass > 0:
            return Eigenpair(math.nan, vector), False
        norm = math.copysign(math.sqrt(mass), work)
        previous, eigenvalue, force = eigenvalue, shift + work / mass, force / norm
        if converged := abs(eigenvalue - previous) < _CONVERGED * (abs(eigenvalue) + unit):
            break
    return Eigenpair(eigenvalue, vector / norm), converged
