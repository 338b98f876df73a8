"""Setting the start of a flow on the hard walls that its polygon touches.

A penalty feels errors of the fit that are far below the tolerance: they lift a surface out of an adhesive well, or
press it into the wall. So the fit is projected onto those walls as well as onto its constraints.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from willmore_axi.elements.contact import bodies_of, gaps_of
from willmore_axi.elements.drag import Drag, drag_at, relaxation_rate
from willmore_axi.elements.layout import ANCHOR_R, ANCHOR_Z, DRAG_R, DRAG_Z, RATE, WIDTH, R, Z
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, assess, remeshed, without_contact_pins
from willmore_axi.elements.newton import LONGEST_STEP, System, relax, without_forces
from willmore_axi.elements.polygons import places_of
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.tape import Program
from willmore_axi.model.description import STIFFNESS
from willmore_axi.surface.geometry import Array

_TOUCHING = 1e-6  # of the extent: a polygon's point that is this near a wall's range lies on it
_MESHES = 3  # the contact lines are found only by the first projection, and need a mesh of their own
_SOFTEST, _STIFFENING = 0.02, 30.0  # the first springs' layer, in extents; the ratio of each stiffness to the last
_LAYER_TIME = 300.0  # in ℓ⁴ / α
# The springs' stiffness over the drag's. Under a weaker drag, a stiff spring would reshape a whole taut vesicle to
# close a gap that only the mesh has.
_LOCAL = 1e5
_MOST_STEPS = 30
_SETTLED = 1e-6  # radians

Flags = NDArray[np.bool_]


def seated(problem: Problem, fit: Shape, points: Array, accuracy: Accuracy, sprung: tuple[str, ...]) -> Shape | None:
    """Return the fit of a polygon on its walls and its constraints. It is None if it touches none, or that fails.

    The sprung quantities are brought to where their stiff springs rest.
    """
    bodies, slack = bodies_of(problem, fit), _TOUCHING * fit.size.extent
    touches = (bodies.gaps(*points.T) < bodies.ranges[:, None] + slack) & problem.is_hard[:, None]
    if not ((touches[:, 1:] & touches[:, :-1]).any() or gaps_of(problem, fit)[problem.is_hard].min() < -slack):
        return None
    project = partial(_projected, problem, problem.constraints(sprung), points, touches)
    stiffest = problem.value(fit, STIFFNESS) / problem.rigidity
    shape: Shape | None = fit
    if (fit.mesh.bodies >= 0).any():  # the fit's contact lines may be only its own ripples
        unpinned = without_contact_pins(problem, fit, accuracy)
        shape = Shape(unpinned.mesh, unpinned.x) if unpinned.valid else fit
    stiffness = (_SOFTEST * fit.size.extent) ** -4
    while shape and stiffness < stiffest:  # a stiff spring would dent the surface where a soft one moves it
        shape, stiffness = project(shape, stiffness), _STIFFENING * stiffness
    shape = shape and project(shape, stiffest)
    for _ in range(_MESHES - 1):
        if shape is None or shape.elements > MOST_ELEMENTS:
            break
        finer = remeshed(problem, shape, assess(problem, shape, accuracy), coarsen=False)
        if finer is shape or not finer.valid:
            break
        shape = project(Shape(finer.mesh, finer.x), stiffest) or shape
    return shape


def with_layers(system: System, shape: Shape, frictions: tuple[float, float]) -> Shape:
    """Return a seated shape once its contact layers have formed, in a backward Euler step too short to move the rest.

    Until then the walls bear no load, so its forces and its extrapolated energy are wrong.
    """
    drag = Drag(system.problem.value(shape, STIFFNESS) / _LAYER_TIME, frictions)
    found = relax(system, shape, drag, shape.fields)
    if not found or found.unstable:
        return shape
    found.shape.estimates = None
    return found.shape


def _between_touching_points(shape: Shape, points: Array, touches: Flags) -> Flags:
    """Return, for each obstacle, which Gauss points lie on an edge of the polygon that touches it at both ends."""
    places, period = places_of(shape, points), shape.knots[-1] if shape.mesh.periodic else None
    return np.array([np.interp(shape.places, places, 1.0 * own, period=period) == 1 for own in touches])


def _projected(
    problem: Problem, program: Program, points: Array, touches: Flags, shape: Shape, stiffness: float
) -> Shape | None:
    """Take Gauss-Newton steps that change the curvature least, while springs hold the touching points on the walls."""
    system = System(problem, shape.mesh, may_slide=True, program=program)
    is_motion, is_held = without_forces(system, shape), _between_touching_points(shape, points, touches)
    rate = max(relaxation_rate(shape, 1.0), stiffness / _LOCAL)
    toward_the_fit = drag_at(shape, rate, 1.0).table(shape, shape.fields)
    for _ in range(_MOST_STEPS):
        table = toward_the_fit.copy()
        for body, (name, obstacle) in enumerate(problem.obstacles.items()):
            gaps = gaps_of(problem, shape)[body, : shape.elements]
            is_held[body] |= (gaps < 0) & (not obstacle.reach)
            e, q = is_held[body].nonzero()
            r, z = shape.fields[e, R, q], shape.fields[e, Z, q]
            normals = bodies_of(problem, shape).normals(name, r, z)
            table[e, DRAG_R, q], table[e, DRAG_Z, q] = normals.real, normals.imag
            table[e, ANCHOR_R, q], table[e, ANCHOR_Z, q] = r - gaps[e, q] * normals.real, z - gaps[e, q] * normals.imag
            table[e, RATE, q] = 2 * np.pi * r * shape.fields[e, WIDTH, q] * stiffness
        if not system.linearise(shape, table):
            return None
        step = system.response(system.gradient) * is_motion
        stride = shape.stride(step)
        if not (stride < LONGEST_STEP and (shape := shape.plus(step)).valid):
            return None
        if stride < _SETTLED and system.meets_constraints(shape, 10 * _SETTLED):
            return shape.recounted() if problem.program.uses_area else shape
    return None
