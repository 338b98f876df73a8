"""Leaving a branch point along the other branch."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from willmore_axi.branches.binding import check_switch, small_caps
from willmore_axi.branches.continuation import Family, Point
from willmore_axi.branches.points import Course, SpecialPoint, at_the_start
from willmore_axi.branches.restarts import traced
from willmore_axi.branches.setting_out import family_of, set_out, solver_shape_at
from willmore_axi.branches.special import way_across
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.meshing import moved_to
from willmore_axi.elements.newton import Solution
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.results import SolverError

_FIRST_STEPS = (0.3, 0.1, 0.6, 0.03, 0.01, 1.0)  # to try, away from a branch point


def switched(point: SpecialPoint, to: float, direction: int | None, goal: float | None = None) -> Course:
    """Return what switch_branch does, for arguments that have been checked."""
    family = family_of(point.equilibrium, point.name, point.parameter, to)
    shape = solver_shape_at(family, point.equilibrium.curve, point.parameter)
    check_switch(point.equilibrium, small_caps(family.problem, shape))
    tracer = Tracer(family, point.equilibrium, shape, point.parameter, to, goal)
    tracer.origin.append(point)
    family.resolve_tethers(shape)
    if direction is None and math.isclose(point.parameter, to, rel_tol=1e-14):
        return tracer.course(at_the_start(point.name, to))
    crossing, sign = _crossing(family, point), direction or math.copysign(1, to - point.parameter)
    if crossing is None:
        raise tracer.failure("this point could not be found again")
    across, target = way_across(family, crossing), family.internal(to)
    for step in _FIRST_STEPS:
        sides = []
        for heading in (across, -across):
            guess = family.predicted(crossing._replace(tangent=heading), step, None)
            side = guess and family.correct(guess, heading, most=14)
            if guess and side and guess.stride(side.shape.x - guess.x) < 5 * guess.stride(step * heading):
                sides.append(side)
        if sides:
            side = min(sides, key=lambda side: side.tangent[family.index] * sign < 0)
            if (side.shape.x[family.index] - target) * (crossing.shape.x[family.index] - target) < 0:
                end = tracer.trace(side.reversed(), locating=False)  # `to` is closer than one step
                if tracer.last:
                    del tracer.rows[1:-1]  # the way back to it is no part of the branch
                return tracer.course(end)
            if checked := family.checked(side):
                tracer.keep(checked)
                way = math.copysign(1, checked.tangent[family.index])
                return traced(tracer, partial(tracer.trace, checked, step), way)
    raise tracer.failure("no other branch was found to leave this point")


def _crossing(family: Family, point: SpecialPoint) -> Point | None:
    """Return a branch point with the heading of the branch that it was found on, by following that to it again."""
    value, toward = point._nearby_parameter, math.copysign(1, point.parameter - point._nearby_parameter)
    first = solver_shape_at(family, point._nearby_curve, value)
    span = family.span * family.unit
    again = Family(family.statics, span, family.tolerance)  # what it learns of zero modes is not the new branch's
    tracer = Tracer(again, point.equilibrium, first, value, point.parameter + toward * span)
    tracer.rows[0] = tracer.rows[0]._replace(curve=point._nearby_curve)
    with suppress(SolverError):
        tracer.trace(set_out(tracer, first, toward), to_special=True)
    if tracer.specials and abs(tracer.specials[0].parameter - point.parameter) < 1e-3 * span:
        return tracer.last
    return _along_the_chord(family, point, first)


def _along_the_chord(family: Family, point: SpecialPoint, nearby: Shape) -> Point | None:
    """Return a branch point with a rough heading, from the shape before it.

    Following the branch to it again assumes that Newton's method converges close by. That fails where two modes vanish
    together.
    """
    if family.problem.obstacles:
        return None
    shape = solver_shape_at(family, point.equilibrium.curve, point.parameter)
    nodes = np.interp(shape.knots, shape.knots[shape.mesh.sites], nearby.knots[nearby.mesh.sites])
    nearby = nearby.raised(shape.centre - nearby.centre) if family.problem.slides else nearby
    chord = shape.x - moved_to(family.problem, nearby, nodes, shape.mesh).x
    return Point(Solution(shape, math.nan, 0, 0), chord / family.length(shape, chord))
