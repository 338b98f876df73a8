"""From a user's start to the first shape of a search: scaled, and brought near what is held."""

import math
from contextlib import suppress

import numpy as np

from willmore_axi.elements.constraints import projected
from willmore_axi.elements.contact_lines import with_contact_pins
from willmore_axi.elements.fitting import rough_fit, shape_of
from willmore_axi.elements.layout import NODE_R, NODE_SLOPE
from willmore_axi.elements.meshing import Accuracy
from willmore_axi.elements.newton import LONGEST_STEP
from willmore_axi.elements.problem import Problem, amount, place_of, tile_areas
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import Stop, Stopped
from willmore_axi.equilibria.placement import is_wedged, stretched
from willmore_axi.model.domains import total_area
from willmore_axi.model.energy import Energy
from willmore_axi.model.held import HELD, NEARLY_ROUND, deflation, is_spherical
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import Array

ROUGH = Accuracy(1.0, angle=1e-2)  # of an intermediate shape
_FAR_BELOW = 0.1  # in reduced volume
_IN_REACH = 0.02  # a relative violation of a constraint that Newton's method corrects without a projection
_BULGE = 0.05  # radians
_ALIKE = 0.05  # an earlier result whose regions' areas are off by less than this share keeps its borders
_ROOM = 1.25  # of an open start that is too small, over the domains' area


def growth_for(curve: Curve, held: dict[str, float]) -> float:
    """Return the factor that scales a closed surface to its area, or else its volume."""
    if not (curve.closed and held.keys() & {"area", "volume"}):
        return 1.0
    if "area" in held:
        return math.sqrt(held["area"] / curve.area)
    return (held["volume"] / curve.volume) ** (1 / 3) if curve.volume > 0 else 1.0


def start_shape(problem: Problem, curve: Curve, held: dict[str, float], growth: float) -> Shape:
    """Return the start, scaled about its middle, or about its point that is nearest to an obstacle."""
    unit, z = problem.units.length, curve.points[:, 1]
    middle = (z.max() + z.min()) / 2
    aspect, growth_in_place = _aspect(curve, held), 1.0 if problem.obstacles and abs(growth - 1) < _IN_REACH else growth
    if aspect == 1 and not _is_nearly_round(curve, held) and (growth_in_place == 1 or not problem.obstacles):
        if shape := earlier_shape(problem, curve, growth_in_place):
            return shape.raised(middle * (1 - growth_in_place) / unit)
        if problem.tiling.kept and (shape := _with_room(problem, curve)):
            return shape
    if problem.obstacles:
        points = _among_obstacles(problem, curve, held, aspect)
    elif _is_nearly_round(curve, held):
        angle = np.linspace(0, np.pi, 2001)
        points = np.column_stack([np.sin(np.minimum(angle, np.pi - angle)), aspect * np.cos(angle)])
        points = points * math.sqrt(held["area"] / geometry.area(points, False)) + (0, middle)
    elif aspect == growth == 1:
        points = curve.points
    elif aspect == 1:
        points = growth * curve.points
        points[:, 1] += middle * (1 - growth)
    else:
        points = (curve.points - (0, middle)) * (1, aspect)
        points = points * _growth_of(points, curve, held) + (0, middle)
    return rough_fit(problem, points / unit, ROUGH)


def _is_nearly_round(curve: Curve, held: dict[str, float]) -> bool:
    """Return whether a vesicle or its target is so round that the gradients of area and volume are parallel."""
    if curve.periodic or not (curve.closed and {"area", "volume"} <= held.keys()):
        return False
    if min(deflation(held), 1 - curve.reduced_volume) > NEARLY_ROUND:
        return False
    has_them = all(math.isclose(HELD[name].of(curve), value) for name, value in held.items())
    return not (curve._smooth and has_them and not is_spherical(held))


def _aspect(curve: Curve, held: dict[str, float]) -> float:
    """Return the factor by which a vesicle is first stretched along the axis.

    A sphere's gradients do not say which way to go, so it becomes oblate if it is wider than tall and otherwise
    prolate. An oblate that must gain much volume is stretched too, since a projection onto the constraints would keep
    its sharp rim and raise its poles.
    """
    if _is_nearly_round(curve, held):
        r, z = curve.points.T
        stretch = math.sqrt(15 / 4 * min(max(deflation(held), 0.0), 0.02))  # 1 − v = (4/15) stretch²
        return math.exp(stretch if np.ptp(z) > 1.999 * r.max() else -stretch)
    if not (curve.closed and {"area", "volume"} <= held.keys()):
        return 1.0
    if (target := 1 - deflation(held)) < curve.reduced_volume + _FAR_BELOW:
        return 1.0

    def roundness(stretch: float) -> float:
        moved = curve.points * (1, stretch)
        return geometry.volume(moved, curve.periodic) / geometry.sphere_volume(geometry.area(moved, curve.periodic))

    aspect, factor = 1.0, 1.1 if roundness(1.1) > roundness(1.0) else 1 / 1.1
    while roundness(aspect) < roundness(aspect * factor) <= target:
        aspect *= factor
    return aspect


def _growth_of(points: Array, curve: Curve, held: dict[str, float]) -> float:
    return growth_for(stored_curve(points, curve.ends), held)


