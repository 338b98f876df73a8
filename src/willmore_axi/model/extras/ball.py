"""A ball on the axis, or a spherical cavity."""

import math
from dataclasses import dataclass

import numpy as np

from willmore_axi import checks
from willmore_axi.model.extras.obstacle import COEFFICIENTS, FEW_REACHES, RADIUS, Gap, Obstacle, View, arc
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_GAPS: dict[str, Gap] = {
    "outside": lambda r, z, own: np.hypot(r, z - own("z")) - own("radius"),
    "inside": lambda r, z, own: own("radius") - np.hypot(r, z - own("z")),
}


@dataclass(frozen=True, repr=False)
class Ball(Obstacle):
    """A ball that the surface cannot cross, for ``Energy(extras=...)``.

    Parameters
    ----------
    radius : float
    z : float
        Of its centre, which is on the axis.
    adhesion, reach : float
        As for `Wall`.
    side : {"outside", "inside"}
        Where the surface stays. "inside" makes a cavity.

    Examples
    --------
    >>> wa.Energy(extras={"bead": wa.Ball(1.0, z=-1.0)}).replace({"bead.adhesion": 3})
    Energy(extras={'bead': Ball(radius=1.0, z=-1.0, adhesion=3.0)})
    """

    radius: float
    z: float = 0.0
    adhesion: float = 0.0
    reach: float = 0.0
    side: str = "outside"

    coefficients = (*COEFFICIENTS, RADIUS)

    def __post_init__(self) -> None:
        checks.choice("side", self.side, tuple(_GAPS))
        super().__post_init__()

    @property
    def gap(self) -> Gap:
        return _GAPS[self.side]

    @property
    def thickness_scale(self) -> float:
        return self.radius if self.side == "outside" else math.inf

    def volumes(self, start: Curve, area: float) -> tuple[float, float]:
        if self.side == "inside":
            return 0.0, 4 / 3 * math.pi * (self.radius + FEW_REACHES * self.reach) ** 3
        is_enclosed = not start.periodic and np.prod(start.points[[0, -1], 1] - self.z) < 0
        return is_enclosed * 4 / 3 * math.pi * max(self.radius - FEW_REACHES * self.reach, 0.0) ** 3, math.inf

    def section(self, view: View) -> Array:
        face = arc((0.0, self.z), self.radius, 0.0, math.pi)
        if self.side == "outside":
            return face
        return np.vstack([face, arc((0.0, self.z), self.radius + view.thickness, math.pi, 0.0)])
