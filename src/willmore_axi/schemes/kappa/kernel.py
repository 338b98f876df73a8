"""The κ scheme (5.1), compiled. (5.1b) is diagonal, so κ is eliminated and a node keeps (δX, Y)."""

import math
from typing import NamedTuple

from willmore_axi.linalg.blocks import store_block, store_vector
from willmore_axi.linalg.jit import inlined
from willmore_axi.linalg.tridiagonal import Tridiagonal
from willmore_axi.schemes.frame import TWO_PI, Frame, Pair, end_of, following, normal_friction
from willmore_axi.schemes.problem import Coefficients, Fields


class Node(NamedTuple):
    """What the explicit terms of (5.1a) need at a node."""

    r: float
    inverse_r: float  # zero on the axis
    omega: Pair
    y: Pair
    kappa: float
    density: float
    moment: float  # α (𝔎 − ϰ̄)(Z − 2)


@inlined
def _node(r: float, omega: Pair, y: Pair, kappa: float, energy: Coefficients, ade: float) -> Node:
    inverse_r = 1 / r if r > 0 else 0.0
    excess = kappa - omega[0] * inverse_r - energy.spontaneous_curvature
    density = energy.bending_rigidity * excess**2 + 2 * energy.tension + 2 * ade * kappa
    return Node(r, inverse_r, omega, y, kappa, density, -energy.bending_rigidity * excess if r > 0 else 0.0)


@inlined
def stretching(tail: Node, head: Node) -> float:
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
        (tail.kappa * tail.y[1] + head.kappa * head.y[1]) / 2,
        -(tail.kappa * tail.y[0] + head.kappa * head.y[0]) / 2 - TWO_PI * ade,
    )


@inlined
def _flux(tail: Node, head: Node, tau: Pair, inverse_length: float, ade: float) -> Pair:
    """Return the factor of χ_ρ on the right of (5.1a)."""
    stiffness = ((head.y[0] - tail.y[0]) * tau[0] + (head.y[1] - tail.y[1]) * tau[1]) * inverse_length
    along, across = azimuthal_bending(tail, head, tau)
    along += stretching(tail, head) - stiffness
    flux_r, flux_z = curvature_transport(tail, head, ade)
    return flux_r + along * tau[0] - across * tau[1], flux_z + along * tau[1] + across * tau[0]


@inlined
def area_difference(frame: Frame, old: Fields, energy: Coefficients) -> float:
    """Return A, (5.1d)."""
    total = 0.0
    for j in range(len(old.kappa)):
        total += (old.points[j, 0] * old.kappa[j] - frame.omega[j, 0]) * frame.weight[j]
    return TWO_PI * total - energy.ade_reference


@inlined
def assemble(system: Tridiagonal, frame: Frame, old: Fields, energy: Coefficients, ade: float, dt: float) -> None:
    """Fill the system but for its ends. ade is β A^m."""
    blocks, links, columns = system.blocks, system.links, system.columns
    _, inverse_length, tau, weight, omega, _ = frame
    x, y, kappa = old.points, old.y, old.kappa
    shift = energy.spontaneous_curvature - ade / energy.bending_rigidity
    last = _node(x[-1, 0], (omega[-1, 0], omega[-1, 1]), (y[-1, 0], y[-1, 1]), kappa[-1], energy, ade)
    node = _node(x[0, 0], (omega[0, 0], omega[0, 1]), (y[0, 0], y[0, 1]), kappa[0], energy, ade)
    tau_in, inverse_in = (tau[-1, 0], tau[-1, 1]), inverse_length[-1]
    flux_in = _flux(last, node, tau_in, inverse_in, ade) if inverse_in else (0.0, 0.0)
    for j in range(len(kappa)):
        k = following(j, len(kappa))
        head = _node(x[k, 0], (omega[k, 0], omega[k, 1]), (y[k, 0], y[k, 1]), kappa[k], energy, ade)
        tau_out, inverse_out = (tau[j, 0], tau[j, 1]), inverse_length[j]
        flux_out = _flux(node, head, tau_out, inverse_out, ade) if inverse_out else (0.0, 0.0)

        w, (omega_r, omega_z) = weight[j], node.omega
        m_rr, m_rz, m_zz = normal_friction(TWO_PI * node.r * w, node.omega, dt)
        a = -(inverse_in + inverse_out)
        c = -w * node.inverse_r / (TWO_PI * energy.bending_rigidity)
        store_block(
            blocks,
            j,
            (m_rr, m_rz, a, 0.0, m_zz, 0.0, a, c * omega_r**2, c * omega_r * omega_z, c * omega_z**2),
        )
        links[j, 0] = inverse_out

        widening = math.pi * w * (2 * node.moment * omega_r * node.inverse_r - node.density)
        known = w * (omega_r * node.inverse_r + shift) if node.r > 0 else 0.0  # the part of w κ without Y
        force_r, force_z = widening + flux_in[0] - flux_out[0], flux_in[1] - flux_out[1]
        rest_r, rest_z = (
            known * omega_r + (tau_in[0] - tau_out[0]),
            known * omega_z + (tau_in[1] - tau_out[1]),
        )
        store_vector(columns, 0, j, (force_r, force_z, rest_r, rest_z))
        node, tau_in, inverse_in, flux_in = head, tau_out, inverse_out, flux_out


@inlined
def finish(frame: Frame, old: Fields, new: Fields, energy: Coefficients, ade: float) -> float:
    """Recover κ from (5.1b) and m from (5.1c), and return (6.1a) without its rim terms."""
    alpha, omega, weight = energy.bending_rigidity, frame.omega, frame.weight
    bending = area = curvature = 0.0
    for j in range(len(weight)):
        r = old.points[j, 0]
        inverse_r = 1 / r if r > 0 else 0.0
        excess = ((new.y[j, 0] * omega[j, 0] + new.y[j, 1] * omega[j, 1]) * inverse_r / TWO_PI - ade) / alpha
        kappa = excess + energy.spontaneous_curvature + omega[j, 0] * inverse_r if r > 0 else 0.0
        new.kappa[j] = kappa
        bending += excess**2 * r * weight[j]
        area += r * weight[j]
        curvature += (r * kappa - omega[j, 0]) * weight[j]
    for side in range(2):
        j, inner, edge = end_of(side, len(weight))
        for i in range(2):
            chord = (new.points[j, i] - new.points[inner, i]) * frame.inverse_length[edge]
            new.conormals[side, i] = weight[j] * new.kappa[j] * omega[j, i] + chord
    difference = TWO_PI * curvature - energy.ade_reference
    return math.pi * (alpha * bending + 2 * energy.tension * area) + energy.ade_rigidity / 2 * difference**2
