"""From a user's points to a chain: a smooth curve, on a mesh that resolves it, with a given area and volume."""

import numpy as np

from willmore_axi.elements.chain import Chain, Setting, make_chain
from willmore_axi.elements.grading import edge_angles, graded_parameters, local_scales
from willmore_axi.elements.newton import CONVERGED, Newton
from willmore_axi.model.energy import Coefficients
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.interpolant import interpolate
from willmore_axi.surface.noise import without_noise

_BENDING_ALONE = Coefficients(1.0, *(0.0,) * (len(Coefficients._fields) - 1))
_MOST_SAMPLES = 4000  # of the user's points, for the first look at their curvature


class Outline:
    """The smooth curve that a start stands for. Its corners and its clamps' kinks are rounded over `reach`."""

    def __init__(self, points: Array, setting: Setting, reach: float) -> None:
        self._setting, self._reach = setting, reach
        self._points = without_noise(points, setting.periodic)
        self._spline, self._corners = interpolate(self._points, setting.periodic)

    def __call__(self, parameters: Array) -> Array:
        points, knots = self._spline(parameters), self._spline.x
        if len(self._corners):
            self._round_corners(points, parameters)
        for side, end in enumerate(self._setting.ends):
            if end.clamped:
                inward = 1 - 2 * side
                kink = -np.array([end.zeta_r, end.zeta_z]) - inward * self._spline(knots[-side], 1)
                reach = min(self._reach, knots[-1] / 4, self._points[-side, 0] / 2)
                distance = np.abs(parameters - knots[-side])
                points += np.outer(distance * np.maximum(1 - distance / reach, 0) ** 4, kink)
        if not self._setting.periodic:
            points[[0, -1]] = np.where(self._points[[0, -1], :1] > 0, self._points[[0, -1]], points[[0, -1]] * (0, 1))
        return np.asarray(points)

    def _round_corners(self, points: Array, parameters: Array) -> None:
        knots, (cubic, square, linear, _) = self._spline.x, self._spline.c
        length = np.diff(knots)[:, None]
        leaving, arriving = linear, linear + 2 * square * length + 3 * cubic * length**2
        where = knots[self._corners]
        gaps = np.diff(
            [where[-1] - knots[-1], *where, where[0] + knots[-1]] if self._setting.periodic else [0, *where, knots[-1]]
        )
        gaps[gaps == 0] = knots[-1]
        for k, corner in enumerate(self._corners):
            r, reach = self._points[corner, 0], min(self._reach, gaps[k], gaps[k + 1])
            if r:
                kink, reach = leaving[corner] - arriving[corner - 1], min(reach, r / 2)
            else:  # the tip of a cone meets its mirror image
                kink = (-arriving[-1] if corner else leaving[0]) * (0, 2)
            for centre in where[k] + knots[-1] * np.array([-1, 0, 1] if self._setting.periodic else [0]):
                near = slice(*np.searchsorted(parameters, [centre - reach, centre + reach]))
                points[near] += np.outer(reach / 8 * (1 - np.abs(parameters[near] - centre) / reach) ** 4, kink)

    def chain(self, parameters: Array) -> Chain:
        """Return the chain with nodes at these parameters."""
        points = self(parameters)
        return make_chain(points[:-1] if self._setting.periodic else points, self._setting)

    def even(self, edges: int) -> Chain:
        """Return the chain with this many equal edges."""
        return self.chain(geometry.even_parameters(self, self._samples(8 * edges + 4096), edges))

    def graded(self, angle: float) -> Chain:
        """Return the chain whose edges subtend this angle."""
        parameters = self._samples(64)
        chain = self.chain(parameters)
        for _ in range(12):
            scales = local_scales(chain)
            resolved = edge_angles(chain, scales).max() < max(1.5 * angle, 0.2)
            parameters = graded_parameters(chain, parameters, scales, angle)
            chain = self.chain(parameters)
            if resolved:
                break
        return chain

    def _samples(self, fewest: int) -> Array:
        """Return parameters that are graded like the user's points."""
        knots = self._spline.x
        edges = len(knots) - 1
        count = max(fewest, _MOST_SAMPLES) if edges > _MOST_SAMPLES else edges * -(-fewest // edges)
        return knots if count == edges else np.interp(np.linspace(0, edges, count + 1), np.arange(edges + 1), knots)


def nudged(chain: Chain, setting: Setting, *, until: float = CONVERGED) -> Chain | None:
    """Return the chain with the setting's area and volume and the least change of curvature, if it is near.

    The drag holds each node over its own length scale, so that necks keep their proportions.
    """
    newton = Newton(chain, setting._replace(energy=_BENDING_ALONE), (1.0, 1.0) if not setting.periodic else (1e3, 0.0))
    newton.prefer_present_shape(chain, local_scales(chain)[:-1])
    moved = chain.copy()
    moved.rows[:, 3:], moved.borders[1:] = 0, 0
    if not newton.solve(moved, None, 0.0, until=until) or newton.unstable:
        return None
    moved.rows[:, 3:], moved.borders[1:] = chain.rows[:, 3:], chain.borders[1:]
    return moved


def constrained(chain: Chain, setting: Setting) -> Chain | None:
    """Return the chain with the setting's area and volume, reached in as many stages as it takes."""
    if not (setting.area or setting.volume):
        return chain
    share = 1.0
    for _ in range(100):
        area, volume = (
            geometry.area(chain.points, setting.periodic),
            geometry.volume(chain.points, setting.periodic),
        )
        stage = setting._replace(
            area=setting.area and setting.area + (1 - share) * (area - setting.area),
            volume=setting.volume and setting.volume + (1 - share) * (volume - setting.volume),
        )
        moved = nudged(chain, stage)
        if moved is not None and share == 1:
            return moved
        chain, share = (chain, share / 4) if moved is None else (moved, min(1.0, 2 * share))
        if share < 1e-4:
            break
    return None
