"""Projecting a shape onto its constraints, by Gauss-Newton steps that change its curvature least."""

import math
from collections.abc import Iterable

from willmore_axi.elements.contact import advanced, bodies_of
from willmore_axi.elements.drag import regularising_drag
from willmore_axi.elements.layout import COLUMNS, NODE_R, NODE_Z
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, assess, remeshed
from willmore_axi.elements.newton import CONVERGED, LONGEST_STEP, System, without_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array

_MOST_STEPS = 150
_LONGEST = 0.75 * LONGEST_STEP
_BLOCKED = 1e-3  # of a step: an obstacle or the axis stands in the way
_CLOSED_NECK = 1e-7  # of the extent


def projected(
    problem: Problem, shape: Shape, until: float = CONVERGED, rough: Accuracy | None = None, sprung: Iterable[str] = ()
) -> Shape | None:
    """Return the shape projected onto its constraints, or None. It may press into a body, but not cross it.

    The iteration ends at a step shorter than `until`. If `rough` is given, the mesh is refined to it after each step.
    The sprung quantities are brought to where their stiff springs rest.
    """
    system = System(problem, shape.mesh, may_slide=True, program=problem.constraints(sprung))
    for _ in range(_MOST_STEPS):
        kept = without_forces(system := system.on(shape.mesh), shape)
        if not system.linearise(
            shape.with_unknowns(shape.x * kept), regularising_drag(shape, 1.0).table(shape, shape.fields)
        ):
            return None
        problem.work.newton_steps += 1
        step = system.response(system.gradient) * kept
        if not math.isfinite(stride := shape.stride(step)):
            return None
        if problem.obstacles and all(end.moves[1] for end in problem.ends or ()):
            _keep_contact(problem, shape, step)
        moved, share = advanced(problem, shape, step, _LONGEST / max(stride, _LONGEST))
        while not moved.valid and share * stride > CONVERGED:
            moved, share = advanced(problem, shape, step, share / 2)
        moved.estimates = None
        if (
            share * stride < _BLOCKED * min(stride, _LONGEST)
            or not moved.valid
            or moved.elements > MOST_ELEMENTS
            or moved.size.neck < _CLOSED_NECK * moved.size.extent
        ):
            return None
        shape = remeshed(problem, moved, assess(problem, moved, rough), coarsen=False) if rough else moved
        if stride < until and share == 1 and system.meets_constraints(moved, max(10 * until, 1e-4)):
            return shape.recounted() if problem.program.uses_area else shape
        if stride < CONVERGED:  # the constraints contradict each other
            return None
    return None


def _keep_contact(problem: Problem, shape: Shape, step: Array) -> None:
    """Add to a step the move along the axis that keeps the node which is nearest to an obstacle at its height."""
    node = bodies_of(problem, shape).gaps(shape.rows[:, NODE_R], shape.rows[:, NODE_Z]).min(axis=0).argmin()
    step[NODE_Z : (shape.elements + 1) * COLUMNS : COLUMNS] -= step[node * COLUMNS + NODE_Z]
