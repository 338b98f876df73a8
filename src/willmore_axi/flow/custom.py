"""Running a user's own scheme. All is in the user's units, and nothing that the scheme returns is taken on trust."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.errors import SolverError
from willmore_axi.flow.clock import STEADY_SPEED, Clock, Plan, WholeSteps, clock_from, is_steady
from willmore_axi.flow.engine import COLUMNS, MEASURE_COLUMNS, NO_ROWS, Ending, Stride
from willmore_axi.flow.options import CustomScheme
from willmore_axi.model.energy import Energy
from willmore_axi.reasons import Reason
from willmore_axi.schemes.problem import dissipation, measures
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.geometry import Array

_LOAD_COLUMNS = [COLUMNS.index("height"), COLUMNS.index("force")]


class Position(NamedTuple):
    """A time level. The curve and the energy are kept apart from the fields, which a scheme may change in place."""

    fields: Any
    curve: Curve
    energy: float
    clock: Clock

    @property
    def time(self) -> float:
        return self.clock.time


class CustomSteps(WholeSteps):
    """The Engine of a user's scheme."""

    caveat = ""
    chunk = 1  # so that whatever the scheme raises, no good step is lost

    def __init__(self, curve: Curve, energy: Energy, scheme: CustomScheme, conserve: tuple[str, ...]) -> None:
        self._curve, self._model, self._scheme, self._conserve = curve, energy, scheme, conserve
        self._name, self.dt = type(scheme).__name__, float(scheme.dt)

    def start(self) -> Stride:
        position = self._started_from(self._curve, Clock(0.0, 0.0, 0, self.dt))
        return Stride(position, self._row(position._replace(curve=self._curve), 0.0, np.zeros(3)))

    def _started_from(self, curve: Curve, clock: Clock) -> Position:
        fields = self._scheme.initial(curve, self._model)
        if fault := self._wrong_form(fields):
            raise TypeError(f"The scheme's {self._name}.initial returned {fault}.")
        if not _is_finite(fields):
            raise ValueError(f"The scheme's {self._name}.initial returned an energy or a point that is not finite.")
        return Position(fields, fields.curve, float(fields.energy), clock)

    def take(self, position: Position, plan: Plan) -> Stride:
        def failure(what: str, reason: Reason, error: Exception | None = None) -> Stride:
            message = f"The flow broke down at t = {plan.times[0]:.6g}: {self._name}.step {what.rstrip('.')}."
            return Stride(position, NO_ROWS, Ending(None, message, reason, error))

        try:
            fields = self._scheme.step(position.fields, self._model, plan.dt, self._conserve)
        except (SolverError, ArithmeticError, ValueError) as error:  # a singular matrix, or points that Curve refuses
            reason = error.reason if isinstance(error, SolverError) else Reason.UNSTABLE_STEP
            return failure(f"raised {type(error).__name__}: {error}", reason, error)
        if fault := self._wrong_form(fields):
            if not position.time:  # there is no run to lose yet
                raise TypeError(f"The scheme's {self._name}.step returned {fault}.")
            return failure(f"returned {fault}", Reason.NOT_CONVERGED)
        if not _is_finite(fields):
            return failure("returned an energy or a point that is not finite (NaN or infinity)", Reason.NOT_FINITE)
        new = Position(fields, fields.curve, float(fields.energy), plan.clock_after(1))
        return Stride(new, self._row(new, _dissipation(position.curve, new.curve, plan.dt), self._multipliers(fields)))

    def _wrong_form(self, fields: Any) -> str:
        """Return what is wrong with the form of some fields, or nothing."""
        if not (hasattr(fields, "curve") and hasattr(fields, "energy")):
            return f"{type(fields).__name__}, where fields with a .curve and an .energy are needed"
        if not isinstance(fields.curve, Curve):
            return f"fields whose .curve is {type(fields.curve).__name__}, and not a Curve"
        if not isinstance(np.asarray(fields.energy, dtype=object)[()], Real):
            return f"fields whose .energy is {type(fields.energy).__name__}, and not a number"
        if fields.curve.ends != self._curve.ends:
            return f"a curve with the ends {fields.curve.ends}, where the start has {self._curve.ends}"
        return ""

    def _multipliers(self, fields: Any) -> Array:
        """Return those of the area, the volume and the height. Where the scheme does not tell one, it is NaN."""
        given = np.full(3, math.nan)
        if np.shape(getattr(fields, "multipliers", ())) == (2,):
            given[:2] = fields.multipliers
        return np.where([name in self._conserve for name in ("area", "volume", "height")], given, 0.0)

    def _row(self, position: Position, rate: float, multipliers: Array) -> Array:
        model, points, row = self._model, position.curve.points, np.zeros(len(COLUMNS))
        tension, pressure = model.tension + multipliers[0], model.pressure - multipliers[1]
        row[0] = position.time
        row[MEASURE_COLUMNS] = measures(points, self._curve.periodic, position.energy, tension, pressure, rate)
        row[_LOAD_COLUMNS] = points[0, 1] - points[-1, 1], model.force - multipliers[2]
        return row[None]

    def rest(self, before: Position, after: Position) -> bool:
        old, new, elapsed = before.curve, after.curve, after.time - before.time
        rigidity = self._model.bending_rigidity
        if old.edges == new.edges:
            return is_steady(old.points, new.points, new.periodic, rigidity, elapsed)
        speed = STEADY_SPEED * rigidity / (geometry.extent(new.points) / 2) ** 3  # on a new mesh, go by the energy
        return abs(before.energy - after.energy) < speed**2 * new.area * elapsed

    def curve(self, position: Position) -> Curve:
        return position.curve

    def borders(self, position: Position) -> dict[str, tuple[float, float]]:
        if not self._model.domains:
            return {}
        r, z = position.curve.points.T
        so_far = np.append(0, np.cumsum(np.pi * (r[:-1] + r[1:]) * np.hypot(np.diff(r), np.diff(z))))
        areas = np.cumsum([domain.area for domain in self._model.domains.values()])
        places = zip(np.interp(areas, so_far, r).tolist(), np.interp(areas, so_far, z).tolist(), strict=True)
        return dict(zip(self._model.domains, places, strict=True))

    def fields(self, position: Position) -> Any:
        return position.fields

    def stats(self, position: Position) -> dict[str, int]:
        return {"newton_steps": 0, "elements": position.curve.edges}

    def pack(self, position: Position) -> dict[str, Array]:
        return {"points": position.curve.points.copy(), "clock": np.array(position.clock)}

    def unpack(self, arrays: dict[str, Array]) -> Position:
        """A file cannot hold a user's fields, so the scheme starts afresh from the last curve."""
        return self._started_from(stored_curve(arrays["points"], self._curve.ends), clock_from(arrays["clock"]))


def _is_finite(fields: Any) -> bool:
    return math.isfinite(fields.energy) and bool(np.isfinite(fields.curve.points).all())


def _dissipation(old: Curve, new: Curve, dt: float) -> float:
    """Return the paper's dissipation for a step between two polygons, or NaN if their points do not correspond."""
    if old.edges != new.edges:
        return math.nan
    return dissipation(geometry.make_mesh(old.points, old.periodic), (new.points - old.points) / dt)
