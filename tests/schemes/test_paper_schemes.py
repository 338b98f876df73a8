"""The κ and κ_S schemes against the paper's tables, exact solutions, and each other's backend."""

import numpy as np
import pytest
from cases import BOTH, END_PAIRS, EVERY_TERM, SCHEMES, curves, energies, scaled, wavy
from distances import shape_error
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.discrete import distance, eoc_table, sphere_radius
from willmore_axi.schemes import reference

GROWING = wa.Energy(spontaneous_curvature=-1)


@pytest.mark.parametrize(
    ("scheme", "edges", "maximum", "l2", "ratio"),
    [
        (wa.Kappa, 32, 1.3951e-02, 7.3622e-03, 1.06),
        (wa.Kappa, 64, 4.1092e-03, 1.8232e-03, 1.06),
        (wa.Kappa, 128, 1.1867e-03, 4.5434e-04, 1.06),
        (wa.KappaS, 32, 1.5595e-02, 9.8711e-03, 2.79),
        (wa.KappaS, 64, 5.5381e-03, 2.7237e-03, 3.32),
        (wa.KappaS, 128, 1.9703e-03, 7.5278e-04, 3.96),
    ],
)
def test_errors_are_those_of_tables_1_and_2(scheme, edges, maximum, l2, ratio):
    stepper = wa.Stepper(wa.shapes.uneven_sphere(edges=edges), GROWING, scheme=scheme(1 / edges**2))
    points = np.array([stepper.state.curve.points, *(stepper.step().curve.points for _ in range(edges**2))])
    radius = sphere_radius(GROWING, np.linspace(0, 1, len(points)))
    error = (np.linalg.norm(points, axis=2) - radius[:, None])[1:]
    old_lengths = np.linalg.norm(np.diff(points[:-1], axis=1), axis=2)
    squares = np.sum(old_lengths * (error[:, 1:] ** 2 + error[:, :-1] ** 2) / 2, axis=1)
    assert (np.abs(error).max(), np.sqrt(squares.max())) == approx((maximum, l2), rel=2e-4)
    assert stepper.state.curve.edge_ratio == approx(ratio, abs=0.005)


@pytest.mark.parametrize(("scheme", "order"), [(wa.Kappa, 1.7), (wa.KappaS, 1.4)])
@pytest.mark.parametrize(
    "energy",
    [
        GROWING,
        wa.Energy(spontaneous_curvature=0.5),
        wa.Energy(spontaneous_curvature=-3, bending_rigidity=2),
        wa.Energy(tension=1.5),
        wa.Energy(ade_rigidity=0.1, ade_reference=-35),
    ],
    ids=repr,
)
def test_sphere_converges_to_its_ode(scheme, order, energy):
    def error(edges):
        run = wa.evolve(wa.shapes.sphere(edges=edges), energy, t_end=0.05, scheme=scheme(0.05 / edges**2))
        return distance(run.final.curve, wa.shapes.sphere(sphere_radius(energy, 0.05), edges=512))

    assert eoc_table([64, 128], max=[error(64), error(128)]).orders["max"][0] > order


def assert_backends_agree(curve, energy, scheme, conserve):
    compiled, sparse = (
        wa.evolve(curve, energy, t_end=3e-5, scheme=SCHEMES[scheme](1e-5, backend=backend), conserve=conserve)
        for backend in ("compiled", "sparse")
    )
    assert compiled.final.curve.points == approx(sparse.final.curve.points, abs=1e-9)
    for name in compiled.history.keys() - {"tension", "pressure"}:
        assert compiled.history[name] == approx(sparse.history[name], rel=1e-9, abs=1e-9)
    for name in conserve:
        assert compiled.history[name] == approx(getattr(curve, name), rel=1e-10)


@settings(max_examples=60)
@given(curves(), energies(), st.sampled_from(list(SCHEMES)), st.sampled_from([(), ("area",), ("volume",), BOTH]))
def test_backends_agree_on_random_problems(curve, energy, scheme, conserve):
    assert_backends_agree(curve, energy, scheme, conserve if curve.closed else conserve[:1] * ("area" in conserve))


@pytest.mark.parametrize("ends", END_PAIRS, ids=str)
def test_backends_agree_on_every_pair_of_ends(ends):
    for scheme in SCHEMES:
        assert_backends_agree(wavy(*ends), EVERY_TERM, scheme, ("area",))


@pytest.mark.parametrize(("dt", "doubtful"), [(1e-4, False), (1e-16, True)])
def test_only_a_doubtful_step_goes_to_the_sparse_solver(dt, doubtful, monkeypatch):
    stepper = wa.Stepper(wa.shapes.spheroid(edges=16), wa.Energy(), scheme=wa.Kappa(dt))
    calls, step = [], reference.step
    monkeypatch.setattr(reference, "step", lambda *arguments: calls.append(1) or step(*arguments))
    assert stepper.step().curve.area == approx(wa.shapes.spheroid(edges=16).area, rel=0.02)
    assert bool(calls) == doubtful


