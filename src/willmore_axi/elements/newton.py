"""Newton's method on the Lagrangian plus a drag."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.elements import survey
from willmore_axi.elements.assembly import assemble, empty_work
from willmore_axi.elements.basis import POINTS
from willmore_axi.elements.contact import advanced, caps_of, gap_change
from willmore_axi.elements.contact_lines import pins_of
from willmore_axi.elements.drag import NEUTRAL, Drag, neutral_drag, regularising_drag
from willmore_axi.elements.geometry import fill_fields
from willmore_axi.elements.layout import (
    CAP_BODY,
    COLUMNS,
    DRAG_ROWS,
    GAP_ESTIMATE,
    GAP_OFFSET,
    LINK,
    LINKS,
    NEAREST_BODY,
    NODE_AREA,
    NODE_SLOPE,
    PIN_KINDS,
    PINNED_BODY,
    SMALL_CAP,
    Mesh,
)
from willmore_axi.elements.problem import Problem, place_of
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.tape import Program
from willmore_axi.linalg import frontal
from willmore_axi.linalg.jit import Repeated
from willmore_axi.model.description import OFFSET_SHARE, Description
from willmore_axi.surface.geometry import Array, Indices

CONVERGED = 1e-6  # after a step this small, what is left is its square
LONGEST_STEP = 0.4  # in radians, or as a share of a radius or a length; beyond it the linearised 1/r misleads
_CLOSE = 1e-2  # steps this small need not shrink every time: a narrow neck responds to the rest only late
_SHARP = 1e-7  # a soft mode can seem unstable on an iterate that is further than this from the solution
_OVERHEAD, _CONTACT_OVERHEAD = 4, 30  # of an iteration, in elements
_GAPS_SETTLED = 0.03  # of the range that they are felt in: gaps that change by less have found their active set
_ACTIVE_SET_STEPS = 8  # further iterations among obstacles, where each moves a contact line only so far
_SHORT = 1e-3  # the longest step that can be the last
_STEADY = 0.9  # the ratio of two steps along a zero mode is nearer to 1
_NO_GAIN = 1e-12  # of the energy, in one step
_CYCLE = 0.9  # two steps whose lengths have a ratio nearer to 1 go back and forth between two active sets
_MOST_BALANCINGS = 20  # of a spring's force. Newton's method needs about ten to climb a logarithm
_ROUGH_STATE = 0.5  # a change in it after which the minimiser can do the rest
_NOTHING = np.empty(0)

# Only a System calls these, and it sees that every array is contiguous and always of the same type.
_assemble, _fill_fields, _stride = Repeated(assemble), Repeated(fill_fields), Repeated(survey.stride)
_factor, _solve, _multiply = Repeated(frontal.factor), Repeated(frontal.solve), Repeated(frontal.multiply)


def _with_fixed_types(mesh: Mesh) -> Mesh:
    """Return a mesh whose arrays are contiguous, with the same kind of integer wherever they came from."""
    shares, arcs, regions, sites, periodic, closable, bodies = mesh
    packed, index = np.ascontiguousarray, np.intp
    arcs, regions, sites, bodies = (
        packed(arcs, index),
        packed(regions, index),
        packed(sites, index),
        packed(bodies, index),
    )
    return Mesh(packed(shares, float), arcs, regions, sites, periodic, closable, bodies)


class System:
    """The Newton matrix of a problem on one mesh.

    After `linearise`, `energy` is the Lagrangian, and `unstable` counts the directions of negative curvature that the
    constraints allow. Unless `may_slide`, the zero mode along the axis is removed by holding the first end.
    """

    def __init__(
        self, problem: Problem, mesh: Mesh, *, may_slide: bool = False, program: Program | None = None
    ) -> None:
        self.problem, self.mesh, self.may_slide, self.program = problem, mesh, may_slide, program or problem.program
        self.free, self._work = problem.free(mesh, may_slide), empty_work(self.program)
        count, width, unknowns = len(mesh.shares) + len(mesh.sites), len(self._work.slopes), len(self.free)
        places, sizes = np.empty((count, width), np.intp), np.empty(count, np.intp)
        self.blocks = frontal.Blocks(np.empty((count, width, width)), places, sizes, np.empty(unknowns))
        self._factors, self.gradient = frontal.empty_factors(unknowns, width), np.empty(unknowns)
        self._mesh = _with_fixed_types(mesh)
        self._links = len(mesh.shares) * (LINKS - (not self.program.uses_area))
        first_slot = unknowns - len(problem.values)
        self._multipliers = self.blocks.scales[first_slot : first_slot + self.program.multipliers]
        self.energy, self.unstable, self.error_data = math.nan, 0, _NOTHING
        self._overhead = max([_OVERHEAD, *(_CONTACT_OVERHEAD * each.cost for each in problem.obstacles.values())])
        problem.work.cost += 2 * len(mesh.shares) + 6 * self._overhead

    def on(self, mesh: Mesh) -> "System":
        """Return this system if it is for the mesh, and else one like it that is."""
        if mesh is self.mesh:
            return self
        return System(self.problem, mesh, may_slide=self.may_slide, program=self.program)

    def assemble(self, shape: Shape, drag: Array) -> None:
        """Fill `blocks`, `gradient` and `energy`. The gradient includes what brings the gaps' offsets to zero."""
        if self.problem.obstacles:
            bodies, drag[:, GAP_ESTIMATE], drag[:, GAP_OFFSET] = shape.estimates or (-1, 0.0, 0.0)
            drag[:, NEAREST_BODY] = bodies + 1
            for element, body, kind in pins_of(shape):
                drag[element, PINNED_BODY, 0] = 1 + PIN_KINDS * body + kind
        self.error_data = np.empty((shape.elements, 2))
        self.energy = self._assembled(shape, drag, self.gradient, self.error_data)
        self.problem.work.cost += shape.elements + self._overhead
        if shape.estimates and math.isfinite(self.energy):
            self.gradient -= self.column(OFFSET_SHARE)

    def column(self, name: str) -> Array:
        """Return the derivative of the gradient by a parameter that varies."""
        unit = np.zeros(len(self.free))
        unit[self.problem.slots[name] - len(self.problem.values)] = 1.0
        return self.times(unit)

    def lagrangian(self, shape: Shape) -> float:
        """Return the energy, corrected to first order for any constraint that the shape misses."""
        no_drag = np.zeros((len(shape.fields), DRAG_ROWS, POINTS))
        return self._assembled(shape, no_drag, _NOTHING, shape.error_data)

    def _assembled(self, shape: Shape, drag: Array, gradient: Array, error_data: Array) -> float:
        if self.problem.may_adhere:
            drag[:, CAP_BODY], drag[:, SMALL_CAP] = caps_of(self.problem, shape)
        drag, error_data = np.ascontiguousarray(drag), np.ascontiguousarray(error_data)
        return _assemble.call(  # type: ignore[no-any-return]
            self.program,
            self._mesh,
            shape.x,
            shape.fields,
            drag,
            self.free,
            self._work,
            self.blocks,
            gradient,
            error_data,
        )

    def factor(self) -> bool:
        """Factor `blocks`, and return whether they were finite."""
        negatives, scales = _factor.call(self.blocks, self._factors), self._multipliers.tolist()
        self.unstable = max(0, negatives - self._links - len(scales) + scales.count(0.0))
        return bool(negatives >= 0)

    def linearise(self, shape: Shape, drag: Array) -> bool:
        """Assemble and factor, and return whether that worked."""
        self.assemble(shape, drag)
        if not (is_finite := self.factor() and math.isfinite(self.energy)):
            self.problem.spoilt = shape
        return is_finite

    def response(self, force: Array) -> Array:
        """Return the change of the unknowns that cancels this gradient, to first order."""
        change = -np.ascontiguousarray(force, float)
        _solve.call(self.blocks.scales, self._factors, change)
        if self.mesh.periodic:
            end = len(self.mesh.shares) * COLUMNS
            change[end + NODE_SLOPE : end + NODE_AREA] = change[NODE_SLOPE:NODE_AREA]
        return change

    def times(self, change: Array) -> Array:
        """Return the matrix times a change, which may be of parameters too."""
        product = np.zeros(len(change))
        _multiply.call(self.blocks, np.ascontiguousarray(change, float), product)
        return product

    def stride(self, shape: Shape, change: Array) -> float:
        """Return what `Shape.stride` does, sooner."""
        return _stride.call(self._mesh, shape.x, np.ascontiguousarray(change))  # type: ignore[no-any-return]

    def move(self, shape: Shape, change: Array) -> None:
        """Add a change to a shape that nothing else has seen or measured, in place."""
        shape.x += change
        shape.valid = _fill_fields.call(self._mesh, shape.x, shape.fields)

    def meets_constraints(self, shape: Shape, slack: float) -> bool:
        """Return whether what is held was met to this share. If it cannot be, Newton's steps are short all the same."""
        problem = self.problem
        for k, name in enumerate(problem.kept, shape.first_slot):
            miss = abs(self.gradient.item(k))
            if not (miss <= slack * abs(problem.value(shape, name)) or miss <= slack * problem.least(shape, name)):
                return False
        return True


