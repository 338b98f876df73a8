"""The name of a shape's family, and whether two profiles are the same."""

import numpy as np

from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_SAMPLES = 65
_ROUND = 2e-4  # of the radius: a reduced volume within 1e-8 of 1 deviates so much, and a polygon's error less
_ALIKE = 1e-3  # of the extent


def family_of(curve: Curve) -> str:
    """Classify a profile as a sphere, prolate, oblate, pear, stomatocyte, torus or open surface."""
    if curve.periodic or not curve.closed:
        return "torus" if curve.periodic else "open"
    r, z = (curve.points - (0, (curve.points[0, 1] + curve.points[-1, 1]) / 2)).T
    if np.ptp(radii := np.hypot(r, z)) < _ROUND * radii.max():
        return "sphere"
    is_long, marks = np.ptp(z) > 2 * r.max(), _marks(curve)
    if _are_close(marks, _mirrored(marks), _ALIKE):
        return "prolate" if is_long else "oblate"
    sunken = max(z.max() - z[0], z[-1] - z.min()) > 50 * _ALIKE * np.ptp(z)
    dr, dz = np.diff(marks, axis=0).T
    has_waist = ((dr[:-1] < 0) & (dr[1:] > 0) & (dz[1:] < 0)).any()  # in a cup's mouth, the profile runs upward
    return "pear" if is_long and (has_waist or not sunken) else "stomatocyte"


def are_alike(one: Curve, other: Curve, within: float) -> bool:
    """Return whether two closed profiles agree to this fraction of their extent, as they are or as mirror images."""
    ours, theirs = _marks(one), _marks(other)
    return _are_close(ours, theirs, within) or _are_close(ours, _mirrored(theirs), within)


def _marks(curve: Curve) -> Array:
    """Return points at equal arc lengths along a curve, shifted so that their mean z is zero."""
    lengths = np.append(0, geometry.norm(np.diff(curve.points, axis=0)).cumsum())
    r, z = (np.interp(np.linspace(0, lengths[-1], _SAMPLES), lengths, each) for each in curve.points.T)
    return np.column_stack([r, z - z.mean()])


def _mirrored(marks: Array) -> Array:
    return np.asarray(marks[::-1] * (1, -1))


def _are_close(one: Array, other: Array, within: float) -> bool:
    return bool(np.abs(one - other).max() < within * geometry.extent(one))
