"""The elasticity of a membrane's area, with the part of it that hides in thermal ripples.

The law is that of E. Evans and W. Rawicz, Phys. Rev. Lett. 64 (1990) 2094. With α the bending rigidity,

    A / area − 1 = σ / modulus + kT / (8πα) × log(1 + σ / σ₀),    σ₀ = 24πα / area.

Without ripples the spring's state is σ / σ₀. With them it is that where σ > 0, and log(1 + σ / σ₀) elsewhere: so no
step of Newton's method can leave the logarithm's domain, or overflow an exponential.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi.model.description import Coefficient, Description, Spring, Values
from willmore_axi.model.formula import Formula, frozen
from willmore_axi.model.held import HELD
from willmore_axi.model.parts import Part, dotted

_LOWEST_STATE = -200.0  # its exponential is far below rounding, and its square is still a float
_MOST_ITERATIONS = 100
_NO_RIPPLES = "it is 0, and the faintest ripples bound the tension below, so the energy may jump. Start from a small kT"


@dataclass(frozen=True, repr=False)
class Stretch(Part):
    """An elastic area, for ``Energy(extras=...)``. It adds ½ modulus (A − area)² / area, and A must not be held.

    Parameters
    ----------
    modulus : float
        A tension: about 240 mN/m for a lipid bilayer. Not negative.
    area : float
        The area under no tension.
    kT : float
        In the units of the energy. If it is positive, area also hides in thermal ripples, and the tension σ follows
        A / area − 1 = σ / modulus + kT / (8πα) × log(1 + σ area / (24πα)). The energy is then ∫σ dA from A = area.
        α is the Energy's own bending rigidity.

    Examples
    --------
    >>> energy = wa.Energy(extras={"bilayer": wa.Stretch(1000.0, 4 * np.pi)})
    >>> round(wa.find_equilibrium(wa.shapes.sphere(), energy, volume=4 / 3 * np.pi * 1.01**3).tension, 4)
    20.1
    """

    modulus: float
    area: float
    kT: float = 0.0

    coefficients = (
        Coefficient("modulus", lengths=-2, energies=1, least=0.0),
        Coefficient("area", lengths=2, energies=0, least=0.0, positive=True),
        Coefficient("kT", lengths=0, energies=1, least=0.0),
    )

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_term(name, bool(self.kT)),)


@lru_cache(maxsize=256)
def _term(name: str, has_ripples: bool) -> Description:
    law = _RippledLaw(name) if has_ripples else _HookesLaw(name)
    spring = Spring(lambda x, c: HELD["area"].density(x), law.force, law.conjugate, law.state, "area", not has_ripples)
    reasons = {} if has_ripples else {f"{name}.kT": _NO_RIPPLES}
    return Description(name, dotted(name, Stretch.coefficients), spring=spring, fixed=reasons.get)


class _HookesLaw:
    def __init__(self, name: str) -> None:
        self._modulus, self._area, self._temperature = (f"{name}.{each.name}" for each in Stretch.coefficients)

    def _unit(self, c: Values) -> Any:
        """Return σ₀."""
        return 24 * math.pi * c["bending_rigidity"] / c[self._area]

    def force(self, state: Any, c: Values) -> Any:
        return self._unit(c) * state

    def conjugate(self, state: Any, c: Values) -> Any:
        tension = self.force(state, c)
        return c[self._area] * tension * (1 + tension / (2 * c[self._modulus]))

    def state(self, area: float, c: Values) -> float:
        return float(c[self._modulus] * (area / c[self._area] - 1) / self._unit(c))


class _RippledLaw(_HookesLaw):
    def force(self, state: Any, c: Values) -> Any:
        return self._unit(c) * (_ratio_and_logarithm(state)[0] - 1)

    def conjugate(self, state: Any, c: Values) -> Any:
        ratio, logarithm = _ratio_and_logarithm(state)
        return super().conjugate(state, c) + 3 * c[self._temperature] * (ratio * (logarithm - 1) + 1)

    def state(self, area: float, c: Values) -> float:
        """The strain is convex in the logarithm, so Newton's method falls to it from any upper bound."""
        strain, elastic = area / c[self._area] - 1, self._unit(c) / c[self._modulus]
        entropic = c[self._temperature] / (8 * math.pi * c["bending_rigidity"])
        logarithm = math.log1p(max(strain, 0.0) / elastic)
        for _ in range(_MOST_ITERATIONS):
            step = (elastic * math.expm1(logarithm) + entropic * logarithm - strain) / (
                elastic * math.exp(max(logarithm, _LOWEST_STATE)) + entropic
            )
            logarithm -= step
            if step <= 1e-15 * abs(logarithm):
                break
        return math.expm1(logarithm) if logarithm > 0 else logarithm


def _ratio_and_logarithm(state: Any) -> tuple[Any, Any]:
    """Return 1 + σ / σ₀, and its logarithm. The first never underflows, or the state would stick there."""
    above = np.maximum(state, 0.0)
    below = state - above
    shortfall = np.maximum(_LOWEST_STATE - below, 0.0)
    ratio = np.exp(below + (frozen(shortfall) if isinstance(shortfall, Formula) else shortfall)) + above
    return ratio, below + np.log1p(above)
