"""Hard-wall contact in a flow: a penalty that is only as stiff as the tolerance needs.

In one step a contact can slide about as far as its layer is wide, so a needlessly thin layer makes a flow crawl. The
stiffness therefore follows the loads, as the mesh follows the shape.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.adhesion import is_unbound
from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.contact import (
    bodies_of,
    caps_of,
    depth_of,
    gaps_of,
    without_pins,
)
from willmore_axi.elements.layout import DRAG_ROWS
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import LOADED_POWER, MIXED, layer_of, length_scale, thinnest_layer
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import check_start, contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

# The widest contact layer, in extents times ∛tolerance. A ring load q sinks in by about q width³ / 3α.
_LOADED_LAYER = 0.05
_STICKY_LAYER = 0.15  # with adhesion, in √tolerance times the length √(2α/W)
# In extents. A layer forms in a time ℓ⁴ / α, and in steps that short, rounding hides the bending of the long elements.
_FIRST_LAYER, _COARSEST = 3e-5, 0.3  # the latter stands for √tolerance, where adhesion is too strong for the former
_ON_A_LIP = 30.0  # about the pressure on a pipette's lip, over its suction

TOO_SOFT = 3.0  # errors allowed: a step that leaves the penalty further off is taken again with a stiffer one

# These share out the tolerance.
_DEPTH = 0.1  # in tolerance times extent. A tongue's length magnifies it
_THIN_DEPTH = 0.05  # of a body's thickness
_ENERGY_ERROR = 0.5  # in tolerance times energy

_WELL_SHARE = 0.8328  # of an adhesive layer's ℓ dE/dℓ, which comes from outside the body
_COMPLIANCE = 0.01  # the displacement, in extents, for each α of false energy in the contact lines
_RELAXED = 10.0  # a step's length times the stiffness, beyond which a layer has forgotten its past
_UNFORMED = 0.04  # the error in the energy of a start's layers, as a share of it
_AIM, _NEEDLESS = 0.5, 0.03  # of the error allowed: what a new layer aims for, and below which it is widened
_MOST_THINNING = 2.0  # of the layer, at one time
_GENTLY = 1.3  # likewise with adhesion, where a surface would rebound out of a far narrower well; and in widening it


def stiffness_for(curve: Curve, energy: Energy, tolerance: float) -> float:
    """Return the least pressure for each unit of depth, in the user's units. Refuse a start inside an obstacle."""
    check_start(curve, energy)
    rigidity, extent = energy.bending_rigidity, geometry.extent(curve.points)
    layer = _LOADED_LAYER * math.cbrt(tolerance) * extent
    for wall in contacts_of(energy).values():
        if wall.adhesion:
            length = math.sqrt(2 * rigidity / wall.adhesion)
            thinnest = min(_FIRST_LAYER * extent, _STICKY_LAYER * _COARSEST * length)
            layer = min(layer, max(_STICKY_LAYER * math.sqrt(tolerance) * length, thinnest))
        # A taut vesicle that has sunk into a soft lip has no slack to come out again, and buckles when that stiffens.
        if pressure := _ON_A_LIP * abs(getattr(wall, "suction", 0.0)):
            layer = min(layer, (rigidity * _DEPTH * tolerance * extent / pressure) ** 0.25)
    return rigidity / layer**4


def with_wells(problem: Problem, shape: Shape) -> Shape:
    """Return a shape that feels the adhesion of a hard wall unless it touches that only where it cannot bind.

    A point or a ring has no area, and spreads only where the gap's curvature is below √(2W/α). The penalty's well would
    hold on to any other.
    """
    wells = {}
    for body, (name, obstacle) in enumerate(problem.obstacles.items()):
        if obstacle.adhesion and not obstacle.reach:
            slot = problem.slots[f"{name}.adhesion"]
            sticky = shape if shape.values[slot] else shape.with_values({slot: problem.values[slot]})
            wells[slot] = 0.0 if is_unbound(problem, sticky, body) else problem.values[slot]
    return shape if all(shape.values[slot] == x for slot, x in wells.items()) else shape.with_values(wells)


def start_correction(system: System, start: Shape) -> float:
    """Return what to add to the energy of a start. It errs upward, since a flow keeps its least estimate."""
    energy = _energy_in_layers(system, start)
    return energy + _UNFORMED * abs(energy)


def _energy_in_layers(system: System, shape: Shape) -> float:
    """Return −ℓ dE/dℓ, for the layers' width ℓ. A shape that lies exactly on its walls has that much too little."""
    problem = system.problem
    system.assemble(Shape(without_pins(shape.mesh), shape.x), np.zeros((len(shape.fields), DRAG_ROWS, POINTS)))
    return 4 * problem.value(shape, STIFFNESS) * system.gradient.item(shape.first_slot + problem.slots[STIFFNESS])


