"""find_equilibrium."""

import math
from functools import partial

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.contact import APART, ContactProblem
from willmore_axi.elements.fades import unseen_energy
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.fitting import rough_fit
from willmore_axi.elements.newton import Solution, System, with_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.approach import ROUGH, growth_for, inflated, reach_targets, resized, with_own_forces
from willmore_axi.equilibria.descent import FLOWING, SMOOTHED, come_to_rest, nearest_rest
from willmore_axi.equilibria.domains import earlier_shape, held_with_domains, with_room
from willmore_axi.equilibria.escapes import NO_REST, Escapes
from willmore_axi.equilibria.flowing import can_flow, end_of_flow
from willmore_axi.equilibria.obstacles import rest_among_obstacles, rest_with_own_contacts
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.stages import in_one_go_or_by_stages
from willmore_axi.equilibria.statics import Statics, error_of, make_statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import ends_fix_a_size, is_taut
from willmore_axi.model.held import SPHERE, deflation, is_spherical
from willmore_axi.model.obstacles import check_room, check_start
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, with_clamp_angles
from willmore_axi.surface.noise import warn_if_inflated

NEARLY_ROUND = 2e-3  # 1 less the reduced volume

_FAR_BELOW = 0.1  # in reduced volume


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
    solve = partial(_solved, tolerance=tolerance, nearest=nearest)
    if nearest:
        return solve(curve, energy, held)
    return in_one_go_or_by_stages(solve, curve, energy, held)


def _solved(
    curve: Curve, energy: Energy, held: dict[str, float], tolerance: float, nearest: bool, was_at_rest: bool = False
) -> Equilibrium:
    """Return the rest that a start leads to in one go. It may have been at rest in a problem much like this one."""
    growth = growth_for(curve, held)
    held = held_with_domains(curve, energy, held, growth) if energy.domains else held
    statics = make_statics(curve, energy, held, growth)
    descend = partial(_rest, nearest=nearest or _is_round(curve, held))
    if isinstance(statics.problem, ContactProblem):
        if own := rest_with_own_contacts(held, statics.problem, curve, growth, descend, tolerance):
            return equilibrium_of(*own, 0.0, tolerance)
        statics = Statics(held, statics.problem.touching(APART))
    start = start_shape(statics.problem, curve, held, growth)
    check_terms(statics.problem, start)
    scalable = not (statics.problem.kept or ends_fix_a_size(curve) or statics.problem.obstacles)
    approach = with_own_forces if was_at_rest and not statics.problem.obstacles else reach_targets
    shape = resized(statics.problem, start) if scalable and not nearest else approach(statics.problem, start)
    if statics.problem.obstacles:
        statics, found = rest_among_obstacles(statics, curve, shape, descend, tolerance, stays=nearest)
        return equilibrium_of(statics, found, start.centre, tolerance)
    escapes = Escapes(statics, shape, scalable)
    try:
        found = descend(statics.problem, shape, escapes, tolerance)
    except SolverError as error:
        if error._is_runaway or not (can_flow(curve, held) and (rest := end_of_flow(curve, energy, held))):
            raise
        shape = rough_fit(statics.problem, rest.points / statics.problem.units.length, ROUGH)
        found = _rest(statics.problem, shape, escapes, tolerance, nearest=True)
        found = _rest(statics.problem, found.shape, escapes, tolerance, nearest) if found.unstable else found
    if math.isclose(held.get("area", 0), curve.area) and is_taut(curve):
        escapes.check_that_nothing_pushes(found.shape)
    return equilibrium_of(statics, found, start.centre, tolerance)


def _rest(problem: Problem, shape: Shape, escapes: Escapes, tolerance: float, nearest: bool) -> Solution:
    """Return the rest that a shape leads to. A quick descent may cut a corner, so one like the flow tries again."""
    if nearest and (found := nearest_rest(System(problem, shape.mesh), shape, escapes, tolerance)):
        return found
    if problem.springs:
        shape = with_forces(System(problem, shape.mesh), shape)
    failures = []
    for smoothing in (SMOOTHED, FLOWING):
        try:
            return come_to_rest(System(problem, shape.mesh), shape, escapes, tolerance, smoothing)
        except SolverError as error:
            failures.append(error)
    raise next((error for error in failures[::-1] if str(error).startswith(NO_REST)), failures[-1])


def equilibrium_of(statics: Statics, solution: Solution, centre: float, tolerance: float) -> Equilibrium:
    """Return a solution in the user's units."""
    problem, (energy, tension, pressure, force) = statics.problem, statics.readings(solution)
    unresolved = unseen_energy(problem, solution.shape)[1] if problem.tiling.fades else 0.0
    return Equilibrium(
        curve=statics.curve(solution.shape, centre),
        model=problem.model,
        energy=energy,
        error_estimate=(error_of(solution, problem.rigidity) + unresolved) * problem.units.energy,
        unstable_modes=0 if is_spherical(statics.held) and not problem.has_rims else int(solution.unstable),
        tension=tension,
        pressure=pressure,
        force=force,
        held=dict(statics.held),
        tolerance=tolerance,
    )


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


def _is_round(curve: Curve, held: dict[str, float]) -> bool:
    return curve.closed and is_spherical(held)


def start_shape(problem: Problem, curve: Curve, held: dict[str, float], growth: float) -> Shape:
    """Return the start, scaled about its middle.

    At a sphere the gradients of area and volume are parallel, and neither says which way to go. So a start or a
    target that is nearly round gets a spheroid, oblate if the start is wider than tall and otherwise prolate.
    """
    (r, z), unit = curve.points.T, problem.units.length
    middle = (z.max() + z.min()) / 2
    both = curve.closed and {"area", "volume"} <= held.keys()
    is_result = bool(curve._smooth) and not is_spherical(held) and can_flow(curve, held)
    if both and not (curve.periodic or is_result) and min(deflation(held), 1 - curve.reduced_volume) <= NEARLY_ROUND:
        stretch = math.sqrt(15 / 4 * min(max(deflation(held), 0.0), 0.02))  # 1 − v = (4/15) stretch²
        aspect = math.exp(stretch if np.ptp(z) > 1.999 * r.max() else -stretch)
        angle = np.linspace(0, np.pi, 2001)
        points = np.column_stack([np.sin(np.minimum(angle, np.pi - angle)), aspect * np.cos(angle)])
        points *= math.sqrt(held["area"] / geometry.area(points, False))
    elif both and 1 - deflation(held) > curve.reduced_volume + _FAR_BELOW:
        points = inflated(curve.points - (0, middle), curve.periodic, held["area"], 1 - deflation(held))
    elif shape := earlier_shape(problem, curve, growth):
        return shape.raised(middle * (1 - growth) / unit)
    elif problem.tiling.kept and (shape := with_room(problem, curve)):
        return shape
    elif growth == 1:
        return rough_fit(problem, curve.points / unit, ROUGH)
    else:
        points = (curve.points - (0, middle)) * growth
    return rough_fit(problem, np.add(points, (0, middle)) / unit, ROUGH)
