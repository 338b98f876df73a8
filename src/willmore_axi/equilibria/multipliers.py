"""Shapes whose constraints have dependent gradients, so that their multipliers are not unique.

A tube that holds its area and its volume is one: any tension balances it, with the pressure that Laplace's law asks.
Such a shape is a minimum if its second variation is positive for some choice of the multipliers (Bonnans and Shapiro,
Perturbation Analysis of Optimization Problems, section 3.3). So its stability is that of the best choice.
"""

import numpy as np

from willmore_axi.elements.drag import NEUTRAL, drag_at
from willmore_axi.elements.layout import R
from willmore_axi.elements.newton import System, count_below, without_forces
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.held import HELD
from willmore_axi.stability.modes import Spectrum
from willmore_axi.surface.geometry import Array

_SINGULAR = 1e9  # a diagonal entry of the scaled inverse matrix is of order one. Above this, the matrix is singular
_STILL = 1e-3  # radians that the curve may turn, while a multiplier changes by its own natural size
_MOST_CUTS = 16


def free_multipliers(system: System, shape: Shape) -> Array | None:
    """Return a change of the multipliers that leaves a shape in balance, if there is one. The system is linearised."""
    slots, natural = _natural_sizes(system.problem, shape)
    for slot in slots:
        unit, scale = np.zeros(len(shape.x)), system.blocks.scales[slot]
        unit[slot] = 1.0
        change = system.response(unit)
        if abs(change[slot]) > _SINGULAR * scale**2 > 0:
            change /= np.abs(change[slots] / natural).max()
            if shape.stride(change) < _STILL:
                return np.asarray(change * (1 - without_forces(system, shape)))
    return None


def _natural_sizes(problem: Problem, shape: Shape) -> tuple[list[int], Array]:
    """Return the indices of the constraints' multipliers, and the size that bending gives each."""
    slots, radius = [shape.first_slot + problem.slots[f"<{name}>"] for name in problem.held], shape.field(R).max()
    return slots, np.array([problem.rigidity / radius ** HELD[name].lengths for name in problem.held])


def with_best_multipliers(system: System, shape: Shape, free: Array, neutral: float) -> tuple[Shape, int]:
    """Return the shape with the smallest multipliers, or else those that make it most stable, and its unstable modes.

    The least eigenvalue is concave along the free change, and each mode's Rayleigh quotient is a line above it.
    Kelley's cutting planes find its maximum.
    """
    slots, natural = _natural_sizes(system.problem, shape)
    own, along = shape.x[slots] / natural, free[slots] / natural
    shape = shape.with_unknowns(shape.x - (own @ along) / (along @ along) * free)
    if not count_below(system, shape, -neutral):
        return shape, 0
    frictions, reach = drag_at(shape, 0.0).frictions, 1.0
    lines: dict[bool, tuple[float, float]] = {}  # the last that rises, and the last that falls: value at 0, and slope
    amount, trial = 0.0, shape
    for _ in range(_MOST_CUTS):
        value, mode = Spectrum(system, trial, frictions).mode(0, halvings=14)
        shifted = trial.with_unknowns(trial.x + free)
        slope = _second_variation(system, shifted, mode) - _second_variation(system, trial, mode)
        lines[slope > 0] = value - slope * amount, slope
        if len(lines) == 2:
            (up, rise), (down, fall) = lines[True], lines[False]
            amount = (down - up) / (rise - fall)
        else:
            amount, reach = amount + (reach if slope > 0 else -reach), 3 * reach
        trial = shape.with_unknowns(shape.x + amount * free)
        if not (unstable := count_below(system, trial, -neutral)):
            break
        if len(lines) == 2 and up + rise * amount < 0.9 * value:  # no choice is stable, and none much better
            break
    return trial, unstable


def most_stable(problem: Problem, shape: Shape) -> Shape:
    """Return an equilibrium as it is, or with the best of its multipliers if those are not unique."""
    if not (problem.has_rims and problem.held):
        return shape
    system = System(problem, shape.mesh)
    count_below(system, shape, -NEUTRAL)  # which linearises it
    if (free := free_multipliers(system, shape)) is not None:
        return with_best_multipliers(system, shape, free, NEUTRAL)[0]
    return shape


def _second_variation(system: System, shape: Shape, mode: Array) -> float:
    """Return the second variation along a mode."""
    moves = mode * without_forces(system, shape)
    system.assemble(shape, drag_at(shape, 0.0).table(shape, shape.fields))
    return float(moves @ system.times(moves))
