"""Choosing how a pole first touches an obstacle, and pressing a shape into new contacts."""

import math

import numpy as np

from willmore_axi.elements.contact import APART, CAP, POINT, RING, ContactProblem
from willmore_axi.elements.gaps import gap_at
from willmore_axi.elements.layout import R, Z
from willmore_axi.elements.meshing import improved, judge
from willmore_axi.elements.newton import LONGEST_STEP, System, nudge, with_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import (
    SMALLEST_CAP,
    Change,
    carried_over,
    changes,
    scale_of,
    spreading,
)
from willmore_axi.equilibria.approach import ROUGH
from willmore_axi.flow.results import SolverError
from willmore_axi.surface.geometry import Array

TOUCHING = 3e-3  # a gap that counts as none, in `scale_of`
SEED = 0.35  # the length of a new cap, in `scale_of`, unless a better guess is at hand

_STEEPEST = 0.6  # the sine of the angle through which a new cap's line is pressed down


def spreads(problem: ContactProblem, change: Change) -> bool:
    """Return whether a change is from a point to a cap."""
    return bool(change.touch and problem.touches[change.side] and not problem.lines[change.side])


def first_touches(problem: ContactProblem, shape: Shape, within: float, *, rings: bool = True) -> list[Change]:
    """Return a touch for each pole that is within this gap of an obstacle, or has a ring that is nearer still."""
    due = [each for each in changes(problem, shape) if each.touch and each.margin < within]
    due = sorted((each for each in due if each.touch and (rings or each.touch.kind == POINT)), key=lambda x: -x.margin)
    due = list({each.side: each for each in due}.values())
    return [_first_touch(problem, shape, each, within) for each in due]


def _first_touch(problem: ContactProblem, shape: Shape, change: Change, within: float) -> Change:
    """Return a touch at a point, or a cap if the pole is in the obstacle or is flat enough to spread on it.

    The cap is about as long as the shape lies within this gap.
    """
    assert change.touch
    if change.touch.kind == RING:
        return change
    spread = spreading(problem, shape, change.side, change.touch, 0.0)
    if change.margin > -TOUCHING and spread.margin > 0:
        return change
    scale, (places, gaps) = scale_of(problem, shape, change.touch.name), _from_pole(problem, shape, change)
    lying = float(places[np.argmax(np.append(gaps[:-1], math.inf) > within * scale)])
    return change._replace(
        touch=change.touch._replace(kind=CAP), cap=max(0.7 * lying, SEED * scale, min(spread.cap, scale))
    )


def _from_pole(problem: ContactProblem, shape: Shape, change: Change) -> tuple[Array, Array]:
    """Return the Gauss points' arc lengths from the pole of a change, and their gaps to its obstacle."""
    assert change.touch
    order = slice(None, None, 1 - 2 * change.side)
    gaps = gap_at(problem, shape, change.touch.name, shape.field(R).ravel(), shape.field(Z).ravel())
    return np.abs(shape.places.ravel()[order] - change.side * shape.knots[-1]), gaps[order]


def changed(old: ContactProblem, shape: Shape, due: list[Change]) -> tuple[ContactProblem, Shape]:
    """Return the problem after the most pressing change at each pole, and the shape pressed into its contacts."""
    if not due and old.touches == APART:
        return old, shape
    touches, caps = old.touches, [0.0, 0.0]
    leaving = sorted((each for each in due if not each.touch), key=lambda each: each.margin)
    due = [each for each in due if each.touch] + leaving[:1]  # the pull on one pole may be only the other's doing
    for change in sorted(due, key=lambda each: (each.touch is None, -each.margin)):
        touches = change.applied(touches)
        caps[change.side] = change.cap
        if change.touch and change.touch.kind == CAP:
            scale = scale_of(old, shape, change.touch.name)
            most = SEED * scale if spreads(old, change) else shape.size.length / (1.2 + len(old.poles) / 2)
            places, gaps = _from_pole(old, shape, change)
            most = min(most, places[np.argmax(np.append(np.diff(gaps) > _STEEPEST * np.diff(places), True))])
            caps[change.side] = max(min(change.cap, most), 2 * SMALLEST_CAP * scale)
    problem = old.touching(touches)
    for share in (1, 1 / 2, 1 / 4, 1 / 16):  # a large cap may leave no room for the volume
        first, last = (cap * (share if is_cap else 1) for cap, is_cap in zip(caps, problem.caps, strict=True))
        moved = carried_over(shape, old, problem, (first, last))
        if pressed := moved if touches == APART else _pressed(problem, moved):
            return problem, with_forces(System(problem, pressed.mesh), pressed)
    raise SolverError(
        "No shape with what is held was found to fit against the obstacles. Move them further off, and follow a "
        "branch in their z to press it."
    )


def _pressed(problem: ContactProblem, shape: Shape) -> Shape | None:
    """Return a shape that nearly meets its contacts and what is held, by the least change of curvature, if any."""
    system = System(problem, shape.mesh, drifts=True, program=problem.constraints)
    for _ in range(60):
        step = nudge(system := system.on(shape.mesh), shape)
        if step is None or not math.isfinite(stride := shape.stride(step)):
            break
        if not (shape := shape.plus(step * min(1.0, 0.75 * LONGEST_STEP / max(stride, 1e-300)))).valid:
            break
        if stride < 0.02:
            return shape
        shape = improved(shape, judge(shape, ROUGH, problem.rigidity), coarsen=False)
    return None
