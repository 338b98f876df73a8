"""Bringing a start near the area and volume that are held, with the least change of its curvature."""

import math

import numpy as np

from willmore_axi.elements.layout import NODE_R, NODE_SLOPE
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, improved, judge
from willmore_axi.elements.newton import LONGEST_STEP, System, nudge
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.results import SolverError
from willmore_axi.model.held import deflation

ROUGH = Accuracy(1.0, angle=1e-2)  # of a shape on its way

_IN_REACH = 0.02  # the relative miss that Newton's method makes up by itself
_BULGE = 0.05  # radians
_MOST_STEPS = 150


def reach_targets(problem: Problem, shape: Shape) -> Shape:
    """Return a shape like this one that nearly has what is held."""
    reach = _IN_REACH * (1e-3 if problem.has_rims else min(1.0, 10 * deflation(problem.held)))
    targets = {name: problem.values[problem.slots[name]] for name in problem.held}
    if all(abs(amount(shape, name) - target) <= reach * abs(target) for name, target in targets.items()):
        return shape
    system, bulged = System(problem, shape.mesh, drifts=True, program=problem.constraints), not problem.has_rims
    for _ in range(_MOST_STEPS):
        step = nudge(system := system.on(shape.mesh), shape)
        stride = math.inf if step is None else shape.stride(step)
        is_taut = stride > 1e3 or (stride < 1e-6 and not system.meets_constraints(shape, 1e-5))
        if is_taut and not bulged:
            shape, bulged = _bulged(problem, shape), True
            continue
        if step is None or not math.isfinite(stride):
            break
        share = min(1.0, 0.75 * LONGEST_STEP / max(stride, 1e-300))
        while not (moved := shape.plus(share * step)).valid and share * stride > 1e-6:
            share /= 2
        if not moved.valid or moved.elements > MOST_ELEMENTS or moved.size.neck < 1e-7 * moved.size.extent:
            break
        shape = improved(moved, judge(moved, ROUGH, problem.rigidity), coarsen=False)
        if stride < LONGEST_STEP / 2 and not is_taut:
            return shape
    wanted = " and ".join(problem.held)
    cause = "The rims may not allow one" if problem.has_rims else "A neck would have to close on the way"
    raise SolverError(
        f"No shape with this {wanted} could be reached from the start. {cause}. Check the targets, or start from a "
        "shape nearer to them."
    )


def _bulged(problem: Problem, shape: Shape) -> Shape:
    """Return the shape with a slight bulge, toward the preferred side. A minimal surface needs one to gain area."""
    change = np.zeros(len(shape.x))
    rows = change[: shape.rows.size].reshape(shape.rows.shape)
    side = math.copysign(_BULGE, 0.0 - problem.model.spontaneous_curvature)
    phase = np.pi * shape.knots / shape.knots[-1]
    poles = shape.rows[[0, -1], NODE_R] == 0
    rows[:, NODE_SLOPE] = side * (np.sin(phase) * (1 if poles[0] else -1) if any(poles) else -np.sin(2 * phase))
    rows[:-1, 0] = side / 10  # with two elements, the wave is zero at every node
    return shape.plus(change * problem.free(shape.mesh, True))
