"""Coming to rest among obstacles: descending, and changing how the poles touch until that holds."""

import math
from collections.abc import Callable
from contextlib import suppress

from willmore_axi.elements.contact import APART, CAP, ContactProblem, Touches
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.gaps import nearest
from willmore_axi.elements.newton import Solution
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import (
    Change,
    at_a_border,
    band_on,
    carried_over,
    changes,
    crossing,
    scale_of,
)
from willmore_axi.equilibria.domains import earlier_shape
from willmore_axi.equilibria.escapes import Escapes
from willmore_axi.equilibria.placing import lift_onto, placed
from willmore_axi.equilibria.pressing import SEED, TOUCHING, changed, first_touches, spreads
from willmore_axi.equilibria.statics import Statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import with_parameters
from willmore_axi.model.obstacles import FEW_REACHES, contacts_of
from willmore_axi.surface.curve import Curve

Descent = Callable[[Problem, Shape, Escapes, float], Solution]  # the last is the tolerance

_PRESS = 0.12  # the most that an obstacle is pressed in at once, in `scale_of`
_TRIAL_REACH = 0.02  # likewise: a reach that a descent cannot step over
_SHORTENING = 4.0  # of a reach, from one rest to the next
_ON_THE_WAY = 1e-3  # the tolerance of a rest that is not the last
_ALIKE = 0.02  # the share by which an earlier result's size may be off, for it to keep its contacts
_MOST_CHANGES = 14


def rest_among_obstacles(
    statics: Statics, start: Curve, shape: Shape, descend: Descent, tolerance: float, *, stays: bool
) -> tuple[Statics, Solution]:
    """Return the rest that a shape leads to, with the problem that it solves.

    start is the curve as it was given. A shape that stays is not moved onto an obstacle.
    """
    problem, shape = statics.problem, placed(statics.problem, start, shape, stays=stays)
    reaches = {name: each.reach / problem.units.length for name, each in problem.obstacles.items() if each.reach}
    for _ in range(_MOST_CHANGES):  # scaling may have put it deep in a repulsion, which a longer reach eases it out of
        depths = {name: -nearest(problem, shape, name)[0] for name in reaches}
        wider = {name: depth / 2 for name, depth in depths.items() if depth > FEW_REACHES * reaches[name]}
        if not wider:
            break
        shape = _rest_with(statics, shape, wider, descend)

    def felt_by(shape: Shape) -> set[str]:
        return {name for name, reach in reaches.items() if nearest(problem, shape, name)[0] < FEW_REACHES * reach}

    # One step may carry the surface out of a short reach, or none be short enough. A longer reach then leads it in.
    short = {name: reaches[name] for name in felt_by(shape) if not stays}
    try:
        rest = _rest(statics, shape, descend, tolerance)
    except SolverError:
        if not (led := _rest_by_shortening(statics, shape, short, descend, tolerance)):
            raise
        return led
    if short.keys() <= felt_by(rest[1].shape):
        return rest
    rest = _rest_by_shortening(statics, shape, short, descend, tolerance) or rest
    if short.keys() <= felt_by(rest[1].shape):
        return rest
    with suppress(SolverError):  # it may have drawn back faster than it slid, and can now be set down again
        return _rest(rest[0], placed(rest[0].problem, start, rest[1].shape, stays=False), descend, tolerance)
    return rest


def _rest(statics: Statics, shape: Shape, descend: Descent, tolerance: float) -> tuple[Statics, Solution]:
    if isinstance(statics.problem, ContactProblem):
        return _rest_in_contact(statics, statics.problem, shape, descend, tolerance)
    return statics, descend(statics.problem, shape, Escapes(statics, shape, False), tolerance)


