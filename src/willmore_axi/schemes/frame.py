"""The compiled counterparts of Unknowns and Mesh, and the parts of a compiled step that both schemes share."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import (
    FIRST,
    PACK,
    Pack,
    empty_table,
    larger,
    largest,
    pack,
    put,
    root,
    up_to,
    where_positive,
)
from willmore_axi.linalg.tridiagonal import ENTRY, HELD, Tridiagonal
from willmore_axi.schemes.problem import (
    AREA,
    CONSERVED_TO,
    EDGE_RATIO,
    FEWEST_FOR_A_MARGIN,
    HYPERBOLIC_LENGTH,
    LARGEST_CURVATURE,
    NECK,
    VOLUME,
    Problem,
)
from willmore_axi.surface.geometry import Array

TWO_PI = 2 * math.pi
_KEPT_TO = 10 * CONSERVED_TO  # room for the rounding between Newton's curve and the new one
Pair = tuple[Pack, Pack]

# The rows of a level's table. A right side has the same, with δX for X.
UNKNOWNS = R, Z, Y_R, Y_Z, KAPPA = 0, 1, 2, 3, 4
X, Y = (R, Z), (Y_R, Y_Z)
# Of a frame's table
GEOMETRY = LENGTH, INVERSE_LENGTH, TAU_R, TAU_Z, INVERSE_R, WEIGHT, OMEGA_R, OMEGA_Z = 0, 1, 2, 3, 4, 5, 6, 7
TAU, OMEGA = (TAU_R, TAU_Z), (OMEGA_R, OMEGA_Z)
# The system's right sides: the step's own, and those of λ_A and λ_V in (5.8)
OWN, BY_AREA, BY_VOLUME = 0, 1, 2


class Level(NamedTuple):
    """Unknowns, with the nodes' values in one table."""

    table: Array
    conormals: Array
    multipliers: Array


class Frame(NamedTuple):
    """Edge j leaves node j. An open curve has an edge of no length after its last node, and so before its first."""

    table: Array  # 1/r is zero on the axis
    last: int  # node
    last_edge: int


def empty_level(nodes: int) -> Level:
    """Return the storage for a level."""
    return Level(empty_table(nodes, len(UNKNOWNS)), np.zeros((2, 2)), np.zeros(2))


def empty_frame(nodes: int, periodic: bool) -> Frame:
    """Return the storage for a frame."""
    return Frame(empty_table(nodes, len(GEOMETRY)), nodes, nodes - (not periodic))


@inlined
def wrap(table: Array, last: int) -> None:
    """Copy the last node before the first, and the first after the last."""
    for i in range(len(table)):
        table[i, FIRST - 1], table[i, last + 1] = table[i, last], table[i, FIRST]


@inlined
def end_of(side: int, last: int) -> tuple[int, int, int]:
    """Return an end's node, its neighbour, and the edge between them."""
    return (last, last - 1, last - 1) if side else (FIRST, FIRST + 1, FIRST)


@inlined
def edge_measures(tail: Pair, head: Pair) -> tuple[Pack, Pack, Pack]:
    """Return an edge's length, its area over π, and the volume under it over π/3."""
    (r, z), (next_r, next_z) = tail, head
    length = root((next_r - r) * (next_r - r) + (next_z - z) * (next_z - z))
    return length, (r + next_r) * length, (r * r + r * next_r + next_r * next_r) * (z - next_z)


@inlined
def measure(level: Array, frame: Frame, row: Array) -> None:
    """Fill the frame, and put the area, volume, edge ratio and hyperbolic length into the row."""
    table, last, last_edge = frame
    area = volume = hyperbolic = longest = inverse_shortest = 0.0
    for j in range(FIRST, last + 1, PACK):
        tail, head = pack(level, X, j), pack(level, X, j + 1)
        h, its_area, its_volume = edge_measures(tail, head)
        h, inverse = up_to(last_edge, j, h), up_to(last_edge, j, 1 / h)
        put((h, inverse), table, (LENGTH, INVERSE_LENGTH), j)
        put(((head[0] - tail[0]) * inverse, (head[1] - tail[1]) * inverse), table, TAU, j)
        area += up_to(last_edge, j, its_area)
        volume += up_to(last_edge, j, its_volume)
        longest, inverse_shortest = larger(h, longest), larger(inverse, inverse_shortest)
    wrap(table, last)
    for j in range(FIRST, last + 1, PACK):
        h_in, tau_in = pack(table, (LENGTH, TAU), j - 1)
        h_out, tau_out = pack(table, (LENGTH, TAU), j)
        r, weight, scale = pack(level, R, j), 0.5 * (h_in + h_out), 1 / (h_in + h_out)
        omega = -(h_in * tau_in[1] + h_out * tau_out[1]) * scale, (h_in * tau_in[0] + h_out * tau_out[0]) * scale
        put((where_positive(r, 1 / r), weight, omega), table, (INVERSE_R, WEIGHT, OMEGA), j)
        hyperbolic += up_to(last, j, weight * (1 / r))
    wrap(table, last)
    row[AREA], row[VOLUME] = math.pi * total(area), math.pi / 3 * total(volume)
    row[EDGE_RATIO], row[HYPERBOLIC_LENGTH] = largest(longest) * largest(inverse_shortest), total(hyperbolic)


