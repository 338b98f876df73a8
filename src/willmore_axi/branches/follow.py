"""follow_branch and switch_branch."""

import math
from dataclasses import replace

import numpy as np

from willmore_axi import checks
from willmore_axi.branches.continuation import PARAMETERS, Family, parameter_only
from willmore_axi.branches.results import Branch, SpecialPoint
from willmore_axi.branches.special import way_across
from willmore_axi.branches.tracing import LONGEST_STEP, Row, Tracer, coarse_point, row_of, shape_near
from willmore_axi.equilibria.find import NEARLY_ROUND, checked_targets, find_equilibrium
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import deflation, is_scale_free, is_spherical, make_statics
from willmore_axi.model.energy import COEFFICIENTS
from willmore_axi.shapes import spheroid
from willmore_axi.surface import geometry


def follow_branch(shape: Equilibrium, parameter: str, *, to: float, direction: int | None = None) -> Branch:
    """Follow an equilibrium as one parameter varies, round folds and through changes of stability.

    Parameters
    ----------
    shape : Equilibrium
        The start. Whatever else it holds stays held: a branch in "area" keeps the volume, if that was held.
    parameter : str
        "reduced_volume", "area", "volume", or a field of `Energy`, with that field's sign.
    to : float
        The branch ends on reaching this value. It ends sooner if a neck closes or it meets the sphere, and its
        ``message`` says so.
    direction : {1, -1}, optional
        Whether the parameter rises or falls at first. By default it sets out toward ``to``.

    Returns
    -------
    Branch

    Raises
    ------
    SolverError
        If the branch is lost. Its ``branch`` goes up to the last good point.

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    >>> wa.follow_branch(cell, "reduced_volume", to=0.5).special_points
    (SpecialPoint(branch_point at reduced_volume=0.510...),)
    """
    checks.instance("shape", shape, Equilibrium)
    if isinstance(parameter, str) and parameter == "c0":
        raise ValueError('For a branch in c0, give the parameter "spontaneous_curvature", which is -c0.')
    tracer = _tracer(shape, checks.choice("parameter", parameter, PARAMETERS), to, direction)
    family, value = tracer.family, tracer.rows[0].parameter
    if direction is None and math.isclose(value, tracer.to, rel_tol=1e-14):
        return tracer.branch(f"The branch starts at {parameter} = {tracer.to:.6g}.")
    sign = direction or math.copysign(1, tracer.to - value)
    if parameter not in COEFFICIENTS and not shape.curve.periodic and deflation(family.statics.held) < NEARLY_ROUND / 2:
        if (sign > 0) != (parameter == "area"):
            return tracer.branch(tracer.finish_at_sphere())
        if message := tracer.add(_leaving_the_sphere(tracer)):
            return tracer.branch(message)
    point = coarse_point(family, tracer.rows[-1].curve, tracer.rows[-1].parameter)
    for _ in range(4):
        if here := family.correct(point, parameter_only(point, sign)):
            return tracer.trace(here)
        point = point.halved()  # it is beyond the coarse mesh's fold
    raise tracer.failure("it starts at a singular point")


def switch_branch(point: SpecialPoint, *, to: float, direction: int | None = None) -> Branch:
    """Follow the other branch through a branch point.

    Parameters
    ----------
    point : SpecialPoint
        One of a branch's ``special_points``, of the kind "branch_point".
    to : float
        As for `follow_branch`.
    direction : {1, -1}, optional
        Whether the parameter rises or falls at first, where the other branch goes both ways. By default it
        sets out toward ``to``. Where a symmetry breaks it goes one way only, in two mirror images.

    Returns
    -------
    Branch

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    >>> oblates = wa.follow_branch(cell, "reduced_volume", to=0.5)
    >>> wa.switch_branch(oblates.special_points[0], to=0.5).special_points
    (SpecialPoint(fold at reduced_volume=0.66...),)
    """
    checks.instance("point", point, SpecialPoint)
    if point.kind != "branch_point":
        raise ValueError(f'point must be of the kind "branch_point": no other branch passes through a {point.kind}.')
    tracer = _tracer(point.equilibrium, point.name, to, direction, point.parameter)
    tracer.origin.append(point)
    family, sign = tracer.family, direction or math.copysign(1, tracer.to - point.parameter)
    at = coarse_point(family, point.equilibrium.curve, point.parameter)
    across = way_across(family, at, point)
    normals = [across.scaled(side) for side in (1, -1)] if across else []
    for step in LONGEST_STEP * np.array([1, 0.5, 2, 0.25, 4]):
        sides = [side for normal in normals if (side := family.correct(at.plus(step, normal), normal))]
        sides.sort(key=lambda side: side.tangent.parameter * sign < 0)
        if sides and (row := tracer.refined(sides[0])):
            message = tracer.add(row)
            return tracer.branch(message) if message else tracer.trace(sides[0])
    raise tracer.failure("no other branch was found to leave this point")


