"""Choosing a mesh, and putting a curve on it."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from willmore_axi.elements import survey
from willmore_axi.elements.basis import POINTS, XI
from willmore_axi.elements.contact import NARROW, bodies_of, gap_profile, gaps_of, with_gaps
from willmore_axi.elements.contact_lines import (
    LAYER_ELEMENT,
    Line,
    least_line_energy,
    lines_of,
    pieces_for_contact,
    pins_fit,
)
from willmore_axi.elements.diffuse_interfaces import unseen_energy
from willmore_axi.elements.features import unsampled_energy
from willmore_axi.elements.kink_error import kink_error
from willmore_axi.elements.layout import COLUMNS, LINK, NODE_AREA, NODE_SLOPE, QUADRATURE_ERROR, TURN, WIDTH, Mesh, R
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.sampling import built
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.spacing import graded, places_at
from willmore_axi.model.description import STIFFNESS
from willmore_axi.surface.geometry import Array

MOST_ELEMENTS = 600  # a curve that needs more has crumpled

_FAR_TOO_MANY = 20 * MOST_ELEMENTS
_MARGIN = 1.4  # a new element is this many times shorter than it need be, so that it lasts
_GRADING = 1.4  # elements that a graded mesh has, for each that is asked for
_FEWEST, _MOST = 0.5, 4.0  # pieces that one new mesh makes of an element
_NECK_SHARE = 2e-4  # a neck's energy is of the order of α × radius / extent, and its error may be this share of that
_ROUNDING = 1e-12  # of an energy, in units of α
_CLEARANCE = 5.0  # radii of curvature between a pin and any other, or a site


class Accuracy(NamedTuple):
    """What a mesh may leave unresolved: energy in units of α, distance in extents, and angle in radians.

    line is a share of the energy in an adhesive contact layer, which sets the place of a small cap's edge. Unless
    `pins_every_line`, only loaded rings and the lines that adhere have pins.
    """

    energy: float
    distance: float = math.inf
    angle: float = 2e-3
    line: float = math.inf
    pins_every_line: bool = True


class Indicator(NamedTuple):
    """How well a mesh serves."""

    error: float  # of the energy
    pieces: Array  # into which each element would just have to be cut
    worst: float  # the most pieces
    is_stale: bool  # whether the pins or the fine elements are no longer where the features are
    lines: Sequence[Line] = ()


def assess(problem: Problem, shape: Shape, accuracy: Accuracy) -> Indicator:
    """Return the error indicator of a shape's mesh. A narrow neck asks for more than the accuracy does."""
    (extent, _, neck, *_), error_data, pieces = shape.size, shape.error_data, np.empty(shape.elements)
    energy = abs(problem.value(shape, "bending_rigidity")) * min(accuracy.energy, _NECK_SHARE * neck / extent)
    lines = (
        lines_of(problem, shape) if problem.obstacles and problem.value(shape, STIFFNESS) else []
    )  # a start has none
    if not accuracy.pins_every_line:
        sticks = [bool(each.adhesion) for each in problem.obstacles.values()]
        lines = [line._replace(room=line.room * (sticks[line.body] or line.is_loaded_ring)) for line in lines]
    if lines:
        energy = min(
            energy, max(accuracy.line * least_line_energy(problem, shape, lines), _ROUNDING * problem.rigidity)
        )
    if problem.tiling.fades or (problem.may_be_narrow and accuracy.energy < 1):  # a rough fit can do without
        error_data = error_data.copy()
        error_data[:, QUADRATURE_ERROR] += shape.memo("unseen", lambda: _unseen(problem, shape))
    error, worst, is_stale = survey.assess(
        shape.mesh, shape.x, shape.fields, error_data, energy, accuracy.distance * extent, accuracy.angle, pieces
    )
    if not problem.obstacles:
        return Indicator(error, pieces, worst, is_stale)
    pieces = np.maximum(pieces, for_contact := pieces_for_contact(problem, shape, lines))
    is_stale = is_stale or for_contact.max() > 1 or not pins_fit(problem, shape, lines)
    return Indicator(error, pieces, float(pieces.max()), is_stale, lines)


def _unseen(problem: Problem, shape: Shape) -> Array:
    """Return the energy that each element's Gauss points cannot show."""
    unseen = np.zeros(shape.elements)
    if problem.may_be_narrow:
        unseen += kink_error(problem, shape) + (unsampled_energy(problem, shape) if problem.users_terms else 0.0)
    return unseen + unseen_energy(problem, shape)[0] if problem.tiling.fades else unseen


