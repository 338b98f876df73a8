"""A shape among its obstacles: its gaps, the patches in which it touches, and Newton steps that respect them.

Contact is a stiff density of the gap (see `model.extras.obstacle`), so no solver knows one body from another. Beside a
contact line the solution has a boundary layer, whose width is (α/k)^¼ for a stiffness k.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.layout import WIDTH, Mesh, R, Z
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import GapEstimates, Shape
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.extras.obstacle import numbers_of, range_of
from willmore_axi.surface.geometry import Array

WELL = 3.0  # ranges, beyond which an obstacle's attraction hardly counts
NARROW = 8.0  # layer widths: the layers at the two edges of a narrower patch overlap
ROUNDING = 2e-14  # of a gap, in the solver's units
_DEEPEST = 0.5  # of a body's thickness: one step may take a point no deeper, so that it cannot cross
DEEPEST_WITH_A_REACH = 0.9  # likewise, where the depth is the model's own and not a penalty's
_THIN = 0.2  # of an element: a thicker body always has a Gauss point in it
_BETWEEN_POINTS = 0.07  # of an element: no point of it is further from a Gauss point
_SAMPLES = 32  # to an element
_PROBE = 1e-5  # the size of the change from which a gap's derivative is taken, by central differences
_DIFFERENCE_ROUNDING = 5e-16 / _PROBE
NO_WELL = 1e3 * ROUNDING  # the range below which rounding hides a well
_SEATED = 0.7  # ranges: about how deep a point that adhesion alone holds sinks in
_SMALL_CAP = 30.0  # layer widths: a longer element at the pole could not resolve its rounding
_KEPT_BODIES = 8  # sets of parameters
_LOW_BUMP = 0.02  # layer widths: a stiff foundation lets the surface lift by less, just behind a contact line


class Bodies:
    """The obstacles where some values of the parameters put them, in the solver's units."""

    def __init__(self, problem: Problem, values: Array) -> None:
        self._problem, self.numbers = problem, dict(zip(problem.slots, values.tolist(), strict=True))

    def gap(self, name: str, r: Array, z: Array) -> Array:
        """Return the gap from points to one obstacle."""
        return np.asarray(self._problem.obstacles[name].gap(r, z, numbers_of(name, self.numbers)))

    def gaps(self, r: Array, z: Array) -> Array:
        """Return the gap from points to each obstacle, along a new first axis."""
        return np.array([self.gap(name, r, z) for name in self._problem.obstacles])

    def normals(self, name: str, r: Array, z: Array) -> Array:
        """Return the gradient of a gap, as r + iz."""
        step = 1e-7
        ahead, above, here = self.gap(name, np.array([r + step, r, r]), np.array([z, z + step, z]))
        return np.asarray((ahead - here + 1j * (above - here)) / step)

    @cached_property
    def ranges(self) -> Array:
        """The gap over which each obstacle's attraction falls off. It is next to zero where there is none."""
        numbers = self.numbers if self.numbers[STIFFNESS] else self.numbers | {STIFFNESS: math.inf}
        with np.errstate(invalid="ignore"):
            ranges = [range_of(name, bool(each.reach), numbers) for name, each in self._problem.obstacles.items()]
        return np.fmax(ranges, 0.0)

    @cached_property
    def layers(self) -> Array:
        """The width of the boundary layer at a contact line on each obstacle."""
        c = self.numbers
        stiffnesses = [
            2 * abs(c[f"{name}.adhesion"]) / c[f"{name}.reach"] ** 2 if each.reach else c[STIFFNESS]
            for name, each in self._problem.obstacles.items()
        ]
        return np.asarray((abs(c["bending_rigidity"]) / np.maximum(stiffnesses, 1e-30)) ** 0.25)

    @cached_property
    def thicknesses(self) -> Array:
        """The radius of each obstacle's thinnest part."""
        units, found = self._problem.units, []
        for name, obstacle in self._problem.obstacles.items():
            sizes = {each.name: f"{name}.{each.name}" for each in obstacle.coefficients if each.positive}
            varied = {key: self.numbers[x] * units.of(x) for key, x in sizes.items() if x in self._problem.varied}
            now = obstacle.with_numbers(varied) if varied and min(varied.values()) > 0 else obstacle
            found.append(now.thickness_scale / units.length)
        return np.array(found)


