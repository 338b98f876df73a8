"""From a rough start to a shape at rest, on a coarse mesh."""

import math
from contextlib import suppress

import numpy as np

from willmore_axi.equilibria.modes import mode
from willmore_axi.equilibria.statics import (
    Statics,
    fitted_mesh,
    narrowest_neck,
    rest_solver,
    settle,
    well_started,
)
from willmore_axi.flow.results import SolverError
from willmore_axi.schemes.implicit.chain import AREA, LENGTH, VOLUME, Chain, Setting, make_chain
from willmore_axi.schemes.implicit.fitting import nudged
from willmore_axi.schemes.implicit.grading import arc_fractions, local_scales, needs_new_mesh
from willmore_axi.schemes.implicit.newton import Newton
from willmore_axi.surface import geometry

CLOSED_NECK = 1e-5  # of the extent

_LONGEST_STAGE = 0.25  # in the logarithm of the area or the volume
_MOST_WORK = 2e6  # edges times steps: a few seconds
_NEAR = 0.3  # radians: Newton's method is trusted to turn no edge further than this
_NO_EQUILIBRIUM = "No equilibrium lies downhill from this start"


def reach_targets(chain: Chain, statics: Statics, angle: float) -> Chain:
    """Return the chain with the area and volume that are held, by stages that each change its curvature least.

    The shape comes to rest between stages. But a bowl does not in the first stages of a deflation, since it would
    flatten at a volume too large for it.
    """
    setting, stage, bumped = statics.setting, _LONGEST_STAGE, False
    targets, grace = np.array([setting.area, setting.volume]), 3 * _LONGEST_STAGE * _is_bowl(chain)
    if not targets.any():
        return chain
    for attempt in range(80):
        now = np.array([geometry.area(chain.points, chain.periodic), geometry.volume(chain.points, chain.periodic)])
        way = np.log(np.divide(targets, np.abs(now), out=np.ones(2), where=targets != 0))
        distance, inflating = max(np.abs(way).max(), 1e-300), way[1] > 1.5 * way[0] and targets.all()
        room = -0.6 * math.log(abs(now[1]) / geometry.sphere_volume(now[0])) if inflating else math.inf
        share = min(1.0, min(stage, room) / distance)
        if share < 1 and not grace and attempt == 0:
            share = 0.0  # a start far from its targets first comes to rest as it is
        area, volume = (targets * np.exp((share - 1) * way)).tolist()
        midway = setting._replace(area=area, volume=volume)
        moved = nudged(chain, midway, until=1e-2) if share else chain
        if moved is None or _turn(moved, chain) > 2 * _NEAR:
            stage = share * distance / 3
            if stage < 1e-4:
                if bumped or setting.periodic:
                    break
                chain, stage, bumped = _bumped(chain, setting), _LONGEST_STAGE, True
            continue
        if share == 1:
            return moved
        chain, stage = _on_good_mesh(moved, setting, angle), min(_LONGEST_STAGE, 1.5 * stage)
        grace -= share * distance
        if inflating or grace <= 0:
            with suppress(SolverError):  # there may be no equilibrium midway
                chain = come_to_rest(chain, statics._replace(setting=midway), angle, False, 0.02)
    raise SolverError(
        "No shape with this area and volume could be reached from the start. The rims may not allow one, or it "
        "may need a neck to close. Check the targets, or start from a shape nearer to them."
    )


def _is_bowl(chain: Chain) -> bool:
    """Return whether a pole is sunk into the surface."""
    r, z = chain.points[[0, -1]].T
    depth = np.minimum(chain.points[:, 1].max() - z, z - chain.points[:, 1].min())
    return bool(np.any((r == 0) & (depth > 0.03 * chain.borders[LENGTH])))