class Solution(NamedTuple):
    """Where Newton's method ended. The energy is the Lagrangian's, or NaN after a step toward an anchor."""

    shape: Shape
    energy: float
    unstable: int
    iterations: int
    last_step: float = 0.0  # its size


def relax(
    system: System,
    shape: Shape,
    drag: Drag,
    anchor: Array | None = None,
    *,
    until: float = CONVERGED,
    most: int = 10,
    metrics: int = 1,
    convex: bool = False,
    patient: bool = False,
    steer: Callable[[Array], Array] | None = None,
    exact: bool = False,
    is_rough: bool = False,
) -> Solution | None:
    """Return the shape at which the energy plus the drag toward an anchor's fields is stationary, if it is found.

    With no anchor the drag follows the iterate, and only damps the steps. With one, its metric follows the first few
    iterates. It gives up once its steps stop shrinking, unless it is patient; with convex, also at any saddle on the
    way. steer may alter each step. With exact, the matrix that it leaves is the solution's own. If is_rough,
    any step shorter than `until` is the last, however narrow a neck is.
    """
    problem, has_obstacles = system.problem, bool(system.problem.obstacles)
    test, previous = _convergence_for(shape, until, is_rough), math.inf
    most += _ACTIVE_SET_STEPS * has_obstacles
    shape = shape if has_obstacles else shape.copy()
    for iteration in range(1, most + 1):
        if anchor is None or iteration <= metrics:
            table = drag.table(shape, shape.fields if anchor is None else anchor)
        if not system.linearise(shape, table) or (convex and system.unstable and iteration > 1):
            return None
        step = system.response(system.gradient)
        stride = system.stride(shape, step := steer(step) if steer else step)
        problem.work.newton_steps += 1
        if not stride < (max(previous, _CLOSE) if iteration > 3 and not patient else 1e3):
            return None
        before, share = shape, LONGEST_STEP / max(stride, LONGEST_STEP)
        if has_obstacles:
            is_cycling = iteration > 3 and _CYCLE * previous < stride < previous / _CYCLE
            shape, share = advanced(problem, shape, step, share / 2 if is_cycling else share)
        else:
            system.move(shape, step if share == 1 else share * step)
        if not shape.valid:
            return None
        shape.error_data = system.error_data
        is_done = test.is_met(stride, previous)
        if not is_done and anchor is None and iteration > 2:
            is_done = test.is_steady(stride, previous) and _gains_nothing(system, step)
        is_done = is_done and _rest_has_settled(problem, before, shape, step, share, until)
        is_done &= not exact or iteration > 2 or previous < 10 * _SHARP  # the forces lag the curve by an iteration
        is_sharp = stride < _SHARP or stride > previous / 4 or iteration == most
        if is_done and (is_sharp or not (exact or system.unstable)):
            if not system.meets_constraints(shape, max(30 * stride, 1e-9)):
                return None
            energy = system.lagrangian(shape) if anchor is None else math.nan
            return Solution(shape, energy, system.unstable, iteration, stride)
        previous = stride
    return None


