"""Running the built-in schemes with a fixed step: in chunks, with a guard on the energy of the paper's."""

import math
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.flow.caveats import loss_of_order
from willmore_axi.flow.clock import Clock, Plan, WholeSteps, clock_from, is_steady
from willmore_axi.flow.engine import COLUMNS, MEASURE_COLUMNS, Ending, Stride, column_units, pinch_off
from willmore_axi.flow.watch import JUMP, JUMP_AT_A_NECK, MEMORY, Watch, first_breakdown, good_steps
from willmore_axi.model.energy import Energy
from willmore_axi.reasons import Reason
from willmore_axi.schemes.fields import Fields
from willmore_axi.schemes.options import FixedStepScheme, PaperScheme
from willmore_axi.schemes.problem import ENERGY, Symptom, measures
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import Array

_LIKE_STEP = 1.25  # a change of dt by a smaller factor does not show in the energy
_SHRUNK = 0.1  # of the first extent: a breakdown at a smaller size is blamed on the shrinking
_CROWDED = 10  # times the first edge ratio: beyond it, a breakdown is blamed on KappaS's moving of points
_UNEVEN = 3  # the edge ratio from which resampling is advised
_NECK_EDGES = 2.0  # the schemes give out at a neck whose radius is under so many edges


class Position(NamedTuple):
    """A time level."""

    unknowns: Any
    clock: Clock
    watch: Watch

    @property
    def time(self) -> float:
        return self.clock.time


