"""What following a branch gives back."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from willmore_axi.branches.instabilities import Instability, Path, instabilities_along, reports_along
from willmore_axi.branches.points import Course, SpecialPoint
from willmore_axi.equilibria.results import Equilibrium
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
    message : str
        Why the branch ended.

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
    force: Array
    unstable_modes: NDArray[np.int64]
    curves: tuple[Curve, ...]
    special_points: tuple[SpecialPoint, ...]
    start: Equilibrium
    message: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"force": np.zeros(len(state["parameter"]))} | state)  # the first release's pickles lack it

    def at(self, value: float) -> tuple[Equilibrium, ...]:
        """Return an Equilibrium for each time that the branch passes this value of its parameter.

        Examples
        --------
        >>> cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.65)
        >>> (shape,) = wa.follow_branch(cell, "reduced_volume", to=0.95).at(0.9)
        >>> round(shape.energy / (8 * np.pi), 5)
        1.21786
        """
        from willmore_axi.branches.revisiting import equilibria_at  # it loads Numba

        return equilibria_at(self.start, self.name, self.parameter, self.curves, self.special_points, value)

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
        return {field.name: getattr(self, field.name) for field in fields(self)}  # less what is computed on first use

    def __repr__(self) -> str:
        return (
            f"Branch({self.name} from {self.parameter[0]:.6g} to {self.parameter[-1]:.6g}, "
            f"{len(self.parameter)} points, {len(self.special_points)} special)"
        )


def branch_of(course: Course) -> Branch:
    """Return a course as arrays."""
    name, rows, specials, start, message = course
    parameter, energy, tension, pressure, force, unstable, curves = zip(*rows, strict=True)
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
    )
