"""From Lagrangians, as formulas, to a Program with their exact first and second derivatives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from willmore_axi.elements.layout import DRAG_ROWS, FIELDS, LINKS, VARIABLES
from willmore_axi.elements.tape import OPERATIONS, Program
from willmore_axi.model.description import Place
from willmore_axi.model.formula import ZERO, Formula, derivatives, formula, in_order, symbol

slope, turn, width, r, z, area = FIELD_SYMBOLS = [
    symbol(f"[{name}]") for name in ["slope", "turn", "width", "r", "z", "area"]
]
sin: Any = np.sin(slope)  # type: ignore[call-overload]
cos: Any = np.cos(slope)  # type: ignore[call-overload]
_DRAG = [symbol(f"[drag {row}]") for row in range(DRAG_ROWS)]
_LINKS = [symbol(f"[link {k}]") for k in range(LINKS)]
_INPUTS = [*FIELD_SYMBOLS, sin, cos, *_DRAG, *_LINKS]  # in the order of their registers
_VARYING = frozenset().union(*(each.symbols for each in _INPUTS))

PLACE = Place(r, z, area, sin, cos, -turn / width, -sin / r)
AREA_ELEMENT = 2 * math.pi * (r * width)


def record(
    regions: Sequence[Any], sites: Sequence[Any], names: Sequence[str], multipliers: int, varied: Sequence[str]
) -> Program:
    """Return the program for an energy per area in each region, and an energy at each site.

    names are the symbols in the order of their slots, with the multipliers first. Derivatives are taken by those, and
    by the varied parameters.
    """
    lagrangians = [AREA_ELEMENT * each for each in regions] + [formula(each) for each in sites]
    uses_area = any(area.label in each.symbols for each in lagrangians)
    links = width * (_LINKS[1] * sin - _LINKS[0] * cos) - (_LINKS[2] * AREA_ELEMENT if uses_area else 0)
    lagrangians[: len(regions)] = [each + links for each in lagrangians[: len(regions)]]
    shared = [[name for name in (*names[:multipliers], *varied) if name in each.symbols] for each in lagrangians]
    count, most = len(lagrangians), max(map(len, shared))
    size = VARIABLES + LINKS + most
    slots, extents = np.zeros((count, max(most, 1)), np.intp), np.zeros((count, 4), np.intp)
    hessians, gradients, values = (np.zeros((count, *shape), np.intp) for shape in ((size, size), (size,), ()))
    code: list[tuple[int, ...]] = []
    constants: list[float] = []
    for t, (lagrangian, own) in enumerate(zip(lagrangians, shared, strict=True)):
        variables = [each.label for each in (*FIELD_SYMBOLS, *_LINKS)] + own
        gradient = [derivatives([lagrangian + _drag()], name)[0] for name in variables]
        hessian = [derivatives(gradient[: i + 1], name) for i, name in enumerate(variables)]
        start = len(code)
        registers, body = _write([lagrangian, *gradient, *(x for row in hessian for x in row)], names, code, constants)
        extents[t], slots[t, : len(own)] = (start, body, len(code), len(own)), [names.index(name) for name in own]
        values[t], gradients[t, : len(gradient)] = registers[lagrangian], [registers[each] for each in gradient]
        for i, row in enumerate(hessian):
            hessians[t, i, : i + 1] = hessians[t, : i + 1, i] = [registers[each] for each in row]
    listed = np.array(code, np.intp)
    tables = listed, np.array(constants), extents, slots, hessians, gradients, values
    return Program(*tables, int(listed[:, 1].max()) + 1, multipliers, uses_area)


def _drag() -> Formula:
    anchor_r, anchor_z, anchor_turn, drag_r, drag_z, rate, radial, stiffness, anchor_slope, hoop = _DRAG
    across = drag_r * (r - anchor_r) + drag_z * (z - anchor_z)
    grip = radial * (r - anchor_r) ** 2 + stiffness * (turn - anchor_turn) ** 2 + hoop * (slope - anchor_slope) ** 2
    return (rate * across**2 + grip) / 2


def _write(
    outputs: list[Formula], names: Sequence[str], code: list[tuple[int, ...]], constants: list[float]
) -> tuple[dict[Formula, int], int]:
    """Append the instructions that compute the outputs. Return each formula's register, and where the body starts.

    What is the same all along the curve comes first, and keeps its register. Other registers are used again.
    """
    registers = {each: k for k, each in enumerate(_INPUTS)}
    assert len(registers) == FIELDS + DRAG_ROWS + LINKS
    ordered = sorted(in_order([ZERO, *outputs], registers.__contains__), key=lambda x: bool(x.symbols & _VARYING))
    fixed = [each for each in ordered if not each.symbols & _VARYING]
    kept = {*registers, *fixed, *outputs}
    last_use = {operand: each for each in ordered for operand in each.operands}
    body, total = len(code) + len(fixed), len(registers)
    unused: list[int] = []
    for each in ordered:
        operands = [registers[operand] for operand in each.operands]
        if each.operation == "constant":
            operands = [len(constants)]
            constants.append(each.label)
        elif each.operation == "symbol":
            operands = [names.index(each.label)]
        if not unused:
            unused, total = [total], total + 1
        registers[each] = unused.pop()
        code.append((OPERATIONS.index(each.operation), registers[each], operands[0], operands[-1]))
        unused += [registers[x] for x in dict.fromkeys(each.operands) if last_use[x] is each and x not in kept]
    return registers, body
