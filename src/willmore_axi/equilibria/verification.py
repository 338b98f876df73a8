"""The one verification, which every equilibrium passes before anyone sees it: from a search, a branch or a fit.

It assembles the shape afresh. Only the error indicator may come from the solver that found it, and for that same shape.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.contact import WELL, bodies_of, patches_of
from willmore_axi.elements.contact_lines import worst_slip
from willmore_axi.elements.diffuse_interfaces import unseen_energy
from willmore_axi.elements.drag import NEUTRAL, neutral_drag
from willmore_axi.elements.features import SAMPLES
from willmore_axi.elements.layout import COLUMNS, LINK, NODE_R, NODE_SLOPE, TURN, WIDTH
from willmore_axi.elements.meshing import Accuracy, Indicator, assess
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import Limit, limit_of
from willmore_axi.equilibria.multipliers import free_multipliers, with_best_multipliers

_FAINT = 1e-12  # an energy, in units of α, that is zero but for rounding
_MISSED = 1e-7  # the share by which a held quantity may be off
_NOT_SMOOTH = 0.1  # of the tolerance: a penalty has kinks, so a smaller error indicator is not to be trusted
_PIN_MOMENT = 0.02  # of the bending moment beside a pin: discretisation error puts far less on it


class Fault(Enum):
    """Why a shape is not an equilibrium, for the solver that must mend it."""

    UNBALANCED = auto()  # it still has forces on it, or misses what is held
    PINNED = auto()  # its mesh holds it in place
    UNRESOLVED = auto()  # it has a feature that its mesh does not resolve
    PENETRATES = auto()  # it passes into an obstacle between its Gauss points


class Verified(NamedTuple):
    """An equilibrium, in the solver's units."""

    shape: Shape
    sharp: Shape  # the same, extrapolated to hard-wall contact. Its curve and its multipliers are what the user sees
    energy: float  # extrapolated in the same way
    error: float  # of that energy
    contact_remainder: float  # the part of that which a stiffer penalty would lessen
    unstable: int
    tolerance: float  # that its mesh has met
    slope: float = 0.0  # of the energy, by the problem's first varied parameter
    has_free_multipliers: bool = False


def accuracy_for(tolerance: float, energy: float, rigidity: float) -> Accuracy:
    """Return the accuracy that a relative tolerance asks. Near zero energy, an absolute floor applies."""
    return Accuracy(max(tolerance * abs(energy) / rigidity, min(tolerance, _FAINT)))


def mesh_share(problem: Problem) -> float:
    """Return the share of a tolerance that the mesh may use. The rest is for rounding and the penalty."""
    return 0.22 if problem.obstacles else 0.9


def verify(
    system: System, shape: Shape, tolerance: float, *, neutral: float = NEUTRAL, indicator: Indicator | None = None
) -> Verified | Fault:
    """Return a shape as an equilibrium with its error, or else what is wrong with it.

    A mode whose eigenvalue is smaller than `neutral`, in α / radius⁴, is not counted as unstable. The mesh's error
    indicator is worked out unless it is given.
    """
    problem = system.problem
    rigidity = problem.value(shape, "bending_rigidity")
    if not system.linearise(shape, neutral_drag(shape, rigidity, neutral).table(shape, shape.fields)):
        return Fault.UNBALANCED
    energy, unstable, correction = system.energy, system.unstable, system.response(system.gradient)
    allowed = tolerance * max(abs(energy), rigidity)
    decrement = abs(float(system.gradient @ correction))  # about what Newton's method could still gain
    if not (decrement < allowed and system.meets_constraints(shape, max(_MISSED, tolerance))):
        return Fault.UNBALANCED
    if _has_loaded_pin(system, shape, rigidity):
        return Fault.PINNED
    indicator = indicator or assess(problem, shape, accuracy_for(tolerance, energy, rigidity))
    if indicator.error > allowed:
        return Fault.UNRESOLVED
    rounding = _FAINT * max(abs(energy), rigidity) + 1e-14 * float(np.abs(shape.rows[:, LINK:]).max())
    error = indicator.error + decrement + rounding + (unseen_energy(problem, shape)[1] if problem.tiling.fades else 0.0)
    result = Verified(shape, shape, energy, error, 0.0, unstable, tolerance)
    if problem.obstacles:
        if _penetrates(problem, shape):
            return Fault.PENETRATES
        limit = limit_of(system, shape, correction)
        # The mesh's error is in the derivatives that extrapolate, too.
        error = 2 * max(error, _NOT_SMOOTH * allowed * bool(limit.error)) + limit.error
        result = Verified(
            shape, shape.plus(limit.change), energy + limit.energy, error, limit.error, unstable, tolerance
        )
    if problem.varied:
        slope = system.gradient[shape.first_slot + problem.slots[problem.varied[0]]]
        slope += system.column(problem.varied[0]) @ (limit.change + correction) if problem.obstacles else 0.0
        result = result._replace(slope=float(slope))
    if problem.has_rims and problem.held and (free := free_multipliers(system, shape)) is not None:
        best, unstable = with_best_multipliers(system, shape, free, neutral)
        sharp = result.sharp.plus(best.x - shape.x)
        result = result._replace(shape=best, sharp=sharp, unstable=unstable, has_free_multipliers=True)
    return result


def extrapolated(system: System, shape: Shape) -> Shape:
    """Return an equilibrium among obstacles as it is in the limit of hard-wall contact."""
    return shape.plus(limit_at(system, shape).change)


def limit_at(system: System, shape: Shape) -> Limit:
    """Linearise a system at an equilibrium, and return the limit of hard-wall contact."""
    system.linearise(shape, neutral_drag(shape, system.problem.rigidity).table(shape, shape.fields))
    return limit_of(system, shape, system.response(system.gradient))


def _has_loaded_pin(system: System, shape: Shape, rigidity: float) -> bool:
    """Return whether a pin has a reaction force. At an extremum of the slope or the gap, a pin bends the curve."""
    mesh = shape.mesh
    if not mesh.has_pins:
        return False
    slopes = np.arange(shape.elements) * COLUMNS + NODE_SLOPE
    pins = [e for e in np.flatnonzero(system.free[slopes] == 0).tolist() if e or mesh.periodic]
    curvatures = np.abs(shape.field(TURN) / shape.field(WIDTH)).max(axis=1)
    for e in pins:
        bending = 2 * math.pi * shape.rows[e, NODE_R] * rigidity * max(curvatures[e - 1], curvatures[e])
        if abs(system.gradient[slopes[e]]) > _PIN_MOMENT * bending:
            return True
    return bool(system.problem.obstacles) and worst_slip(system.problem, shape) > 1


def _penetrates(problem: Problem, shape: Shape) -> bool:
    """Return whether dense samples are deeper in an obstacle than the Gauss points' own forces explain."""
    bodies, length = bodies_of(problem, shape), float(shape.knots[-1])
    places = np.linspace(0, length, SAMPLES // 4)
    gaps = bodies.gaps(*shape.sample(places)[1:3])
    for body, start, stop, _ in patches_of(problem, shape):
        start, stop = start - WELL * bodies.layers[body], stop + WELL * bodies.layers[body]
        for lap in (0, length) if shape.mesh.periodic else (0,):
            gaps[body, (places + lap > start) & (places + lap < stop)] = 0.0
    return bool((gaps.min(axis=1) < -1e-7 * length).any())
