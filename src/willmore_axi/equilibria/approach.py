"""Bringing a start's area and volume to their targets, without leaving the basin that it is in."""

import math

import numpy as np

from willmore_axi.elements.chain import LENGTH, Chain, Setting, make_chain
from willmore_axi.elements.fitting import nudged
from willmore_axi.elements.grading import arc_fractions, local_scales
from willmore_axi.equilibria.descent import NEAR, come_to_rest, on_good_mesh, turn_between
from willmore_axi.equilibria.statics import Statics, rest_solver, settle
from willmore_axi.flow.results import SolverError
from willmore_axi.surface import geometry

_LONGEST_STAGE = 0.25  # in the logarithm of the area or the volume
_SHORTEST_GLIDE = 0.01
_BOWL_VOLUME = 0.6  # a bowl that rests at a larger reduced volume may flatten
_MOST_SETBACKS = 40


def reach_targets(chain: Chain, statics: Statics, angle: float, nearest: bool) -> Chain:
    """Return the chain with the area and volume that are held.

    A start far from them first comes to rest as it is, and then glides along its branch of minima. Where it
    cannot, it is nudged on with the least change of curvature, and falls to rest again. With nearest, saddles
    serve as well as minima.
    """
    setting, stage, setbacks, rested, bumped = statics.setting, _LONGEST_STAGE, 0, False, False
    if not (setting.area or setting.volume):
        return chain
    if _next_stage(chain, setting, stage)[0] is not setting:
        chain, rested = _rest_midway(chain, statics, _next_stage(chain, setting, 0.0)[0], angle, nearest)
    for _ in range(400):
        midway, length = _next_stage(chain, setting, stage)
        moved = _glided(chain, midway, nearest) if rested else _nudged(chain, midway, length)
        if moved is not None and turn_between(moved, chain) < 2 * NEAR:
            if midway is setting:
                return moved
            chain, stage = on_good_mesh(moved, midway, angle), min(_LONGEST_STAGE, 1.3 * stage)
            if not rested:
                chain, rested = _rest_midway(chain, statics, midway, angle, nearest)
                setbacks += not rested
        elif rested:
            stage, rested = (length / 2, True) if length > _SHORTEST_GLIDE else (3 * _SHORTEST_GLIDE, False)
        elif length > 1e-3:
            stage, setbacks = length / 4, setbacks + 1
        elif not (bumped or setting.periodic):
            chain, stage, bumped = _bumped(chain, setting), _SHORTEST_GLIDE, True
        else:
            break
        if setbacks > _MOST_SETBACKS:
            break
    raise SolverError(
        "No shape with this area and volume could be reached from the start. The rims may not allow one, or it "
        "may need a neck to close. Check the targets, or start from a shape nearer to them."
    )


def _measured(chain: Chain) -> tuple[float, float]:
    return geometry.area(chain.points, chain.periodic), abs(geometry.volume(chain.points, chain.periodic))


def _next_stage(chain: Chain, setting: Setting, stage: float) -> tuple[Setting, float]:
    """Return the setting one stage on, which is the given one itself if that is in reach, and the stage's length."""
    (area, volume), targets = _measured(chain), (setting.area, setting.volume)
    way = [math.log(target / now) if target else 0.0 for target, now in zip(targets, (area, volume), strict=True)]
    distance = max(map(abs, way))
    if all(targets) and way[1] > 1.5 * way[0]:  # near the sphere, a small gain in volume is a large change
        stage *= min(1.0, -0.6 * math.log(volume / geometry.sphere_volume(area)) / _LONGEST_STAGE)
    if distance <= stage:
        return setting, distance
    left = stage / distance - 1
    return setting._replace(
        area=targets[0] * math.exp(left * way[0]), volume=targets[1] * math.exp(left * way[1])
    ), stage


def _nudged(chain: Chain, setting: Setting, length: float) -> Chain | None:
    """Return the nudged chain, unless it got nowhere, as a minimal surface does."""
    moved = nudged(chain, setting, until=1e-2)
    return moved if moved is not None and _next_stage(moved, setting, math.inf)[1] < 1e-6 + length / 4 else None


def _glided(chain: Chain, setting: Setting, nearest: bool) -> Chain | None:
    newton, moved = rest_solver(chain, setting), chain.copy()
    return moved if settle(newton, moved, 7) and (nearest or not newton.unstable) else None


def _rest_midway(chain: Chain, statics: Statics, midway: Setting, angle: float, nearest: bool) -> tuple[Chain, bool]:
    """Return the chain at rest, or as it is if it has no rest nearby or is a bowl with too much volume."""
    too_full = midway.volume > max(statics.setting.volume, _BOWL_VOLUME * geometry.sphere_volume(midway.area))
    if midway.area and too_full and _is_bowl(chain):
        return chain, False
    try:
        return come_to_rest(chain, statics._replace(setting=midway), angle, nearest, effort=0.03), True
    except SolverError:
        return chain, False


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
