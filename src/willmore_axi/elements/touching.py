"""When a shape's contacts must change, and how it is carried over to the new ones."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import BUBBLES, POINTS, WEIGHTS, XI
from willmore_axi.elements.caps import with_whole_caps
from willmore_axi.elements.contact import CAP, POINT, RING, ContactProblem, Touch, Touches, facing_of
from willmore_axi.elements.gaps import gap_at, nearest
from willmore_axi.elements.geometry import SAMPLED_BEND
from willmore_axi.elements.layout import COLUMNS, DRAG_ROWS, NODE_AREA, NODE_SLOPE, NODE_Z, SIN, TURN, WIDTH, R, Z
from willmore_axi.elements.meshing import Bends, built, laid_out, peak
from willmore_axi.elements.newton import System
from willmore_axi.elements.problem import tile_nodes
from willmore_axi.elements.shape import Shape

SMALLEST_CAP = 2e-3  # in `scale_of`. A smaller one counts as a point: its energy is lower by under its square

_CLEAR = 0.01  # of the area from a pole to the nearest border, that must be left beyond its contact line
_FADED = 7.0  # widths, beyond which a fade has under 1e-6 of its step left
_KEPT_DOWN_TO = 0.8  # of the smallest cap, so that a change is not undone at once
_ROUNDING = 1e-7  # of a gap or a force, in the shape's own units
_GRAZING = 2e-5  # of a gap that is found between Gauss points
_FAR = 1e3  # the margin of a change that cannot come
_FAINT_SUCTION = 1e-3  # times the radius squared: the ring that it would make has the cap's energy to 1e-8
_BLISTER = math.sqrt(192)  # suction × radius² / √(2αW), from which a cap has less energy with its middle lifted off


class Change(NamedTuple):
    """Another touch for a pole, which is due once the margin is negative."""

    margin: float
    side: int
    touch: Touch | None
    cap: float = 0.0  # about how far from the pole a new line would be

    def applied(self, touches: Touches) -> Touches:
        """Return the touches after it."""
        return (touches[0], self.touch) if self.side else (self.touch, touches[1])


def scale_of(problem: ContactProblem, shape: Shape, name: str) -> float:
    """Return the least length that matters to a contact: the surface's, the obstacle's, or that of its adhesion."""
    sticking = max(_sticking(problem, shape, name), 1e-300)
    return min(shape.size.extent / 2, _number(problem, shape, f"{name}.radius"), 2 / sticking)


def _sticking(problem: ContactProblem, shape: Shape, name: str, side: int = 1) -> float:
    """Return √(2W/α): by so much the curvature jumps at the line of a cap."""
    adhesion, rigidity = (_number(problem, shape, each) for each in (f"{name}.adhesion", problem.rigidity_at(side)))
    return math.sqrt(2 * max(adhesion, 0.0) / rigidity)


def changes(problem: ContactProblem, shape: Shape, *, at_rest: bool = True) -> list[Change]:
    """Return the changes that could come next, always in the same order. Those that forces decide need a rest."""
    found = []
    for side in problem.poles:
        if not (touch := problem.touches[side]):
            found += [each for name in problem.contacts for each in _meeting(problem, shape, side, name)]
            continue
        scale, inside = scale_of(problem, shape, touch.name), inside_line(shape, side)
        if touch.kind == POINT:
            found.append(spreading(problem, shape, side, touch, point_load(problem, shape, side)))
        else:
            margin = math.log(inside / (_KEPT_DOWN_TO * SMALLEST_CAP * scale))
            found.append(Change(margin, side, touch._replace(kind=POINT)))
        if touch.kind == RING:
            gap = gap_at(problem, shape, touch.name, 0.0, shape.rows[-side, NODE_Z])
            found.append(Change(gap / scale + _ROUNDING / 100, side, touch._replace(kind=CAP), inside))
        if at_rest and touch.kind == CAP:
            margin = _holding_down(problem, shape, side, touch) * scale / problem.rigidity + _FAINT_SUCTION
            found.append(Change(margin, side, touch._replace(kind=RING), inside))
        elif at_rest:
            push = _number(problem, shape, f"<push {side}>") * scale / problem.rigidity
            found.append(Change(push + _ROUNDING, side, None))
    return found


def inside_line(shape: Shape, side: int) -> float:
    """Return the length from a pole to its contact line."""
    widths, sites = shape.field(WIDTH)[:, 0], shape.mesh.sites
    return float((widths[sites[-2] :] if side else widths[: sites[1]]).sum())


def _meeting(problem: ContactProblem, shape: Shape, side: int, name: str) -> tuple[Change, Change]:
    """Return how a free pole would come to touch an obstacle: itself, or by a ring on its own half."""
    gap, scale = partial(gap_at, problem, shape, name), scale_of(problem, shape, name)
    slope, r, z = shape.rows[-side, NODE_SLOPE:NODE_AREA].tolist()
    touch = Touch(name, facing_of(gap, slope, r, z, 1e-6 * scale), POINT)
    point, other = Change(gap(r, z) / scale + _ROUNDING / 100, side, touch), problem.touches[1 - side]
    if other and other.name == name:
        return point, Change(_FAR, side, touch._replace(kind=RING))
    gaps = gap(shape.field(R).ravel(), shape.field(Z).ravel())
    if len(dips := 1 + np.flatnonzero((gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:]))):
        place = peak(shape.places.ravel(), -gaps, int(dips[gaps[dips].argmin()]))
        inside = abs(place - side * shape.knots[-1])
        if SMALLEST_CAP * scale < inside and (other or len(problem.poles) == 1 or inside <= shape.knots[-1] / 2):
            slope, r, z, _ = shape.sample(np.array([place]))[:, 0].tolist()
            ring = Touch(name, facing_of(gap, slope, r, z, 1e-6 * scale), RING)
            return point, Change(gap(r, z) / scale + _GRAZING, side, ring, inside)
    return point, Change(_FAR, side, touch._replace(kind=RING))


def _holding_down(problem: ContactProblem, shape: Shape, side: int, touch: Touch) -> float:
    """Return the pressure on a cap times its radius squared, with the suction that its adhesion makes up for."""
    system = System(problem, shape.mesh)
    system.assemble(shape, np.zeros((len(shape.fields), DRAG_ROWS, POINTS)))
    lifting = system.gradient[side * (shape.elements - 1) * COLUMNS + 1]  # the second bubble leaves the pole in place
    holding = _number(problem, shape, problem.rigidity_at(side)) * _sticking(problem, shape, touch.name, side)
    return float(_BLISTER * holding - touch.facing * 12 * lifting / (math.pi * shape.lengths[-side]))


def point_load(problem: ContactProblem, shape: Shape, side: int) -> float:
    """Return the whole force on a pole that touches at a point, away from the obstacle."""
    touch = problem.touches[side]
    assert touch
    upward = touch.facing * math.cos(shape.rows[-side, NODE_SLOPE])
    return _number(problem, shape, f"<push {side}>") + (1 - 2 * side) * upward * problem.load(shape, "force")


def spreading(problem: ContactProblem, shape: Shape, side: int, touch: Touch, load: float) -> Change:
    """Return the change from a point with this load F to a cap.

    Near the point, the gap's Laplacian is c + F/(2πα) log r. A cap ends where that is √(2W/α).
    """
    scale = scale_of(problem, shape, touch.name)
    own, smallest = shape.fields[side * (shape.elements - 1)], SMALLEST_CAP * scale
    rigidity, r = _number(problem, shape, problem.rigidity_at(side)), own[R]
    rate = load / (2 * math.pi * rigidity)
    laplacian = 2 / _number(problem, shape, f"{touch.name}.radius") - touch.facing * (
        own[TURN] / own[WIDTH] + own[SIN] / r
    )
    smooth = laplacian - rate * np.log(r / smallest)
    excess = float(_AT_THE_POLE @ smooth[:: 1 - 2 * side])
    excess -= (sticking := _sticking(problem, shape, touch.name, side))
    if rate > _ROUNDING / scale:
        cap = smallest * math.exp(min(-excess / rate, 20.0))
    else:  # a fair guess for a sphere on a wall, and short of the truth on a ball
        radius = min(shape.size.extent / 2, _number(problem, shape, f"{touch.name}.radius"))
        cap = radius * math.sqrt(-excess / max(sticking, -excess)) if excess < 0 else 0.0
    return Change(excess * scale + _ROUNDING, side, touch._replace(kind=CAP), cap)


# An even function's value at ξ = 0, from least squares by area. One element does not resolve log r point by point.
_ROOTS = np.sqrt(WEIGHTS * XI)
_AT_THE_POLE = np.linalg.pinv(_ROOTS[:, None] * XI[:, None] ** [0, 2, 4, 6])[0] * _ROOTS


def crossing(problem: ContactProblem, shape: Shape, slack: float) -> str | None:
    """Return the name of an obstacle that a shape crosses by more than this share of its size."""
    for name in problem.contacts:
        if nearest(problem, shape, name)[0] < -slack * scale_of(problem, shape, name):
            return name
    return None


def at_a_border(problem: ContactProblem, shape: Shape) -> str | None:
    """Return an obstacle whose contact line has come to a border between domains, or into a fade."""
    if not problem.tiling.borders:
        return None
    so_far = np.append(0, shape.areas.sum(axis=1).cumsum())
    borders = so_far[tile_nodes(problem, shape)]
    for side, touch in enumerate(problem.touches):
        if touch and problem.lines[side]:
            line = so_far[shape.mesh.sites[(1, -2)[side]]]
            if len(borders) > 2 and abs(line - borders[(1, -2)[side]]) < _CLEAR * np.diff(borders)[-side]:
                return touch.name
            for each in problem.tiling.borders:
                width = _number(problem, shape, f"{each.name}.width") if each.faded else 0.0
                if abs(line - borders[each.site]) < _FADED * width:
                    return touch.name
    return None


def band_on(problem: ContactProblem, shape: Shape, tolerance: float) -> str | None:
    """Return an obstacle that a shape at rest crosses, or on which its ring would widen to a band."""
    for side, touch in enumerate(problem.touches):
        if touch and touch.kind == RING:
            bend = shape.sample(shape.knots[shape.mesh.sites[[(1, -2)[side]]]])[SAMPLED_BEND, 0]
            curvature = 1 / _number(problem, shape, f"{touch.name}.radius") - touch.facing * bend
            if (sticking := _sticking(problem, shape, touch.name, side)) and curvature < sticking:
                return touch.name
    return at_a_border(problem, shape) or crossing(problem, shape, 0.04 * math.sqrt(max(tolerance, 1e-6)))


def carried_over(shape: Shape, old: ContactProblem, new: ContactProblem, caps: tuple[float, float]) -> Shape:
    """Return about the same curve as a shape of another problem. A new line is this far from its pole."""
    length, widths = shape.knots[-1], shape.field(WIDTH)[:, 0]
    first, last = (inside_line(shape, side) if old.lines[side] else caps[side] for side in (0, 1))
    values = new.values.copy()
    for name, slot in new.slots.items():
        is_force = name.startswith(("<push", "<tilt"))
        values[slot] = 0.0 if is_force else shape.values[old.slots[name]]
    if (old.caps, old.lines) == (new.caps, new.lines):
        return Shape(shape.mesh, np.append(shape.x[: shape.first_slot], values), shape.gauge)
    if len(borders := shape.knots[tile_nodes(old, shape)[1:-1]]):  # a new line starts well short of them
        first = first if old.lines[0] else min(first, 0.7 * borders[0])
        last = last if old.lines[1] else min(last, 0.7 * (length - borders[-1]))
    sites = np.array([0.0, *[first] * new.lines[0], *borders, *[length - last] * new.lines[1], length])
    knots = np.sort(np.append(shape.knots[:-1] + widths / 2, sites[1:-1]))
    sizes = np.interp(knots, shape.knots[:-1] + widths / 2, widths)
    for site, cap in np.array([(first, first), (length - last, last)])[list(new.lines)]:
        sizes[knots == site] = np.minimum(sizes[knots == site], 1.5 * cap)
    bends = Bends(shape.places.ravel(), np.abs(shape.field(TURN) / widths[:, None]).ravel(), shape.field(R).ravel())
    nodes, mesh = with_whole_caps(*laid_out(knots, sizes, bends, sites, False, new.closable), new.caps)
    x = built(nodes, mesh, shape.sample, shape.rows[[0, -1], NODE_SLOPE:NODE_AREA], length, values)
    for side in np.flatnonzero(new.caps):
        x[side * (len(mesh.shares) - 1) * COLUMNS :][:BUBBLES] = 0
    return Shape(mesh, x)


def _number(problem: ContactProblem, shape: Shape, name: str) -> float:
    """Return a parameter or a multiplier. A wall's radius is infinite."""
    return float(shape.values[problem.slots[name]]) if name in problem.slots else math.inf
