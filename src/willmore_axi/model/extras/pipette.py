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
    Joint,
    Numbers,
    Obstacle,
    View,
    arc,
    numbers_of,
    positive_part,
    rounding_width,
)
from willmore_axi.model.mollifier import heaviside, mollified
from willmore_axi.model.polygon_energy import sampled
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_SUCTION = Coefficient("suction", lengths=-3, energies=1, is_load=True)
_SEAL = 1e-13  # of the radius: a sheet that lies flat on the mouth is sucked in, whatever the rounding of its z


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
    def joint(self) -> Joint:
        return _joint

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

    def loaded(self, r: Array, z: Array, own: Numbers) -> Array | None:
        return np.minimum(*_above_and_within(r, z, own)) if own("suction") else None

    def terms(self, name: str) -> tuple[Description, ...]:
        return (_with_suction(*super().terms(name)),)


def _gap(r: Any, z: Any, own: Numbers) -> Any:
    return np.hypot(r - own("radius") - own("lip"), positive_part(own("z") + own("lip") - z)) - own("lip")


def _joint(own: Numbers) -> Any:
    return own("z") + own("lip")


def _above_and_within(r: Any, z: Any, own: Numbers) -> tuple[Any, Any]:
    """Return how far a point is above the mouth, and how far within the lip's lowest ring."""
    return z - own("z") + _SEAL * own("radius"), own("radius") + own("lip") - r


@lru_cache(maxsize=256)
def _with_suction(wall: Description) -> Description:
    def suction(x: Place, c: Values) -> Any:
        own = numbers_of(wall.name, c)
        width = rounding_width(c["bending_rigidity"], c[STIFFNESS], own("lip")) if STIFFNESS in c else None
        above, within = _above_and_within(x.r, x.z, own)
        sunk = own("suction") / c[STIFFNESS] if STIFFNESS in c else 0  # the kink is then no stiffer than the penalty
        height = mollified(np.maximum(above, 0), x, width, sunk)
        return -own("suction") * x.normal_z * height * heaviside(within, width)

    def density(x: Place, c: Values) -> Any:
        assert wall.density
        return wall.density(x, c) + suction(x, c)

    def on_a_polygon(curve: Curve, c: Values) -> float:
        place, areas = sampled(curve)
        if wall.exactly:
            return wall.exactly(curve, c) + float(areas @ suction(place, c))
        return float(areas @ density(place, c))

    return wall._replace(density=density, exactly=on_a_polygon)
