"""Projecting a shape onto its constraints, by Gauss-Newton steps that change its curvature least."""

import math

from willmore_axi.elements.contact import advanced
from willmore_axi.elements.drag import gripping_drag
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, assess, remeshed
from willmore_axi.elements.newton import CONVERGED, LONGEST_STEP, System, without_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape

_MOST_STEPS = 150
_LONGEST = 0.75 * LONGEST_STEP
_CLOSED_NECK = 1e-7  # of the extent


def projected(problem: Problem, shape: Shape, until: float = CONVERGED, rough: Accuracy | None = None) -> Shape | None:
    """Return a shape like this one that has what is held and stays out of the obstacles, if one is found.

    The steps end once one is this short. With an accuracy, the mesh is kept that good on the way.
    """
    system = System(problem, shape.mesh, drifts=True, program=problem.barriers)
    for _ in range(_MOST_STEPS):
        kept = without_forces(system := system.on(shape.mesh), shape)
        if not system.linearise(shape.with_unknowns(shape.x * kept), gripping_drag(shape, 1.0).table(shape, shape.fields)):
            return None
        problem.work.newton_steps += 1
        step = system.response(system.gradient) * kept
        if not math.isfinite(stride := shape.stride(step)):
            return None
        moved, share = advanced(problem, shape, step, _LONGEST / max(stride, _LONGEST))
        while not moved.valid and share * stride > CONVERGED:
            moved, share = advanced(problem, shape, step, share / 2)
        if not moved.valid or moved.elements > MOST_ELEMENTS or moved.size.neck < _CLOSED_NECK * moved.size.extent:
            return None
        shape = remeshed(problem, moved, assess(problem, moved, rough), coarsen=False) if rough else moved
        if stride < until and share == 1 and system.meets_constraints(moved, max(10 * until, 1e-4)):
            return shape
        if stride < CONVERGED:  # the constraints contradict each other
            return None
    return None
