"""The κ scheme (5.1) in NumPy, term by term. This is the reference for the compiled kernel."""

import numpy as np
from scipy import sparse

from willmore_axi.schemes import forms
from willmore_axi.schemes.forms import E1, E2, Equations
from willmore_axi.schemes.problem import Coefficients, Problem, Unknowns
from willmore_axi.surface.geometry import Array, Mesh, perp


def equations(mesh: Mesh, old: Unknowns, problem: Problem) -> Equations:
    """Return (5.1a), (5.1b) and (5.1c)."""
    energy = problem.energy
    alpha, area = energy.bending_rigidity, 2 * np.pi * mesh.r * mesh.weight
    ade = energy.ade_rigidity * area_difference(mesh, old.kappa, energy)
    normal = mesh.weight[:, None] * mesh.omega
    return Equations(
        stiffness=forms.stiffness_matrix(mesh, 1.0),
        normals=(sparse.diags_array(normal[:, 0]), sparse.diags_array(normal[:, 1])),
        mass=sparse.diags_array(alpha * area),
        force=explicit_force(mesh, old, problem, ade),
        preferred=area * (alpha * (azimuthal(mesh) + energy.spontaneous_curvature) - ade),
        remainder=forms.at_ends(mesh, forms.clamp_directions(problem)) - mesh.against_slopes(mesh.tau),
        rim_weight=np.ones(2),
    )


def explicit_force(mesh: Mesh, old: Unknowns, problem: Problem, ade: float) -> Array:
    """Return the terms of (5.1a) at time level m, on its right-hand side. ade is β A^m."""
    energy = problem.energy
    excess = mean_curvature(mesh, old.kappa) - energy.spontaneous_curvature
    density = energy.bending_rigidity * excess**2 + 2 * energy.tension + 2 * ade * old.kappa
    return (
        stretching(mesh, density)
        + azimuthal_bending(mesh, energy.bending_rigidity * excess)
        + curvature_transport(mesh, old, ade)
        - forms.at_ends(mesh, 2 * np.pi * energy.line_tension * np.outer(forms.widening_rims(problem), E1))
        - forms.tangential_stiffness(mesh, old.y, 1.0)
    )


def stretching(mesh: Mesh, density: Array) -> Array:
    """Return −π (density, χ·e₁ |X_ρ| + r τ·χ_ρ)ʰ."""
    along = mesh.against_slopes(mesh.mean(density * mesh.r)[:, None] * mesh.tau)
    return -np.pi * (np.outer(density * mesh.weight, E1) + along)


def azimuthal_bending(mesh: Mesh, moment: Array) -> Array:
    """Return the two terms with the factor Z − 2, which come from varying ω·e₁ / r."""
    moment = np.where(mesh.r > 0, -moment, 0.0)  # times Z − 2
    turning = (mesh.mean(moment) * mesh.tau[:, 0])[:, None] * mesh.nu
    reweighting = (mesh.mean(moment * mesh.omega[:, 0]) - mesh.mean(moment) * mesh.nu[:, 0])[:, None] * mesh.tau
    widening = np.outer(moment * azimuthal(mesh) * mesh.weight, E1)
    return 2 * np.pi * (widening + mesh.against_slopes(turning + reweighting))


def curvature_transport(mesh: Mesh, old: Unknowns, ade: float) -> Array:
    """Return (κ Y^⊥ − 2π β A e₂, χ_ρ)ʰ."""
    return mesh.against_slopes(mesh.mean(old.kappa[:, None] * perp(old.y)) - 2 * np.pi * ade * E2)


def azimuthal(mesh: Mesh) -> Array:
    """Return ω·e₁ / r, and zero on the axis."""
    return np.divide(mesh.omega[:, 0], mesh.r, out=np.zeros(len(mesh.r)), where=mesh.r > 0)


def mean_curvature(mesh: Mesh, kappa: Array) -> Array:
    """Return 𝔎ʰ(X, κ), (4.11)."""
    return np.where(mesh.r > 0, kappa - azimuthal(mesh), 2 * kappa)


def area_difference(mesh: Mesh, kappa: Array, energy: Coefficients) -> float:
    """Return A, (5.1d)."""
    return float(2 * np.pi * np.sum((mesh.r * kappa - mesh.omega[:, 0]) * mesh.weight) - energy.ade_reference)


def discrete_energy(mesh: Mesh, new: Unknowns, problem: Problem) -> float:
    """Return (6.1a): the new curvature on the old mesh."""
    energy = problem.energy
    excess = mean_curvature(mesh, new.kappa) - energy.spontaneous_curvature
    density = energy.bending_rigidity * excess**2 + 2 * energy.tension
    return float(
        np.pi * np.sum(density * mesh.r * mesh.weight)
        + energy.ade_rigidity / 2 * area_difference(mesh, new.kappa, energy) ** 2
        + forms.rim_energy(new, problem)
    )