@inlined
def measure_extremes(level: Array, frame: Frame, problem: Problem, row: Array) -> None:
    """Put what `neck_and_curvature` gives into the row. The frame is filled already."""
    table, nodes, _ = frame
    first, last = FIRST, nodes
    neck = math.inf
    if not problem.periodic:
        first += 1 + (problem.ends[0].on_axis and nodes >= FEWEST_FOR_A_MARGIN)
        last -= 1 + (problem.ends[1].on_axis and nodes >= FEWEST_FOR_A_MARGIN)
        for side in range(2):
            j, inner, _ = end_of(side, nodes)
            if 0 < level[R, j] <= level[R, inner]:
                neck = min(neck, level[R, j])
    inverse_neck = squared = 0 * pack(table, WEIGHT, FIRST)
    for j in range(first, last + 1, PACK):
        tau_in, (tau_out, weight, omega_r, inverse_r) = (
            pack(table, TAU, j - 1),
            pack(table, (TAU, WEIGHT, OMEGA_R, INVERSE_R), j),
        )
        turn_r, turn_z, azimuthal = tau_out[0] - tau_in[0], tau_out[1] - tau_in[1], omega_r * inverse_r
        here = (turn_r * turn_r + turn_z * turn_z) / (weight * weight) + azimuthal * azimuthal
        squared = larger(up_to(last, j, here), squared)
        r = pack(level, R, j)
        above_a_neighbour = larger(r - pack(level, R, j - 1), r - pack(level, R, j + 1))
        inverse_neck = larger(up_to(last, j, inverse_r - where_positive(above_a_neighbour, inverse_r)), inverse_neck)
    if largest(inverse_neck) > 0:
        neck = min(neck, 1 / largest(inverse_neck))
    row[NECK], row[LARGEST_CURVATURE] = neck, math.sqrt(largest(squared))


@inlined
def keeps_targets(row: Array, problem: Problem) -> bool:
    """Check the new curve itself: huge multipliers can satisfy (5.7b) and yet miss it after rounding."""
    keeps_area = not problem.area or abs(row[AREA] - problem.area) <= _KEPT_TO * problem.area
    return keeps_area and (not problem.volume or abs(row[VOLUME] - problem.volume) <= _KEPT_TO * abs(problem.volume))


@inlined
def dissipation(move: Array, old: Array, frame: Frame, problem: Problem, dt: float) -> float:
    """Return 2π (r |Q δX / dt|², |X_ρ|)ʰ."""
    table, normal, sliding = frame.table, 0.0, 0.0
    for j in range(FIRST, frame.last + 1, PACK):
        (dr, dz), (weight, (omega_r, omega_z)) = pack(move, X, j), pack(table, (WEIGHT, OMEGA), j)
        across = dr * omega_r + dz * omega_z
        squared = across * across / (omega_r * omega_r + omega_z * omega_z)
        normal += up_to(frame.last, j, pack(old, R, j) * weight * squared)
    for side in range(0 if problem.periodic else 2):  # Q = Id at a rim
        j, _, edge = end_of(side, frame.last)
        along = move[R, j] * table[TAU_R, edge] + move[Z, j] * table[TAU_Z, edge]
        sliding += old[R, j] * table[WEIGHT, j] * along * along
    return TWO_PI * (total(normal) + sliding) / dt / dt


@inlined
def normal_friction(area: Pack, omega: Pair, dt: float) -> tuple[Pack, Pack, Pack]:
    """Return the rr, rz and zz entries of area v⊗v / dt."""
    rr, rz, zz = omega[0] * omega[0], omega[0] * omega[1], omega[1] * omega[1]
    scale = area / (dt * (rr + zz))
    return scale * rr, scale * rz, scale * zz


@inlined
def impose_ends(system: Tridiagonal, frame: Frame, old: Level, problem: Problem, dt: float) -> None:
    """Add the terms at the ends, and fix the unknowns that lie outside the trial spaces."""
    blocks, right, energy = system.blocks, system.sides[OWN], problem.energy
    for side, end in enumerate(problem.ends):
        j, _, edge = end_of(side, frame.last)
        r = old.table[R, j]
        rim_weight = r if problem.kappa_s else 1.0
        blocks[ENTRY[R][R], j] = blocks[ENTRY[Z][Z], j] = TWO_PI * r * frame.table[WEIGHT, j] / dt  # Q = Id
        blocks[ENTRY[R][Z], j] = 0.0
        if end.hinged and end.moves_r:
            right[R, j] -= TWO_PI * energy.line_tension
            if problem.kappa_s:
                right[R, j] -= old.conormals[side, 0] * old.table[Y_R, j] + old.conormals[side, 1] * old.table[Y_Z, j]
        right[Y_R, j] -= rim_weight * end.zeta_r
        right[Y_Z, j] -= rim_weight * end.zeta_z
        held = (not end.moves_r, not end.moves_z, not end.clamped, end.hinged, end.on_axis and problem.lumped)
        for i in range(system.width):
            if held[i]:
                blocks[ENTRY[i][i], j] = HELD
        if end.hinged:
            right[Y_R, j] = HELD * TWO_PI * energy.gaussian_rigidity / rim_weight
        if end.clamped:  # δr becomes the multiplier of Y·τ = 0, scaled so that it stays zero itself
            blocks[ENTRY[R][R], j] = 0.0
            blocks[ENTRY[R][Y_R], j] = HELD * frame.table[TAU_R, edge]
            blocks[ENTRY[R][Y_Z], j] = HELD * frame.table[TAU_Z, edge]


@inlined
def rim_energy(frame: Frame, new: Level, problem: Problem) -> float:
    """Return the Gaussian and line energies of (6.1)."""
    energy = 0.0
    for side, end in enumerate(problem.ends):
        if end.hinged:
            energy -= problem.energy.gaussian_rigidity * new.conormals[side, 0]
            energy += problem.energy.line_tension * new.table[R, end_of(side, frame.last)[0]] * end.moves_r
    return TWO_PI * energy