class _Convergence(NamedTuple):
    """The lengths of step at which the curve has converged."""

    until: float
    quadratic: float  # below it, the next step can be told from the last two
    rounding: float  # below it, steps that no longer shrink are noise
    steady: float  # below it, steps of one length may be what is left of the motion along a zero mode

    def is_met(self, stride: float, previous: float) -> bool:
        """A first step may be short with the forces wrong, and the count of unstable modes needs them right."""
        if previous == math.inf:
            return False
        is_short = stride < self.until or stride**3 < self.until / 100 * previous**2
        return (is_short and stride < self.quadratic) or previous / 4 < stride < self.rounding

    def is_steady(self, stride: float, previous: float) -> bool:
        return _STEADY * previous < stride < min(previous / _STEADY, self.steady)


def _convergence_for(shape: Shape, until: float, is_rough: bool) -> _Convergence:
    """A neck is as soft as it is narrow. Between equal spheres, it is as soft as the square of that."""
    neck = shape.size.neck / shape.size.extent
    quadratic = until if is_rough else min(_SHORT, 100 * until, 0.03 * neck + 1e-8)
    return _Convergence(until, quadratic, min(_SHORT, 1e-13 / neck**2), max(_SHORT, min(_CLOSE, neck)))


def _gains_nothing(system: System, step: Array) -> bool:
    gain = abs(float((system.gradient * system.free) @ step))
    return gain < _NO_GAIN * max(abs(system.energy), system.problem.rigidity)


