"""How far a shape is from its obstacles, in the solver's units."""

from typing import Any

import numpy as np

from willmore_axi.elements.layout import R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array

_MARGIN = 0.05  # of the profile's length


def gap_at(problem: Problem, shape: Shape, name: str, r: Any, z: Any) -> Any:
    """Return the gap from points to an obstacle, which is where the shape's own parameters put it."""
    return problem.obstacles[name].gap(r, z, lambda own: float(shape.values[problem.slots[f"{name}.{own}"]]))


def nearest(problem: Problem, shape: Shape, name: str, lift: float = 0.0) -> tuple[float, float, float]:
    """Return the least gap to an obstacle once a shape is raised by so much, and the r and z at which it is."""
    r, z = shape.fields[:, R].ravel(), shape.fields[:, Z].ravel() + lift
    gaps = gap_at(problem, shape, name, r, z)
    return float(gaps[k := gaps.argmin()]), float(r[k]), float(z[k])


def leeway(problem: Problem, shape: Shape, places: Array, points: Array) -> Array:
    """Return how freely each point of a polygon may move off its shape, from 0 to 1.

    A point on an obstacle stays on it. Where the height matters, the poles stay too.
    """
    clear = np.minimum(places, places[-1] - places) ** 2 / places[-1] / _MARGIN if problem.ends else np.inf
    for name in problem.obstacles:
        clear = np.minimum(clear, gap_at(problem, shape, name, *points.T))
    return np.asarray(np.sqrt(np.clip(clear / (_MARGIN * places[-1]), 0, 1)))
