"""The free energy of an ideal solute that cannot leave, by van 't Hoff's law.

The spring's state is volume / V − 1 where that is positive, and 1 − V / volume elsewhere. So every state has a positive
V, and Newton's method is linear in the pressure where the law is stiff, and in V where it is soft.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi.model.description import Coefficient, Description, Spring, Values
from willmore_axi.model.held import HELD
from willmore_axi.model.parts import Part, dotted


@dataclass(frozen=True, repr=False)
class Solute(Part):
    """Trapped solute, for ``Energy(extras=...)``. It adds pressure × (V − volume − volume × log(V / volume)).

    V must not be held. On an open surface it is the capped volume, and the energy is infinite unless that is positive.

    Parameters
    ----------
    pressure : float
        The osmotic pressure outside: RT times the concentration, or 0.74 MPa for 0.3 mol/l. Not negative.
    volume : float
        The volume at which the inside has that pressure too.

    Examples
    --------
    >>> energy = wa.Energy(extras={"sugar": wa.Solute(1000.0, 1.1 * 4 / 3 * np.pi)})
    >>> round(wa.find_equilibrium(wa.shapes.sphere(), energy, area=4 * np.pi).pressure, 4)
    100.0
    """

    pressure: float
    volume: float

    coefficients = (
        Coefficient("pressure", lengths=-3, energies=1, least=0.0),
        Coefficient("volume", lengths=3, energies=0, least=0.0, positive=True),
    )

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_term(name),)


@lru_cache(maxsize=256)
def _term(name: str) -> Description:
    pressure, volume = f"{name}.pressure", f"{name}.volume"

    def force(state: Any, c: Values) -> Any:
        return -c[pressure] * _excess(state)

    def conjugate(state: Any, c: Values) -> Any:
        return -c[pressure] * c[volume] * np.log1p(_excess(state))

    def state(amount: float, c: Values) -> float:
        return float((c[volume] - amount) / min(amount, c[volume])) if amount > 0 else math.inf

    spring = Spring(lambda x, c: HELD["volume"].density(x), force, conjugate, state, "volume", is_linear=False)
    return Description(name, dotted(name, Solute.coefficients), spring=spring)


def _excess(state: Any) -> Any:
    """Return volume / V − 1: the share by which the concentration inside exceeds that outside."""
    return state / (1 - np.minimum(state, 0.0))
