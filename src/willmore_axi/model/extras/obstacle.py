"""What walls and balls share: a gap to the surface, and an energy per area that depends on it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi.model.description import STIFFNESS, Coefficient, Description, Place, Values
from willmore_axi.model.formula import sign
from willmore_axi.model.parts import Part, dotted
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

COEFFICIENTS = (
    Coefficient("adhesion", lengths=-2, energies=1, least=0.0),
    Coefficient("reach", lengths=1, energies=0, least=0.0),
    Coefficient("z", lengths=1, energies=0),
)

_TOUCHING = 1e-8  # of the extent: a polygon's point that is this near an obstacle lies on it

Gap = Callable[[Any, Any, Callable[[str], Any]], Any]  # from r, z and a look-up of the obstacle's numbers


class Obstacle(Part):
    """A body of revolution that the surface stays out of. Where it meets the axis it is flat or spherical."""

    z: float
    adhesion: float
    reach: float

    @property
    def gap(self) -> Gap:
        """The distance to it, negative inside. Obstacles that differ only in their numbers share the function."""
        raise NotImplementedError

    def gaps(self, points: geometry.Array) -> geometry.Array:
        """Return the gap at each of these points."""
        return np.asarray(self.gap(points[..., 0], points[..., 1], vars(self).__getitem__))

    def section(self, width: float, depth: float) -> geometry.Array:
        """Return a polygon round its section in the (r, z) plane, on both sides of the axis. One with no end is cut."""
        raise NotImplementedError

    def terms(self, name: str) -> tuple[Description, ...]:
        return ((_with_reach if self.reach else _in_contact)(name, self.gap, dotted(name, self.coefficients)),)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reach and not self.adhesion:
            raise ValueError(
                "A reach needs a positive adhesion, which sets the strength of its repulsion too. For an obstacle that "
                "does not stick, leave reach at 0."
            )


def gap_of(name: str, gap: Gap, r: Any, z: Any, c: Values) -> Any:
    """Return the gap to the obstacle of this name, with its numbers from among a model's."""
    return gap(r, z, lambda own: c[f"{name}.{own}"])


@lru_cache(maxsize=256)
def _with_reach(name: str, gap: Gap, coefficients: tuple[Coefficient, ...]) -> Description:
    def morse(x: Place, c: Values) -> Any:
        pull = np.exp(-gap_of(name, gap, x.r, x.z, c) / c[f"{name}.reach"])
        return c[f"{name}.adhesion"] * pull * (pull - 2)

    return Description(name, coefficients, density=morse, lasting=True)


@lru_cache(maxsize=256)
def _in_contact(name: str, gap: Gap, coefficients: tuple[Coefficient, ...]) -> Description:
    """The density is the stiff cushion that stands for contact in a flow. A shape at rest has constraints instead."""

    def cushion(x: Place, c: Values) -> Any:
        distance = gap_of(name, gap, x.r, x.z, c)
        return c[STIFFNESS] / 4 * (1 - sign(distance)) * distance**2

    def gain(curve: Curve, c: Values) -> float:
        r, z = (walk := geometry.path(curve.points, curve.periodic)).T
        touches = gap_of(name, gap, r, z, c) < _TOUCHING * geometry.extent(walk)
        areas = np.pi * (r[1:] + r[:-1]) * np.hypot(np.diff(r), np.diff(z))
        return float(-c[f"{name}.adhesion"] * areas[touches[1:] & touches[:-1]].sum())

    fixed = {f"{name}.reach": "contact is a model of its own, which a reach nears only like its square root"}
    return Description(name, coefficients, density=cushion, exactly=gain, lasting=True, fixed=fixed.get)