class FixedSteps(WholeSteps):
    """The Engine of Kappa, KappaS and EnergyStable."""

    def __init__(self, curve: Curve, energy: Energy, scheme: FixedStepScheme, conserve: tuple[str, ...]) -> None:
        self._method = method = scheme._method(curve, energy, conserve)
        self._curve, self._units, self._problem = curve, method.units, method.problem
        self._initial, self._column_units = method.initial(), column_units(method.units)
        self.dt, self.chunk = scheme.dt, method.chunk
        self._guarded = isinstance(scheme, PaperScheme) and scheme.guard
        self.caveat = loss_of_order(curve, energy, conserve, self._problem.has_printed_clamp)

    def start(self) -> Stride:
        unknowns, problem = self._initial, self._problem
        energy = self._method.start_energy(unknowns, self.dt / self._units.of("time"))
        position = Position(unknowns, Clock(0.0, 0.0, 0, self.dt), Watch(np.full(MEMORY, energy), energy, 0, 0))
        measured = measures(unknowns.points, problem.periodic, energy, problem.energy.tension, 0.0, 0.0)
        return Stride(position, self._user_rows(np.zeros(1), measured[None]))

    def take(self, position: Position, plan: Plan) -> Stride:
        watch, dt = position.watch, plan.dt / self._units.of("time")
        if not 1 / _LIKE_STEP < plan.dt / position.clock.last_dt < _LIKE_STEP:
            watch = watch._replace(even_steps=0)
        unknowns, rows, symptom = self._method.steps(position.unknowns, dt, len(plan.times))
        energies, failed, what = rows[:, ENERGY], len(rows), symptom.value if symptom else ""
        if self._guarded and (jump := self._first_jump(position.unknowns, watch, energies, dt)) is not None:
            low, high = np.append(watch.recent[-1], energies)[[jump, jump + 1]] * self._units.energy
            failed, symptom, what = jump, None, f"the energy rose from {low:.4g} to {high:.4g}"
        if self._guarded and what:
            good = good_steps(watch, energies[:failed], self._problem.energy.bending_rigidity)
            unknowns, rows, _ = self._method.steps(position.unknowns, dt, good)
        if len(rows):
            position = Position(unknowns, plan.clock_after(len(rows)), watch.after(rows[:, ENERGY]))
        ending = None
        if what:
            failure = f"The flow broke down at t = {plan.times[failed]:.6g} (step {watch.steps + failed + 1}): {what}."
            ending = self._ending(position, failure, symptom, plan.dt)
        return Stride(position, self._user_rows(plan.times[: len(rows)], rows), ending)

    def _first_jump(self, start: Any, watch: Watch, energies: Array, dt: float) -> int | None:
        """Return the index of the first step whose energy shows a breakdown. At a narrow neck, a smaller jump does."""
        rigidity = self._problem.energy.bending_rigidity
        if self._problem.has_printed_clamp:  # its energy chatters
            return first_breakdown(watch, energies, rigidity, math.inf)
        small_jump = first_breakdown(watch, energies, rigidity, JUMP_AT_A_NECK)
        if small_jump is None:
            return None
        before = self._method.steps(start, dt, small_jump).unknowns
        if geometry.unresolved_neck(before.points, self._problem.periodic, _NECK_EDGES) is not None:
            return small_jump
        return first_breakdown(watch, energies, rigidity, JUMP)

    def _user_rows(self, times: Array, measured: Array) -> Array:
        """Return rows of COLUMNS. Those of loads, which these schemes do not have, are zero."""
        rows = np.zeros((len(times), len(COLUMNS)))
        rows[:, MEASURE_COLUMNS] = measured * self._column_units[MEASURE_COLUMNS] + 0.0
        rows[:, 0] = times
        return rows

    def _ending(self, position: Position, failure: str, symptom: Symptom | None, dt: float) -> Ending:
        """Tell a pinch-off from a failure by the last good state."""
        curve, problem = self.curve(position), self._problem
        neck = geometry.unresolved_neck(curve.points, curve.periodic, _NECK_EDGES)
        if neck is not None and self._guarded:  # else the curve may have been tangled long before a step failed
            return pinch_off(position.time, curve.points[neck], "less than two edges, and the scheme gives out")
        if geometry.extent(curve.points) < _SHRUNK * geometry.extent(self._curve.points):
            cause = "The surface is shrinking to a point, where the flow ends. Choose an earlier t_end."
            return Ending(None, f"{failure} {cause}", Reason.COLLAPSED)
        if symptom is Symptom.NOT_CONSERVED:
            cause = "They may leave the surface no way to move, or dt may be too large. Conserve less, or reduce dt."
        elif problem.has_printed_clamp:
            cause = 'The printed clamp is degenerate, or dt is too large. Use clamp="normal", or a smaller dt.'
        elif problem.kappa_s and problem.lumped:
            cause = "The lumped scheme lets points merge. Use lumped=False, or scheme=Adaptive()."
        elif problem.kappa_s and curve.edge_ratio > _CROWDED * self._curve.edge_ratio:
            cause = "KappaS has moved points along the curve until they crowd. Use a smaller dt, or Kappa or Adaptive."
        else:
            cause = f"dt = {dt:g} is likely too large for {curve.edges} edges. Use a smaller dt, or scheme=Adaptive()."
            if curve.edge_ratio > _UNEVEN:
                cause += f" The edges differ {curve.edge_ratio:.0f}-fold in length: Curve.resample evens them."
        if neck is not None:
            cause += f" The last curve has a neck at z = {curve.points[neck, 1]:.4g} that is narrower than two edges."
        return Ending(None, f"{failure} {cause}", Reason.UNSTABLE_STEP)

    def rest(self, before: Position, after: Position) -> bool:
        problem, elapsed = self._problem, (after.time - before.time) / self._units.of("time")
        rigidity = problem.energy.bending_rigidity
        return is_steady(before.unknowns.points, after.unknowns.points, problem.periodic, rigidity, elapsed)

    def curve(self, position: Position) -> Curve:
        return stored_curve(position.unknowns.points * self._units.length, self._curve.ends)

    def borders(self, position: Position) -> dict[str, tuple[float, float]]:
        return {}

    def fields(self, position: Position) -> Fields:
        return self._method.to_fields(position.unknowns, position.watch.recent[-1])

    def stats(self, position: Position) -> dict[str, int]:
        return {"newton_steps": position.watch.steps, "elements": self._curve.edges}  # each step is one linear solve

    def pack(self, position: Position) -> dict[str, Array]:
        watch = position.watch
        watched = np.array([watch.ceiling, watch.steps, watch.even_steps, *watch.recent])
        return {**position.unknowns._asdict(), "clock": np.array(position.clock), "watch": watched}

    def unpack(self, arrays: dict[str, Array]) -> Position:
        saved = {name: shaped_like(arrays[name], like) for name, like in self._initial._asdict().items()}
        ceiling, steps, even_steps = arrays["watch"][:3].tolist()
        watch = Watch(shaped_like(arrays["watch"][3:], np.zeros(MEMORY)), ceiling, int(steps), int(even_steps))
        return Position(self._initial._replace(**saved), clock_from(arrays["clock"]), watch)


def shaped_like(saved: Array, like: Array) -> Array:
    """Return a saved array in the layout that the kernels rely on, or raise ValueError."""
    return np.array(saved, dtype=float, order="C").reshape(like.shape)
