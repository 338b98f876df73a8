"""An endless capillary."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from willmore_axi.model.extras.obstacle import ADHESION, FEW_REACHES, RADIUS, Gap, Numbers, Obstacle, View
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


@dataclass(frozen=True, repr=False)
class Tube(Obstacle):
    """An endless capillary round the axis, which the surface stays inside of, for ``Energy(extras=...)``.

    Parameters
    ----------
    radius : float
    adhesion, reach : float
        As for `Wall`.

    Examples
    --------
    >>> energy = wa.Energy(extras={"glass": wa.Tube(0.55)})
    >>> shape = wa.find_equilibrium(wa.shapes.spheroid(0.5, 2), energy, area=4 * np.pi, reduced_volume=0.72)
    >>> round(shape.energy, 3)
    40.169
    """

    radius: float
    adhesion: float = 0.0
    reach: float = 0.0

    coefficients = (*ADHESION, RADIUS)
    is_straight = True

    @property
    def gap(self) -> Gap:
        return _gap

    def volumes(self, start: Curve, area: float) -> tuple[float, float]:
        radius = self.radius + FEW_REACHES * self.reach  # a cylinder with round caps holds the most
        return 0.0, area * radius / 2 - 2 / 3 * np.pi * radius**3 if area > 4 * np.pi * radius**2 else np.inf

    def section(self, view: View) -> Array:
        back = self.radius + view.thickness
        return np.array([(self.radius, view.bottom), (self.radius, view.top), (back, view.top), (back, view.bottom)])


def _gap(r: Any, z: Any, own: Numbers) -> Any:
    return own("radius") - r
