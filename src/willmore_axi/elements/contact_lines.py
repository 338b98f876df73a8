"""What a mesh must resolve among obstacles: contact lines, thin bodies, and the edge of a suction.

Any of these can fall between an element's Gauss points, where its own error indicator sees nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements.adhesion import FAINTEST_PULL, pin_forces
from willmore_axi.elements.basis import ANALYSIS, POINTS, XI
from willmore_axi.elements.contact import (
    NARROW,
    ROUNDING,
    WELL,
    Bodies,
    Patch,
    bodies_of,
    estimated_gaps,
    gap_profile,
    gaps_of,
    patches_of,
)
from willmore_axi.elements.layout import CENTRE, EDGE, JOINT, NODE_R, PIN_KINDS, WIDTH, R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.extras.obstacle import numbers_of, rounding_width
from willmore_axi.surface.ends import is_hinged
from willmore_axi.surface.geometry import Array

LAYER_ELEMENT = 1.6  # the length of a new element at a contact line, in layer widths
_LONGEST_IN_A_LAYER = 4.0  # in layer widths: a longer element at a contact line is split
_NARROWEST = 0.05  # of the layer: a narrower patch bears too little to matter
_RING = 3.0  # layer widths, up to which a patch travels as a whole
_CENTRED = 1.0  # layer widths: a narrower ring is pinned at its middle, since its edges vanish with its force
_HYSTERESIS = 0.7  # layer widths, down to which a ring may keep a pin at its edge
_RING_ROOM = 20.0  # the most `Line.room` of a patch's first edge, in patch widths
_ADHESIVE = 0.15  # the range over the gap's rise across a layer. It is 0.7 where adhesion alone lifts the surface
_THIN = 3e-3  # of the extent: in a thinner layer, any contact line may be pinned
_BAND_ROOM = 3.0  # as _RING_ROOM, for the second edge of a band that does not adhere
_FAINTEST_LINE = 0.03  # force per length, in α / radius²: the gap crosses its level too flatly at a weaker contact line
_PIN_SLIP = 2e-3  # of the gap's change over its element: a pin that is this far off its level carries a real force
_TORN = 50.0  # times _PIN_SLIP: the pin is then moved. A descent's regularisation pulls on a pin too, but by less
_LOAD_SCALE = 0.75  # of the width over which the edge of a load is rounded: the length to resolve
_FIRST_SLOPE = legendre.legval(2 * XI[0] - 1, 2 * legendre.legder(ANALYSIS))  # by ξ, at the first Gauss point
_MOST_TURNING = 1.0  # radians through which the direction to a nearby thin body may turn along one element
_NEARBY = 4.0  # an element that is this many times as long as its distance from a body's core may miss the body


class Line(NamedTuple):
    """A place at which the mesh must resolve a boundary layer."""

    place: float
    body: int
    layer: float
    room: float  # to the nearest other line or site, in layer widths. It is 0 where the mesh must not follow the line
    scale: float  # the length to resolve: the layer's width, or that of a patch which is narrower still
    kind: int = EDGE  # of its pin
    is_loaded_ring: bool = False  # whether it travels as a whole, and bears much of the load

    @property
    def pin(self) -> int:
        """Its entry in `Mesh.bodies`."""
        return PIN_KINDS * self.body + self.kind


class Pin(NamedTuple):
    """An element whose left node follows a line."""

    element: int
    body: int
    kind: int


def lines_of(problem: Problem, shape: Shape) -> list[Line]:
    """Return the contact lines, and the places where the surface may touch between two Gauss points."""
    layers, length = bodies_of(problem, shape).layers.tolist(), float(shape.knots[-1])
    misses = [(place, body) for body in range(len(layers)) for place in _near_misses(problem, shape, body)]
    lines = lines_round(shape, patches_of(problem, shape), bodies_of(problem, shape)) + _load_edges(problem, shape)
    lines += [Line(x, body, layers[body], 0.0, layers[body] / 2) for x, body in _sites_in_contact(problem, shape)]
    lines += joints_in(problem, shape, patches_of(problem, shape))
    return lines + [Line(place % length, body, layers[body], 0.0, layers[body]) for place, body in misses]


def lines_round(shape: Shape, patches: list[Patch], bodies: Bodies) -> list[Line]:
    """Return the edges of some patches.

    The mesh must follow an edge at which adhesion makes the curvature jump. It must follow a ring too, which travels as
    a whole, so its first edge alone is pinned. At any other edge the curvature is continuous, and only a thin layer
    needs a pin: without one, each Newton step moves the edge by about the layer's width.
    """
    length, found = float(shape.knots[-1]), []
    laps = (-length, 0.0, length) if shape.mesh.periodic else (0.0,)
    sites = [] if shape.mesh.periodic else shape.knots[shape.mesh.sites].tolist()
    for patch in patches:
        layer, span, width = float(bodies.layers[patch.body]), bodies.ranges[patch.body], patch.width(length)
        others = [x + lap for other in patches if other is not patch for x in (other.start, other.stop) for lap in laps]
        scale, faintest = (
            min(layer, max(width, _NARROWEST * layer)),
            _FAINTEST_LINE * (2 * layer / shape.size.extent) ** 2,
        )
        inner = math.isfinite(patch.start) and span < _ADHESIVE * patch.slopes[1] * layer
        for place, slope, own in zip(
            (patch.start, patch.stop),
            patch.slopes,
            (_RING_ROOM * width, _BAND_ROOM * width if inner else width),
            strict=True,
        ):
            if math.isfinite(place):
                room = min([own, *(abs(other - place) for other in others + sites)]) / layer
                is_ring = place == patch.start and width < _RING * layer
                is_sharp = is_ring or span > _ADHESIVE * slope * layer or layer < _THIN * shape.size.extent
                is_followed = is_sharp and slope > faintest
                is_centre = is_ring and width < _CENTRED * layer
                if is_centre:
                    place += width / 2
                    room = min([length, *(abs(other - place) for other in others + sites)]) / layer
                kind = CENTRE if is_centre else EDGE
                is_loaded = is_ring and slope > max(max(each.slopes) for each in patches) / 2
                found.append(Line(place % length, patch.body, layer, room * is_followed, scale, kind, is_loaded))
    return found


def joints_in(problem: Problem, shape: Shape, patches: list[Patch]) -> list[Line]:
    """Return where a patch lies over a jump in its obstacle's curvature, as where a rod's tip meets its shaft."""
    bodies, length, found = bodies_of(problem, shape), float(shape.knots[-1]), []
    for patch in patches:
        name, obstacle = list(problem.obstacles.items())[patch.body]
        if obstacle.joint and patch.width(length) > NARROW * (layer := bodies.layers.item(patch.body)):
            heights = shape.field(Z).ravel() - obstacle.joint(numbers_of(name, bodies.numbers))
            for place in _roots(shape, heights):
                lap = length * (shape.mesh.periodic and place < patch.start)
                inside = min(place + lap - patch.start, patch.stop - place - lap)
                room = min(inside, float(np.abs(shape.knots[shape.mesh.sites] - place).min())) / layer
                found += [Line(place, patch.body, layer, room, layer, JOINT)] * (room > 0)
    return found


def _roots(shape: Shape, values: Array) -> list[float]:
    """Return the arc lengths at which values at the Gauss points change sign."""
    places, k = shape.places.ravel(), np.flatnonzero((values[1:] > 0) != (values[:-1] > 0))
    return list((places[k] + (places[k + 1] - places[k]) * values[k] / (values[k] - values[k + 1])).tolist())


def _sites_in_contact(problem: Problem, shape: Shape) -> list[tuple[float, int]]:
    """Return the borders and the hinged rims that touch an obstacle. The moment on each has a boundary layer."""
    places = shape.knots[shape.mesh.sites].tolist()
    rims = [places[end] for end in (0, -1) if problem.ends and is_hinged(problem.ends[end])]
    patches = patches_of(problem, shape)
    return [(place, x.body) for place in places[1:-1] + rims for x in patches if x.start < place < x.stop]


def _load_edges(problem: Problem, shape: Shape) -> list[Line]:
    """Return the places where the profile enters or leaves an obstacle's pressure, such as a pipette's suction."""
    bodies, found = bodies_of(problem, shape), []
    for body, (name, obstacle) in enumerate(problem.obstacles.items()):
        load = obstacle.loaded(shape.field(R).ravel(), shape.field(Z).ravel(), numbers_of(name, bodies.numbers))
        if load is not None:
            width = rounding_width(problem.rigidity, bodies.numbers[STIFFNESS], bodies.thicknesses[body])
            found += [Line(place, body, width, 0.0, _LOAD_SCALE * width) for place in _roots(shape, load)]
    return found


def _near_misses(problem: Problem, shape: Shape, body: int) -> list[float]:
    """Return the minima of the gap that are clear of an obstacle's range, but not by much."""
    span, (places, gaps) = bodies_of(problem, shape).ranges[body], gap_profile(problem, shape, body)
    # A pole needs a fine mesh as soon as it is taken for a cap, or that cap's line energy would be a barrier to it.
    found = [float(places[end]) for end in (0, -1) if span <= gaps[end] < 2 * WELL * span and not shape.mesh.periodic]
    middle = gaps[1:-1]
    sag = gaps[:-2] + gaps[2:] - 2 * middle
    dips = (middle < gaps[:-2]) & (middle <= gaps[2:]) & (middle >= span) & (middle < WELL * span + sag / 2)
    dips &= sag > 100 * ROUNDING
    return found + places[1:-1][dips].tolist()


