"""A plane across the axis."""

from dataclasses import dataclass

import numpy as np

from willmore_axi import checks
from willmore_axi.model.extras.obstacle import COEFFICIENTS, Gap, Obstacle, View
from willmore_axi.surface.geometry import Array

_GAPS: dict[str, Gap] = {"below": lambda r, z, own: z - own("z"), "above": lambda r, z, own: own("z") - z}


@dataclass(frozen=True, repr=False)
class Wall(Obstacle):
    """A plane that the surface cannot cross, for ``Energy(extras=...)``.

    Parameters
    ----------
    z : float
    side : {"below", "above"}
        Where the wall is, seen from the surface.
    adhesion : float
        The energy gained for each unit of area that touches. Not negative.
    reach : float
        0 is hard-wall contact. Otherwise it is the range of a Morse potential, whose energy per area is
        adhesion × (exp(−2d/reach) − 2 exp(−d/reach)) at a
        distance d, and the adhesion must be positive.

    Examples
    --------
    >>> energy = wa.Energy(extras={"floor": wa.Wall(z=-1.0, adhesion=5.0, reach=0.01)})
    >>> round(wa.find_equilibrium(wa.shapes.sphere(), energy, area=4 * np.pi).energy, 3)
    20.577
    """

    z: float = 0.0
    side: str = "below"
    adhesion: float = 0.0
    reach: float = 0.0
    coefficients = COEFFICIENTS
    is_straight = True

    def __post_init__(self) -> None:
        checks.choice("side", self.side, tuple(_GAPS))
        super().__post_init__()

    @property
    def gap(self) -> Gap:
        return _GAPS[self.side]

    def section(self, view: View) -> Array:
        back = self.z + (view.thickness if self.side == "above" else -view.thickness)
        return np.array([(0.0, self.z), (view.width, self.z), (view.width, back), (0.0, back)])
