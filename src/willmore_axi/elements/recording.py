"""From Lagrangians, as formulas, to a Program with their exact first and second derivatives."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from willmore_axi.elements.compiler import Compiler
from willmore_axi.elements.layout import BEND, DRAG_ROWS, LINKS, VARIABLES
from willmore_axi.elements.tape import WHOLE_AREA_SLOT, Program
from willmore_axi.model.description import WHOLE_AREA
from willmore_axi.model.formula import Formula, derivatives, formula, symbol
from willmore_axi.model.mollifier import PlaceOnElement

slope, turn, width, r, z, area = FIELD_SYMBOLS = [
    symbol(f"[{name}]") for name in ["slope", "turn", "width", "r", "z", "area"]
]
sin: Any = np.sin(slope)  # type: ignore[call-overload]
cos: Any = np.cos(slope)  # type: ignore[call-overload]
_DRAG = [symbol(f"[drag {row}]") for row in range(DRAG_ROWS)]
_LINKS = [symbol(f"[link {k}]") for k in range(LINKS)]
_INPUTS = [*FIELD_SYMBOLS, sin, cos, *_DRAG, *_LINKS, symbol(WHOLE_AREA)]  # in the order of their registers

AREA_ELEMENT = 2 * math.pi * (r * width)


class _Place(PlaceOnElement):
    slopes: ClassVar = {slope.label: turn, r.label: width * cos, z.label: -width * sin, area.label: AREA_ELEMENT}
    unknown = frozenset([turn.label])
    width = width


PLACE = _Place(r, z, area, sin, cos, -turn / width, -sin / r)


def record(
    regions: Sequence[Any],
    sites: Sequence[Any],
    names: Sequence[str],
    multipliers: int,
    varied: Sequence[str],
    pins: Any = 0,
) -> Program:
    """Return the program for an energy per area in each region, and an energy at each site.

    names are the symbols in the order of their slots, with the multipliers first. Derivatives are taken by those, and
    by the varied parameters. pins is an energy per area that, like the drag, has derivatives but is not counted.
    """
    lagrangians = [AREA_ELEMENT * each for each in regions] + [formula(each) for each in sites]
    uses_area = any(area.label in each.symbols for each in lagrangians)
    links = width * (_LINKS[1] * sin - _LINKS[0] * cos) - (_LINKS[2] * AREA_ELEMENT if uses_area else 0)
    lagrangians[: len(regions)] = [each + links for each in lagrangians[: len(regions)]]
    totals = [each + _drag() + (AREA_ELEMENT * pins if t < len(regions) else 0) for t, each in enumerate(lagrangians)]
    slot_of = {name: slot for slot, name in enumerate(names)} | {WHOLE_AREA: WHOLE_AREA_SLOT}
    shared = [[name for name in (WHOLE_AREA, *names[:multipliers], *varied) if name in each.symbols] for each in totals]
    count, most = len(lagrangians), max(map(len, shared))
    size = VARIABLES + LINKS + most
    slots, extents = np.zeros((count, max(most, 1)), np.intp), np.zeros((count, 4), np.intp)
    hessians, gradients, values = (np.zeros((count, *shape), np.intp) for shape in ((size, size), (size,), ()))
    compiler = Compiler(_INPUTS, names)
    for t, (lagrangian, own) in enumerate(zip(lagrangians, shared, strict=True)):
        variables = [each.label for each in (*FIELD_SYMBOLS, *_LINKS)] + own
        gradient = [derivatives([totals[t]], name)[0] for name in variables]
        hessian = [derivatives(gradient[: i + 1], name) for i, name in enumerate(variables)]
        registers, extent = compiler.add([lagrangian, *gradient, *(x for row in hessian for x in row)])
        extents[t], slots[t, : len(own)] = (*extent, len(own)), [slot_of[name] for name in own]
        values[t], gradients[t, : len(gradient)] = registers[lagrangian], [registers[each] for each in gradient]
        for i, row in enumerate(hessian):
            hessians[t, i, : i + 1] = hessians[t, : i + 1, i] = [registers[each] for each in row]
    tables = compiler.code, compiler.constants, extents, slots, hessians, gradients, values
    return Program(*tables, compiler.registers, multipliers, uses_area)


def _drag() -> Formula:
    """Return the cost of an implicit step: the drag on the normal motion, and the regularisation of the rest."""
    anchor_r, anchor_z, anchor_turn, drag_r, drag_z, inverse_step, radial, stiffness, anchor_slope, hoop = _DRAG[:BEND]
    along = drag_z * (r - anchor_r) - drag_r * (z - anchor_z)
    across = drag_r * (r - anchor_r) + drag_z * (z - anchor_z) + _DRAG[BEND] / 2 * along**2
    regularisation = (
        radial * (r - anchor_r) ** 2 + stiffness * (turn - anchor_turn) ** 2 + hoop * (slope - anchor_slope) ** 2
    )
    return (inverse_step * across**2 + regularisation) / 2
