"""The κ_S scheme (5.9) in NumPy, term by term. This is the reference for the compiled kernel."""

import numpy as np
from scipy import sparse

from willmore_axi.schemes import forms
from willmore_axi.schemes.forms import E1, Equations
from willmore_axi.schemes.problem import Problem, Unknowns
from willmore_axi.surface.geometry import Array, Mesh, dot, perp

# Each integrand is at most cubic on an edge, so two Gauss points are exact. Lumping moves them to the ends.
GAUSS_POINT = 0.5 - 0.5 / 3**0.5


def quadrature(problem: Problem) -> tuple[float, float]:
    """Return where along an edge the product (·,·)⁽ʰ⁾ samples. Both weights are one half."""
    return (0.0, 1.0) if problem.lumped else (GAUSS_POINT, 1 - GAUSS_POINT)


def sample(mesh: Mesh, nodal: Array, xi: float) -> Array:
    """Return a piecewise linear function at the fraction xi of each edge."""
    return (1 - xi) * nodal[mesh.tail] + xi * nodal[mesh.head]


def mass_matrix(mesh: Mesh, weight: Array | float, problem: Problem) -> sparse.sparray:
    """Return (r weight u, χ |X_ρ|)⁽ʰ⁾, for a weight that is constant on each edge."""
    entries = sum(
        np.outer([(1 - xi) ** 2, (1 - xi) * xi, xi**2], sample(mesh, mesh.r, xi) * weight * mesh.length / 2)
        for xi in quadrature(problem)
    )
    return forms.edge_matrix(mesh, *np.asarray(entries))


def equations(mesh: Mesh, old: Unknowns, problem: Problem) -> Equations:
    """Return (5.9a), (5.9b) and (5.9c)."""
    energy = problem.energy
    alpha, mass = energy.bending_rigidity, 2 * np.pi * mass_matrix(mesh, 1.0, problem)
    ade = energy.ade_rigidity * area_difference(mesh, old.kappa, problem)
    rim_radius = mesh.r[[0, -1]]
    return Equations(
        stiffness=forms.stiffness_matrix(mesh, mesh.mean(mesh.r)),
        normals=(mass_matrix(mesh, mesh.nu[:, 0], problem), mass_matrix(mesh, mesh.nu[:, 1], problem)),
        mass=alpha * mass,
        force=explicit_force(mesh, old, problem, ade),
        preferred=mass @ np.full(len(mesh.r), alpha * energy.spontaneous_curvature - ade),
        remainder=forms.at_ends(mesh, rim_radius[:, None] * forms.clamp_directions(problem))
        - np.outer(mesh.weight, E1)
        - mesh.against_slopes(mesh.mean(mesh.r)[:, None] * mesh.tau),
        rim_weight=rim_radius,
    )


def explicit_force(mesh: Mesh, old: Unknowns, problem: Problem, ade: float) -> Array:
    """Return the terms of (5.9a) at time level m, on its right-hand side. ade is β A_S^m."""
    energy = problem.energy
    force = rim_force(mesh, old, problem) - forms.tangential_stiffness(mesh, old.y, mesh.mean(mesh.r))
    for xi in quadrature(problem):
        r, kappa, y = sample(mesh, mesh.r, xi), sample(mesh, old.kappa, xi), sample(mesh, old.y, xi)
        excess = kappa - energy.spontaneous_curvature
        density = np.pi * (energy.bending_rigidity * excess**2 + 2 * energy.tension + 2 * ade * kappa)
        stretching = -(r * density - y[:, 0])[:, None] * mesh.tau
        widening = dot(mesh.jump(old.y), mesh.tau) - (density - kappa * dot(y, mesh.nu)) * mesh.length
        transport = (r * kappa)[:, None] * perp(y)
        force += mesh.against_slopes(stretching + transport) / 2
        force += np.outer(mesh.gather((1 - xi) * widening, xi * widening), E1) / 2
    return force


def rim_force(mesh: Mesh, old: Unknowns, problem: Problem) -> Array:
    """Return −(2π ς + m·Y_S) χ·e₁ at the rims whose radius can change."""
    pull = 2 * np.pi * problem.energy.line_tension + dot(old.conormals, old.y[[0, -1]])
    return forms.at_ends(mesh, -np.outer(pull * forms.widening_rims(problem), E1))


def integral(mesh: Mesh, kappa: Array, power: int, problem: Problem) -> float:
    """Return 2π (r κ^power, |X_ρ|)⁽ʰ⁾."""
    values = sum(sample(mesh, mesh.r, xi) * sample(mesh, kappa, xi) ** power for xi in quadrature(problem))
    return float(np.pi * np.sum(values * mesh.length))


def area_difference(mesh: Mesh, kappa: Array, problem: Problem) -> float:
    """Return A_S, (5.9d)."""
    return integral(mesh, kappa, 1, problem) - problem.energy.ade_reference


def discrete_energy(mesh: Mesh, new: Unknowns, problem: Problem) -> float:
    """Return (6.1b): the new curvature on the old mesh."""
    energy = problem.energy
    return (
        energy.bending_rigidity / 2 * integral(mesh, new.kappa - energy.spontaneous_curvature, 2, problem)
        + energy.tension * integral(mesh, new.kappa, 0, problem)
        + energy.ade_rigidity / 2 * area_difference(mesh, new.kappa, problem) ** 2
        + forms.rim_energy(new, problem)
    )
