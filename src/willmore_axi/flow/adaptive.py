"""Running the Adaptive scheme: the control of its steps and its mesh."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.chain import AREA, LENGTH, VOLUME, Chain, bends, make_setting, rolled
from willmore_axi.elements.fitting import Outline, constrained
from willmore_axi.elements.grading import local_scales, necks_to_follow, needs_new_mesh, remeshed, round_angle
from willmore_axi.elements.newton import Newton
from willmore_axi.elements.rims import caveat_of, end_slips
from willmore_axi.elements.sdirk import Step, sdirk_step
from willmore_axi.flow.engine import NO_ROWS, Stride, user_rows
from willmore_axi.flow.limits import Limits
from willmore_axi.flow.options import Adaptive
from willmore_axi.model.energy import Energy
from willmore_axi.model.units import natural_units
from willmore_axi.schemes.problem import measures
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.noise import warn_if_inflated

# These three share out the tolerance. docs/adaptive.md has the errors that they give.
_EDGE_ANGLE = 1.3  # times √tolerance
_STEP_ERROR = 0.4  # of the first-order estimate, in tolerance times extent
_NEIGHBOURHOOD = 20.0  # near a small feature, so many of its length scales stand in for the extent

_MOST_RETRIES = 60
_ROUNDING = 1e-13


class Position(NamedTuple):
    """Where the flow stands. time is in the user's units, the rest in the solver's."""

    chain: Chain
    time: float
    energy: float
    dt: float  # to try next
    move: float = math.inf  # in the last step, over the error allowed
    resting: bool = False
    mark: float = 0.0  # the time when it last doubled
    tries: int = 0  # since then


class AdaptiveSteps:
    """The Engine of Adaptive."""

    def __init__(self, curve: Curve, energy: Energy, scheme: Adaptive, conserve: tuple[str, ...]) -> None:
        self._curve, self._scheme, self._units = curve, scheme, natural_units(curve, energy)
        area, volume = (getattr(curve, q) / self._units.of(q) if q in conserve else 0.0 for q in ("area", "volume"))
        self._setting = make_setting(self._units.coefficients(energy), curve.ends, area, volume)
        self._rigidity, self._clock = self._setting.energy.bending_rigidity, self._units.of("time")
        self._size = geometry.extent(curve.points) / self._units.length
        self._angle = round_angle(min(0.25, _EDGE_ANGLE * math.sqrt(scheme.tolerance)), self._setting)
        self._step_error = _STEP_ERROR * scheme.tolerance
        if area and any(end.free for end in self._setting.ends):
            self._step_error /= 4  # such a rim can travel far, and nothing damps the errors in its place
        self._limits = Limits(scheme, self._setting, self._angle, self._size, self._units.length)
        self.caveat = caveat_of(curve.points, self._setting)
        self._newton: tuple[Array, object, Newton] | None = None

    def start(self) -> Stride:
        points, edges = self._curve.points / self._units.length, self._scheme.edges
        outline = Outline(points, self._setting, 1.5 * self._scheme.tolerance * self._size)
        smooth = outline.even(edges) if edges else outline.graded(self._angle)
        chain = constrained(smooth, self._setting)
        if self._setting.area:
            warn_if_inflated(points, smooth.periodic, stacklevel=4)
        energy = self._solver(chain or smooth).energy(chain or smooth)
        if chain is None or not math.isfinite(energy):
            remedy = "Give more edges" if edges else "Smooth it, or sample it more finely"
            raise ValueError(f"No smooth curve near this curve has its conserved area and volume. {remedy}.")
        position = Position(chain, 0.0, energy, 1e-3 * float(local_scales(chain).min()) ** 4 / self._rigidity)
        row = measures(points, chain.periodic, energy, self._setting.energy.tension, 0.0)
        return Stride(position, user_rows([0.0], row[None], self._units))

    def advance(self, position: Position, until: float, most: int) -> Stride:
        if position.resting:  # longer steps would only gather rounding in the motions that cost nothing
            return self._stride(position._replace(time=until if until < math.inf else 2 * position.time))
        return self._try_steps(position, until, forced=False)

    def step(self, position: Position, dt: float) -> Stride:
        until = position.time + dt
        stride = self._try_steps(position, until, forced=True)
        rows = [stride.rows]
        while stride.position.time < until and not stride.ending:
            stride = self.advance(stride.position, until, 1)
            rows.append(stride.rows)
        return stride._replace(rows=np.concatenate(rows))

    def _try_steps(self, position: Position, until: float, forced: bool) -> Stride:
        """Take one step, shortening it until it is accepted. A forced one first tries to go all the way, untested."""
        chain, scales = self._on_good_mesh(position.chain)
        size, left = geometry.extent(chain.points), (until - position.time) / self._clock
        relaxation = (size / 2) ** 4 / self._rigidity
        by_angle = chain.periodic and position.dt > min(1e-2 * relaxation, 100 * scales.min() ** 4 / self._rigidity)
        if by_angle and (bend := bends(chain))[0] < bend.max() / 2:
            chain, scales = self._on_good_mesh(rolled(chain, int(np.argmax(bend))))
        allowed = self._step_error * np.minimum(size, _NEIGHBOURHOOD * scales)
        # Were a neck to slide through a mesh graded for it, each step could move it only by its own radius.
        widest = 0.0 if self._scheme.edges else min(size / 50, (position.dt * self._rigidity / 10) ** 0.25)
        newton = self._solver(chain, by_angle, necks_to_follow(chain, widest))
        before = position.energy if chain is position.chain else newton.energy(chain)

        dt = position.dt
        for retries in range(_MOST_RETRIES):
            taken = left if forced or left <= 1.1 * dt else min(dt, left / 2)
            step = sdirk_step(newton, chain, taken)
            error = float((step.error / allowed).max()) if step else math.inf
            factor = 0.85 / math.sqrt(max(error, 1e-4))
            if step and (error <= 1 or forced):
                energy = newton.energy(step.chain)
                if energy <= before + self._rounding(step, before) * 2 ** min(retries, 10):
                    time = until if taken == left else position.time + taken * self._clock
                    dt = max(taken * min(factor, 1.0 if retries else 5.0), dt if factor > 1 else 0.0)
                    new = Position(step.chain, time, energy, dt, float((step.move / allowed).max()))
                    return self._stride(self._with_record(new, position, retries, taken / relaxation))
            dt, forced = min(dt, taken * (max(0.1, factor) if 1 < error < math.inf else 0.25)), False
        return Stride(position, NO_ROWS, self._limits.failure(position.time, "no time step is short enough"))

    def _with_record(self, new: Position, old: Position, retries: int, relaxations: float) -> Position:
        """Return the new position with its count of tries, and at rest if a long step has hardly moved it."""
        converging = new.move < old.move or new.move * self._scheme.tolerance < 1e-9
        resting = relaxations > 100 and new.time > 1.5 * old.time and new.move < 0.02 and converging
        # On a saddle the steps stay short. If it is exact, as a flat disc is, not even rounding leads off it.
        resting |= relaxations > 1e-6 and old.tries > 300 and max(new.move, old.move) * self._scheme.tolerance < 1e-14
        mark, tries = (new.time, 0) if new.time > 2 * old.mark else (old.mark, old.tries + retries + 1)
        return new._replace(resting=resting, mark=mark, tries=tries)

    def _on_good_mesh(self, chain: Chain) -> tuple[Chain, Array]:
        """Return the chain, remeshed if it needs to be, and the length scales that it resolves."""
        scales = local_scales(chain)
        if self._scheme.edges:
            return chain, np.maximum(scales, chain.borders[LENGTH] / chain.edges)
        if needs_new_mesh(chain, scales, self._angle):
            new = constrained(remeshed(chain, self._setting, scales, self._angle), self._setting)
            if new is not None:
                return new, local_scales(new)
        return chain, scales

    def _solver(self, chain: Chain, by_angle: bool = False, necks: tuple[int, ...] = ()) -> Newton:
        """Return the workspace for this mesh.

        Over long steps a ring's mesh is held by the direction at its sharpest node. It then follows a neck, and
        its own slight preferences cannot push the torus along the axis, as they would against a friction.
        """
        if self._newton is None or self._newton[0] is not chain.shares or self._newton[1] != (by_angle, necks):
            slips = (0.0, 0.0) if by_angle else end_slips(chain, self._setting)
            newton = Newton(chain, self._setting, slips, hold_first_angle=by_angle, necks=necks)
            self._newton = chain.shares, (by_angle, necks), newton
        return self._newton[2]

    def _rounding(self, step: Step, energy: float) -> float:
        """Return how far rounding can move the energy, through the constraints too."""
        borders = step.chain.borders
        work = abs(borders[AREA] * self._setting.area) + abs(borders[VOLUME] * self._setting.volume)
        return _ROUNDING * (abs(energy) + self._rigidity + min(work, 1e2 * abs(energy)))

    def _stride(self, position: Position) -> Stride:
        chain = position.chain
        tension = self._setting.energy.tension + chain.borders[AREA]
        row = measures(chain.points, chain.periodic, position.energy, tension, -chain.borders[VOLUME])
        ending = self._limits.reached(chain, position.time, position.tries)
        return Stride(position, user_rows([position.time], row[None], self._units), ending)

    def rest(self, before: Position, after: Position) -> bool:
        return after.resting

    def curve(self, position: Position) -> Curve:
        return stored_curve(position.chain.points * self._units.length, self._curve.ends)

    def pack(self, position: Position) -> dict[str, Array]:
        return {**position.chain._asdict(), "clock": np.array(position[1:], dtype=float)}

    def unpack(self, arrays: dict[str, Array]) -> Position:
        shares = np.array(arrays["shares"], dtype=float).ravel()
        rows = np.array(arrays["rows"], dtype=float, order="C").reshape(len(shares) + 1, 5)
        borders = np.array(arrays["borders"], dtype=float).reshape(7)
        time, energy, dt, move, resting, mark, tries = arrays["clock"].tolist()
        return Position(Chain(rows, borders, shares), time, energy, dt, move, bool(resting), mark, int(tries))
