"""The interface that the built-in fixed-step schemes share, once they are bound to one problem."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.model.energy import Energy
from willmore_axi.model.units import natural_units
from willmore_axi.schemes.fields import Fields, checked_array
from willmore_axi.schemes.problem import Problem, Symptom
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

CHUNK = 500_000  # nodes times steps in one compiled call: some 20 ms, so that Ctrl-C is prompt


class Steps(NamedTuple):
    """Some steps, in the solvers' units."""

    unknowns: Any  # after the last
    rows: Array  # MEASURES after each
    symptom: Symptom | None  # of the next one, if that failed


class Method(ABC):
    """A scheme on one problem. Its unknowns are a named tuple of arrays, with `points` and `multipliers` among them.

    Both `evolve` and the schemes' public `initial` and `step` go through this.
    """

    name: str  # that marks its Fields
    problem: Problem

    def __init__(self, curve: Curve, energy: Energy) -> None:
        self.curve, self.units = curve, natural_units(curve, energy)
        self.chunk = max(1, CHUNK // len(curve.points))
        self.multiplier_units = np.array([self.units.of("tension"), self.units.of("pressure")])

    @abstractmethod
    def initial(self) -> Any:
        """Return the unknowns at the start."""

    @abstractmethod
    def start_energy(self, initial: Any, dt: float) -> float:
        """Return the discrete energy at the start."""

    @abstractmethod
    def steps(self, unknowns: Any, dt: float, count: int) -> Steps:
        """Take at most so many steps, and leave the given unknowns as they are."""

    @abstractmethod
    def to_fields(self, unknowns: Any, energy: float) -> Fields:
        """Return the unknowns and their energy in the user's units."""

    @abstractmethod
    def from_fields(self, fields: Fields) -> Any:
        """Undo to_fields, and refuse arrays that do not fit the curve."""

    def multipliers_of(self, fields: Fields) -> Array:
        """Return the first guess at λ_A and λ_V, which is zero for what is not conserved."""
        given = np.zeros(2) if fields.multipliers is None else checked_array("multipliers", fields.multipliers, (2,))
        return np.where([self.problem.area, self.problem.volume], given / self.multiplier_units, 0.0)
