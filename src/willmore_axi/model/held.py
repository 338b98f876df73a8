"""The quantities that a solver can hold, each as the integral of a density over the surface."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from willmore_axi.model.description import Place
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

SPHERE = 1e-9  # a reduced volume this near 1 is the sphere's
NEARLY_ROUND = 2e-3  # within this of 1, the gradients of area and volume are all but parallel


class Quantity(NamedTuple):
    """Something to hold, with the power of length in its unit."""

    lengths: int
    density: Callable[[Place], Any]
    of: Callable[[Curve], float]  # a polygon


def rise(x: Place) -> Any:
    """Return the density whose integral is z at the first end less z at the last."""
    return x.normal_r / (2 * math.pi * x.r)


HELD = {
    "area": Quantity(2, lambda x: 1.0, lambda curve: curve.area),
    "volume": Quantity(3, lambda x: x.r * x.normal_r / 2, lambda curve: curve.capped_volume),
    "height": Quantity(1, rise, lambda curve: curve.height),
}


def holdable(curve: Curve) -> list[str]:
    """Return the quantities that a surface has."""
    return [name for name in HELD if not (name == "height" and curve.periodic)]


def deflation(held: Mapping[str, float]) -> float:
    """Return 1 less the reduced volume that is held, or 1 if none is."""
    return 1 - held["volume"] / geometry.sphere_volume(held["area"]) if "area" in held and "volume" in held else 1.0


def is_spherical(held: Mapping[str, float]) -> bool:
    """Return whether only a sphere has this area and volume."""
    return deflation(held) <= SPHERE
