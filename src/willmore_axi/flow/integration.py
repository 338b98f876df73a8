"""A flow under way: an engine, where it stands, and its history."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from willmore_axi import checks
from willmore_axi.flow.caveats import drifts
from willmore_axi.flow.engine import COLUMNS, ENERGY_COLUMN, FLUID_COLUMNS, Ending, Engine, Stride
from willmore_axi.flow.history import MOST_ROWS, History, history_from
from willmore_axi.flow.options import Adaptive, Scheme, check_scheme, is_built_in
from willmore_axi.flow.results import Run, State, Status
from willmore_axi.fluid.description import Fluid, check_vesicle
from willmore_axi.model.domains import check_room, covers
from willmore_axi.model.energy import Energy
from willmore_axi.schemes.conserved import checked_conserve, conserved_names
from willmore_axi.schemes.options import FixedStepScheme
from willmore_axi.surface.curve import Curve, with_clamp_angles


class _Moment(NamedTuple):
    position: Any
    history: History
    ending: Ending | None


class Integration:
    """What Stepper and evolve share. Each stride lands in one assignment, so Ctrl-C cannot leave it half done."""

    def __init__(
        self,
        curve: Curve,
        energy: Energy,
        scheme: Scheme | None,
        conserve: Any,
        fluid: Fluid | None,
        resumed: Run | None = None,
    ) -> None:
        checks.instance("curve", curve, Curve)
        checks.instance("energy", energy, Energy)
        self.scheme = Adaptive() if scheme is None else scheme
        check_scheme(self.scheme)
        self.model, self.fluid = energy, fluid
        if fluid is None:
            self.conserve, self._columns = checked_conserve(conserve, curve), [*COLUMNS]
        else:
            _check_fluid(fluid, curve, energy, self.scheme, conserve)
            self.conserve, self._columns = ("area", "volume"), [*COLUMNS, *FLUID_COLUMNS]
        check_room(energy.domains, curve.area, "the start's area")
        if covers(energy.domains, curve.area):
            self.conserve = tuple(sorted({*self.conserve, "area"}))
        self._first = with_clamp_angles(curve)
        self._engine = _engine(self._first, energy, self.scheme, self.conserve, fluid)
        self._earlier_newton_steps = 0  # of a resumed run, beyond those that its engine counts
        if resumed is None:
            position, rows, ending = self._engine.start()
            self._now = _Moment(position, history_from(rows), ending)
        else:
            unknown = np.full(len(resumed.history["time"]), math.nan)  # a column that came after the file
            table = np.column_stack([resumed.history.get(name, unknown) for name in self._columns])
            stride = int(resumed._restart["stride"].item())
            history = history_from(table, stride, resumed.steps, resumed.largest_energy_rise)
            self._now = _Moment(self._engine.unpack(resumed._restart), history, None)
            counted = self._engine.stats(self._now.position)["newton_steps"]
            self._earlier_newton_steps = resumed.stats.get("newton_steps", counted) - counted

    @property
    def time(self) -> float:
        return float(self._now.position.time)

    @property
    def steps(self) -> int:
        return self._now.history.steps

    @property
    def ending(self) -> Ending | None:
        return self._now.ending

    @property
    def state(self) -> State:
        position, history, _ = self._now
        curve = self._engine.curve(position) if history.steps else self._first
        energy, borders = float(history.last[ENERGY_COLUMN]), self._engine.borders(position)
        motion = (self.fluid, self._engine.membrane(position)) if self.fluid else None  # type: ignore[attr-defined]
        return State(float(position.time), curve, energy, borders, self._engine.fields(position), motion)

    def advance(self, until: float, most: int = MOST_ROWS, *, to_rest: bool = False) -> None:
        """Take one stride toward a time. With to_rest set, end the flow once the surface stops moving."""
        before = self._now.position
        stride = self._engine.advance(before, until, most)
        landed = stride.position.time == until
        if to_rest and not (stride.ending or landed) and self._engine.rest(before, stride.position):
            message = f"The surface came to rest by t = {stride.position.time:.6g}."
            stride = stride._replace(ending=Ending(Status.STEADY, message))
        elif to_rest and not stride.ending:
            stride = stride._replace(ending=self._engine.runaway(stride.position))
        self._land(stride)

    def step(self, dt: float | None) -> None:
        """Take one step, of the scheme's own size if dt is None."""
        if dt is None:
            self.advance(math.inf, 1)
        else:
            self._land(self._engine.step(self._now.position, dt))

    def _land(self, stride: Stride) -> None:
        self._now = _Moment(stride.position, self._now.history.extended(stride.rows), stride.ending)

    def run(self, ending: Ending, kept: Iterable[State], t_end: float, save_at: tuple[float, ...]) -> Run:
        """Return the run so far, with the kept states before the present one."""
        position, history, _ = self._now
        absent = (
            [] if self._first.closed or self.model.pressure or "volume" in self.conserve else ["volume", "pressure"]
        )
        absent += [] if self.model.force or "height" in self.conserve else ["height", "force"]
        if math.isinf(self._first.hyperbolic_length):
            absent.append("hyperbolic_length")
        columns = zip(self._columns, history.table().T, strict=True)
        snapshots = (*(replace(state, fields=None) for state in kept if state.time < self.time), self.state)
        stats = self._engine.stats(position)
        stats["newton_steps"] += self._earlier_newton_steps
        return Run(
            status=ending.status or Status.STOPPED,
            reason=ending.reason,
            message=ending.message + self._engine.caveat + drifts(self.scheme, self.model, self.conserve, snapshots),
            snapshots=snapshots,
            history={name: column.copy() for name, column in columns if name not in absent},
            model=self.model,
            scheme=self.scheme,
            conserve=self.conserve,
            steps=history.steps,
            largest_energy_rise=history.largest_energy_rise,
            t_end=t_end,
            save_at=save_at,
            stats=stats,
            fluid=self.fluid,
            _restart={**self._engine.pack(position), "stride": np.array([float(history.stride)])},
        )


def _check_fluid(fluid: Fluid, curve: Curve, energy: Energy, scheme: Scheme, conserve: Any) -> None:
    checks.instance("fluid", fluid, Fluid)
    if not isinstance(scheme, Adaptive):
        raise ValueError(
            f"A fluid needs scheme=Adaptive(), not {type(scheme).__name__}: a scheme with a fixed step is built on the "
            "friction of the plain gradient flow, and has no boundary integrals."
        )
    check_vesicle(curve, energy)
    if "height" in conserved_names(conserve):
        raise ValueError(
            'A fluid cannot conserve "height": that takes a force on a point at each pole, and in Stokes flow a point '
            "has no drag. Leave it out of conserve."
        )


def _engine(curve: Curve, energy: Energy, scheme: Scheme, conserve: tuple[str, ...], fluid: Fluid | None) -> Engine:
    """Return the scheme's engine. Each is imported on demand, to spare the other's start-up."""
    if fluid and isinstance(scheme, Adaptive):
        from willmore_axi.flow.viscous import ViscousSteps

        return ViscousSteps(curve, energy, scheme, fluid)
    if isinstance(scheme, Adaptive):
        from willmore_axi.flow.adaptive import AdaptiveSteps

        return AdaptiveSteps(curve, energy, scheme, conserve)
    if isinstance(scheme, FixedStepScheme) and is_built_in(scheme):
        from willmore_axi.flow.fixed import FixedSteps

        return FixedSteps(curve, energy, scheme, conserve)
    from willmore_axi.flow.custom import CustomSteps

    return CustomSteps(curve, energy, scheme, conserve)
