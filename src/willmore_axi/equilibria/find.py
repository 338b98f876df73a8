"""find_equilibrium."""

import math
import warnings

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.layout import SIN
from willmore_axi.elements.problem import Work
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import Stop, Stopped
from willmore_axi.equilibria import homotopy
from willmore_axi.equilibria.domains import held_with_domains
from willmore_axi.equilibria.first_guess import growth_for, start_shape
from willmore_axi.equilibria.minimiser import NEAR
from willmore_axi.equilibria.monitor import BUDGET, Monitor
from willmore_axi.equilibria.reporting import equilibrium_of
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.scaling import resized
from willmore_axi.equilibria.statics import Statics, make_statics
from willmore_axi.equilibria.verification import Verified
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy
from willmore_axi.model.extras import Stretch
from willmore_axi.model.freedoms import ends_fix_a_size, is_taut
from willmore_axi.model.held import SPHERE, deflation, is_spherical
from willmore_axi.model.obstacles import check_room, check_start, obstacles_of
from willmore_axi.model.sizes import sizes_for
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, with_clamp_angles
from willmore_axi.surface.noise import warn_if_inflated

_UNMOVED = 0.05  # radians: a polygon that Newton's method turns by less is an equilibrium already
_FLAT = 1e-10  # radians
_NONE_NEAR = (
    "Newton's method found no stationary shape near this start, so nearest=True fell back on a descent. The result is "
    "the minimum that the start leads to, and may be far from it."
)
_SHORT_OF_THE_TOLERANCE = (
    "Rounding has kept this shape from meeting the tolerance. error_estimate gives its true error."
)
_NOT_UNIQUE = (
    "The gradients of what is held are not independent on this shape, so its tension, pressure and force are not "
    "unique. Those that are given balance it, and are the smallest with which it is stable, if it can be."
)


def find_equilibrium(
    curve: Curve,
    energy: Energy,
    *,
    area: float | None = None,
    volume: float | None = None,
    reduced_volume: float | None = None,
    height: float | None = None,
    tolerance: float = 1e-6,
    nearest: bool = False,
) -> Equilibrium:
    """Return the local minimum of the energy that a start leads to, among axisymmetric shapes.

    Parameters
    ----------
    curve : Curve
        The start. It may be rough, and far from the area and volume that are asked for.
    energy : Energy
    area, volume : float, optional
        Values to hold. None leaves the quantity free. On an open surface the volume is ``capped_volume``.
    reduced_volume : float, optional
        In place of ``volume``: its ratio to that of a sphere with the same area, above 0 and at most 1. It
        holds the area too, at ``area`` or else at the curve's.
    height : float, optional
        Holds z at the first end less z at the last. Where neither end can move along z, it moves the first.
    tolerance : float
        The error allowed in the energy, relative to the larger of it and the bending rigidity. From 1e-10 to 0.1.
    nearest : bool
        Return the nearest stationary shape instead, even if it is a saddle.

    Returns
    -------
    Equilibrium

    Raises
    ------
    SolverError
        If there is no equilibrium to reach, as when a neck closes or the surface grows without bound.

    Examples
    --------
    >>> shape = wa.find_equilibrium(wa.shapes.spheroid(1, 2), wa.Energy(), reduced_volume=0.8)
    >>> round(shape.energy / (8 * np.pi), 5)
    1.38744
    """
    checks.instance("curve", curve, Curve)
    checks.instance("energy", energy, Energy)
    tolerance, nearest = checks.within("tolerance", tolerance, 1e-10, 0.1), checks.flag("nearest", nearest)
    curve = with_clamp_angles(curve)
    held = checked_targets(curve, area, volume, reduced_volume, height)
    check_start(curve, energy)
    check_room(curve, energy, held)
    if held.get("area") == curve.area:
        warn_if_inflated(curve.points, curve.periodic, stacklevel=2)
    try:
        shape, doubts = solved(curve, energy, held, tolerance, nearest)
    except Stopped as stopped:
        raise failure(stopped.stop) from None
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return shape


def solved(
    curve: Curve,
    energy: Energy,
    held: dict[str, float],
    tolerance: float,
    nearest: bool = False,
    work: Work | None = None,
) -> tuple[Equilibrium, list[str]]:
    """Run find_equilibrium on checked arguments. Return the equilibrium and any warnings, or raise Stopped.

    If it is part of a larger call, its work is added to that one's, and it has a smaller budget.
    """
    _check_volume(curve, energy, held)
    growth = growth_for(curve, sizes := sizes_for(curve, energy, held))
    held = held_with_domains(curve, energy, held, growth) if energy.domains else held
    statics = make_statics(curve, energy, held, growth)
    problem = statics.problem
    problem.work = work or problem.work
    scalable = not (problem.kept or problem.stiff_springs or ends_fix_a_size(curve) or problem.obstacles)
    if problem.stiff_springs and (kept := _where_it_is(statics, curve, tolerance, nearest)):
        return _reported(statics, *kept, tolerance)
    start = start_shape(problem, curve, sizes | held, growth)
    check_terms(problem, start)
    shape = resized(problem, start) if scalable and not nearest else start
    monitor = Monitor(problem, shape, scalable, BUDGET / 3 if work else BUDGET)
    found = homotopy.nearest(problem, shape, monitor, tolerance) if nearest else None
    fell_back = nearest and not found
    found = found or homotopy.search(problem, shape, monitor, tolerance)
    if math.isclose(held.get("area", 0), curve.area) and is_taut(curve):
        _check_flat(found.shape)
    result, doubts = _reported(statics, found, start.centre, tolerance)
    return result, [_NONE_NEAR] * fell_back + doubts


