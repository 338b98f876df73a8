"""What a flow gives back."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from willmore_axi.errors import SolverError as SolverError  # where releases had it, and their pickles look for it
from willmore_axi.fluid.description import Fluid
from willmore_axi.model.energy import Energy
from willmore_axi.reasons import Reason
from willmore_axi.schemes.fields import Fields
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


REASON_OF = {
    Status.FINISHED: Reason.REACHED,
    Status.STEADY: Reason.REACHED,
    Status.PINCH_OFF: Reason.NECK_CLOSED,
    Status.STOPPED: Reason.STOPPED,
}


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
    fields : discrete.Fields or None
        All the unknowns of a scheme with a fixed step, or what a user's own scheme returned. None for `Adaptive`, and
        for a run's snapshots before the last.

    Examples
    --------
    >>> wa.Stepper(wa.shapes.sphere(), wa.Energy()).state.time
    0.0
    """

    time: float
    curve: Curve
    energy: float
    borders: dict[str, tuple[float, float]] = field(default_factory=dict, hash=False, repr=False)
    fields: Any = field(default=None, compare=False, repr=False)
    _motion: tuple[Fluid, Array] | None = field(default=None, compare=False, repr=False)  # see fluid.field

    def velocity(self, points: Any) -> Array:
        """Return the velocity of the fluid, in the frame of the laboratory. On the surface it is the membrane's.

        Parameters
        ----------
        points : array_like, shape (..., 2)
            (r, z), inside or outside, with r ≥ 0.

        Returns
        -------
        array, shape (..., 2)
            The components along r and z.

        Examples
        --------
        >>> heavy = wa.Energy(extras={"earth": wa.Gravity(4.5)})
        >>> wa.Stepper(wa.shapes.sphere(), heavy, fluid=wa.Fluid(1.0)).state.velocity([[0, 0], [0, 2]])[:, 1].round(4)
        array([-1.    , -0.6875])
        """
        if self._motion is None:
            raise ValueError("This state has no fluid, and so no velocity. Pass fluid=Fluid(...) to evolve or Stepper.")
        from willmore_axi.fluid.field import checked_points, velocity_at  # it loads Numba

        points = checked_points(points)
        return np.reshape(velocity_at(*self._motion, points.reshape(-1, 2)), points.shape)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds our fields as a plain dict, so that it names no internal module."""
        state = {name: value for name, value in vars(self).items() if value is not None}
        if type(self.fields) is Fields:
            state["plain_fields"] = vars(state.pop("fields"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "plain_fields" in state:
            vars(self)["fields"] = Fields(**vars(self).pop("plain_fields"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run:
    """The result of `evolve`.

    Attributes
    ----------
    status : Status
    reason : Reason
        Why the run ended. In a `SolverError`'s run, it is the error's.
    message : str
        Why the run ended, in a sentence.
    snapshots : tuple of State
        The start, each time of ``save_at`` that was reached, and the end.
    history : dict of str to array
        "time", "energy", "area", "edge_ratio" and "tension"; "volume" and "pressure" for a closed surface;
        "hyperbolic_length" for one with no pole; "height" and "force" under a force. Then "dissipation", the rate
        at which the flow spends energy; "neck", the radius of the narrowest, or inf if there is none; and
        "largest_curvature", the largest √(κ₁² + κ₂²). In a fluid, last come "centre", z at the centroid of the volume,
        and its "speed". It has a row for the start and one a step, thinned evenly to at most 20,000.
    model : Energy
    scheme : Adaptive, Kappa, KappaS, EnergyStable or your own
    conserve : tuple of str
    steps : int
        The number of accepted steps.
    largest_energy_rise : float
        Over every step, also those that the history thins out. It is 0 if the energy only fell.
    t_end : float
        The end time that was asked for.
    save_at : tuple of float
        The snapshot times that were asked for.
    stats : dict
        "newton_steps", in all the time steps that were tried, and "elements", of the last mesh. A step of a linear
        scheme counts as one Newton step, and one of a user's as none. It is empty for a run from an older file.
    fluid : Fluid or None

    Examples
    --------
    >>> run = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.01, save_at=[0.005])
    >>> [state.time for state in run.snapshots]
    [0.0, 0.005, 0.01]
    """

    status: Status
    reason: Reason = None  # type: ignore[assignment]  # None stands for what the status implies
    message: str
    snapshots: tuple[State, ...]
    history: dict[str, Array]
    model: Energy
    scheme: Any
    conserve: tuple[str, ...]
    steps: int
    largest_energy_rise: float
    t_end: float
    save_at: tuple[float, ...]
    stats: dict[str, int] = field(default_factory=dict)
    fluid: Fluid | None = None
    _restart: dict[str, Array] = field(default_factory=dict)  # all else that the stepper needs to go on

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", self.reason or REASON_OF[self.status])

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the reason and the statistics."""
        vars(self).update({"reason": REASON_OF[state["status"]], "stats": {}} | state)

    @property
    def final(self) -> State:
        """The last state."""
        return self.snapshots[-1]

    def __repr__(self) -> str:
        final = self.final
        return f"Run({self.status.name}, time={final.time:.6g}, energy={final.energy:.6g}, steps={self.steps})"
