"""What the sparse assemblers of both schemes share."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from willmore_axi.schemes.problem import Problem, Unknowns
from willmore_axi.surface.geometry import Array, Mesh, dot

E1, E2 = np.eye(2)


class Equations(NamedTuple):
    """The form that (5.1) and (5.9) share, with the friction M of both:

    (a)  M δX / dt − A Y = force
    (b)  W κ − Nᵀ Y = preferred
    (c)  N κ + A δX = remainder + rim_weight m
    """

    stiffness: sparse.sparray  # A, for one component
    normals: tuple[sparse.sparray, sparse.sparray]  # N, for r and for z
    mass: sparse.sparray  # W
    force: Array
    preferred: Array
    remainder: Array
    rim_weight: Array  # at the two ends: 1 for κ, and r for κ_S


def edge_matrix(mesh: Mesh, at_tail: Array, across: Array, at_head: Array) -> sparse.sparray:
    """Sum the edges' symmetric 2×2 matrices."""
    rows = np.concatenate([mesh.tail, mesh.tail, mesh.head, mesh.head])
    columns = np.concatenate([mesh.tail, mesh.head, mesh.tail, mesh.head])
    values = np.concatenate([at_tail, across, across, at_head])
    return sparse.csr_array((values, (rows, columns)), shape=(len(mesh.points),) * 2)


def stiffness_matrix(mesh: Mesh, weight: Array | float) -> sparse.sparray:
    """Return (weight u_ρ, χ_ρ / |X_ρ|)."""
    entry = weight / mesh.length
    return edge_matrix(mesh, entry, -entry, entry)


def tangential_stiffness(mesh: Mesh, y: Array, weight: Array | float) -> Array:
    """Return (weight Y_ρ·τ, χ_ρ·τ / |X_ρ|), the explicit part of the stiffness."""
    return mesh.against_slopes((weight * dot(mesh.jump(y), mesh.tau) / mesh.length)[:, None] * mesh.tau)


def at_ends(mesh: Mesh, values: Array) -> Array:
    """Return nodal vectors that are zero but for these two at the ends."""
    nodal = np.zeros_like(mesh.points)
    nodal[[0, -1]] = values
    return nodal


def clamp_directions(problem: Problem) -> Array:
    """Return ζ at the two ends, or zero where there is no clamp."""
    return np.array([(end.zeta_r, end.zeta_z) for end in problem.ends])


def widening_rims(problem: Problem) -> Array:
    """Return 1 for an end in ∂₂I or ∂_F I, else 0."""
    return np.array([float(end.hinged and end.moves_r) for end in problem.ends])


def rim_energy(fields: Unknowns, problem: Problem) -> float:
    """Return the Gaussian and line energies of (6.1)."""
    turning = np.dot([end.hinged for end in problem.ends], fields.conormals[:, 0])
    length = np.dot(widening_rims(problem), fields.points[[0, -1], 0])
    return float(2 * np.pi * (problem.energy.line_tension * length - problem.energy.gaussian_rigidity * turning))