def remeshed(problem: Problem, shape: Shape, indicator: Indicator, *, coarsen: bool = True) -> Shape:
    """Return the shape on a new mesh if its own is too coarse, is stale, or is far too fine."""
    needed = indicator.worst > 1 or indicator.is_stale
    if not needed and (not coarsen or _saves_little(shape, _MARGIN * indicator.pieces.sum())):
        return shape
    widths = shape.field(WIDTH)[:, 0]
    fewest = np.minimum(_FEWEST, _FEWEST / 5 + widths / shape.size.scales)  # left over from a feature that has gone
    pieces = np.minimum(np.maximum(_MARGIN * indicator.pieces, fewest), _MOST)
    if not needed and _saves_little(shape, pieces.sum()):
        return shape
    nodes, mesh = laid_out_on(shape, widths / pieces, indicator.lines)
    return moved_to(problem, shape, nodes, mesh) if needed or len(mesh.shares) < 0.8 * shape.elements else shape


def without_contact_pins(problem: Problem, shape: Shape, accuracy: Accuracy) -> Shape:
    """Return a shape on a mesh that follows no contact line.

    A pin assumes that its line is sharp. On one that has yet to form, it slides along a mode which no drag resists, so
    that no time step is short enough.
    """
    indicator = assess(problem, shape, accuracy)
    lines = [line._replace(room=0.0) for line in indicator.lines]
    return remeshed(problem, shape, indicator._replace(lines=lines, is_stale=True))


def laid_out_on(shape: Shape, sizes: Array, lines: Sequence[Line]) -> tuple[Array, Mesh]:
    """Return what `laid_out` does, for elements of these sizes in the place of a shape's own."""
    widths, mesh = shape.field(WIDTH), shape.mesh
    bends = Bends(shape.places.ravel(), np.abs(shape.field(TURN) / widths).ravel(), shape.field(R).ravel())
    middles, sizes = shape.knots[:-1] + widths[:, 0] / 2, sizes.copy()
    for first, last in pairwise(mesh.sites[1:-1].tolist()):
        if last - first == 1 and sizes[first] > widths[first, 0]:  # a sliver between two borders is no reason to grade
            sizes[first] = max(sizes[first], min(sizes[first - 1], sizes[last]))
    return laid_out(middles, sizes, bends, shape.knots[mesh.sites], mesh.periodic, mesh.closable, lines)


def _saves_little(shape: Shape, elements: float) -> bool:
    """Return whether a new mesh that asks for so many elements would have nearly as many, once it is graded."""
    return bool(_GRADING * elements + 2 > shape.elements)


def split(shape: Shape, pieces: Array) -> Shape:
    """Return the same curve, with each element that is too long cut into equal pieces."""
    return _moved(shape, *cut(shape.knots, shape.mesh, pieces))[0]


def refined(problem: Problem, shape: Shape, indicator: Indicator) -> Shape:
    """Return the shape on a mesh that mends what an indicator has found. Only a stale mesh is laid out anew."""
    if indicator.is_stale:
        return remeshed(problem, shape, indicator)
    return moved_to(problem, shape, *cut(shape.knots, shape.mesh, indicator.pieces))


def cut(nodes: Array, mesh: Mesh, pieces: Array) -> tuple[Array, Mesh]:
    """Return the arc lengths of the nodes, and the mesh, once the elements that are too long are cut."""
    counts = np.where(pieces > 1, np.ceil(np.minimum(1.2 * pieces, _MOST)), 1).astype(np.intp)
    starts = np.append(0, counts.cumsum())
    shares, arcs = (mesh.shares / counts).repeat(counts), mesh.arcs.repeat(counts)
    return np.interp(np.arange(starts[-1] + 1), starts, nodes), mesh._replace(
        shares=shares, arcs=arcs, sites=starts[mesh.sites]
    )


class Bends(NamedTuple):
    """The size of a profile's curvature, and its radius, at some arc lengths."""

    places: Array
    curvatures: Array
    radii: Array