def equilibria_at(branch: Branch, value: float) -> tuple[Equilibrium, ...]:
    """Return what Branch.at does."""
    value, values = checks.number("value", value), branch.parameter
    family = _family(branch.start, branch.name, float(values.min()), float(values.max()))
    known = {point.parameter: point.equilibrium for point in branch.special_points}
    known.setdefault(float(values[0]), branch.start)  # the start may be a special point
    found = []
    for i, here in enumerate(values.tolist()):
        if here == value and here in known:
            found.append(known[here])
        elif here == value or (i + 1 < len(values) and (here - value) * (values[i + 1] - value) < 0):
            k = i + 1 if here in known else i
            found.append(shape_near(family, branch.curves[k], float(values[k]), value, known, branch.start.tolerance))
    return tuple(found)


def _held(shape: Equilibrium, name: str) -> dict[str, float]:
    """Return what a branch in this parameter holds at its start."""
    needed = {"reduced_volume": ("area", "volume"), "area": ("area",), "volume": ("volume",)}.get(name, ())
    held = {quantity: getattr(shape.curve, quantity) for quantity in needed} | shape.held
    if len(shape.held) < len(held) == 2 and not shape.curve.periodic and geometry.is_sphere(shape.curve.points, 1e-4):
        held["volume"] = geometry.sphere_volume(held["area"])  # the polygon's own is a little less
    return held


def _value(shape: Equilibrium, name: str) -> float:
    if name in COEFFICIENTS:
        return float(getattr(shape.model, name))
    held = _held(shape, name)
    return float(f"{1 - deflation(held):.14g}") if name == "reduced_volume" else held[name]


def _family(shape: Equilibrium, name: str, one: float, other: float) -> Family:
    statics = make_statics(shape.curve, shape.model, _held(shape, name))
    unit = statics.units.of(name)
    natural = abs(one) / unit if name in ("area", "volume") else max(1.0, abs(one) / unit)
    return Family(statics, name, max(abs(other - one) / unit, 0.2 * natural))


def _tracer(shape: Equilibrium, name: str, to: float, direction: int | None, value: float | None = None) -> Tracer:
    """Check the arguments that both functions take, and start a branch."""
    to = checks.number("to", to)
    if direction not in (None, 1, -1) or isinstance(direction, bool):
        raise ValueError(f"direction must be 1, -1 or None, not {direction!r}.")
    held = _held(shape, name)
    if name in COEFFICIENTS:
        end = replace(shape.model, **{name: to})
        if not held and is_scale_free(shape.curve, shape.model) and not is_scale_free(shape.curve, end):
            raise ValueError(f"This shape has no size of its own, which {name} would need. Find it with area= first.")
    elif name == "reduced_volume":
        checked_targets(shape.curve, held["area"], None, to)
    else:
        targets = {"area": None, "volume": None, **held, name: to}
        checked_targets(shape.curve, targets["area"], targets["volume"], None)
    value = _value(shape, name) if value is None else value
    return Tracer(_family(shape, name, value, to), shape, value, to)


def _leaving_the_sphere(tracer: Tracer) -> Row:
    """Return the first point off a shape that is round or nearly so. From the sphere itself, that is the lower in
    energy of the prolate and the oblate."""
    family, first = tracer.family, tracer.rows[0]
    held = family.statics.held
    value = first.parameter * ((1 - NEARLY_ROUND) / (1 - deflation(held))) ** (-2 / 3 if family.name == "area" else 1)
    statics = family.at(value)
    starts = [spheroid(1, 2), spheroid(2, 1)] if is_spherical(held) else [first.curve]
    shapes = [find_equilibrium(start, statics.model, **statics.held, nearest=True) for start in starts]
    return row_of(min(shapes, key=lambda shape: shape.energy), value)
