"""The shape of a vesicle that a pipette has drawn taut: a cap, a tongue that fills the bore, and a sphere outside.

It is the limit of a strong suction, and so a start from which little is left to do (Evans and Rawicz, Phys. Rev. Lett.
64, 2094).
"""

import math

import numpy as np

from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_HALVINGS = 16
_SMALLEST_SPHERE = 1.5  # in radii of the bore: a smaller one is about to be sucked in whole
_POINTS = 60  # on each of the four pieces


def laplace_shape(bore: float, lip: float, area: float, volume: float) -> Array | None:
    """Return the profile with this area and volume in a pipette whose mouth is at z = 0.

    It is None if the tongue would be shorter than a hemisphere, or would take up nearly all.
    """

    def excess(radius: float) -> tuple[float, float]:
        """The volume too many, and the length of the tongue's cylinder, where the sphere has this radius."""
        points = _profile(bore, lip, radius, 0.0)
        length = (area - geometry.area(points, False)) / (2 * math.pi * bore)
        return geometry.volume(points, False) + math.pi * bore**2 * length - volume, length

    low, high = _SMALLEST_SPHERE * bore, math.sqrt(area / (4 * math.pi))
    if not (low < high and excess(low)[0] < 0 < excess(high)[0]):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle)[0] < 0 else (low, middle)
    length = excess(low)[1]
    return _profile(bore, lip, low, length) if length > 0 else None


def _profile(bore: float, lip: float, radius: float, length: float) -> Array:
    """The sphere is tangent to the lip, at an angle from its own top."""
    angle, t = math.asin((bore + lip) / (radius + lip)), np.linspace(0, 1, _POINTS, endpoint=False)
    cap = 1j * (lip + length) + 1j * bore * np.exp(-0.5j * math.pi * t)
    tongue = bore + 1j * (lip + length * (1 - t))
    on_the_lip = bore + lip + 1j * lip - lip * np.exp(1j * (math.pi / 2 - angle) * t)
    polar = angle + (math.pi - angle) * np.linspace(0, 1, 2 * _POINTS) ** 2  # finest beside the lip
    sphere = 1j * (lip - (radius + lip) * math.cos(angle)) + 1j * radius * np.exp(-1j * polar)
    points = np.concatenate([cap, tongue[: _POINTS * (length > 0)], on_the_lip, sphere])
    points[[0, -1]] = 1j * points[[0, -1]].imag
    return np.column_stack([points.real, points.imag])
