"""Running the Adaptive scheme: the control of its steps and its mesh."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.borders import Borders, borders_of
from willmore_axi.elements.constraints import projected
from willmore_axi.elements.contact_lines import with_contact_pins
from willmore_axi.elements.fitting import shape_of, smooth_of
from willmore_axi.elements.layout import LINK
from willmore_axi.elements.meshing import (
    MOST_ELEMENTS,
    Accuracy,
    Indicator,
    assess,
    refined,
    remeshed,
    without_contact_pins,
)
from willmore_axi.elements.newton import System, with_springs
from willmore_axi.elements.polygons import even_polygon, graded_polygon, measure_polygon
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import Origin
from willmore_axi.flow.clock import STEADY_SPEED
from willmore_axi.flow.contact import (
    TOO_SOFT,
    Penalty,
    PenaltyError,
    start_correction,
    stiffness_for,
    with_wells,
)
from willmore_axi.flow.engine import NO_ROWS, Ending, Stride, column_units
from willmore_axi.flow.first_shape import constrained, fit_of
from willmore_axi.flow.limits import FlowLimits
from willmore_axi.flow.measures import largest_curvature, narrowest_neck
from willmore_axi.flow.options import Adaptive
from willmore_axi.flow.rates import Rates
from willmore_axi.flow.sdirk import SECOND_ORDER, THIRD_ORDER, Step, sdirk_step
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.domains import total_area
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import is_taut, loose_rims, rim_frictions
from willmore_axi.model.held import HELD
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.model.sizes import drawn_sizes
from willmore_axi.model.units import natural_units
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, Smooth, stored_curve
from willmore_axi.surface.ends import Free, Semifree
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.noise import warn_if_inflated

# These share out the tolerance. docs/adaptive.md has the errors that they give.
_EDGE_ANGLE = 1.3  # of the polygons that are returned, times √tolerance
_STEP_ERROR = {2: 0.4, 3: 0.05}  # of the embedded result, in tolerance times extent, for each order of the method
_MESH_ERROR = 0.3  # of the last bubbles, likewise
_NEIGHBOURHOOD = 20.0  # near a small feature, so many of its length scales stand in for the extent
_CORNER_REACH = 1.5  # in tolerance times extent

_THIRD_ORDER_PAYS = 2e-4  # below this tolerance its longer steps make up for having twice the stages
_OUTGROWN = 1.6  # pieces: a step that leaves an element this much too long is taken again on a finer mesh
_GROWTH, _FIRST_GROWTH = 5.0, 100.0  # of dt in one step. The first dt is a timid guess.
_PIN_FAILURES = 3  # of Newton's method in one step, after which the contact lines lose their pins
_FEWEST_EDGES = 16
_MOST_RETRIES = 60
_JUMPS = 0.98  # of the last try's error: a shorter step that keeps so much of it does not cause it
_STALLED_TRIES = 200  # in which the time has not doubled. Rounding would have led off a saddle by then
_ROUNDING = 1e-13
_SOFT_CAVEAT = " Rounding kept its contact softer than the tolerance asks, so its error may be larger."


class Position(NamedTuple):
    """Where the flow stands. time is in the user's units, the rest in the solver's."""

    shape: Shape
    points: Array  # of its polygon
    time: float
    energy: float
    dt: float  # to try next
    move: float = math.inf  # in the last step, over the error allowed
    resting: bool = False
    mark: float = 0.0  # the time when it last doubled
    tries: int = 0  # since then
    rates: Rates | None = None  # of the last step. This and the next are not packed.
    newton_steps: int = 0


class AdaptiveSteps:
    """The Engine of Adaptive."""

    _widest_angle = 0.25  # that an edge of a returned polygon subtends

    def __init__(self, curve: Curve, energy: Energy, scheme: Adaptive, conserve: tuple[str, ...]) -> None:
        self._curve, self._scheme, self._units = curve, scheme, natural_units(curve, energy)
        held = {name: HELD[name].of(curve) for name in conserve}
        stiffness = stiffness_for(curve, energy, scheme.tolerance)
        self._problem = Problem(energy, curve.ends, held, self._units, stiffness=stiffness)
        self._kept = tuple(held.get(name, 0.0) / self._units.of(name) for name in ("area", "volume"))
        self._rigidity, self._clock = self._problem.rigidity, self._units.of("time")
        self._column_units = column_units(self._units)
        self._size = geometry.extent(curve.points) / self._units.length
        first, last = rim_frictions(curve, energy, "area" in held)
        # A semifree rim may become tangent to its track. Its place then hangs on angles that are below the tolerance.
        slight = scheme.tolerance**1.5 * self._size
        least = [slight * (isinstance(end, Semifree) and end.friction is None) for end in curve.ends or (None, None)]
        self._frictions = max(first / self._units.length, least[0]), max(last / self._units.length, least[1])
        # A contact force has a kink in time wherever a Gauss point touches down, and a higher order assumes smoothness.
        is_smooth_and_fine = scheme.tolerance < _THIRD_ORDER_PAYS and not self._problem.obstacles
        self._method = THIRD_ORDER if is_smooth_and_fine else SECOND_ORDER
        self._step_error = _STEP_ERROR[self._method.order] * scheme.tolerance
        loose = loose_rims(curve, energy, "area" in held)
        if any(loose) or ("area" in held and any(isinstance(end, Free) for end in curve.ends or ())):
            self._step_error /= 4  # such a rim can travel far, and nothing damps the errors in its place
        remainder = 1 - total_area(energy.domains) / curve.area
        middle = float(curve.points[:, 1].mean()) / self._units.length
        length = float(geometry.norm(geometry.edge_vectors(curve.points, curve.periodic)).sum()) / self._units.length
        origin = Origin(self._size, length, curve.area / self._units.of("area"), middle, remainder)
        self._limits = FlowLimits(scheme, self._problem, origin)
        self.caveat = ""
        for end, is_loose, friction in zip(curve.ends or (), loose, (first, last), strict=False):
            if is_loose and isinstance(end, Free | Semifree) and end.friction is None:
                self.caveat = f" A loose rim slid against the default friction, {friction:.3g}, which sets its speed."
                self.caveat += " The paper's own flow, where it has a limit, is that of friction=0."
        self._is_taut = "area" in held and is_taut(curve)  # so it cannot move
        self._system: System | None = None
        self._penalty = Penalty(self._problem, scheme.tolerance) if contacts_of(energy) else None

    def start(self) -> Stride:
        points = self._curve.points / self._units.length
        shape = self._fitted(points)
        if self._kept[0]:
            warn_if_inflated(points, self._curve.periodic, stacklevel=4)
        energy = self._energy(shape)
        dt = 1e-3 * float(shape.size.scales.min()) ** 4 / self._rigidity
        position = Position(shape, self._polygon(shape), 0.0, energy, dt, resting=self._is_taut)
        if self._scheme.edges and any(self._kept):
            has = measure_polygon(position.points, self._curve.periodic)[:2]
            if any(abs(own / kept - 1) > 1e-3 for own, kept in zip(has, self._kept, strict=True) if kept):
                raise ValueError("No polygon near this curve has its conserved area and volume. Give more edges.")
        return Stride(position, self._row(position._replace(shape=self._problem.adopt(shape), points=points)))

    def _fitted(self, points: Array) -> Shape:
        """Return the shape that a polygon stands for, with what is conserved."""
        problem, accuracy = self._problem, self._accuracy(0.0)
        fit = fit_of(problem, points, accuracy, _CORNER_REACH * self._scheme.tolerance * self._size)
        if self._is_taut:
            return with_springs(problem, fit)
        return constrained(problem, fit, points, accuracy, self._frictions)

    def advance(self, position: Position, until: float, most: int) -> Stride:
        if position.resting:  # longer steps would only gather rounding in the motions that cost nothing
            time = until if until < math.inf else 2 * position.time or self._clock
            return self._stride(position._replace(time=time, rates=None))
        return self._try_steps(position, until, forced=False)

    def step(self, position: Position, dt: float) -> Stride:
        until = position.time + dt
        stride = self.advance(position, until, 1) if self._is_taut else self._try_steps(position, until, forced=True)
        rows = [stride.rows]
        while stride.position.time < until and not stride.ending:
            stride = self.advance(stride.position, until, 1)
            rows.append(stride.rows)
        return stride._replace(rows=np.concatenate(rows))

    def _try_steps(self, position: Position, until: float, forced: bool) -> Stride:
        """Take one step, shortening it until it is accepted. A forced one first tries to go all the way, untested."""
        problem, penalty, dt, left = self._problem, self._penalty, position.dt, (until - position.time) / self._clock
        newton_steps, start = problem.work.newton_steps, self._remeshed(position)
        start = with_wells(problem, start) if penalty else start
        failures, error = 0, math.inf  # of Newton's method so far, and of the last try
        retries_of_pins = 0  # they do not show that the step was too long
        for retries in range(_MOST_RETRIES):
            taken = left if forced or left <= 1.1 * dt else min(dt, left / 2)
            step = sdirk_step(self._method, self._solver(start), start, taken, self._frictions)
            may_cut = retries < _MOST_RETRIES / 6 and start.elements < MOST_ELEMENTS
            if step and may_cut and (indicator := self._indicator(step.shape, position.energy)).worst > _OUTGROWN:
                start = refined(problem, start, indicator._replace(is_stale=False))
                continue
            if not step and (failures := failures + 1) == _PIN_FAILURES and (start.mesh.bodies >= 0).any():
                start = without_contact_pins(problem, start, self._accuracy(position.energy))
                dt, retries_of_pins = position.dt, _PIN_FAILURES
                continue
            allowed = self._step_error * np.minimum(start.size.extent, _NEIGHBOURHOOD * start.size.scales)
            last_error, error = error, float((step.error / allowed).max()) if step else math.inf
            factor = 0.85 * max(error, 1e-2**self._method.order) ** (-1 / self._method.order)
            if step and (error <= 1 or forced):
                softness = penalty.error(self._solver(start), start, step.shape, taken) if penalty else PenaltyError()
                if penalty and may_cut and softness.excess > TOO_SOFT:
                    start = penalty.adapted(start, softness.excess)
                    continue
                if self._goes_downhill(position, start, step, retries):
                    growth = 1.0 if retries > retries_of_pins else _GROWTH if position.time else _FIRST_GROWTH
                    new = self._after(position, step, softness)._replace(
                        time=until if taken == left else position.time + taken * self._clock,
                        dt=max(taken * min(factor, growth), dt if factor > 1 else 0.0),
                        move=float((step.move / allowed).max()),
                        newton_steps=position.newton_steps + problem.work.newton_steps - newton_steps,
                    )
                    relaxations = taken * self._rigidity / (start.size.extent / 2) ** 4 * (softness.excess <= 1)
                    return self._stride(self._with_record(new, position, retries, relaxations))
            elif _JUMPS * last_error < error < math.inf and start.mesh is not position.shape.mesh:
                # A new mesh misses the constraints a little, and a step of any length first jumps back onto them.
                start = projected(problem, start) or start
            dt, forced = min(dt, taken * (max(0.1, factor) if 1 < error < math.inf else 0.25)), False
        return Stride(position, NO_ROWS, self._limits.failure(position.time, "no time step is short enough"))

    def _goes_downhill(self, position: Position, start: Shape, step: Step, retries: int) -> bool:
        """Return whether a step from a position, on the mesh of `start`, does not raise the energy."""
        before, with_mesh = position.energy, start is not position.shape
        if self._penalty:
            if self._penalty.jumps(start, step.shape):
                return True
            before = self._solver(start).lagrangian(start)
            with_mesh |= bool((start.mesh.bodies >= 0).any())  # a pin's work is as small as the mesh's error
        return step.energy <= before + self._slack(step.shape, position.energy, retries, with_mesh)

    def _remeshed(self, position: Position) -> Shape:
        """A coarser mesh may raise the energy a little, so it waits for a step that lowers it by far more."""
        indicator = self._indicator(position.shape, position.energy)
        shape = remeshed(self._problem, position.shape, indicator, coarsen=position.move > 1)
        return shape if shape.valid else position.shape

    def _after(self, old: Position, step: Step, softness: PenaltyError) -> Position:
        """Return the position after a step, with the old one's clock."""
        shape, energy = step.shape, step.energy
        if self._penalty:
            shape, energy = self._penalty.adapted(shape, softness.excess), energy + softness.energy
            # The exact energy falls, so the least estimate so far is the best. But the energy with a penalty is a lower
            # bound: if that exceeds an earlier estimate, the estimate was wrong, and the rise is shown.
            if step.energy - old.energy < self._scheme.tolerance * max(abs(energy), self._rigidity):
                energy = min(energy, old.energy)
            if softness.is_at_its_limit and _SOFT_CAVEAT not in self.caveat:
                self.caveat += _SOFT_CAVEAT
        return Position(shape, self._polygon(step.shape), old.time, energy, old.dt, rates=step.rates)

    def _with_record(self, new: Position, old: Position, retries: int, relaxations: float) -> Position:
        """Return the new position with its count of tries, and at rest if a long step has hardly moved it."""
        converging = new.move < old.move or new.move * self._scheme.tolerance < 1e-9
        if relaxations > 100:  # along a valley of equal energies, the mesh's own error drives a drift for ever
            converging |= old.energy - new.energy < 0.1 * self._indicator(new.shape, new.energy).error
        resting = relaxations > 100 and new.time > 1.5 * old.time and new.move < 0.02 and converging
        # The steps stay short on an exact saddle, such as a flat disc, and where rounding makes a zero mode unstable.
        if relaxations and old.tries > _STALLED_TRIES and new.rates:
            size = new.shape.size
            resting |= new.rates.dissipation < size.area * (STEADY_SPEED * self._rigidity / (size.extent / 2) ** 3) ** 2
        mark, tries = (new.time, 0) if new.time > 2 * old.mark else (old.mark, old.tries + retries + 1)
        return new._replace(resting=resting, mark=mark, tries=tries)

    def _energy(self, start: Shape) -> float:
        system = self._solver(start)
        return system.lagrangian(start) + (start_correction(system, start) if self._penalty else 0.0)

    def _accuracy(self, energy: float) -> Accuracy:
        """Return what the mesh must resolve. With set edges, that falls as the error of their polygon does."""
        edges = self._scheme.edges
        tolerance = min(self._scheme.tolerance, max(1 / edges**2, 1e-6) if edges else 1.0)
        allowed = 0.1 * tolerance * max(abs(energy) / self._rigidity, 1.0)
        return Accuracy(allowed, _MESH_ERROR * tolerance)

    def _indicator(self, shape: Shape, energy: float) -> Indicator:
        return assess(self._problem, shape, self._accuracy(energy))

    def _solver(self, shape: Shape) -> System:
        system = self._system or System(self._problem, shape.mesh, may_slide=True)
        self._system = system.on(shape.mesh)
        return self._system

    def _polygon(self, shape: Shape) -> Array:
        own, problem = (shape.size.area, shape.size.volume), self._problem
        sizes = drawn_sizes((self._kept[0], self._kept[1]), own, problem.stiff_springs, not problem.has_rims)
        if self._scheme.edges:
            return even_polygon(self._problem, shape, self._scheme.edges, *sizes)
        angle = min(self._widest_angle, _EDGE_ANGLE * math.sqrt(self._scheme.tolerance))
        return graded_polygon(self._problem, shape, angle, _FEWEST_EDGES, *sizes)

    def _slack(self, shape: Shape, energy: float, retries: int, with_mesh: bool) -> float:
        """Return how far a new mesh can raise the energy, and rounding, which acts through the constraints too."""
        area, volume = (self._problem.multiplier(shape, name) for name in ("area", "volume"))
        work = abs(area * self._kept[0]) + abs(volume * self._kept[1])
        rounding = _ROUNDING * (abs(energy) + self._rigidity + min(work, 1e2 * abs(energy))) * 2 ** min(retries, 10)
        return rounding + self._rigidity * self._accuracy(energy).energy if with_mesh else rounding

    def _row(self, position: Position) -> Array:
        problem, (shape, points, time, energy, *_) = self._problem, position
        dissipation, shape = position.rates or (0.0, shape)
        tension = problem.load(shape, "tension")
        loads = problem.load(shape, "pressure"), points.item(0, 1) - points.item(-1, 1), problem.load(shape, "force")
        row = time, energy, *measure_polygon(points, shape.mesh.periodic), tension, *loads
        later = dissipation, narrowest_neck(points, shape.mesh.periodic), largest_curvature(points, shape.mesh.periodic)
        return np.array([row + later]) * self._column_units + 0.0

    def _stride(self, position: Position) -> Stride:
        ending = self._limits.reached(position.shape, position.points, position.time, position.tries, position.resting)
        return Stride(position, self._row(position), ending)

    def rest(self, before: Position, after: Position) -> bool:
        return after.resting

    def runaway(self, position: Position) -> Ending | None:
        return self._limits.runaway(position.shape, position.time)

    def curve(self, position: Position) -> Curve:
        return stored_curve(position.points * self._units.length, self._curve.ends)

    def borders(self, position: Position) -> Borders:
        model, area = self._problem.model, self._problem.held.get("area")
        return borders_of(model, smooth_of(position.shape, self._units.length), area) if model.domains else {}

    def fields(self, position: Position) -> None:
        return None

    def stats(self, position: Position) -> dict[str, int]:
        return {"newton_steps": position.newton_steps, "elements": position.shape.elements}

    def pack(self, position: Position) -> dict[str, Array]:
        shape, multipliers = position.shape, self._problem.program.multipliers
        smooth = smooth_of(shape, 1.0)._asdict()
        arrays = {name: np.array(each, dtype=float) for name, each in smooth.items() if name != "stiffness"}
        forces = {"links": shape.rows[:, LINK:].copy(), "multipliers": shape.values[:multipliers].copy()}
        clock = np.array(position[2:-2], dtype=float)
        if self._penalty:
            forces["stiffness"] = np.array([self._problem.value(shape, STIFFNESS)])
        return {"points": position.points, "clock": clock, **arrays, **forces, "gauge": shape.error_data}

    def unpack(self, arrays: dict[str, Array]) -> Position:
        """Undo pack. A run from a release with polygons has only its points and its clock, and is fitted afresh."""
        time, energy, dt, move, resting, mark, tries = arrays["clock"].tolist()
        if "rows" in arrays:
            if len(arrays["multipliers"]) != self._problem.program.multipliers:
                raise ValueError("The saved run is damaged: restart_multipliers does not match its model.")
            if arrays["regions"][-1] != len(self._problem.tiling.kept):
                raise ValueError("The saved run is damaged: restart_regions does not match its model's domains.")
            arcs, regions = (arrays[name].astype(np.intp) for name in ("arcs", "regions"))
            smooth = Smooth(arrays["shares"], arcs, regions, arrays["rows"], arrays["lengths"])
            shape = shape_of(self._problem, smooth, self._units.length)
            shape.rows[:, LINK:], shape.error_data[:] = arrays["links"], arrays["gauge"]
            shape.values[: len(arrays["multipliers"])] = arrays["multipliers"]
            if "stiffness" in arrays:
                shape.values[self._problem.slots[STIFFNESS]] = arrays["stiffness"][0]
            shape = with_contact_pins(self._problem, shape)
        else:
            shape = self._fitted(arrays["points"])
            energy = self._energy(shape)
        return Position(shape, arrays["points"], time, energy, dt, move, bool(resting), mark, int(tries))
