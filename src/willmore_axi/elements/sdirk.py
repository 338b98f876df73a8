"""One time step: the two-stage, L-stable, stiffly accurate SDIRK method of order two.

Each stage is a backward Euler step from an anchor, so it keeps the constraints exactly. The method needs no
earlier steps, so a new mesh or a saved run starts it afresh at full order.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.chain import Chain
from willmore_axi.elements.newton import CONVERGED, Newton
from willmore_axi.surface.geometry import Array

GAMMA = 1 - math.sqrt(0.5)


class Step(NamedTuple):
    """A step's result."""

    chain: Chain
    error: Array  # each row's normal distance from a first-order result
    move: Array  # and from where it started


def sdirk_step(newton: Newton, chain: Chain, dt: float) -> Step | None:
    """Return the step, or None if Newton's method fails or finds no minimum."""

    def guess(source: Chain) -> Chain:
        return source.copy()._replace(shares=source.shares.copy()) if newton.necks else source.copy()

    first = guess(chain)
    if not _stage(newton, first, chain, dt, 1e-4, fewest=2):  # with one iteration, the metric would be first order
        return None
    rough = chain.toward(first, 1 / GAMMA)
    second = guess(rough if _is_valid(rough, first) else first)
    second.rows[:, 3:], second.borders[1:] = first.rows[:, 3:], first.borders[1:]
    if not _stage(newton, second, chain.toward(first, 1 / GAMMA - 1), dt, CONVERGED, fewest=1):
        return None
    if np.abs(newton.step.rows[:, 2]).max() > 3e-8:  # its square would show in the energy of a surface at rest
        newton.solve(second, None, 0.0, most=1)
    normals = _normals(second)
    return Step(second, _distance(second, rough, normals), _distance(second, chain, normals))


def _stage(newton: Newton, chain: Chain, anchor: Chain, dt: float, until: float, *, fewest: int) -> bool:
    """Solve a stage in place. It must be a minimum, or the step would be long enough to hide an instability."""
    if not newton.solve(chain, anchor, GAMMA * dt, until=until, fewest=fewest, most=14):
        return False
    if newton.unstable and not newton.solve(chain, None, 0.0, until=1e-8):  # the count needs a sharp solution
        return False
    return not newton.unstable


def _is_valid(guess: Chain, near: Chain) -> bool:
    return bool(np.all(guess.rows[:, 0] >= near.rows[:, 0] / 2) and np.all(guess.shares >= near.shares / 2))


def _normals(chain: Chain) -> tuple[Array, Array]:
    theta = chain.rows[:, 2]
    return -np.sin(theta), np.cos(theta)


def _distance(a: Chain, b: Chain, normals: tuple[Array, Array]) -> Array:
    dr, dz = a.rows[:, 0] - b.rows[:, 0], a.rows[:, 1] - b.rows[:, 1]
    distance = np.abs(dr * normals[0] + dz * normals[1])
    if not a.periodic:  # an end that slides along the curve changes the surface too
        distance[0], distance[-1] = math.hypot(dr[0], dz[0]), math.hypot(dr[-1], dz[-1])
    return np.asarray(distance)
