"""The energy of domains on a polygon, to second order in the edge length."""

from collections.abc import Sequence

import numpy as np

from willmore_axi.model.description import Description, Place, Values
from willmore_axi.model.domains import Tiling, gaussian_excess
from willmore_axi.model.terms import bending

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def tiled_values(tiling: Tiling, terms: Sequence[Description], values: Values, place: Place) -> dict[str, float]:
    """Return "bending", these terms of the domains, and each one's line energy with what the Gaussian rigidity adds.

    The curvature jumps at a border, so each region is integrated by itself, from the points that are clear of the jump.
    What a fade adds beyond the last domain counts as that domain's.
    """
    assert bending.TERM.density
    ends = np.minimum([0.0, *np.cumsum([values[name] for name in tiling.kept]), np.inf], place.area[-1])
    radii = np.sqrt(np.interp(ends, place.area, place.r**2))
    totals = {"bending": 0.0} | {term.name: 0.0 for term in terms}
    for each in tiling.borders:
        totals[each.name] = float(2 * np.pi * values[f"{each.name}.line_tension"] * radii[each.site])
    for region in range(len(ends) - 1):
        inside = np.flatnonzero((place.area >= ends[region]) & (place.area <= ends[region + 1]))
        knots = np.concatenate([ends[region : region + 1], place.area[inside], ends[region + 1 : region + 2]])
        areas, weights = (knots[:-1, None] + np.diff(knots)[:, None] * _GAUSS).ravel(), np.diff(knots).repeat(2) / 2
        clear = inside[2 * (region > 0) : len(inside) - 2 * (region < len(ends) - 2)]
        known = clear if len(clear) else slice(None)
        local, at_points = (tiling.values_in(region, each, values) for each in (areas, place.area))
        # The curvature follows a fade, and its excess over the preferred one is far smoother.
        smooth = place._replace(meridional_curvature=place.meridional_curvature - at_points["spontaneous_curvature"])
        x = Place(*(np.interp(areas, place.area[known], field[known]) for field in smooth))
        x = x._replace(meridional_curvature=x.meridional_curvature + local["spontaneous_curvature"])
        owner = next((each for each in tiling.borders if each.site > region), tiling.borders[-1])
        totals["bending"] += float(weights @ bending.TERM.density(x, local))
        totals[owner.name] += float(weights @ gaussian_excess(x, local, values))
        for term in terms:
            totals[term.name] += float(np.sum(weights * term.density(x, local))) if term.density else 0.0
    return totals