def _rest_has_settled(problem: Problem, before: Shape, shape: Shape, step: Array, share: float, until: float) -> bool:
    """The curve may stand still while a spring's force or the active set has yet to settle."""
    if problem.nonlinear_states:
        states = shape.first_slot + np.array(problem.nonlinear_states)
        if not _state_change(shape, step, states) < min(100 * until, _CLOSE):
            return False
    return not problem.obstacles or (share == 1 and gap_change(problem, before, shape) < _GAPS_SETTLED)


def _state_change(shape: Shape, step: Array, states: Indices) -> float:
    """Return the size of a step in the springs' states. Their laws are nearly linear over a step far below 1."""
    return float(np.max(np.abs(step[states]) / (1 + np.maximum(shape.x[states], 0))))


def settle(system: System, shape: Shape, most: int = 10, neutral: float = NEUTRAL, **options: Any) -> Solution | None:
    """Return the stationary shape that Newton's method finds from this one, if it does."""
    return relax(system, shape, neutral_drag(shape, system.problem.rigidity, neutral), most=most, **options)


def count_below(system: System, shape: Shape, bound: float) -> int:
    """Return how many of a shape's eigenvalues are below this, in α / radius⁴."""
    system.linearise(shape, neutral_drag(shape, system.problem.rigidity, -bound).table(shape, shape.fields))
    return system.unstable


def with_springs(problem: Problem, shape: Shape, but: Collection[Description] = ()) -> Shape:
    """Return a shape whose springs have the states that their integrals give them, where that is finite."""
    states: dict[int, float] = {}
    for term in problem.springs:
        if term.spring and term not in but:
            values = problem.numbers(shape)
            state = term.spring.state(float(np.sum(shape.areas * term.spring.density(place_of(shape), values))), values)
            states |= {problem.slots[f"<{term.name}>"]: state} if state < math.inf else {}
    return shape.with_values(states) if states else shape


def with_forces(system: System, shape: Shape, *, is_rough: bool = False) -> Shape:
    """Return a shape with the multipliers that best balance it. In equilibrium they are exact.

    A stiff spring's force is found as a multiplier is, since its stiffness would magnify any error in its integral. If
    its law is not linear, that takes a few rounds. They start from the integral, unless the shape is a rough start.
    """
    problem, stiff = system.problem, system.problem.stiff_springs.values()
    kept = [x for x in stiff if is_rough or problem.value(shape, f"<{x.name}>") or (x.spring and x.spring.is_linear)]
    shape, is_force = with_springs(problem, shape, but=kept), 1 - without_forces(system, shape)
    is_force[[shape.first_slot + problem.slots[f"<{term.name}>"] for term in problem.springs if term not in stiff]] = 0
    drag = regularising_drag(shape, problem.rigidity, 10.0).table(shape, shape.fields)
    for _ in range(_MOST_BALANCINGS):
        if not system.linearise(shape, drag):
            break
        change = system.response(system.gradient) * is_force
        shape = shape.with_unknowns(shape.x + change)
        shape.error_data = system.error_data
        states = shape.first_slot + np.array(problem.nonlinear_states, np.intp)
        if not states.size or _state_change(shape, change, states) < (_ROUGH_STATE if is_rough else CONVERGED):
            break
    return shape


def without_forces(system: System, shape: Shape) -> Array:
    """Return 0 for each multiplier among a shape's unknowns, and 1 for all else."""
    mask = np.ones(len(shape.x))
    mask[: (shape.elements + 1) * COLUMNS].reshape(-1, COLUMNS)[:, LINK:] = 0
    mask[shape.first_slot : shape.first_slot + system.program.multipliers] = 0
    return mask
