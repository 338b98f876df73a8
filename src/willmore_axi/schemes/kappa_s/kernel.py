"""The κ_S scheme (5.9), compiled. A node keeps (δX, Y_S, κ_S)."""

import math
from typing import NamedTuple

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, Pack, pack, put, up_to, where_positive
from willmore_axi.linalg.tridiagonal import LINK, C, D, S, Tridiagonal
from willmore_axi.schemes.frame import (
    INVERSE_LENGTH,
    KAPPA,
    LENGTH,
    OMEGA,
    OWN,
    TAU,
    TWO_PI,
    UNKNOWNS,
    WEIGHT,
    Y_R,
    Y_Z,
    Frame,
    Level,
    Pair,
    R,
    X,
    end_of,
    normal_friction,
    wrap,
)
from willmore_axi.schemes.kappa_s.sparse import GAUSS_POINT
from willmore_axi.schemes.problem import Coefficients, Problem
from willmore_axi.surface.geometry import Array

Node = tuple[Pack, Pack, Pack, Pack]
NODE = R, KAPPA, Y_R, Y_Z


class Edge(NamedTuple):
    """What one edge gives to the equations of its two nodes."""

    tau: Pair
    stiffness: Pack
    mass: tuple[Pack, Pack, Pack]  # (r χ_i, χ_k |X_ρ|)⁽ʰ⁾ at the tail, across, and at the head
    flux: Pair  # the factor of χ_ρ on the right of (5.9a)
    widening: Pair  # and of χ·e₁, at the tail and the head
    pull: Pair  # r τ


@inlined
def _mass(tail_r: Pack, head_r: Pack, length: Pack, xi: float) -> tuple[Pack, Pack, Pack]:
    across = xi * (1 - xi) / 2
    own = 0.5 - 3 * across
    return (
        length * (own * tail_r + across * head_r),
        length * across * (tail_r + head_r),
        length * (own * head_r + across * tail_r),
    )


@inlined
def _integrands(tail: Node, head: Node, xi: float, tau: Pair, energy: Coefficients, ade: float) -> Node:
    """Return stretching along τ, transport along r and z, and widening, at the fraction xi of the edge."""
    r, kappa = tail[0] + xi * (head[0] - tail[0]), tail[1] + xi * (head[1] - tail[1])
    y_r, y_z = tail[2] + xi * (head[2] - tail[2]), tail[3] + xi * (head[3] - tail[3])
    excess = kappa - energy.spontaneous_curvature
    density = math.pi * (energy.bending_rigidity * excess * excess + 2 * energy.tension + 2 * ade * kappa)
    return (
        y_r - r * density,
        r * kappa * y_z,
        -r * kappa * y_r,
        kappa * (y_z * tau[0] - y_r * tau[1]) - density,
    )


@inlined
def _edge(frame: Array, old: Array, j: int, xi: float, energy: Coefficients, ade: float) -> Edge:
    tail, head = pack(old, NODE, j), pack(old, NODE, j + 1)
    length, inverse_length, tau = pack(frame, (LENGTH, INVERSE_LENGTH, TAU), j)
    near, far = (
        _integrands(tail, head, xi, tau, energy, ade),
        _integrands(tail, head, 1 - xi, tau, energy, ade),
    )
    r, slope = (tail[0] + head[0]) / 2, (head[2] - tail[2]) * tau[0] + (head[3] - tail[3]) * tau[1]
    stiffness, half = r * inverse_length, where_positive(length, 0.5)
    along = (near[0] + far[0]) / 2 - stiffness * slope
    flux = along * tau[0] + half * (near[1] + far[1]), along * tau[1] + half * (near[2] + far[2])
    at_tail = (slope + length * ((1 - xi) * near[3] + xi * far[3])) / 2
    at_head = (slope + length * (xi * near[3] + (1 - xi) * far[3])) / 2
    mass = _mass(tail[0], head[0], length, xi)
    return Edge(tau, stiffness, mass, flux, (at_tail, at_head), (r * tau[0], r * tau[1]))


