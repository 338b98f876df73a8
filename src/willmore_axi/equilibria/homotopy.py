"""The homotopy of a search: load steps, and then penalty continuation. Each step is a minimisation.

Up to t = 1 it brings what is held from the start's own values to their targets, and the loads from zero. It tries the
whole way first, and most searches need no more. Contact is soft meanwhile, and a strong suction is mild, to be
raised afterwards. Beyond, each step stiffens the penalty and shortens the reaches, until the error of contact meets the
tolerance.
"""

import math

import numpy as np

from willmore_axi.elements.contact import (
    NARROW,
    bodies_of,
    depth_of,
    in_the_wells,
    let_go,
    patches_of,
    spurious_contacts,
)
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
from willmore_axi.equilibria import aspiration
from willmore_axi.equilibria.first_guess import near_targets
from willmore_axi.equilibria.minimiser import NEAR, minimise, polished, resolved, stationary_near
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.placement import attached, placed, sticky_near, sticky_under
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import coefficients_of
from willmore_axi.model.held import deflation
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry

_WIDEST_LAYER = 0.1  # of the contact's own length scale. The series in the layer's width holds only for a thinner one
_STICKY_LAYER = 4.0  # with adhesion, that share over √tolerance. A contact line is then as accurate as the energy
_THIN = 3e-3  # of the length scale. A patch that is still narrow in so thin a layer is a point or a ring
_FOR_MODES, _MOST_CHANGES = 5e-3, 6  # the best layer for eigenvalues, in the length scale; the most steps to it
_MARGIN = 1.3  # safety factor on the thinning of the layer
_MOST_THINNING = 25.0  # of the layer, in one step
_FIRST_THINNING = 5.0  # without adhesion: the layer's profile is then not known beforehand
_FINER_START = 10.0  # a start that already lies on a body begins with a layer that is this many times thinner
_CONTACT_SHARE = 0.5  # of the tolerance
_NO_FIT = 1e-2  # of the energy: where the stiffest penalty still holds this much, the surface does not fit
_GOOD_ENOUGH = 1e-5  # of the energy: a result that is so accurate is kept if its layer cannot be thinned
_ON_THE_WAY = 1e-4  # the tolerance at intermediate steps
_SHORTENING, _LENGTHENING, _SHORTEST = 4.0, 1.5, 1e-3  # of a step in t
_SAME = 0.02  # the share by which something held must differ from the start's, for a shorter step to be easier
_MOST_GROWTH, _LEAST_GROWTH = 3.0, 1.2  # of the suction in a step. Where even the least fails, a descent goes on
_TOO_DEEP = 0.1  # of the extent: a descent would crumple a start that is pressed in so far


