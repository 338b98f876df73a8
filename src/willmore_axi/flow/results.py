"""What a flow gives back."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from willmore_axi.flow.options import Scheme
from willmore_axi.model.energy import Energy
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


class Status(Enum):
    """Why a run ended.

    Examples
    --------
    >>> wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01).status
    <Status.FINISHED: 'finished'>
    """

    FINISHED = "finished"  # it reached t_end
    STEADY = "steady"  # t_end was infinite, and the surface came to rest
    PINCH_OFF = "pinch-off"  # a neck closed
    STOPPED = "stopped"  # by stop_when; also the status of a checkpoint, and of the run in a SolverError


@dataclass(frozen=True)
class State:
    """A surface at one time.

    Attributes
    ----------
    time : float
    curve : Curve
    energy : float
        The scheme's own discrete energy: (6.1a) for `Kappa` and (6.1b) for `KappaS`.
    borders : dict
        (r, z) of each domain's far border, by the domain's name.

    Examples
    --------
    >>> wa.Stepper(wa.shapes.sphere(), wa.Energy()).state.time
    0.0
    """

    time: float
    curve: Curve
    energy: float
    borders: dict[str, tuple[float, float]] = field(default_factory=dict, hash=False, repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """The result of `evolve`.

    Attributes
    ----------
    status : Status
    message : str
        Why the run ended, in a sentence.
    snapshots : tuple of State
        The start, each time of ``save_at`` that was reached, and the end.
    history : dict of str to array
        "time", "energy", "area", "edge_ratio" and "tension"; "volume" and "pressure" for a closed surface;
        "hyperbolic_length" for one with no pole. It has a row for the start and one a step, thinned evenly
        to at most 20,000.
    model : Energy
    scheme : Kappa, KappaS or Adaptive
    conserve : tuple of str
    steps : int
        The number of accepted steps.
    largest_energy_rise : float
        Over every step, also those that the history thins out. It is 0 if the energy only fell.
    t_end : float
        The end time that was asked for.
    save_at : tuple of float
        The snapshot times that were asked for.

    Examples
    --------
    >>> run = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, save_at=[0.005])
    >>> [state.time for state in run.snapshots]
    [0.0, 0.005, 0.01]
    """

    status: Status
    message: str
    snapshots: tuple[State, ...]
    history: dict[str, Array]
    model: Energy
    scheme: Scheme
    conserve: tuple[str, ...]
    steps: int
    largest_energy_rise: float
    t_end: float
    save_at: tuple[float, ...]
    _restart: dict[str, Array] = field(default_factory=dict)  # all else that the stepper needs to go on

    @property
    def final(self) -> State:
        """The last state."""
        return self.snapshots[-1]

    def __repr__(self) -> str:
        final = self.final
        return f"Run({self.status.name}, time={final.time:.6g}, energy={final.energy:.6g}, steps={self.steps})"


class SolverError(RuntimeError):
    """A solver gave out. The message gives the cause, where one is known, and the remedy.

    Attributes
    ----------
    reason : Reason
    run : Run or None
        A flow up to its last good state.
    branch : Branch or None
        A branch up to its last good point.
    fit : Fit or None
        The best state of a fit.

    Examples
    --------
    >>> try:
    ...     wa.evolve(wa.shapes.sphere(), wa.Energy(spontaneous_curvature=1.0), t_end=1.0)
    ... except wa.SolverError as error:  # this sphere shrinks to a point
    ...     print(round(error.run.final.time, 2))
    0.12
    """

    _is_runaway = False  # whether a load that nothing balances is the cause, so that no other way would do better

    def __init__(
        self,
        message: str,
        *,
        run: Run | None = None,
        branch: Any = None,
        fit: Any = None,
        reason: Reason = Reason.NOT_CONVERGED,
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.run = run
        self.branch = branch
        self.fit = fit
