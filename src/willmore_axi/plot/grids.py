"""The geometry that the three-dimensional pictures share."""

from typing import Any

import numpy as np

from willmore_axi.surface.geometry import Array


def revolved(points: Array, angles: Array) -> Array:
    """Return (x, y, z) for each point of a profile, at each azimuth."""
    r, z = points.T[:, :, None]
    return np.stack(np.broadcast_arrays(r * np.cos(angles), r * np.sin(angles), z), axis=-1)


def quadrilaterals(grid: Any) -> Any:
    """Return the values at the four corners of each cell of a grid."""
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return corners.reshape(-1, *corners.shape[2:])


def normals_of(corners: Array) -> Array:
    """Return the unit normal of each quadrilateral, or zero for one with no area."""
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny))


def direction(tilt: float, turn: float) -> Array:
    """Return the unit vector with this elevation and azimuth, in radians."""
    return np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
