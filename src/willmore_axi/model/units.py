"""The units that the solvers work in, where a surface and its rigidity are both of order one."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from willmore_axi.model.description import OFFSET_SHARE, STIFFNESS, UNIT_ENERGY, UNIT_LENGTH, WHOLE_AREA, Coefficient
from willmore_axi.model.energy import Energy, coefficients_of
from willmore_axi.model.held import HELD
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

# The powers of length and of energy in each quantity.
_DIMENSIONS = {
    "time": (4, -1),
    "energy": (0, 1),
    UNIT_LENGTH: (1, 0),
    UNIT_ENERGY: (0, 1),
    STIFFNESS: (-4, 1),
    OFFSET_SHARE: (0, 0),
    WHOLE_AREA: (2, 0),
    "reduced_volume": (0, 0),
    "edge_ratio": (0, 0),
    "hyperbolic_length": (0, 0),
    **{name: (quantity.lengths, 0) for name, quantity in HELD.items()},
}


class Units(NamedTuple):
    """Units of length and energy. Both are powers of two, so converting loses no digit."""

    length: float
    energy: float
    coefficients: Mapping[str, Coefficient]  # of the model

    def of(self, quantity: str) -> float:
        """Return the solvers' unit of a quantity, in the user's units."""
        own = self.coefficients.get(quantity)
        lengths, energies = (own.lengths, own.energies) if own else _DIMENSIONS[quantity]
        return self.length**lengths * self.energy**energies


def natural_units(curve: Curve, energy: Energy, growth: float = 1.0) -> Units:
    """Return units near the surface's radius, once it has grown by this factor, and the bending rigidity."""
    radius = growth * geometry.extent(curve.points) / 2
    return Units(
        2.0 ** round(math.log2(radius)), 2.0 ** round(math.log2(energy.bending_rigidity)), coefficients_of(energy)
    )
