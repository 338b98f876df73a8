"""What holds a shape back: the flow's friction, and a regularisation that weighs change against each feature's size."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import POINTS, XI
from willmore_axi.elements.layout import (
    ANCHOR_R,
    ANCHOR_SLOPE,
    ANCHOR_TURN,
    ANCHOR_Z,
    BEND,
    COS,
    DRAG_R,
    DRAG_ROWS,
    DRAG_Z,
    HOOP,
    RADIAL,
    RATE,
    SIN,
    SLOPE,
    STIFFNESS,
    TURN,
    WIDTH,
    R,
    Z,
)
from willmore_axi.elements.shape import Shape
from willmore_axi.linalg.jit import Repeated, kernel
from willmore_axi.surface.geometry import Array

NEUTRAL = 1e-6  # a mode that decays or grows more slowly than this, in α / radius⁴, costs nothing
SOFT_MODE = 1e-2  # in the same unit: the eigenvalue that a mesh's error may give a zero mode
_SEARCH_FRICTION = 0.01  # of a rim, in extents, where only the equilibrium matters and not the way to it
# Of the length. There the regularisation holds the slope, and not r, which changes as the mesh stretches. Otherwise a
# point force would raise a cone.
_NEAR_A_POLE = 0.05


class Drag(NamedTuple):
    """The energy rate/2 (∫u² dA + Σ friction ∮w² ds) + regularisation/2 ∫(change of curvature)² dA.

    u is the move along the normal from an anchor, and w that of a rim along the surface. A mesh with pins slides along
    the curve, so there a flow measures u from the osculating parabola. From the tangent, sliding would seem to move the
    surface, which gives a pin a false stiffness of either sign.
    """

    rate: float  # 1 / dt
    frictions: tuple[float, float]
    regularisation: float = 0.0

    def table(self, shape: Shape, anchor: Array) -> Array:
        """Return the drag at the Gauss points, toward an anchor's fields, in the metric of this shape."""
        table = np.zeros((len(anchor), DRAG_ROWS, POINTS))
        numbers = map(float, (self.rate, self.regularisation, *self.frictions))
        is_curved = shape.mesh.has_pins and not self.regularisation
        _fill_table.call(shape.fields, np.ascontiguousarray(anchor), shape.elements, is_curved, *numbers, table)
        return table


def relaxation_rate(shape: Shape, rigidity: float) -> float:
    """Return α / radius⁴."""
    return rigidity / (shape.size.extent / 2) ** 4


def drag_at(shape: Shape, rate: float, regularisation: float = 0.0) -> Drag:
    """Return a drag for a search for an equilibrium."""
    friction = 0.0 if shape.mesh.periodic else _SEARCH_FRICTION * shape.size.extent
    return Drag(rate, (friction, friction), regularisation)


def neutral_drag(shape: Shape, rigidity: float, neutral: float = NEUTRAL) -> Drag:
    """Return the drag that holds the zero modes, and no others."""
    return drag_at(shape, neutral * relaxation_rate(shape, rigidity))


def regularising_drag(shape: Shape, rigidity: float, strength: float = 1.0) -> Drag:
    """Return a drag that is this many times as stiff as bending, on every scale."""
    return drag_at(shape, strength * relaxation_rate(shape, rigidity), strength * rigidity)


@kernel
def _fill(
    fields: Array,
    anchor: Array,
    elements: int,
    is_curved: bool,
    rate: float,
    regularisation: float,
    first: float,
    last: float,
    table: Array,
) -> None:
    length = behind = 0.0
    for e in range(elements):
        length += fields[e, WIDTH, 0]
    for item in range(len(fields)):
        own, out = fields[item], table[item]
        friction = first if item == elements else last if item == len(fields) - 1 else 0.0
        for q in range(POINTS):
            out[ANCHOR_R, q], out[ANCHOR_Z, q] = anchor[item, R, q], anchor[item, Z, q]
            out[ANCHOR_TURN, q], out[ANCHOR_SLOPE, q] = anchor[item, TURN, q], anchor[item, SLOPE, q]
            r, width = own[R, q], own[WIDTH, q]
            if item < elements:
                out[DRAG_R, q], out[DRAG_Z, q], out[RATE, q] = own[SIN, q], own[COS, q], 2 * math.pi * r * width * rate
                if is_curved:  # the parabola touches the curve where that is now, so the anchor slides there too
                    slide = (r - out[ANCHOR_R, q]) * own[COS, q] - (own[Z, q] - out[ANCHOR_Z, q]) * own[SIN, q]
                    out[ANCHOR_R, q] += slide * own[COS, q]
                    out[ANCHOR_Z, q] -= slide * own[SIN, q]
                    out[BEND, q] = own[TURN, q] / width
                if not regularisation:
                    continue
                along = (behind + XI[q] * width) / length
                to_pole = min(1.0 if fields[elements, R, 0] else along, 1.0 if fields[-1, R, 0] else 1 - along)
                nearness = 1 / (1 + (to_pole / _NEAR_A_POLE) ** 2) ** 2
                polar = nearness * own[COS, q] ** 2
                out[HOOP, q] = 2 * math.pi * regularisation * polar * width / r
                off_axis = r + nearness * width / 4
                out[RADIAL, q] = 2 * math.pi * regularisation * (1 - polar) * r * width / off_axis**4
                out[STIFFNESS, q] = 2 * math.pi * regularisation * r / width
            else:
                out[DRAG_R, q], out[DRAG_Z, q] = own[COS, q], -own[SIN, q]
                out[RATE, q] = 2 * math.pi * r * friction * rate
        behind += own[WIDTH, 0]


_fill_table = Repeated(_fill)
