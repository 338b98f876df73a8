"""A torus round the axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from willmore_axi.model.extras.obstacle import COEFFICIENTS, RADIUS, Gap, Numbers, Obstacle, View, arc
from willmore_axi.surface.geometry import Array


@dataclass(frozen=True, repr=False)
class Ring(Obstacle):
    """A torus that the surface cannot cross, such as a protein collar, for ``Energy(extras=...)``.

    Parameters
    ----------
    radius : float
        Of its hole.
    thickness : float
        The radius of its section.
    z : float
        Of its middle plane.
    adhesion, reach : float
        As for `Wall`.

    Examples
    --------
    >>> wa.Energy(extras={"collar": wa.Ring(0.5, thickness=0.2)}).replace({"collar.radius": 0.4})
    Energy(extras={'collar': Ring(radius=0.4, thickness=0.2)})
    """

    radius: float
    thickness: float
    z: float = 0.0
    adhesion: float = 0.0
    reach: float = 0.0

    coefficients = (*COEFFICIENTS, RADIUS, RADIUS._replace(name="thickness"))

    @property
    def gap(self) -> Gap:
        return _gap

    @property
    def thickness_scale(self) -> float:
        return self.thickness

    def section(self, view: View) -> Array:
        return arc((self.radius + self.thickness, self.z), self.thickness)


def _gap(r: Any, z: Any, own: Numbers) -> Any:
    return np.hypot(r - own("radius") - own("thickness"), z - own("z")) - own("thickness")
