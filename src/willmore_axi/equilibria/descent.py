"""From a shape with the right area and volume to a shape at rest, on a coarse mesh."""

import math

import numpy as np

from willmore_axi.elements.chain import AREA, LENGTH, VOLUME, Chain, Setting
from willmore_axi.elements.fitting import nudged
from willmore_axi.elements.grading import local_scales, needs_new_mesh
from willmore_axi.elements.newton import Newton
from willmore_axi.equilibria.escapes import check_that_it_stays, restless, size_of, stuck
from willmore_axi.equilibria.statics import (
    Statics,
    fitted_mesh,
    narrowest_neck,
    rest_solver,
    settle,
    well_started,
)
from willmore_axi.stability.modes import mode
from willmore_axi.surface import geometry

_MOST_WORK = 2e6  # edges times steps: a few seconds
NEAR = 0.3  # radians: Newton's method is trusted to turn no edge further than this


def come_to_rest(chain: Chain, statics: Statics, angle: float, nearest: bool, *, effort: float = 1.0) -> Chain:
    """Flow with ever longer steps until Newton's method finds a minimum close by, or with nearest any rest."""
    setting, first = statics.setting, size_of(chain)
    newton, dt, promising = None, 0.0, True
    work = 0
    while (work := work + chain.edges + 100) < effort * _MOST_WORK:
        check_that_it_stays(chain, first, statics)
        chain = on_good_mesh(chain, setting, angle)
        if newton is None or newton.step.shares is not chain.shares:
            newton = rest_solver(chain, setting)
        dt = dt or 0.01 * float(local_scales(chain).min()) ** 4 / setting.energy.bending_rigidity
        if promising or nearest:
            rested = chain.copy()
            if (
                settle(newton, rested, 40 if nearest else 8)
                and turn_between(rested, chain) < (3 if nearest else 1) * NEAR
            ):
                if nearest or (not newton.unstable and _is_downhill(newton, rested, chain)):
                    if on_good_mesh(rested, setting, angle) is rested:
                        return rested
                    chain = rested
                    continue
                if newton.unstable and turn_between(rested, chain) < 0.02:
                    chain = _off_saddle(newton, rested, chain)

        moved = chain.copy()
        iterations = newton.solve(moved, chain, dt, until=1e-3, most=7)
        turn = turn_between(moved, chain, edges_only=True)  # a hinge has no friction, and turns at once
        if not iterations or newton.unstable or turn > 2 * NEAR or not _is_downhill(newton, moved, chain):
            dt, promising = dt / 4, newton.unstable > 0 and not promising
            if dt * setting.energy.bending_rigidity < 1e-10 * local_scales(chain).min() ** 4:
                raise stuck(chain, statics)
            continue
        size = geometry.extent(moved.points)
        promising = turn < 0.1 and dt * setting.energy.bending_rigidity > 1e-3 * (size / 2) ** 4
        chain, dt = moved, dt * min(10.0, max(1.0, 0.2 / max(turn, 1e-3)))
    raise restless(chain, first, statics)


def on_good_mesh(chain: Chain, setting: Setting, angle: float) -> Chain:
    """Return the chain, remeshed if it needs to be.

    A new mesh changes the area and volume a little. Near a narrow neck that is too much for a step to mend.
    """
    chain = well_started(chain)
    scales = local_scales(chain)
    if not needs_new_mesh(chain, scales, angle):
        return chain
    chain = fitted_mesh(chain, setting, scales, angle)
    if (setting.area or setting.volume) and narrowest_neck(chain)[0] < 1e-2:
        return nudged(chain, setting) or chain
    return chain


def turn_between(a: Chain, b: Chain, *, edges_only: bool = False) -> float:
    """Return the largest turn of an edge between two chains, or the relative change in length if that is more."""
    turns = np.abs(a.rows[:, 2] - b.rows[:, 2])
    return max(float(turns[1:-1].max() if edges_only else turns.max()), abs(a.borders[LENGTH] / b.borders[LENGTH] - 1))


def _is_downhill(newton: Newton, new: Chain, old: Chain) -> bool:
    """Compare energies, allowing for the work that the old chain needs to meet the constraints."""
    setting, before = newton.setting, newton.energy(old)
    if setting.area:
        before += new.borders[AREA] * (newton.cells[:, 1].sum() - setting.area)
    if setting.volume:
        before += new.borders[VOLUME] * (geometry.volume(old.points, old.periodic) - setting.volume)
    return bool(newton.energy(new) <= before + 1e-4 * (abs(before) + setting.energy.bending_rigidity))


def _off_saddle(newton: Newton, saddle: Chain, chain: Chain) -> Chain:
    """Return the saddle, moved along its most unstable mode to the side that the chain is on."""
    _, move = mode(newton, saddle, 0)
    side = math.copysign(1.0, np.dot(move.rows[:, 2], chain.rows[:, 2] - saddle.rows[:, 2]))
    off_axis = saddle.rows[:, 0] > 0
    size = max(np.abs(move.rows[:, 2]).max(), np.abs(move.rows[off_axis, 0] / saddle.rows[off_axis, 0]).max())
    newton.step.rows[:], newton.step.borders[:] = (
        0.1 * side / size * move.rows,
        0.1 * side / size * move.borders,
    )
    moved = saddle.copy()
    if not math.isfinite(newton.apply(moved)):
        return chain
    return nudged(moved, newton.setting) or moved  # off the constraints, no short step would count as downhill
