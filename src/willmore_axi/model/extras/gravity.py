"""Gravity: weight × ∫z dV."""

from dataclasses import dataclass
from functools import lru_cache

from willmore_axi.model.description import Coefficient, Description
from willmore_axi.model.held import HELD
from willmore_axi.model.parts import Part, dotted


@dataclass(frozen=True, repr=False)
class Gravity(Part):
    """The weight of what the surface encloses, for ``Energy(extras=...)``. It adds weight × ∫z dV.

    Parameters
    ----------
    weight : float
        g times the excess density inside. A positive weight pulls toward lower z.

    Examples
    --------
    >>> wa.Energy(extras={"earth": wa.Gravity(2.0)})
    Energy(extras={'earth': Gravity(weight=2.0)})
    """

    weight: float
    coefficients = (Coefficient("weight", lengths=-4, energies=1, is_load=True),)

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_term(name),)


@lru_cache(maxsize=256)
def _term(name: str) -> Description:
    return Description(
        name,
        dotted(name, Gravity.coefficients),
        density=lambda x, c: c[f"{name}.weight"] * x.z * HELD["volume"].density(x),
    )