def bodies_of(problem: Problem, shape: Shape) -> Bodies:
    """Return the obstacles where a shape's own parameters put them."""
    parameters = shape.values[problem.program.multipliers :].tobytes()
    if parameters not in problem.bodies:
        if len(problem.bodies) > _KEPT_BODIES:
            problem.bodies.clear()
        problem.bodies[parameters] = Bodies(problem, shape.values)
    return problem.bodies[parameters]  # type: ignore[no-any-return]


def gaps_of(problem: Problem, shape: Shape) -> Array:
    """Return the gap to each obstacle, for each element and then each site, at the Gauss points."""
    return shape.memo("gaps", lambda: bodies_of(problem, shape).gaps(shape.fields[:, R], shape.fields[:, Z]))


def estimated_gaps(problem: Problem, shape: Shape) -> Array:
    """Return the gaps about which the next Newton step is linearised."""
    if not shape.estimates:
        return gaps_of(problem, shape)
    bodies, gaps, _ = shape.estimates
    count = len(problem.obstacles)
    return (
        gaps[None] if count == 1 else np.where(bodies == np.arange(count)[:, None, None], gaps, gaps_of(problem, shape))
    )


def caps_of(problem: Problem, shape: Shape) -> Array:
    """Return, at each Gauss point, the obstacle that its polar cap adheres to, and whether that cap is small.

    These are the rows CAP_BODY and SMALL_CAP of the drag's table. Obstacles count from 1, negated at the last pole.
    """
    caps, bodies = np.zeros((2, len(shape.fields) * POINTS)), bodies_of(problem, shape)
    gaps, count = estimated_gaps(problem, shape)[:, : shape.elements], shape.elements * POINTS
    for body, span in enumerate(bodies.ranges.tolist()):
        if span > NO_WELL and (is_clear := gaps[body].ravel() > 2 * WELL * span).any():
            for end in shape.poles:
                cap = slice(count - is_clear[::-1].argmax(), count) if end else slice(is_clear.argmax())
                caps[0, cap] = -(body + 1) if end else body + 1
                caps[1, cap] = shape.field(WIDTH)[end, 0] < _SMALL_CAP * bodies.layers[body]
    return caps.reshape(2, -1, POINTS)


def with_gaps(problem: Problem, shape: Shape, estimates: Array) -> Shape:
    """Give a new shape estimates of its gaps, and return it. At each point the nearest obstacle's is kept."""
    offsets, bodies = estimates - gaps_of(problem, shape), estimates.argmin(axis=0)
    own = offsets[0] if len(offsets) == 1 else np.take_along_axis(offsets, bodies[None], 0)[0]
    shape.estimates = GapEstimates(bodies, estimates.min(axis=0), own)
    return shape


def advanced(
    problem: Problem, shape: Shape, change: Array, share: float = 1.0, noise: float = 0.0
) -> tuple[Shape, float]:
    """Return the shape after at most this share of a change, and the share that the obstacles allow.

    `noise` is the error of the gaps' change, as a share of the step. It must not lift a band off, whose depth is less.

    A step along a curved body misses it by the step's square, which a stiff density turns into a huge false force. So
    the gaps are unknowns of their own, which follow the step linearly and meet the true gaps as Newton's method
    converges. That also keeps rounding in the gaps out of the forces. See Magisano, Leonetti and Garcea, Comput.
    Methods Appl. Mech. Engrg. 313, 986 (2017).
    """
    if not problem.obstacles:
        return shape.plus(change if share == 1 else share * change), share
    parameters = slice(shape.first_slot + problem.program.multipliers, None)
    size = max(shape.stride(change), float(np.max(np.abs(change[parameters]) / (np.abs(shape.x[parameters]) + 1))))
    probe = _PROBE / max(size, 1e-20)
    ahead, behind = (gaps_of(problem, shape.plus(way * probe * change)) for way in (1, -1))
    bodies, before = bodies_of(problem, shape), estimated_gaps(problem, shape)
    rise = (gaps_of(problem, shape) - before) + (ahead - behind) / (2 * probe)
    for k, obstacle in enumerate(problem.obstacles.values()):
        deepest = (DEEPEST_WITH_A_REACH if obstacle.reach else _DEEPEST) * bodies.thicknesses.item(k)
        share = _allowed_share(before[k], rise[k], share, deepest, bodies.ranges.item(k))
    if _crosses(problem, shape, share * change):  # a shorter time step comes nearer, and a finer mesh then feels it
        share = 0.0
    after = before + share * rise
    moves, length = np.abs(after - before), share * size
    spans = bodies.ranges[:, None, None]
    matters = moves > np.maximum(-before / 2, spans / 20)
    is_noise = (moves < _DIFFERENCE_ROUNDING * length) | ((moves < noise * length) & matters)
    after = np.where((before < WELL * spans) & is_noise, before, after)
    for k, obstacle in enumerate(problem.obstacles.values()):
        if obstacle.reach and bodies.ranges[k]:  # an iterate on a branch may have overshot its reach
            # The repulsion is exponential, so take the depth that has the force which the step expects.
            level, half = np.minimum(before[k], 0), bodies.ranges[k] / 2
            after[k] = np.maximum(after[k], level - half * np.log1p(np.maximum(level - after[k], 0) / half))
    moved = shape.plus(share * change)
    return with_gaps(problem, moved, after) if moved.valid else moved, share


