"""The motions of a whole surface that cost nothing, whatever its shape.

One of order 0 or 1 is a pair of numbers (shift, turn). For m = 0 it lifts the surface and enlarges it. For m = 1 it
moves it sideways and tilts it. Both are about the point of the axis at the height `centre`.
"""

import math

import numpy as np

from willmore_axi.elements.layout import COS, NODE_R, NODE_SLOPE, NODE_Z, SIN, R, Z
from willmore_axi.elements.problem import Problem, place_of
from willmore_axi.elements.shape import Shape
from willmore_axi.stability.displaced import ARGUMENTS
from willmore_axi.stability.kinks import Kink
from willmore_axi.stability.lagrangian import Lagrangian, evaluated
from willmore_axi.surface.ends import Axis, Free, Semifree
from willmore_axi.surface.geometry import Array

_NOTHING = 1e-6  # a motion that moves the surface by this share of its size only slides it along itself
_ASIDE = 1e-4  # a potential is also read this far from the surface, which may lie in its trough


def parts_of(m: int, r: Array, z: Array, sin: Array, cos: Array) -> Array:
    """Return the normal part of a unit shift and of a unit turn. With (cos, −sin) for (sin, cos), the tangential."""
    return np.array([sin, z * sin - r * cos] if m else [cos, r * sin + z * cos])


def free_motions(
    problem: Problem,
    lagrangian: Lagrangian,
    shape: Shape,
    kinks: list[Kink],
    m: int,
    frictions: Array,
    scale_free: bool,
) -> tuple[Array, float]:
    """Return the independent motions of this order that cost nothing, a row each, and their centre."""
    rims = [side for side, end in enumerate(problem.ends or ()) if not isinstance(end, Axis)]
    centre = shape.centre
    if m:
        motions = _sideways(problem, lagrangian, shape, kinks, centre)
    else:
        motions = np.eye(2)[[problem.slides, scale_free]]
        for side in rims:  # it can grow only about the plane that its rim slides on
            centre = centre if problem.ends and problem.ends[side].moves[1] else shape.rows[-side, NODE_Z]
    r, z, sin, cos = (shape.field(which).ravel() for which in (R, Z, SIN, COS))
    moves = motions @ parts_of(m, r, z - centre, sin, cos)
    gram = (moves * shape.areas.ravel()) @ moves.T
    for side in rims:
        slope, radius, height = shape.rows[-side, [NODE_SLOPE, NODE_R, NODE_Z]]
        slides = motions @ parts_of(m, radius, height - centre, np.cos(slope), -np.sin(slope))
        gram += 2 * math.pi * radius * frictions[side] * np.outer(slides, slides)
    squares, mixes = np.linalg.eigh(gram)
    return (mixes.T @ motions)[squares > _NOTHING**2 * shape.areas.sum()], centre


def _sideways(problem: Problem, lagrangian: Lagrangian, shape: Shape, kinks: list[Kink], centre: float) -> Array:
    """Return the shifts and tilts that no rim, potential or kink resists."""
    rims = [end for end in problem.ends or () if not isinstance(end, Axis | Free)]
    if not all(isinstance(end, Semifree) and end.along == "r" for end in rims):
        return np.empty((0, 2))
    resisted = [np.array([[0.0, 0.0], [0.0, len(rims)]])]
    resisted += [parts_of(1, *np.array([x.r, x.z - centre, *x.direction]))[None] for x in kinks if x.jump]
    if lagrangian.potentials:
        place = place_of(shape)
        r, z = (each + _ASIDE * np.arange(2)[:, None, None] for each in (place.r, place.z))
        known = r, z, place.normal_r, place.normal_z, place.mean_curvature, place.gaussian_curvature
        values = {name: shape.values[slot] for name, slot in problem.slots.items()}
        values |= {each.label: value for each, value in zip(ARGUMENTS, known, strict=True)}
    for potential in lagrangian.potentials:
        by_r, by_z, by_normal_z = evaluated(potential, values)
        changes = parts_of(1, r, z - centre, by_r, by_z)
        changes[1] -= place.normal_r * by_normal_z  # a tilt turns the normal too
        resisted.append((changes / (np.hypot(by_r, by_z) + np.abs(by_normal_z) + 1)).reshape(2, -1).T)
    _, strengths, motions = np.linalg.svd(np.concatenate(resisted), full_matrices=False)
    return np.asarray(motions[strengths < _NOTHING])