def _among_obstacles(problem: Problem, curve: Curve, held: dict[str, float], aspect: float) -> Array:
    """Return the start stretched and scaled as far as the obstacles allow. A sphere takes the form that fits better."""
    is_round = _is_nearly_round(curve, held)
    if is_round and curve.reduced_volume < 1 - NEARLY_ROUND:  # it is the target that is round
        aspect *= 2 * curve.points[:, 0].max() / np.ptp(curve.points[:, 1])
    best, lack = curve.points, math.inf
    for each in (aspect, 1 / aspect)[: 1 + is_round]:
        points = curve.points
        if each != 1:
            points = stretched(
                points, problem.model, (1 / each, 1.0) if each > 1 or is_wedged(points, problem.model) else (1.0, each)
            )
        if (growth := _growth_of(points, curve, held)) != 1:
            points = stretched(points, problem.model, (growth, growth))
        if (own := abs(math.log(_growth_of(points, curve, held)))) < lack - _IN_REACH:
            best, lack = points, own
    return best


def earlier_shape(problem: Problem, curve: Curve, growth: float) -> Shape | None:
    """Return a solver's own curve as a start, scaled about the origin, if its regions are about this problem's."""
    smooth = curve._smooth
    if not smooth or smooth.regions[-1] != len(problem.tiling.kept):
        return None
    shape = shape_of(problem, smooth if problem.obstacles else smooth._replace(stiffness=0.0), growth)
    if problem.program.uses_area:  # the problem that it came from may not have tracked the cumulative area
        shape = shape.recounted()
    shape = with_contact_pins(problem, shape) if smooth.stiffness else shape
    if not problem.tiling.kept:
        return shape
    areas = tile_areas(shape)
    whole = problem.values[problem.slots["area"]] if "area" in problem.held else areas.sum()
    return shape if np.allclose(np.diff([0, *problem.border_areas, whole]), areas, rtol=_ALIKE, atol=0) else None


def _with_room(problem: Problem, curve: Curve) -> Shape | None:
    """Return an open start that is too small for its domains, drawn out. None means that it needs no more area."""
    needed = total_area(problem.model.domains)
    if curve.closed or "area" in problem.held or needed < 0.99 * curve.area:
        return None
    roomy = Problem(
        Energy(
            bending_rigidity=problem.model.bending_rigidity,
            spontaneous_curvature=problem.model.spontaneous_curvature,
            domains=problem.model.domains,
            extras=problem.obstacles,
        ),
        problem.ends,
        {**problem.held, "area": _ROOM * needed},
        problem.units,
    )
    shape = rough_fit(roomy, curve.points / problem.units.length, ROUGH)
    return problem.adopt(near_targets(roomy, shape))


def near_targets(problem: Problem, shape: Shape) -> Shape:
    """Return a shape like this one that nearly has what is held, and what stiff springs prefer if it can."""
    targets = {name: problem.value(shape, name) for name in problem.held}
    sizes = {name: problem.value(shape, source) for name, source in problem.targets.items()}
    if problem.stiff_springs and (problem.has_rims or not is_spherical(sizes)):
        is_taut = "area" in problem.stiff_springs and sizes["area"] <= _least_area(problem, shape)
        with suppress(Stopped):  # the springs must then give way
            return _with_sizes(problem, shape, {name: x for name, x in sizes.items() if name != "area" or not is_taut})
    return _with_sizes(problem, shape, targets)


def _least_area(problem: Problem, shape: Shape) -> float:
    """Return the area of the flat sheet between rims of fixed radius, with a margin for a slight bulge."""
    first, last = shape.rows[[0, -1], NODE_R]
    return 0.0 if any(problem.closable) else (1 + _IN_REACH * 1e-3) * math.pi * abs(first**2 - last**2)


def _with_sizes(problem: Problem, shape: Shape, targets: dict[str, float]) -> Shape:
    reach = _IN_REACH * (1e-3 if problem.has_rims else min(1.0, 10 * deflation(targets)))
    if all(abs(amount(shape, name) - target) <= reach * abs(target) for name, target in targets.items()):
        return shape
    if problem.has_rims and np.abs(place_of(shape).mean_curvature).mean() * shape.size.length < _BULGE:
        shape = _bulged(problem, shape, targets)
    sprung = [name for name in targets if name not in problem.held]
    # Between rims there may be no such shape, and only convergence shows that there is.
    if found := projected(problem, shape, 1e-3 if problem.has_rims else LONGEST_STEP / 2, ROUGH, sprung):
        return found
    cause = f"no shape with this {' and '.join(problem.held)} could be reached from the start"
    remedy = "Check the targets, which the rims may not allow" if problem.has_rims else "Check the targets"
    raise Stopped(Stop(Reason.NOT_CONVERGED, cause, f"{remedy}, or start from a shape nearer to them"))


def _preferred_curvature(model: Energy) -> float:
    """Return something with the sign of the curvature that a surface's domains prefer, or else that it prefers."""
    return sum(x.area * (x.spontaneous_curvature or 0.0) for x in model.domains.values()) or model.spontaneous_curvature


def _bulged(problem: Problem, shape: Shape, targets: dict[str, float]) -> Shape:
    """Return the shape with a slight bulge, which a minimal surface needs to gain area.

    It is toward the volume that is asked for, or else toward the side that the surface prefers.
    """
    change = np.zeros(len(shape.x))
    rows = change[: shape.rows.size].reshape(shape.rows.shape)
    lack = targets.get("volume", shape.size.volume) - shape.size.volume
    side = _BULGE if (lack or -_preferred_curvature(problem.model)) >= 0 else -_BULGE
    phase = np.pi * shape.knots / shape.knots[-1]
    poles = shape.poles
    rows[:, NODE_SLOPE] = side * (np.sin(phase) * (1 if 0 in poles else -1) if poles else -np.sin(2 * phase))
    rows[:-1, 0] = side / 10  # the first bubble, since with two elements the wave is zero at every node
    return shape.plus(change * problem.free(shape.mesh, True))
