"""Hard-wall contact as the limit of its penalty: stiffening it, and extrapolating to an infinite stiffness.

An equilibrium's energy is a series in the width ℓ of the contact layer. An adhesive line adds a term in ℓ, or in ℓ²
round a polar cap, a point load one in ℓ², a ring one in ℓ^(8/3), the edge of a band one in ℓ³ and a pressure one in ℓ⁴.
The Newton matrix gives the first two derivatives by ℓ, and those fix the leading terms: Richardson's extrapolation,
from one solve.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.adhesion import pulling_patches
from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.contact import (
    NARROW,
    WELL,
    Patch,
    bodies_of,
    depth_of,
    gap_profile,
    gaps_of,
    hard_patches,
    patches_of,
    with_gaps,
)
from willmore_axi.elements.contact_lines import joints_in, lines_round, pins_of
from willmore_axi.elements.layout import LINK, NODE_R, NODE_Z, WIDTH, R
from willmore_axi.elements.meshing import laid_out_on, moved_to
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.extras.obstacle import EDGE_OFFSET
from willmore_axi.surface.geometry import Array

# The width of the contact layer during a descent, in the surface's radius and in the length of adhesion. A wider one
# lets contact lines move further in a step, but its line energy may tip the surface into another minimum.
_SOFT_LAYER, _SOFT_STICKING = 0.15, 0.08
_SUNK = 0.015  # of a body's thickness: how far a pressure alone may sink the surface in. On a lip it bears far more
LOADED_POWER = 2.7  # the one power of ℓ that stands for any mixture of the powers 2 to 4
MIXED = 0.15  # the error of that, as a share of ℓ dE/dℓ
_ADHESIVE = 0.2  # the share of that derivative from which adhesion leads the series
_NEARLY_LINEAR = 1.5  # a higher power, where there is a term in ℓ, shows that a fold is close
_CUBIC = 50.0  # the most that the third term of the series has been seen to be, over the first × (ℓ / length scale)²
# The error of the second derivative where a patch has few Gauss points, as a share of the first: by the leading power.
_NARROW_NOISE = {1: 8e-4, 2: 3e-2}
_CANCELLED = 0.02  # of the wells' part: a smaller derivative is what is left once a cap's line energy is cancelled
_BY_A_FOLD = 5.0  # near a fold the next term goes as ℓ^(3/2), with about this factor
_SETTLED = 0.01  # of the length scale: a thinner layer tells a narrow ring from a band
_SOFT_RING = 5.0  # layer widths: the widest patch that stands for a ring in any other
_JUST_INSIDE = 1e-3  # the pressure, in α / radius⁴, that marks a guessed gap as in contact
_LEAST_GAP = 4e-10  # of the radius
_ON_A_CURVE = (1.5e-4, 1.5e-3)  # the thinnest layer on a curved body, in the length scale: at all, and for soft modes
_TRUSTED = 0.02  # radians: a larger extrapolation of the shape shows a fold nearby, where the series does not hold
_SLID = 1e-4  # in radii: how far it may carry the surface into an obstacle
_MOST_SHORTENING = 0.7  # of an arc, likewise


class Limit(NamedTuple):
    """What an infinite stiffness would add to an equilibrium's energy and to its unknowns, with the error."""

    energy: float
    change: Array
    error: float  # of the energy, estimated from the last term of the series