def _bumped(chain: Chain, setting: Setting) -> Chain:
    """Return the chain with a slight bulge. A minimal surface needs one before its area can change."""
    bulge = np.ones(len(chain.shares))
    for end, distance in zip(setting.ends, (place := arc_fractions(chain)[:-1], 1 - place), strict=True):
        bulge *= 1 + 2 * distance if end.on_axis else distance**2
    size = math.copysign(0.05 * local_scales(chain).min(), 0.0 - setting.energy.spontaneous_curvature)
    normals = geometry.make_mesh(chain.points, False).v
    normals[chain.points[:, 0] == 0, 0] = 0
    return make_chain(chain.points + size * (bulge / bulge.max())[:, None] * normals, setting)


def come_to_rest(chain: Chain, statics: Statics, angle: float, nearest: bool, effort: float = 1.0) -> Chain:
    """Flow with ever longer steps until Newton's method finds a minimum close by, or with nearest any rest."""
    setting, first_size = statics.setting, geometry.extent(chain.points)
    newton, dt, promising = None, 0.0, True
    work = 0
    while (work := work + chain.edges + 100) < effort * _MOST_WORK:
        chain = _on_good_mesh(chain, setting, angle)
        if newton is None or newton.step.shares is not chain.shares:
            newton = rest_solver(chain, setting)
        dt = dt or 0.01 * float(local_scales(chain).min()) ** 4 / setting.energy.bending_rigidity
        if promising or nearest:
            rested = chain.copy()
            if settle(newton, rested, 40 if nearest else 8) and _turn(rested, chain) < (3 if nearest else 1) * _NEAR:
                if nearest or (not newton.unstable and _is_downhill(newton, rested, chain)):
                    if _on_good_mesh(rested, setting, angle) is rested:
                        return rested
                    chain = rested
                    continue
                if newton.unstable and _turn(rested, chain) < 0.02:
                    chain = _off_saddle(newton, rested, chain)

        moved = chain.copy()
        iterations = newton.solve(moved, chain, dt, until=1e-3, most=7)
        turn = _turn(moved, chain)
        if not iterations or newton.unstable or turn > 2 * _NEAR or not _is_downhill(newton, moved, chain):
            dt, promising = dt / 4, newton.unstable > 0 and not promising
            continue
        size = geometry.extent(moved.points)
        promising = turn < 0.1 and dt * setting.energy.bending_rigidity > 1e-3 * (size / 2) ** 4
        chain, dt = moved, dt * min(10.0, max(1.0, 0.2 / max(turn, 1e-3)))
        _check_that_it_stays(chain, size / first_size, statics)
    if not setting.area and geometry.extent(chain.points) > 3 * first_size:
        _check_that_it_stays(chain, math.inf, statics)
    raise SolverError(f"{_NO_EQUILIBRIUM} within thousands of steps. evolve shows where the surface is going.")


def _on_good_mesh(chain: Chain, setting: Setting, angle: float) -> Chain:
    chain = well_started(chain)
    scales = local_scales(chain)
    return fitted_mesh(chain, setting, scales, angle) if needs_new_mesh(chain, scales, angle) else chain


def _turn(a: Chain, b: Chain) -> float:
    """Return the largest turn of an edge between two chains, or the relative change in length if that is more."""
    return max(float(np.abs(a.rows[:, 2] - b.rows[:, 2]).max()), abs(a.borders[LENGTH] / b.borders[LENGTH] - 1))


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
    newton.step.rows[:], newton.step.borders[:] = 0.1 * side / size * move.rows, 0.1 * side / size * move.borders
    moved = saddle.copy()
    return moved if math.isfinite(newton.apply(moved)) else chain


def _check_that_it_stays(chain: Chain, growth: float, statics: Statics) -> None:
    radius, z = narrowest_neck(chain)
    if radius < CLOSED_NECK:
        what = f"the neck at z = {z * statics.units.length:.4g} closes. Try a larger volume, or another start"
    elif growth > 1e6 or chain.borders[LENGTH] > 200 * geometry.extent(chain.points):
        what = "the surface grows without bound. Prescribe its area, or check the signs of the coefficients"
    elif growth < 1e-6:
        what = "the surface shrinks to a point. Prescribe its area, or check the sign of the spontaneous curvature"
    else:
        return
    raise SolverError(f"{_NO_EQUILIBRIUM}: {what}.")
