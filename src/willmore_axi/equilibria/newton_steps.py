"""Continuation in the logarithm of a parameter, for the legs of the homotopy that cross many decades."""

import math
from typing import NamedTuple, Protocol

from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.minimiser import minimise, newton_near
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.placement import attached
from willmore_axi.equilibria.verification import Verified

ON_THE_WAY = 1e-4  # the tolerance at intermediate steps
_MOST_ERROR_GROWTH = 3.0  # of the error in a step, where the last equilibrium would do


class Step(NamedTuple):
    """One step of a leg, which multiplies its parameter by this factor."""

    factor: float
    guess: Shape | None  # for Newton's method, if that can serve
    start: Shape | None  # for a descent, should Newton's method fail. None means that the last equilibrium will do
    tolerance: float


class Leg(Protocol):
    """A parameter that grows. A step's factor is at first `first`, never over `most`, and not cut below `least`."""

    first: float
    least: float
    most: float

    def step(self, found: Verified, most: float) -> Step | None:
        """Return the next step from an equilibrium, by at most this factor, or None at the end."""


def continued(
    problem: Problem, leg: Leg, found: Verified, monitor: Monitor, may_descend: bool = True
) -> Verified | None:
    """Return the equilibrium at the end of a leg.

    Each step is solved by Newton's method. If even a short one fails, the active set is changing. Then minimise if
    `may_descend`, and else return None.
    """
    monitor.is_continuing, most = False, leg.first
    while step := leg.step(found, most):
        monitor.check_work(found.shape)
        result = step.guess and newton_near(problem, step.guess, step.tolerance)
        if result and _continues(problem, found, step, result):
            monitor.check_equilibrium(result.shape)
            found, most = result, min(leg.most, most**1.5)
        elif step.factor > leg.least:
            most = math.sqrt(step.factor)
        elif not step.start:
            break
        elif may_descend:
            monitor.restart()
            found = minimise(problem, step.start, monitor, step.tolerance)
        else:
            return None
    return found


def _continues(problem: Problem, last: Verified, step: Step, new: Verified) -> bool:
    """Return whether Newton's method has stayed on the branch, and rounding has not begun to spoil it."""
    allowed = _MOST_ERROR_GROWTH * last.error
    if new.unstable > last.unstable or (not step.start and new.error > allowed):
        return False
    # A narrow contact can slip out of a thinner well in one iteration, and the surface then ends far from it.
    return new.energy < last.energy + allowed or attached(problem, last.shape) <= attached(problem, new.shape)
