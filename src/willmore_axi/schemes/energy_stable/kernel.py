"""The steps of the energy-stable scheme, compiled.

With u = ϰ − ϰ̄ and the normal move d = V dt, a step solves two linear systems. The first is

    (d, φ) − α dt B(u, φ) = dt (λ_A ϰ_old − λ_V, φ)
    B(d, χ) + (u, χ) − ½ (w u_s, χ) + ½ (w χ_s, u) = (√J u_old, χ)

where w is the last step's tangential move. The second moves the nodes by d along their normals, and equalises edges.
"""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, Pack, empty_table, pack, put, root, up_to, where_positive
from willmore_axi.schemes.energy_stable.solver import DIAGONAL, LOWER, UPPER, PairSystem, empty_pair_system, solve_pairs
from willmore_axi.schemes.frame import (
    BY_AREA,
    BY_VOLUME,
    INVERSE_LENGTH,
    INVERSE_R,
    LENGTH,
    OMEGA,
    OMEGA_R,
    OWN,
    TAU,
    TWO_PI,
    WEIGHT,
    Frame,
    Pair,
    R,
    X,
    Z,
    edge_measures,
    empty_frame,
    end_of,
    keeps_targets,
    measure,
    measure_extremes,
    wrap,
)
from willmore_axi.schemes.multipliers import find_multipliers
from willmore_axi.schemes.problem import AREA, DISSIPATION, EDGE_RATIO, ENERGY, PRESSURE, TENSION, Problem
from willmore_axi.surface.geometry import Array

# The rows of a level's table, after R and Z: the points of the level before, ϰ, and the profile's curvature κ
PREVIOUS_R, PREVIOUS_Z, MEAN_CURVATURE, PROFILE_CURVATURE = 2, 3, 4, 5
PREVIOUS = PREVIOUS_R, PREVIOUS_Z
LEVEL_ROWS = 6
# Of the edges' table. A symmetric form has its entries at the tail, across, and at the head.
_MASS, _BENDING, _TRANSPORT, _CARRIED = (0, 1, 2), (3, 4, 5), 6, (7, 8)
_EDGE_ROWS = 9
# Of a right side of the first system
_NORMAL_MOVE, _EXCESS = _BOTH = 0, 1

# How a call ended
DONE, NOT_FINITE, CROSSED_AXIS, NOT_CONSERVED = range(4)

# Three Gauss points are exact for every integrand but √J, whose degree is at most five.
_OUTER_POINT, _OUTER_WEIGHT, _MIDDLE_WEIGHT = 0.5 - math.sqrt(0.15), 5 / 18, 4 / 9

Triple = tuple[Pack, Pack, Pack]


class Workspace(NamedTuple):
    """All the memory that a step needs."""

    frame: Frame
    edges: Array
    curvatures: PairSystem
    positions: PairSystem
    levels: tuple[Array, Array]  # each step reads one and writes the other
    multipliers: Array  # λ_A and λ_V of the step that is under way
    corrected: Array  # and those that move the nodes


def workspace(nodes: int, problem: Problem) -> Workspace:
    """Return the memory for steps on so many nodes."""
    right_sides = 1 + (BY_VOLUME if problem.area or problem.volume else OWN)
    return Workspace(
        empty_frame(nodes, problem.periodic),
        empty_table(nodes, _EDGE_ROWS),
        empty_pair_system(nodes, right_sides, problem.periodic),
        empty_pair_system(nodes, right_sides, problem.periodic),
        (empty_table(nodes, LEVEL_ROWS), empty_table(nodes, LEVEL_ROWS)),
        np.zeros(2),
        np.zeros(2),
    )


@kernel
def advance(problem: Problem, dt: float, work: Workspace, rows: Array) -> tuple[int, int]:
    """Take a step for each row, and write its MEASURES there. Return how many were taken, and how the call ended.

    The start is in the first of the levels, and the result in the first or the second as that count is even or odd.
    """
    frame, (old, new) = work.frame, work.levels
    for taken in range(len(rows) + 1):
        row = rows[max(taken - 1, 0)]
        wrap(old, frame.last)
        measure(old, frame, row)
        measure_extremes(old, frame, problem, row)
        if taken and not math.isfinite(row[AREA] + row[EDGE_RATIO]):
            return taken - 1, NOT_FINITE
        if taken and not keeps_targets(row, problem):
            return taken - 1, NOT_CONSERVED
        if taken == len(rows):
            break
        outcome = _step(old, new, problem, dt, work, rows[taken])
        if outcome != DONE:
            return taken, outcome
        old, new = new, old
    return len(rows), DONE