def least_line_energy(problem: Problem, shape: Shape, lines: list[Line]) -> float:
    """Return about the energy in the layer of the shortest adhesive contact line that has a pin, or else inf."""
    names, energies = list(problem.obstacles), [math.inf]
    for line in lines:
        if line.room > NARROW and (adhesion := problem.value(shape, f"{names[line.body]}.adhesion")) > 0:
            r = np.interp(line.place, shape.knots, shape.rows[:, NODE_R])
            energies.append(
                2 * math.pi * float(r) * line.layer * max(adhesion, problem.rigidity / shape.size.extent**2)
            )
    return min(energies)


def pieces_for_contact(problem: Problem, shape: Shape, lines: list[Line]) -> Array:
    """Return into how many pieces each element must be cut, for the layers in it and the thin bodies near it."""
    widths, bodies = shape.field(WIDTH)[:, 0], bodies_of(problem, shape)
    pieces = np.zeros(shape.elements)
    for line in lines:
        first, last = shape.knots[1:-1].searchsorted([line.place - line.scale, line.place + line.scale])
        near = slice(first, last + 1)
        pieces[near] = np.maximum(pieces[near], widths[near] / (_LONGEST_IN_A_LAYER * line.scale))
    distances = np.abs(gaps_of(problem, shape)[:, : shape.elements].min(axis=2)) + bodies.thicknesses[:, None]
    for name, closeness in zip(problem.obstacles, widths / (_NEARBY * distances), strict=True):
        if closeness.max() > 1:
            normals = bodies.normals(name, shape.field(R).ravel(), shape.field(Z).ravel())
            turns = np.abs(np.angle(normals[1:] * normals[:-1].conj()))
            turning = np.append(turns, 0).reshape(-1, POINTS).sum(axis=1)
            pieces = np.maximum(pieces, np.minimum(closeness, turning / _MOST_TURNING))
    return pieces


