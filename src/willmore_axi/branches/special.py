"""Locating folds and branch points, and the way out of a branch point."""

import numpy as np

from willmore_axi.branches.continuation import Family, Point, Solved, halved_change
from willmore_axi.branches.results import SpecialPoint
from willmore_axi.branches.transcritical import crossing_limit, is_split
from willmore_axi.elements.grading import arc_fractions, resampled
from willmore_axi.equilibria.refinement import equilibrium_of, limit_of
from willmore_axi.equilibria.statics import rest_solver, rest_time
from willmore_axi.stability.modes import mode, rates_below


def turns_back(before: Solved, after: Solved) -> bool:
    """Return whether the parameter reverses between two points."""
    return before.tangent.parameter * after.tangent.parameter < 0


def special_between(
    family: Family, before: Solved, after: Solved, distance: float, tolerance: float
) -> SpecialPoint | None:
    """Return the special point between two neighbours on a branch, which differ in direction or stability.

    A branch that turns back with no change of stability is passing through the pitchfork that it was born in.
    """
    turns = turns_back(before, after)
    split = not turns and is_split(family, before, after, distance)
    limit = crossing_limit(family, before, after, distance, tolerance) if split else None
    if limit is None:
        guess = (_turning_point if turns else _change_of_stability)(family, before, after, distance)
        rigidity = family.setting(guess.parameter).energy.bending_rigidity
        limit = limit_of(family.levels(guess, before.tangent), tolerance, rigidity)
    if limit is None:
        return None
    limit = limit._replace(level=limit.level._replace(unstable=min(before.level.unstable, after.level.unstable)))
    value = float(limit.level.values[3]) * family.unit
    far = max(before, after, key=lambda side: abs(side.point.parameter - value / family.unit)).point
    return SpecialPoint(
        kind="fold" if turns and before.level.unstable != after.level.unstable else "branch_point",
        name=family.name,
        parameter=value,
        equilibrium=equilibrium_of(limit, family.at(value), tolerance),
        _nearby_curve=family.statics.curve(far.chain),
        _nearby_parameter=far.parameter * family.unit,
    )


def _turning_point(family: Family, before: Solved, after: Solved, distance: float) -> Point:
    """Return the point where the parameter's slope is zero, by false position.

    The parameter is stationary there, so the place need not be sharp. Nor may it be, at a pitchfork: there the
    plane holds the other branch.
    """
    pitchfork = before.level.unstable == after.level.unstable
    (low, low_slope), (high, high_slope) = (
        (0.0, before.tangent.parameter),
        (distance, after.tangent.parameter),
    )
    best = before.point
    for _ in range(1 if pitchfork else 4):
        place = low + (high - low) * low_slope / (low_slope - high_slope)
        if pitchfork:
            place += 0.05 * distance * (1 if place < distance / 2 else -1)
        solved = family.correct(before.point.toward(after.point, place / distance), before.tangent)
        if solved is None:
            break
        best, slope = solved.point, solved.tangent.parameter
        if slope * low_slope > 0:
            low, low_slope = place, slope
        else:
            high, high_slope = place, slope
    return best


def _change_of_stability(family: Family, before: Solved, after: Solved, distance: float) -> Point:
    """Return the point where the count of unstable modes changes, extrapolated from this mesh and a finer one."""
    chord, count = after.point.plus(-1, before.point), before.level.unstable
    coarse = _bisect(family, before.point, chord, before.tangent, count, 0.0, 1.0)
    near = family.correct(before.point.plus(coarse, chord), before.tangent)
    centre = near.point if near else before.point.plus(coarse, chord)
    fine_centre, fine_chord = centre.halved(), halved_change(centre, chord)
    normal = halved_change(centre, before.tangent)
    for width in 1e-3 / distance * 4.0 ** np.arange(4):
        sides = [family.correct(fine_centre.plus(side * width, fine_chord), normal) for side in (-1, 1)]
        if sides[0] and sides[1] and sides[0].level.unstable == count != sides[1].level.unstable:
            return centre.plus(4 / 3 * _bisect(family, fine_centre, fine_chord, normal, count, -width, width), chord)
    return centre


def _bisect(family: Family, origin: Point, chord: Point, normal: Point, count: int, low: float, high: float) -> float:
    for _ in range(13):
        middle = (low + high) / 2
        solved = family.correct(origin.plus(middle, chord), normal)
        if solved is None:
            break
        low, high = (middle, high) if solved.level.unstable == count else (low, middle)
    return (low + high) / 2


def way_across(family: Family, at: Point, special: SpecialPoint) -> Point | None:
    """Return the direction of the other branch's plane at a branch point.

    Both branches lie in the span of the critical mode and of the change with the parameter. The plane's normal
    is the part of that span that is orthogonal to the branch that was followed.
    """
    chain, setting = at.chain, family.setting(at.parameter)
    newton = rest_solver(chain, setting)
    neutral = 1 / rest_time(chain, setting)
    unstable, resting = rates_below(newton, chain, -neutral), rates_below(newton, chain, neutral)
    candidates = [mode(newton, chain, index) for index in range(max(unstable - 1, 0), resting + 1)]
    _, critical = max(candidates, key=lambda pair: np.abs(pair[1].rows[:, 2]).max() / (abs(pair[0]) + 1e3 * neutral))
    newton.meet_ends(critical)
    first = family.normalised(Point(critical, 0.0), chain)
    slope = family.linearise(newton, chain, at.parameter)
    if slope is None:
        return None
    second = family.normalised(slope.plus(-family.dot(slope, first, chain), first), chain)

    nearby = family.at(special._nearby_parameter).chain(special._nearby_curve)
    nearby = resampled(nearby, setting, arc_fractions(chain)[: chain.edges + 1])
    nearby.rows[:, 2] += 2 * np.pi * round((chain.rows[1, 2] - nearby.rows[1, 2]) / (2 * np.pi))
    followed = Point(nearby, special._nearby_parameter / family.unit).plus(-1, at)
    a, b = family.dot(followed, first, chain), family.dot(followed, second, chain)
    return family.normalised(first.scaled(b).plus(-a, second), chain)