def _rest_by_shortening(
    statics: Statics, shape: Shape, reaches: dict[str, float], descend: Descent, tolerance: float
) -> tuple[Statics, Solution] | None:
    """Return the rest that follows from ever shorter reaches down to these, if they are short and there is one."""
    problem = statics.problem
    radii = [getattr(problem.obstacles[name], "radius", math.inf) / problem.units.length for name in reaches]
    trial = _TRIAL_REACH * min([shape.size.extent / 2, *radii])
    if trial < min(reaches.values(), default=math.inf):
        return None
    with suppress(SolverError):
        while longer := {name: trial for name, reach in reaches.items() if trial > reach}:
            shape, trial = _rest_with(statics, shape, longer, descend), trial / _SHORTENING
        return _rest(statics, shape, descend, tolerance)
    return None


def rest_with_own_contacts(
    held: dict[str, float], problem: ContactProblem, start: Curve, growth: float, descend: Descent, tolerance: float
) -> tuple[Statics, Solution] | None:
    """Return the rest near an earlier result whose contacts still fit the obstacles, if it is one and has one."""
    if problem.touches == APART or not (shape := earlier_shape(problem, start, 1.0)):
        return None
    if abs(growth - 1) > _ALIKE or crossing(problem, shape, TOUCHING):
        return None
    check_terms(problem, shape)
    with suppress(SolverError):
        problem, found = _rest_at(held, problem, shape, [], descend, tolerance)
        return None if band_on(problem, found.shape, tolerance) else (Statics(held, problem), found)
    return None


def band_message(name: str) -> str:
    """Return why true contact gives up, and the remedy."""
    return (
        f"the contact with {name!r} is not a point, a cap or a thin ring about a pole and clear of any domain's "
        f"border, which are all that true contact covers. Give {name!r} a reach, such as a hundredth of the shape's "
        "radius, and an adhesion, however slight"
    )


def _band(name: str) -> SolverError:
    return SolverError(f"No equilibrium was reached: {band_message(name)}.")


def _rest_with(statics: Statics, shape: Shape, reaches: dict[str, float], descend: Descent) -> Shape:
    """Return a rough rest with other reaches, as a shape of the problem. Obstacles with none are not felt."""
    problem = statics.problem
    model = with_parameters(problem.model, {f"{name}.reach": x * problem.units.length for name, x in reaches.items()})
    other = (ContactProblem if contacts_of(model) else Problem)(model, problem.ends, problem.held, problem.units)
    escapes = Escapes(Statics(statics.held, other), shape, False)
    return problem.adopt(descend(other, other.adopt(shape), escapes, _ON_THE_WAY).shape, other)


class _Due(Exception):
    """A descent has come to a shape whose contacts must change."""

    def __init__(self, shape: Shape, due: list[Change]) -> None:
        self.shape, self.due = shape, due


class _Watch(Escapes):
    """The ways out of a descent with set contacts. Whether a pole lets go is judged only at rest."""

    def __init__(self, statics: Statics, problem: ContactProblem, first: Shape, settled: set[Touches]) -> None:
        super().__init__(statics, first, False)
        self.problem, self.settled, self.last = problem, settled, first

    def check_that_it_stays(self, shape: Shape) -> None:
        problem, self.last = self.problem, shape
        due = [each for each in changes(problem, shape, at_rest=False) if each.margin < 0]
        if due := [each for each in due if not self._can_wait(shape, each)]:
            raise _Due(shape, due)
        super().check_that_it_stays(shape)
        if obstacle := at_a_border(problem, shape):
            raise _band(obstacle)
        for name in problem.contacts:
            if nearest(problem, shape, name)[0] < -shape.size.extent / 2:
                raise _band(name)
        for side, touch in enumerate(problem.touches):
            if touch and touch.kind == CAP and problem.has_rims and shape.lengths[-side] > 0.995 * shape.size.length:
                raise _band(touch.name)

    def _can_wait(self, shape: Shape, change: Change) -> bool:
        """A point spreads on the way only if its cap is large, and has not been tried."""
        if not (change.touch and spreads(self.problem, change)):
            return False
        is_small = change.cap < SEED / 4 * scale_of(self.problem, shape, change.touch.name)
        return is_small or change.applied(self.problem.touches) in self.settled


