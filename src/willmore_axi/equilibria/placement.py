"""Moving and scaling a start among its obstacles, so that it never passes through one."""

import numpy as np

from willmore_axi.elements.contact import WELL, bodies_of, depth_of, gaps_of, with_gaps
from willmore_axi.elements.layout import R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import falling
from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_ATTRACTED = 0.5  # extents: a start that is this near a sticky obstacle, and is free to, is moved onto it
_TOUCHING = 2e-3  # extents: and one that is this near any other stays on it
_AS_NEAR = 1e-4  # extents
_FURTHEST_FALL = 1e4  # extents
_PRESSED = 0.02  # of a body's thickness or the extent: scaling stops once it has pressed a start in so far
_MOST_MOVES = 200


def stretched(points: Array, model: Energy, factors: tuple[float, float]) -> Array:
    """Return points scaled along r and z by these factors, or by as much of them as the obstacles leave room for.

    The point that is nearest to an obstacle keeps its z.
    """
    obstacles = list(obstacles_of(model).values())
    gaps = np.array([each.gaps(points) for each in obstacles])
    anchor = np.array([0.0, points[gaps.min(axis=0).argmin(), 1]])
    room = _PRESSED * np.minimum([each.thickness_scale for each in obstacles], geometry.extent(points))[:, None]
    floor, logs, left = np.minimum(gaps.min(axis=1, keepdims=True), 0) - room, np.log(factors), 1.0
    for _ in range(_MOST_MOVES):
        speeds = geometry.norm((points - anchor) * logs) + 1e-300
        share = min(left, 0.2 / max(np.abs(logs).max(), 1e-300), float(((gaps - floor + room) / speeds).min()))
        moved = anchor + (points - anchor) * np.exp(share * logs)
        gaps = np.array([each.gaps(moved) for each in obstacles])
        if (gaps < floor).any():
            break
        points, left = moved, left - share
        if left <= 0:
            break
    return points


def is_wedged(points: Array, model: Energy) -> bool:
    """Return whether a start touches two obstacles."""
    near = _TOUCHING * geometry.extent(points)
    return sum(each.gaps(points).min() < near + WELL * each.reach for each in obstacles_of(model).values()) > 1


def attached(problem: Problem, shape: Shape, within: float = 0.0) -> set[str]:
    """Return the attracting obstacles that a shape is on: within their range, or this share of its extent."""
    gaps, ranges = gaps_of(problem, shape).min(axis=(1, 2)), bodies_of(problem, shape).ranges
    near = gaps < WELL * ranges + within * shape.size.extent
    return {
        name for (name, each), is_near in zip(problem.obstacles.items(), near, strict=True) if is_near and each.attracts
    }


def placed(problem: Problem, shape: Shape, sticky: set[str]) -> Shape:
    """Translate a shape along z until it touches the nearest or stickiest of `sticky`, or else lands by its weight.

    Until it touches, nothing draws it to a hard wall. A shape that is held where it is comes back unchanged.
    """
    if not all(end.moves[1] for end in problem.ends or ()) or attached(problem, shape):
        return shape
    gaps = dict(zip(problem.obstacles, gaps_of(problem, shape).min(axis=(1, 2)).tolist(), strict=True))
    if sticky:
        name = min(sticky, key=lambda each: gaps[each] / (problem.value(shape, f"{each}.adhesion") + problem.rigidity))
        r, z = (shape.fields[:, each].ravel() for each in (R, Z))
        # A sphere in a cavity is equally near it everywhere, and rounding must not choose.
        is_nearest = gaps_of(problem, shape)[list(gaps).index(name)].ravel() < gaps[name] + _AS_NEAR * shape.size.extent
        k = int(np.where(is_nearest, (falling(problem) or 1.0) * z, -np.inf).argmax())
        way = -float(np.sign(bodies_of(problem, shape).normals(name, r[k : k + 1], z[k : k + 1])[0].imag))
        lift = _lift(problem, shape, way, (1 + 2 * _ATTRACTED) * shape.size.extent + 2 * gaps[name])
    else:
        lift = _lift(problem, shape, falling(problem), _FURTHEST_FALL * shape.size.extent)
    return shape.raised(lift) if lift else shape


def sticky_near(problem: Problem, shape: Shape) -> set[str]:
    """Return the attracting obstacles that a start is near enough to be set on."""
    return attached(problem, shape, _ATTRACTED)


def sticky_under(problem: Problem, shape: Shape) -> set[str]:
    """Return the attracting obstacles that a start touches."""
    return attached(problem, shape, _TOUCHING)


def touches(problem: Problem, shape: Shape) -> bool:
    """Return whether a start touches any obstacle, or is within its reach."""
    reaches = np.array([problem.value(shape, f"{name}.reach") for name in problem.obstacles])
    return bool((-depth_of(problem, shape) < _TOUCHING * shape.size.extent + WELL * reaches).any())


def pressed(problem: Problem, shape: Shape) -> Shape:
    """Return a shape with its gaps estimated to be active where it touches a hard wall, over about a layer's width."""
    bodies, estimates = bodies_of(problem, shape), gaps_of(problem, shape).copy()
    for own, obstacle, span, layer in zip(
        estimates, problem.obstacles.values(), bodies.ranges, bodies.layers, strict=True
    ):
        if not obstacle.reach and own.min() < _TOUCHING * shape.size.extent:
            own -= own.min() + span + layer**2 / shape.size.extent
    return with_gaps(problem, shape.with_values({}), estimates)


def _lift(problem: Problem, shape: Shape, way: float, furthest: float) -> float:
    """Return the move along the axis, this way, after which a shape first touches an obstacle. It is 0 if none is met.

    This is conservative advancement: each move ends where the first of the linearised gaps reaches zero.
    """
    bodies, extent, lift = bodies_of(problem, shape), shape.size.extent, 0.0
    (_, r, z, _), step = shape.sample(np.linspace(0, shape.knots[-1], 1001)), 1e-7 * extent
    r, z = np.append(r, shape.fields[:, R]), np.append(z, shape.fields[:, Z])
    for _ in range(_MOST_MOVES if way else 0):
        gaps = bodies.gaps(r, z + way * lift)
        closing = (gaps - bodies.gaps(r, z + way * (lift + step))) / step
        if not (ahead := closing > 1e-3).any():
            break
        lift += (move := float((gaps[ahead] / closing[ahead]).min()))
        if lift > furthest or lift < 0:
            break
        if abs(move) < 1e-2 * step:
            return way * lift
    return 0.0
