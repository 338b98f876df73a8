"""Richardson extrapolation over meshes whose edges are halved."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.chain import LENGTH, Chain, Setting
from willmore_axi.equilibria.descent import NEAR, turn_between
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import Statics, is_spherical, readings, rest_solver, settle
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array

_FEWEST_EDGES = 256  # in a returned curve
_MOST_EDGES = 100_000


class Level(NamedTuple):
    """A shape at rest on one mesh."""

    chain: Chain
    values: Array  # energy, tension, pressure, and on a branch the parameter
    unstable: int


class Limit(NamedTuple):
    """The finest level, with its values extrapolated, and the error of the energy."""

    level: Level
    error: float
    converged: bool


def halved(chain: Chain) -> Chain:
    """Return the chain with two edges for each one, graded as smoothly as before."""
    rows, shares = np.empty((len(chain.rows) + chain.edges, 5)), np.zeros(len(chain.shares) + chain.edges)
    _halve(chain.rows, chain.shares, chain.borders[LENGTH], rows, shares)
    return Chain(rows, chain.borders.copy(), shares)


@kernel
def _halve(rows: Array, shares: Array, length: float, new_rows: Array, new_shares: Array) -> None:
    periodic = shares[-1] > 0
    edges = len(shares) - (not periodic)
    for j in range(edges):
        share, before, after = shares[j], shares[j - 1], shares[(j + 1) % len(shares)]
        next_turn = rows[j + 2, 2] - rows[j + 1, 2] if j + 2 < len(rows) else rows[1, 2] - rows[0, 2]
        turn = (rows[j + 1, 2] - rows[j, 2] + next_turn) * share / (share + (before + after) / 2)
        growth = ((after if after else share) - (before if before else share)) / 16
        new_shares[2 * j], new_shares[2 * j + 1] = share / 2 - growth, share / 2 + growth
        part, dr, dz = new_shares[2 * j] / share, rows[j + 1, 0] - rows[j, 0], rows[j + 1, 1] - rows[j, 1]
        new_rows[2 * j, 0], new_rows[2 * j + 1, 0] = rows[j, 0], rows[j, 0] + part * dr + turn / 8 * dz
        new_rows[2 * j, 1], new_rows[2 * j + 1, 1] = rows[j, 1], rows[j, 1] + part * dz - turn / 8 * dr
        new_rows[2 * j + 1, 2], new_rows[2 * j + 2, 2] = rows[j + 1, 2] - turn / 4, rows[j + 1, 2] + turn / 4
        for i in (3, 4):
            slope = (rows[min(j + 1, edges - 1), i] - rows[max(j - 1, 0), i]) / 8
            new_rows[2 * j, i], new_rows[2 * j + 1, i] = rows[j, i] - slope, rows[j, i] + slope
    for j in range(edges, len(rows)):
        for i in (0, 1, 3, 4):
            new_rows[j + edges, i] = rows[j, i]
    new_rows[0, 2] = new_rows[2 * edges, 2] - (rows[-1, 2] - rows[0, 2]) if periodic else rows[0, 2]
    if not periodic:
        new_rows[-1, 2] = rows[-1, 2]


def levels_at_rest(chain: Chain, setting: Setting) -> Iterator[Level]:
    """Yield the shape at rest on this mesh and on ever finer ones, for as long as Newton's method finds it."""
    while settle(newton := rest_solver(chain, setting), rested := chain.copy(), 40):
        if turn_between(rested, chain) > 2 * NEAR:
            return  # it has gone to another equilibrium
        yield Level(rested, readings(newton, rested), newton.unstable)
        chain = halved(rested)


def extrapolated(coarse: Array, fine: Array) -> Array:
    """Return values without their error of order h²."""
    return fine + (fine - coarse) / 3


def limit_of(levels: Iterator[Level], tolerance: float, rigidity: float) -> Limit | None:
    """Take levels until the extrapolated energy is good enough. Return None if there are not even two.

    Successive extrapolations differ by some 15 times the finer one's error, and a third of that is reported.
    Lest they agree by chance, it is never less than the next term's likely size.
    """
    previous, limit = next(levels, None), None
    while previous and previous.chain.edges < _MOST_EDGES and (level := next(levels, None)):
        values = extrapolated(previous.values, level.values)
        correction, scale = abs(values[0] - level.values[0]), max(abs(values[0]), rigidity)
        error = abs(values[0] - limit.level.values[0]) / 3 if limit else correction
        error = float(max(error, correction * (6 / level.chain.edges) ** 2, 1e-12 * scale))
        done = limit is not None and error <= tolerance * scale and level.unstable == previous.unstable
        previous, limit = level, Limit(level._replace(values=values), error, error <= tolerance * scale)
        if done and level.chain.edges >= _FEWEST_EDGES:
            break
    return limit


def equilibrium_of(limit: Limit, statics: Statics, tolerance: float) -> Equilibrium:
    """Return a limit in the user's units."""
    (energy, tension, pressure), units = limit.level.values[:3].tolist(), statics.units
    return Equilibrium(
        curve=statics.curve(limit.level.chain),
        model=statics.model,
        energy=energy * units.energy,
        error_estimate=limit.error * units.energy,
        unstable_modes=0 if is_spherical(statics.held) else limit.level.unstable,
        tension=tension * units.of("tension") if "area" in statics.held else statics.model.tension,
        pressure=pressure * units.of("pressure") + 0.0,
        held=dict(statics.held),
        tolerance=tolerance,
    )
