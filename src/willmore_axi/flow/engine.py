"""What a stepper asks of a scheme."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from willmore_axi.flow.results import REASON_OF, Status
from willmore_axi.model.units import Units
from willmore_axi.reasons import Reason
from willmore_axi.schemes.problem import MEASURES
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

# A history's columns. A new one goes at the end.
COLUMNS = (
    *("time", "energy", "area", "volume", "edge_ratio", "hyperbolic_length", "tension", "pressure", "height", "force"),
    *("dissipation", "neck", "largest_curvature"),
)
FLUID_COLUMNS = ("centre", "speed")  # these follow, in a fluid
ENERGY_COLUMN = COLUMNS.index("energy")
MEASURE_COLUMNS = [COLUMNS.index(name) for name in MEASURES]
FROM_FIRST_STEP = [COLUMNS.index(name) for name in ("tension", "pressure", "force", "dissipation")]  # in the first row
NO_ROWS = np.empty((0, len(COLUMNS)))


class Ending:
    """Why a flow goes no further. No status means that the solver gave out.

    The reason follows from the status unless it is given. The cause is what a user's scheme raised.
    """

    def __init__(
        self, status: Status | None, message: str, reason: Reason | None = None, cause: Exception | None = None
    ) -> None:
        self.status, self.message, self.cause = status, message, cause
        self.reason = reason or (REASON_OF[status] if status else Reason.NOT_CONVERGED)


class Stride(NamedTuple):
    """Some accepted steps."""

    position: Any  # the engine's own record, which has a .time
    rows: Array  # COLUMNS after each step, in the user's units
    ending: Ending | None = None


class Engine(Protocol):
    """A scheme at work on one problem. It never changes a position, so an interrupted stride leaves no trace."""

    caveat: str  # to follow the message of every run

    def start(self) -> Stride:
        """Return the position at time zero, with its row."""

    def advance(self, position: Any, until: float, most: int) -> Stride:
        """Take at most so many steps, for a fraction of a second, and land exactly on a time that is reached."""

    def step(self, position: Any, dt: float) -> Stride:
        """Take one step of this size."""

    def rest(self, before: Any, after: Any) -> bool:
        """Return whether the surface has come to rest over a stride."""

    def runaway(self, position: Any) -> Ending | None:
        """Return the ending of a flow that a load drives on for ever, so that it will never rest."""

    def curve(self, position: Any) -> Curve:
        """Return the curve, in the user's units."""

    def borders(self, position: Any) -> dict[str, tuple[float, float]]:
        """Return (r, z) of each domain's far border, in the user's units."""

    def fields(self, position: Any) -> Any:
        """Return what `State.fields` holds."""

    def stats(self, position: Any) -> dict[str, int]:
        """Return "newton_steps", which may be counted from any origin, and the "elements" of the present mesh."""

    def pack(self, position: Any) -> dict[str, Array]:
        """Return a position as named arrays."""

    def unpack(self, arrays: dict[str, Array]) -> Any:
        """Undo pack."""


def column_units(units: Units) -> Array:
    """Return the factors that take a row to the user's units. Its time has them already."""
    own = {"time": 1.0, "dissipation": units.energy / units.of("time")}
    own |= {"neck": units.length, "largest_curvature": 1 / units.length}
    return np.array([own.get(name) or units.of(name) for name in COLUMNS])


def pinch_off(time: float, point: Array, why: str) -> Ending:
    """Return the ending at a neck."""
    where = f"the neck at z = {point[1]:.4g} has narrowed to r = {point[0]:.3g}"
    return Ending(Status.PINCH_OFF, f"Pinch-off at t = {time:.6g}: {where}, {why}.")
