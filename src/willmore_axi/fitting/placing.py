"""The ways in which an outline may lie among a model's obstacles."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from willmore_axi.elements.contact import CAP, POINT, ContactProblem, Touch
from willmore_axi.elements.gaps import gap_at, nearest
from willmore_axi.elements.layout import NODE_Z, SIN, R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.touching import band_on, carried_over, changes, scale_of
from willmore_axi.model.energy import Energy
from willmore_axi.model.extras import Ball
from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import extent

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
        for end in shape.poles:
            other, bend = shape.raised(0.0), np.median(np.abs(shape.field(SIN)[end] / shape.field(R)[end]))
            other.values[problem.slots[name]] = 1 / max(bend, 1 / shape.size.extent)
            yield from _placed(problem, other)


def _placed(problem: Problem, shape: Shape) -> Iterator[tuple[Problem, Shape, float]]:
    """Yield the outline moved onto each obstacle, and where it is. An obstacle whose z is free is moved onto it."""
    free = [name for name in problem.obstacles if f"{name}.z" in problem.varied]
    lifts = [lift for name in problem.obstacles if name not in free for lift in _lifts(problem, shape, name)]
    tried: list[float] = []
    for lift in (*lifts, 0.0):
        if all(abs(lift - other) > _NEAR * shape.size.extent for other in tried):
            tried.append(lift)
            for own in product(*(_lifts(problem, shape.raised(lift), name) for name in free)):
                moved = shape.raised(lift)
                moved.values[[problem.slots[f"{name}.z"] for name in free]] -= own
                yield from ((*each, -lift) for each in _contacts(problem, moved))


def clear_of_obstacles(curve: Curve, model: Energy, shift: float) -> Curve:
    """Return a curve lowered by this shift, and then moved or flattened a little if that takes it out of obstacles."""
    points, obstacles = curve.points - (0, shift), obstacles_of(model).values()
    heights, steps = points[:, 1] - points[:, 1].mean(), np.linspace(0, 2 * _NEAR, 13)
    for flattening, step, side in product(2 * steps, steps * extent(points), (1, -1)):
        moved = points + np.outer(side * step - flattening * heights, (0, 1))
        if all(each.gaps(moved).min() >= 0 for each in obstacles):
            return stored_curve(moved, curve.ends)
    return stored_curve(points, curve.ends)


def is_allowed(problem: Problem, shape: Shape) -> bool:
    """Return whether the contacts of a shape at rest hold, and are all that it has."""
    if not isinstance(problem, ContactProblem):
        return True
    return all(each.margin > -_LEEWAY for each in changes(problem, shape)) and not band_on(problem, shape, 1e-3)


def _lifts(problem: Problem, shape: Shape, name: str) -> list[float]:
    """Return the moves along the axis that put a shape on a wall, or one of its poles on a ball."""
    if not isinstance(problem.obstacles[name], Ball):
        gap, r, z = nearest(problem, shape, name)
        return [-gap * (gap_at(problem, shape, name, r, z + 1) - gap)]
    centre, radius = (shape.values[problem.slots[f"{name}.{own}"]] for own in ("z", "radius"))
    return [float(centre + side * radius - shape.rows[end, NODE_Z]) for end in shape.poles for side in (1, -1)] or [0.0]


def _contacts(problem: Problem, shape: Shape) -> Iterator[tuple[Problem, Shape]]:
    """Yield the shape with each way in which its poles may touch the obstacles that they are near, and apart."""
    if isinstance(problem, ContactProblem):
        for (first, inner), (last, outer) in product(_touches(problem, shape, 0), _touches(problem, shape, 1)):
            if first or last:
                touching = problem.touching((first, last))
                yield touching, carried_over(shape, problem, touching, (inner, outer))
    yield problem, shape


def _touches(problem: ContactProblem, shape: Shape, side: int) -> list[tuple[Touch | None, float]]:
    """Return caps of some sizes, a point, a ring and no touch, as far as they are near, each with its length."""
    found: list[tuple[Touch | None, float]] = []
    for change in changes(problem, shape):
        touch = change.touch if change.side == side else None
        if touch and change.margin * scale_of(problem, shape, touch.name) < _NEAR * shape.size.extent:
            caps = [_cap(problem, shape, side, touch.name, within) for within in _LYING * (touch.kind == POINT)]
            found += [*((touch._replace(kind=CAP), cap) for cap in caps), (touch, change.cap)]
    return [*found, (None, 0.0)]


def _cap(problem: ContactProblem, shape: Shape, side: int, name: str, within: float) -> float:
    """Return the length from a pole over which a shape rises from an obstacle by less than this share."""
    order, length = slice(None, None, 1 - 2 * side), shape.knots[-1]
    gaps = gap_at(problem, shape, name, shape.field(R).ravel(), shape.field(Z).ravel())[order]
    radius = shape.values[problem.slots[f"{name}.radius"]] if f"{name}.radius" in problem.slots else np.inf
    lying = np.flatnonzero(gaps < max(gaps[0], 0) + within * min(shape.size.extent, 2 * radius))
    places = np.abs(shape.places.ravel()[order] - side * length)
    return float(np.clip(0.8 * places[lying.max(initial=0)], length / 100, _LONGEST_CAP * length))
