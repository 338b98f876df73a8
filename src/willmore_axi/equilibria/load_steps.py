"""Load steps: a minimisation at each t, from the start's own sizes and no loads at t = 0 to the problem's at t = 1.

The whole way is tried first, and most searches need no more. Contact is soft meanwhile.
"""

import math

from willmore_axi.elements.contact import (
    depth_of,
    in_the_wells,
    without_pins,
)
from willmore_axi.elements.newton import System, with_forces
from willmore_axi.elements.problem import Problem, amount
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import (
    softened,
)
from willmore_axi.elements.termination import Stop, Stopped
from willmore_axi.equilibria import aspiration
from willmore_axi.equilibria.first_guess import near_targets
from willmore_axi.equilibria.minimiser import minimise, resolved
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.placement import attached, placed, sticky_near, sticky_under
from willmore_axi.equilibria.verification import Verified
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import coefficients_of
from willmore_axi.model.held import deflation
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry

_SHORTENING, _LENGTHENING, _SHORTEST = 4.0, 1.5, 1e-3  # of a step in t
_TOO_DEEP = 0.1  # of the extent: a descent would crumple a start that is pressed in so far
SAME = 0.02  # the miss in what is held that Newton's method makes up by itself. A shorter step would be no easier


def load_steps(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Step from t = 0 to 1. After a failure, retry with a shorter step, unless the same cause has occurred before."""
    shape, sticky, touched = start, set[str](), set[str]()
    if problem.obstacles:
        sticky, touched = sticky_near(problem, start), sticky_under(problem, start)
        shape = placed(problem, without_contact(problem, start), sticky)
        shape = aspiration.drawn_taut(problem, shape) or aspiration.with_tongue(problem, shape)
    path, t, step = _Path(problem, shape), 0.0, 1.0
    stops: list[Stop] = []
    detached: Verified | None = None  # the fallback: a minimum that has left an obstacle which the start adhered to
    while True:
        end = 1.0 if t + _LENGTHENING * step > 1 else t + step
        monitor.is_continuing = t > 0
        try:
            guess = path.at(shape, end)  # after the first step, the last minimum supplies the layer and the multipliers
            guess = guess if t else _first_guess(problem, guess, sticky, 1 / math.sqrt(step))
            found = _minimum(problem, guess, monitor, tolerance, sticky)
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
            if end == 1 and (stays_attached or t):
                return found
            if end < 1:
                shape, t, step = found.shape, end, _LENGTHENING * step
                continue
            detached = found
        step = (end - t) / _SHORTENING


def _first_guess(problem: Problem, shape: Shape, sticky: set[str], thinning: float) -> Shape:
    """Return a start near what is held and placed among the obstacles, with a soft layer that is thinned so much."""
    shape = near_targets(problem, shape)
    if problem.obstacles:
        if depth_of(problem, shape).max() > _TOO_DEEP * shape.size.extent:
            raise Stopped(Stop(Reason.NOT_CONVERGED, "what is held presses the start far into an obstacle"))
        shape = resolved(problem, softened(problem, placed(problem, shape, sticky), thinning))
    shape = with_forces(System(problem, shape.mesh), shape, is_rough=True) if problem.springs else shape
    return in_the_wells(problem, shape) if problem.obstacles else shape


def _minimum(problem: Problem, shape: Shape, monitor: Monitor, tolerance: float, sticky: set[str]) -> Verified:
    """Return the minimum for one step in t."""
    monitor.restart()
    found = minimise(problem, shape, monitor, tolerance)
    if not problem.obstacles:
        return found
    if (again := placed(problem, found.shape, sticky)) is found.shape:
        return found
    # It lost contact during the descent, and is put back. That is no good if a load has pulled it off.
    back = minimise(problem, in_the_wells(problem, resolved(problem, again)), monitor, tolerance)
    return back if back.energy < found.energy + found.error + back.error else found


def without_contact(problem: Problem, start: Shape) -> Shape:
    """Return a start with no stiffness, and with no pins at the contact lines that it may have had."""
    return Shape(without_pins(start.mesh), start.x, start.error_data).with_values({problem.slots[STIFFNESS]: 0.0})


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
        return all(abs(self._own[k] - x) <= SAME * abs(x) for k, x in self._targets.items())

    def at(self, shape: Shape, t: float) -> Shape:
        """Return a shape with the parameters at t. A vesicle's height lags, or it would be pulled with no slack."""
        if t == 1 and shape is self._start:
            return shape
        problem, own, targets = self._problem, self._own, self._targets
        is_vesicle = not problem.has_rims and {"area", "volume"} <= targets.keys()
        shares = dict.fromkeys(targets, t) | {"height": t**2 if is_vesicle else t}
        values = {name: x + (1 - shares[name]) * (own[name] - x) for name, x in targets.items()}
        if is_vesicle and t < 1:
            lack = deflation(own) + t * (deflation(targets) - deflation(own))
            values["volume"] = (1 - lack) * geometry.sphere_volume(values["area"])
        changes = {problem.slots[problem.targets[name]]: x for name, x in values.items()}
        return shape.with_values(changes | {slot: t * self._start.values[slot] for slot in self._loads})
