"""Gaussian rigidity: α_G ∫k_g dA.

By the Gauss-Bonnet theorem the integral is −2π μ_r summed over both ends, with μ the outward conormal. Only a rim that
can turn changes its share. The shares of poles and clamps are the constant that (6.1) leaves out.
"""

import math

from willmore_axi.model.description import Coefficient, Description, Values
from willmore_axi.surface.ends import is_hinged


def _doubt(c: Values) -> str | None:
    if -2 * c["bending_rigidity"] <= c["gaussian_rigidity"] <= 0:
        return None
    return (
        f"gaussian_rigidity = {c['gaussian_rigidity']:g} is outside [-2 bending_rigidity, 0], where "
        "the energy of a surface with a rim may have no lower bound."
    )


TERM = Description(
    "gaussian",
    (Coefficient("gaussian_rigidity", lengths=0, energies=1),),
    rim=lambda x, c: -2 * math.pi * c["gaussian_rigidity"] * x.conormal_r,
    acts_at=is_hinged,
    doubt=_doubt,
)