def limit_of(system: System, shape: Shape, correction: Array) -> Limit:
    """Return the limit of an equilibrium. The system is linearised at it, and correction is its Newton step."""
    problem = system.problem
    slot, stiffness = shape.first_slot + problem.slots[STIFFNESS], problem.value(shape, STIFFNESS)
    column = stiffness * system.column(STIFFNESS)
    response = system.response(column)
    by_log = stiffness * system.gradient[slot] + column @ correction  # k dE/dk
    bend = stiffness * column[slot] + column @ response  # k² d²E/dk²
    first, second = -4 * by_log, 20 * by_log + 16 * bend  # ℓ dE/dℓ and ℓ² d²E/dℓ², with k = α / ℓ⁴
    response[slot], from_wells = stiffness, _well_derivative(problem, shape)
    thinness = layer_of(problem, shape) / length_scale(problem, shape)
    # Where loads lead, a narrow patch has too few Gauss points to give a second derivative.
    if abs(from_wells) <= _ADHESIVE * abs(first):
        power, rest = LOADED_POWER, first - from_wells
        energy, error = -rest / power - from_wells, MIXED * abs(rest) + abs(from_wells)
    elif not 0 < (power := 1 + second / first) < (_NEARLY_LINEAR if _has_an_adhesive_band(problem, shape) else 4):
        is_noise = abs(first) < _CANCELLED * abs(from_wells)  # or else a fold is close
        power, energy, error = math.inf, -first, abs(first) * (2 if is_noise else _BY_A_FOLD * math.sqrt(thinness))
    else:
        n = 1 if power < 2 else 2
        higher = (second - (n - 1) * first) / (n + 1)
        lower = (first - (n + 1) * higher) / n
        power, energy = max(power, 1.0), -lower - higher
        square, other = (abs(higher), abs(lower)) if n == 1 else (abs(lower), abs(higher))
        error = 1.5 * min(square, other) + thinness * (3 * square + _CUBIC * thinness * other)
        error += _NARROW_NOISE[n] * abs(first) * bool(_narrow_patches(problem, shape))
    change = 4 / (2.0 if _are_all_caps(problem, shape) else power) * response
    return Limit(energy, change * _is_trusted(problem, shape, change), error)


def _is_trusted(problem: Problem, shape: Shape, change: Array) -> bool:
    """Return whether an extrapolation hardly turns the curve, and does not carry it into an obstacle.

    It may well shorten a narrow band by a good part. A surface that bears no load is free to slide, by any amount.
    """
    turn, arcs = change.copy(), slice(shape.rows.size, shape.first_slot)
    turn[arcs] *= _TRUSTED / _MOST_SHORTENING
    if not (size := shape.stride(turn)) < _TRUSTED:
        return False
    return size < _SLID or depth_of(problem, shape.plus(change)).max() < max(depth_of(problem, shape).max(), 0) + _SLID


def _narrow_patches(problem: Problem, shape: Shape) -> list[Patch]:
    layers, length = bodies_of(problem, shape).layers, float(shape.knots[-1])
    return [patch for patch in patches_of(problem, shape) if patch.width(length) < NARROW * layers[patch.body]]


def _are_all_caps(problem: Problem, shape: Shape) -> bool:
    """Return whether every contact is a polar cap that adhesion has spread. The shape's error is then of order ℓ²."""
    bodies, length = bodies_of(problem, shape), float(shape.knots[-1])
    return all(
        [end in shape.poles for end, x in ((0, patch.start), (-1, patch.stop)) if math.isinf(x)] == [True]
        and patch.width(length) > NARROW * bodies.layers[patch.body]
        and bodies.ranges[patch.body] > max(patch.slopes) * bodies.layers[patch.body] / 2
        for patch in patches_of(problem, shape)
    )


def _has_an_adhesive_band(problem: Problem, shape: Shape) -> bool:
    """Return whether a broad patch on a sticky hard wall has two edges. The series then starts with a term in ℓ."""
    bodies = bodies_of(problem, shape)
    return any(
        NARROW * bodies.layers[patch.body] < patch.stop - patch.start < math.inf
        and bodies.ranges[patch.body] > max(patch.slopes) * bodies.layers[patch.body] / 2
        for patch in hard_patches(problem, shape)
    )


