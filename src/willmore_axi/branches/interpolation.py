"""Branch.at: the equilibria between the points of a branch."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from willmore_axi import checks
from willmore_axi.branches.points import Course, SpecialPoint
from willmore_axi.branches.setting_out import family_of, is_sphere_at, set_out, solver_shape_at
from willmore_axi.branches.singular_ends import (
    is_singular_end,
    nearest_at,
)
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.contact import depth_of
from willmore_axi.elements.termination import Stopped
from willmore_axi.equilibria.find import failure, solved
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.flow.results import SolverError
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_UNLOADED = 1e-12  # a depth, in radii


class Stations(NamedTuple):
    """The points of a branch, as its user has them."""

    values: Array  # of the parameter
    curves: Sequence[Curve]
    unstable_modes: Sequence[int]


def equilibria_at(
    start: Equilibrium, name: str, stations: Stations, specials: Sequence[SpecialPoint], value: float
) -> tuple[Equilibrium, ...]:
    """Return what Branch.at does."""
    value, values = checks.number("value", value), stations.values.tolist()
    known = {point.parameter: point.equilibrium for point in specials}
    known.setdefault(values[0], start)  # the start may be a special point
    found = []
    for i, here in enumerate(values):
        if here == value and here in known and (i == 0 or known[here] is not start):
            found.append(known[here])
        elif here == value:
            found.append(_shape_at(start, name, stations, [i], value))
        elif i + 1 < len(values) and (here - value) * (values[i + 1] - value) < 0:
            sides = sorted((i, i + 1), key=lambda k: (values[k] in known, abs(values[k] - value)))
            found.append(_shape_at(start, name, stations, sides, value))
    return tuple(found)


def shape_after(course: Course, row: int, value: float) -> Equilibrium:
    """Return the equilibrium at a value between a row of a course and the next."""
    values, curves = np.array([each.parameter for each in course.rows]), [each.curve for each in course.rows]
    stations = Stations(values, curves, [each.unstable_modes for each in course.rows])
    return _shape_at(course.start, course.name, stations, [row, row + 1], value)


def _shape_at(start: Equilibrium, name: str, stations: Stations, rows: list[int], value: float) -> Equilibrium:
    try:
        return _followed_to(start, name, stations, rows, value)
    except Stopped as stopped:
        raise failure(stopped.stop) from None


def _followed_to(start: Equilibrium, name: str, stations: Stations, rows: list[int], value: float) -> Equilibrium:
    """Return the equilibrium at a value, by following the branch to it from the first of these rows that serves."""
    values, curves, unstable = stations
    if is_singular_end(start, name, value):
        return nearest_at(start, curves[rows[0]], name, value)
    in_a_continuum: Tracer | None = None
    for k in rows:
        family, own = family_of(start, name, float(values.min()), float(values.max())), float(values[k])
        if is_sphere_at(family, curves[k], value):
            return solved(curves[k], family.model_at(value), family.held_at(value), start.tolerance)[0]
        if is_sphere_at(family, curves[k], own) or is_singular_end(start, name, own):
            continue
        first = solver_shape_at(family, curves[k], own)
        tracer = Tracer(family, start, first, own, value)
        tracer.rows[0] = tracer.rows[0]._replace(curve=curves[k], unstable_modes=unstable[k])
        with suppress(SolverError):
            here = set_out(tracer, first, math.copysign(1, value - own))
            is_there = math.isclose(here.shape.x[family.index], family.internal(value), rel_tol=1e-14)
            if is_there and (checked := family.checked(here, fixed=True)):
                return tracer.equilibrium(checked, value)
            if tracer.trace(here, 1.0, locating=False, to_special=True).reason is Reason.NECK_CLOSED:
                # Rounding stalls the corrector at the thinnest necks, but the rows are then close enough for Newton.
                return nearest_at(start, curves[k], name, value)
        if tracer.last and abs(family.value(tracer.last.shape) - value) <= 1e-4 * family.span * family.unit:
            return tracer.equilibrium(tracer.last, tracer.rows[-1].parameter)
        is_unloaded = family.problem.obstacles and depth_of(family.problem, first).max() < _UNLOADED  # so it may slide
        in_a_continuum = tracer if family.has_zero_modes or is_unloaded else in_a_continuum
    if in_a_continuum:  # any equilibrium close by is then as much on the branch as another
        with suppress(Stopped):
            found = in_a_continuum.solved_at(curves[rows[0]], value, nearest=unstable[rows[0]] > 0)
            if found.unstable_modes >= min(unstable[k] for k in rows):
                return found
    raise SolverError(f"The shape at {name} = {value:.8g} could not be found again. Try a value close by.")
