"""Many steps of either of the paper's schemes in one call: the "compiled" backend."""

import math
from typing import NamedTuple

from willmore_axi.linalg.jit import inlined, kernel, spliced
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, pack, put, up_to, where_positive
from willmore_axi.linalg.tridiagonal import FOUR, Tridiagonal, empty_system, solve
from willmore_axi.schemes.frame import (
    BY_VOLUME,
    KAPPA,
    OWN,
    UNKNOWNS,
    Y_R,
    Y_Z,
    Frame,
    Level,
    R,
    X,
    Z,
    dissipation,
    empty_frame,
    empty_level,
    end_of,
    impose_ends,
    keeps_targets,
    measure,
    measure_extremes,
    rim_energy,
    wrap,
)
from willmore_axi.schemes.kappa.kernel import area_difference as kappa_area_difference
from willmore_axi.schemes.kappa.kernel import assemble as assemble_kappa
from willmore_axi.schemes.kappa.kernel import finish as finish_kappa
from willmore_axi.schemes.kappa_s.kernel import area_difference as kappa_s_area_difference
from willmore_axi.schemes.kappa_s.kernel import assemble as assemble_kappa_s
from willmore_axi.schemes.kappa_s.kernel import finish as finish_kappa_s
from willmore_axi.schemes.multipliers import add_multipliers, assemble_gradients, find_multipliers
from willmore_axi.schemes.problem import (
    AREA,
    DISSIPATION,
    EDGE_RATIO,
    ENERGY,
    PRESSURE,
    TENSION,
    Problem,
    Unknowns,
)
from willmore_axi.surface.geometry import Array


class Workspace(NamedTuple):
    """All the memory that a step needs."""

    frame: Frame
    system: Tridiagonal
    levels: tuple[Level, Level]  # each step reads one and writes the other


def workspace(nodes: int, problem: Problem) -> Workspace:
    """Return the memory for steps on so many nodes."""
    right_sides = 1 + (BY_VOLUME if problem.area or problem.volume else OWN)
    system = empty_system(nodes, right_sides, len(UNKNOWNS if problem.kappa_s else FOUR), problem.periodic)
    return Workspace(empty_frame(nodes, problem.periodic), system, (empty_level(nodes), empty_level(nodes)))


def advance(fields: Unknowns, problem: Problem, dt: float, work: Workspace, rows: Array) -> int:
    """Take a step for each row, in place, and write its MEASURES there. Return how many were taken.

    It stops before any step that is ill-conditioned or invalid, which the sparse backend then repeats and checks.
    """
    for view, field in zip(_as_fields(work.levels[0], work.frame.last), fields, strict=True):
        view[:] = field
    taken = _advance(problem, dt, work, rows)
    for view, field in zip(_as_fields(work.levels[taken % 2], work.frame.last), fields, strict=True):
        field[:] = view
    return taken


def _as_fields(level: Level, last: int) -> Unknowns:
    nodes = level.table[:, FIRST : last + 1].T
    return Unknowns(nodes[:, R : Z + 1], nodes[:, Y_R : Y_Z + 1], nodes[:, KAPPA], level.conormals, level.multipliers)


@kernel
def _advance(problem: Problem, dt: float, work: Workspace, rows: Array) -> int:
    """Each pass measures a time level, checks the step that led to it, and takes the next."""
    frame, system, (old, new) = work
    for taken in range(len(rows) + 1):
        row = rows[max(taken - 1, 0)]
        wrap(old.table, frame.last)
        measure(old.table, frame, row)
        measure_extremes(old.table, frame, problem, row)
        if taken and not (keeps_targets(row, problem) and math.isfinite(row[AREA] + row[EDGE_RATIO])):
            return taken - 1
        if taken == len(rows):
            break
        row = rows[taken]
        row[ENERGY] = _step(old, new, problem, dt, frame, system)
        if not math.isfinite(row[ENERGY]):
            break
        row[TENSION], row[PRESSURE] = problem.energy.tension + new.multipliers[0], -new.multipliers[1]
        row[DISSIPATION] = dissipation(system.sides[OWN], old.table, frame, problem, dt)
        old, new = new, old
    return taken


@spliced
def _step(old: Level, new: Level, problem: Problem, dt: float, frame: Frame, system: Tridiagonal) -> float:
    """Write the next time level into new, and return its energy, or NaN if it cannot be trusted."""
    energy, ade = problem.energy, 0.0
    if problem.kappa_s:
        if energy.ade_rigidity:
            ade = energy.ade_rigidity * kappa_s_area_difference(frame, old.table, problem)
        assemble_kappa_s(system, frame, old.table, problem, ade, dt)
    else:
        if energy.ade_rigidity:
            ade = energy.ade_rigidity * kappa_area_difference(frame, old.table, energy)
        assemble_kappa(system, frame, old.table, energy, ade, dt)
    conserving = problem.area != 0 or problem.volume != 0
    if conserving:
        assemble_gradients(system.sides, frame, old.table)
    if not problem.periodic:
        impose_ends(system, frame, old, problem, dt)
    if not solve(system):
        return math.nan

    new.multipliers[0], new.multipliers[1] = old.multipliers[0], old.multipliers[1]
    if conserving:
        if not find_multipliers(system.sides, old.table, frame.last_edge, problem, new.multipliers):
            return math.nan
        add_multipliers(system.sides, frame.last, new.multipliers[0], new.multipliers[1])
    if not _move(system.sides[OWN], old.table, new.table, frame.last, problem):
        return math.nan
    bulk = finish_kappa_s(frame, old, new, problem) if problem.kappa_s else finish_kappa(frame, old, new, energy, ade)
    return bulk + rim_energy(frame, new, problem)


@inlined
def _move(solution: Array, old: Array, new: Array, last: int, problem: Problem) -> bool:
    """Copy the solution into new, and return whether every point but a pole is still off the axis."""
    for side, end in enumerate(problem.ends):
        j = end_of(side, last)[0]
        solution[R, j] *= end.moves_r  # a penalised unknown is tiny, but not zero
        solution[Z, j] *= end.moves_z
    off_axis = 0.0
    for j in range(FIRST, last + 1, PACK):
        (r, z), (dr, dz, y_r, y_z, kappa) = pack(old, X, j), pack(solution, UNKNOWNS, j)
        put((r + dr, z + dz, y_r, y_z, kappa), new, UNKNOWNS, j)
        off_axis += up_to(last, j, where_positive(r + dr, 1.0))
    return total(off_axis) + problem.ends[0].on_axis + problem.ends[1].on_axis == last
