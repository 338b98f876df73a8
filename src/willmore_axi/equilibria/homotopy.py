"""The one homotopy of a search, which minimises at each of its steps.

Up to t = 1 it brings what is held from the start's own values to their targets, and the loads from zero. It tries the
whole way first, and most searches need no more. Contact is soft meanwhile. Beyond, each step stiffens the penalty, shortens the reaches and raises a strong suction, until the error of contact meets the tolerance.
"""

import math

import numpy as np

from willmore_axi.elements.contact import NARROW, bodies_of, depth_of, false_holds, in_the_wells, let_go, patches_of
from willmore_axi.elements.newton import System, settle, with_forces
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import (
    contact_values,
    layer_of,
    length_scale,
    load_scale,
    softened,
    stiffened,
    thinnest_layer,
)
from willmore_axi.elements.termination import Stop, Stopped, no_room
from willmore_axi.equilibria.first_guess import near_targets
from willmore_axi.equilibria.minimiser import NEAR, minimise, polished, resolved, stationary_near
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.placement import attached, placed, sticky_near, sticky_under
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import coefficients_of
from willmore_axi.model.extras import Pipette
from willmore_axi.model.held import deflation
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry

_WIDEST_LAYER = 0.1  # of the contact's own length scale. The series in the layer's width holds only for a thinner one
_STICKY_LAYER = 4.0  # likewise, in √tolerance: a contact line is then as accurate as the energy, however large that is
_THIN = 3e-3  # likewise. A patch that is still narrow in so thin a layer is a point or a ring
_FOR_MODES, _MOST_CHANGES = 5e-3, 6  # likewise; and the steps toward it
_FIRST_SUCTION = 60.0  # in α / radius³. A stronger one then rises as the layer thins, which changes the shape little
_MARGIN = 1.3  # by which it is made thinner than it need be
_MOST_THINNING = 25.0  # of the layer, in one step
_FIRST_THINNING = 5.0  # without adhesion: the layer's profile is then not known beforehand
_FINER_START = 10.0  # a start that already lies on a body begins with a layer that is this many times thinner
_CONTACT_SHARE = 0.5  # of the tolerance
_NO_FIT = 1e-2  # of the energy: where the stiffest penalty still holds this much, the surface does not fit
_GOOD_ENOUGH = 1e-5  # of the energy: a result that is so accurate is kept if its layer cannot be thinned
_ON_THE_WAY = 1e-4  # the tolerance of a minimum that is not the last
_SHORTENING, _LENGTHENING, _SHORTEST = 4.0, 1.5, 1e-3  # of a step in t
_SAME = 0.02  # the share by which something held must differ from the start's, for a shorter step to be easier
_TOO_DEEP = 0.1  # of the extent: a descent would crumple a start that is pressed in so far


