"""Many steps of either of the paper's schemes in one call: the "compiled" backend."""

import math
from typing import NamedTuple

from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.tridiagonal import Tridiagonal, empty_system, solve
from willmore_axi.schemes.frame import Frame, empty_frame, impose_ends, measure, rim_energy
from willmore_axi.schemes.kappa.kernel import area_difference as kappa_area_difference
from willmore_axi.schemes.kappa.kernel import assemble as assemble_kappa
from willmore_axi.schemes.kappa.kernel import finish as finish_kappa
from willmore_axi.schemes.kappa_s.kernel import area_difference as kappa_s_area_difference
from willmore_axi.schemes.kappa_s.kernel import assemble as assemble_kappa_s
from willmore_axi.schemes.kappa_s.kernel import finish as finish_kappa_s
from willmore_axi.schemes.multipliers import assemble_gradients, combined, find_multipliers
from willmore_axi.schemes.problem import CONSERVED_TO, Fields, Problem
from willmore_axi.surface.geometry import Array


class Workspace(NamedTuple):
    """All the memory that a step needs."""

    frame: Frame
    system: Tridiagonal
    spare: Fields


def workspace(fields: Fields, problem: Problem) -> Workspace:
    """Return the memory for steps from such fields."""
    nodes, right_sides = len(fields.kappa), 3 if problem.area or problem.volume else 1
    system = empty_system(nodes, right_sides, 5 if problem.kappa_s else 4, problem.periodic)
    return Workspace(empty_frame(nodes, problem.periodic), system, fields.copy())


@kernel
def advance(fields: Fields, problem: Problem, dt: float, work: Workspace, rows: Array) -> int:
    """Take a step for each row, in place, and write its MEASURES there. Return how many were taken.

    It stops short of any step that is doubtful or invalid, for the sparse backend to redo and judge.
    """
    frame, system, new = work
    old, taken = fields, 0
    measure(old.points, frame, rows[0])
    while taken < len(rows):
        row = rows[taken]
        row[0] = _step(old, new, problem, dt, frame, system)
        if not math.isfinite(row[0]):
            break
        measure(new.points, frame, row)
        if not (math.isfinite(row[1] + row[3]) and _is_kept(row[1], problem.area) and _is_kept(row[2], problem.volume)):
            break
        row[5], row[6] = problem.energy.tension + new.multipliers[0], -new.multipliers[1]
        old, new, taken = new, old, taken + 1
    if taken % 2:
        for source, target in ((old.points, new.points), (old.y, new.y), (old.conormals, new.conormals)):
            for j in range(len(source)):
                target[j, 0], target[j, 1] = source[j, 0], source[j, 1]
        for source, target in ((old.kappa, new.kappa), (old.multipliers, new.multipliers)):
            for j in range(len(source)):
                target[j] = source[j]
    return taken


@inlined
def _is_kept(value: float, target: float) -> bool:
    """Check the new curve itself: huge multipliers can meet (5.7b) on paper and miss it by rounding."""
    return not target or abs(value - target) <= 10 * CONSERVED_TO * abs(target)


@inlined
def _step(old: Fields, new: Fields, problem: Problem, dt: float, frame: Frame, system: Tridiagonal) -> float:
    """Write the next time level into new, and return its energy, or NaN if it cannot be trusted."""
    energy, ade = problem.energy, 0.0
    if problem.kappa_s:
        if energy.ade_rigidity:
            ade = energy.ade_rigidity * kappa_s_area_difference(frame, old, problem)
        assemble_kappa_s(system, frame, old, problem, ade, dt)
    else:
        if energy.ade_rigidity:
            ade = energy.ade_rigidity * kappa_area_difference(frame, old, energy)
        assemble_kappa(system, frame, old, energy, ade, dt)
    conserving = problem.area != 0 or problem.volume != 0
    if conserving:
        assemble_gradients(system.columns, frame, old.points)
    if not problem.periodic:
        impose_ends(system, frame, old, problem, dt)
    if not solve(system):
        return math.nan

    new.multipliers[0], new.multipliers[1] = old.multipliers[0], old.multipliers[1]
    if conserving:
        if not find_multipliers(system.columns, old.points, frame.edges, problem, new.multipliers):
            return math.nan
        _add_multipliers(system.columns, new.multipliers[0], new.multipliers[1])
    if not _move(system.columns, old, new, problem):
        return math.nan
    bulk = finish_kappa_s(frame, old, new, problem) if problem.kappa_s else finish_kappa(frame, old, new, energy, ade)
    return bulk + rim_energy(new, problem)


@inlined
def _add_multipliers(columns: Array, lambda_a: float, lambda_v: float) -> None:
    for j in range(columns.shape[1]):
        for i in range(5):
            columns[0, j, i] = combined(columns, j, i, lambda_a, lambda_v)


@inlined
def _move(columns: Array, old: Fields, new: Fields, problem: Problem) -> bool:
    """Copy the solution into new, and return whether every point but a pole is still off the axis."""
    for side, end in enumerate(problem.ends):
        columns[0, -side, 0] *= end.moves_r  # a held unknown is tiny, but not zero
        columns[0, -side, 1] *= end.moves_z
    off_axis = 0
    for j in range(len(new.kappa)):
        r = old.points[j, 0] + columns[0, j, 0]
        new.points[j, 0], new.points[j, 1] = r, old.points[j, 1] + columns[0, j, 1]
        new.y[j, 0], new.y[j, 1], new.kappa[j] = columns[0, j, 2], columns[0, j, 3], columns[0, j, 4]
        off_axis += r > 0
    return off_axis + problem.ends[0].on_axis + problem.ends[1].on_axis == len(new.kappa)
