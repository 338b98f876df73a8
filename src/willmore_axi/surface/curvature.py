"""Second-order estimates of the smooth curve's direction and curvatures at the points of a polygon."""

import numpy as np

from willmore_axi.surface.geometry import Array, edge_vectors, norm, turning_angles
from willmore_axi.surface.noise import bunch_free

_MIRROR = np.array([-1.0, 1.0])


def _padded(points: Array, periodic: bool) -> tuple[Array, slice]:
    """Continue the polygon round a torus or through a pole, and say where the original points lie."""
    if periodic:
        before, after = points[-2:], points[:2]
    else:
        before = points[2:0:-1] * _MIRROR if points[0, 0] == 0 else points[:0]
        after = points[-2:-4:-1] * _MIRROR if points[-1, 0] == 0 else points[:0]
    return np.concatenate([before, points, after]), slice(len(before), len(before) + len(points))


def tangent_angles(points: Array, periodic: bool) -> Array:
    """Return the angle from the r direction to the tangent at each point, without jumps of 2π."""
    padded, own = _padded(points, periodic)
    chords = edge_vectors(padded, False)
    length, turn = norm(chords), turning_angles(padded, False)[1:-1]
    edge_angle = np.arctan2(chords[0, 1], chords[0, 0]) + np.concatenate([[0], np.cumsum(turn)])
    rate = turn / (length[:-1] + length[1:])
    first = edge_angle[0] - rate[0] * length[0]
    last = edge_angle[-1] + rate[-1] * length[-1]
    return np.concatenate([[first], edge_angle[:-1] + rate * length[:-1], [last]])[own]


def principal_curvatures(points: Array, periodic: bool) -> tuple[Array, Array]:
    """Return the curvatures along the profile and round the axis. Both are −1/R on a sphere.

    Points that are bunched at a kink take the values of their neighbours.
    """
    if (kept := bunch_free(points, periodic)) is None:
        return _curvatures(points, periodic)
    arc = np.concatenate([[0], np.cumsum(norm(edge_vectors(points, periodic)))])
    places, period = arc[: len(points)], arc[-1] if periodic else None
    meridional, azimuthal = _curvatures(points[kept], periodic)
    return (
        np.interp(places, places[kept], meridional, period=period),
        np.interp(places, places[kept], azimuthal, period=period),
    )


def _curvatures(points: Array, periodic: bool) -> tuple[Array, Array]:
    padded, own = _padded(points, periodic)
    length = norm(edge_vectors(padded, False))
    s = np.concatenate([[0], np.cumsum(length)])
    sampled = 4 * np.sin(turning_angles(padded, False)[1:-1] / 2) / (length[:-1] + length[1:])
    # Three points give the curvature to second order at their centroid, not at the middle one.
    where = (s[:-2] + s[1:-1] + s[2:]) / 3
    left = np.clip(np.searchsorted(where, s[own]) - 1, 0, len(where) - 2)
    share = (s[own] - where[left]) / (where[left + 1] - where[left])
    meridional = (1 - share) * sampled[left] + share * sampled[left + 1]

    r = points[:, 0]
    sine = np.sin(tangent_angles(points, periodic))
    return meridional, np.divide(sine, r, out=meridional.copy(), where=r > 0)  # equal at a pole, (2.12)


def conormals(points: Array) -> Array:
    """Return the unit vectors that point out of the curve at its first and last end, (2.20)."""
    first, last = tangent_angles(points[:4], False)[0], tangent_angles(points[-4:], False)[-1]
    return np.array([[-np.cos(first), -np.sin(first)], [np.cos(last), np.sin(last)]])