def _crosses(problem: Problem, shape: Shape, change: Array) -> bool:
    """Return whether a change would take the profile across a body that is thin enough to slip between Gauss points.

    The angle that the profile subtends at a point inside the body then jumps by a whole turn.
    """
    bodies, count = bodies_of(problem, shape), shape.elements
    widths = shape.field(WIDTH)[:, 0]
    is_coarse = bodies.thicknesses[:, None] < _THIN * widths
    if not is_coarse.any() or not (moved := shape.plus(change)).valid:
        return False
    moves = np.hypot(moved.field(R) - shape.field(R), moved.field(Z) - shape.field(Z)).max(axis=1)
    to_core = gaps_of(problem, shape)[:, :count].min(axis=2) + bodies.thicknesses[:, None]
    is_near = to_core < moves + _BETWEEN_POINTS * widths
    if not (thin := np.flatnonzero((is_coarse & is_near).any(axis=1)).tolist()):
        return False
    places = np.arange(count * _SAMPLES + 1) / _SAMPLES
    samples = [each.sample(np.interp(places, np.arange(count + 1), each.knots)) for each in (shape, moved)]
    old, new = (r + 1j * z for _, r, z, _ in samples)
    for body in thin:
        gaps = bodies.gap(name := list(problem.obstacles)[body], old.real, old.imag)
        nearest = old[k := gaps.argmin()][None]
        inside = nearest - (gaps[k] + bodies.thicknesses[body]) * bodies.normals(name, nearest.real, nearest.imag)
        before, after = (np.angle((each[1:] - inside) * (each[:-1] - inside).conj()).sum() for each in (old, new))
        if abs(after - before) > 1.5 * math.pi:
            return True
    return False


def _allowed_share(gaps: Array, rise: Array, share: float, deepest: float, span: float) -> float:
    """Return how much of a step may be taken, so that it neither crosses a body nor leaps out of its well."""
    least, after = float(gaps.min()), gaps + share * rise
    floor, ceiling = min(-deepest, least - 2e-3 * deepest), max(least, 0.0) + span
    if (too_deep := after < floor).any():
        return float(((floor - gaps[too_deep]) / rise[too_deep]).min())
    if least < (WELL - 1) * span and span > NO_WELL and after.min() > ceiling:
        return float(((ceiling - gaps[gaps < ceiling]) / rise[gaps < ceiling]).max())
    return share


def in_the_wells(problem: Problem, shape: Shape) -> Shape:
    """Return a start with estimates of its gaps from which Newton's method converges.

    A surface that just touches is at an inflection of its energy, and belongs about a range deeper. One that is far in
    an exponential repulsion would come out only half a range at a time.
    """
    estimates = gaps_of(problem, shape).copy()
    for own, span, obstacle in zip(
        estimates, bodies_of(problem, shape).ranges, problem.obstacles.values(), strict=True
    ):
        if -_SEATED * span < own.min() < WELL * span:
            own -= own.min() + _SEATED * span
        np.maximum(own, -span if obstacle.reach else -math.inf, out=own)
    return with_gaps(problem, shape.with_values({}), estimates)


