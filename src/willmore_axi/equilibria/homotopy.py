"""The homotopy of a search, from a start to its equilibrium.

It has up to three legs. `load_steps` bring what is held and the loads to their values, with soft contact and a mild
suction. `Sucking` then raises the suction, and `Stiffening` the penalty, both by `continued`.
"""

from willmore_axi.elements.contact import (
    in_the_wells,
)
from willmore_axi.elements.newton import System, with_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import (
    softened,
)
from willmore_axi.equilibria import aspiration
from willmore_axi.equilibria.first_guess import near_targets
from willmore_axi.equilibria.load_steps import load_steps, without_contact
from willmore_axi.equilibria.minimiser import newton_near, resolved, stationary_near
from willmore_axi.equilibria.monitor import Monitor
from willmore_axi.equilibria.newton_steps import ON_THE_WAY, continued
from willmore_axi.equilibria.penalty import Stiffening
from willmore_axi.equilibria.placement import touches
from willmore_axi.equilibria.starts_in_contact import FINER_START, from_a_touch, from_contact, meets_what_is_held
from willmore_axi.equilibria.verification import Verified


def search(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified:
    """Return the minimum that a start leads to, or raise Stopped."""
    if not problem.obstacles:
        return load_steps(problem, start, monitor, tolerance)
    found, rough = from_contact(problem, start, tolerance), max(tolerance, ON_THE_WAY)
    if not found or found.unstable:
        found = from_a_touch(problem, start, rough)
    if not found:
        found = load_steps(problem, aspiration.mild_start(problem, start), monitor, rough)
    for leg in (aspiration.Sucking(problem, start, rough), Stiffening(problem, tolerance)):
        assert found  # a descent either succeeds or raises
        found = continued(problem, leg, found, monitor)
    assert found
    return found


def nearest(problem: Problem, start: Shape, monitor: Monitor, tolerance: float) -> Verified | None:
    """Return the equilibrium that is close to a start, be it a saddle, if there is one."""
    if not problem.obstacles:
        found = stationary_near(problem, near_targets(problem, start), tolerance)
    else:
        if not (found := from_contact(problem, start, tolerance)):
            soft = softened(problem, near_targets(problem, without_contact(problem, start)), FINER_START)
            found = stationary_near(problem, in_the_wells(problem, resolved(problem, soft)), tolerance)
            found = None if found and touches(problem, start) and not touches(problem, found.shape) else found
        found = found and continued(problem, Stiffening(problem, tolerance), found, monitor, may_descend=False)
    if found:
        monitor.check_equilibrium(found.shape)
    return found


def in_place(problem: Problem, start: Shape, monitor: Monitor, tolerance: float, within: float) -> Verified | None:
    """Return the equilibrium that a start is close to as it is. Without obstacles, that is within so many radians."""
    if not meets_what_is_held(problem, start):
        return None
    if not problem.obstacles:
        return newton_near(problem, with_forces(System(problem, start.mesh), start), tolerance, within)
    found = from_contact(problem, start, tolerance) or from_a_touch(problem, start, max(tolerance, ON_THE_WAY))
    return found and continued(problem, Stiffening(problem, tolerance), found, monitor, may_descend=False)
