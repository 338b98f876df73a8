"""One step of either of the paper's schemes with SciPy's sparse LU: the "sparse" backend."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from willmore_axi.linalg.sparse import SingularMatrix, solve_sparse
from willmore_axi.schemes.forms import Equations
from willmore_axi.schemes.kappa import sparse as kappa_scheme
from willmore_axi.schemes.kappa_s import sparse as kappa_s_scheme
from willmore_axi.schemes.problem import (
    CONSERVED_TO,
    MOST_ITERATIONS,
    Breakdown,
    Problem,
    Symptom,
    Unknowns,
    dissipation,
    friction,
)
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array, Mesh


class LinearSystem(NamedTuple):
    """A step's system on its free unknowns. All unknowns, (δr, δz, Y_r, Y_z, κ), are basis @ x + given."""

    matrix: sparse.sparray
    right_sides: Array  # the step's own, then those of λ_A and λ_V, as in (5.8)
    basis: sparse.sparray
    given: Array
    mesh: Mesh
    equations: Equations
    dt: float


class Step(NamedTuple):
    """The next time level."""

    unknowns: Unknowns
    energy: float  # (6.1)
    dissipation: float


def step(old: Unknowns, problem: Problem, dt: float) -> Step:
    """Assemble, solve for the three right sides, find the multipliers, and unpack."""
    system = assemble(old, problem, dt)
    try:
        solutions = solve_sparse(system.matrix, system.right_sides).T
    except SingularMatrix as error:
        raise Breakdown(Symptom.SINGULAR) from error
    moves = (system.basis @ solutions.T).reshape(5, -1, 3).T[..., :2]  # right side, node, (δr, δz)
    multipliers = find_multipliers(old, moves, problem)
    return unpack(system, problem, combined(solutions, multipliers), multipliers)


def unpack(system: LinearSystem, problem: Problem, solution: Array, multipliers: Array) -> Step:
    """Return the time level for a solution of the system."""
    scheme, mesh = kappa_s_scheme if problem.kappa_s else kappa_scheme, system.mesh
    nodal = (system.basis @ solution + system.given).reshape(5, -1).T
    move, y, kappa = nodal[:, :2], nodal[:, 2:4].copy(), nodal[:, 4].copy()
    new = Unknowns(mesh.points + move, y, kappa, conormals(system.equations, move, kappa, problem), multipliers)
    first, last = (end.on_axis for end in problem.ends)
    if not np.all(new.points[first : len(kappa) - last, 0] > 0):
        raise Breakdown(Symptom.CROSSED_AXIS)
    if not geometry.norm(geometry.edge_vectors(new.points, problem.periodic)).all():
        raise Breakdown(Symptom.NOT_FINITE)
    return Step(new, scheme.discrete_energy(mesh, new, problem), dissipation(mesh, move / system.dt))


def assemble(old: Unknowns, problem: Problem, dt: float) -> LinearSystem:
    """Assemble (a), (c) and (b) symmetrically, and restrict them to the paper's trial and test spaces."""
    mesh = geometry.make_mesh(old.points, problem.periodic)
    equations = (kappa_s_scheme if problem.kappa_s else kappa_scheme).equations(mesh, old, problem)
    a, (n_r, n_z) = equations.stiffness, equations.normals
    (m_rr, m_rz), (_, m_zz) = ([sparse.diags_array(m / dt) for m in row] for row in friction(mesh).T)
    matrix = sparse.block_array(
        [
            [m_rr, m_rz, -a, None, None],
            [m_rz, m_zz, None, -a, None],
            [-a, None, None, None, -n_r],
            [None, -a, None, None, -n_z],
            [None, None, -n_r, -n_z, equations.mass],
        ],
        format="csr",
    )
    nodal = np.zeros((3, len(mesh.r), 5))
    nodal[0] = np.column_stack([equations.force, -equations.remainder, equations.preferred])
    nodal[1, :, :2], nodal[2, :, :2] = -geometry.area_gradient(mesh), -geometry.volume_gradient(mesh)
    sides = nodal.T.reshape(-1, 3)
    basis, given = free_unknowns(mesh, equations, problem)
    sides[:, 0] -= matrix @ given
    return LinearSystem(sparse.csc_array(basis.T @ matrix @ basis), basis.T @ sides, basis, given, mesh, equations, dt)


def free_unknowns(mesh: Mesh, equations: Equations, problem: Problem) -> tuple[sparse.sparray, Array]:
    """Return a basis of 𝕏ʰ × 𝕐ʰ(0) × Wʰ, and the values prescribed outside it."""
    nodes = len(mesh.r)
    weight, given = np.ones((5, nodes)), np.zeros((5, nodes))
    source = np.arange(5 * nodes).reshape(5, nodes)  # the free unknown that each one follows
    for j, end in zip((0, -1), problem.ends, strict=True):
        weight[:2, j] = end.moves_r, end.moves_z
        if end.on_axis:
            weight[2, j], weight[4, j] = 0, not problem.lumped
        if end.hinged:
            weight[2:4, j] = 0
            given[2, j] = 2 * np.pi * problem.energy.gaussian_rigidity / equations.rim_weight[j]
        if end.clamped and problem.normal_clamp:
            weight[2:4, j], source[3, j] = mesh.nu[j], source[2, j]
    rows = np.flatnonzero(weight)
    _, columns = np.unique(source.flat[rows], return_inverse=True)
    shape = (5 * nodes, columns.max() + 1)
    return sparse.csr_array((weight.flat[rows], (rows, columns)), shape=shape), given.ravel()


def conormals(equations: Equations, move: Array, kappa: Array, problem: Problem) -> Array:
    """Return m at the hinged ends, from the rows of (c) that the solve left out."""
    left = np.column_stack([normal @ kappa for normal in equations.normals]) + equations.stiffness @ move
    m = np.zeros((2, 2))
    for j, end in zip((0, -1), problem.ends, strict=True):
        if end.hinged:
            m[j] = (left[j] - equations.remainder[j]) / equations.rim_weight[j]
    return m


def combined(solutions: Array, multipliers: Array) -> Array:
    """Return (5.8)."""
    return np.asarray(solutions[0] + multipliers[0] * solutions[1] + multipliers[1] * solutions[2])


def find_multipliers(old: Unknowns, moves: Array, problem: Problem) -> Array:
    """Return λ_A and λ_V that meet (5.7b), by Newton's method on the three solutions of (5.8)."""
    targets = np.array([problem.area, problem.volume])
    kept, multipliers = targets != 0, old.multipliers.copy()
    if not kept.any():
        return multipliers
    for iteration in range(MOST_ITERATIONS):
        points = old.points + combined(moves, multipliers)
        values = np.array([geometry.area(points, problem.periodic), geometry.volume(points, problem.periodic)])
        miss = (values - targets)[kept]
        if iteration and np.all(np.abs(miss) <= CONSERVED_TO * np.abs(targets[kept])):
            return multipliers
        mesh = geometry.make_mesh(points, problem.periodic)
        gradients = np.array([geometry.area_gradient(mesh), geometry.volume_gradient(mesh)])
        jacobian = np.tensordot(gradients[kept], moves[1:][kept], ((1, 2), (1, 2)))
        if not np.isfinite(jacobian).all():
            break
        multipliers[kept] -= np.linalg.lstsq(jacobian, miss, rcond=None)[0]
    raise Breakdown(Symptom.NOT_CONSERVED)
