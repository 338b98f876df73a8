"""What a model leaves open: a surface's size, or how fast a rim slides."""

import numpy as np

from willmore_axi.model.domains import are_plain
from willmore_axi.model.energy import Energy, parameters_of, terms_of
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis, End, Free, Semifree

LOOSE_FRICTION = 0.01  # of the start's extent
SLIGHT_FRICTION = 1e-9  # likewise: in place of none, it keeps a step well posed
_TANGENT = 0.05  # radians between a surface and the track of its rim
_NO_BENDING = 1e-12  # in α: the rounding in a bending energy of zero


def ends_fix_a_size(curve: Curve) -> bool:
    """Return whether the ends keep the surface from being scaled."""
    if curve.ends is None:
        return False
    spans_a_gap = not any(end.moves[1] for end in curve.ends) and curve.points[0, 1] != curve.points[-1, 1]
    return spans_a_gap or not all(end.moves[0] or isinstance(end, Axis) for end in curve.ends)


def is_scale_free(curve: Curve, energy: Energy) -> bool:
    """Return whether the surface can change its size at no cost: nothing that acts on it has a length in it."""
    values, terms = parameters_of(energy), terms_of(energy, curve.ends)
    sized = any(each.lengths and values[each.name] for term in terms for each in term.coefficients)
    sized = sized or any(term.lasting for term in terms)
    return are_plain(energy.domains, values) and not (sized or ends_fix_a_size(curve))


def is_taut(curve: Curve) -> bool:
    """Return whether a surface is flat between rims of fixed radius. No other between them has so small an area."""
    is_flat = np.ptp(curve.points[:, 1]) <= 1e-12 * curve.points[:, 0].max()
    return bool(curve.ends and is_flat and not any(end.moves[0] for end in curve.ends))


def loose_rims(curve: Curve, energy: Energy, keeps_area: bool) -> tuple[bool, bool]:
    """Return, for each end, whether it can slide along the surface at a speed that nothing in the model settles."""
    if curve.ends is None or curve.closed:
        return False, False
    pulled = all(isinstance(end, Free) for end in curve.ends) if keeps_area else _pulls_rims(curve, energy, keeps_area)
    first, last = (
        abs(conormal[int(end.along == "r")]) < _TANGENT
        if isinstance(end, Semifree)
        else isinstance(end, Free) and pulled
        for end, conormal in zip(curve.ends, curvature.conormals(curve.points), strict=True)
    )
    return bool(first), bool(last)


def _pulls_rims(curve: Curve, energy: Energy, keeps_area: bool) -> bool:
    """Return whether a term draws a free rim along the surface. With the area kept, a tension does no work."""
    terms = [term for term in terms_of(energy, curve.ends) if not (keeps_area and term.name == "tension")]
    return any(term.pulls_rims for term in terms) or not are_plain(energy.domains, parameters_of(energy))


def _needs_friction(curve: Curve, energy: Energy, keeps_area: bool, end: End) -> bool:
    """Return whether a loose rim would slide infinitely fast without friction, so that the flow has no limit.

    A semifree rim that is tangent to its track slides until it no longer is, which settles its speed. That fails if
    the whole surface lies along the track, and has energy to shed by shrinking.
    """
    pulled = _pulls_rims(curve, energy, keeps_area)
    if not isinstance(end, Semifree):
        return pulled
    across = curve.points[:, int(end.along == "r")]
    if keeps_area or np.ptp(across) > _TANGENT**2 * geometry.extent(curve.points):
        return False
    return pulled or energy.terms(curve)["bending"] > _NO_BENDING * energy.bending_rigidity


def rim_frictions(curve: Curve, energy: Energy, keeps_area: bool) -> tuple[float, float]:
    """Return each end's friction against sliding along the surface, as a length.

    A free rim on which nothing pulls does not slide, whatever its friction. It gets a large one, so that the
    discretisation's slight pull cannot move it either.
    """
    frictions, extent = np.zeros(2), geometry.extent(curve.points)
    for side, (end, loose) in enumerate(zip(curve.ends or (), loose_rims(curve, energy, keeps_area), strict=False)):
        given = end.friction if isinstance(end, Free | Semifree) else None
        if loose and given == 0 and _needs_friction(curve, energy, keeps_area, end):
            raise ValueError(
                f"The {('first', 'last')[side]} rim is loose: nothing else settles how fast it slides along the "
                "surface, so its friction must be positive. None gives a hundredth of the extent."
            )
        unpulled = isinstance(end, Free) and not keeps_area
        by_default = loose and given is None
        frictions[side] = given or extent * (LOOSE_FRICTION if by_default else unpulled or SLIGHT_FRICTION)
    return float(frictions[0]), float(frictions[1])