def pins_of(shape: Shape) -> list[Pin]:
    """Return the pins at contact lines."""
    if not (arcs := np.flatnonzero(shape.mesh.bodies >= 0)).size:
        return []
    pairs = zip(shape.mesh.arcs.searchsorted(arcs).tolist(), shape.mesh.bodies[arcs].tolist(), strict=True)
    return [Pin(element, *divmod(code, PIN_KINDS)) for element, code in pairs]


def with_contact_pins(problem: Problem, shape: Shape) -> Shape:
    """Return a shape from a stored curve, in which the pins that lie on contact lines follow those again."""
    if not problem.obstacles:
        return shape
    mesh, length, layers = shape.mesh, float(shape.knots[-1]), bodies_of(problem, shape).layers
    bodies, lines = mesh.bodies.copy(), joints_in(problem, shape, patches_of(problem, shape))
    for patch in patches_of(problem, shape):
        places = [(patch.start, EDGE), (patch.stop, EDGE)]
        if patch.stop - patch.start < _RING * layers[patch.body]:
            places.append(((patch.start + patch.stop) / 2, CENTRE))
        lines += [Line(x, patch.body, layers[patch.body], 0.0, 0.0, kind) for x, kind in places if math.isfinite(x)]
    for arc, node in enumerate(mesh.arcs.searchsorted(np.arange(len(bodies))).tolist() if lines else ()):
        distances = [abs((shape.knots[node] - x.place + length / 2) % length - length / 2) / x.layer for x in lines]
        if min(distances) < 1 / 4 and (mesh.periodic or node not in mesh.sites):
            bodies[arc] = lines[int(np.argmin(distances))].pin
    return Shape(mesh._replace(bodies=bodies), shape.x, shape.error_data)


