"""What an adaptive flow reports beside its shape: the dissipation, and the multipliers of each instant."""

from typing import NamedTuple

from willmore_axi.elements.basis import POINTS, WEIGHTS
from willmore_axi.elements.drag import Drag
from willmore_axi.elements.layout import ANCHOR_R, ANCHOR_Z, DRAG_R, DRAG_Z, RATE, R, Z
from willmore_axi.elements.newton import System, without_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array

_INSTANT = 1e-3  # of the stage's step. The multipliers keep that share of their first-order error.


class Rates(NamedTuple):
    """What holds at the end of a step. It is only reported, and has no say in the steps that follow."""

    dissipation: float
    balanced: Shape  # the step's shape, with the multipliers of that instant


def rates_after(system: System, shape: Shape, drag: Drag, anchor: Array) -> Rates:
    """Return the rates at the end of the stage that led from an anchor to this shape."""
    balanced = _with_instant_multipliers(system, shape, drag) if system.problem.kept else shape
    return Rates(_dissipation(shape, drag, anchor), balanced)


def _dissipation(shape: Shape, drag: Drag, anchor: Array) -> float:
    """Return ∫V² dA plus the rims' friction, for the stage's velocity."""
    return drag.rate * _weighted_squares(drag.table(shape, anchor), shape.fields)


@kernel
def _weighted_squares(table: Array, fields: Array) -> float:
    total = 0.0
    for item in range(len(fields)):
        own = table[item]
        for q in range(POINTS):
            dr, dz = fields[item, R, q] - own[ANCHOR_R, q], fields[item, Z, q] - own[ANCHOR_Z, q]
            total += WEIGHTS[q] * own[RATE, q] * (own[DRAG_R, q] * dr + own[DRAG_Z, q] * dz) ** 2
    return total


def _with_instant_multipliers(system: System, shape: Shape, drag: Drag) -> Shape:
    """Return the shape with the multipliers for which its present velocity conserves what is held.

    A stage's own multipliers conserve over the whole stage, and so are of lower order in dt, as for any system of
    index two (Hairer and Wanner, Solving Ordinary Differential Equations II, §VII.4). These depend on the shape alone.
    They come from one Newton step of a far shorter stage.
    """
    instant = drag._replace(rate=drag.rate / _INSTANT)
    if not system.linearise(shape, instant.table(shape, shape.fields)):
        return shape  # the next step meets the same values that are not finite, and reports them
    is_motion = without_forces(system, shape)
    # What the shape misses of its constraints is rounding, which so short a stage would turn into a large force.
    change = system.response(system.gradient * is_motion)
    held = slice(shape.first_slot, shape.first_slot + len(system.problem.kept))
    x = shape.x.copy()
    x[held] += change[held]
    return Shape(shape.mesh, x, shape.error_data)
