"""Outlines of a few clicks, whose straight edges cut off part of the shape."""

import numpy as np

from willmore_axi.files.reading.trace import Trace
from willmore_axi.model.energy import Energy
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.noise import is_noisy

_EDGES = 256
_LOSS = 0.005  # of the area; a polygon that falls short of its spline by more is coarse
_FEWEST_EDGES = 5  # in a half outline; with fewer, even a spline is off by several percent
_BELOW_LEAST = 0.98  # of the least energy; a fine polygon's own error is far smaller than the rest


def through_clicks(half: Trace, periodic: bool) -> Trace:
    """Return the spline through a coarse half profile, with its corners kept, and any other as it is."""
    from willmore_axi.surface.interpolant import resample  # SciPy's splines are slow to import

    if not 3 <= len(half) < _EDGES / 4 or half.r.min() < 0 or is_noisy(half.points, periodic):
        return half
    points = resample(half.points, periodic, _EDGES)
    if geometry.area(points, periodic) < (1 + _LOSS) * geometry.area(half.points, periodic):
        return half
    return half[np.rint(np.linspace(0, len(half) - 1, len(points))).astype(int)].moved(points)


def few_clicks_doubts(halves: list[Trace]) -> list[str]:
    """Return a warning if a spline was drawn through too few points to tell the shape."""
    if max(map(len, halves)) > _FEWEST_EDGES:
        return []
    return ["there are so few points that the curve between them is a guess, and so are its figures. Trace more."]


def low_energy_doubts(curve: Curve) -> list[str]:
    """Return a warning if a closed polygon has less energy than any surface: 8π, or 4π² for a torus."""
    least, kind = (4 * np.pi**2, "torus") if curve.periodic else (8 * np.pi, "closed surface")
    if not curve.closed or curve.edges >= _EDGES / 4 or (share := Energy()(curve) / least) >= _BELOW_LEAST:
        return []
    return [
        f"the energy is {share:.0%} of the least that a {kind} can have, so {curve.edges} edges are too few to show "
        "its curvature. Trace more points, most of all where it bends."
    ]
