"""Loads that nothing balances."""

import math
from typing import NamedTuple

from willmore_axi.elements.layout import R
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.extras import Gravity, Wall
from willmore_axi.model.extras.obstacle import Obstacle

ENDLESS = 1e3  # growth of a sheet round a part of set size: what is left to gain is then too faint to drive it on

_GROWN, _FAR = 3.0, 20.0  # times the start's extent
_SLENDER = 2.5  # a shape's extent over its widest radius, from which it counts as a tether


class Start(NamedTuple):
    """Where a surface set out from: its size, its middle's z, and the share of its area beyond the domains."""

    extent: float
    area: float
    centre: float
    remainder: float


def falling(problem: Problem) -> float:
    """Return which way along z a closed surface falls until it meets an obstacle, or 0 if it may not."""
    extras = problem.model.extras.values()
    if problem.has_rims or not all(isinstance(each, Gravity | Obstacle) for each in extras):
        return 0.0
    weight = sum(each.weight for each in extras if isinstance(each, Gravity))
    return -math.copysign(1.0, weight) if weight else 0.0


def runaway_of(problem: Problem, first: Start, shape: Shape) -> str:
    """Return how a load has carried a shape so far from the first that nothing can stop it, if one has."""
    extent, far = shape.size.extent, _FAR * first.extent
    if (way := falling(problem)) and way * (shape.centre - first.centre) > max(far, extent) / 4:
        ahead = [way * (each.z / problem.units.length - shape.centre) for each in problem.obstacles.values()]
        if max(ahead, default=-math.inf) < -extent:
            return f"the surface {'rises' if way > 0 else 'falls'} without end. Put a Wall in its way"
    if not _has_grown(first, shape) or problem.held or problem.springs:
        return ""
    passed = [abs(each.z / problem.units.length - first.centre) < extent / 2 for each in problem.obstacles.values()]
    if sum(passed) < len(problem.model.extras) or (_is_drawn_out(problem, shape) and extent < far):
        return ""
    return load_behind(problem, first, shape)


def load_behind(problem: Problem, first: Start, shape: Shape) -> str:
    """Return which load has made a shape grow, with the remedy, if one has."""
    model, radius = problem.model, float(shape.field(R).max()) * problem.units.length
    if not _has_grown(first, shape):
        return ""
    if _is_drawn_out(problem, shape):
        return "the force draws the surface out without end. Lower it, or hold the height and read the force"
    holding = abs(model.tension) + model.bending_rigidity * (abs(model.spontaneous_curvature) + 2 / radius) ** 2 / 2
    inflating = abs(model.pressure) if problem.has_rims else model.pressure
    if (
        not problem.held.keys() & {"volume", "area"} and inflating * radius > 4 * holding
    ):  # twice what Laplace's law allows
        return "the pressure inflates the surface without bound. Lower it, or hold the volume and read it"
    for name, each in problem.obstacles.items() if not (problem.has_rims or problem.held or model.pressure) else ():
        if isinstance(each, Wall) and each.adhesion > 2 * holding:  # one face of two sticks
            return f"the surface grows without bound, as it spreads on {name!r}. Prescribe its area"
    return ""


def _has_grown(first: Start, shape: Shape) -> bool:
    """A surface that swells fast wrinkles, and gains more area than extent."""
    return shape.size.extent > _GROWN * first.extent or shape.size.area > _GROWN**2 * first.area


def _is_drawn_out(problem: Problem, shape: Shape) -> bool:
    is_tube = _SLENDER * shape.field(R).max() < shape.size.extent and shape.size.length < 1.5 * shape.size.extent
    return bool(problem.model.force and is_tube and not problem.held.keys() & {"height", "area"})