def _well_derivative(problem: Problem, shape: Shape) -> float:
    """Return the part of ℓ dE/dℓ that comes from the wells of adhesion, outside the bodies."""
    bodies, share = bodies_of(problem, shape), 0.0
    for k, (name, obstacle) in enumerate(problem.obstacles.items()):
        if not obstacle.reach and (adhesion := bodies.numbers[f"{name}.adhesion"]) > 0:
            squares = np.clip(gaps_of(problem, shape)[k, : shape.elements] / bodies.ranges[k], 0, 30) ** 2
            share -= 4 * adhesion * float(np.sum(shape.areas * squares * np.exp(-squares)))
    return share


def length_scale(problem: Problem, shape: Shape) -> float:
    """Return the least length on which a shape meets its obstacles: its own radius, theirs, or that of adhesion."""
    thickness = float(bodies_of(problem, shape).thicknesses.min())
    return min(float(shape.field(R).max()), thickness, _adhesion_length(problem, shape))


def load_scale(problem: Problem, shape: Shape) -> float:
    """Return the length against which a layer without adhesion is thin. A body that is thinner is only a ring load."""
    return math.sqrt(length_scale(problem, shape) * float(shape.field(R).max()))


def tension_scale(problem: Problem, shape: Shape) -> float:
    """Return the layer whose penalty is as soft, under a point or a ring load, as the surface's tension σ is.

    That is λ = √(α/σ) at a point, and √(λ r) at a ring of radius r. σ is the mean radial force per length, which the
    multiplier of the link in r gives.
    """
    force = float(np.abs(shape.rows[: shape.elements, LINK]) @ shape.field(WIDTH)[:, 0])
    if not (force and (narrow := _narrow_patches(problem, shape))):
        return math.inf
    decay = math.sqrt(problem.rigidity * shape.size.area / force)
    centres = [_centre(patch, float(shape.knots[-1])) for patch in narrow]
    return math.sqrt(decay * max(decay, float(np.interp(centres, shape.knots, shape.rows[:, NODE_R]).min())))


def _adhesion_length(problem: Problem, shape: Shape) -> float:
    """Return the length √(2α/W) of the strongest adhesion."""
    adhesion = max(abs(problem.value(shape, f"{name}.adhesion")) for name in problem.obstacles)
    return math.sqrt(2 * abs(problem.value(shape, "bending_rigidity")) / adhesion) if adhesion else math.inf


def layer_of(problem: Problem, shape: Shape) -> float:
    """Return the width of the contact layer that a shape's stiffness gives."""
    return float((problem.rigidity / problem.value(shape, STIFFNESS)) ** 0.25)


def thinnest_layer(problem: Problem, shape: Shape, *, for_soft_modes: bool = False) -> float:
    """Return the width below which rounding spoils a layer.

    The gap changes over it by about its square over the length scale. And sliding along a curved body costs nothing
    only because terms as large as the stiffness cancel, which blurs the soft modes that a branch must tell apart.
    """
    size, scale = (
        max(shape.size.extent / 2, float(np.abs(shape.rows[:, NODE_Z]).max()) / 8),
        length_scale(problem, shape),
    )
    obstacles = list(problem.obstacles.values())
    is_curved = any(not obstacles[patch.body].is_straight for patch in patches_of(problem, shape))
    is_soft = for_soft_modes and not pulling_patches(problem, shape, scale / 10 / layer_of(problem, shape))
    return max(math.sqrt(_LEAST_GAP * size * scale), is_curved * _ON_A_CURVE[is_soft] * scale)


def contact_values(problem: Problem, shape: Shape, layer: float) -> dict[int, float]:
    """Return the stiffness for a contact layer of this width, and each reach, lengthened if need be to suit it."""
    eased = 2 * layer**2 / min(float(shape.field(R).max()), _adhesion_length(problem, shape))
    eased = min(eased, 0.05 * float(bodies_of(problem, shape).thicknesses.min()), layer)
    slots = [problem.slots[f"{name}.reach"] for name, each in problem.obstacles.items() if each.reach]
    reaches = {slot: max(float(problem.values[slot]), eased) for slot in slots}
    return {problem.slots[STIFFNESS]: problem.rigidity / layer**4} | reaches


