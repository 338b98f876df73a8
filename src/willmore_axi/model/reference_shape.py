"""The radius of each ring of a reference surface, as a function of the area before it.

With s the share of the area, r² falls linearly to zero at a pole. So r² / s, r² / (1 − s) or r² / (s (1 − s)) is
smooth, and a spline holds its logarithm. Its knots follow the reference's points, so a narrow neck costs no accuracy.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from willmore_axi.model.formula import Formula, Lookup, frozen
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, Ends
from willmore_axi.surface.geometry import Array

Poles = tuple[bool, bool]  # whether each end is on the axis

CUBIC_TERMS = 4
_FEWEST_KNOTS = 1000  # the spline's error is then far below that of the curve through the reference's points
_SMALLEST_SHARE = 1e-12  # between two knots; rounding would spoil the slope between closer ones
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def poles_of(ends: Ends | None) -> Poles:
    """Return whether each end of a curve that is not periodic is a pole."""
    assert ends
    return isinstance(ends[0], Axis), isinstance(ends[1], Axis)


@lru_cache(maxsize=64)
def squared_radius(reference: Curve | None, poles: Poles) -> Callable[[Any, Any], Any]:
    """Return r² on a reference as a function of the area so far and the whole area, to which it is scaled.

    None is a sphere or a flat disc. A disc that has its pole at the other end is read backward.
    """
    logarithm = None
    if reference is not None:
        points = reference.points if poles_of(reference.ends) == poles else reference.points[::-1].copy()
        logarithm = _spline(*_samples(points, poles))

    def at(area: Any, whole: Any) -> Any:
        round_one = _vanishing(area / whole, (whole - area) / whole, poles) * whole / math.pi
        return round_one * np.exp(logarithm(area / whole)) if logarithm else round_one

    return at


def _vanishing(before: Any, after: Any, poles: Poles) -> Any:
    """Return the product of those of the two shares that are zero at a pole."""
    return (before if poles[0] else 1.0) * (after if poles[1] else 1.0)


def _samples(points: Array, poles: Poles) -> tuple[Array, Array]:
    """Return shares of the area along the smooth curve through some points, and the logarithm at each."""
    from willmore_axi.surface.interpolant import interpolate  # SciPy's splines are slow to import

    curve, edges = interpolate(points, False).spline, len(points) - 1
    cuts = math.ceil(_FEWEST_KNOTS / edges)
    places = np.interp(np.arange(cuts * edges + 1) / cuts, np.arange(edges + 1), curve.x)
    halves = np.diff(places)[:, None] / 2
    inner = places[:-1, None] + halves * (1 + _NODES)
    areas = (2 * np.pi * halves * curve(inner)[..., 0] * np.linalg.norm(curve(inner, 1), axis=-1)) @ _WEIGHTS
    whole = areas.sum()
    before, after = np.append(0, areas.cumsum()) / whole, np.append(areas[::-1].cumsum()[::-1], 0) / whole
    radii, factors = curve(places)[:, 0], _vanishing(before, after, poles)
    usable = (radii > 0) & (factors > 0) & (np.diff(before, prepend=-1) > _SMALLEST_SHARE)
    return before[usable], np.log((np.pi * radii**2 / whole / np.where(usable, factors, 1))[usable])


def _spline(knots: Array, values: Array) -> Callable[[Any], Any]:
    """Return the cubic spline through some values, for arrays and for formulas.

    A formula looks up the value and two derivatives. Each has a table: the count of pieces, where each starts, and then
    their coefficients, with the highest power first.
    """
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(knots, values)
    orders = [spline.derivative(order) for order in range(3)]
    tables = [
        np.concatenate([[len(knots) - 1], knots[:-1], np.pad(each.c, ((order, 0), (0, 0))).T.ravel()])
        for order, each in enumerate(orders)
    ]
    value, slope, bend = (Lookup("cubic", table, 0, each) for table, each in zip(tables, orders, strict=True))

    def at(share: Any) -> Any:
        if not isinstance(share, Formula):
            return spline(share)
        step = share - frozen(share)  # it is zero, and carries the derivatives
        return value(share) + step * (slope(share) + step * bend(share) / 2)

    return at
