"""One time step: the two-stage, L-stable, stiffly accurate SDIRK method of order two.

Each stage is a backward Euler step from an anchor, so it keeps the constraints exactly. The method needs no
earlier steps, so a new mesh or a saved run starts it afresh at full order.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.drag import Drag
from willmore_axi.elements.layout import COS, SIN, R, Z
from willmore_axi.elements.newton import CONVERGED, LONGEST_STEP, Solution, System, relax, without_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array

GAMMA = 1 - math.sqrt(0.5)


class Step(NamedTuple):
    """A step's result."""

    shape: Shape
    energy: float
    error: Array  # each element's normal distance from a first-order result
    move: Array  # and from where it started


def sdirk_step(system: System, shape: Shape, dt: float, frictions: tuple[float, float]) -> Step | None:
    """Return the step, or None if Newton's method fails or finds no minimum."""
    drag = Drag(1 / (GAMMA * dt), frictions)
    stage = _stage(system, shape, drag, shape.fields, 1e-4)
    if stage is None:
        return None
    first = stage.shape
    onward, change = (first.x - shape.x) * without_forces(system, shape) * (1 / GAMMA - 1), first.fields - shape.fields
    guess = first.plus(onward)
    guess = guess if guess.valid and first.stride(onward) < 2 * LONGEST_STEP else first
    stage = _stage(system, guess, drag, shape.fields + (1 / GAMMA - 1) * change, CONVERGED)
    if stage is None:
        return None
    second = stage.shape
    return Step(second, stage.energy, _distance(second, shape.fields + change / GAMMA), _distance(second, shape.fields))


def _stage(system: System, guess: Shape, drag: Drag, anchor: Array, until: float) -> Solution | None:
    """Solve a stage. It must be a minimum, or the step would be long enough to hide an instability."""
    found = relax(system, guess, drag, anchor, until=until, most=14, metrics=2)  # one metric would be of first order
    return found if found and not found.unstable else None


def _distance(shape: Shape, other: Array) -> Array:
    fields, elements = shape.fields, shape.elements
    dr, dz = fields[:, R] - other[:, R], fields[:, Z] - other[:, Z]
    distance = np.abs(dr * fields[:, SIN] + dz * fields[:, COS]).max(axis=1)
    if not shape.mesh.periodic:  # an end or a border that slides along the curve changes the surface too
        for site, node in enumerate(shape.mesh.sites.tolist(), elements):
            near = min(node, elements - 1)
            distance[near] = max(distance[near], math.hypot(dr[site, 0], dz[site, 0]))
    return np.asarray(distance[:elements])
