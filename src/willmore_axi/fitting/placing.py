"""The ways in which an outline may lie among a model's obstacles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from willmore_axi.elements.contact import ContactProblem, Touch, facing_of
from willmore_axi.elements.gaps import gap_at, nearest
from willmore_axi.elements.layout import NODE_R, NODE_SLOPE, NODE_Z, SIN, R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import carried_over, changes, ring_on
from willmore_axi.model.extras import Ball

_NEAR = 0.03  # of the extent: a pole that is this near an obstacle may be on it
_LYING = (0.003, 0.02)  # of the extent or a ball's radius: a cap is tried as far as the outline stays within these
_LONGEST_CAP = 0.45  # of the length
_LEEWAY = 0.02  # of a contact's margins, which are estimates


def placements(problem: Problem, shape: Shape) -> Iterator[tuple[Problem, Shape, float]]:
    """Yield starts, each with its problem and with how far it has been lowered.

    A ball whose radius is free is tried with that of the guess, and with that of the outline at each pole.
    """
    yield from _placed(problem, shape)
    for name in [f"{name}.radius" for name in problem.obstacles if f"{name}.radius" in problem.varied]:
        for end in _poles(shape):
            other, bend = shape.raised(0.0), np.median(np.abs(shape.field(SIN)[end] / shape.field(R)[end]))
            other.values[problem.slots[name]] = 1 / max(bend, 1 / shape.size.extent)
            yield from _placed(problem, other)


def _poles(shape: Shape) -> list[int]:
    return [end for end in (0, -1) if not shape.rows[end, NODE_R]]


def _placed(problem: Problem, shape: Shape) -> Iterator[tuple[Problem, Shape, float]]:
    """Yield the outline moved onto each obstacle, and where it is. An obstacle whose z is free is moved onto it."""
    fixed = [name for name in problem.obstacles if f"{name}.z" not in problem.varied]
    lifts = [lift for name in fixed for lift in _lifts(problem, shape, name)]
    tried: list[float] = []
    for lift in (*lifts, 0.0):
        if all(abs(lift - other) > _NEAR * shape.size.extent for other in tried):
            tried.append(lift)
            moved = shape.raised(lift)
            for name in problem.obstacles.keys() - fixed:
                moved.values[problem.slots[f"{name}.z"]] -= min(_lifts(problem, moved, name), key=abs)
            yield from ((*each, -lift) for each in _contacts(problem, moved))


def is_allowed(problem: Problem, shape: Shape) -> bool:
    """Return whether the contacts of a shape at rest hold, and are all that it has."""
    if not isinstance(problem, ContactProblem):
        return True
    return all(each.margin > -_LEEWAY for each in changes(problem, shape)) and not ring_on(problem, shape, 1e-3)


def _lifts(problem: Problem, shape: Shape, name: str) -> list[float]:
    """Return the moves along the axis that put a shape on a wall, or one of its poles on a ball."""
    if not isinstance(problem.obstacles[name], Ball):
        gap, r, z = nearest(problem, shape, name)
        return [-gap * (gap_at(problem, shape, name, r, z + 1) - gap)]
    centre, radius = (shape.values[problem.slots[f"{name}.{own}"]] for own in ("z", "radius"))
    return [float(centre + side * radius - shape.rows[end, NODE_Z]) for end in _poles(shape) for side in (1, -1)] or [
        0.0
    ]


def _contacts(problem: Problem, shape: Shape) -> Iterator[tuple[Problem, Shape]]:
    """Yield the shape with caps of some sizes at the poles that are on an obstacle, then with points, and apart."""
    if isinstance(problem, ContactProblem):
        touches = [_touch(problem, shape, side) if side in problem.poles else None for side in (0, 1)]
        for within in (*_LYING, 0.0) * any(touches):
            first, last = (touch and touch._replace(spread=bool(within)) for touch in touches)
            caps = [_cap(problem, shape, side, x.name, within) if x else 0.0 for side, x in enumerate(touches)]
            touching = problem.touching((first, last))
            yield touching, carried_over(shape, problem, touching, (caps[0], caps[1]))
    yield problem, shape


def _touch(problem: ContactProblem, shape: Shape, side: int) -> Touch | None:
    slope, z, extent = shape.rows[-side, NODE_SLOPE], shape.rows[-side, NODE_Z], shape.size.extent
    for name in problem.contacts:
        if abs(gap_at(problem, shape, name, 0.0, z)) < _NEAR * extent:
            return Touch(name, facing_of(partial(gap_at, problem, shape, name), z, slope, 1e-6 * extent), False)
    return None


def _cap(problem: ContactProblem, shape: Shape, side: int, name: str, within: float) -> float:
    """Return the length from a pole over which a shape rises from an obstacle by less than this share."""
    order, length = slice(None, None, 1 - 2 * side), shape.knots[-1]
    gaps = gap_at(problem, shape, name, shape.field(R).ravel(), shape.field(Z).ravel())[order]
    radius = shape.values[problem.slots[f"{name}.radius"]] if f"{name}.radius" in problem.slots else np.inf
    lying = np.flatnonzero(gaps < max(gaps[0], 0) + within * min(shape.size.extent, 2 * radius))
    places = np.abs(shape.places.ravel()[order] - side * length)
    return float(np.clip(0.8 * places[lying.max(initial=0)], length / 100, _LONGEST_CAP * length))
