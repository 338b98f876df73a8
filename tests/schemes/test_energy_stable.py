"""EnergyStable against its equations written from scratch, exact solutions, and Adaptive."""

import numpy as np
import pytest
from cases import BOTH, scaled, wavy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli.cases.names import scheme_from
from willmore_axi.discrete import Mesh, distance, eoc_table, sphere_radius

GROWING, ENDS = wa.Energy(spontaneous_curvature=-1), [wa.Axis(), wa.Navier(), wa.Clamped()]
END_PAIRS = [(None, None), *((first, last) for first in ENDS for last in ENDS)]


def dense_step(old, older, mean, kappa, energy, dt):
    """Return the nodes' normal moves and the new mean curvature, from the equations in the manual."""
    mesh, n, preferred = Mesh(old), len(old.points), energy.spontaneous_curvature
    (mass, bending, transport), carried = np.zeros((3, n, n)), np.zeros(n)
    for e, (h, tau, nu) in enumerate(zip(mesh.length, mesh.tau, mesh.nu, strict=True)):
        nodes, slope = [e, (e + 1) % n], np.array([-1, 1]) / h
        for x, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
            phi, block = np.array([1 - x, 1 + x]) / 2, np.ix_(nodes, nodes)
            r, k, w = phi @ old.points[nodes, 0], phi @ mean[nodes], phi @ (old.points - older.points)[nodes] @ tau
            measure, potential = weight / 2 * r * h, k * (k + preferred) / 2 + 2 * (phi @ kappa[nodes]) * nu[0] / r
            mass[block] += measure * np.outer(phi, phi)
            bending[block] += measure * (np.outer(slope, slope) - potential * np.outer(phi, phi))
            transport[block] += measure * w / 2 * (np.outer(slope, phi) - np.outer(phi, slope))
            jacobian = phi @ older.points[nodes, 0] * Mesh(older).length[e] / (r * h)
            carried[nodes] += measure * np.sqrt(jacobian) * (k - preferred) * phi
    matrix = np.block([[mass, -energy.bending_rigidity * dt * bending], [bending, mass + transport]])
    held = [*mesh.boundary["clamped"], *mesh.boundary["navier"], *(n + mesh.boundary["navier"])]
    free, solution = np.setdiff1d(np.arange(2 * n), held), np.zeros(2 * n)
    solution[free] = np.linalg.solve(matrix[np.ix_(free, free)], np.append(np.zeros(n), carried)[free])
    return solution[:n], solution[n:] + preferred


@pytest.mark.parametrize("ends", [END_PAIRS[k] for k in (0, 1, 2, 6)], ids=str)
def test_step_solves_the_equations_of_the_manual(ends):
    scheme, energy = wa.EnergyStable(1e-2), wa.Energy(bending_rigidity=3, spontaneous_curvature=-0.7)
    start = scheme.initial(wavy(*ends, edges=13), energy)
    new = scheme.step(old := scheme.step(start, energy), energy)
    move, mean = dense_step(old.curve, start.curve, old.kappa, old._memory["profile_curvature"], energy, scheme.dt)
    mesh, points = Mesh(old.curve), new.curve.points
    assert new.kappa == approx(mean, abs=1e-10)
    assert np.sum((points - old.curve.points) * mesh.omega, axis=1) == approx(move, abs=1e-10)
    slopes = np.diff(points, axis=0)[:12] / mesh.length[:12, None]
    weighted = (mesh.weight * new._memory["profile_curvature"])[:, None] * mesh.omega
    assert weighted[1:12] == approx(np.diff(slopes, axis=0), abs=1e-10)  # κ ν = X_ss


@settings(max_examples=100)
@given(
    st.sampled_from(END_PAIRS),
    st.tuples(st.integers(16, 300), st.floats(-0.12, 0.12), st.floats(-1, 1)),
    st.floats(-2, 2),
    st.floats(-5, 0),
    st.sampled_from([(), ("area",), BOTH]),
)
def test_energy_never_rises_at_any_step(ends, shape, preferred, log_dt, conserve):
    curve, dt = wavy(*ends, *shape), 10**log_dt
    conserve = conserve if curve.closed else conserve[:1]
    try:
        energy = wa.Energy(spontaneous_curvature=preferred)
        run = wa.evolve(curve, energy, t_end=30 * dt, scheme=wa.EnergyStable(dt), conserve=conserve)
    except wa.SolverError as error:  # the surface may shrink to a point, or a long step may overshoot the axis
        run = error.run
    energies, spent = run.history["energy"], dt * run.history["dissipation"][1:]
    assert np.all(np.diff(energies) + spent <= 1e-11 * energies[0])
    for name in conserve:
        assert run.history[name] == approx(getattr(curve, name), rel=1e-10)