def gap_change(problem: Problem, before: Shape, after: Shape) -> float:
    """Return a step's largest change of a gap in the active set, relative to the range plus the penetration."""
    old, new, true = estimated_gaps(problem, before), estimated_gaps(problem, after), gaps_of(problem, after)
    largest = 0.0
    for k, span in enumerate(bodies_of(problem, after).ranges.tolist()):
        if (felt := np.minimum(np.minimum(old[k], new[k]), true[k]) < WELL * span).any():
            change = max(np.abs(new[k] - old[k])[felt].max(), np.abs(new[k] - true[k])[felt].max())
            largest = max(largest, (change - ROUNDING) / (span + max(-new[k].min(), ROUNDING)))
    return float(largest)


def depth_of(problem: Problem, shape: Shape) -> Array:
    """Return how far a shape has sunk into each obstacle. It is negative where it stands off."""
    return np.asarray(-gaps_of(problem, shape).min(axis=(1, 2)))


class Patch(NamedTuple):
    """A stretch of the profile that touches an obstacle, between two arc lengths.

    Where it runs up to an end of the profile, its own end is infinite. On a torus it may lie beyond the first lap.
    """

    body: int  # the obstacle's place among the problem's
    start: float
    stop: float
    slopes: tuple[float, float]  # of the gap along the profile, at its two edges

    def width(self, length: float) -> float:
        """Return its length on an open-ended profile that is this long."""
        return (self.stop if self.stop < math.inf else length) - (self.start if self.start > -math.inf else 0.0)


def gap_profile(problem: Problem, shape: Shape, body: int) -> tuple[Array, Array]:
    """Return rising arc lengths and the gaps there. A torus goes once round, from where it is furthest off."""
    gaps, length = estimated_gaps(problem, shape)[body], shape.knots[-1]
    inner, places = gaps[: shape.elements].ravel(), shape.places.ravel()
    if not shape.mesh.periodic:
        return np.concatenate([[0], places, [length]]), np.concatenate([gaps[shape.elements, :1], inner, gaps[-1, :1]])
    k = int(inner.argmax())
    return np.append(places[k:], places[: k + 1] + length), np.append(inner[k:], inner[: k + 1])


def patches_of(problem: Problem, shape: Shape) -> list[Patch]:
    """Return the patches in which a shape is within an obstacle's range."""
    return shape.memo(
        "patches", lambda: [x for k in range(len(problem.obstacles)) for x in _patches(problem, shape, k)]
    )


def hard_patches(problem: Problem, shape: Shape) -> list[Patch]:
    """Return the patches on obstacles that have no reach."""
    return [patch for patch in patches_of(problem, shape) if problem.is_hard[patch.body]]


def _patches(problem: Problem, shape: Shape, body: int) -> list[Patch]:
    bodies = bodies_of(problem, shape)
    level, (places, gaps) = bodies.ranges[body], gap_profile(problem, shape, body)
    inside = gaps < level
    if not inside.any():
        return []
    edges = np.flatnonzero(inside[1:] != inside[:-1]).tolist()
    low = WELL * level + _LOW_BUMP * bodies.layers[body]
    bumps = [(a, b) for a, b in pairwise(edges) if inside[a] and gaps[a + 1 : b + 1].max() < low]
    crossings = [(-math.inf, 0.0)] * int(inside[0])
    for k in sorted(set(edges).difference(*bumps)):
        slope = float((gaps[k + 1] - gaps[k]) / (places[k + 1] - places[k]))
        crossings.append((float(places[k] + (level - gaps[k]) / slope), abs(slope)))
    crossings += [(math.inf, 0.0)] * int(inside[-1])
    return [Patch(body, a[0], b[0], (a[1], b[1])) for a, b in zip(crossings[::2], crossings[1::2], strict=True)]


def contact_widths(problem: Problem, shape: Shape) -> dict[str, float]:
    """Return the share of the profile that touches each obstacle."""
    patches, length = patches_of(problem, shape), float(shape.knots[-1])
    widths = [sum(x.width(length) for x in patches if x.body == body) for body in range(len(problem.obstacles))]
    return {name: width / length for name, width in zip(problem.obstacles, widths, strict=True)}


def without_pins(mesh: Mesh) -> Mesh:
    """Return a mesh whose pins no longer follow any obstacle."""
    return mesh._replace(bodies=np.full(len(mesh.regions), -1, np.intp))


def suctions(problem: Problem, shape: Shape) -> dict[str, float]:
    """Return the suction of each obstacle that has one."""
    numbers = problem.numbers(shape)
    return {name: suction for name in problem.obstacles if (suction := numbers.get(f"{name}.suction", 0.0)) > 0}
