"""The compiled counterpart of Mesh, and the parts of a compiled step that both schemes share."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.tridiagonal import DIAGONAL, HELD, Tridiagonal
from willmore_axi.schemes.problem import Fields, Problem
from willmore_axi.surface.geometry import Array

TWO_PI = 2 * math.pi
Pair = tuple[float, float]


class Frame(NamedTuple):
    """Edge j leaves node j. An open curve's last edge has no length, which lets index −1 serve at node 0."""

    length: Array
    inverse_length: Array
    tau: Array
    weight: Array
    omega: Array
    edges: int


def empty_frame(nodes: int, periodic: bool) -> Frame:
    """Return the storage for a frame."""
    length, inverse, weight = np.zeros((3, nodes))
    return Frame(length, inverse, np.zeros((nodes, 2)), weight, np.zeros((nodes, 2)), nodes - (not periodic))


@inlined
def following(j: int, nodes: int) -> int:
    return j + 1 if j + 1 < nodes else 0


@inlined
def end_of(side: int, nodes: int) -> tuple[int, int, int]:
    """Return an end's node, its neighbour, and the edge between them."""
    return (nodes - 1, nodes - 2, nodes - 2) if side else (0, 1, 0)


@inlined
def measure(points: Array, frame: Frame, row: Array) -> None:
    """Fill the frame, and put the area, volume, edge ratio and hyperbolic length into the row."""
    length, inverse_length, tau, weight, omega, edges = frame
    area = volume = hyperbolic = longest = 0.0
    shortest = math.inf
    for j in range(edges):
        k = following(j, len(points))
        r, next_r, dz = points[j, 0], points[k, 0], points[k, 1] - points[j, 1]
        h = math.sqrt((next_r - r) ** 2 + dz**2)
        length[j], inverse_length[j], tau[j, 0], tau[j, 1] = h, 1 / h, (next_r - r) / h, dz / h
        area += (r + next_r) * h
        volume -= (r * r + r * next_r + next_r * next_r) * dz
        longest, shortest = max(longest, h), min(shortest, h)
    h, dr, dz = length[-1], length[-1] * tau[-1, 0], length[-1] * tau[-1, 1]
    for j in range(len(points)):
        both, chord_r, chord_z = h + length[j], dr + length[j] * tau[j, 0], dz + length[j] * tau[j, 1]
        weight[j], omega[j, 0], omega[j, 1] = both / 2, -chord_z / both, chord_r / both
        hyperbolic += both / (2 * points[j, 0])
        h, dr, dz = length[j], length[j] * tau[j, 0], length[j] * tau[j, 1]
    row[1], row[2], row[3], row[4] = math.pi * area, math.pi / 3 * volume, longest / shortest, hyperbolic


@inlined
def normal_friction(area: float, omega: Pair, dt: float) -> tuple[float, float, float]:
    """Return the rr, rz and zz entries of area v⊗v / dt."""
    scale = area / (dt * (omega[0] ** 2 + omega[1] ** 2))
    return scale * omega[0] ** 2, scale * omega[0] * omega[1], scale * omega[1] ** 2


@inlined
def impose_ends(system: Tridiagonal, frame: Frame, old: Fields, problem: Problem, dt: float) -> None:
    """Add the terms at the ends, and hold the unknowns that lie outside the trial spaces."""
    blocks, columns, energy = system.blocks, system.columns, problem.energy
    for side, end in enumerate(problem.ends):
        j, _, edge = end_of(side, len(blocks))
        r = old.points[j, 0]
        rim_weight = r if problem.kappa_s else 1.0
        blocks[j, 0] = blocks[j, 4] = TWO_PI * r * frame.weight[j] / dt  # Q = Id
        blocks[j, 1] = 0.0
        if end.hinged and end.moves_r:
            columns[0, j, 0] -= TWO_PI * energy.line_tension
            if problem.kappa_s:
                columns[0, j, 0] -= old.conormals[side, 0] * old.y[j, 0] + old.conormals[side, 1] * old.y[j, 1]
        columns[0, j, 2] -= rim_weight * end.zeta_r
        columns[0, j, 3] -= rim_weight * end.zeta_z
        held = (not end.moves_r, not end.moves_z, not end.clamped, end.hinged, end.on_axis and problem.lumped)
        for i in range(system.width):
            if held[i]:
                blocks[j, DIAGONAL[i]] = HELD
        if end.hinged:
            columns[0, j, 2] = HELD * TWO_PI * energy.gaussian_rigidity / rim_weight
        if end.clamped:  # δr becomes the multiplier of Y·τ = 0, scaled so that it stays zero itself
            blocks[j, 0], blocks[j, 2], blocks[j, 3] = (
                0.0,
                HELD * frame.tau[edge, 0],
                HELD * frame.tau[edge, 1],
            )


@inlined
def rim_energy(new: Fields, problem: Problem) -> float:
    """Return the Gaussian and line energies of (6.1)."""
    total = 0.0
    for side, end in enumerate(problem.ends):
        if end.hinged:
            total -= problem.energy.gaussian_rigidity * new.conormals[side, 0]
            total += problem.energy.line_tension * new.points[-side, 0] * end.moves_r
    return TWO_PI * total
