"""Coming to rest among obstacles: placing the start, and finding how the poles touch."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from willmore_axi.elements.contact import APART, CAP, POINT, RING, ContactProblem, Touches
from willmore_axi.elements.faults import check_terms
from willmore_axi.elements.gaps import gap_at, nearest
from willmore_axi.elements.layout import R, Z
from willmore_axi.elements.meshing import improved, judge
from willmore_axi.elements.newton import LONGEST_STEP, Solution, System, nudge, with_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import (
    SMALLEST_CAP,
    Change,
    at_a_border,
    band_on,
    carried_over,
    changes,
    crossing,
    scale_of,
    spreading,
)
from willmore_axi.equilibria.approach import ROUGH
from willmore_axi.equilibria.domains import earlier_shape
from willmore_axi.equilibria.escapes import Escapes
from willmore_axi.equilibria.runaways import falling
from willmore_axi.equilibria.statics import Statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import with_parameters
from willmore_axi.model.obstacles import FEW_REACHES, contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

Descent = Callable[[Problem, Shape, Escapes, float], Solution]  # the last is the tolerance

_ATTRACTED = 0.5  # extents: a start that is this near a sticky obstacle, and is free to, is moved onto it
_TOUCHING = 3e-3  # this and what follows are in `scale_of`
_SEED = 0.35  # the length of a new cap, unless a better guess is at hand
_PRESS = 0.12  # the most that an obstacle is pressed in at once
_STEEPEST = 0.6  # the sine of the angle through which a new cap's line is pressed down
_TRIAL_REACH = 0.02  # with which it is seen whether a ring of contact closes to a cap
_ON_THE_WAY = 1e-3  # the tolerance of a rest that is not the last
_ALIKE = 0.02  # the share by which an earlier result's size may be off, for it to keep its contacts
_MOST_CHANGES = 14


def rest_among_obstacles(
    statics: Statics, start: Curve, shape: Shape, descend: Descent, tolerance: float
) -> tuple[Statics, Solution]:
    """Return the rest that a shape leads to, with the problem that it solves. start is the curve as it was given."""
    problem, shape = statics.problem, _placed(statics.problem, start, shape)
    reaches = {name: each.reach / problem.units.length for name, each in problem.obstacles.items() if each.reach}
    for _ in range(_MOST_CHANGES):  # scaling may have put it deep in a repulsion, which a longer reach eases it out of
        depths = {name: -nearest(problem, shape, name)[0] for name in reaches}
        wider = {name: depth / 2 for name, depth in depths.items() if depth > FEW_REACHES * reaches[name]}
        if not wider:
            break
        shape = _rest_with(statics, shape, wider, descend)
    if isinstance(problem, ContactProblem):
        return _rest_in_contact(statics, problem, shape, descend, tolerance)
    return statics, descend(problem, shape, Escapes(statics, shape, False), tolerance)


def rest_with_own_contacts(
    held: dict[str, float], problem: ContactProblem, start: Curve, growth: float, descend: Descent, tolerance: float
) -> tuple[Statics, Solution] | None:
    """Return the rest near an earlier result whose contacts still fit the obstacles, if it is one and has one."""
    if problem.touches == APART or not (shape := earlier_shape(problem, start, 1.0)):
        return None
    if abs(growth - 1) > _ALIKE or crossing(problem, shape, _TOUCHING):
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


def _placed(problem: Problem, start: Curve, shape: Shape) -> Shape:
    """Return a shape that can slide moved out of its obstacles, or onto one that it touched, falls on or sticks to."""
    if not all(end.moves[1] for end in problem.ends or ()):
        return shape
    gaps = {name: nearest(problem, shape, name)[0] for name in problem.obstacles}
    if lifts := [_lift_onto(problem, shape, name) for name, gap in gaps.items() if gap < 0]:
        return shape.raised((max(lifts) + min(lifts)) / 2)
    for name in sorted(gaps, key=gaps.__getitem__):
        obstacle = problem.obstacles[name]
        within = (_ATTRACTED if obstacle.adhesion else _TOUCHING / 2) * geometry.extent(start.points)
        lift = _lift_onto(problem, shape, name)
        is_drawn = obstacle.gaps(start.points).min() < within or lift * falling(problem) > 0
        if is_drawn and all(nearest(problem, shape, other, lift)[0] >= 0 for other in gaps if other != name):
            return shape.raised(lift)
    return shape


def _lift_onto(problem: Problem, shape: Shape, name: str) -> float:
    """Return the move along the axis after which a shape just touches an obstacle, or 0 if none is found."""
    lift, step = 0.0, 1e-7 * shape.size.extent
    for _ in range(40):
        gap, r, z = nearest(problem, shape, name, lift)
        if abs(gap) < step:
            return lift
        lift -= gap * math.copysign(1, gap_at(problem, shape, name, r, z + step) - gap)
    return 0.0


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
        if obstacle := at_a_border(problem, shape):
            raise _band(obstacle)
        for name in problem.contacts:
            if nearest(problem, shape, name)[0] < -shape.size.extent / 2:
                raise _band(name)
        for side, touch in enumerate(problem.touches):
            if touch and touch.kind == CAP and problem.has_rims and shape.lengths[-side] > 0.995 * shape.size.length:
                raise _band(touch.name)
        super().check_that_it_stays(shape)

    def _can_wait(self, shape: Shape, change: Change) -> bool:
        """A point spreads on the way only if its cap is large, and has not been tried."""
        if not (change.touch and _spreads(self.problem, change)):
            return False
        is_small = change.cap < _SEED / 4 * scale_of(self.problem, shape, change.touch.name)
        return is_small or change.applied(self.problem.touches) in self.settled


def _spreads(problem: ContactProblem, change: Change) -> bool:
    return bool(change.touch and problem.touches[change.side] and not problem.lines[change.side])


def _rest_in_contact(
    statics: Statics, problem: ContactProblem, shape: Shape, descend: Descent, tolerance: float
) -> tuple[Statics, Solution]:
    """Obstacles that scaling has left deep in the shape set out from its surface, and move in by stages."""
    apart, inside = problem, [name for name in problem.contacts if nearest(problem, shape, name)[0] < 0]
    lifts = {name: _lift_onto(problem, shape, name) for name in inside}
    stages = max([1, *(math.ceil(abs(x) / (_PRESS * scale_of(problem, shape, name))) for name, x in lifts.items())])
    for left in reversed(range(stages := min(stages, _MOST_CHANGES))):
        shape = Shape(shape.mesh, shape.x.copy(), shape.gauge)
        for name, lift in lifts.items():
            slot = problem.slots[f"{name}.z"]
            shape.values[slot] = problem.values[slot] - lift * left / stages
        due = _first_touches(problem, shape, _TOUCHING) if left == stages - 1 else []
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
        problem, shape = _changed(problem, shape, due)
        tried.add(problem.touches)
        watch = _Watch(Statics(held, problem), problem, shape, tried)
        try:
            found = descend(problem, shape, watch, tolerance)
        except _Due as stop:
            shape, due = stop.shape, stop.due
            continue
        except SolverError:
            if name := crossing(problem, watch.last, 10 * _TOUCHING):
                raise _band(name) from None
            raise
        shape = found.shape
        # A cap that has just shrunk away is not tried again for a margin within the error of its estimate.
        due = [
            each
            for each in changes(problem, shape)
            if each.margin < (-0.02 if _spreads(problem, each) and each.applied(problem.touches) in tried else 0)
        ]
        if not due:
            return problem, found
    raise SolverError(
        "No equilibrium was reached: the surface keeps making and breaking contact. Give the obstacles a reach, or "
        "follow a branch from a lighter load."
    )


def _first_touches(problem: ContactProblem, shape: Shape, within: float, *, rings: bool = True) -> list[Change]:
    """Return a touch for each pole that is within this gap of an obstacle, or has a ring that is nearer still."""
    due = [each for each in changes(problem, shape) if each.touch and each.margin < within]
    due = sorted((each for each in due if each.touch and (rings or each.touch.kind == POINT)), key=lambda x: -x.margin)
    due = list({each.side: each for each in due}.values())
    for name, obstacle in problem.contacts.items():
        is_near = obstacle.adhesion and nearest(problem, shape, name)[0] < within * scale_of(problem, shape, name)
        if is_near and not any(each.touch and each.touch.name == name for each in due):
            raise _band(name)
    return [_first_touch(problem, shape, each, within) for each in due]


def _first_touch(problem: ContactProblem, shape: Shape, change: Change, within: float) -> Change:
    """Return a touch at a point, or a cap if the pole is in the obstacle or is flat enough to spread on it.

    The cap is about as long as the shape lies within this gap.
    """
    assert change.touch
    if change.touch.kind == RING:
        return change
    spread = spreading(problem, shape, change.side, change.touch, 0.0)
    if change.margin > -_TOUCHING and spread.margin > 0:
        return change
    scale, (places, gaps) = scale_of(problem, shape, change.touch.name), _from_pole(problem, shape, change)
    lying = float(places[np.argmax(np.append(gaps[:-1], math.inf) > within * scale)])
    return change._replace(
        touch=change.touch._replace(kind=CAP), cap=max(0.7 * lying, _SEED * scale, min(spread.cap, scale))
    )


def _from_pole(problem: ContactProblem, shape: Shape, change: Change) -> tuple[Array, Array]:
    """Return the Gauss points' arc lengths from the pole of a change, and their gaps to its obstacle."""
    assert change.touch
    order = slice(None, None, 1 - 2 * change.side)
    gaps = gap_at(problem, shape, change.touch.name, shape.field(R).ravel(), shape.field(Z).ravel())
    return np.abs(shape.places.ravel()[order] - change.side * shape.knots[-1]), gaps[order]


def _changed(old: ContactProblem, shape: Shape, due: list[Change]) -> tuple[ContactProblem, Shape]:
    """Return the problem after the most pressing change at each pole, and the shape pressed into its contacts."""
    if not due and old.touches == APART:
        return old, shape
    touches, caps = old.touches, [0.0, 0.0]
    for change in sorted(due, key=lambda each: (each.touch is None, -each.margin)):
        touches = change.applied(touches)
        caps[change.side] = change.cap
        if change.touch and change.touch.kind == CAP:
            scale = scale_of(old, shape, change.touch.name)
            most = _SEED * scale if _spreads(old, change) else shape.size.length / (1.2 + len(old.poles) / 2)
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
