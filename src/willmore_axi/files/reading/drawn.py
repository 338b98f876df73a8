"""The shapes that drawing tools save by their control points, as points along the curves themselves."""

from math import comb

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.rows import too_many_points
from willmore_axi.surface.geometry import Array, norm

OVAL_POINTS = 256

_SPLINE_POINTS = 512  # at least; the polygon then loses 0.004% of a ball's volume
_BEZIER_POINTS = OVAL_POINTS // 4  # a curved segment is seldom more than a quarter turn
_MOVE, _CLOSE = 0, 4  # java.awt.geom.PathIterator's codes. Those between are the degree of a segment.


def unit_circle() -> Array:
    """Return points round a circle, none of which lies on its horizontal or its vertical diameter."""
    angle = 2 * np.pi * (np.arange(OVAL_POINTS) + 0.5) / OVAL_POINTS
    return np.column_stack([np.cos(angle), np.sin(angle)])


def ellipse_in(corners: Array) -> Array:
    """Return the ellipse that touches the middles of a box's four sides. The box may be turned."""
    return np.asarray(corners.mean(axis=0) + unit_circle() @ (corners[[1, 3]] - corners[0]) / 2)


def centripetal_spline(points: Array, closed: bool) -> Array:
    """Return the curve of ImageJ's Fit Spline: a cubic whose parameter grows by the root of each chord's length.

    An open one has no curvature at its ends. A closed one does not repeat its first point.
    """
    from scipy.interpolate import CubicSpline

    walk = np.vstack([points, points[:1]]) if closed else points
    walk = walk[np.r_[True, norm(np.diff(walk, axis=0)) > 0]]
    if len(walk) < 3:
        return points
    knots = np.r_[0, np.cumsum(np.sqrt(norm(np.diff(walk, axis=0))))]
    spline = CubicSpline(knots, walk, bc_type="periodic" if closed else "natural")
    return np.asarray(spline(np.linspace(0, knots[-1], max(_SPLINE_POINTS, len(walk)), endpoint=not closed)))


def java_paths(numbers: Array) -> list[Array]:
    """Return the outlines in a Java path: a list of segments, each a code and then the x and y of its points."""
    paths: list[list[Array]] = []
    place = total = 0
    while place < len(numbers):
        code = numbers[place]
        if code not in range(_CLOSE + 1) or (code != _MOVE and not paths):
            raise ValueError(f"its path has a segment of the kind {code:g} where none can be")
        count = {_MOVE: 1, _CLOSE: 0}.get(int(code), int(code))
        given = numbers[place + 1 : place + 1 + 2 * count].reshape(count, 2)
        place += 1 + 2 * count
        if code == _MOVE:
            paths.append([given])
        elif code == _CLOSE:
            paths[-1].append(paths[-1][0])
        else:
            paths[-1].append(given if count == 1 else _bezier(np.vstack([paths[-1][-1][-1], given])))
        if (total := total + len(paths[-1][-1])) > MOST_POINTS:
            raise too_many_points()
    return [np.concatenate(path) for path in paths if len(path) > 1]


def _bezier(controls: Array) -> Array:
    """Return points on a Bézier curve, without its first."""
    degree, t = len(controls) - 1, np.linspace(0, 1, _BEZIER_POINTS + 1)[1:]
    return np.asarray(
        np.column_stack([comb(degree, k) * t**k * (1 - t) ** (degree - k) for k in range(degree + 1)]) @ controls
    )
