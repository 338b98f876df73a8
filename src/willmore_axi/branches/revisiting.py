"""Branch.at: the equilibria between the points of a branch."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from willmore_axi import checks
from willmore_axi.branches.contact import ContactTracer as Tracer
from willmore_axi.branches.continuation import Point
from willmore_axi.branches.points import SpecialPoint
from willmore_axi.branches.retiling import (
    nearest_at,
    retiles,
)
from willmore_axi.branches.setting_out import family_of, is_sphere_at, resting_at, set_out
from willmore_axi.elements.newton import Solution, count_below
from willmore_axi.equilibria.find import find_equilibrium
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.flow.results import SolverError
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_ROUNDING = 1e-7  # of the span: by a closing pore, values this near cannot be told apart


def equilibria_at(
    start: Equilibrium,
    name: str,
    parameter: Array,
    curves: Sequence[Curve],
    specials: Sequence[SpecialPoint],
    value: float,
) -> tuple[Equilibrium, ...]:
    """Return what Branch.at does."""
    value, values = checks.number("value", value), parameter.tolist()
    known = {point.parameter: point.equilibrium for point in specials}
    known.setdefault(values[0], start)  # the start may be a special point
    found = []
    for i, here in enumerate(values):
        if here == value and here in known and (i == 0 or known[here] is not start):
            found.append(known[here])
        elif here == value:
            found.append(_shape_at(start, name, parameter, curves, [i], value))
        elif i + 1 < len(values) and (here - value) * (values[i + 1] - value) < 0:
            sides = sorted((i, i + 1), key=lambda k: (values[k] in known, abs(values[k] - value)))
            found.append(_shape_at(start, name, parameter, curves, sides, value))
    return tuple(found)


def _shape_at(
    start: Equilibrium, name: str, values: Array, curves: Sequence[Curve], rows: list[int], value: float
) -> Equilibrium:
    """Return the equilibrium at a value, by following the branch to it from the first of these rows that serves."""
    if retiles(start, name, value):
        return nearest_at(start, curves[rows[0]], name, value)
    for k in rows:
        family, own = family_of(start, name, float(values.min()), float(values.max())), float(values[k])
        if contacts_of(start.model):  # they may have changed since the start
            row = replace(start, curve=curves[k], model=family.model_at(own), held=family.held_at(own))
            family = family_of(row, name, float(values.min()), float(values.max()))
        if is_sphere_at(family, curves[k], value):
            held = family.held_at(value)
            return find_equilibrium(curves[k], family.model_at(value), **held, tolerance=start.tolerance)
        if is_sphere_at(family, curves[k], own) or retiles(start, name, own):
            continue
        first = resting_at(family, curves[k], own)
        tracer = Tracer(family, start, first, own, value)
        with suppress(SolverError):
            here = set_out(tracer, first, math.copysign(1, value - own))
            if math.isclose(here.shape.x[family.index], family.internal(value), rel_tol=1e-14):
                return tracer.equilibrium(family.on_good_mesh(here, fixed=True), value)
            tracer.trace(here, 1.0, locating=False, to_special=True)
        if tracer.last and abs(family.value(tracer.last.shape) - value) <= 1e-4 * family.span * family.unit:
            return tracer.equilibrium(tracer.last, tracer.rows[-1].parameter)
        if abs(value - own) < _ROUNDING * family.span * family.unit:
            system, shape = family.system(first), family.at(first, value)
            solution = Solution(shape, system.lagrangian(shape), count_below(system, first, -family.neutral), 0)
            return tracer.equilibrium(Point(solution, shape.x), value)
    if family.has_idle_modes:  # any rest close by is then as much on the branch as another
        with suppress(SolverError):
            options = {**family.held_at(value), "tolerance": start.tolerance}
            return find_equilibrium(curves[rows[0]], family.model_at(value), **options)
    raise SolverError(f"The shape at {name} = {value:.8g} could not be found again. Try a value close by.")
