"""How a term of the energy is described. All else in the library reads terms through this description."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from willmore_axi import checks
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import End, Ends

Values = Mapping[str, Any]  # coefficients by name: numbers, or formulas

# The core adds these to the values: one of the user's units of length and of energy, and the stiffness of contact.
UNIT_LENGTH, UNIT_ENERGY, STIFFNESS = "unit of length", "unit of energy", "stiffness of contact"
OFFSET_SHARE = "share of the gaps' offsets"  # it is 0. The derivative by it is how Newton's method removes them
WHOLE_AREA = "[whole area]"  # of the surface as it is. In the core it is an unknown: the last node's area so far


class Place(NamedTuple):
    """What a density may depend on, as arrays or as formulas. Curvatures have the paper's sign."""

    r: Any
    z: Any
    area: Any  # from the first end
    normal_r: Any
    normal_z: Any
    meridional_curvature: Any
    azimuthal_curvature: Any

    @property
    def mean_curvature(self) -> Any:
        """The sum of the principal curvatures."""
        return self.meridional_curvature + self.azimuthal_curvature

    @property
    def gaussian_curvature(self) -> Any:
        """Their product."""
        return self.meridional_curvature * self.azimuthal_curvature


class Rim(NamedTuple):
    """What the energy of a rim may depend on."""

    r: Any
    z: Any
    conormal_r: Any  # of the unit vector that points out of the surface, along it


class Coefficient(NamedTuple):
    """A number in a term, with the powers of length and of energy in its unit."""

    name: str
    lengths: int
    energies: int
    default: float = 0.0
    least: float = -math.inf  # that it may be
    positive: bool = False
    has_unit: bool = True  # or else only the user knows it, and the solvers take the number as it is
    is_load: bool = False  # whether a search may apply it in steps

    def checked(self, value: Any) -> float:
        """Return the value as a float, or refuse it by name."""
        number = (checks.positive if self.positive else checks.number)(self.name, value)
        if number < self.least:
            allowed = f"at least {self.least:g}" if self.least else "zero or positive"
            raise ValueError(f"{self.name} must be {allowed}, not {number}.")
        return number


class Spring(NamedTuple):
    """A convex function g of an integral M = ∫ density dA, in the form σ M − g*(σ), with g* its Legendre transform.

    The force σ = g′(M) is given by a state, which is one more unknown. Any real state must be allowed, and σ must be
    monotonic in it. This keeps the Hessian banded, and a spring that is ever stiffer tends to a constraint.
    """

    density: Callable[[Place, Values], Any]
    force: Callable[[Any, Values], Any]  # σ, from the state
    conjugate: Callable[[Any, Values], Any]  # g*, likewise
    state: Callable[[float, Values], float]  # from M. It is inf where g is
    on: str = ""  # "area" or "volume", if M is that. The term's second coefficient is then the M with no force
    is_linear: bool = True  # whether σ and M are linear in the state

    def energy(self, amount: float, c: Values) -> float:
        """Return g(M)."""
        state = self.state(amount, c)
        return float(self.force(state, c) * amount - self.conjugate(state, c)) if state < math.inf else math.inf


class Description(NamedTuple):
    """A term: any of an energy per area, an energy of each rim, and a spring on an integral.

    Its functions are plain NumPy arithmetic, and their derivatives are found from that.
    """

    name: str
    coefficients: tuple[Coefficient, ...]  # the term is absent where the first is zero
    density: Callable[[Place, Values], Any] | None = None
    rim: Callable[[Rim, Values], Any] | None = None
    acts_at: Callable[[End], bool] = lambda end: False  # the ends that have the rim's energy
    spring: Spring | None = None
    pulls_rims: bool = True  # whether it draws a free rim along the surface
    doubt: Callable[[Values], str | None] = lambda values: None  # a warning about values that are allowed
    objection: Callable[[Ends | None], str | None] = lambda ends: None  # why it cannot act between these ends
    exactly: Callable[[Curve, Values], float] | None = None  # its value on a polygon, where a density would do badly
    lasting: bool = False  # whether it is there whatever its coefficients are
    is_smooth: bool = True  # if not, the error of its quadrature is found from a finer rule
    fixed: Callable[[str], str | None] = lambda name: None  # why a coefficient cannot vary
    between: Callable[[Ends], "Description"] | None = None  # the term itself, if its density depends on the ends

    @property
    def strength(self) -> str:
        """The name of the first coefficient, if it has any."""
        return self.coefficients[0].name if self.coefficients else ""

    def acts_on(self, ends: tuple[End, End] | None) -> bool:
        """Return whether any motion of a surface with these ends could change the term."""
        return bool(self.density or self.spring) or any(map(self.acts_at, ends or ()))
