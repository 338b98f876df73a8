"""Running the paper's schemes: fixed steps, in chunks, on either backend."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.flow.engine import COLUMNS, NO_ROWS, Ending, Stride, column_units, pinch_off
from willmore_axi.flow.watch import JUMP, JUMP_AT_A_NECK, MEMORY, Watch, first_breakdown, good_steps
from willmore_axi.model.energy import Energy
from willmore_axi.model.freedoms import loose_rims
from willmore_axi.model.units import natural_units
from willmore_axi.schemes import reference
from willmore_axi.schemes.initial import initial_energy, initial_fields
from willmore_axi.schemes.options import Kappa, KappaS
from willmore_axi.schemes.problem import (
    ENERGY,
    HYPERBOLIC_LENGTH,
    MEASURES,
    Breakdown,
    Fields,
    Problem,
    boundary,
    measures,
    paper_coefficients,
)
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import Array

_CHUNK = 500_000  # nodes times steps in one compiled call: some 20 ms, so that Ctrl-C is prompt
_SPARSE_COST = 250  # nodes of the chunk that one node of a sparse step counts for
_MOST_SPARSE = 40  # steps in one chunk: even on few nodes, each takes a millisecond
_INSTANT = 1e-4  # of the shortest edge's fourth power: a time in which nothing moves
_LIKE_STEP = 1.25  # a change of dt by a smaller factor does not show in the energy
_COUNTLESS = 2.0**62  # steps to an infinite time
_CLOCK_ROUNDING = 1e-15  # of a count of steps
_SHRUNK = 0.1  # of the first extent: a breakdown at a smaller size is blamed on the shrinking
_CROWDED = 10  # times the first edge ratio: beyond it, a breakdown is blamed on KappaS's moving of points
_UNEVEN = 3  # the edge ratio from which resampling is advised
_WHOLE_STEP = 1e-8  # a time within this fraction of dt from a step's end is that end
_NECK_EDGES = 2.0  # the schemes give out at a neck whose radius is under so many edges
_AT_REST = 1e-6  # normal speed, in α / radius³
_LOOSE_RIM = (
    " The paper's model does not fix how fast a rim like this slides along the surface, so the course of the flow"
    " depends on the mesh, and the scheme's usual accuracy does not hold. Adaptive gives such a rim a friction."
)


class Position(NamedTuple):
    """A time level. Its time is origin + whole_steps dt, which gathers no rounding."""

    fields: Fields
    time: float
    origin: float
    whole_steps: int
    last_dt: float
    watch: Watch


class FixedSteps:
    """The Engine of Kappa and KappaS."""

    def __init__(self, curve: Curve, energy: Energy, scheme: Kappa | KappaS, conserve: tuple[str, ...]) -> None:
        self._curve, self._scheme, self._units = curve, scheme, natural_units(curve, energy)
        first, last = map(boundary, curve.ends or (None, None))
        self._problem = Problem(
            energy=paper_coefficients(energy, curve.ends, self._units),
            ends=(first, last),
            periodic=curve.periodic,
            kappa_s=isinstance(scheme, KappaS),
            lumped=isinstance(scheme, Kappa) or scheme.lumped,
            normal_clamp=scheme.clamp == "normal",
            area=curve.area / self._units.of("area") if "area" in conserve else 0.0,
            volume=curve.volume / self._units.of("volume") if "volume" in conserve else 0.0,
        )
        self.caveat = _LOOSE_RIM if any(loose_rims(curve, energy, "area" in conserve)) else ""
        self._initial = initial_fields(curve.points / self._units.length, self._problem)
        # The printed clamp's end block is singular by itself, so it needs a solver that pivots across blocks.
        self._chatters = scheme.clamp == "paper" and (first.clamped or last.clamped)
        self._chunk = max(1, _CHUNK // len(curve.points))
        self._compiled = None
        if scheme.backend == "compiled" and not self._chatters:
            from willmore_axi.schemes import compiled  # the sparse backend runs without Numba

            self._compiled, self._work = compiled, compiled.workspace(self._initial, self._problem)

    def start(self) -> Stride:
        fields, energy = self._initial, self._start_energy()
        position = Position(fields, 0.0, 0.0, 0, self._scheme.dt, Watch(np.full(MEMORY, energy), energy, 0, 0))
        return Stride(position, self._user_rows(np.zeros(1), self._measures(fields, energy)[None]))

    def _start_energy(self) -> float:
        """Return the energy of the initial data, or (6.1) after a step too short to move, if that is more.

        κ⁰ ignores the bend that poles and clamps ask for, which would otherwise show as a rise in step 1.
        """
        shortest = geometry.norm(geometry.edge_vectors(self._initial.points, self._problem.periodic)).min()
        instant = min(_INSTANT * shortest**4, self._scheme.dt / self._units.of("time"))
        _, rows, _ = self._steps(self._initial, self._problem._replace(area=0.0, volume=0.0), instant, 1)
        return max([initial_energy(self._initial, self._problem), *rows[:, ENERGY]])

    def advance(self, position: Position, until: float, most: int) -> Stride:
        dt, origin, count = self._scheme.dt, position.origin, position.whole_steps
        left = min((until - origin) / dt - count, _COUNTLESS)
        slack = _WHOLE_STEP + _CLOCK_ROUNDING * (count + left if until < math.inf else 0)
        steps = min(math.floor(left + slack), most, self._chunk)
        if steps == 0 and left <= slack and position.watch.steps:  # there already, but for rounding
            return Stride(position._replace(time=until), NO_ROWS)
        if steps == 0:
            return self._take(position, until - position.time, np.array([until]), until, -1)
        times = origin + dt * np.arange(count + 1, count + steps + 1)
        if left - steps <= slack:
            times[-1] = until
        return self._take(position, dt, times, origin, count)

    def step(self, position: Position, dt: float) -> Stride:
        if dt == self._scheme.dt:
            return self.advance(position, math.inf, 1)
        return self._take(position, dt, np.array([position.time + dt]), position.time + dt, -1)

    def _take(self, position: Position, dt: float, times: Array, origin: float, count: int) -> Stride:
        """Step to these times, or as far as the steps are good. origin + count dt is where the count stands."""
        watch = position.watch
        if not 1 / _LIKE_STEP < dt / position.last_dt < _LIKE_STEP:
            watch = watch._replace(even_steps=0)
        own_dt = dt / self._units.of("time")
        fields, rows, symptom = self._steps(position.fields, self._problem, own_dt, len(times))
        energies, rigidity = rows[:, ENERGY], self._problem.energy.bending_rigidity
        failed = first_breakdown(watch, energies, rigidity, math.inf if self._chatters else JUMP_AT_A_NECK)
        if failed is not None and not self._chatters:
            before = self._steps(position.fields, self._problem, own_dt, failed)[0]
            if geometry.unresolved_neck(before.points, self._problem.periodic, _NECK_EDGES) is None:
                failed = first_breakdown(watch, energies, rigidity, JUMP)
        if failed is None:
            failed = len(rows)
        else:
            low, high = np.append(watch.recent[-1], energies)[[failed, failed + 1]] * self._units.energy
            symptom = f"the energy rose from {low:.4g} to {high:.4g}"
        if symptom:
            good = good_steps(watch, energies[:failed], rigidity)
            fields, rows, _ = self._steps(position.fields, self._problem, own_dt, good)
        step_number, taken = watch.steps + failed + 1, len(rows)
        if taken:
            position = Position(
                fields, float(times[taken - 1]), origin, count + taken, dt, watch.after(rows[:, ENERGY])
            )
        ending = self._ending(position, symptom, times[failed], step_number, dt) if symptom else None
        return Stride(position, self._user_rows(times[:taken], rows), ending)

    def _steps(self, fields: Fields, problem: Problem, dt: float, steps: int) -> tuple[Fields, Array, str]:
        """Return the fields and MEASURES after at most so many steps, and why the next failed, if it did."""
        rows, taken, fields = np.empty((steps, len(MEASURES))), 0, fields.copy()
        for _ in range(max(1, min(_MOST_SPARSE, self._chunk // _SPARSE_COST))):
            if self._compiled and taken < steps:
                taken += self._compiled.advance(fields, problem, dt, self._work, rows[taken:])
            if taken == steps:
                break
            try:
                with np.errstate(all="ignore"):
                    new, energy = reference.step(fields, problem, dt)
                    rows[taken] = self._measures(new, energy)
            except Breakdown as error:
                return fields, rows[:taken], str(error)
            if not np.isfinite(rows[taken, :HYPERBOLIC_LENGTH]).all():
                return fields, rows[:taken], "two points met, or the values overflowed"
            fields, taken = new, taken + 1
        return fields, rows[:taken], ""

    def _measures(self, fields: Fields, energy: float) -> Array:
        tension = self._problem.energy.tension + fields.multipliers[0]
        return measures(fields.points, self._problem.periodic, energy, tension, -fields.multipliers[1])

    def _user_rows(self, times: Array, measured: Array) -> Array:
        """Return rows of COLUMNS. Those of loads, which these schemes do not have, are zero."""
        rows, given = np.zeros((len(times), len(COLUMNS))), 1 + len(MEASURES)
        rows[:, 0] = times
        rows[:, 1:given] += measured * column_units(self._units)[1:given]
        return rows

    def _ending(self, position: Position, symptom: str, time: float, step: int, dt: float) -> Ending:
        """Tell a pinch-off from a failure by the last good state."""
        curve = self.curve(position)
        neck = geometry.unresolved_neck(curve.points, curve.periodic, _NECK_EDGES)
        if neck is not None:
            return pinch_off(position.time, curve.points[neck], "less than two edges, and the scheme gives out")
        if geometry.extent(curve.points) < _SHRUNK * geometry.extent(self._curve.points):
            cause = "The surface is shrinking to a point, where the flow ends. Choose an earlier t_end."
        elif "conserved" in symptom:
            cause = "They may leave the surface no way to move, or dt may be too large. Conserve less, or reduce dt."
        elif self._chatters:
            cause = 'The printed clamp is degenerate, or dt is too large. Use clamp="normal", or a smaller dt.'
        elif self._problem.kappa_s and self._problem.lumped:
            cause = "The lumped scheme lets points merge. Use lumped=False, or scheme=Adaptive()."
        elif self._problem.kappa_s and curve.edge_ratio > _CROWDED * self._curve.edge_ratio:
            cause = "KappaS has moved points along the curve until they crowd. Use a smaller dt, or Kappa or Adaptive."
        else:
            cause = f"dt = {dt:g} is likely too large for {curve.edges} edges. Use a smaller dt, or scheme=Adaptive()."
            if curve.edge_ratio > _UNEVEN:
                cause += f" The edges differ {curve.edge_ratio:.0f}-fold in length: Curve.resample evens them."
        return Ending(None, f"The flow broke down at t = {time:.6g} (step {step}): {symptom}. {cause}")

    def rest(self, before: Position, after: Position) -> bool:
        mesh = geometry.make_mesh(after.fields.points, self._problem.periodic)
        move = np.abs(geometry.dot(mesh.points - before.fields.points, mesh.v)).max()
        elapsed = (after.time - before.time) / self._units.of("time") * self._problem.energy.bending_rigidity
        return bool(move * (geometry.extent(mesh.points) / 2) ** 3 < _AT_REST * elapsed)

    def runaway(self, position: Position) -> Ending | None:
        return None  # these schemes take no loads

    def curve(self, position: Position) -> Curve:
        return stored_curve(position.fields.points * self._units.length, self._curve.ends)

    def borders(self, position: Position) -> dict[str, tuple[float, float]]:
        return {}

    def pack(self, position: Position) -> dict[str, Array]:
        watch = position.watch
        clock = np.array([position.time, position.origin, position.whole_steps, position.last_dt])
        watched = np.array([watch.ceiling, watch.steps, watch.even_steps, *watch.recent])
        return {**position.fields._asdict(), "clock": clock, "watch": watched}

    def unpack(self, arrays: dict[str, Array]) -> Position:
        fields = Fields(*(shaped_like(arrays[name], like) for name, like in self._initial._asdict().items()))
        time, origin, count, last_dt = arrays["clock"].tolist()
        ceiling, steps, even_steps = arrays["watch"][:3].tolist()
        watch = Watch(shaped_like(arrays["watch"][3:], np.zeros(MEMORY)), ceiling, int(steps), int(even_steps))
        return Position(fields, time, origin, int(count), last_dt, watch)


def shaped_like(saved: Array, like: Array) -> Array:
    """Return a saved array in the layout that the kernels rely on, or raise ValueError."""
    return np.array(saved, dtype=float, order="C").reshape(like.shape)