def softened(problem: Problem, shape: Shape, thinning: float = 1.0) -> Shape:
    """Return a shape with the soft contact that a descent can move in, or with a layer so many times thinner."""
    sticking, thickness = _adhesion_length(problem, shape), float(bodies_of(problem, shape).thicknesses.min())
    layer = min(
        _SOFT_LAYER * float(shape.field(R).max()), _SOFT_STICKING * min(sticking, math.sqrt(sticking * thickness))
    )
    layer = min(layer, max(2 * thickness, math.sqrt(thickness * float(shape.field(R).max())) / 4))
    if suction := max(
        abs(x) for name, x in problem.numbers(shape).items() if name.endswith(".suction") or name == "pressure"
    ):
        layer = min(layer, (_SUNK * thickness * problem.rigidity / suction) ** 0.25)
    layer /= thinning
    return Shape(shape.mesh, shape.x, shape.error_data).with_values(contact_values(problem, shape, layer))


def stiffened(problem: Problem, shape: Shape, changes: dict[int, float]) -> Shape:
    """Return a guess at an equilibrium once these parameters have made its contact layers thinner.

    The curve stays. The mesh is graded toward each contact line, and the gaps are estimated from the layer's own
    profile, which is a parabola that leaves the body. Newton's method then only has to slide the lines.
    """
    old, old_patches, length = bodies_of(problem, shape), patches_of(problem, shape), float(shape.knots[-1])
    before, shape = shape, shape.with_values(changes)
    new, periodic = bodies_of(problem, shape), shape.mesh.periodic
    # An adhesive ring may be several layers wide. So may a cap in a soft layer, and that does not shrink.
    widest = NARROW if layer_of(problem, before) < _SETTLED * length_scale(problem, before) else _SOFT_RING
    are_broad = [each.width(length) > widest * old.layers[each.body] for each in old_patches]
    layers = [(old.layers.item(each.body), new.layers.item(each.body)) for each in old_patches]
    patches = [
        _drawn_in(each, *own) if is_broad else _narrowed(each, *own, length)
        for each, own, is_broad in zip(old_patches, layers, are_broad, strict=True)
    ]
    lines = lines_round(shape, patches, new)
    rooms = [line.room for line in lines_round(shape, old_patches, old)]
    lines = [line._replace(room=room) for line, room in zip(lines, rooms, strict=True)]  # a patch may yet shrink
    lines += joints_in(problem, shape, patches)
    nodes, mesh = laid_out_on(shape, 1.3 * shape.field(WIDTH)[:, 0], lines)
    moved = moved_to(problem, shape, nodes, mesh)
    if not moved.valid:
        return shape
    places, estimates = moved.places + nodes[0], gaps_of(problem, moved).copy()
    for body, span in enumerate(new.ranges):
        floor = WELL**2 * span + new.layers[body] ** 4
        own = np.maximum(estimates[body, : moved.elements], floor)
        for wide, patch, is_broad in zip(old_patches, patches, are_broad, strict=True):
            for lap in ((-length, 0, length) if periodic else (0,)) if patch.body == body else ():
                if is_broad:
                    guess = _beside_an_edge(places - lap, patch, new.layers[body], span)
                else:
                    share = patch.width(length) / wide.width(length) if wide.width(length) else 1.0
                    sag = share**2 * _sag(problem, before, wide)
                    guess = _in_a_ring(places - lap, patch, length, span, sag)
                own = np.where(guess < floor, np.minimum(own, guess), own)
        estimates[body, : moved.elements] = own
        estimates[body, moved.elements :] = own.flat[np.minimum(moved.mesh.sites * POINTS, own.size - 1)][:, None]
    return with_gaps(problem, moved, estimates)