@inlined
def _step(old: Array, new: Array, problem: Problem, dt: float, work: Workspace, row: Array) -> int:
    """Write the next time level into new, and its energy, dissipation and multipliers into the row."""
    frame, edges, curvatures, positions, _, multipliers, corrected = work
    conserving = curvatures.right_sides > 1
    _integrate_edges(edges, frame, old, problem.energy.spontaneous_curvature)
    _assemble_curvatures(curvatures, edges, old, problem, dt)
    solve_pairs(curvatures)
    _assemble_positions(positions, curvatures.sides, frame, problem)
    solve_pairs(positions)
    for k in range(curvatures.right_sides):
        wrap(curvatures.sides[k], frame.last)
        wrap(positions.sides[k], frame.last)

    if conserving:
        # The energy estimate needs d to satisfy the linearised constraints, which determines the multipliers in u.
        # J accounts for any motion of the nodes, so they can move with other multipliers, which conserve exactly.
        _linear_multipliers(curvatures.sides, edges, old, frame.last, problem, multipliers)
        corrected[0], corrected[1] = multipliers[0], multipliers[1]
        if not find_multipliers(positions.sides, old, frame.last_edge, problem, corrected):
            return NOT_CONSERVED
        _combine(curvatures.sides, frame.last, multipliers)
        _combine(positions.sides, frame.last, corrected)

    solution = curvatures.sides[OWN]
    row[ENERGY] = math.pi * problem.energy.bending_rigidity * _squared_norm(solution, _EXCESS, edges, frame.last)
    row[DISSIPATION] = TWO_PI * _squared_norm(solution, _NORMAL_MOVE, edges, frame.last) / dt / dt
    row[TENSION], row[PRESSURE] = multipliers[0], -multipliers[1]
    if not math.isfinite(row[ENERGY]):
        return NOT_FINITE
    return DONE if _move(positions.sides[OWN], solution, old, new, frame, problem) else CROSSED_AXIS


@inlined
def _at_gauss_points(tail: Pack, head: Pack) -> Triple:
    rise = head - tail
    return tail + _OUTER_POINT * rise, tail + 0.5 * rise, head - _OUTER_POINT * rise


@inlined
def _against_products(f: Triple, scale: Pack) -> Triple:
    """Return scale ∫ f φ χ dξ, for the edge's two basis functions."""
    near, far = _OUTER_WEIGHT * (1 - _OUTER_POINT) ** 2, _OUTER_WEIGHT * _OUTER_POINT**2
    middle = _MIDDLE_WEIGHT / 4 * f[1]
    across = _OUTER_WEIGHT * _OUTER_POINT * (1 - _OUTER_POINT) * (f[0] + f[2]) + middle
    return scale * (near * f[0] + middle + far * f[2]), scale * across, scale * (far * f[0] + middle + near * f[2])


@inlined
def _form_times(form: Triple, tail: Pack, head: Pack) -> Pair:
    return form[0] * tail + form[1] * head, form[1] * tail + form[2] * head


@inlined
def _potential(r: Pack, mean: Pack, kappa: Pack, normal_r: Pack, preferred: float) -> Pack:
    """Return r times the factor of u φ in −B."""
    return 0.5 * r * mean * (mean + preferred) + 2 * kappa * normal_r


@inlined
def _integrate_edges(edges: Array, frame: Frame, old: Array, preferred: float) -> None:
    """Write each edge's part of the forms. The edge after an open curve's last node has no length, and gives zero."""
    for j in range(FIRST, frame.last + 1, PACK):
        length, inverse_length, tau = pack(frame.table, (LENGTH, INVERSE_LENGTH, TAU), j)
        tail, tail_before, tail_mean, tail_kappa = pack(old, (X, PREVIOUS, MEAN_CURVATURE, PROFILE_CURVATURE), j)
        head, head_before, head_mean, head_kappa = pack(old, (X, PREVIOUS, MEAN_CURVATURE, PROFILE_CURVATURE), j + 1)
        r, r_before = _at_gauss_points(tail[0], head[0]), _at_gauss_points(tail_before[0], head_before[0])
        mean, kappa = _at_gauss_points(tail_mean, head_mean), _at_gauss_points(tail_kappa, head_kappa)
        put(_against_products(r, length), edges, _MASS, j)

        potentials = (
            _potential(r[0], mean[0], kappa[0], -tau[1], preferred),
            _potential(r[1], mean[1], kappa[1], -tau[1], preferred),
            _potential(r[2], mean[2], kappa[2], -tau[1], preferred),
        )
        potential, stiffness = _against_products(potentials, length), r[1] * inverse_length
        put((stiffness - potential[0], -stiffness - potential[1], stiffness - potential[2]), edges, _BENDING, j)

        tail_slide = (tail[0] - tail_before[0]) * tau[0] + (tail[1] - tail_before[1]) * tau[1]
        head_slide = (head[0] - head_before[0]) * tau[0] + (head[1] - head_before[1]) * tau[1]
        transport = ((2 * tail[0] + head[0]) * tail_slide + (tail[0] + 2 * head[0]) * head_slide) * (1 / 12)
        put(transport, edges, _TRANSPORT, j)

        # r |X_ρ| √J is the geometric mean of this level's r |X_ρ| and the last one's.
        lengths = root(length * edge_measures(tail_before, head_before)[0])
        radii = root(r[0] * r_before[0]), root(r[1] * r_before[1]), root(r[2] * r_before[2])
        carried = _form_times(_against_products(radii, lengths), tail_mean - preferred, head_mean - preferred)
        put(carried, edges, _CARRIED, j)
    wrap(edges, frame.last)