def laid_out(
    knots: Array,
    sizes: Array,
    bends: Bends,
    sites: Array,
    periodic: bool,
    closable: tuple[bool, bool],
    lines: Sequence[Line] = (),
) -> tuple[Array, Mesh]:
    """Return the arc lengths of the nodes, and the mesh, for elements of about these sizes at these knots.

    Contact lines and sharp bends get pins. A ring starts at one of those, so its arc lengths may run past the end.
    """
    length = sites[-1]
    if periodic:
        laps, seams = length * np.arange(-1, 2)[:, None], [line.place for line in lines if line.room > NARROW]
        first = len(bends.places) + int(np.argmax(bends.curvatures / np.sqrt(bends.radii)))
        bends = Bends((bends.places + laps).ravel(), np.tile(bends.curvatures, 3), np.tile(bends.radii, 3))
        sites = sites + (min(seams) if seams else peak(bends.places, bends.curvatures / np.sqrt(bends.radii), first))
        knots, sizes = (knots + laps).ravel(), np.tile(sizes, 3)
        lines = [line._replace(place=line.place + lap) for lap in laps.ravel() for line in lines]
    pinned = {line.place: line.pin for line in lines if line.room > NARROW and sites[0] <= line.place < sites[-1]}
    breaks = _with_pins(np.union1d(sites, list(pinned)) if pinned else sites, bends)
    merged = np.sort(np.concatenate([knots, breaks, [line.place for line in lines]]))
    sizes = np.interp(merged, knots, sizes)
    for line in lines:
        sizes[merged == line.place] = np.minimum(sizes[merged == line.place], LAYER_ELEMENT * line.scale)
    counts = graded(merged, sizes)
    if counts[-1] > _FAR_TOO_MANY:  # the solvers refuse such a mesh, but it must first fit in memory
        counts = graded(merged, sizes := np.maximum(sizes, length / _FAR_TOO_MANY))
    at_breaks, at_sites = counts[merged.searchsorted(breaks)].tolist(), breaks.searchsorted(sites)
    per_arc = [max(math.ceil(last - first - 0.1), 1 + (len(breaks) == 2)) for first, last in pairwise(at_breaks)]
    starts = np.array([0, *accumulate(per_arc)], np.intp)
    nodes = places_at(merged, sizes, counts, np.interp(np.arange(starts[-1] + 1), starts, at_breaks))[0]
    nodes[starts] = breaks
    arcs, regions = np.arange(len(per_arc)).repeat(per_arc), sites.searchsorted(breaks[:-1], "right") - 1
    shares = (nodes[1:] - nodes[:-1]) / (breaks[1:] - breaks[:-1])[arcs]
    bodies = np.array([pinned.get(place, -1) for place in breaks[:-1].tolist()], np.intp)
    return nodes, Mesh(shares, arcs, regions, starts[at_sites], periodic, closable, bodies)


def _with_pins(sites: Array, bends: Bends) -> Array:
    """Return the sites, with the sharp peaks of curvature that are well clear of them and of each other."""
    places, curvatures, _ = bends
    least = survey.SHARP / (sites[-1] - sites[0])
    if curvatures.max() < least:
        return sites
    inner = curvatures[1:-1]
    peaks = 1 + np.flatnonzero((inner > least) & (inner >= curvatures[:-2]) & (inner > curvatures[2:]))
    peaks = peaks[(places[peaks] > sites[0]) & (places[peaks] < sites[-1])]
    breaks = sites.tolist()
    for top in peaks[np.argsort(-curvatures[peaks])][:64].tolist():
        reach = _CLEARANCE / curvatures[top]
        near = slice(*places.searchsorted([places[top] - reach / 2, places[top] + reach / 2]))
        if min(abs(places[top] - other) for other in breaks) > reach and curvatures[near].max() < 1.2 * curvatures[top]:
            breaks.append(peak(places, curvatures, top))
    return np.sort(breaks)


def peak(places: Array, values: Array, k: int) -> float:
    """Return the top of the parabola through the highest value and its neighbours."""
    (a, b, c), (left, middle, right) = places[k - 1 : k + 2].tolist(), values[k - 1 : k + 2].tolist()
    rise, fall = (middle - left) / (b - a), (middle - right) / (c - b)
    return float((a + b + (c - a) * rise / (rise + fall)) / 2 if rise + fall > 0 else b)


def _moved(shape: Shape, nodes: Array, mesh: Mesh) -> tuple[Shape, Array]:
    """Return a shape on another mesh, with its forces roughly, and the old arc lengths of its Gauss points."""
    old, length = shape.rows, shape.knots[-1]
    x = built(nodes, mesh, shape.sample, old[:: len(old) - 1, NODE_SLOPE:NODE_AREA].copy(), length, shape.values)
    places = (nodes[:-1, None] + (nodes[1:] - nodes[:-1])[:, None] * XI) % length
    middles, old_middles = (nodes[1:] + nodes[:-1]) / 2 % length, (shape.knots[1:] + shape.knots[:-1]) / 2
    for column in range(LINK, COLUMNS):
        x[column : len(middles) * COLUMNS : COLUMNS] = np.interp(middles, old_middles, old[:-1, column])
    return Shape(mesh, x), places


def moved_to(problem: Problem, shape: Shape, nodes: Array, mesh: Mesh) -> Shape:
    """Return a shape on another mesh. It keeps the old gaps as its estimates, since a stiff contact feels any shift."""
    new, places = _moved(shape, nodes, mesh)
    if not (problem.obstacles and new.valid):
        return new
    (_, r, z, _), estimates = shape.sample(places.ravel()), gaps_of(problem, new).copy()
    estimates[:, : new.elements] = bodies_of(problem, shape).gaps(r, z).reshape(-1, new.elements, POINTS)
    for body, own in enumerate(estimates[:, : new.elements]):  # between its Gauss points, a band's gap ripples about 0
        along, gaps = gap_profile(problem, shape, body)
        between = np.interp(places, along, gaps, period=shape.knots[-1] if mesh.periodic else None)
        own[:] = np.where((between < 0) & (own > between / 2), between, own)
    return with_gaps(problem, new, estimates)
