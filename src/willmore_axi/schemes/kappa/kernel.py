"""The κ scheme (5.1), compiled. (5.1b) is diagonal, so κ is eliminated and a node keeps (δX, Y)."""

import math
from typing import NamedTuple

from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.lanes import total
from willmore_axi.linalg.packs import FIRST, PACK, Pack, pack, put, up_to, where_positive
from willmore_axi.linalg.tridiagonal import B, S, Tridiagonal
from willmore_axi.schemes.frame import (
    INVERSE_LENGTH,
    INVERSE_R,
    KAPPA,
    OMEGA,
    OMEGA_R,
    OWN,
    TAU,
    TWO_PI,
    UNKNOWNS,
    WEIGHT,
    Frame,
    Level,
    Pair,
    R,
    X,
    Y,
    end_of,
    normal_friction,
)
from willmore_axi.schemes.problem import Coefficients
from willmore_axi.surface.geometry import Array


class Node(NamedTuple):
    """What the explicit terms of (5.1a) need at a node."""

    r: Pack
    inverse_r: Pack  # zero on the axis
    omega: Pair
    y: Pair
    kappa: Pack
    density: Pack
    moment: Pack  # α (𝔎 − ϰ̄)(Z − 2)


@inlined
def _node(frame: Array, old: Array, j: int, energy: Coefficients, ade: float) -> Node:
    (r, y, kappa), (inverse_r, omega) = pack(old, (R, Y, KAPPA), j), pack(frame, (INVERSE_R, OMEGA), j)
    excess = kappa - omega[0] * inverse_r - energy.spontaneous_curvature
    density = energy.bending_rigidity * excess * excess + 2 * energy.tension + 2 * ade * kappa
    return Node(r, inverse_r, omega, y, kappa, density, where_positive(r, -energy.bending_rigidity * excess))


@inlined
def stretching(tail: Node, head: Node) -> Pack:
    """Along τ."""
    return -math.pi / 2 * (tail.density * tail.r + head.density * head.r)


@inlined
def azimuthal_bending(tail: Node, head: Node, tau: Pair) -> Pair:
    """Along τ and along ν."""
    reweighting = tail.moment * (tail.omega[0] + tau[1]) + head.moment * (head.omega[0] + tau[1])
    return math.pi * reweighting, math.pi * (tail.moment + head.moment) * tau[0]


@inlined
def curvature_transport(tail: Node, head: Node, ade: float) -> Pair:
    """Along r and along z."""
    return (
        0.5 * (tail.kappa * tail.y[1] + head.kappa * head.y[1]),
        -0.5 * (tail.kappa * tail.y[0] + head.kappa * head.y[0]) - TWO_PI * ade,
    )


@inlined
def _flux(tail: Node, head: Node, tau: Pair, inverse_length: Pack, ade: float) -> Pair:
    """Return the factor of χ_ρ on the right of (5.1a), which is zero past an end."""
    stiffness = ((head.y[0] - tail.y[0]) * tau[0] + (head.y[1] - tail.y[1]) * tau[1]) * inverse_length
    along, across = azimuthal_bending(tail, head, tau)
    along = along + stretching(tail, head) - stiffness
    flux_r, flux_z = curvature_transport(tail, head, ade)
    flux_r, flux_z = flux_r + along * tau[0] - across * tau[1], flux_z + along * tau[1] + across * tau[0]
    return where_positive(inverse_length, flux_r), where_positive(inverse_length, flux_z)


@inlined
def area_difference(frame: Frame, level: Array, energy: Coefficients) -> float:
    """Return A, (5.1d)."""
    curvature = 0.0
    for j in range(FIRST, frame.last + 1, PACK):
        (r, kappa), (omega_r, weight) = pack(level, (R, KAPPA), j), pack(frame.table, (OMEGA_R, WEIGHT), j)
        curvature += up_to(frame.last, j, (r * kappa - omega_r) * weight)
    return TWO_PI * total(curvature) - energy.ade_reference


@inlined
def assemble(system: Tridiagonal, frame: Frame, old: Array, energy: Coefficients, ade: float, dt: float) -> None:
    """Fill the system but for its ends. ade is β A^m."""
    table, shift = frame.table, energy.spontaneous_curvature - ade / energy.bending_rigidity
    compliance = 1 / (TWO_PI * energy.bending_rigidity)
    for j in range(FIRST, frame.last + 1, PACK):
        tau_in, inverse_in = pack(table, (TAU, INVERSE_LENGTH), j - 1)
        tau_out, inverse_out, w = pack(table, (TAU, INVERSE_LENGTH, WEIGHT), j)
        node = _node(table, old, j, energy, ade)
        flux_in = _flux(_node(table, old, j - 1, energy, ade), node, tau_in, inverse_in, ade)
        flux_out = _flux(node, _node(table, old, j + 1, energy, ade), tau_out, inverse_out, ade)

        omega_r, omega_z = node.omega
        m_rr, m_rz, m_zz = normal_friction(TWO_PI * node.r * w, node.omega, dt)
        a, c = -(inverse_in + inverse_out), -compliance * w * node.inverse_r
        c_rr, c_rz, c_zz = c * omega_r * omega_r, c * omega_r * omega_z, c * omega_z * omega_z
        put((m_rr, m_rz, a, 0.0, m_zz, 0.0, a, c_rr, c_rz, c_zz), system.blocks, S, j)
        put(inverse_out, system.links, B, j)

        widening = math.pi * w * (2 * node.moment * omega_r * node.inverse_r - node.density)
        known = where_positive(node.r, w * (omega_r * node.inverse_r + shift))  # the part of w κ without Y
        force_r, force_z = widening + flux_in[0] - flux_out[0], flux_in[1] - flux_out[1]
        rest_r, rest_z = known * omega_r + (tau_in[0] - tau_out[0]), known * omega_z + (tau_in[1] - tau_out[1])
        put((force_r, force_z, rest_r, rest_z, 0.0), system.sides[OWN], UNKNOWNS, j)


@inlined
def finish(frame: Frame, old: Level, new: Level, energy: Coefficients, ade: float) -> float:
    """Recover κ from (5.1b) and m from (5.1c), and return (6.1a) without its rim terms."""
    (table, last, _), alpha = frame, energy.bending_rigidity
    bending = area = curvature = 0.0
    for j in range(FIRST, last + 1, PACK):
        r, y = pack(old.table, R, j), pack(new.table, Y, j)
        inverse_r, omega, weight = pack(table, (INVERSE_R, OMEGA, WEIGHT), j)
        excess = (y[0] * omega[0] + y[1] * omega[1]) * inverse_r * (1 / (TWO_PI * alpha)) - ade / alpha
        kappa = where_positive(r, excess + energy.spontaneous_curvature + omega[0] * inverse_r)
        put(kappa, new.table, KAPPA, j)
        bending += up_to(last, j, excess * excess * r * weight)
        area += up_to(last, j, r * weight)
        curvature += up_to(last, j, (r * kappa - omega[0]) * weight)
    for side in range(2):
        j, inner, edge = end_of(side, last)
        for i in range(2):
            chord = (new.table[X[i], j] - new.table[X[i], inner]) * table[INVERSE_LENGTH, edge]
            new.conormals[side, i] = table[WEIGHT, j] * new.table[KAPPA, j] * table[OMEGA[i], j] + chord
    difference = TWO_PI * total(curvature) - energy.ade_reference
    local = math.pi * (alpha * total(bending) + 2 * energy.tension * total(area))
    return local + energy.ade_rigidity / 2 * difference**2
