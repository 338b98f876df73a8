"""The modes of a shape at rest: the eigenpairs of its Hessian, under the constraints, in the flow's metric.

A drag with time step dt shifts every rate by 1/dt, so the Newton matrix's inertia counts the rates below −1/dt.
Bisection on that count finds a rate, and inverse iteration its mode.
"""

import math

import numpy as np

from willmore_axi import checks
from willmore_axi.elements.assembly import DRAG_RR, DRAG_RZ, DRAG_ZZ
from willmore_axi.elements.chain import Chain
from willmore_axi.elements.newton import Newton
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import is_spherical, make_statics, rest_solver, rest_time, settle
from willmore_axi.flow.results import SolverError
from willmore_axi.linalg.riccati import RIGHT
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array


def rates_below(newton: Newton, chain: Chain, rate: float) -> int:
    """Return how many modes decay more slowly than this."""
    newton.set_drag(chain, chain, -1 / rate)
    newton.linearise(chain)
    return newton.unstable


def mode(newton: Newton, chain: Chain, index: int, others: tuple[Chain, ...] = ()) -> tuple[float, Chain]:
    """Return the rate of the mode at this place in rising order, and the mode, made orthogonal to the others."""
    unit = 1 / rest_time(chain, newton.setting)
    low, high = -61.0, 60.0  # asinh(rate / unit)
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (low, middle) if rates_below(newton, chain, unit * math.sinh(middle)) > index else (middle, high)
    rate = unit * math.sinh((low + high) / 2)
    rates_below(newton, chain, rate - 1e-5 * abs(rate) - 1e-3 * unit)

    shape = chain.copy()
    shape.rows[:, :2] = np.random.default_rng(0).normal(size=(len(shape.rows), 2))
    right = newton.matrix.columns[RIGHT]
    for _ in range(4):
        right[:], newton.matrix.corner[RIGHT] = 0, 0
        right[:-1, :2] = _dragged(newton, shape)
        newton.solve_again(shape)
        for other in others:
            pull = _dragged(newton, other)
            shape = _combined(shape, 1.0, other, -np.sum(pull * shape.points) / np.sum(pull * other.points))
        shape = _combined(shape, 1 / geometry.norm(shape.points).max(), shape, 0.0)
    return rate, shape


def _dragged(newton: Newton, shape: Chain) -> Array:
    (rr, rz, zz), (r, z) = newton.drag[:, [DRAG_RR, DRAG_RZ, DRAG_ZZ]].T, shape.points.T
    return np.column_stack([rr * r + rz * z, rz * r + zz * z])


def _combined(a: Chain, times_a: float, b: Chain, times_b: float) -> Chain:
    return Chain(times_a * a.rows + times_b * b.rows, times_a * a.borders + times_b * b.borders, a.shares)


def softest_modes(shape: Equilibrium, count: int) -> tuple[Array, Array]:
    """Return what Equilibrium.modes does."""
    count = checks.whole("count", count, 1, 30)
    if is_spherical(shape.held):
        raise ValueError("A sphere with its area and its volume both held cannot move, so it has no modes.")
    statics = make_statics(shape.curve, shape.model, shape.held)
    chain = statics.chain(shape.curve)
    newton = rest_solver(chain, statics.setting)
    if not settle(newton, polished := chain.copy()):
        polished = chain  # at a fold, Newton's method with a fixed parameter is singular
    neutral = 1 / rest_time(polished, statics.setting)
    unstable, resting = rates_below(newton, polished, -neutral), rates_below(newton, polished, neutral)
    rates: list[float] = []
    found: tuple[Chain, ...] = ()
    for index in [*range(unstable), *range(resting, resting + count)][:count]:
        rate, move = mode(newton, polished, index, found)
        rates, found = [*rates, rate], (*found, move)
    moves = np.array([_across(move, polished) for move in found])
    if not np.isfinite(moves).all():
        raise SolverError("The modes could not be found: the shape's Hessian is singular. Move off this point.")
    return np.array(rates) / statics.units.of("time"), moves


def _across(move: Chain, chain: Chain) -> Array:
    """Return a mode without the sliding of its inner points along the curve, and with a largest move of 1."""
    normals = geometry.make_mesh(chain.points, chain.periodic).v
    across = geometry.dot(move.points, normals)[:, None] * normals
    if not chain.periodic:
        across[[0, -1]] = move.points[[0, -1]]
    return np.asarray(across / geometry.norm(across).max())
