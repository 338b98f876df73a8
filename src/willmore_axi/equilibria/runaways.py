"""Loads that nothing balances."""

import math

from willmore_axi.elements.layout import R
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.extras import Gravity
from willmore_axi.model.extras.obstacle import Obstacle

_FAR = 20.0  # times the start's extent


def falling(problem: Problem) -> float:
    """Return which way along z a closed surface falls until it meets an obstacle, or 0 if it may not."""
    extras = problem.model.extras.values()
    if problem.has_rims or not all(isinstance(each, Gravity | Obstacle) for each in extras):
        return 0.0
    weight = sum(each.weight for each in extras if isinstance(each, Gravity))
    return -math.copysign(1.0, weight) if weight else 0.0


def runaway_of(problem: Problem, first: Shape, shape: Shape) -> str:
    """Return how a load has carried a shape so far from the first that nothing can stop it, if one has."""
    model, far = problem.model, _FAR * first.size.extent
    if (way := falling(problem)) and way * (shape.centre - first.centre) > max(far, shape.size.extent) / 4:
        ahead = [way * (each.z / problem.units.length - shape.centre) for each in problem.obstacles.values()]
        if max(ahead, default=-math.inf) < -shape.size.extent:
            return f"the surface {'rises' if way > 0 else 'falls'} without end. Put a Wall in its way"
    if shape.size.extent < far / 6 or problem.held or problem.springs or model.extras or model.domains:
        return ""
    if model.force and far < shape.size.extent and shape.size.length < 1.5 * shape.size.extent:
        return "the force draws the surface out without end. Lower it, or hold the height and read the force"
    radius = float(shape.field(R).max()) * problem.units.length
    holding = abs(model.tension) + model.bending_rigidity * (abs(model.spontaneous_curvature) + 2 / radius) ** 2 / 2
    if problem.has_rims and abs(model.pressure) * radius > 4 * holding:  # twice what Laplace's law allows
        return "the pressure inflates the surface without bound. Lower it, or hold the volume and read the pressure"
    return ""
