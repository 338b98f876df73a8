"""Running the Adaptive scheme: the control of its steps and its mesh, and when it ends."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from willmore_axi.flow.engine import COLUMNS, Ending, Stride, pinch_off, user_rows
from willmore_axi.schemes.implicit.chain import AREA, VOLUME, Chain, bends, make_setting, rolled
from willmore_axi.schemes.implicit.fitting import Outline, constrained
from willmore_axi.schemes.implicit.grading import (
    FEWEST_EDGES,
    edge_angles,
    local_scales,
    remeshed,
    round_angle,
)
from willmore_axi.schemes.implicit.newton import Newton
from willmore_axi.schemes.implicit.sdirk import Step, end_slips, has_loose_rim, sdirk_step
from willmore_axi.schemes.options import Adaptive
from willmore_axi.schemes.problem import measures
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.energy import Energy
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.units import natural_units

# These three share out the tolerance. docs/adaptive.md has the errors that they give.
_EDGE_ANGLE = 1.3  # times √tolerance
_STEP_ERROR = 0.4  # of the first-order estimate, in tolerance times extent
_NEIGHBOURHOOD = 20.0  # near a small feature, so many of its length scales stand in for the extent

_MOST_TURNING = 2000.0  # radians in a whole profile
_MOST_RETRIES = 60
_ROUNDING = 1e-13
_LOOSE_RIM = (
    " The model does not fix how fast this free rim slides along the surface, so the course of the flow"
    " depends on the mesh, and tolerance does not bound its error."
)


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
        area, volume = (
            getattr(curve, q) / self._units.of(q) if q in conserve else 0.0 for q in ("area", "volume")
        )
        self._setting = make_setting(self._units.coefficients(energy), curve.ends, area, volume)
        self._rigidity, self._clock = self._setting.energy.bending_rigidity, self._units.of("time")
        self._size = geometry.extent(curve.points) / self._units.length
        self._angle = round_angle(min(0.25, _EDGE_ANGLE * math.sqrt(scheme.tolerance)), self._setting)
        if area and any(end.free for end in self._setting.ends):
            self._angle /= 2  # the rim's place takes up the whole error in the area
        self.caveat = _LOOSE_RIM if has_loose_rim(self._setting) else ""
        self._newton: tuple[Array, bool, Newton] | None = None

    def start(self) -> Stride:
        points, edges = self._curve.points / self._units.length, self._scheme.edges
        outline = Outline(points, self._setting, 1.5 * self._scheme.tolerance * self._size)
        smooth = outline.even(edges) if edges else outline.graded(self._angle)
        chain = constrained(smooth, self._setting)
        self._warn_if_rough(smooth)
        energy = self._solver(chain or smooth, False).energy(chain or smooth)
        if chain is None or not math.isfinite(energy):
            remedy = "Give more edges" if edges else "Smooth it, or sample it more finely"
            raise ValueError(f"No smooth curve near this curve has its conserved area and volume. {remedy}.")
        position = Position(chain, 0.0, energy, 1e-3 * float(local_scales(chain).min()) ** 4 / self._rigidity)
        row = measures(points, chain.periodic, energy, self._setting.energy.tension, 0.0)
        return Stride(position, user_rows([0.0], row[None], self._units))

    def _warn_if_rough(self, smooth: Chain) -> None:
        excess = self._setting.area / geometry.area(smooth.points, smooth.periodic) - 1
        if excess > max(0.02, 30 / smooth.edges**2):
            warnings.warn(
                f"The start curve is noisy, and its area, which is conserved, is {excess:.0%} more than that of "
                "the smooth surface beneath. Smooth it first, as read_profile can.",
                stacklevel=5,
            )

    def advance(self, position: Position, until: float, most: int) -> Stride:
        if position.resting:  # longer steps would only gather rounding in the motions that cost nothing
            return self._stride(position._replace(time=until if until < math.inf else 2 * position.time))
        return self._try_steps(position, until, None)

    def step(self, position: Position, dt: float) -> Stride:
        until = position.time + dt
        stride = self._try_steps(position, until, dt / self._clock)
        rows = [stride.rows]
        while stride.position.time < until and not stride.ending:
            stride = self.advance(stride.position, until, 1)
            rows.append(stride.rows)
        return stride._replace(rows=np.concatenate(rows))

    def _try_steps(self, position: Position, until: float, forced: float | None) -> Stride:
        """Take one step, shortening it until it is accepted. A forced one skips the error test on its first try."""
        chain, scales = self._on_good_mesh(position.chain)
        if chain.edges * self._angle > _MOST_TURNING and not self._scheme.edges:
            return self._failure(
                position, "the surface has crumpled", "Check the coefficients' signs and units"
            )
        size, left = geometry.extent(chain.points), (until - position.time) / self._clock
        relaxation = (size / 2) ** 4 / self._rigidity
        reach = np.minimum(size, _NEIGHBOURHOOD * scales)
        allowed = _STEP_ERROR * self._scheme.tolerance * reach
        by_angle = chain.periodic and position.dt > min(
            1e-2 * relaxation, 100 * scales.min() ** 4 / self._rigidity
        )
        if by_angle and (bend := bends(chain))[0] < bend.max() / 2:
            first = int(np.argmax(bend))
            chain, allowed = (
                rolled(chain, first),
                np.roll(allowed[:-1], -first)[np.arange(len(allowed)) % len(bend)],
            )
        newton = self._solver(chain, by_angle)
        before = position.energy if chain is position.chain else newton.energy(chain)

        dt = position.dt
        for retry in range(_MOST_RETRIES):
            taken = left if forced or left <= 1.1 * dt else min(dt, left / 2)
            step = sdirk_step(newton, chain, taken)
            energy = newton.energy(step.chain) if step else math.nan
            error = float((step.error / allowed).max()) if step else math.inf
            factor = 0.85 / math.sqrt(max(error, 1e-4))
            if step and energy <= before + self._rounding(step, before) and (error <= 1 or forced):
                break
            dt, forced = min(dt, taken * (max(0.1, factor) if 1 < error < math.inf else 0.25)), None
        else:
            return self._failure(position, "no time step is short enough", self._remedy())

        time = until if taken == left else position.time + taken * self._clock
        next_dt = taken * min(factor, 1.0 if retry else 5.0)
        move = float((step.move / allowed).max())
        long = taken > 100 * relaxation and taken * self._clock > position.time / 2
        mark, tries = (time, 0) if time > 2 * position.mark else (position.mark, position.tries + retry + 1)
        return self._stride(
            Position(
                chain=step.chain,
                time=time,
                energy=energy,
                dt=max(next_dt, dt) if taken < dt and factor > 1 else next_dt,
                move=move,
                resting=long
                and move < 0.02
                and (move < position.move or move * self._scheme.tolerance < 1e-9),
                mark=mark,
                tries=tries,
            )
        )

    def _on_good_mesh(self, chain: Chain) -> tuple[Chain, Array]:
        """Return the chain, remeshed if an edge has grown too long or there are far too many, and its scales."""
        scales = local_scales(chain)
        if self._scheme.edges:
            return chain, np.maximum(scales, chain.borders[0] / chain.edges)
        if needs_new_mesh(chain, scales, self._angle):
            new = constrained(remeshed(chain, self._setting, scales, self._angle), self._setting)
            if new is not None:
                return new, local_scales(new)
        return chain, scales

    def _solver(self, chain: Chain, by_angle: bool) -> Newton:
        """Return the workspace for this mesh.

        Over long steps a ring's mesh is held by the direction at its sharpest node. It then follows a neck, and
        its own slight preferences cannot push the torus along the axis, as they would against a friction.
        """
        if self._newton is None or self._newton[0] is not chain.shares or self._newton[1] != by_angle:
            slips = (0.0, 0.0) if by_angle else end_slips(chain, self._setting)
            self._newton = (
                chain.shares,
                by_angle,
                Newton(chain, self._setting, slips, hold_first_angle=by_angle),
            )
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
        return Stride(position, user_rows([position.time], row[None], self._units), self._ending(position))

    def _ending(self, position: Position) -> Ending | None:
        points, periodic = position.chain.points, position.chain.periodic
        size, necks = geometry.extent(points), geometry.necks(points, periodic)
        neck = necks[np.argmin(points[necks, 0])] if len(necks) else None
        if neck is not None and points[neck, 0] < self._scheme.pinch_off * size:
            why = f"less than pinch_off = {self._scheme.pinch_off:g} of the surface's extent"
            return pinch_off(position.time, points[neck] * self._units.length, why)
        if self._scheme.edges and (neck := geometry.unresolved_neck(points, periodic, 0.5)) is not None:
            why = "less than half an edge; leave out edges to follow it further"
            return pinch_off(position.time, points[neck] * self._units.length, why)
        if size < 1e-4 * self._size:
            return self._failure(
                position, "the surface has shrunk to a point", "Choose an earlier t_end"
            ).ending
        if size > 1e6 * self._size:
            return self._failure(
                position, "the surface grows without bound", "Conserve its area, or stop sooner"
            ).ending
        if position.tries > 3000 + 100 / math.sqrt(self._scheme.tolerance):
            return self._failure(
                position, "thousands of steps have made little headway", self._remedy()
            ).ending
        return None

    def _remedy(self) -> str:
        if has_loose_rim(self._setting):
            return "A free rim may have no balance for the pull on it: hold it, or conserve the area"
        if self._setting.energy.tension < 0:
            return "A negative tension makes a surface grow and wrinkle without end: conserve its area"
        if self._setting.area:
            return "The conserved quantities may leave the surface no way to move: conserve less"
        return "The flow may be turning singular: look at the last state, and stop sooner"

    def _failure(self, position: Position, what: str, remedy: str) -> Stride:
        message = f"The flow gave out at t = {position.time:.6g}: {what}. {remedy}."
        return Stride(position, np.empty((0, len(COLUMNS))), Ending(None, message))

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
