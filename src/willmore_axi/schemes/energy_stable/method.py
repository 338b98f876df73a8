"""The energy-stable scheme applied to one problem."""

from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.model.energy import Energy
from willmore_axi.schemes.conserved import refuse_loads
from willmore_axi.schemes.fields import Fields, checked_array
from willmore_axi.schemes.method import Method, Steps
from willmore_axi.schemes.problem import (
    MEASURES,
    PRESSURE,
    TENSION,
    Symptom,
    make_problem,
    other_terms,
    paper_coefficients,
)
from willmore_axi.surface import curvature, geometry
from willmore_axi.surface.curve import Curve, stored_curve
from willmore_axi.surface.ends import Clamped, Free, Semifree
from willmore_axi.surface.geometry import Array

# Radians by which a clamp may be off the start. The polygon's own turn near the rim is added, since it leaves the
# slope that uncertain.
_CLAMP_SLACK = 1e-3


class StableUnknowns(NamedTuple):
    """One time level, in the solvers' units."""

    points: Array
    previous_points: Array  # on which the mean curvature was found
    mean_curvature: Array
    profile_curvature: Array
    multipliers: Array


class StableMethod(Method):
    """The scheme of `EnergyStable`."""

    name = "EnergyStable"

    def __init__(self, curve: Curve, energy: Energy, conserve: tuple[str, ...]) -> None:
        super().__init__(curve, energy)
        others = other_terms(energy, curve.ends, ["bending_rigidity"])
        others += dict.fromkeys(f"rim {end}" for end in curve.ends or () if isinstance(end, Free | Semifree))
        if others:
            raise ValueError(f"EnergyStable does not cover the {' or the '.join(others)}. Use scheme=Adaptive().")
        refuse_loads(conserve, curve, "EnergyStable")
        self.problem = make_problem(curve, paper_coefficients(energy, curve.ends, self.units), conserve, self.units)

    @cached_property
    def _compiled(self) -> tuple[ModuleType, Any]:
        """The kernel and its memory, on first use: loading a saved run needs no Numba."""
        from willmore_axi.schemes.energy_stable import kernel

        return kernel, kernel.workspace(len(self.curve.points), self.problem)

    def initial(self) -> StableUnknowns:
        _refuse_turned_clamps(self.curve)
        points = self.curve.points / self.units.length
        meridional, azimuthal = curvature.principal_curvatures(points, self.curve.periodic)
        return StableUnknowns(points, points, meridional + azimuthal, meridional, np.zeros(2))

    def start_energy(self, initial: StableUnknowns, dt: float) -> float:
        """Return πα (u, u). Simpson's rule is exact for it."""
        mesh, energy = geometry.make_mesh(initial.points, self.problem.periodic), self.problem.energy
        excess = initial.mean_curvature - energy.spontaneous_curvature
        means = (mesh.mean(mesh.r * excess**2) + 2 * mesh.mean(mesh.r) * mesh.mean(excess) ** 2) / 3
        return float(np.pi * energy.bending_rigidity * (means @ mesh.length))

    def steps(self, unknowns: StableUnknowns, dt: float, count: int) -> Steps:
        kernel, work = self._compiled
        nodes, rows = slice(kernel.FIRST, work.frame.last + 1), np.empty((count, len(MEASURES)))
        work.levels[0][:, nodes] = np.column_stack(unknowns[:-1]).T
        taken, outcome = kernel.advance(self.problem, dt, work, rows)
        if taken:
            level = work.levels[taken % 2][:, nodes]
            unknowns = StableUnknowns(
                level[list(kernel.X)].T.copy(),
                level[list(kernel.PREVIOUS)].T.copy(),
                level[kernel.MEAN_CURVATURE].copy(),
                level[kernel.PROFILE_CURVATURE].copy(),
                np.array([rows[taken - 1, TENSION], -rows[taken - 1, PRESSURE]]) + 0.0,
            )
        symptoms = {
            kernel.NOT_FINITE: Symptom.NOT_FINITE,
            kernel.CROSSED_AXIS: Symptom.CROSSED_AXIS,
            kernel.NOT_CONSERVED: Symptom.NOT_CONSERVED,
        }
        return Steps(unknowns, rows[:taken], symptoms.get(outcome))

    def to_fields(self, unknowns: StableUnknowns, energy: float) -> Fields:
        length = self.units.length
        return Fields(
            stored_curve(unknowns.points * length, self.curve.ends),
            float(energy * self.units.energy),
            kappa=unknowns.mean_curvature / length,
            multipliers=unknowns.multipliers * self.multiplier_units,
            _scheme=self.name,
            _memory={
                "previous_points": unknowns.previous_points * length,
                "profile_curvature": unknowns.profile_curvature / length,
            },
        )

    def from_fields(self, fields: Fields) -> StableUnknowns:
        points, length, memory = fields.curve.points, self.units.length, fields._memory
        mean_curvature = checked_array("kappa", fields.kappa, (len(points),))
        return StableUnknowns(
            points / length,
            checked_array("previous_points", memory.get("previous_points"), points.shape) / length,
            mean_curvature * length,
            checked_array("profile_curvature", memory.get("profile_curvature"), (len(points),)) * length,
            self.multipliers_of(fields),
        )


def _refuse_turned_clamps(curve: Curve) -> None:
    """The scheme knows a clamp only as V = V_s = 0, so it keeps the start's slope and cannot impose another."""
    turns = np.abs(geometry.turning_angles(curve.points, curve.periodic)[[1, -2]])
    for side, (end, conormal) in enumerate(zip(curve.ends or (), curvature.conormals(curve.points), strict=False)):
        if isinstance(end, Clamped) and end.angle is not None:
            off = abs((end.angle - np.arctan2(*conormal) + np.pi) % (2 * np.pi) - np.pi)
            if off > _CLAMP_SLACK + turns[side] / 4:
                raise ValueError(
                    f"EnergyStable keeps the start's slope at a clamp, and the angle of the {('first', 'last')[side]} "
                    f"clamp is {np.degrees(off):.2g}° off the curve. Use Clamped() with no angle, or scheme=Adaptive()."
                )
