"""The terms of an energy on a polygon, to second order in the edge length."""

import numpy as np

from willmore_axi.model.description import WHOLE_AREA, Description, Place, Rim, Values
from willmore_axi.model.held import HELD
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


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
