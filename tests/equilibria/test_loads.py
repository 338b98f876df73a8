"""Forces, pressure and what they work on. The figures are from solve_bvp on the shape equations, or are exact."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa

HINGED, TAUT = wa.shapes.patch(20, end=wa.Navier()), wa.Energy(tension=0.5)
F0 = 2 * np.pi  # 2π√(2ασ), the force on a long tether


def assert_energy(shape, exact):
    assert abs(shape.energy - exact) <= shape.error_estimate + 1e-8 <= 1e-6 * abs(exact)


def test_patch_whose_height_is_held():
    shape = wa.find_equilibrium(HINGED, TAUT, height=10)
    assert_energy(shape, 200 * np.pi + 47.89917973)
    assert (shape.force, shape.derivative("height"), shape.curve.height) == approx((1.01605269 * F0,) * 2 + (10,))


@pytest.mark.parametrize("sign", [1, -1])
def test_patch_whose_volume_is_held(sign):
    shape = wa.find_equilibrium(wa.shapes.patch(), wa.Energy(tension=10), volume=sign)
    assert_energy(shape, 60.98300591)
    found = np.array([shape.pressure, shape.curve.height, shape.curve.capped_volume])
    assert sign * found == approx([38.40295621, 0.82894931, 1])


def test_prolate_under_a_force():
    shape = wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy(force=5), area=4 * np.pi, reduced_volume=0.9)
    assert_energy(shape, 15.30635501)
    assert (shape.curve.height, shape.force) == approx((2.97050206, 5))


@settings(max_examples=8)
@given(st.floats(-1, 1), st.floats(0.1, 10), st.sampled_from([1e-9, 3.0]))
def test_clamped_plate_deflects_as_in_linear_theory(share, rigidity, radius):
    force, pressure = 1e-4 * share * rigidity / radius, 1e-3 * rigidity / radius**3
    energy = wa.Energy(bending_rigidity=rigidity, force=force, pressure=pressure)
    exact = (force * radius**2 / (16 * np.pi) + pressure * radius**4 / 64) / rigidity
    assert wa.find_equilibrium(wa.shapes.patch(radius), energy).curve.height == approx(exact, rel=1e-4)


def test_tether_of_500_radii_has_the_exact_force_in_nanometres_and_piconewtons():
    rigidity, tension = 82.0, 0.05
    radius = np.sqrt(rigidity / (2 * tension))
    energy = wa.Energy(bending_rigidity=rigidity, tension=tension)
    shape = wa.find_equilibrium(wa.shapes.patch(1000.0), energy, height=500 * radius)
    assert shape.force == approx(2 * np.pi * np.sqrt(2 * rigidity * tension), rel=1e-6)


@pytest.mark.parametrize(("radius", "height"), [(20, 5000), (3500, -500)])
def test_tether_is_found_however_long_it_is_and_however_wide_its_patch(radius, height):
    assert wa.find_equilibrium(wa.shapes.patch(radius), TAUT, height=height).force == approx(np.sign(height) * F0)


def test_branch_in_force_passes_the_overshoot_as_a_fold():
    fold = wa.follow_branch(wa.find_equilibrium(HINGED, TAUT), "force", to=8).special_points[0]
    assert (fold.kind, fold.parameter) == ("fold", approx(1.12660817 * F0))
    assert fold.equilibrium.curve.height == approx(8.0089, abs=1e-4)


def test_force_curve_is_saved_and_exported(tmp_path):
    wa.save(wa.follow_branch(wa.find_equilibrium(HINGED, TAUT), "height", to=50), tmp_path / "pull.npz")
    branch = wa.load(tmp_path / "pull.npz")
    assert (branch.force[-1], branch.at(10)[0].force) == approx((F0, 1.01605269 * F0))
    wa.export(branch, tmp_path / "pull.csv")
    assert np.genfromtxt(tmp_path / "pull.csv", delimiter=",", names=True)["force"] == approx(branch.force)


def test_pressure_on_a_patch_peaks_at_a_fold():
    flat = wa.find_equilibrium(wa.shapes.patch(), wa.Energy(tension=10))
    (fold,) = wa.follow_branch(flat, "pressure", to=45).special_points
    assert (fold.parameter, fold.equilibrium.curve.capped_volume) == (approx(39.23100873), approx(0.80152, abs=1e-4))


def test_catenoid_between_fixed_rims_folds_at_its_greatest_height():
    film = wa.find_equilibrium(wa.shapes.cylinder(1, 0.5), wa.Energy(tension=100))
    fold = wa.follow_branch(film, "height", to=2).special_points[0]
    assert (fold.kind, fold.parameter) == ("fold", approx(2 / np.sinh(1.19967864026)))  # x tanh x = 1


def test_flow_keeps_the_height_and_the_capped_volume_and_rests_at_their_equilibrium(tmp_path):
    cap, energy = wa.shapes.cap(), wa.Energy(tension=1)
    wa.evolve(cap, energy, conserve=("height", "volume"), t_end=0.01, checkpoint=tmp_path / "run.npz")
    run = wa.resume(tmp_path / "run.npz", t_end=np.inf)
    rest = wa.find_equilibrium(cap, energy, height=cap.height, volume=cap.capped_volume)
    assert np.ptp(run.history["height"]) + np.ptp(run.history["volume"]) < 1e-9
    last = [run.history[name][-1] for name in ("energy", "force", "pressure")]
    assert last == approx([rest.energy, rest.force, rest.pressure], rel=1e-3)


@pytest.mark.parametrize(
    ("start", "energy", "held", "words"),
    [
        (HINGED, TAUT.replace({"force": 1.14 * F0}), {}, "force draws the surface out"),
        (wa.shapes.patch(), wa.Energy(tension=10, pressure=40), {}, "pressure inflates"),
        (wa.shapes.sphere(), wa.Energy(pressure=1), {}, "pressure inflates"),
        (HINGED, wa.Energy(tension=0.5, force=9, domains={"coat": wa.Domain(9, 2)}), {}, "force draws the surface out"),
        (wa.shapes.sphere(), wa.Energy(extras={"floor": wa.Wall(-1, adhesion=5)}), {}, "spreads on 'floor'"),
        (wa.shapes.spheroid(), wa.Energy(extras={"g": wa.Gravity(1)}), {"reduced_volume": 0.9}, "falls without end"),
    ],
)
def test_load_with_no_equilibrium_says_so(start, energy, held, words):
    with pytest.raises(wa.SolverError, match=words):
        wa.find_equilibrium(start, energy, **held)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: wa.find_equilibrium(wa.shapes.torus(), TAUT, height=1), "torus has no height"),
        (lambda: wa.evolve(wa.shapes.torus(), TAUT, t_end=1, conserve="height"), "torus has no ends"),
        (lambda: wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(force=1), reduced_volume=1), "cannot give way"),
        (lambda: wa.evolve(HINGED, TAUT, t_end=1, conserve="height", scheme=wa.Kappa(0.1)), "cannot conserve a height"),
    ],
)
def test_request_that_means_nothing_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
