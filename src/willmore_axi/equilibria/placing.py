"""Moving a start that can slide along the axis out of its obstacles, or onto one."""

import math

from willmore_axi.elements.gaps import gap_at, nearest, poles_above
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.runaways import falling
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.pressing import TOUCHING
from willmore_axi.flow.results import SolverError
from willmore_axi.model.obstacles import FEW_REACHES
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

_ATTRACTED = 0.5  # extents: a start that is this near a sticky obstacle, and is free to, is moved onto it


def placed(problem: Problem, start: Curve, shape: Shape, *, stays: bool) -> Shape:
    """Return a shape that can slide moved out of its obstacles, or onto one that it touched, falls on or sticks to.

    Each pole stays on the side of each ball that the start's is on.
    """
    if all(end.moves[1] for end in problem.ends or ()):
        back = max(_ways_back(problem, start, shape).values(), key=abs, default=0.0)
        shape = _slid(problem, start, shape.raised(back), stays)
    for name in _ways_back(problem, start, shape):
        raise SolverError(
            f"No equilibrium was reached: on the way to what is held, the surface would pass through {name!r}. Start "
            f'with it further off, and follow a branch in "{name}.z".'
        )
    return shape


def _ways_back(problem: Problem, start: Curve, shape: Shape) -> dict[str, float]:
    """Return, for each ball that a pole has passed since the start, the move that would put it back on the ball."""
    ways = {}
    for (name, end), height in poles_above(problem, shape).items():
        if (side := start.points[end, 1] - problem.obstacles[name].z) * height < 0:
            ways[name] = math.copysign(shape.values[problem.slots[f"{name}.radius"]], side) - height
    return ways


def _slid(problem: Problem, start: Curve, shape: Shape, stays: bool) -> Shape:
    gaps = {name: nearest(problem, shape, name)[0] for name in problem.obstacles}
    allowed = {
        name: stays * FEW_REACHES * each.reach / problem.units.length for name, each in problem.obstacles.items()
    }
    if lifts := [lift_onto(problem, shape, name) for name, gap in gaps.items() if gap < -allowed[name]]:
        return shape.raised((max(lifts) + min(lifts)) / 2)
    for name in () if stays else sorted(gaps, key=gaps.__getitem__):
        obstacle = problem.obstacles[name]
        within = (_ATTRACTED if obstacle.adhesion else TOUCHING / 2) * geometry.extent(start.points)
        lift = lift_onto(problem, shape, name)
        is_drawn = obstacle.gaps(start.points).min() < within or lift * falling(problem) > 0
        if is_drawn and all(nearest(problem, shape, other, lift)[0] >= 0 for other in gaps if other != name):
            return shape.raised(lift)
    return shape


def lift_onto(problem: Problem, shape: Shape, name: str) -> float:
    """Return the move along the axis after which a shape just touches an obstacle, or 0 if none is found."""
    lift, step = 0.0, 1e-7 * shape.size.extent
    for _ in range(40):
        gap, r, z = nearest(problem, shape, name, lift)
        if abs(gap) < step:
            return lift
        lift -= gap * math.copysign(1, gap_at(problem, shape, name, r, z + step) - gap)
    return 0.0
