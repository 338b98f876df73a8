"""Which contacts the adhesion of a hard wall can hold. The penalty's well would hold on to any."""

import math
from typing import Any

import numpy as np

from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.contact import (
    NARROW,
    NO_WELL,
    WELL,
    Patch,
    bodies_of,
    caps_of,
    estimated_gaps,
    gap_profile,
    patches_of,
    with_gaps,
    without_pins,
)
from willmore_axi.elements.layout import COS, EDGE, PIN_KINDS, R, Z
from willmore_axi.elements.problem import PIN_STIFFNESS, Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.extras.obstacle import line_correction
from willmore_axi.surface.geometry import Array

_PULLING = 0.03  # a patch pulls if its net tensile force exceeds this share of the sum of its forces' magnitudes
FAINTEST_PULL = 0.02  # in α / extent: or if it exceeds this, since in a thin layer large forces nearly cancel


def is_unbound(problem: Problem, shape: Shape, body: int) -> bool:
    """Return whether a shape is near a body's well, and only in dips of the gap that are too sharp to spread."""
    bodies, length, name = bodies_of(problem, shape), float(shape.knots[-1]), list(problem.obstacles)[body]
    layer, span = bodies.layers.item(body), bodies.ranges.item(body)
    if any(patch.body == body and patch.width(length) > NARROW / 2 * layer for patch in patches_of(problem, shape)):
        return False
    places, gaps = gap_profile(problem, shape, body)
    walled = np.pad(gaps, 1, constant_values=np.inf)
    dips = places[(gaps <= walled[:-2]) & (gaps <= walled[2:]) & (gaps < 2 * WELL * span)]
    if not len(dips):
        return False
    around = dips + layer * np.array([[-1], [0], [1]])
    around = around % length if shape.mesh.periodic else length - np.abs(length - np.abs(around))  # mirrored at an end
    _, r, z, _ = shape.sample(around.ravel())
    behind, here, ahead = bodies.gap(name, r, z).reshape(3, -1)
    directions = np.where(r.reshape(3, -1)[1] < layer / 2, 2, 1)  # in which a dip curves: a pole has two
    softest = min([x.bending_rigidity or math.inf for x in problem.model.domains.values()], default=math.inf)
    binding = span * math.sqrt(max(1.0, problem.model.bending_rigidity / softest))  # √(2W/α) times the layer squared
    return bool((directions * (behind - 2 * here + ahead) > binding).all())


def spurious_contacts(problem: Problem, shape: Shape) -> list[Patch]:
    """Return the point and ring contacts whose force is tensile.

    They are artefacts of the penalty's well. On a hard wall they have no area, so adhesion cannot hold them.
    """
    return pulling_patches(problem, shape, NARROW / 2)


def pulling_patches(problem: Problem, shape: Shape, widest: float) -> list[Patch]:
    """Return the patches on sticky hard walls that pull on the surface, and are at most so many layer widths wide.

    One at a rim that is held there does not count, since it could not let go.
    """
    bodies, found = bodies_of(problem, shape), []
    for patch in patches_of(problem, shape):
        name, obstacle = list(problem.obstacles.items())[body := patch.body]
        layer, span, width = bodies.layers[body], bodies.ranges[body], patch.width(shape.knots[-1])
        ends = [end for end, edge in zip(problem.ends or (), patch[1:3], strict=False) if math.isinf(edge)]
        if obstacle.reach or span < NO_WELL or width > widest * layer or not all(end.moves[1] for end in ends):
            continue
        near = _around(shape, patch, NARROW * layer)
        scaled = estimated_gaps(problem, shape)[body, : shape.elements][near] / span
        pulls = 2 * bodies.numbers[f"{name}.adhesion"] / span * shape.areas[near] * scaled
        outside = np.clip(scaled, 0, 30)
        pulls *= np.exp(-(outside**2)) * (1 - (outside > 0) * _line_corrections(problem, shape, body)[near])
        pulls = np.append(pulls, pin_forces(problem, shape, body)[near])
        normals = np.tile(bodies.normals(name, shape.field(R)[near], shape.field(Z)[near]), 2)
        mean = np.abs(pulls) @ normals
        net = pulls @ np.cos(np.angle(normals * np.conj(mean)))  # on a curved body the forces are not quite parallel
        if net > min(FAINTEST_PULL * problem.rigidity / shape.size.extent, _PULLING * np.abs(pulls).sum()):
            found.append(patch)
    return found


def _line_corrections(problem: Problem, shape: Shape, body: int) -> Array:
    """Return an obstacle's `line_correction` at each element's Gauss points."""
    (names, is_small), layer = caps_of(problem, shape)[:, : shape.elements], bodies_of(problem, shape).layers[body]
    side, numbers = np.sign(names) * (np.abs(names) == body + 1), problem.numbers(shape)
    first, last = (  # the rigidity at each pole, which may be a domain's
        problem.tiling.values_in(region, area, numbers)["bending_rigidity"]
        for region, area in ((0, 0.0), (len(problem.tiling.kept), shape.size.area))
    )
    layer = layer * (np.where(side > 0, first, last) / numbers["bending_rigidity"]) ** 0.25
    return np.asarray(line_correction(side, is_small, layer, shape.field(R), shape.field(COS)))


def pin_forces(problem: Problem, shape: Shape, body: int) -> Array:
    """Return the pull of the pins at the edges of a hard wall's patches, at each Gauss point."""
    pulls, elements = (
        np.zeros((shape.elements, POINTS)),
        shape.mesh.arcs.searchsorted(np.flatnonzero(shape.mesh.bodies == PIN_KINDS * body + EDGE)),
    )
    slips = estimated_gaps(problem, shape)[body, elements, 0] - bodies_of(problem, shape).ranges[body]
    pulls[elements, 0] = PIN_STIFFNESS * problem.value(shape, STIFFNESS) * slips * shape.areas[elements, 0]
    return pulls


def _around(shape: Shape, patch: Patch, margin: float) -> Any:
    """Return which Gauss points are in a patch, or within this distance of it."""
    laps = shape.places + shape.knots[-1] * np.array([-1, 0, 1] if shape.mesh.periodic else [0])[:, None, None]
    return ((laps > patch.start - margin) & (laps < patch.stop + margin)).any(axis=0)


def let_go(problem: Problem, shape: Shape, patches: list[Patch]) -> Shape:
    """Return a shape with gaps estimated to be out of range in these patches, so that Newton's method leaves them."""
    bodies, estimates = bodies_of(problem, shape), estimated_gaps(problem, shape).copy()
    for patch in patches:
        near = _around(shape, patch, WELL * bodies.layers[patch.body])
        estimates[patch.body, : shape.elements][near] = 2 * WELL * bodies.ranges[patch.body]
    unpinned = without_pins(shape.mesh)
    return with_gaps(problem, Shape(unpinned, shape.x, shape.error_data), estimates)
