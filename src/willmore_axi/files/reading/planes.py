"""Contours with three coordinates, which lie in a plane that need not be a slice."""

from dataclasses import replace

import numpy as np

from willmore_axi.files.reading.trace import Trace
from willmore_axi.surface.geometry import Array

_OFF_PLANE = 0.02  # of a contour's spread in its plane: the root mean square distance from it that is allowed
_ROUNDED = 0.35  # likewise, in voxels, for whole numbers. Rounding alone leaves 0.29.
_SLIGHT_TILT = np.radians(3)  # seen along the depth, such a plane is foreshortened by 0.14%


def normal_of(points: Array) -> Array | None:
    """Return the unit normal of the plane in which points lie, or None if there is no one such plane."""
    if len(points) < 3 or not np.abs(points).max() < 1e100:
        return None
    if not np.ptp(points[:, 2]):
        return np.array([0.0, 0.0, 1.0])
    if any(
        column[0] == 0 and (np.diff(column) > 0).all() and column.std() == points.std(axis=0).max()
        for column in points.T
    ):
        return None  # a solver's arc length, which is nearly linear in r and z on a shallow profile
    _, spreads, axes = np.linalg.svd((points - points.mean(axis=0)) / np.sqrt(len(points)), full_matrices=False)
    allowed = max(_OFF_PLANE * spreads[1], 0 if (points % 1).any() else _ROUNDED)
    return np.asarray(axes[2] * np.copysign(1, axes[2, 2])) if spreads[2] <= allowed < spreads[1] else None


def in_own_plane(trace: Trace, depths: Array) -> Trace | str:
    """Return a contour rotated about its centre, through the least angle that makes it parallel to the slices."""
    points = np.column_stack([trace.points, depths])
    if not np.ptp(depths) or len(points) < 3:
        return trace
    if (normal := normal_of(points)) is None:
        return (
            f"the points from {trace.where(0)} on have three coordinates and do not lie in one plane. Trace a flat "
            "section. If only two of the columns are coordinates, give those as columns=(r, z)."
        )
    offsets = points - points.mean(axis=0)
    turned = offsets[:, :2] - np.outer((offsets @ normal + offsets[:, 2]) / (1 + normal[2]), normal[:2])
    return trace.moved(trace.points.mean(axis=0) + turned)


def projected(trace: Trace, depths: Array) -> Trace:
    """Return a contour of which two coordinates were chosen, with a warning if that foreshortens it."""
    normal = normal_of(np.column_stack([trace.points, depths]))
    if normal is None or normal[2] > np.cos(_SLIGHT_TILT):
        return trace
    tilt = np.degrees(np.arccos(normal[2]))
    doubt = (
        f"a third column shows that the points lie in a plane which is tilted by {tilt:.0f}°, "
        "so the two that columns= names foreshorten the outline. If all three are coordinates, leave out columns= to "
        "measure it in its plane. A table of just those three needs the header x, y, z."
    )
    return replace(trace, doubts=(doubt,))