def _beside_an_edge(places: Array, patch: Patch, layer: float, span: float) -> Array:
    """Return the gaps of a broad patch: just inside the body, and then on the parabola that leaves it."""
    beyond = np.maximum(patch.start - places, places - patch.stop)
    rise = span * np.maximum(1 + beyond / (math.sqrt(2) * layer), 0) ** 2
    return np.asarray(rise + np.maximum(beyond, 0) * layer**3 - _JUST_INSIDE * layer**4)


def _in_a_ring(places: Array, patch: Patch, length: float, span: float, sag: float) -> Array:
    """Return the gaps of a narrow patch, which are a parabola that sags so far below the obstacle's range."""
    centre, half = _centre(patch, length), patch.width(length) / (1 + math.isfinite(patch.stop - patch.start))
    return span - sag * (1 - ((places - centre) / max(half, 1e-12 * length)) ** 2)


def _sag(problem: Problem, shape: Shape, patch: Patch) -> float:
    places, gaps = gap_profile(problem, shape, patch.body)
    return float(
        bodies_of(problem, shape).ranges[patch.body] - gaps[(places >= patch.start) & (places <= patch.stop)].min()
    )


def _centre(patch: Patch, length: float) -> float:
    return 0.0 if patch.start == -math.inf else length if patch.stop == math.inf else (patch.start + patch.stop) / 2


def _drawn_in(patch: Patch, before: float, after: float) -> Patch:
    """The edges of a broad patch lie beyond the sharp lines, by a multiple of the layer's width."""
    shift = EDGE_OFFSET * max(before - after, 0.0)
    return patch._replace(start=patch.start + shift, stop=patch.stop - shift)


def _narrowed(patch: Patch, before: float, after: float, length: float) -> Patch:
    """A patch that is as narrow as its layer stands for a point or a ring, and shrinks with the layer."""
    start, stop, centre = patch.start, patch.stop, _centre(patch, length)
    is_thin_ring = math.isfinite(stop - start) and stop - start < before  # whose force is k × its width cubed
    share = (after / before) ** (4 / 3 if is_thin_ring else 1)
    start, stop = (centre + (x - centre) * share if math.isfinite(x) else x for x in (start, stop))
    return patch._replace(start=start, stop=stop)


def hard_contacts(problem: Problem, shape: Shape, sharp: Shape) -> list[Patch]:
    """Return the patches of hard-wall contact, as arc lengths on the extrapolated shape."""
    if not problem.obstacles:
        return []
    return [sharp_patch(problem, shape, sharp, each) for each in hard_patches(problem, shape)]


def sharp_patch(problem: Problem, shape: Shape, sharp: Shape, patch: Patch) -> Patch:
    """Return a patch as it is in the limit. One that is as narrow as its layer is a point or a ring.

    Any other edge lies a known number of layer widths too far out. If it is pinned, the extrapolation has moved its
    node a share of that way.
    """
    bodies, length = bodies_of(problem, shape), float(shape.knots[-1])
    layer, span = float(bodies.layers[patch.body]), bodies.ranges[patch.body]
    if patch.width(length) < NARROW / 2 * layer:
        patch, growth = _narrowed(patch, layer, 0.0, length), float(sharp.knots[-1]) / length
        return patch._replace(start=growth * patch.start, stop=growth * patch.stop)
    pins, edges = shape.knots[[pin.element for pin in pins_of(shape)]], []
    share = (problem.value(sharp, STIFFNESS) / problem.value(shape, STIFFNESS) - 1) / 4
    for edge, inward, slope in zip((patch.start, patch.stop), (1, -1), patch.slopes, strict=True):
        if math.isfinite(edge):
            lap, place = divmod(edge, length) if shape.mesh.periodic else (0, edge)
            offset = (EDGE_OFFSET if span > slope * layer / 2 else math.sqrt(2)) * layer
            offset *= 1 - share * (np.abs(pins - place) < layer).any()
            edge = float(np.interp(place, shape.knots, sharp.knots) + lap * sharp.knots[-1] + inward * offset)
        edges.append(edge)
    return patch._replace(start=edges[0], stop=max(edges))
