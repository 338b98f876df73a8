"""A flow that the caller drives."""

from collections.abc import Iterable

from willmore_axi import checks
from willmore_axi.flow.integration import Integration
from willmore_axi.flow.options import Scheme
from willmore_axi.flow.results import SolverError, State, Status
from willmore_axi.fluid.description import Fluid
from willmore_axi.model.energy import Energy
from willmore_axi.surface.curve import Curve


class Stepper:
    """A flow, one step at a time. After Ctrl-C it stands at a whole step and can go on.

    A call that meets a pinch-off returns the last good state and sets `status`; a further call raises
    `SolverError`, as does one in which the scheme gives out.

    Parameters
    ----------
    curve, energy, scheme, conserve, fluid
        As for `evolve`.

    Examples
    --------
    >>> stepper = wa.Stepper(wa.shapes.disc(), wa.Energy(), scheme=wa.Kappa(1e-4))
    >>> stepper.step().time, stepper.advance(0.01).time
    (0.0001, 0.01)
    """

    def __init__(
        self,
        curve: Curve,
        energy: Energy,
        *,
        scheme: Scheme | None = None,
        conserve: Iterable[str] = (),
        fluid: Fluid | None = None,
    ) -> None:
        self._flow = Integration(curve, energy, scheme, conserve, fluid)
        self._start = self._flow.state

    @property
    def state(self) -> State:
        """Where the flow stands."""
        return self._flow.state

    @property
    def status(self) -> Status | None:
        """``Status.PINCH_OFF`` once a neck has closed, else None."""
        return self._flow.ending.status if self._flow.ending else None

    def step(self, dt: float | None = None) -> State:
        """Take one step, of the scheme's own size unless dt is given, and return the new state.

        `Adaptive` takes a given dt without estimating its error, and splits it only if the step fails. In a fluid, it
        takes as many steps as the tolerance needs.
        """
        if dt is not None and self._flow.time + checks.positive("dt", dt) == self._flow.time:
            raise ValueError(f"dt = {dt} is too small to change the time, {self._flow.time}.")
        self._raise_if_ended(even_at_a_neck=True)
        self._flow.step(None if dt is None else float(dt))
        self._raise_if_ended(even_at_a_neck=False)
        return self.state

    def advance(self, time: float) -> State:
        """Step to exactly this time, counted from the start of the flow, and return the state there."""
        time = checks.number("time", time)
        if time < self._flow.time * (1 - 1e-14):
            raise ValueError(f"time must not be before the present, {self._flow.time}, but is {time}.")
        self._raise_if_ended(even_at_a_neck=True)
        while self._flow.time < time and not self._flow.ending:
            self._flow.advance(time)
        self._raise_if_ended(even_at_a_neck=False)
        return self.state

    def _raise_if_ended(self, *, even_at_a_neck: bool) -> None:
        ending = self._flow.ending
        if ending and (even_at_a_neck or ending.status is None):
            run = self._flow.run(ending, [self._start], self._flow.time, ())
            raise SolverError(run.message, run=run, reason=run.reason) from ending.cause

    def __repr__(self) -> str:
        return f"Stepper({self._flow.scheme}, time={self._flow.time:.6g}, steps={self._flow.steps})"
