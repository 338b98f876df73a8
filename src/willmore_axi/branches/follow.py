"""follow_branch and switch_branch."""

import math
from dataclasses import replace
from functools import partial

from willmore_axi import checks
from willmore_axi.branches.contact import ContactTracer as Tracer
from willmore_axi.branches.continuation import Family, Point
from willmore_axi.branches.holding import held_along
from willmore_axi.branches.results import Branch, SpecialPoint
from willmore_axi.branches.retiling import (
    check_end,
    from_no_area,
    is_domain_area,
    nearest_at,
    retiles,
    to_no_area,
    varied,
)
from willmore_axi.branches.special import way_across
from willmore_axi.branches.tracing import row_of
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.escapes import NO_REST
from willmore_axi.equilibria.find import NEARLY_ROUND, checked_targets, find_equilibrium
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import check_round, make_statics
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.freedoms import is_scale_free
from willmore_axi.model.held import HELD, deflation, is_spherical
from willmore_axi.model.obstacles import check_room, contacts_of
from willmore_axi.shapes import spheroid
from willmore_axi.surface.curve import Curve

_NUDGE = 0.01  # of the span: a step in the parameter that picks one shape out of a continuum
_FIRST_STEPS = (0.3, 0.1, 0.6, 0.03, 0.01, 1.0)  # to try, away from a branch point


