"""The implicit scheme's unknowns: a polygon as a chain of edges with prescribed shares of its length."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.model.energy import Coefficients
from willmore_axi.schemes.problem import Boundary, boundary
from willmore_axi.surface.ends import Ends
from willmore_axi.surface.geometry import Array, sphere_volume

# The borders: the length, the multipliers of area, volume and area difference, then three for the last row.
LENGTH, AREA, VOLUME, ADE, CLOSURE = range(5)
BORDERS = 7


class Chain(NamedTuple):
    """Row j is node j: r, z, the angle θ of the edge that arrives there, and the force in the edge that leaves.

    One more row closes the chain. For a periodic curve it repeats the first node. For any other it repeats the
    last node, after an edge of no length, so the first and last θ are the directions at the ends themselves.
    """

    rows: Array
    borders: Array
    shares: Array  # of the length, in the edge that leaves each node

    @property
    def points(self) -> Array:
        return self.rows[:-1, :2]

    @property
    def periodic(self) -> bool:
        return bool(self.shares[-1])

    @property
    def edges(self) -> int:
        return len(self.shares) - (not self.periodic)

    def copy(self) -> "Chain":
        return Chain(self.rows.copy(), self.borders.copy(), self.shares)

    def toward(self, other: "Chain", fraction: float) -> "Chain":
        """Return the chain this far along the line to another one with as many edges."""
        rows = self.rows + fraction * (other.rows - self.rows)
        shares = self.shares if other.shares is self.shares else self.shares + fraction * (other.shares - self.shares)
        return Chain(rows, self.borders + fraction * (other.borders - self.borders), shares)


class Setting(NamedTuple):
    """The energy, the ends, and the area and volume to hold, each 0 if it is free."""

    energy: Coefficients
    ends: tuple[Boundary, Boundary]
    periodic: bool
    area: float
    volume: float

    @property
    def deflation(self) -> float:
        """1 less the reduced volume that is held, or 1 where no sphere is in reach."""
        if self.periodic or not (self.area and self.volume):
            return 1.0
        return 1 - self.volume / sphere_volume(self.area)


def make_setting(energy: Coefficients, ends: Ends | None, area: float, volume: float) -> Setting:
    """Return the setting for a curve's ends, where None means periodic."""
    first, last = map(boundary, ends or (None, None))
    return Setting(energy, (first, last), ends is None, area, volume)


def free_unknowns(setting: Setting, *, hold_first_angle: bool = False) -> list[int]:
    """Return which of row 0's r, z and θ, and which borders, take part in a Newton step."""
    first, last = setting.ends
    start = (first.moves_r, first.moves_z, first.hinged or (setting.periodic and not hold_first_angle))
    multipliers = (setting.area, setting.volume, setting.energy.ade_rigidity)
    closure = (True,) * 3 if setting.periodic else (not last.moves_r, not last.moves_z, last.clamped)
    return [k for k, used in enumerate((*start, True, *multipliers, *closure)) if used]


def make_chain(points: Array, setting: Setting, end_angles: tuple[float, float] | None = None) -> Chain:
    """Return the chain through these points, with no forces.

    A hinged end takes its direction from end_angles, or else from the two edges next to it.
    """
    rows = np.zeros((len(points) + 1, 5))
    rows[:-1, :2], rows[-1, :2] = points, points[0 if setting.periodic else -1]
    dr, dz = (rows[1:, :2] - rows[:-1, :2]).T
    length, theta = np.hypot(dr, dz), np.arctan2(dz, dr)
    theta[1:] -= 2 * np.pi * np.cumsum(np.rint((theta[1:] - theta[:-1]) / (2 * np.pi)))
    rows[1:, 2] = theta
    if setting.periodic:
        rows[0, 2] = _nearest(theta[-1], theta[0])
    else:
        for side, (edge, inner) in enumerate(((0, 1), (-2, -3))):
            end, outward = setting.ends[side], 2 * side - 1
            if end.on_axis:
                angle = side * math.pi
            elif end.clamped:
                angle = math.atan2(outward * end.zeta_z, outward * end.zeta_r)
            elif end_angles:
                angle = end_angles[side]
            else:
                angle = theta[edge] + (theta[edge] - theta[inner]) * length[edge] / (length[edge] + length[inner])
            rows[-side, 2] = _nearest(angle, theta[edge])
    borders = np.zeros(BORDERS)
    borders[LENGTH] = length.sum()
    return Chain(rows, borders, length / borders[LENGTH])


def _nearest(angle: float, to: float) -> float:
    return angle + 2 * math.pi * round((to - angle) / (2 * math.pi))


def rolled(chain: Chain, first: int) -> Chain:
    """Return a periodic chain that starts at another node."""
    lap = chain.rows[: first + 1].copy()
    lap[:, 2] += chain.rows[-1, 2] - chain.rows[0, 2]
    rows, borders = np.concatenate([chain.rows[first:-1], lap]), chain.borders.copy()
    rows[-1, 3:], borders[CLOSURE:] = 0, 0  # these multipliers enter linearly, so one iteration finds them
    return Chain(rows, borders, np.roll(chain.shares, -first))


def bends(chain: Chain) -> Array:
    """Return the size of the profile's curvature at each node, times the whole length."""
    return 2 * np.abs(np.diff(chain.rows[:, 2])) / (chain.shares + np.roll(chain.shares, 1))