class PenaltyError(NamedTuple):
    """How a shape differs from one on hard walls."""

    energy: float = 0.0  # to add to its own
    excess: float = 0.0  # the error that is left, over the error allowed
    is_at_its_limit: bool = False  # whether the error is too large, and rounding allows no thinner layer


class Penalty:
    """The control of one flow's stiffness."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        sticks = any(each.adhesion for each in contacts_of(problem.model).values())
        self._most_thinning = _GENTLY if sticks else _MOST_THINNING

    def error(self, system: System, before: Shape, shape: Shape, dt: float) -> PenaltyError:
        """Return the penalty's error after a step from one shape to another. The system must be for their mesh."""
        problem, whole = self._problem, _energy_in_layers(system, shape)
        lines, layer = self._line_energy(shape), layer_of(problem, shape)
        allowed = _ENERGY_ERROR * self._tolerance * max(abs(system.energy), problem.rigidity)
        # The lines' false tension moves the shape by about half a layer, or by less if adhesion is weak.
        extent = shape.size.extent
        shift = min(layer, _COMPLIANCE * lines * extent / problem.rigidity) / (self._tolerance * extent)
        of_lines = max(lines * min(1.0, layer / length_scale(problem, shape)) / allowed, shift**LOADED_POWER)
        of_lines = min(of_lines, TOO_SOFT)  # an adhesive layer is thinned a little in each step, and none is rejected
        excess = max(of_lines, MIXED * abs(whole - lines) / allowed, depth := self._depth(shape))
        of_loads = (whole - lines) / LOADED_POWER
        of_loads = max(of_loads, whole - lines) if excess > 1 else of_loads  # a poor estimate must not be too low
        # A surface that is snapping into a well, or is still coming out of a wall, does not show this layer's error.
        is_settling = dt * problem.value(shape, STIFFNESS) < _RELAXED and depth < max(1.0, self._depth(before))
        is_thinnest = layer < 1.01 * thinnest_layer(problem, shape)
        is_at_its_limit = is_thinnest and excess > TOO_SOFT and not is_settling
        if excess > 1 and (is_settling or depth <= 0 or is_thinnest):
            excess = 1.0
        return PenaltyError(lines + of_loads, excess, is_at_its_limit)

    def jumps(self, before: Shape, after: Shape) -> bool:
        """Return whether a band has become a polar cap, or the reverse. Only a cap's false line energy is cancelled."""
        last = before.elements - 1
        old, new = (caps_of(self._problem, each)[0] for each in (before, after))
        return bool(old[0, 0] != new[0, 0] or old[last, -1] != new[last, -1])

    def _depth(self, shape: Shape) -> float:
        """Return how far a shape is inside a hard wall, over the depth allowed."""
        thicknesses = bodies_of(self._problem, shape).thicknesses
        allowed = np.minimum(_DEPTH * self._tolerance * shape.size.extent, _THIN_DEPTH * thicknesses)
        return float((depth_of(self._problem, shape) / allowed)[self._problem.is_hard].max())

    def _line_energy(self, shape: Shape) -> float:
        """Return by how much the adhesive layers lower the energy. Round a polar cap, the density makes up for it."""
        problem, energy = self._problem, 0.0
        for body, (name, obstacle) in enumerate(problem.obstacles.items()):
            if obstacle.adhesion and not obstacle.reach:
                ranges = gaps_of(problem, shape)[body, : shape.elements] / bodies_of(problem, shape).ranges[body]
                is_in_a_cap = np.abs(caps_of(problem, shape)[0, : shape.elements]) == body + 1
                squares = np.where(is_in_a_cap, 0.0, np.clip(ranges, 0, 30) ** 2)
                in_the_well = float(np.sum(shape.areas * squares * np.exp(-squares)))
                energy += 4 * problem.value(shape, f"{name}.adhesion") * in_the_well / _WELL_SHARE
        return energy

    def adapted(self, shape: Shape, excess: float) -> Shape:
        """Return a shape with the stiffness that suits this error, which may be its own."""
        problem = self._problem
        slot, stiffness = problem.slots[STIFFNESS], problem.value(shape, STIFFNESS)
        if excess > 1:
            layer = layer_of(problem, shape) / min((excess / _AIM) ** (1 / LOADED_POWER), self._most_thinning)
            return shape.with_values({slot: problem.rigidity / max(layer, thinnest_layer(problem, shape)) ** 4})
        if excess < _NEEDLESS and stiffness > problem.values[slot]:
            return shape.with_values({slot: max(stiffness / _GENTLY**4, problem.values[slot])})
        return shape
