"""The normal distances from points to a shape, and how they answer a change of the shape."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.elements.geometry import SAMPLED_R, SAMPLED_Z
from willmore_axi.elements.layout import NODE_R
from willmore_axi.elements.shape import Shape
from willmore_axi.fitting.roughness import Roughness
from willmore_axi.surface.geometry import Array, extent

_SETTLED = 1e-5  # of the length: a foot that is this far off changes the distance by its square
_LONGEST_TURN = 0.5  # radians in one move of a foot, so that it stays on its own sheet
_PROBE = 1e-5  # radians: a central difference of the geometry over this is right to ten digits
_ASTRAY = 0.1  # of the extent: a rim that is this far from the outline's end costs as if all the points were


class Feet(NamedTuple):
    """The places on a shape that are nearest to some points."""

    places: Array  # arc lengths
    r: Array
    z: Array
    sin: Array  # (sin ψ, cos ψ) is the normal
    cos: Array


def feet_on(shape: Shape, r: Array, z: Array, shares: Array, until: float = _SETTLED) -> Feet:
    """Return the feet of points, from guesses as shares of the length.

    Each slides along the shape from its guess, so a point never jumps to another sheet that is close by.
    """
    length = shape.knots[-1]
    places = shares * length
    for attempt in range(20):
        slope, foot_r, foot_z, bend = shape.sample(places)
        sin, cos, dr, dz = np.sin(slope), np.cos(slope), r - foot_r, z - foot_z
        step = (dr * cos - dz * sin) / np.maximum(1 + bend * (dr * sin + dz * cos), 0.5)
        moved = places + step / np.maximum(1, np.abs(step * bend) / _LONGEST_TURN)
        ahead = np.minimum(np.maximum(moved, 0), length) if not shape.mesh.periodic else moved
        if np.abs(ahead - places).max() < until * length or attempt == 19:
            break
        places = ahead % length if shape.mesh.periodic else ahead
    return Feet(places, foot_r, foot_z, sin, cos)


class Distances:
    """From points to a shape: each one's along the normal, then for each rim the end point's along the shape.

    That last counts as one point while it is like noise, and then ever more, or a wrong model would escape its misfit
    by leaving part of the outline uncovered.
    """

    def __init__(self, shape: Shape, points: Array, shares: Array) -> None:
        feet = feet_on(shape, points[:, 0], points[:, 1], shares)
        self.shape = shape
        rims = [end for end in (0, -1) if shape.rows[end, NODE_R] > 0 and not shape.mesh.periodic]
        self._places = np.append(feet.places, shape.knots[rims])
        slope, r, z, _ = shape.sample(shape.knots[rims])
        self._directions = np.array([np.append(feet.sin, np.cos(slope)), np.append(feet.cos, -np.sin(slope))])
        offsets = np.concatenate([points, points[rims]]).T - [np.append(feet.r, r), np.append(feet.z, z)]
        self.values: Array = (self._directions * offsets).sum(axis=0)
        if rims:
            extra = len(points) * (self.values[len(points) :] / (_ASTRAY * extent(points))) ** 2
            self.values[len(points) :] *= np.sqrt(1 + extra)
            self._directions[:, len(points) :] *= (1 + 2 * extra) / np.sqrt(1 + extra)

    @property
    def by_rise(self) -> Array:
        """The derivative of the values as the points move up the axis."""
        return self._directions[1]

    def by(self, change: Array) -> Array:
        """Return the derivative of the values along a change of the shape's unknowns."""
        step = _PROBE / max(self.shape.stride(change), _PROBE)
        behind, ahead = (self._carried(self.shape.plus(side * step * change)) for side in (-1, 1))
        return np.asarray((self._directions * (behind - ahead)).sum(axis=0) / (2 * step))

    def _carried(self, other: Shape) -> Array:
        """Return r and z of the feet, at the same places in the elements of another shape."""
        return other.sample(np.interp(self._places, self.shape.knots, other.knots))[SAMPLED_R : SAMPLED_Z + 1]


class Target(NamedTuple):
    """The points to fit, in the solver's units."""

    points: Array
    shares: Array  # of the length, at which they lie
    halves: Array  # 1 or −1 for each point, if they are from an outline's two halves, and else 0
    roughness: Roughness
    tick: Callable[[], Any]  # to be called at each step

    def distances(self, shape: Shape, shift: float, most: int | None = None) -> Distances:
        """Return the distances to a shape from the points, or from at most so many of them."""
        count = len(self.points)
        kept = np.linspace(0, count - 1, most).astype(int) if most and count > most else slice(None)
        return Distances(shape, self.points[kept] - (0, shift), self.shares[kept])