@inlined
def _loads(edges: Array, old: Array, j: int) -> Pair:
    """Return (ϰ_old, φ) and (−1, φ), which λ_A and λ_V multiply."""
    (_, before, into), (out, after, _) = pack(edges, _MASS, j - 1), pack(edges, _MASS, j)
    by_area = before * pack(old, MEAN_CURVATURE, j - 1) + after * pack(old, MEAN_CURVATURE, j + 1)
    return by_area + (into + out) * pack(old, MEAN_CURVATURE, j), -(before + into + out + after)


@inlined
def _assemble_curvatures(system: PairSystem, edges: Array, old: Array, problem: Problem, dt: float) -> None:
    """Fill the system for d and u."""
    blocks, sides, factor = system.blocks, system.sides, -problem.energy.bending_rigidity * dt
    for j in range(FIRST, system.last + 1, PACK):
        mass_in, bending_in, transport_in, carried_in = pack(edges, (_MASS, _BENDING, _TRANSPORT, _CARRIED), j - 1)
        mass_out, bending_out, transport_out, carried_out = pack(edges, (_MASS, _BENDING, _TRANSPORT, _CARRIED), j)
        mass, bending = mass_in[2] + mass_out[0], bending_in[2] + bending_out[0]
        put((mass_in[1], factor * bending_in[1], bending_in[1], mass_in[1] + transport_in), blocks, LOWER, j)
        put((mass, factor * bending, bending, mass), blocks, DIAGONAL, j)
        put((mass_out[1], factor * bending_out[1], bending_out[1], mass_out[1] - transport_out), blocks, UPPER, j)
        put((0.0, carried_in[1] + carried_out[0]), sides[OWN], _BOTH, j)
        if system.right_sides > 1:
            by_area, by_volume = _loads(edges, old, j)
            put((dt * by_area, 0.0), sides[BY_AREA], _BOTH, j)
            put((dt * by_volume, 0.0), sides[BY_VOLUME], _BOTH, j)
    for side, end in enumerate(problem.ends):
        j = end_of(side, system.last)[0]
        if end.hinged or end.clamped:
            _hold(system, _NORMAL_MOVE, _NORMAL_MOVE, j)
        if end.hinged:
            _hold(system, _EXCESS, _EXCESS, j)


@inlined
def _hold(system: PairSystem, equation: int, unknown: int, j: int) -> None:
    """Replace one of a node's equations by one that fixes an unknown at zero."""
    for column in range(2):
        entry = 2 * equation + column
        system.blocks[LOWER[0] + entry, j] = system.blocks[UPPER[0] + entry, j] = 0.0
        system.blocks[DIAGONAL[0] + entry, j] = 1.0 if column == unknown else 0.0
    for k in range(system.right_sides):
        system.sides[k, equation, j] = 0.0


@inlined
def _assemble_positions(system: PairSystem, solutions: Array, frame: Frame, problem: Problem) -> None:
    """Fill the system for δX: ω·δX = d, and the part of the lumped κ ν = X_ss that is across ω."""
    blocks, sides = system.blocks, system.sides
    for j in range(FIRST, system.last + 1, PACK):
        into, tau_in = pack(frame.table, (INVERSE_LENGTH, TAU), j - 1)
        out, tau_out, (omega_r, omega_z) = pack(frame.table, (INVERSE_LENGTH, TAU, OMEGA), j)
        put((0.0, 0.0, -into * omega_z, into * omega_r), blocks, LOWER, j)
        put((omega_r, omega_z, (into + out) * omega_z, -(into + out) * omega_r), blocks, DIAGONAL, j)
        put((0.0, 0.0, -out * omega_z, out * omega_r), blocks, UPPER, j)
        unevenness = (tau_out[0] - tau_in[0]) * omega_z - (tau_out[1] - tau_in[1]) * omega_r
        put((pack(solutions[OWN], _NORMAL_MOVE, j), unevenness), sides[OWN], X, j)
        for k in range(OWN + 1, system.right_sides):
            put((pack(solutions[k], _NORMAL_MOVE, j), 0.0), sides[k], X, j)
    for side, end in enumerate(problem.ends):
        j = end_of(side, system.last)[0]
        if not end.moves_r:
            _hold(system, 1, R, j)
        if not end.moves_z:
            _hold(system, 0, Z, j)


