"""A ball on the axis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from willmore_axi.model.description import Coefficient
from willmore_axi.model.extras.obstacle import COEFFICIENTS, Gap, Obstacle
from willmore_axi.surface.geometry import Array


@dataclass(frozen=True, repr=False)
class Ball(Obstacle):
    """A ball that the surface stays outside of, for ``Energy(extras=...)``.

    Parameters
    ----------
    radius : float
    z : float
        Of its centre, which is on the axis.
    adhesion, reach : float
        As for `Wall`.

    Examples
    --------
    >>> wa.Energy(extras={"bead": wa.Ball(1.0, z=-1.0)}).replace({"bead.adhesion": 3})
    Energy(extras={'bead': Ball(radius=1.0, z=-1.0, adhesion=3.0)})
    """

    radius: float
    z: float = 0.0
    adhesion: float = 0.0
    reach: float = 0.0
    coefficients = (*COEFFICIENTS, Coefficient("radius", lengths=1, energies=0, least=0.0, positive=True))

    @property
    def gap(self) -> Gap:
        return _gap

    def section(self, width: float, depth: float) -> Array:
        angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
        return np.column_stack([self.radius * np.sin(angle), self.z + self.radius * np.cos(angle)])


def _gap(r: Any, z: Any, own: Callable[[str], Any]) -> Any:
    return np.sqrt(r**2 + (z - own("z")) ** 2) - own("radius")