@inlined
def integrals(frame: Frame, old: Array, new: Array, problem: Problem) -> tuple[float, float, float]:
    """Return 2π (r f, |X_ρ|)⁽ʰ⁾ on the old curve, for f = 1, the new κ_S − ϰ̄ and its square."""
    xi, preferred = 0.0 if problem.lumped else GAUSS_POINT, problem.energy.spontaneous_curvature
    area = first = second = 0.0
    for j in range(FIRST, frame.last_edge + 1, PACK):
        at_tail, across, at_head = _mass(pack(old, R, j), pack(old, R, j + 1), pack(frame.table, LENGTH, j), xi)
        tail, head = pack(new, KAPPA, j) - preferred, pack(new, KAPPA, j + 1) - preferred
        area += up_to(frame.last_edge, j, at_tail + 2 * across + at_head)
        first += up_to(frame.last_edge, j, (at_tail + across) * tail + (at_head + across) * head)
        second += up_to(frame.last_edge, j, at_tail * tail * tail + 2 * across * tail * head + at_head * head * head)
    return TWO_PI * total(area), TWO_PI * total(first), TWO_PI * total(second)


@inlined
def area_difference(frame: Frame, old: Array, problem: Problem) -> float:
    """Return A_S, (5.9d)."""
    area, excess, _ = integrals(frame, old, old, problem)
    return excess + problem.energy.spontaneous_curvature * area - problem.energy.ade_reference


@inlined
def assemble(system: Tridiagonal, frame: Frame, old: Array, problem: Problem, ade: float, dt: float) -> None:
    """Fill the system but for its ends. ade is β A_S^m."""
    blocks, table, energy = system.blocks, frame.table, problem.energy
    xi, rigidity = 0.0 if problem.lumped else GAUSS_POINT, TWO_PI * energy.bending_rigidity
    preferred = rigidity * energy.spontaneous_curvature - TWO_PI * ade
    for j in range(FIRST, frame.last + 1, PACK):
        into, out = _edge(table, old, j - 1, xi, energy, ade), _edge(table, old, j, xi, energy, ade)
        w, omega = pack(table, (WEIGHT, OMEGA), j)
        m_rr, m_rz, m_zz = normal_friction(TWO_PI * pack(old, R, j) * w, omega, dt)
        a = -(into.stiffness + out.stiffness)
        n_r = -(into.mass[2] * into.tau[1] + out.mass[0] * out.tau[1])  # N, with ν = (−τ_z, τ_r)
        n_z = into.mass[2] * into.tau[0] + out.mass[0] * out.tau[0]
        put((m_rr, m_rz, a, 0.0, m_zz, 0.0, a, 0.0, 0.0, 0.0), blocks, S, j)
        put((0.0, 0.0, -n_r, -n_z), blocks, C, j)
        put(rigidity * (into.mass[2] + out.mass[0]), blocks, D, j)
        across = out.mass[1]
        put((out.stiffness, across * out.tau[1], -across * out.tau[0], rigidity * across), system.links, LINK, j)

        force_r, force_z = into.widening[1] + out.widening[0] + into.flux[0] - out.flux[0], into.flux[1] - out.flux[1]
        rest_r, rest_z = w + (into.pull[0] - out.pull[0]), into.pull[1] - out.pull[1]
        bend = preferred * (into.mass[1] + into.mass[2] + out.mass[0] + out.mass[1])
        put((force_r, force_z, rest_r, rest_z, bend), system.sides[OWN], UNKNOWNS, j)


@inlined
def finish(frame: Frame, old: Level, new: Level, problem: Problem) -> float:
    """Recover m from (5.9c), and return (6.1b) without its rim terms."""
    energy, xi = problem.energy, 0.0 if problem.lumped else GAUSS_POINT
    for side, end in enumerate(problem.ends):
        new.conormals[side, 0], new.conormals[side, 1] = old.conormals[side, 0], old.conormals[side, 1]
        if end.hinged:
            j, inner, edge = end_of(side, frame.last)
            r, inner_r = old.table[R, j], old.table[R, inner]
            own, across, _ = _mass(r, inner_r, frame.table[LENGTH, edge], xi)
            stiffness = (r + inner_r) / 2 * frame.table[INVERSE_LENGTH, edge]
            for i in range(2):
                bend = (own * new.table[KAPPA, j] + across * new.table[KAPPA, inner]) * frame.table[OMEGA[i], j]
                chord = stiffness * (new.table[X[i], j] - new.table[X[i], inner])
                new.conormals[side, i] = (bend + chord + frame.table[WEIGHT, j] * (i == 0)) / r
    wrap(new.table, frame.last)
    area, excess, bending = integrals(frame, old.table, new.table, problem)
    difference = excess + energy.spontaneous_curvature * area - energy.ade_reference
    return energy.bending_rigidity / 2 * bending + energy.tension * area + energy.ade_rigidity / 2 * difference**2
