"""A micropipette, with its suction."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi.model.description import STIFFNESS, Coefficient, Description, Place, Values
from willmore_axi.model.extras.obstacle import (
    COEFFICIENTS,
    RADIUS,
    Gap,
    Numbers,
    Obstacle,
    View,
    arc,
    numbers_of,
    positive_part,
)
from willmore_axi.model.formula import sign
from willmore_axi.model.polygon_energy import sampled
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_SUCTION = Coefficient("suction", lengths=-3, energies=1, is_load=True)


@dataclass(frozen=True, repr=False)
class Pipette(Obstacle):
    """A micropipette that opens downward and goes on upward for ever, for ``Energy(extras=...)``.

    Parameters
    ----------
    radius : float
        Of its bore.
    z : float
        Of the lowest point of its lip.
    suction : float
        The pressure outside less that in the pipette. It adds −suction × the enclosed volume that lies above z and
        within r < radius + lip. An open surface encloses what lies behind its normal.
    lip : float, optional
        The wall is 2 × lip thick, and ends in a half circle. None sets it to radius / 10.
    adhesion, reach : float
        As for `Wall`.

    Examples
    --------
    >>> energy = wa.Energy(extras={"pipette": wa.Pipette(0.3, z=1.0, suction=2000.0, lip=0.05)})
    >>> round(wa.find_equilibrium(wa.shapes.sphere(), energy, area=4 * np.pi, reduced_volume=0.85).tension)
    437
    """

    radius: float
    z: float = 0.0
    suction: float = 0.0
    lip: float = None  # type: ignore[assignment]
    adhesion: float = 0.0
    reach: float = 0.0

    coefficients = (*COEFFICIENTS, RADIUS, RADIUS._replace(name="lip"), _SUCTION)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lip is None:
            object.__setattr__(self, "lip", self.radius / 10)

    @property
    def gap(self) -> Gap:
        return _gap

    @property
    def thickness_scale(self) -> float:
        return self.lip

    @property
    def attracts(self) -> bool:
        return bool(self.adhesion) or self.suction > 0

    def section(self, view: View) -> Array:
        top = max(view.top, self.z + 2 * self.radius) + 4 * view.thickness
        lip = arc((self.radius + self.lip, self.z + self.lip), self.lip, math.pi / 2, 3 * math.pi / 2)
        return np.vstack([(lip[0, 0], top), lip, (lip[-1, 0], top)])

    def engulfs(self, r: Array, z: Array, own: Numbers) -> bool:
        return bool(own("suction") > 0 and z.min() > own("z") and r.max() < own("radius") + own("lip"))

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_with_suction(*super().terms(name)),)


def _gap(r: Any, z: Any, own: Numbers) -> Any:
    return np.hypot(r - own("radius") - own("lip"), positive_part(own("z") + own("lip") - z)) - own("lip")


@lru_cache(maxsize=256)
def _with_suction(wall: Description) -> Description:
    def suction(x: Place, c: Values) -> Any:
        own = numbers_of(wall.name, c)
        rise = x.z - own("z")
        height = positive_part(rise)
        if STIFFNESS in c:
            # The kink at the mouth is rounded off within the contact layer, and keeps its integral. By the lip that is
            # done above the mouth. In the middle it is done below, so that a sheet which lies flat there is sucked in.
            square = rise**2 * np.sqrt(c[STIFFNESS] / c["bending_rigidity"])
            middle = positive_part(1 - (x.r / own("radius")) ** 2) ** 2
            height = height + (middle * rise - height) * (1 - square) * np.exp(-square)
        is_within = (1 + sign(own("radius") + own("lip") - x.r)) / 2  # the surface meets that radius only below z
        return -own("suction") * is_within * height * x.normal_z

    def density(x: Place, c: Values) -> Any:
        assert wall.density
        return wall.density(x, c) + suction(x, c)

    def on_a_polygon(curve: Curve, c: Values) -> float:
        place, areas = sampled(curve)
        if wall.exactly:
            return wall.exactly(curve, c) + float(areas @ suction(place, c))
        return float(areas @ density(place, c))

    return wall._replace(density=density, exactly=on_a_polygon)
