"""Corners of a branch in contact.

Where a contact forms, lets go or lifts off in its middle, the active set changes at once. The tangent then jumps, so
continuation cannot go on, but a search can.
"""

import math

from willmore_axi.branches.continuation import LEAST_SNAP, Point, follows_its_derivative
from willmore_axi.branches.points import End
from willmore_axi.branches.trail import LEEWAY, Trail
from willmore_axi.elements.contact import advanced, bodies_of, contact_widths, depth_of
from willmore_axi.elements.termination import Stopped
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.reasons import Reason

# In steps, and at least in spans. The second serves where the first ends within the corner's own rounded part.
_LEAPS = (0.2, 0.0), (1.0, 2e-3)
_FAR = 0.03  # of the profile's length: a descent that has changed it by more has left the branch behind


class Cornering(Trail):
    """A trail that can leap over a corner."""

    def _past_a_corner(self, here: Point) -> Point | End:
        """Return the point just beyond a corner, or else the end that the corner is."""
        if end := self._end_at(here, here, leeway=LEEWAY):
            return end
        here = here if here.verified else self.family.checked(here, fixed=True) or here
        for leap, least in _LEAPS:
            if beyond := self._after_a_leap(here, min(leap, self._room(here)), least):
                return beyond
        if self._has_stalled:
            return self._ends(Reason.DEGENERATE, "that value all but stands still, while the shape goes on changing")
        raise self.failure("no step along it is short enough")

    def _after_a_leap(self, here: Point, leap: float, least: float) -> Point | End | None:
        """Search this many steps further on. Return None if that shows neither a point nor a cause."""
        family, value = self.family, self.family.value(here.shape)
        rate = float(here.tangent[family.index]) * family.unit
        share = advanced(family.problem, here.shape, leap * here.tangent)[1]  # it must not leap into a thin body's core
        change = max(leap * abs(rate), least * family.span * family.unit) * (share if share in (0, 1) else share / 2)
        beyond = value + math.copysign(change, rate)
        beyond = self.to if (self.to - value) * (self.to - beyond) <= 0 and self.to != value else beyond
        try:
            shape = self.solved_at(self.rows[-1].curve, beyond, nearest=here.solution.unstable > 0)
        except Stopped as stopped:
            if here.solution.unstable:  # a descent from a saddle says nothing of its branch
                return self._saddle_ends
            if name := self._first_touch(here):
                return self._ends(Reason.SNAPPED, f"it touches {name!r}, which sticks, and no equilibrium is close by")
            if (stop := stopped.stop).has_cause:
                return self._ends(stop.reason, f"just beyond, {stop.cause}")
            growth = stop.length / (here.shape.size.length * family.problem.units.length)
            return self._snaps if abs(growth - 1) > _FAR else None
        guess = family.statics.solver_shape(shape.curve, {family.name: family.internal(beyond)})
        if not self._has_jumped(here, shape, beyond):
            there = family.correct(guess, None, fixed=True, most=14)
            if not (there := there and family.checked(there if rate > 0 else there.reversed(), fixed=True)):
                return None
            if there.solution.unstable == here.solution.unstable and follows_its_derivative(
                family, here, there, leaps=True
            ):
                return there
        before, after = (contact_widths(family.problem, each) for each in (here.shape, guess))
        name = max(before, key=lambda name: abs(after[name] - before[name]) + (bool(after[name]) != bool(before[name])))
        if before[name] and not after[name]:
            return self._ends(Reason.SNAPPED, f"the contact with {name!r} lets go, and the surface jumps")
        return self._ends(Reason.SNAPPED, f"just beyond, the surface would snap to another contact with {name!r}")

    def _has_jumped(self, here: Point, shape: Equilibrium, value: float) -> bool:
        """Return whether the energy at another value has fallen far below what the slope at a point predicts."""
        family, found = self.family, here.verified
        if not found:
            return False
        change = found.slope * (family.internal(value) - here.shape.x.item(family.index))
        drop = found.energy + change - shape.energy / family.problem.units.energy
        return drop > abs(change) + LEAST_SNAP * max(abs(found.energy), family.problem.rigidity)

    def _first_touch(self, here: Point) -> str | None:
        """Return a sticky obstacle that a point is about to touch."""
        problem, shape = self.family.problem, here.shape
        gaps, layers = -depth_of(problem, shape), bodies_of(problem, shape).layers
        for (name, width), gap, layer in zip(contact_widths(problem, shape).items(), gaps, layers, strict=True):
            if not width and gap < layer and problem.value(shape, f"{name}.adhesion"):
                return name
        return None

    @property
    def _snaps(self) -> End:
        return self._ends(Reason.SNAPPED, "just beyond, the surface would snap to another shape")

    @property
    def _saddle_ends(self) -> End:
        return self._ends(Reason.SNAPPED, "its contact changes, and just beyond no stationary shape was found close by")