def follow_branch(shape: Equilibrium, parameter: str, *, to: float, direction: int | None = None) -> Branch:
    """Follow an equilibrium as one parameter varies, round folds and through changes of stability.

    Parameters
    ----------
    shape : Equilibrium
        The start. Whatever else it holds stays held: a branch in "area" keeps the volume, if that was held.
    parameter : str
        "reduced_volume", "area", "volume", "height", a field of `Energy` with that field's sign, or a dotted name
        such as "floor.adhesion".
    to : float
        The branch ends on reaching this value. It ends sooner if a neck closes or it meets the sphere, for
        example, and its ``message`` says so.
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
    if isinstance(parameter, str) and parameter in ("c0", *(f"{domain}.c0" for domain in shape.model.domains)):
        raise ValueError(
            f'For a branch in c0, give the parameter "{parameter[:-2]}spontaneous_curvature", which is -c0.'
        )
    name = checks.known(parameter, ("reduced_volume", *HELD, *parameters_of(shape.model)), "a parameter of this shape")
    value, to = _value(shape, name), _checked_end(shape, name, to, direction)
    if retiles(shape, name, value):
        return from_no_area(follow_branch, shape, name, value, to)
    if retiles(shape, name, to):
        return to_no_area(partial(follow_branch, shape, name, direction=direction), value, to)
    family = _family(shape, name, value, to)
    first = _resting(family, shape.curve, value)
    tracer = Tracer(family, shape, first, value, to)
    if direction is None and math.isclose(value, to, rel_tol=1e-14):
        return tracer.branch(f"The branch starts at {name} = {to:.6g}.")
    sign = direction or math.copysign(1, to - value)
    if _is_sphere(family, shape.curve, value):
        if name in parameters_of(shape.model):
            return _spheres(shape, name, to, direction)
        if (sign > 0) != (name == "area"):
            return tracer.branch(tracer.finish_at_sphere())
        value, off = _leaving_the_sphere(family, value, to)
        tracer.rows.append(row_of(off, value))
        if value == to:
            return tracer.branch(f"The branch reached {name} = {to:.6g}.")
        first = _resting(family, off.curve, value)
    try:
        message = tracer.trace(_set_out(tracer, first, sign))
        if not (tracer.is_upright and _is_at(tracer, value)):
            return tracer.branch(message)
    except SolverError:
        if not _is_at(tracer, value):
            raise
    family = _family(shape, name, value, to)
    return _from_a_continuum(Tracer(family, shape, first, value, to), value, sign)


def _is_at(tracer: Tracer, value: float) -> bool:
    return all(abs(row.parameter - value) < _NUDGE * tracer.family.span * tracer.family.unit for row in tracer.rows)


def _from_a_continuum(tracer: Tracer, value: float, sign: float) -> Branch:
    """Return the branch from a start that is one of many shapes with the same energy, most of which are not on it."""
    family, start = tracer.family, tracer.start
    beyond = value + sign * _NUDGE * family.span * family.unit
    beyond = tracer.to if min(value, beyond) <= tracer.to <= max(value, beyond) and tracer.to != value else beyond
    try:
        off = find_equilibrium(
            start.curve, family.model_at(beyond), **family.held_at(beyond), tolerance=start.tolerance
        )
    except SolverError as error:
        cause = str(error).partition(NO_REST)[2].partition(". ")[0]
        if not cause:
            raise tracer.failure("it starts at a singular point") from error
        return tracer.branch(f"The branch ends where it starts, at {family.name} = {value:.6g}: just beyond, {cause}.")
    tracer.rows.append(row_of(off, beyond))
    message = f"The branch reached {family.name} = {beyond:.6g}."
    if beyond != tracer.to:
        message = tracer.trace(_set_out(tracer, _resting(family, off.curve, beyond), sign))
    return tracer.branch(f"{message} Its start was free to drift, and settled in the first step.")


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
    to = _checked_end(point.equilibrium, point.name, to, direction)
    if retiles(point.equilibrium, point.name, to):
        return to_no_area(partial(switch_branch, point, direction=direction), point.parameter, to)
    family = _family(point.equilibrium, point.name, point.parameter, to)
    tracer = Tracer(
        family, point.equilibrium, _resting(family, point.equilibrium.curve, point.parameter), point.parameter, to
    )
    tracer.origin.append(point)
    if direction is None and math.isclose(point.parameter, to, rel_tol=1e-14):
        return tracer.branch(f"The branch starts at {point.name} = {to:.6g}.")
    crossing, sign = _crossing(family, point), direction or math.copysign(1, to - point.parameter)
    if crossing is None:
        raise tracer.failure("this point could not be found again")
    across, goal = way_across(family, crossing), family.internal(to)
    for step in _FIRST_STEPS:
        sides = []
        for heading in (across, -across):
            guess = crossing.shape.plus(step * heading)
            side = family.correct(guess, heading, most=14)
            if side and guess.stride(side.shape.x - guess.x) < 5 * guess.stride(step * heading):
                sides.append(side)
        if sides:
            side = min(sides, key=lambda side: side.tangent[family.index] * sign < 0)
            if (side.shape.x[family.index] - goal) * (crossing.shape.x[family.index] - goal) < 0:
                return tracer.branch(tracer.trace(side.reversed(), locating=False))  # `to` is closer than one step
            tracer.keep(side := family.on_good_mesh(side))
            return tracer.branch(tracer.trace(side, step))
    raise tracer.failure("no other branch was found to leave this point")


def equilibria_at(branch: Branch, value: float) -> tuple[Equilibrium, ...]:
    """Return what Branch.at does."""
    value, values = checks.number("value", value), branch.parameter.tolist()
    known = {point.parameter: point.equilibrium for point in branch.special_points}
    known.setdefault(values[0], branch.start)  # the start may be a special point
    found = []
    for i, here in enumerate(values):
        if here == value and here in known and (i == 0 or known[here] is not branch.start):
            found.append(known[here])
        elif here == value:
            found.append(_shape_at(branch, [i], value))
        elif i + 1 < len(values) and (here - value) * (values[i + 1] - value) < 0:
            sides = sorted((i, i + 1), key=lambda k: (values[k] in known, abs(values[k] - value)))
            found.append(_shape_at(branch, sides, value))
    return tuple(found)


def _shape_at(branch: Branch, rows: list[int], value: float) -> Equilibrium:
    """Return the equilibrium at a value, by following the branch to it from the first of these rows that serves."""
    start, values = branch.start, branch.parameter
    if retiles(start, branch.name, value):
        return nearest_at(start, branch.curves[rows[0]], branch.name, value)
    for k in rows:
        family, own = _family(start, branch.name, float(values.min()), float(values.max())), float(values[k])
        if contacts_of(start.model):  # they may have changed since the start
            row = replace(start, curve=branch.curves[k], model=family.model_at(own), held=family.held_at(own))
            family = _family(row, branch.name, float(values.min()), float(values.max()))
        if _is_sphere(family, branch.curves[k], value):
            held = family.held_at(value)
            return find_equilibrium(branch.curves[k], family.model_at(value), **held, tolerance=start.tolerance)
        if _is_sphere(family, branch.curves[k], own) or retiles(start, branch.name, own):
            continue
        first = _resting(family, branch.curves[k], own)
        tracer = Tracer(family, start, first, own, value)
        try:
            here = _set_out(tracer, first, math.copysign(1, value - own))
            if math.isclose(here.shape.x[family.index], family.internal(value), rel_tol=1e-14):
                return tracer.equilibrium(family.on_good_mesh(here, fixed=True), value)
            tracer.trace(here, 1.0, locating=False, to_special=True)
        except SolverError:
            continue
        if tracer.last and abs(family.value(tracer.last.shape) - value) <= 1e-4 * family.span * family.unit:
            return tracer.equilibrium(tracer.last, tracer.rows[-1].parameter)
    raise SolverError(f"The shape at {branch.name} = {value:.8g} could not be found again. Try a value close by.")


def _resting(family: Family, curve: Curve, value: float) -> Shape:
    """Return a curve that is at rest at this value as a shape of the family."""
    return family.statics.resting(curve, {family.name: family.internal(value)})


def _set_out(tracer: Tracer, first: Shape, sign: float) -> Point:
    """Return the point at a shape, with a tangent along which the parameter moves this way."""
    family = tracer.family
    for fixed in (True, False):  # at a fold, the parameter cannot be kept
        here = family.correct(first, None, fixed=fixed, most=14)
        if here and family.length(first, here.shape.x - first.x) < 1:
            return here if sign > 0 else here.reversed()
    if here := family.steadied(first, first, sign):
        return here
    raise tracer.failure("it starts at a singular point")


def _crossing(family: Family, point: SpecialPoint) -> Point | None:
    """Return a branch point with the heading of the branch that it was found on, by following that to it again."""
    value, toward = point._nearby_parameter, math.copysign(1, point.parameter - point._nearby_parameter)
    # Short steps, lest one pass this point and a second that undoes it.
    family = Family(family.statics, min(family.span * family.unit, 8 * abs(point.parameter - value)), family.tolerance)
    first = _resting(family, point._nearby_curve, value)
    tracer = Tracer(family, point.equilibrium, first, value, point.parameter + toward * family.span * family.unit)
    try:
        tracer.trace(_set_out(tracer, first, toward), to_special=True)
    except SolverError:
        return None
    near = tracer.specials and abs(tracer.specials[0].parameter - point.parameter) < 0.1 * family.span * family.unit
    return tracer.last if near else None


def _is_sphere(family: Family, curve: Curve, value: float) -> bool:
    """Return whether what is held at this value leaves a closed surface no choice but the sphere."""
    return curve.closed and is_spherical(family.held_at(value))


def _spheres(shape: Equilibrium, name: str, to: float, direction: int | None) -> Branch:
    """Return the branch in a coefficient of a sphere that holds its area and its volume. It cannot move."""
    branch = follow_branch(replace(shape, held={"area": shape.held["area"]}), name, to=to, direction=direction)
    return replace(branch, start=shape, special_points=(), unstable_modes=0 * branch.unstable_modes)


def _value(shape: Equilibrium, name: str) -> float:
    values = parameters_of(shape.model) | held_along(shape, name)
    return float(f"{1 - deflation(values):.14g}") if name == "reduced_volume" else values[name]


def _family(shape: Equilibrium, name: str, one: float, other: float) -> Family:
    shape = varied(shape, name, (one + other) / 2) if retiles(shape, name, _value(shape, name)) else shape
    statics = make_statics(shape.curve, shape.model, held_along(shape, name), varied=(name,))
    units = statics.problem.units
    is_size = (name in HELD and one and (shape.curve.closed or name == "area")) or is_domain_area(shape, name)
    natural = abs(one) if is_size else max(units.of(name), abs(one))
    if name in units.coefficients and not units.coefficients[name].has_unit:
        natural = abs(one) or abs(other) or 1.0
    return Family(statics, max(abs(other - one), 0.2 * natural), shape.tolerance)


def _checked_end(shape: Equilibrium, name: str, to: float, direction: int | None) -> float:
    """Check the arguments that both functions take, and return `to`."""
    to = checks.number("to", to)
    if direction not in (None, 1, -1) or isinstance(direction, bool):
        raise ValueError(f"direction must be 1, -1 or None, not {direction!r}.")
    held = held_along(shape, name)
    if name in parameters_of(shape.model):
        end = shape.model.replace({name: to})
        if contacts_of(end).keys() != contacts_of(shape.model).keys():
            raise ValueError(f"{name} cannot pass between 0 and more: true contact is a model of its own.")
        check_room(shape.curve, end, held)
        if shape.curve.closed and is_spherical(held):
            check_round(end, held)
        sizing = is_domain_area(shape, name) or not is_scale_free(shape.curve, end)
        if not held and is_scale_free(shape.curve, shape.model) and sizing:
            raise ValueError(f"This shape has no size of its own, which {name} would need. Find it with area= first.")
    elif name == "reduced_volume":
        if is_spherical(checked_targets(shape.curve, held["area"], None, to)):
            check_round(shape.model, held)
    else:
        targets = {"area": None, "volume": None, **held, name: to}
        checked_targets(shape.curve, targets["area"], targets["volume"], None, targets.get("height"))
    if shape.model.domains:
        check_end(shape, name, _value(shape, name), to, direction)
    return to


def _leaving_the_sphere(family: Family, value: float, to: float) -> tuple[float, Equilibrium]:
    """Return the first point off the sphere: the lower in energy of the prolate and the oblate."""
    first = value * (1 - NEARLY_ROUND) ** (-2 / 3 if family.name == "area" else 1)
    first = to if min(value, first) <= to <= max(value, first) and to != value else first
    model, options = family.problem.model, {**family.held_at(first), "tolerance": family.tolerance}
    shapes = [find_equilibrium(start, model, **options, nearest=True) for start in (spheroid(1, 2), spheroid(2, 1))]
    return first, min(shapes, key=lambda shape: shape.energy)
