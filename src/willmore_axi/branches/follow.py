"""follow_branch and switch_branch."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from willmore_axi import checks
from willmore_axi.branches.binding import with_bindings
from willmore_axi.branches.holding import held_along
from willmore_axi.branches.interpolation import shape_after
from willmore_axi.branches.points import Course, SpecialPoint, at_the_start, row_of
from willmore_axi.branches.restarts import traced
from willmore_axi.branches.results import Branch, branch_of
from willmore_axi.branches.setting_out import family_of, is_sphere_at, set_out, solver_shape_at, value_of
from willmore_axi.branches.singular_ends import (
    check_end,
    from_no_area,
    is_domain_area,
    is_singular_end,
    to_no_area,
)
from willmore_axi.branches.switching import switched
from willmore_axi.branches.tracing import Tracer
from willmore_axi.elements.termination import Stopped
from willmore_axi.equilibria.find import checked_targets, failure
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import check_round
from willmore_axi.flow.results import SolverError
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.freedoms import is_scale_free
from willmore_axi.model.held import HELD, NEARLY_ROUND, is_spherical
from willmore_axi.model.obstacles import check_room, check_sizes, contacts_of
from willmore_axi.shapes import spheroid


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
    return _as_branch(partial(_followed, shape, parameter, to=to, direction=direction))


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
    if is_singular_end(point.equilibrium, point.name, to):
        return _as_branch(partial(to_no_area, partial(switched, point, direction=direction), point.parameter, to))
    return _as_branch(partial(switched, point, to, direction))


def _as_branch(follow: Callable[[], Course]) -> Branch:
    """Run `follow` and convert its Course to a Branch, as well as the partial one in a SolverError."""
    try:
        return branch_of(with_bindings(follow(), shape_after))
    except Stopped as stopped:  # in a search for a point beside a singular one
        raise failure(stopped.stop) from None
    except SolverError as error:
        error.branch = error.branch and branch_of(error.branch)
        raise


def _followed(
    shape: Equilibrium, parameter: str, *, to: float, direction: int | None = None, goal: float | None = None
) -> Course:
    checks.instance("shape", shape, Equilibrium)
    if isinstance(parameter, str) and parameter in ("c0", *(f"{domain}.c0" for domain in shape.model.domains)):
        raise ValueError(
            f'For a branch in c0, give the parameter "{parameter[:-2]}spontaneous_curvature", which is -c0.'
        )
    name = checks.known(parameter, ("reduced_volume", *HELD, *parameters_of(shape.model)), "a parameter of this shape")
    value, to = value_of(shape, name), _checked_end(shape, name, to, direction)
    if is_singular_end(shape, name, value):
        return from_no_area(_followed, shape, name, value, to)
    if is_singular_end(shape, name, to):
        return to_no_area(partial(_followed, shape, name, direction=direction), value, to)
    family = family_of(shape, name, value, to)
    first = solver_shape_at(family, shape.curve, value)
    tracer = Tracer(family, shape, first, value, to, goal)
    if direction is None and math.isclose(value, to, rel_tol=1e-14):
        return tracer.course(at_the_start(name, to))
    sign = direction or math.copysign(1, to - value)
    if is_sphere_at(family, shape.curve, value):
        if name in parameters_of(shape.model):
            return _spheres(shape, name, to, direction)
        if (sign > 0) != (name == "area"):
            return tracer.course(tracer.finish_at_sphere())
        value, off = _leaving_the_sphere(tracer, value, to)
        tracer.rows.append(row_of(off, value))
        if value == to:
            return tracer.course(tracer.reached)
        first = solver_shape_at(family, off.curve, value)
    return traced(tracer, lambda: tracer.trace(set_out(tracer, first, sign)), sign)


def _spheres(shape: Equilibrium, name: str, to: float, direction: int | None) -> Course:
    """Return the branch in a coefficient of a sphere that holds its area and its volume. It cannot move."""
    course = _followed(replace(shape, held={"area": shape.held["area"]}), name, to=to, direction=direction)
    return course._replace(rows=[row._replace(unstable_modes=0) for row in course.rows], specials=(), start=shape)


def _checked_end(shape: Equilibrium, name: str, to: float, direction: int | None) -> float:
    """Check the arguments that both functions take, and return `to`."""
    to = checks.number("to", to)
    if direction not in (None, 1, -1) or isinstance(direction, bool):
        raise ValueError(f"direction must be 1, -1 or None, not {direction!r}.")
    held = held_along(shape, name)
    if name in parameters_of(shape.model):
        end = shape.model.replace({name: to})
        if contacts_of(end).keys() != contacts_of(shape.model).keys():
            raise ValueError(f"{name} cannot pass between 0 and more: hard-wall contact is a model of its own.")
        check_room(shape.curve, end, held)
        check_sizes(shape.curve, end)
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
        check_end(shape, name, value_of(shape, name), to, direction)
    return to


def _leaving_the_sphere(tracer: Tracer, value: float, to: float) -> tuple[float, Equilibrium]:
    """Return the first point off the sphere: the lower in energy of the prolate and the oblate."""
    first = value * (1 - NEARLY_ROUND) ** (-2 / 3 if tracer.family.name == "area" else 1)
    first = to if min(value, first) <= to <= max(value, first) and to != value else first
    shapes = [tracer.solved_at(start, first, nearest=True) for start in (spheroid(1, 2), spheroid(2, 1))]
    return first, min(shapes, key=lambda shape: shape.energy)
