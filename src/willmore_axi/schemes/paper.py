"""Either of the paper's schemes applied to one problem, on either backend."""

from functools import cached_property
from typing import Any

import numpy as np

from willmore_axi.model.energy import Energy
from willmore_axi.schemes import reference
from willmore_axi.schemes.conserved import refuse_loads
from willmore_axi.schemes.fields import Fields, checked_array
from willmore_axi.schemes.initial import initial_energy, initial_fields
from willmore_axi.schemes.method import Method, Steps
from willmore_axi.schemes.problem import (
    ENERGY,
    HYPERBOLIC_LENGTH,
    MEASURES,
    Breakdown,
    Problem,
    Symptom,
    Unknowns,
    make_problem,
    measures,
    paper_coefficients,
)
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, stored_curve

_SPARSE_COST = 250  # the cost of a sparse step, in compiled steps
_MOST_SPARSE = 40  # steps in one chunk: even on few nodes, each takes a millisecond
_INSTANT = 1e-4  # of the shortest edge's fourth power: a time in which nothing moves


class PaperMethod(Method):
    """(5.1), or (5.9) if kappa_s is set."""

    def __init__(
        self,
        curve: Curve,
        energy: Energy,
        conserve: tuple[str, ...],
        *,
        kappa_s: bool,
        lumped: bool,
        clamp: str,
        backend: str,
    ) -> None:
        super().__init__(curve, energy)
        refuse_loads(conserve, curve, "The paper's schemes")
        problem = make_problem(curve, paper_coefficients(energy, curve.ends, self.units), conserve, self.units)
        self.problem = problem._replace(kappa_s=kappa_s, lumped=lumped, normal_clamp=clamp == "normal")
        self.name = "Kappa" if not kappa_s else "the lumped KappaS" if lumped else "KappaS"
        self.y_unit = self.units.energy / (self.units.length if kappa_s else 1.0)
        # The printed clamp's end block is singular by itself, so it needs a solver that pivots across blocks.
        self._is_compiled = backend == "compiled" and not self.problem.has_printed_clamp

    @cached_property
    def _compiled(self) -> tuple[Any, Any]:
        """The compiled backend and its memory, on first use: the sparse backend runs without Numba."""
        from willmore_axi.schemes import compiled

        return compiled.advance, compiled.workspace(len(self.curve.points), self.problem)

    def initial(self) -> Unknowns:
        return initial_fields(self.curve.points / self.units.length, self.problem)

    def start_energy(self, initial: Unknowns, dt: float) -> float:
        """Return the energy of the initial data, or (6.1) after a step too short to move, if that is more.

        κ⁰ ignores the bending that poles and clamps impose, which would otherwise show as a rise in step 1.
        """
        shortest = geometry.norm(geometry.edge_vectors(initial.points, self.problem.periodic)).min()
        unconstrained = self.problem._replace(area=0.0, volume=0.0)
        rows = self._steps(initial, unconstrained, min(_INSTANT * shortest**4, dt), 1).rows
        return float(max([initial_energy(initial, self.problem), *rows[:, ENERGY]]))

    def steps(self, unknowns: Unknowns, dt: float, count: int) -> Steps:
        return self._steps(unknowns, self.problem, dt, count)

    def _steps(self, unknowns: Unknowns, problem: Problem, dt: float, count: int) -> Steps:
        """Take compiled steps while their checks pass, and give each remaining step to the sparse backend."""
        rows, taken, unknowns = np.empty((count, len(MEASURES))), 0, unknowns.copy()
        for _ in range(max(1, min(_MOST_SPARSE, self.chunk // _SPARSE_COST))):
            if self._is_compiled and taken < count:
                advance, work = self._compiled
                taken += advance(unknowns, problem, dt, work, rows[taken:])
            if taken == count:
                break
            try:
                with np.errstate(all="ignore"):
                    new, energy, dissipation = reference.step(unknowns, problem, dt)
                    tension, pressure = problem.energy.tension + new.multipliers[0], -new.multipliers[1]
                    rows[taken] = measures(new.points, problem.periodic, energy, tension, pressure, dissipation)
            except Breakdown as error:
                return Steps(unknowns, rows[:taken], error.symptom)
            if not np.isfinite(rows[taken, :HYPERBOLIC_LENGTH]).all():
                return Steps(unknowns, rows[:taken], Symptom.NOT_FINITE)
            unknowns, taken = new, taken + 1
        return Steps(unknowns, rows[:taken], None)

    def to_fields(self, unknowns: Unknowns, energy: float) -> Fields:
        first, last = self.problem.ends
        return Fields(
            stored_curve(unknowns.points * self.units.length, self.curve.ends),
            float(energy * self.units.energy),
            kappa=unknowns.kappa / self.units.length,
            y=unknowns.y * self.y_unit,
            conormals=np.where([[first.hinged], [last.hinged]], unknowns.conormals, 0.0),
            multipliers=unknowns.multipliers * self.multiplier_units,
            _scheme=self.name,
        )

    def from_fields(self, fields: Fields) -> Unknowns:
        points = fields.curve.points
        return Unknowns(
            points / self.units.length,
            checked_array("y", fields.y, points.shape) / self.y_unit,
            checked_array("kappa", fields.kappa, (len(points),)) * self.units.length,
            checked_array("conormals", fields.conormals, (2, 2)),
            self.multipliers_of(fields),
        )