def search(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Return the minimum that a start leads to, or raise Stopped."""
    if not problem.obstacles:
        return _load_steps(problem, start, monitor, tolerance)
    found = _in_place(problem, start, tolerance)
    if not found or found.unstable:
        found = _load_steps(problem, start, monitor, max(tolerance, _ON_THE_WAY))
    return sharpened(problem, found, monitor, tolerance)


def nearest(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified | None:
    """Return the equilibrium that is close to a start, be it a saddle, if there is one."""
    if not problem.obstacles:
        found = stationary_near(problem, near_targets(problem, start), tolerance)
    else:
        found = _in_place(problem, start, tolerance)
        if not found:
            soft = resolved(
                problem, softened(problem, near_targets(problem, _without_contact(problem, start)), _FINER_START)
            )
            found = stationary_near(problem, in_the_wells(problem, soft), tolerance)
        found = found and _sharpened(problem, found, monitor, tolerance, may_descend=False)
    return found if found and monitor.checked_equilibrium(found.shape) is found.shape else None


def _load_steps(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Go from t = 0 to 1. A cause that two steps of different lengths meet is the problem's own, and not a step's."""
    sticky, touched = (
        (sticky_near(problem, start), sticky_under(problem, start)) if problem.obstacles else (set(), set())
    )
    shape = placed(problem, _without_contact(problem, start), sticky) if problem.obstacles else start
    shape = shape.with_values({slot: min(shape.values[slot], most) for slot, most in _suctions(problem).items()})
    path, t, step = _Path(problem, shape), 0.0, 1.0
    stops: list[Stop] = []
    let_go: Verified | None = None  # a minimum that has left an obstacle which the start was stuck to
    while True:
        end = 1.0 if t + _LENGTHENING * step > 1 else t + step
        monitor.is_continuing = t > 0
        try:
            guess = path.at(shape, end)
            if not (t or (let_go and len(touched) > 1)):  # a projection is blind to a second obstacle that it leaves
                guess = near_targets(problem, guess)
            found = _minimum(problem, guess, monitor, tolerance, sticky, 0.0 if t else 1 / math.sqrt(step))
        except Stopped as stopped:
            stop = stopped.stop
            is_repeated = stop.has_cause and stop.reason in [each.reason for each in stops]
            if path.is_idle or is_repeated or stop.reason in (Reason.UNBOUNDED, Reason.WORK_LIMIT) or step < _SHORTEST:
                if let_go:
                    return let_go
                causes = [each for each in (stop, *stops[::-1]) if each.has_cause]
                raise Stopped((*causes, stop)[0]) from None
            stops.append(stop)
        else:
            holds_on = not touched or path.is_idle or touched <= attached(problem, found.shape)
            if end == 1 and (holds_on or t or let_go):
                return found
            if end < 1:
                shape, t, step = found.shape, end, _LENGTHENING * step
                continue
            let_go = found
        step = (end - t) / _SHORTENING


def _suctions(problem: Problem) -> dict[int, float]:
    """Return the slot of each pipette's suction, with the most under which a descent draws the tongue in."""
    pipettes = [name for name, each in problem.obstacles.items() if isinstance(each, Pipette)]
    return {
        problem.slots[key]: _FIRST_SUCTION * problem.rigidity / problem.values[problem.slots[f"{name}.radius"]] ** 3
        for name in pipettes
        if (key := f"{name}.suction") not in problem.varied
    }


def _minimum(
    problem: Problem, shape: Shape, monitor: Monitor, tolerance: float, sticky: set[str], thinning: float
) -> Verified:
    """Return the minimum for one step in t.

    The first step has a thinning of the soft contact layer. Later ones start with their forces.
    """
    monitor.restart()
    if thinning:
        if problem.obstacles and depth_of(problem, shape).max() > _TOO_DEEP * shape.size.extent:
            raise Stopped(Stop(Reason.NOT_CONVERGED, "what is held presses the start far into an obstacle"))
        shape = (
            resolved(problem, softened(problem, placed(problem, shape, sticky), thinning))
            if problem.obstacles
            else shape
        )
        shape = with_forces(System(problem, shape.mesh), shape) if problem.springs else shape
    if not problem.obstacles:
        return minimise(problem, shape, monitor, tolerance)
    found = minimise(problem, in_the_wells(problem, shape) if thinning else shape, monitor, tolerance)
    if (again := placed(problem, found.shape, sticky)) is found.shape:
        return found
    return minimise(
        problem, in_the_wells(problem, resolved(problem, again)), monitor, tolerance
    )  # it drew back faster than it slid


def _without_contact(problem: Problem, start: Shape) -> Shape:
    """Return a start with no stiffness, and with no pins at the contact lines that it may have had."""
    mesh = start.mesh._replace(bodies=np.full(len(start.lengths), -1, np.intp))
    return Shape(mesh, start.x, start.gauge).with_values({problem.slots[STIFFNESS]: 0.0})


class _Path:
    """What is held and the loads, as functions of t."""

    def __init__(self, problem: Problem, start: Shape) -> None:
        self._problem, self._start = problem, start
        self._targets = {name: problem.value(start, name) for name in problem.held}
        self._own = {name: amount(start, name) for name in problem.held}

    @property
    def _loads(self) -> list[int]:
        slots, coefficients = self._problem.slots, coefficients_of(self._problem.model)
        return [slots[name] for name, each in coefficients.items() if each.is_load and self._start.values[slots[name]]]

    @property
    def is_idle(self) -> bool:
        """Whether nothing changes along it."""
        if self._loads or any(each.adhesion for each in self._problem.obstacles.values()):
            return False
        return all(abs(self._own[k] - x) <= _SAME * abs(x) for k, x in self._targets.items())

    def at(self, shape: Shape, t: float) -> Shape:
        """Return a shape with the parameters at t. A vesicle is deflated first, or it would be pulled with no slack."""
        if t == 1 and shape is self._start:
            return shape
        problem, own, targets = self._problem, self._own, self._targets
        is_vesicle = not problem.has_rims and {"area", "volume"} <= targets.keys()
        shares = {name: min(1.0, 4 * t) if is_vesicle and not problem.obstacles else t for name in targets}
        shares["height"] = t**2 if is_vesicle else t
        values = {name: x + (1 - shares[name]) * (own[name] - x) for name, x in targets.items()}
        if is_vesicle and shares["volume"] < 1:
            lack = deflation(own) + shares["volume"] * (deflation(targets) - deflation(own))
            values["volume"] = (1 - lack) * geometry.sphere_volume(values["area"])
        changes = {problem.slots[name]: x for name, x in values.items()}
        return shape.with_values(changes | {slot: t * self._start.values[slot] for slot in self._loads})


def _in_place(problem: Problem, start: Shape, tolerance: float) -> Verified | None:
    """Return the equilibrium that a start in contact already is, if it is one. Soft contact might move it off that."""
    soft = softened(problem, start, 4.0)
    if problem.value(start, STIFFNESS):  # it is a solver's own result
        guess, touched = start, sticky_under(problem, soft)
    else:
        layers, length = bodies_of(problem, soft).layers, float(soft.knots[-1])
        if not any(each.width(length) > NARROW * layers[each.body] for each in patches_of(problem, soft)):
            return None
        layer = layer_of(problem, soft) * 4 / _FINER_START
        guess, touched = stiffened(problem, soft, contact_values(problem, soft, layer)), sticky_under(problem, soft)
    if not all(abs(amount(guess, k) - (x := problem.value(guess, k))) <= _SAME * abs(x) for k in problem.held):
        return None
    found = _newton(problem, with_forces(System(problem, guess.mesh), guess), tolerance)
    return found if found and touched <= attached(problem, found.shape) else None


def _newton(problem: Problem, guess: Shape, tolerance: float) -> Verified | None:
    found = settle(system := System(problem, guess.mesh), guess)
    return polished(system, found, tolerance)[1] if found and guess.stride(found.shape.x - guess.x) < NEAR else None


def sharpened(problem: Problem, found: Verified, monitor: Monitor, tolerance: float) -> Verified:
    """Return the minimum with hard-wall contact and the model's own reaches, from one with softer contact."""
    result = _sharpened(problem, found, monitor, tolerance, may_descend=True)
    assert result
    return result


def with_layer_for_modes(problem: Problem, shape: Shape) -> Shape:
    """Return an equilibrium in hard-wall contact with about the layer in which its eigenvalues are most accurate.

    A wider one shifts them, and in a thinner one rounding in the gaps spoils the forces.
    """
    for _ in range(_MOST_CHANGES if contacts_of(problem.model) else 0):
        layer, slot = layer_of(problem, shape), problem.slots[STIFFNESS]
        if 1 / 2 < (ratio := _FOR_MODES * load_scale(problem, shape) / layer) < 2:
            break
        guess = stiffened(problem, shape, {slot: shape.values[slot] / min(max(ratio, 1 / 3), 3.0) ** 4})
        if not (found := _newton(problem, guess, 1e-7)):
            break
        shape = found.shape
    return shape


def thinning_needed(problem: Problem, found: Verified, tolerance: float, *, for_soft_modes: bool = False) -> float:
    """Return how many times thinner the contact layer must be. It is at most 1 if it is thin enough."""
    shape, allowed = found.shape, _CONTACT_SHARE * tolerance * max(abs(found.energy), problem.rigidity)
    layer, scale = layer_of(problem, shape), length_scale(problem, shape)
    widest = _WIDEST_LAYER * load_scale(problem, shape)
    if any(problem.value(shape, f"{name}.adhesion") for name in problem.obstacles):
        widest = min(_WIDEST_LAYER, _STICKY_LAYER * math.sqrt(tolerance)) * scale
    thinning = max(math.sqrt(found.contact_remainder / allowed), layer / widest)
    thinning = min(thinning, layer / thinnest_layer(problem, shape, for_soft_modes=for_soft_modes) / _MARGIN)
    return max([thinning, *map(math.sqrt, _easings(problem, shape))])


def _easings(problem: Problem, shape: Shape) -> list[float]:
    """Return the factors by which a shape's reaches are still too long, and its suctions too weak."""
    slots = [problem.slots[f"{name}.reach"] for name, each in problem.obstacles.items() if each.reach]
    slots = [slot for slot in slots if slot not in [problem.slots[name] for name in problem.varied]]
    ratios = [shape.values[slot] / problem.values[slot] for slot in slots]
    ratios += [problem.values[slot] / shape.values[slot] for slot in _suctions(problem) if shape.values[slot] > 0]
    return ratios


def _is_final(problem: Problem, found: Verified, tolerance: float) -> bool:
    """Return whether a result has the model's own reaches and suctions, and meets a tolerance."""
    is_accurate = found.error < tolerance * max(abs(found.energy), problem.rigidity)
    return is_accurate and max(_easings(problem, found.shape), default=1.0) <= 1


def _sharpened(
    problem: Problem, found: Verified, monitor: Monitor, tolerance: float, *, may_descend: bool
) -> Verified | None:
    """Where a thinner layer has no minimum close by, the contact changes its form, and a descent takes it on."""
    is_sticky = all(each.adhesion for each in problem.obstacles.values())
    monitor.is_continuing, most = False, _MOST_THINNING if is_sticky else _FIRST_THINNING
    own = math.inf  # the tolerance that the mesh has met
    while True:
        monitor.check_work(shape := found.shape)
        needed = thinning_needed(problem, found, tolerance)
        is_thin = needed <= 1 or layer_of(problem, shape) < _THIN * length_scale(problem, shape)
        if is_thin and (holds := false_holds(problem, shape)):
            if not may_descend:
                return None
            found = minimise(problem, let_go(problem, shape, holds), monitor, tolerance)
            continue
        if needed <= 1 and own == tolerance:
            if found.contact_remainder > max(_NO_FIT, tolerance) * max(abs(found.energy), problem.rigidity):
                raise Stopped(no_room(list(problem.obstacles)[int(depth_of(problem, shape).argmax())]))
            return found
        thinning = min(_MARGIN * needed, most) if needed > 1 else 1.0
        changes = contact_values(problem, shape, layer_of(problem, shape) / thinning)
        suctions = {x: min(problem.values[x], shape.values[x] * thinning**2) for x in _suctions(problem)}
        changes |= (suctions := {slot: x for slot, x in suctions.items() if x > shape.values[slot] > 0})
        guess = stiffened(problem, shape, changes) if needed > 1 else shape
        guess = with_forces(System(problem, guess.mesh), guess) if suctions else guess
        asked = tolerance if needed <= most else max(tolerance, min(_ON_THE_WAY, tolerance * (needed / most) ** 2))
        result = _newton(problem, guess, asked)
        if result and (result.unstable <= found.unstable):
            found, own, most = result, asked, min(_MOST_THINNING, most**1.5)
        elif thinning > 2:
            most = math.sqrt(thinning)
        elif is_thin and _is_final(problem, found, _GOOD_ENOUGH):  # rounding blurs a contact that bears little
            return found
        elif may_descend:
            found, own = minimise(problem, shape.with_values(changes), monitor, asked), asked
        else:
            return None
