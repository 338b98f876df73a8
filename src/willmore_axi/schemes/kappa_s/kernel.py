"""The κ_S scheme (5.9), compiled. A node keeps (δX, Y_S, κ_S)."""

import math
from typing import NamedTuple

from willmore_axi.linalg.blocks import store_block, store_vector
from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.tridiagonal import Tridiagonal
from willmore_axi.schemes.frame import TWO_PI, Frame, Pair, end_of, following, normal_friction
from willmore_axi.schemes.kappa_s.sparse import GAUSS_POINT
from willmore_axi.schemes.problem import Coefficients, Fields, Problem
from willmore_axi.surface.geometry import Array

Node = tuple[float, float, float, float]  # r, κ_S, Y_r, Y_z


class Edge(NamedTuple):
    """What one edge gives to the equations of its two nodes."""

    tau: Pair
    stiffness: float
    mass: tuple[float, float, float]  # (r χ_i, χ_k |X_ρ|)⁽ʰ⁾ at the tail, across, and at the head
    flux: Pair  # the factor of χ_ρ on the right of (5.9a)
    widening: Pair  # and of χ·e₁, at the tail and the head
    pull: Pair  # r τ


@inlined
def _mass(tail_r: float, head_r: float, length: float, xi: float) -> tuple[float, float, float]:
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
    density = math.pi * (energy.bending_rigidity * excess**2 + 2 * energy.tension + 2 * ade * kappa)
    return (
        y_r - r * density,
        r * kappa * y_z,
        -r * kappa * y_r,
        kappa * (y_z * tau[0] - y_r * tau[1]) - density,
    )


@inlined
def _edge(frame: Frame, old: Fields, j: int, xi: float, energy: Coefficients, ade: float) -> Edge:
    k = following(j, len(old.kappa))
    tail = old.points[j, 0], old.kappa[j], old.y[j, 0], old.y[j, 1]
    head = old.points[k, 0], old.kappa[k], old.y[k, 0], old.y[k, 1]
    length, tau = frame.length[j], (frame.tau[j, 0], frame.tau[j, 1])
    near, far = (
        _integrands(tail, head, xi, tau, energy, ade),
        _integrands(tail, head, 1 - xi, tau, energy, ade),
    )
    r, slope = (tail[0] + head[0]) / 2, (head[2] - tail[2]) * tau[0] + (head[3] - tail[3]) * tau[1]
    stiffness, half = r * frame.inverse_length[j], 0.5 if length else 0.0
    along = (near[0] + far[0]) / 2 - stiffness * slope
    flux = along * tau[0] + half * (near[1] + far[1]), along * tau[1] + half * (near[2] + far[2])
    at_tail = (slope + length * ((1 - xi) * near[3] + xi * far[3])) / 2
    at_head = (slope + length * (xi * near[3] + (1 - xi) * far[3])) / 2
    mass = _mass(tail[0], head[0], length, xi)
    return Edge(tau, stiffness, mass, flux, (at_tail, at_head), (r * tau[0], r * tau[1]))


@inlined
def integrals(frame: Frame, points: Array, kappa: Array, problem: Problem) -> tuple[float, float, float]:
    """Return 2π (r f, |X_ρ|)⁽ʰ⁾ for f = 1, κ_S − ϰ̄ and its square."""
    xi, preferred = 0.0 if problem.lumped else GAUSS_POINT, problem.energy.spontaneous_curvature
    area = first = second = 0.0
    for j in range(frame.edges):
        k = following(j, len(kappa))
        at_tail, across, at_head = _mass(points[j, 0], points[k, 0], frame.length[j], xi)
        tail, head = kappa[j] - preferred, kappa[k] - preferred
        area += at_tail + 2 * across + at_head
        first += (at_tail + across) * tail + (at_head + across) * head
        second += at_tail * tail**2 + 2 * across * tail * head + at_head * head**2
    return TWO_PI * area, TWO_PI * first, TWO_PI * second


@inlined
def area_difference(frame: Frame, old: Fields, problem: Problem) -> float:
    """Return A_S, (5.9d)."""
    area, excess, _ = integrals(frame, old.points, old.kappa, problem)
    return excess + problem.energy.spontaneous_curvature * area - problem.energy.ade_reference


@inlined
def assemble(system: Tridiagonal, frame: Frame, old: Fields, problem: Problem, ade: float, dt: float) -> None:
    """Fill the system but for its ends. ade is β A_S^m."""
    blocks, links, columns, energy = system.blocks, system.links, system.columns, problem.energy
    xi, rigidity = 0.0 if problem.lumped else GAUSS_POINT, TWO_PI * energy.bending_rigidity
    preferred = rigidity * energy.spontaneous_curvature - TWO_PI * ade
    into = _edge(frame, old, len(blocks) - 1, xi, energy, ade)
    for j in range(len(blocks)):
        out, w = _edge(frame, old, j, xi, energy, ade), frame.weight[j]
        omega = frame.omega[j, 0], frame.omega[j, 1]
        m_rr, m_rz, m_zz = normal_friction(TWO_PI * old.points[j, 0] * w, omega, dt)
        a = -(into.stiffness + out.stiffness)
        store_block(blocks, j, (m_rr, m_rz, a, 0.0, m_zz, 0.0, a, 0.0, 0.0, 0.0))
        blocks[j, 10] = blocks[j, 11] = 0.0
        blocks[j, 12] = into.mass[2] * into.tau[1] + out.mass[0] * out.tau[1]  # −N, with ν = (−τ_z, τ_r)
        blocks[j, 13] = -(into.mass[2] * into.tau[0] + out.mass[0] * out.tau[0])
        blocks[j, 14] = rigidity * (into.mass[2] + out.mass[0])
        links[j, 0], links[j, 3] = out.stiffness, rigidity * out.mass[1]
        links[j, 1], links[j, 2] = out.mass[1] * out.tau[1], -out.mass[1] * out.tau[0]

        force_r = into.widening[1] + out.widening[0] + into.flux[0] - out.flux[0]
        rest_r, rest_z = w + (into.pull[0] - out.pull[0]), into.pull[1] - out.pull[1]
        store_vector(columns, 0, j, (force_r, into.flux[1] - out.flux[1], rest_r, rest_z))
        columns[0, j, 4] = preferred * (into.mass[1] + into.mass[2] + out.mass[0] + out.mass[1])
        into = out


@inlined
def finish(frame: Frame, old: Fields, new: Fields, problem: Problem) -> float:
    """Recover m from (5.9c), and return (6.1b) without its rim terms."""
    energy, xi = problem.energy, 0.0 if problem.lumped else GAUSS_POINT
    for side, end in enumerate(problem.ends):
        if end.hinged:
            j, inner, edge = end_of(side, len(new.kappa))
            r, inner_r = old.points[j, 0], old.points[inner, 0]
            own, across, _ = _mass(r, inner_r, frame.length[edge], xi)
            stiffness = (r + inner_r) / 2 * frame.inverse_length[edge]
            for i in range(2):
                bend = (own * new.kappa[j] + across * new.kappa[inner]) * frame.omega[j, i]
                chord = stiffness * (new.points[j, i] - new.points[inner, i])
                new.conormals[side, i] = (bend + chord + frame.weight[j] * (i == 0)) / r
    area, excess, bending = integrals(frame, old.points, new.kappa, problem)
    difference = excess + energy.spontaneous_curvature * area - energy.ade_reference
    return energy.bending_rigidity / 2 * bending + energy.tension * area + energy.ade_rigidity / 2 * difference**2