def test_backends_agree_on_a_mesh_of_40960_edges():
    compiled, sparse = (
        wa.evolve(wa.shapes.sphere(edges=40960), GROWING, t_end=1e-12, scheme=wa.Kappa(1e-12, backend=backend)).final
        for backend in ("compiled", "sparse")
    )
    np.testing.assert_allclose(compiled.curve.points, sparse.curve.points, atol=1e-9)


@pytest.mark.parametrize("scheme", [wa.Kappa, wa.KappaS])
def test_error_at_a_clamp_falls_fourfold_when_edges_double(scheme):
    def final(edges):
        tube = wa.shapes.cylinder(edges=edges, ends=(wa.Clamped(0.3), wa.Clamped(np.pi - 0.2)))
        return wa.evolve(tube, wa.Energy(), t_end=0.3, scheme=scheme(2e-5)).final

    coarse, middle, fine = (final(edges).energy for edges in (16, 32, 64))
    assert (coarse - middle) / (middle - fine) == approx(4, abs=0.3)


def test_printed_clamp_chatters_near_the_shape_that_the_normal_one_reaches():
    cap = wa.shapes.cap(end=wa.Clamped(7 * np.pi / 6))
    normal, paper = (wa.evolve(cap, GROWING, t_end=0.03, scheme=wa.Kappa(1e-4, clamp=c)) for c in ("normal", "paper"))
    assert np.all(np.diff(normal.history["energy"][5:]) < 0)
    assert np.count_nonzero(np.diff(paper.history["energy"]) > 0) > 20
    assert shape_error(paper.final.curve, normal.final.curve) < 0.01


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("end", [wa.Navier(), wa.Clamped(), wa.Free()], ids=repr)
def test_cylinder_of_preferred_radius_does_not_move(scheme, end):
    tube = wa.shapes.cylinder(edges=16, ends=(end, end))
    assert wa.evolve(tube, GROWING, t_end=0.01, scheme=scheme(1e-4)).final.curve.points == approx(
        tube.points, abs=1e-10
    )


def test_tube_between_navier_rings_becomes_the_catenoid():
    run = wa.evolve(wa.shapes.cylinder(2 * np.cosh(0.5)), wa.Energy(), t_end=np.inf, scheme=wa.Kappa(1e-3))
    r, z = run.final.curve.points.T
    assert (run.status, run.final.energy) == (wa.Status.STEADY, approx(0, abs=1e-8))
    assert r == approx(2 * np.cosh(z / 2), abs=1e-4)


def test_navier_cap_takes_the_preferred_radius():
    run = wa.evolve(wa.shapes.cap(angle=1.0), wa.Energy(spontaneous_curvature=-1.5), t_end=2, scheme=wa.Kappa(1e-4))
    assert run.final.curve.mean_curvature[8:-1] == approx(-1.5, abs=1e-2)
    assert run.final.energy == approx(0, abs=1e-8)


def test_torus_becomes_cliffords():
    final = wa.evolve(wa.shapes.torus(2, 1), wa.Energy(), t_end=20, scheme=wa.Kappa(2e-3)).final
    assert (final.energy, final.curve.reduced_volume) == approx((4 * np.pi**2, 0.7116375), rel=5e-4)


@pytest.mark.parametrize("scheme", [wa.Kappa, wa.KappaS, lambda _: wa.Adaptive()])
@pytest.mark.parametrize(("length", "rigidity"), [(3.0, 1.0), (1e-6, 1e-19), (1e3, 80.0)])
def test_scaling_lengths_keeps_the_energy_and_multiplies_time_by_their_fourth_power(scheme, length, rigidity):
    curve, time = wavy(wa.Axis(), wa.Semifree(along="r")), length**4 / rigidity
    base = wa.evolve(curve, EVERY_TERM, t_end=0.01, scheme=scheme(1e-4), conserve=["area"])
    other = wa.evolve(
        *scaled(curve, EVERY_TERM, length, rigidity), t_end=0.01 * time, scheme=scheme(1e-4 * time), conserve=["area"]
    )
    assert other.final.energy / rigidity == approx(base.final.energy, rel=1e-9)
    assert other.final.curve.points / length == approx(base.final.curve.points, abs=1e-9)
    assert other.history["tension"] * length**2 / rigidity == approx(base.history["tension"], rel=1e-5)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.KappaS(1e-4), wa.Adaptive()], ids=repr)
def test_multipliers_on_a_sphere_obey_laplace(scheme):
    energy, sphere = wa.Energy(spontaneous_curvature=-1, tension=0.25), wa.shapes.sphere()
    by_area, by_volume = (wa.evolve(sphere, energy, t_end=0.05, scheme=scheme, conserve=[q]).history for q in BOTH)
    assert by_area["tension"][-1] == approx(0.5, rel=2e-3)  # E'(R) = 0 with this tension in all
    assert by_volume["pressure"][-1] == approx(2 * 0.25 - 1, rel=2e-3)  # E'(R) / 4πR²
