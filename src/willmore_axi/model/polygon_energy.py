"""The terms of an energy on a polygon, to second order in the edge length."""

from collections.abc import Sequence

import numpy as np

from willmore_axi.model.description import WHOLE_AREA, Description, Place, Rim, Values
from willmore_axi.model.domains import Tiling, gaussian_excess
from willmore_axi.model.held import HELD
from willmore_axi.model.terms import bending
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def sampled(curve: Curve) -> tuple[Place, Array]:
    """Return the geometry at a polygon's points, and the area that each stands for."""
    mesh = geometry.make_mesh(curve.points, curve.periodic)
    tail, head = mesh.r[mesh.tail], mesh.r[mesh.head]
    areas = np.pi / 4 * mesh.gather(mesh.length * (3 * tail + head), mesh.length * (tail + 3 * head))
    so_far = np.append(0, np.cumsum(np.pi * mesh.length * (tail + head)))[: len(areas)]
    angle = curvature.tangent_angles(curve.points, curve.periodic)
    curvatures = curvature.principal_curvatures(curve.points, curve.periodic)
    return Place(mesh.r, curve.points[:, 1], so_far, -np.sin(angle), np.cos(angle), *curvatures), areas


def value_of(term: Description, values: Values, curve: Curve, place: Place, areas: Array) -> float:
    """Return one term's value."""
    if term.exactly:
        return term.exactly(curve, values)
    total = np.sum(areas * term.density(place, {**values, WHOLE_AREA: place.area[-1]})) if term.density else 0.0
    if spring := term.spring:
        amount = HELD[spring.on].of(curve) if spring.on else float(np.sum(areas * spring.density(place, values)))
        total += spring.energy(amount, values)
    if term.rim and curve.ends:
        for end, (r, z), mu in zip(curve.ends, curve.points[[0, -1]], curvature.conormals(curve.points), strict=True):
            total += term.rim(Rim(r, z, mu[0]), values) if term.acts_at(end) else 0.0
    return float(total)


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