@inlined
def _linear_multipliers(sides: Array, edges: Array, old: Array, last: int, problem: Problem, found: Array) -> None:
    """Find the λ_A and λ_V for which (d, ϰ_old) and (d, 1) vanish."""
    a_0 = a_a = a_v = v_0 = v_a = v_v = 0.0
    for j in range(FIRST, last + 1, PACK):
        of_area, of_volume = _loads(edges, old, j)
        own, by_area = pack(sides[OWN], _NORMAL_MOVE, j), pack(sides[BY_AREA], _NORMAL_MOVE, j)
        by_volume = pack(sides[BY_VOLUME], _NORMAL_MOVE, j)
        a_0, v_0 = a_0 + up_to(last, j, of_area * own), v_0 + up_to(last, j, of_volume * own)
        a_a, v_a = a_a + up_to(last, j, of_area * by_area), v_a + up_to(last, j, of_volume * by_area)
        a_v, v_v = a_v + up_to(last, j, of_area * by_volume), v_v + up_to(last, j, of_volume * by_volume)
    area = (total(a_a), total(a_v), total(a_0)) if problem.area else (1.0, 0.0, 0.0)
    volume = (total(v_a), total(v_v), total(v_0)) if problem.volume else (0.0, 1.0, 0.0)
    determinant = area[0] * volume[1] - area[1] * volume[0]
    scale = 1 / determinant if determinant else math.nan
    found[0] = (area[1] * volume[2] - volume[1] * area[2]) * scale
    found[1] = (volume[0] * area[2] - area[0] * volume[2]) * scale


@inlined
def _combine(sides: Array, last: int, multipliers: Array) -> None:
    """Add the multipliers' solutions to the step's own."""
    for i in range(2):
        for j in range(FIRST - 1, last + 2):
            sides[OWN, i, j] += multipliers[0] * sides[BY_AREA, i, j] + multipliers[1] * sides[BY_VOLUME, i, j]


@inlined
def _squared_norm(solution: Array, unknown: int, edges: Array, last: int) -> float:
    """Return (f, f) on the old polygon."""
    squares = 0.0
    for j in range(FIRST, last + 1, PACK):
        tail, head = pack(solution, unknown, j), pack(solution, unknown, j + 1)
        at_tail, at_head = _form_times(pack(edges, _MASS, j), tail, head)
        squares += up_to(last, j, tail * at_tail + head * at_head)
    return total(squares)


@inlined
def _move(move: Array, solution: Array, old: Array, new: Array, frame: Frame, problem: Problem) -> bool:
    """Fill the new level, and return whether every point but a pole is still off the axis."""
    table, last, _ = frame
    off_axis = 0.0
    for j in range(FIRST, last + 1, PACK):
        into, tau_in = pack(table, (INVERSE_LENGTH, TAU), j - 1)
        out, tau_out, weight, (omega_r, omega_z) = pack(table, (INVERSE_LENGTH, TAU, WEIGHT, OMEGA), j)
        (r, z), before, (dr, dz), after = pack(old, X, j), pack(move, X, j - 1), pack(move, X, j), pack(move, X, j + 1)
        turn_r = tau_out[0] - tau_in[0] + (after[0] - dr) * out - (dr - before[0]) * into
        turn_z = tau_out[1] - tau_in[1] + (after[1] - dz) * out - (dz - before[1]) * into
        kappa = (turn_r * omega_r + turn_z * omega_z) / (weight * (omega_r * omega_r + omega_z * omega_z))
        mean = pack(solution, _EXCESS, j) + problem.energy.spontaneous_curvature
        put(((r + dr, z + dz), (r, z), mean, kappa), new, (X, PREVIOUS, MEAN_CURVATURE, PROFILE_CURVATURE), j)
        off_axis += up_to(last, j, where_positive(pack(table, INVERSE_R, j), where_positive(r + dr, 1.0)))
    for side in range(0 if problem.periodic else 2):
        j = end_of(side, last)[0]
        new[R, j] = old[R, j]  # exactly, whatever the solver's rounding
        if problem.ends[side].on_axis:
            new[PROFILE_CURVATURE, j] = new[MEAN_CURVATURE, j] / 2
        else:
            new[Z, j] = old[Z, j]
            new[PROFILE_CURVATURE, j] = new[MEAN_CURVATURE, j] + table[OMEGA_R, j] * table[INVERSE_R, j]
    return total(off_axis) + problem.ends[0].on_axis + problem.ends[1].on_axis == last
