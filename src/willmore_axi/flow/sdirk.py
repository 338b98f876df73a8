"""One time step: the two-stage, L-stable, stiffly accurate SDIRK method of order two.

Each stage is a backward Euler step from an anchor, so it keeps the constraints exactly. The method needs no
earlier steps, so a new mesh or a saved run starts it afresh at full order.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.drag import Drag
from willmore_axi.elements.gaps import leaps
from willmore_axi.elements.layout import COS, SIN, Mesh, R, Z
from willmore_axi.elements.newton import CONVERGED, LONGEST_STEP, System, relax, without_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.rates import Rates, rates_after
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array

GAMMA = 1 - math.sqrt(0.5)
BLURRED_NECK = 1e-7  # of the extent. It can be as soft as its radius squared, and rounding then makes it seem unstable


class Step(NamedTuple):
    """A step's result."""

    shape: Shape
    energy: float
    error: Array  # each element's normal distance from a first-order result
    move: Array  # and from where it started
    rates: Rates
    newton_steps: int


def sdirk_step(system: System, shape: Shape, dt: float, frictions: tuple[float, float]) -> Step | None:
    """Return the step, or None if Newton's method fails or finds no minimum."""
    drag = Drag(1 / (GAMMA * dt), frictions)
    first, first_iterations = _stage(system, shape, drag, shape.fields, 1e-4)
    if first is None:
        return None
    onward, change = (first.x - shape.x) * without_forces(system, shape) * (1 / GAMMA - 1), first.fields - shape.fields
    guess = first.plus(onward)
    guess = guess if guess.valid and first.stride(onward) < 2 * LONGEST_STEP else first
    anchor = shape.fields + (1 / GAMMA - 1) * change
    second, second_iterations = _stage(system, guess, drag, anchor, CONVERGED)
    if second is None or leaps(system.problem, shape, second):
        return None
    error, move = distances = np.zeros((2, shape.elements))
    _measure(shape.mesh, second.fields, shape.fields, change, distances)
    energy, rates = system.lagrangian(second), rates_after(system, second, drag, anchor)
    return Step(second, energy, error, move, rates, first_iterations + second_iterations)


def _stage(system: System, guess: Shape, drag: Drag, anchor: Array, until: float) -> tuple[Shape | None, int]:
    """Solve a stage, and count its iterations. It must be a minimum, or the step would hide an instability."""
    found = relax(system, guess, drag, anchor, until=until, most=14, metrics=2)  # one metric would be of first order
    is_blurred = guess.size.neck < BLURRED_NECK * guess.size.extent
    return (found.shape, found.iterations) if found and (is_blurred or not found.unstable) else (None, 0)


@kernel
def _measure(mesh: Mesh, new: Array, old: Array, change: Array, distances: Array) -> None:
    """Write each element's distance from the first stage's change carried on to the step's end, and from its start."""
    elements = len(mesh.shares)
    for item in range(elements if mesh.periodic else len(new)):
        e = item if item < elements else min(mesh.sites[item - elements], elements - 1)
        for k in range(2):
            for q in range(POINTS):
                dr = new[item, R, q] - old[item, R, q] - change[item, R, q] * (1 - k) / GAMMA
                dz = new[item, Z, q] - old[item, Z, q] - change[item, Z, q] * (1 - k) / GAMMA
                across = abs(dr * new[item, SIN, q] + dz * new[item, COS, q])
                # An end or a border that slides along the curve changes the surface too.
                distances[k, e] = max(distances[k, e], across if item < elements else math.sqrt(dr * dr + dz * dz))
