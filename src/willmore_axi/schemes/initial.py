"""The initial data of §6."""

import numpy as np

from willmore_axi.schemes import forms
from willmore_axi.schemes.kappa import sparse as kappa_scheme
from willmore_axi.schemes.kappa_s import sparse as kappa_s_scheme
from willmore_axi.schemes.problem import Problem, Unknowns
from willmore_axi.surface.geometry import Array, dot, make_mesh, norm


def initial_fields(points: Array, problem: Problem) -> Unknowns:
    """Return X⁰, Y⁰, κ⁰ and m⁰, or their κ_S counterparts."""
    mesh, energy = make_mesh(points, problem.periodic), problem.energy
    conormals = np.zeros((2, 2)) if problem.periodic else np.array([-mesh.tau[0], mesh.tau[-1]])
    curvature_vector = (forms.at_ends(mesh, conormals) - mesh.against_slopes(mesh.tau)) / mesh.weight[:, None]
    kappa = np.where(mesh.r > 0, dot(curvature_vector, mesh.v), 0.0)
    k_m = kappa_scheme.mean_curvature(mesh, kappa)
    if problem.kappa_s:
        kappa, radius = k_m, np.ones_like(k_m)
        ade = kappa_s_scheme.area_difference(mesh, kappa, problem)
    else:
        radius, ade = mesh.r, kappa_scheme.area_difference(mesh, kappa, energy)
    moment = energy.bending_rigidity * (k_m - energy.spontaneous_curvature) + energy.ade_rigidity * ade
    y = (2 * np.pi * radius * moment / norm(mesh.omega))[:, None] * mesh.v
    for j, end in zip((0, -1), problem.ends, strict=True):
        if end.on_axis:
            y[j, 0] = 0
        if end.hinged:
            y[j] = 2 * np.pi * energy.gaussian_rigidity / (mesh.r[j] if problem.kappa_s else 1), 0
    return Unknowns(points.copy(), y, kappa, conormals, np.zeros(2))


def initial_energy(fields: Unknowns, problem: Problem) -> float:
    """Return (4.13) or (4.30) for the initial data."""
    scheme = kappa_s_scheme if problem.kappa_s else kappa_scheme
    return float(scheme.discrete_energy(make_mesh(fields.points, problem.periodic), fields, problem))
