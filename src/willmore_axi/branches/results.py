"""What following a branch gives back."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from willmore_axi.branches.instabilities import Instability, Path, instabilities_along, reports_along
from willmore_axi.branches.points import Course, SpecialPoint
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.reasons import Reason
from willmore_axi.stability.report import Stability
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Branch:
    """A family of equilibria along which one parameter varies.

    Attributes
    ----------
    name : str
        The parameter.
    parameter, energy, tension, pressure, force, unstable_modes : array
        One value for each point along the branch. Only axisymmetric modes are counted: see also `stable`.
    curves : tuple of Curve
        The shape at each point.
    special_points : tuple of SpecialPoint
        In the order met. Each is also a point of the arrays.
    start : Equilibrium
        Where the branch set out. It has the energy and the constraints.
    reason : Reason
    message : str
        Why the branch ended.
    stats : dict of str to int
        The "newton_steps" that it took, and the most "elements" that a shape needed. It is empty from an older file.

    Examples
    --------
    >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
    >>> float(wa.follow_branch(cell, "reduced_volume", to=0.9).parameter[-1])
    0.9
    """

    name: str
    parameter: Array
    energy: Array
    tension: Array
    pressure: Array
    force: Array = None  # type: ignore[assignment]
    unstable_modes: NDArray[np.int64]
    curves: tuple[Curve, ...]
    special_points: tuple[SpecialPoint, ...]
    start: Equilibrium
    message: str
    reason: Reason = Reason.NOT_CONVERGED
    stats: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.force is None:
            object.__setattr__(self, "force", np.zeros(len(self.parameter)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"force": None, "stats": {}} | state)  # older pickles lack them
        vars(self).setdefault("reason", reason_of_older(state["message"]))
        self.__post_init__()

    def at(self, value: float) -> tuple[Equilibrium, ...]:
        """Return an Equilibrium for each time that the branch passes this value of its parameter.

        Examples
        --------
        >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
        >>> (shape,) = wa.follow_branch(cell, "reduced_volume", to=0.95).at(0.9)
        >>> round(shape.energy / (8 * np.pi), 5)
        1.21786
        """
        from willmore_axi.branches.interpolation import Stations, equilibria_at  # it loads Numba

        stations = Stations(self.parameter, self.curves, self.unstable_modes.tolist())
        return equilibria_at(self.start, self.name, stations, self.special_points, value)

    @cached_property
    def stable(self) -> NDArray[np.bool_]:
        """Whether no mode of any m grows, for each point. It is computed on first use.

        Examples
        --------
        >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
        >>> wa.follow_branch(cell, "reduced_volume", to=0.9).stable[[0, -1]]
        array([ True, False])
        """
        return (self.unstable_modes == 0) & np.array([not any(report.unstable) for report in self._reports])

    @cached_property
    def instabilities(self) -> tuple[Instability, ...]:
        """Where a mode with m ≥ 1 changes sign, in the order met. Each has ``m``, ``parameter`` and ``equilibrium``.

        Examples
        --------
        >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
        >>> wa.follow_branch(cell, "reduced_volume", to=0.9).instabilities
        (Instability(m=2 at reduced_volume=0.7...),)
        """
        return instabilities_along(self._path, self._reports)

    @cached_property
    def _reports(self) -> tuple[Stability, ...]:
        return reports_along(self._path)

    @property
    def _path(self) -> Path:
        return Path(self.start, self.name, self.parameter, self.energy, self.curves, self.at)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # less what is computed on first use

    def __repr__(self) -> str:
        return (
            f"Branch({self.name} from {self.parameter[0]:.6g} to {self.parameter[-1]:.6g}, "
            f"{len(self.parameter)} points, {len(self.special_points)} special)"
        )


# Formats 1 and 2 kept why a branch ended only as its message, which has one of these phrases.
_OLDER_ENDS = {
    Reason.REACHED: ("The branch reached", "The branch starts at"),
    Reason.NECK_CLOSED: (" closes",),
    Reason.UNBOUNDED: ("without bound", "without end"),
    Reason.COLLAPSED: (" shrinks ", "thins to a ring"),
    Reason.CRUMPLED: ("crumples",),
    Reason.SNAPPED: ("lets go", "would snap"),
    Reason.PARAMETER_LIMIT: (" sphere", "can fall no further"),
    Reason.CLOSED_LOOP: ("closed loop",),
    Reason.DEGENERATE: ("shapes of one energy",),
    Reason.WORK_LIMIT: ("cut off",),
}


def reason_of_older(message: str) -> Reason:
    """Return the reason of a branch that an older release saved."""
    known = (reason for reason, phrases in _OLDER_ENDS.items() if any(phrase in message for phrase in phrases))
    return next(known, Reason.NOT_CONVERGED)


def branch_of(course: Course) -> Branch:
    """Return a course as arrays."""
    name, rows, specials, start, (reason, message), stats = course
    parameter, energy, tension, pressure, force, unstable, curves, _ = zip(*rows, strict=True)
    return Branch(
        name=name,
        parameter=np.array(parameter),
        energy=np.array(energy),
        tension=np.array(tension),
        pressure=np.array(pressure),
        force=np.array(force),
        unstable_modes=np.array(unstable, dtype=np.int64),
        curves=curves,
        special_points=specials,
        start=start,
        message=message,
        reason=reason,
        stats=stats,
    )
