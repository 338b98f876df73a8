"""Branch points that no symmetry protects, such as the sphere's as the spontaneous curvature grows.

A mesh's error splits such a crossing into two hyperbolas, a distance of order h apart, and each leads from one
branch onto the other. So the gap is leapt, and the crossing is found on the chord between its two sides.
"""

from collections.abc import Iterator

from willmore_axi.branches.continuation import Family, Solved, halved_change
from willmore_axi.elements.fitting import nudged
from willmore_axi.equilibria.refinement import Level, Limit, limit_of
from willmore_axi.equilibria.statics import rest_solver

_LEAPS = [1.4**k for k in range(1, 13)]  # in steps
_ENERGY_ERROR = 1e-8  # so small that the parameter has settled too


def leap(family: Family, here: Solved, step: float, tolerance: float) -> tuple[Solved, float] | None:
    """Return a point straight ahead, about as far beyond a crossing as this one is before it, and its distance."""
    for distance in (factor * step for factor in _LEAPS):
        there = family.ahead(here, distance)
        if there and abs(there.level.unstable - here.level.unstable) == 1:
            same_way = there.tangent.parameter * here.tangent.parameter > 0
            if same_way and _crossing(family, here, there) < 0.6:
                return (there, distance) if crossing_limit(family, here, there, distance, tolerance) else None
    return None


def is_split(family: Family, before: Solved, after: Solved, distance: float) -> bool:
    """Return whether the mesh's own branch leaves the chord at the crossing by more than its bend explains."""
    guess = before.point.toward(after.point, _crossing(family, before, after))
    solved = family.correct(guess, before.tangent)
    if solved is None:
        return True
    bend = family.length(after.tangent.plus(-1, before.tangent), guess.chain)
    return family.length(solved.point.plus(-1, guess), guess.chain) > distance * (bend / 2 + 1e-3)


def crossing_limit(family: Family, before: Solved, after: Solved, distance: float, tolerance: float) -> Limit | None:
    """Return the crossing between two points, extrapolated to a mesh and a chord of no length."""
    rigidity = family.setting(before.point.parameter).energy.bending_rigidity
    limit = limit_of(_levels(family, before, after, distance), _ENERGY_ERROR, rigidity)
    if limit is None or limit.error > tolerance * max(rigidity, abs(limit.level.values[0])):
        return None
    chain = nudged(limit.level.chain, family.setting(limit.level.values[3])) or limit.level.chain
    return limit._replace(level=limit.level._replace(chain=chain))


def _levels(family: Family, before: Solved, after: Solved, distance: float) -> Iterator[Level]:
    """Halve the edges and the chord together, so that the errors of both fall fourfold, and the gap stays inside."""
    counts, reach = (before.level.unstable, after.level.unstable), distance / 2
    centre = before.point.toward(after.point, _crossing(family, before, after))
    along = family.normalised(after.point.plus(-1, before.point), centre.chain)
    for _ in range(7):
        for _ in range(3):  # the two sides' errors cancel only once the chord is centred
            one, other = (family.correct(centre.plus(side * reach, along), along) for side in (-1, 1))
            if not (one and other and (one.level.unstable, other.level.unstable) == counts):
                return
            centre = one.point.toward(other.point, share := _crossing(family, one, other))
            values = one.level.values + share * (other.level.values - one.level.values)
        yield Level(centre.chain, values, min(counts))
        centre, along, reach = centre.halved(), halved_change(centre, along), reach / 2


def _crossing(family: Family, before: Solved, after: Solved) -> float:
    """Return the share of the chord at which the count of unstable modes changes, by bisection."""
    newton, low, high = rest_solver(before.point.chain, family.setting(before.point.parameter)), 0.0, 1.0
    for _ in range(20):
        chain, parameter = before.point.toward(after.point, middle := (low + high) / 2)
        if family.linearise(newton, chain, parameter) is None:
            break
        low, high = (middle, high) if newton.unstable == before.level.unstable else (low, middle)
    return (low + high) / 2