def _rest_in_contact(
    statics: Statics, problem: ContactProblem, shape: Shape, descend: Descent, tolerance: float
) -> tuple[Statics, Solution]:
    """Obstacles that scaling has left deep in the shape set out from its surface, and move in by stages."""
    apart, inside = problem, [name for name in problem.contacts if nearest(problem, shape, name)[0] < 0]
    lifts = {name: lift_onto(problem, shape, name) for name in inside}
    stages = max([1, *(math.ceil(abs(x) / (_PRESS * scale_of(problem, shape, name))) for name, x in lifts.items())])
    for left in reversed(range(stages := min(stages, _MOST_CHANGES))):
        shape = Shape(shape.mesh, shape.x.copy(), shape.gauge)
        for name, lift in lifts.items():
            slot = problem.slots[f"{name}.z"]
            shape.values[slot] = problem.values[slot] - lift * left / stages
        due = _first_touches(problem, shape, TOUCHING) if left == stages - 1 else []
        problem, found = _rest_at(statics.held, problem, shape, due, descend, _ON_THE_WAY if left else tolerance)
        shape = found.shape
    if (band := band_on(problem, shape, tolerance)) and problem.contacts[band].adhesion:  # it may close to a cap
        sticky = {
            x: _TRIAL_REACH * scale_of(problem, shape, x) for x, each in problem.contacts.items() if each.adhesion
        }
        shape, problem = carried_over(shape, problem, apart, (0.0, 0.0)), apart
        shape = _rest_with(statics, shape, sticky, descend)
        due = [each for each in _first_touches(problem, shape, _TRIAL_REACH, rings=False) if each.touch]
        if not any(each.touch and each.touch.name == band for each in due):
            raise _band(band)
        problem, found = _rest_at(statics.held, problem, shape, due, descend, tolerance)
    if band := band_on(problem, found.shape, tolerance):
        raise _band(band)
    return Statics(statics.held, problem), found


def _rest_at(
    held: dict[str, float], problem: ContactProblem, shape: Shape, due: list[Change], descend: Descent, tolerance: float
) -> tuple[ContactProblem, Solution]:
    """Descend and change the contacts in turn, until they hold at rest."""
    tried: set[Touches] = set()
    for _ in range(_MOST_CHANGES):
        problem, shape = changed(problem, shape, due)
        tried.add(problem.touches)
        watch = _Watch(Statics(held, problem), problem, shape, tried)
        try:
            found = descend(problem, shape, watch, tolerance)
        except _Due as stop:
            shape, due = stop.shape, stop.due
            continue
        except SolverError:
            if name := crossing(problem, watch.last, 10 * TOUCHING):
                raise _band(name) from None
            raise
        shape = found.shape
        # A cap that has just shrunk away is not tried again for a margin within the error of its estimate.
        due = [
            each
            for each in changes(problem, shape)
            if each.margin < (-0.02 if spreads(problem, each) and each.applied(problem.touches) in tried else 0)
        ]
        if not due:
            return problem, found
    raise SolverError(
        "No equilibrium was reached: the surface keeps making and breaking contact. Give the obstacles a reach, or "
        "follow a branch from a lighter load."
    )


def _first_touches(problem: ContactProblem, shape: Shape, within: float, *, rings: bool = True) -> list[Change]:
    """Return the touches that a shape sets out with. Refuse one that sticks to an obstacle, but not about a pole."""
    due = first_touches(problem, shape, within, rings=rings)
    for name, obstacle in problem.contacts.items():
        is_near = obstacle.adhesion and nearest(problem, shape, name)[0] < within * scale_of(problem, shape, name)
        if is_near and not any(each.touch and each.touch.name == name for each in due):
            raise _band(name)
    return due