def _reported(statics: Statics, found: Verified, centre: float, tolerance: float) -> tuple[Equilibrium, list[str]]:
    """Return a verified shape in the user's units, with the warnings that it calls for."""
    is_short = found.error > 2 * tolerance * max(abs(found.energy), statics.problem.rigidity)
    doubts = [_SHORT_OF_THE_TOLERANCE] * bool(is_short) + [_NOT_UNIQUE] * found.has_free_multipliers
    return equilibrium_of(statics, found, centre, tolerance), doubts


def _where_it_is(statics: Statics, curve: Curve, tolerance: float, nearest: bool) -> tuple[Verified, float] | None:
    """Return the equilibrium that a start is close to, and its mean z, without going to the springs' sizes at rest.

    Under a load those may be far from its own. So may the area of a bare polygon, where ripples hide the rest.
    """
    problem, is_a_result = statics.problem, nearest or curve._smooth
    has_ripples = any(isinstance(each, Stretch) and each.kT for each in problem.model.extras.values())
    if not (is_a_result or has_ripples):
        return None
    start = start_shape(problem, curve, {}, 1.0)
    check_terms(problem, start)
    found = homotopy.in_place(problem, start, Monitor(problem, start), tolerance, NEAR if is_a_result else _UNMOVED)
    return (found, start.centre) if found and (nearest or not found.unstable) else None


def failure(stop: Stop) -> SolverError:
    """Return the error of a search that has stopped."""
    opening = "No equilibrium lies downhill from this start" if stop.has_cause else "No equilibrium was reached"
    return SolverError(f"{opening}: {stop}", reason=stop.reason)


def _check_volume(curve: Curve, energy: Energy, held: dict[str, float]) -> None:
    """Stop at once where an obstacle leaves no room for a vesicle's volume."""
    for name, obstacle in obstacles_of(energy).items() if curve.closed and "volume" in held else ():
        least, most = obstacle.volumes(curve, held.get("area", math.inf))
        if not least * (1 - 1e-9) <= held["volume"] <= most * (1 + 1e-9):
            bound = f"at least {least:.6g}" if held["volume"] < least else f"at most {most:.6g}"
            cause = f"no shape with the volume {held['volume']:.6g} fits against {name!r}, where it can hold {bound}"
            raise Stopped(Stop(Reason.INFEASIBLE, cause, "Change the obstacle's size, or the volume"))


def _check_flat(shape: Shape) -> None:
    """Refuse a result that should be flat, since its area has no slack, but has bent by rounding error."""
    if np.abs(shape.field(SIN)).max() > _FLAT:
        cause = (
            "the area that is held leaves this flat surface no way to move, and only an infinite tension would balance "
            "the forces on it"
        )
        raise Stopped(Stop(Reason.INFEASIBLE, cause, "Hold a larger area, or none"))


def checked_targets(
    curve: Curve, area: float | None, volume: float | None, reduced_volume: float | None, height: float | None = None
) -> dict[str, float]:
    """Return the quantities to hold, and refuse those that no surface has."""
    held = {} if area is None else {"area": checks.positive("area", area)}
    if volume is not None:
        held["volume"] = (checks.positive if curve.closed else checks.number)("volume", volume)
    if height is not None:
        if curve.periodic:
            raise ValueError("A torus has no height to hold, since that is measured from one end to the other.")
        held["height"] = checks.number("height", height)
    if not curve.closed:
        if reduced_volume is not None:
            raise ValueError("An open surface encloses no volume of its own, so reduced_volume must be None.")
        return held
    if reduced_volume is not None:
        if volume is not None:
            raise ValueError("Give volume or reduced_volume, not both.")
        held.setdefault("area", curve.area)
        held["volume"] = checks.positive("reduced_volume", reduced_volume) * geometry.sphere_volume(held["area"])
    if deflation(held) < -SPHERE:
        raise ValueError(
            f"The reduced volume is {1 - deflation(held):.10g}, but reduced_volume can be at most 1: no surface "
            "holds more volume than the sphere of its area."
        )
    if curve.periodic and is_spherical(held):
        raise ValueError("Only a sphere has a reduced volume of 1, and this surface is a torus. Ask for less.")
    return held