def worst_slip(problem: Problem, shape: Shape) -> float:
    """Return the largest force on a contact line's pin, as a share of the most that discretisation error explains."""
    worst = 0.0
    for element, body, kind in [pin for pin in pins_of(shape) if pin.kind != JOINT]:  # that one can always slide
        is_centre = kind == CENTRE
        gaps = (gaps_of if is_centre else estimated_gaps)(problem, shape)[body, element]
        slip = _FIRST_SLOPE @ gaps if is_centre else gaps[0] - bodies_of(problem, shape).ranges[body]
        worst = max(worst, abs(slip) / (_PIN_SLIP * np.ptp(gaps) + ROUNDING * (100 if is_centre else 1)))
        if kind == EDGE and not list(problem.obstacles.values())[body].adhesion:
            worst = max(worst, _tension_of(problem, shape, element, body))
    return worst


def _tension_of(problem: Problem, shape: Shape, element: int, body: int) -> float:
    """Return a pin's pull over what the push beside it explains. On a wall that does not stick, it must not hold on."""
    if (pull := pin_forces(problem, shape, body)[element, 0]) <= 0:
        return 0.0
    near = np.abs(shape.places - shape.knots[element]) < NARROW * bodies_of(problem, shape).layers[body]
    near[-1] |= shape.mesh.periodic and not element
    depths = np.maximum(-estimated_gaps(problem, shape)[body, : shape.elements], 0)
    push = problem.value(shape, STIFFNESS) * float(np.sum((depths * shape.areas)[near]))
    return float(pull / (push / 2 + FAINTEST_PULL * problem.rigidity / shape.size.extent))


def pins_fit(problem: Problem, shape: Shape, lines: list[Line]) -> bool:
    """Return whether each pin is on a contact line and unloaded, and each isolated line has a pin."""
    unpinned, length = [line for line in lines if line.room], shape.knots[-1]
    for element, body, kind in pins_of(shape):
        apart = [abs(line.place - shape.knots[element]) for line in unpinned]
        distances = [min(x, length - x) / line.layer for x, line in zip(apart, unpinned, strict=True)]
        if not distances or min(distances) > 1:
            return False
        if (line := unpinned.pop(int(np.argmin(distances)))).body != body or line.room < NARROW / 2:
            return False
        if kind != line.kind and not (kind == EDGE and line.kind == CENTRE and line.scale > _HYSTERESIS * line.layer):
            return False
    return all(line.room < 1.5 * NARROW for line in unpinned) and worst_slip(problem, shape) < _TORN
