"""Following a branch through the points where a pole touches an obstacle, spreads on it, or lets go."""

import numpy as np

from willmore_axi.branches.continuation import Family, Point, between
from willmore_axi.branches.points import SpecialPoint
from willmore_axi.branches.special import differ
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.contact import CAP, POINT, RING, ContactProblem, length_slot
from willmore_axi.elements.newton import constrained, with_forces
from willmore_axi.elements.recognising import touches_of
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import SMALLEST_CAP, Change, band_on, carried_over, changes, point_load, scale_of
from willmore_axi.equilibria.obstacles import band_message
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import Statics

_SHORT = 1e-3  # steps
_UNLOADED = 1e-5  # of a force, in the contact's own units
_PULL = 1e-3  # likewise
_BINDING = 1e-2  # a change's margin, within which a branch point is that change
_MOST_CHANGES = 40


class _Stop(Exception):
    """The present contacts hold no further than this point: a change is due, or else it ends for this reason."""

    def __init__(self, point: Point, change: Change | None, why: str = "") -> None:
        self.point, self.change, self.why = point, change, why


class ContactTracer(Tracer):
    """A tracer whose family changes with the contacts. Without true contact it is the plain one."""

    def trace(self, here: Point, step: float = 0.5, *, locating: bool = True, to_special: bool = False) -> str:
        for _ in range(_MOST_CHANGES):
            try:
                return super().trace(here, step, locating=locating, to_special=to_special)
            except _Stop as stop:
                if not stop.change:
                    return f"The branch ends {self._where}: beyond, {stop.why}."
                here, step = self._beyond(stop.point, stop.change), 0.3
                if name := self._pulling_on(here, stop.change):
                    return f"The branch ends {self._where}: the contact with {name!r} shrinks to a point, and lets go."
        raise self.failure("the surface keeps making and breaking contact")

    def take_contacts_of(self, shape: Equilibrium) -> None:
        """Go on in the family that a shape belongs to."""
        if isinstance(problem := self.family.problem, ContactProblem):
            self.family = self._family_of(problem.touching(touches_of(shape.curve, shape.model)))

    def _family_of(self, problem: ContactProblem) -> Family:
        family = self.family
        return Family(Statics(family.statics.held, problem), family.span * family.unit, family.tolerance)

    def _ahead(self, here: Point, step: float) -> tuple[Point | None, float, bool]:
        there, step, lands = super()._ahead(here, step)
        problem = self.family.problem
        if not (there and isinstance(problem, ContactProblem)):
            return there, step, lands
        pairs = enumerate(zip(changes(problem, here.shape), changes(problem, there.shape), strict=True))
        due = [(a.margin / (a.margin - b.margin), k) for k, (a, b) in pairs if b.margin < min(a.margin, 0)]
        if due:
            point = self._where_due(problem, here, there, k := min(due)[1])
            if step > _SHORT and (differ(self.family, here, point) or self._passes(here, point)):
                return None, step, False
            change = changes(problem, point.shape)[k]
            lifted = change.touch if change.touch and change.touch.kind == RING and problem.caps[change.side] else None
            if lifted and point.shape.values[problem.slots[f"{lifted.name}.adhesion"]]:
                self.keep(point)
                raise _Stop(point, None, f"suction would snap the middle of the cap off {lifted.name!r}")
            raise _Stop(point, change)
        if name := band_on(problem, there.shape, self.family.tolerance):
            if step > 30 * _SHORT:
                return None, step, False
            raise _Stop(here, None, band_message(name))
        return there, step, lands

    def _pulling_on(self, here: Point, change: Change) -> str | None:
        """Return the obstacle whose cap has become a point that would have to pull. The surface then jumps off it."""
        problem = self.family.problem
        assert isinstance(problem, ContactProblem)
        if not (change.touch and change.touch.kind == POINT):
            return None
        (letting_go,) = [each for each in changes(problem, here.shape) if each.side == change.side and not each.touch]
        return change.touch.name if letting_go.margin < -_PULL else None

    def _where_due(self, problem: ContactProblem, here: Point, there: Point, k: int) -> Point:
        """Return the point between two at which the margin of the k-th change is zero."""
        weights, low, high = self.family.weights(here.shape), 0.0, 1.0
        for _ in range(24):
            shape, _ = between(here, there, weights, middle := (low + high) / 2)
            low, high = (middle, high) if changes(problem, shape)[k].margin > 0 else (low, middle)
        return self.family.correct(*between(here, there, weights, low)) or here if low else here

    def _beyond(self, point: Point, change: Change) -> Point:
        """Keep the point of a change, and return it in the next family, headed the way on which that holds."""
        family, old, side = self.family, self.family.problem, change.side
        assert isinstance(old, ContactProblem)
        before, touch = old.touches[side], change.touch or old.touches[side]
        assert touch
        if (value := family.value(point.shape)) != self.rows[-1].parameter:
            self.keep(point)
        new, scale = old.touching(change.applied(old.touches)), scale_of(old, point.shape, touch.name)
        grows = bool(before and before.kind == POINT and touch.kind == CAP)
        shape = carried_over(point.shape, old, new, (SMALLEST_CAP * scale if grows else change.cap,) * 2)
        following = self._family_of(new)
        shape = (constrained(new, shape) if new.lines[side] else None) or shape
        shape, heading = with_forces(following.system(shape), shape), None
        if grows:  # a small cap's length is far more sensitive than the parameter
            heading = np.zeros(len(shape.x))
            heading[length_slot(shape.mesh, side)] = 1.0
        here = following.correct(shape, heading, fixed=not grows, most=14)
        if not here:
            raise self.failure(f"it could not be found again once the contact with {touch.name!r} changed")
        if not grows and not self._is_onward(new, here, point, change._replace(touch=before)):
            here = here.reversed()
        if grows or (before and before.kind == CAP and touch.kind == POINT):
            self._note_binding(point, value, *((old, point.shape) if grows else (new, here.shape)), touch.name, side)
        self.family = following
        return here

    def _is_onward(self, problem: ContactProblem, here: Point, came: Point, undoing: Change) -> bool:
        """Return whether a tangent leads away from the change that would undo the last, or else keeps the way."""
        pairs = zip(changes(problem, here.shape), changes(problem, here.shape.plus(_SHORT * here.tangent)), strict=True)
        for now, then in pairs:
            if (now.side, now.touch) == (undoing.side, undoing.touch) and abs(then.margin - now.margin) > 1e-10:
                return then.margin > now.margin
        return bool(here.tangent[self.family.index] * came.tangent[self.family.index] > 0)

    def _note_binding(
        self, point: Point, value: float, problem: ContactProblem, shape: Shape, name: str, side: int
    ) -> None:
        """Where a cap grows from a point with no load on it, the bound branch meets the free one."""
        load = point_load(problem, shape, side) * scale_of(problem, shape, name) / problem.rigidity
        if abs(load) < _UNLOADED and len(self.rows) > 1:
            special = SpecialPoint(
                kind="branch_point",
                name=self.family.name,
                parameter=value,
                equilibrium=self.equilibrium(point, value),
                _nearby_curve=self.rows[-2].curve,
                _nearby_parameter=self.rows[-2].parameter,
            )
            self.specials.append(special)


def check_height(family: Family) -> None:
    """Refuse a branch in a height that obstacles set."""
    if family.name == "height" and isinstance(problem := family.problem, ContactProblem) and problem.ends:
        names = [touch.name for touch in problem.touches if touch and touch.kind != RING]
        if names and len(names) + sum(not end.moves[1] for end in problem.ends) == 2:
            raise ValueError(f'A pole lies on {names[0]!r}, which sets the height. Follow "{names[0]}.z" instead.')


def check_switch(family: Family, shape: Shape) -> None:
    """Refuse to switch where a surface binds: there a point of contact and a cap are about to become each other."""
    if not isinstance(problem := family.problem, ContactProblem):
        return
    for change in changes(problem, shape):
        now, then = problem.touches[change.side], change.touch
        if now and then and {now.kind, then.kind} == {POINT, CAP} and abs(change.margin) < _BINDING:
            raise ValueError(
                f"Here the surface binds to {now.name!r}. The only other branch is the free surface's, which feels no "
                f"obstacle: follow it in a model without {now.name!r}."
            )
