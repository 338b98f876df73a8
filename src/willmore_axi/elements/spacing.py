"""Spreading points along a curve in proportion to a length scale, which is linear between knots."""

import math

import numpy as np

from willmore_axi.elements.survey import GENTLEST
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array


def scales_of(meridional: Array, azimuthal: Array, length: float) -> Array:
    """Return about the least radius of curvature, and never much more than a third of the profile's length."""
    return np.asarray(1 / np.sqrt(meridional**2 + azimuthal**2 + (GENTLEST / length) ** 2))


def graded(knots: Array, scales: Array) -> Array:
    """Lower the scales in place until they change no faster than arc length, and return ∫ ds / scale at each knot."""
    counts = np.empty(len(knots))
    _grade(knots, scales, counts)
    return counts


def places_at(knots: Array, scales: Array, counts: Array, wanted: Array) -> Array:
    """Return where ∫ ds / scale takes these rising values, and the scales there, as two rows."""
    places = np.empty((2, len(wanted)))
    _invert(knots, scales, counts, wanted, places)
    return places


@kernel
def _grade(knots: Array, scales: Array, counts: Array) -> None:
    for j in range(1, len(knots)):
        scales[j] = min(scales[j], scales[j - 1] + (knots[j] - knots[j - 1]))
    for j in range(len(knots) - 2, -1, -1):
        scales[j] = min(scales[j], scales[j + 1] + (knots[j + 1] - knots[j]))
    counts[0] = 0.0
    for j in range(1, len(knots)):
        growth = scales[j] / scales[j - 1] - 1
        mean = math.log1p(growth) / growth if growth else 1.0
        counts[j] = counts[j - 1] + (knots[j] - knots[j - 1]) / scales[j - 1] * mean


@kernel
def _invert(knots: Array, scales: Array, counts: Array, wanted: Array, places: Array) -> None:
    j = 0
    for i in range(len(wanted)):
        while j + 2 < len(knots) and wanted[i] >= counts[j + 1]:
            j += 1
        beyond, gap = wanted[i] - counts[j], knots[j + 1] - knots[j]
        slope = (scales[j + 1] - scales[j]) / gap if gap else 0.0
        way = scales[j] * (math.expm1(slope * beyond) / slope if slope else beyond)
        places[0, i], places[1, i] = knots[j] + way, scales[j] + slope * way