@pytest.mark.parametrize(
    ("make", "conserve"),
    [
        (wa.shapes.spheroid, ()),
        (wa.shapes.spheroid, BOTH),
        (lambda edges: wa.shapes.torus(2, 1, edges), ("volume",)),
        (wa.shapes.dumbbell, ("area",)),
        (lambda edges: wa.shapes.cap(edges=edges, end=wa.Clamped(7 * np.pi / 6)), ()),
    ],
    ids=["spheroid", "vesicle", "torus", "navier", "clamped"],
)
def test_it_converges_to_adaptive(make, conserve):
    def final(edges, scheme):
        return wa.evolve(make(edges=edges), GROWING, t_end=0.05, scheme=scheme, conserve=conserve).final.curve

    reference, edges = final(2048, wa.Adaptive(tolerance=1e-5)), [16, 32, 64]
    errors = [distance(final(each, wa.EnergyStable(0.5 / each**2)), reference) for each in edges]
    assert eoc_table(edges, max=errors).orders["max"].min() > 1.5


def test_it_follows_a_sphere_at_a_step_that_breaks_kappa():
    run = wa.evolve(wa.shapes.sphere(edges=1024), GROWING, t_end=1, scheme=wa.EnergyStable(2e-3))
    assert distance(run.final.curve, wa.shapes.sphere(sphere_radius(GROWING, 1))) < 2e-3
    assert "differs" not in run.message


def test_run_says_so_where_its_energy_parts_from_the_polygons():
    run = wa.evolve(wa.shapes.cigar(), wa.Energy(), t_end=50, scheme=wa.EnergyStable(0.05))
    assert run.final.energy < 4 * np.pi**2 < wa.Energy()(run.final.curve) / 1.02  # no torus has less
    assert "by over 2%" in run.message


def test_breakdown_at_a_neck_that_truly_stays_open_is_not_called_a_pinch_off():
    with pytest.raises(wa.SolverError, match="narrower than two edges"):
        wa.evolve(wa.shapes.dumbbell(), wa.Energy(spontaneous_curvature=-3), t_end=1, scheme=wa.EnergyStable(1e-4))


def test_case_file_can_name_the_new_schemes():
    assert scheme_from("EnergyStable(dt=0.1)") == wa.EnergyStable(0.1)
    assert scheme_from("Kappa(0.1, guard=false)") == wa.Kappa(0.1, guard=False)


def test_minimal_surface_is_steady_and_draws_no_warning():
    run = wa.evolve(wa.shapes.cylinder(2 * np.cosh(0.5)), wa.Energy(), t_end=np.inf, scheme=wa.EnergyStable(1e-3))
    r, z = run.final.curve.points.T
    assert (run.status, "differs" in run.message) == (wa.Status.STEADY, False)
    assert r == approx(2 * np.cosh(z / 2), abs=2e-3)


def test_steps_by_hand_in_metres_and_joules_are_the_runs():
    curve = wavy(wa.Axis(), wa.Axis())
    run = wa.evolve(curve, GROWING, t_end=3e-3, scheme=wa.EnergyStable(1e-3), conserve=BOTH)
    (small, energy), scheme = scaled(curve, GROWING, 1e-6, 1e-19), wa.EnergyStable(1e-8)
    fields = scheme.initial(small, energy)
    for _ in range(3):
        fields = scheme.step(fields, energy, conserve=BOTH)
    assert 1e6 * fields.curve.points == approx(run.final.curve.points, abs=1e-10)
    assert (1e19 * fields.energy, 1e7 * fields.multipliers[0]) == approx((run.final.energy, run.history["tension"][-1]))


@pytest.mark.parametrize(
    ("curve", "terms", "conserve", "cause"),
    [
        (wa.shapes.disc(), {"tension": 1}, (), "tension"),
        (wa.shapes.disc(), {"ade_rigidity": 1, "pressure": 1}, (), "ade or the pressure"),
        (wa.shapes.disc(), {"extras": {"earth": wa.Gravity(1)}}, (), "Gravity 'earth'"),
        (wa.shapes.disc(), {"domains": {"raft": wa.Domain(1)}}, (), "Domain 'raft'"),
        (wa.shapes.cap(), {"gaussian_rigidity": -1}, (), "gaussian"),
        (wa.shapes.cap(end=wa.Free()), {}, (), "Free"),
        (wa.shapes.cap(end=wa.Semifree()), {}, (), "Semifree"),
        (wa.shapes.cap(end=wa.Clamped(3.6)), {}, (), "off the curve"),
        (wa.shapes.cap(), {}, ["volume"], "open surface"),
    ],
)
def test_what_it_does_not_cover_is_refused_by_name(curve, terms, conserve, cause):
    with pytest.raises(ValueError, match=f"EnergyStable .*{cause}"):
        wa.evolve(curve, wa.Energy(**terms), t_end=1, scheme=wa.EnergyStable(0.1), conserve=conserve)
