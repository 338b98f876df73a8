"""Locating folds and branch points, and the way out of the latter.

Newton's method is singular at a crossing, and a mesh's error splits the branches there. So the point is read from the
cubic through two points that are close by on either side, where neither matters.
"""

from typing import NamedTuple

from willmore_axi.branches.continuation import Family, Point, between
from willmore_axi.elements.drag import drag_at, neutral_drag
from willmore_axi.elements.newton import Solution, count_below
from willmore_axi.equilibria.verification import Fault
from willmore_axi.stability.modes import Spectrum
from willmore_axi.surface.geometry import Array

_CLOSE = 0.03  # steps between the two points, at which the cubic's error is far below the mesh's
_MARGIN = 0.06  # of the gap between them, on either side of an estimate


class Special(NamedTuple):
    """A fold or a branch point, with the branch's heading there."""

    kind: str
    point: Point


def turns_back(family: Family, here: Point, there: Point) -> bool:
    """Return whether the parameter changes its direction between two points."""
    return bool((here.tangent[family.index] > 0) != (there.tangent[family.index] > 0))


def differ(family: Family, here: Point, there: Point) -> bool:
    """Return whether a special point lies between two."""
    return turns_back(family, here, there) or here.solution.unstable != there.solution.unstable


def locate(family: Family, here: Point, there: Point) -> Special | None:
    """Return the special point between two points on one mesh, or None if there is more than one or it is false.

    At a fold the parameter turns and a mode changes sign. Where only one of these happens, another branch crosses.
    """
    counts, weights = (here.solution.unstable, there.solution.unstable), family.weights(here.shape)
    for _ in range(6):
        if family.length(here.shape, there.shape.x - here.shape.x) < _CLOSE:
            break
        share, ends = _estimate(family, here, there, weights, 6), (here, there)
        for near in (share - _MARGIN, share + _MARGIN):
            if 0.02 < near < 0.98 and (
                point := family.correct(*between(family.problem, *ends, weights, near), until=1e-9)
            ):
                if not differ(family, here, point):
                    here = point
                elif differ(family, point, there):
                    return None
                else:
                    there = point
                    break
        if here is ends[0] and there is ends[1]:
            break
    shape, heading = between(family.problem, here, there, weights, _estimate(family, here, there, weights, 16))
    if family.problem.obstacles and (
        exact := family.correct(shape, heading)
    ):  # a stiff contact feels the cubic's error
        shape = exact.shape if family.length(shape, exact.shape.x - shape.x) < _CLOSE / 10 else shape
    solution = Solution(shape, family.system(shape).lagrangian(shape), min(counts), 0)
    is_fold = turns_back(family, here, there) and counts[0] != counts[1]
    point = Point(solution, heading / family.length(shape, heading))
    result = family.verified(point, is_singular=True)
    if isinstance(result, Fault):
        return None
    return Special(
        "fold" if is_fold else "branch_point", point._replace(verified=result._replace(unstable=min(counts)))
    )


def _estimate(family: Family, here: Point, there: Point, weights: Array, halvings: int) -> float:
    """Return how far along the cubic the parameter turns, or else the count of unstable modes changes."""
    low, high, turns = 0.0, 1.0, turns_back(family, here, there)
    for _ in range(halvings):
        shape, heading = between(family.problem, here, there, weights, middle := (low + high) / 2)
        if turns:
            is_before = (heading[family.index] > 0) == (here.tangent[family.index] > 0)
        else:
            is_before = count_below(family.system(shape), shape, -family.neutral) == here.solution.unstable
        low, high = (middle, high) if is_before else (low, middle)
    return (low + high) / 2


def way_across(family: Family, crossing: Point) -> Array:
    """Return the direction, a whole step long, that is across the known branch in the plane of the two that cross."""
    shape, known, weights = crossing.shape, crossing.tangent, family.weights(crossing.shape)
    system, drag = family.system(shape), drag_at(shape, 0.0)
    offset = 1e3 * neutral_drag(shape, family.problem.rigidity).rate  # the matrix itself is singular
    _, mode = Spectrum(system, shape, drag.frictions).nearest(-offset)
    along = family.direction(system)

    def less(a: Array, b: Array) -> Array:
        return a - (weights * a) @ b / ((weights * b) @ b) * b

    plane = [each / ((weights * each) @ each) ** 0.5 for each in (mode, less(along, mode))]
    across = max((less(each, known) for each in plane), key=lambda each: float((weights * each) @ each))
    return across / family.length(shape, across)
