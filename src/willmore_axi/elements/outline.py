"""The smooth curve that a user's points stand for."""

import numpy as np

from willmore_axi.surface.ends import Axis, Clamped, Ends
from willmore_axi.surface.geometry import Array, edge_vectors, norm, path

_FINE_ENOUGH = 1.5  # times the length of edge that is asked for
_FEWEST_SAMPLES, _MOST_SAMPLES = 128, 4000  # of the user's points, for the first look at their curvature
_MOST_CUTS = 12  # of an edge in one pass


def fine_polygon(points: Array, ends: Ends | None, reach: float, angle: float, distance: float) -> Array:
    """Return a polygon on the outline whose edges turn by under this angle, and stray by under this distance.

    Points that are such a polygon already need no spline.
    """
    walk = path(points, ends is None)
    if _FEWEST_SAMPLES <= len(walk) <= _MOST_SAMPLES:
        lengths = norm(edge_vectors(walk, False))
        if _excess(walk, ends, lengths, angle, distance).max() < _FINE_ENOUGH:
            return points
    return Outline(points, ends, reach).polygon(angle, distance)


def _excess(walk: Array, ends: Ends | None, lengths: Array, angle: float, distance: float) -> Array:
    """Return how many times too long each edge is."""
    turns = np.abs(turns_of(walk, ends))
    turn = np.maximum(turns[:-1], turns[1:])
    return np.asarray(np.maximum(turn / angle, np.sqrt(turn * lengths / (8 * distance))))


class Outline:
    """A spline through the points, whose corners and clamps' kinks are rounded over `reach`."""

    def __init__(self, points: Array, ends: Ends | None, reach: float) -> None:
        from willmore_axi.surface.interpolant import interpolate  # SciPy's splines are slow to import

        self._points, self._ends, self._reach = points, ends, reach
        self._spline, self._corners = interpolate(points, ends is None)

    def __call__(self, parameters: Array) -> Array:
        points, knots = self._spline(parameters), self._spline.x
        if len(self._corners):
            self._round_corners(points, parameters)
        for side, end in enumerate(self._ends or ()):
            if isinstance(end, Clamped):
                kink = -conormal_of(end) - (1 - 2 * side) * self._spline(knots[-side], 1)
                reach = min(self._reach, knots[-1] / 4, self._points[-side, 0] / 2)
                distance = np.abs(parameters - knots[-side])
                points += np.outer(distance * np.maximum(1 - distance / reach, 0) ** 4, kink)
        if self._ends:
            points[[0, -1]] = np.where(self._points[[0, -1], :1] > 0, self._points[[0, -1]], points[[0, -1]] * (0, 1))
        return np.asarray(points)

    def _round_corners(self, points: Array, parameters: Array) -> None:
        knots, (cubic, square, linear, _) = self._spline.x, self._spline.c
        length = np.diff(knots)[:, None]
        leaving, arriving = linear, linear + 2 * square * length + 3 * cubic * length**2
        where = knots[self._corners]
        gaps = np.diff(
            [where[-1] - knots[-1], *where, where[0] + knots[-1]] if self._ends is None else [0, *where, knots[-1]]
        )
        gaps[gaps == 0] = knots[-1]
        for k, corner in enumerate(self._corners):
            r, reach = self._points[corner, 0], min(self._reach, gaps[k], gaps[k + 1])
            if r:
                kink, reach = leaving[corner] - arriving[corner - 1], min(reach, r / 2)
            else:  # the tip of a cone meets its mirror image
                kink = (-arriving[-1] if corner else leaving[0]) * (0, 2)
            for centre in where[k] + knots[-1] * np.array([-1, 0, 1] if self._ends is None else [0]):
                near = slice(*np.searchsorted(parameters, [centre - reach, centre + reach]))
                points[near] += np.outer(reach / 8 * (1 - np.abs(parameters[near] - centre) / reach) ** 4, kink)

    def polygon(self, angle: float, distance: float) -> Array:
        """Return what `fine_polygon` does."""
        knots = self._spline.x
        parameters = np.union1d(knots[:: -(-len(knots) // _MOST_SAMPLES)], knots[[*self._corners, -1]])
        cuts = np.full(len(parameters) - 1, -(-_FEWEST_SAMPLES // len(parameters)))
        for _ in range(30):
            parameters = np.interp(np.arange(cuts.sum() + 1), np.append(0, cuts.cumsum()), parameters)
            points = self(parameters)
            excess = _excess(points, self._ends, np.diff(parameters), angle, distance)
            if excess.max() < _FINE_ENOUGH or len(points) > 100 * _MOST_SAMPLES:
                break
            cuts = np.clip(np.ceil(excess * (excess > 1.2)), 1, _MOST_CUTS).astype(int)
        return points[:-1] if self._ends is None else points


def conormal_of(clamp: Clamped) -> Array:
    """Return the outward direction that a clamp states."""
    assert clamp.angle is not None
    return np.array([np.sin(clamp.angle), np.cos(clamp.angle)])


def turns_of(walk: Array, ends: Ends | None) -> Array:
    """Return the clockwise turn at each point of a path. At a pole or a clamp, it is from the end's direction."""
    chords = np.empty((len(walk) + 1, 2))
    chords[1:-1] = walk[1:] - walk[:-1]
    chords[0], chords[-1] = (chords[1], chords[-2]) if ends else (chords[-2], chords[1])
    for side, end in enumerate(ends or ()):
        if isinstance(end, Axis | Clamped):
            chords[-side] = (2 * side - 1) * conormal_of(end) if isinstance(end, Clamped) else (1 - 2 * side, 0)
    directions = chords.view(complex)[:, 0]
    return np.angle(directions[:-1] * directions[1:].conj())
