"""How far a shape is from its obstacles, in the solver's units."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements.basis import ANALYSIS, POINTS, WEIGHTS
from willmore_axi.elements.layout import NODE_Z, WIDTH, R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.description import Place
from willmore_axi.model.extras import Ball
from willmore_axi.model.obstacles import FEW_REACHES
from willmore_axi.surface.geometry import Array

_MARGIN = 0.05  # of the profile's length

# From values at an element's Gauss points to those and the points of a far finer rule, and the difference of the rules.
_x, _w = legendre.leggauss(5 * POINTS)
_BOTH = np.hstack([np.eye(POINTS), (legendre.legvander(_x, POINTS - 1) @ ANALYSIS).T])
_DIFFERENCE = np.append(-WEIGHTS, _w / 2)


def gap_at(problem: Problem, shape: Shape, name: str, r: Any, z: Any) -> Any:
    """Return the gap from points to an obstacle, which is where the shape's own parameters put it."""
    return problem.obstacles[name].gap(r, z, lambda own: float(shape.values[problem.slots[f"{name}.{own}"]]))


def nearest(problem: Problem, shape: Shape, name: str, lift: float = 0.0) -> tuple[float, float, float]:
    """Return the least gap to an obstacle once a shape is raised by so much, and the r and z at which it is."""
    r, z = shape.fields[:, R].ravel(), shape.fields[:, Z].ravel() + lift
    gaps = gap_at(problem, shape, name, r, z)
    return float(gaps[k := gaps.argmin()]), float(r[k]), float(z[k])


def poles_above(problem: Problem, shape: Shape) -> dict[tuple[str, int], float]:
    """Return how far each pole, 0 or −1, is above each ball's centre."""
    balls = [name for name, each in problem.obstacles.items() if isinstance(each, Ball)]
    centres = {name: shape.values[problem.slots[f"{name}.z"]] for name in balls}
    return {(name, end): shape.rows[end, NODE_Z] - z for name, z in centres.items() for end in shape.poles}


def leaps(problem: Problem, before: Shape, after: Shape) -> bool:
    """Return whether a step takes a pole through a ball. It may be clear of it at both ends of the step."""
    if not problem.obstacles:
        return False
    now = poles_above(problem, after)
    return any(height * now[key] < 0 for key, height in poles_above(problem, before).items())


def leaves_a_reach(problem: Problem, before: Shape, after: Shape) -> bool:
    """Return whether a step leaves an obstacle's attraction. Newton's method can climb out, and rest on the level."""
    for name, obstacle in problem.obstacles.items():
        reach = FEW_REACHES * float(before.values[problem.slots[f"{name}.reach"]]) if obstacle.reach else 0.0
        if reach and nearest(problem, before, name)[0] < reach < nearest(problem, after, name)[0]:
            return True
    return False


def missed_energy(problem: Problem, shape: Shape) -> Array:
    """Return about how much of the obstacles' energy each element misses. Their range may lie between its points."""
    r, z = shape.field(R) @ _BOTH, shape.field(Z) @ _BOTH
    values = dict(zip(problem.slots, shape.values.tolist(), strict=False))
    with np.errstate(all="ignore"):
        place = Place(r, z, *[None] * 5)
        density = sum(term.density(place, values) for term in problem.felt if term.density)
        return np.fmin(4 * np.pi * np.abs((r * density) @ _DIFFERENCE) * shape.field(WIDTH)[:, 0], 1e10)


def leeway(problem: Problem, shape: Shape, places: Array, points: Array) -> Array:
    """Return how freely each point of a polygon may move off its shape, from 0 to 1.

    A point on an obstacle stays on it. Where the height matters, the poles stay too.
    """
    clear = np.minimum(places, places[-1] - places) ** 2 / places[-1] / _MARGIN if problem.ends else np.inf
    for name in problem.obstacles:
        clear = np.minimum(clear, gap_at(problem, shape, name, *points.T))
    return np.asarray(np.sqrt(np.clip(clear / (_MARGIN * places[-1]), 0, 1)))
