"""From a shape with about the right area and volume to a shape at rest."""

import math

from willmore_axi.elements.drag import drag_at, relaxation_rate
from willmore_axi.elements.gaps import leaps, leaves_a_reach
from willmore_axi.elements.meshing import Accuracy, improved, judge
from willmore_axi.elements.newton import Solution, System, relax, settle, with_forces
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.escapes import Escapes
from willmore_axi.equilibria.statics import NEAR, refined
from willmore_axi.stability.modes import Spectrum

SMOOTHED, FLOWING = 0.25, 0.02  # in radii: features smaller than this change no faster than one of this size

_ON_THE_WAY = Accuracy(1e-3, angle=5e-3)
_STRIDE = 0.3  # radians, that a step aims for
_FIRST_RATE = 30.0  # in α / radius⁴: about that of a sphere's slowest mode
_STALLED = 0.02  # radians: a step this short, when a longer one would not be a minimum, is close to a saddle
_MOST_WORK = 40_000  # as System counts it: about half a second


def come_to_rest(system: System, shape: Shape, escapes: Escapes, tolerance: float, smoothing: float) -> Solution:
    """Flow with ever longer steps until Newton's method finds a minimum close by, and return that, refined."""
    rigidity, pace, promising, held_back = system.problem.rigidity, _FIRST_RATE, True, False
    daring = 10.0  # the most that the next step may grow
    while system.work < _MOST_WORK:
        system = system.on(shape.mesh)
        found = settle(system, shape, convex=True) if promising else None
        if found and _is_near(system, shape, found) and not leaves_a_reach(system.problem, shape, found.shape):
            found, converged = refined(system, found, tolerance)
            if converged and not found.unstable:
                escapes.check_that_it_has_a_size(system, found.shape)
                return found
            shape, promising = found.shape, False
            continue
        rate = pace * relaxation_rate(shape, rigidity)
        drag = drag_at(shape, rate, rate * (smoothing * shape.size.extent / 2) ** 4)
        moved = relax(system, shape, drag, shape.fields, until=1e-3, most=8)
        if not (moved and _is_near(system, shape, moved)):
            pace, promising, held_back = 4 * pace, False, held_back or bool(moved and moved.unstable)
            daring = 1.3
            if pace > 1e18:
                raise escapes.stuck(shape)
            continue
        stride, shape = shape.stride(moved.shape.x - shape.x), moved.shape
        if held_back and stride < _STALLED:
            shape = _off_saddle(system, shape, drag.frictions)
        is_faithful = smoothing == FLOWING and shape.size.neck > 1e-2 * shape.size.extent
        aim = _STRIDE / 4 if is_faithful else _STRIDE
        pace /= min(daring, max(0.7, aim / max(stride, 1e-9)))
        daring = min(10.0, daring**2)
        promising, held_back = stride < aim / 2 and not held_back, False
        escapes.check_that_it_stays(shape)
        shape = improved(shape, judge(shape, _ON_THE_WAY, rigidity))
    raise escapes.restless(shape)


def nearest_rest(system: System, shape: Shape, escapes: Escapes, tolerance: float) -> Solution | None:
    """Return the stationary shape that is close by, be it a saddle.

    Steps with a grip first relax what is stiff, since a small error there would send Newton's method far along
    what is soft.
    """
    rigidity, start = system.problem.rigidity, shape
    for grips in ((), (1.0, 1e-2, 1e-4)):
        shape = with_forces(system := system.on(start.mesh), start)
        for grip in grips:
            drag = drag_at(shape, grip * relaxation_rate(shape, rigidity), grip * rigidity)
            moved = relax(system, shape, drag, shape.fields, until=1e-3)
            if moved and shape.stride(moved.shape.x - shape.x) < NEAR / 2:
                shape = improved(moved.shape, judge(moved.shape, _ON_THE_WAY, rigidity), coarsen=False)
                system = system.on(shape.mesh)
        found = settle(system, shape, 40, patient=True)
        if found and shape.stride(found.shape.x - shape.x) < (2 * NEAR if grips else NEAR / 10):
            found, converged = refined(system, found, tolerance)
            if converged:
                escapes.check_that_it_has_a_size(system, found.shape)
                return found
    return None


def _is_near(system: System, shape: Shape, found: Solution) -> bool:
    is_close = not found.unstable and shape.stride(found.shape.x - shape.x) < NEAR
    return is_close and not leaps(system.problem, shape, found.shape)


def _off_saddle(system: System, shape: Shape, frictions: tuple[float, float]) -> Shape:
    """Return the shape moved a little along its most unstable mode, downhill."""
    rate, mode = Spectrum(system, shape, frictions).mode(0, halvings=11)
    if not (rate < 0 and 0 < (stride := shape.stride(mode)) < math.inf):
        return shape
    moved = shape.plus(-math.copysign(_STRIDE / 3, system.gradient @ mode) / stride * mode)
    return moved if moved.valid else shape
