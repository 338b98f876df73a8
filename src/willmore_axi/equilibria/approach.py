"""Bringing a start near the area and volume that are held, with the least change of its curvature."""

import math

import numpy as np

from willmore_axi.elements.fitting import shape_of, smooth_of
from willmore_axi.elements.layout import NODE_SLOPE
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, improved, judge
from willmore_axi.elements.newton import LONGEST_STEP, System, nudge, with_forces, with_springs
from willmore_axi.elements.problem import Problem, amount, place_of
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.results import SolverError
from willmore_axi.model.held import deflation
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

ROUGH = Accuracy(1.0, angle=1e-2)  # of a shape on its way

_IN_REACH = 0.02  # the relative miss that Newton's method makes up by itself
_BULGE = 0.05  # radians
_MOST_STEPS = 150
_FURTHEST = 10  # powers of four


def growth_for(curve: Curve, held: dict[str, float]) -> float:
    """Return the factor that scales a closed surface to its area, or else its volume."""
    if not (curve.closed and held.keys() & {"area", "volume"}):
        return 1.0
    if "area" in held:
        return math.sqrt(held["area"] / curve.area)
    return (held["volume"] / curve.volume) ** (1 / 3) if curve.volume > 0 else 1.0


def reach_targets(problem: Problem, shape: Shape) -> Shape:
    """Return a shape like this one that nearly has what is held."""
    reach = _IN_REACH * (1e-3 if problem.has_rims else min(1.0, 10 * deflation(problem.held)))
    targets = {name: problem.values[problem.slots[name]] for name in problem.held}
    if all(abs(amount(shape, name) - target) <= reach * abs(target) for name, target in targets.items()):
        return shape
    if problem.has_rims and np.abs(place_of(shape).mean_curvature).mean() * shape.size.length < _BULGE:
        shape = _bulged(problem, shape)
    system = System(problem, shape.mesh, drifts=True, program=problem.constraints)
    for _ in range(_MOST_STEPS):
        step = nudge(system := system.on(shape.mesh), shape)
        stride = math.inf if step is None else shape.stride(step)
        if step is None or not math.isfinite(stride):
            break
        share = min(1.0, 0.75 * LONGEST_STEP / max(stride, 1e-300))
        while not (moved := shape.plus(share * step)).valid and share * stride > 1e-6:
            share /= 2
        if not moved.valid or moved.elements > MOST_ELEMENTS or moved.size.neck < 1e-7 * moved.size.extent:
            break
        shape = improved(moved, judge(moved, ROUGH, problem.rigidity), coarsen=False)
        # Between rims there may be no such shape, and only convergence shows that there is.
        if (stride < 1e-3 and system.meets_constraints(shape, 1e-2)) if problem.has_rims else stride < LONGEST_STEP / 2:
            return shape
    wanted = " and ".join(problem.held)
    cause = "The rims may not allow one" if problem.has_rims else "A neck would have to close on the way"
    raise SolverError(
        f"No shape with this {wanted} could be reached from the start. {cause}. Check the targets, or start from a "
        "shape nearer to them."
    )


def with_own_forces(problem: Problem, shape: Shape) -> Shape:
    """Return a shape that was at rest with the forces that kept it there, whatever it must hold now.

    Newton's method then makes up the difference as the taut surface would. The least change of curvature kinks it.
    """
    slots, own = [shape.first_slot + problem.slots[name] for name in problem.held], shape.x.copy()
    own[slots] = [amount(shape, name) for name in problem.held]
    balanced = with_forces(System(problem, shape.mesh), Shape(shape.mesh, own))
    balanced.x[slots] = shape.x[slots]
    return balanced


def inflated(points: Array, periodic: bool, area: float, reduced_volume: float) -> Array:
    """Return a closed polygon with this area, stretched along the axis toward a larger reduced volume.

    That keeps an oblate an oblate, where the least change of curvature would keep its sharp rim and raise its poles.
    """

    def roundness(stretch: float) -> float:
        moved = points * (1, stretch)
        return geometry.volume(moved, periodic) / geometry.sphere_volume(geometry.area(moved, periodic))

    stretch, factor = 1.0, 1.1 if roundness(1.1) > roundness(1.0) else 1 / 1.1
    while roundness(stretch) < roundness(stretch * factor) <= reduced_volume:
        stretch *= factor
    return points * (1, stretch) * math.sqrt(area / geometry.area(points * (1, stretch), periodic))


def scaled(system: System, shape: Shape, factor: float) -> tuple[Shape, float]:
    """Return a shape that holds nothing, scaled about the origin, and its energy. A power of two adds no rounding."""
    problem = system.problem
    moved = with_springs(problem, shape_of(problem, smooth_of(shape, problem.units.length), factor))
    return moved, system.lagrangian(moved)


def resized(problem: Problem, shape: Shape) -> Shape:
    """Return a shape that only its energy sizes at about its best size, if there is one and that is far off.

    On the way there it would be under so much stress that it might bud or wrinkle.
    """
    system = System(problem, shape.mesh)
    energies = {power: scaled(system, shape, 4.0**power)[1] for power in (-1, 0, 1)}
    way = min(energies, key=energies.__getitem__)
    for power in range(way, way * _FURTHEST, way or 1) if problem.slides else ():
        energies[power + way] = scaled(system, shape, 4.0 ** (power + way))[1]
        if energies[power + way] > energies[power] + 1e-9 * abs(energies[power]):
            return scaled(system, shape, 4.0**power)[0] if abs(power) > 1 else shape
    return shape


def _bulged(problem: Problem, shape: Shape) -> Shape:
    """Return the shape with a slight bulge, toward the preferred side. A minimal surface needs one to gain area."""
    change = np.zeros(len(shape.x))
    rows = change[: shape.rows.size].reshape(shape.rows.shape)
    side = math.copysign(_BULGE, 0.0 - problem.model.spontaneous_curvature)
    phase = np.pi * shape.knots / shape.knots[-1]
    poles = shape.poles
    rows[:, NODE_SLOPE] = side * (np.sin(phase) * (1 if 0 in poles else -1) if poles else -np.sin(2 * phase))
    rows[:-1, 0] = side / 10  # with two elements, the wave is zero at every node
    return shape.plus(change * problem.free(shape.mesh, True))