def search(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Return the minimum that a start leads to, or raise Stopped."""
    if not problem.obstacles:
        return _load_steps(problem, start, monitor, tolerance)
    found = _in_place(problem, start, tolerance)
    if not found or found.unstable:
        found = _suction_steps(problem, start, monitor, max(tolerance, _ON_THE_WAY))
    return sharpened(problem, found, monitor, tolerance)


def _suction_steps(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Find the minimum under a mild suction, and then multiply that until it is whole. Most searches have none."""
    full, share = aspiration.suctions(problem, start), aspiration.first_share(problem, start)
    while True:
        mild = start if share == 1 else aspiration.with_suction(problem, start, full, share)
        found = _load_steps(problem, mild, monitor, tolerance)
        if share == 1 or aspiration.is_drawn_in(problem, found.shape):
            break
        share = min(1.0, _MOST_GROWTH**2 * share)  # it was too mild to keep hold of the surface
    monitor.is_continuing, growth = False, _MOST_GROWTH
    while share < 1:
        monitor.check_work(found.shape)
        shape = aspiration.with_suction(problem, found.shape, full, more := min(1.0, growth * share))
        layer = layer_of(problem, shape) * (share / more) ** 0.25  # so that the surface sinks in no deeper
        shape = resolved(problem, shape.with_values(contact_values(problem, shape, layer)))
        result = _newton(problem, shape, tolerance)
        if result and not result.unstable and monitor.checked_equilibrium(result.shape) is result.shape:
            found, share, growth = result, more, min(_MOST_GROWTH, growth**1.5)
        elif result or more / share < _LEAST_GROWTH:
            monitor.restart()
            found, share = minimise(problem, result.shape if result else shape, monitor, tolerance), more
        else:
            growth = math.sqrt(more / share)
    return found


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


def in_place(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified | None:
    """Return the equilibrium that Newton's method finds from a start as it is, if that is close by."""
    if not problem.obstacles:
        return _newton(problem, with_forces(System(problem, start.mesh), start), tolerance)
    found = _in_place(problem, start, tolerance)
    return found and _sharpened(problem, found, monitor, tolerance, may_descend=False)


def _load_steps(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Step from t = 0 to 1. After a failure, retry with a shorter step, unless the same cause has occurred before."""
    sticky, touched = (
        (sticky_near(problem, start), sticky_under(problem, start)) if problem.obstacles else (set(), set())
    )
    shape = placed(problem, _without_contact(problem, start), sticky) if problem.obstacles else start
    shape = aspiration.with_tongue(problem, shape) if problem.obstacles else shape
    path, t, step = _Path(problem, shape), 0.0, 1.0
    stops: list[Stop] = []
    detached: Verified | None = None  # the fallback: a minimum that has left an obstacle which the start adhered to
    while True:
        end = 1.0 if t + _LENGTHENING * step > 1 else t + step
        monitor.is_continuing = t > 0
        try:
            guess = path.at(shape, end)
            if not (t or (detached and len(touched) > 1)):  # a projection keeps contact with only one obstacle
                guess = near_targets(problem, guess)
            found = _minimum(problem, guess, monitor, tolerance, sticky, 0.0 if t else 1 / math.sqrt(step))
        except Stopped as stopped:
            stop = stopped.stop
            is_repeated = stop.has_cause and stop.reason in [each.reason for each in stops]
            is_final = stop.reason in (Reason.UNBOUNDED, Reason.WORK_LIMIT)
            if path.is_constant or is_repeated or is_final or step < _SHORTEST:
                if detached:
                    return detached
                causes = [each for each in (stop, *stops[::-1]) if each.has_cause]
                raise Stopped((*causes, stop)[0]) from None
            stops.append(stop)
        else:
            stays_attached = not touched or path.is_constant or touched <= attached(problem, found.shape)
            if end == 1 and (stays_attached or t or detached):
                return found
            if end < 1:
                shape, t, step = found.shape, end, _LENGTHENING * step
                continue
            detached = found
        step = (end - t) / _SHORTENING


def _minimum(
    problem: Problem, shape: Shape, monitor: Monitor, tolerance: float, sticky: set[str], thinning: float
) -> Verified:
    """Return the minimum for one step in t.

    On the first step, `thinning` divides the width of the soft contact layer, and the start is placed among the
    obstacles. On later steps it is 0, and the last minimum supplies the layer and the multipliers.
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
        shape = with_forces(System(problem, shape.mesh), shape, is_rough=True) if problem.springs else shape
    if not problem.obstacles:
        return minimise(problem, shape, monitor, tolerance)
    found = minimise(problem, in_the_wells(problem, shape) if thinning else shape, monitor, tolerance)
    if (again := placed(problem, found.shape, sticky)) is found.shape:
        return found
    return minimise(
        problem, in_the_wells(problem, resolved(problem, again)), monitor, tolerance
    )  # it lost contact during the descent, so it was put back


def _without_contact(problem: Problem, start: Shape) -> Shape:
    """Return a start with no stiffness, and with no pins at the contact lines that it may have had."""
    mesh = start.mesh._replace(bodies=np.full(len(start.lengths), -1, np.intp))
    return Shape(mesh, start.x, start.error_data).with_values({problem.slots[STIFFNESS]: 0.0})


class _Path:
    """What is held and the loads, as functions of t."""

    def __init__(self, problem: Problem, start: Shape) -> None:
        self._problem, self._start = problem, start
        self._targets = {name: problem.value(start, source) for name, source in problem.targets.items()}
        self._own = {name: amount(start, name) for name in problem.targets}

    @property
    def _loads(self) -> list[int]:
        slots, coefficients = self._problem.slots, coefficients_of(self._problem.model)
        return [slots[name] for name, each in coefficients.items() if each.is_load and self._start.values[slots[name]]]

    @property
    def is_constant(self) -> bool:
        """Whether the path is nearly constant, so that a shorter step would be no easier."""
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
        changes = {problem.slots[problem.targets[name]]: x for name, x in values.items()}
        return shape.with_values(changes | {slot: t * self._start.values[slot] for slot in self._loads})


def _in_place(problem: Problem, start: Shape, tolerance: float) -> Verified | None:
    """Try Newton's method with a stiff penalty on a start that is in contact. A soft one might change its basin."""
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
    """Return the verified result of Newton's method, if it converges close to the guess."""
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
    """Return the factors by which a shape's reaches are still too long."""
    slots = [problem.slots[f"{name}.reach"] for name, each in problem.obstacles.items() if each.reach]
    slots = [slot for slot in slots if slot not in [problem.slots[name] for name in problem.varied]]
    return [shape.values[slot] / problem.values[slot] for slot in slots]


def _is_final(problem: Problem, found: Verified, tolerance: float) -> bool:
    """Return whether a result has the model's own reaches, and meets a tolerance."""
    is_accurate = found.error < tolerance * max(abs(found.energy), problem.rigidity)
    return is_accurate and max(_easings(problem, found.shape), default=1.0) <= 1


def _sharpened(
    problem: Problem, found: Verified, monitor: Monitor, tolerance: float, *, may_descend: bool
) -> Verified | None:
    """Stiffen the penalty in steps, each solved by Newton's method, until the error of contact meets the tolerance.

    If even a short step fails, the active set is changing. Then minimise if `may_descend`, and else return None.
    """
    is_sticky = all(each.adhesion for each in problem.obstacles.values())
    monitor.is_continuing, most = False, _MOST_THINNING if is_sticky else _FIRST_THINNING
    own = math.inf  # the tolerance that the mesh has met
    while True:
        monitor.check_work(shape := found.shape)
        needed = thinning_needed(problem, found, tolerance)
        is_thin = needed <= 1 or layer_of(problem, shape) < _THIN * length_scale(problem, shape)
        if is_thin and (holds := spurious_contacts(problem, shape)):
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
        guess = stiffened(problem, shape, changes) if needed > 1 else shape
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
