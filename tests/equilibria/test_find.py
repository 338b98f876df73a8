"""Vesicle energies are E / 8πα at area 4π, extrapolated from an independent Newton solver."""

import numpy as np
import pytest
from cases import BOTH, END_PAIRS, scaled, wavy
from distances import shape_error
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi import shapes

PLAIN, UNIT, ROD = wa.Energy(), 8 * np.pi, shapes.spheroid(1, 3)


def vesicle(start, v, energy=PLAIN, **options):
    return wa.find_equilibrium(start, energy, area=4 * np.pi, reduced_volume=v, **options)


def noisy_cell():
    points = shapes.red_blood_cell().points * (1 + 0.02 * np.random.default_rng(0).normal(size=(129, 1)))
    return wa.Curve(points)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize(
    ("start", "c0", "v", "expected"),
    [
        (shapes.red_blood_cell(), 0, 0.65, 1.82623345),
        (noisy_cell(), 0, 0.65, 1.82623345),
        (shapes.spheroid(1.05, 1), 0, 0.65, 1.82623345),
        (shapes.spheroid(10, 1), 0, 0.90, 1.21786026),
        (shapes.spheroid(1, 6), 0, 0.80, 1.38744043),
        (shapes.sphere(), 0, 0.80, 1.38744043),
        (shapes.stomatocyte(), 0, 0.60, 1.97738135),
        (shapes.stomatocyte(cavity=0.4, mouth=0.3), 0, 0.60, 1.97738135),
        (shapes.spheroid(1, 2), 2.4, 0.90, 0.10869066),
    ],
)
def test_vesicle_has_the_known_energy_within_an_honest_estimate(start, c0, v, expected, tolerance):
    shape = vesicle(start, v, wa.Energy.helfrich(c0), tolerance=tolerance)
    assert abs(shape.energy - expected * UNIT) < shape.error_estimate + 5e-9 * UNIT  # eight decimals are known
    assert shape.error_estimate <= tolerance * max(shape.energy, 1)
    assert (shape.curve.area, shape.curve.reduced_volume) == approx((4 * np.pi, v), rel=1e-10)
    assert shape.model(shape.curve) == approx(shape.energy, rel=1e-3)
    assert (shape.unstable_modes, shape.self_intersects) == (0, False)


@pytest.mark.parametrize(("start", "exact"), [(shapes.cigar(), 4 * np.pi**2), (shapes.disc(), UNIT)], ids=repr)
def test_willmore_minimum_is_exact_and_its_free_scaling_and_sliding_do_not_count(start, exact):
    shape = wa.find_equilibrium(start, PLAIN, tolerance=1e-8)
    assert abs(shape.energy - exact) <= shape.error_estimate <= 1e-8 * exact
    assert (shape.unstable_modes, shape.tension, shape.pressure) == (0, 0, 0)


def test_clifford_torus_has_its_radii_and_its_reduced_volume():
    curve = wa.find_equilibrium(shapes.torus(3, 1), PLAIN).curve
    inner, outer = np.sort(curve.points[:, 0])[[0, -1]]
    assert ((outer + inner) / (outer - inner), curve.reduced_volume) == approx((np.sqrt(2), 0.7116375), rel=2e-4)


def test_catenoid_spans_rings_down_to_the_critical_radius_and_no_further():
    shape = wa.find_equilibrium(shapes.cylinder(2 * np.cosh(0.5)), PLAIN)
    r, z = shape.curve.points.T
    assert r == approx(2 * np.cosh(z / 2), abs=1e-5)
    above, below = (wa.find_equilibrium(shapes.cylinder(1.5088795615 + gap), PLAIN).energy for gap in (1e-3, -1e-3))
    assert (shape.energy, above) == approx((0, 0), abs=1e-12)
    assert below > 1e-6


def test_navier_cap_takes_the_preferred_radius():
    shape = wa.find_equilibrium(shapes.cap(), wa.Energy(spontaneous_curvature=-1))
    assert shape.energy == approx(0, abs=1e-12)
    assert shape.curve.gaussian_curvature == approx(0.25, rel=1e-3)


@pytest.mark.parametrize("start", [shapes.sphere(), shapes.disc()], ids=repr)
def test_reduced_volume_one_is_the_sphere_with_no_pressure(start):
    shape = vesicle(start, 1, wa.Energy.helfrich(1.0))
    assert (shape.energy, shape.tension) == approx((2 * np.pi, 0.5), rel=1e-6)
    assert (shape.pressure, shape.unstable_modes) == (0, 0)


@pytest.mark.parametrize("deflation", [1e-4, 1e-6])
def test_nearly_round_vesicle_has_the_energy_of_second_order_theory(deflation):
    assert vesicle(shapes.sphere(), 1 - deflation).energy / UNIT - 1 == approx(2 * deflation, rel=5e-3)


@pytest.mark.parametrize("start", [shapes.spheroid(), shapes.torus(2, 1)], ids=repr)
def test_tension_and_pressure_are_the_derivatives_of_the_energy(start):
    energy = wa.Energy(spontaneous_curvature=-0.5, tension=0.3, ade_rigidity=0.02, ade_reference=-20)

    def shape(more_area=0, more_volume=0):
        held = {"area": start.area + more_area, "volume": start.volume + more_volume}
        return wa.find_equilibrium(start, energy, **held, tolerance=1e-9)

    assert (shape(1e-3).energy - shape(-1e-3).energy) / 2e-3 == approx(0.3 - shape().tension, rel=1e-4)
    assert (shape(0, 1e-3).energy - shape(0, -1e-3).energy) / 2e-3 == approx(shape().pressure, rel=1e-4)


@pytest.mark.parametrize("ends", END_PAIRS, ids=str)
def test_stable_equilibrium_does_not_move_under_the_flow(ends):
    start = wavy(*ends)
    loose = ends[0] is not None and all(end.moves[0] for end in ends)  # any rim energy would close one of the two
    rims = {} if loose else {"gaussian_rigidity": -0.05, "line_tension": -0.1}
    energy = wa.Energy(spontaneous_curvature=-1.5, ade_rigidity=0.01, ade_reference=-20, **rims)
    shape = wa.find_equilibrium(start, energy, area=start.area)
    run = wa.evolve(shape.curve, energy, t_end=0.1, conserve=["area"])
    assert shape.unstable_modes == 0
    assert shape_error(run.final.curve, shape.curve) < 1e-3
    assert run.final.energy == approx(shape.energy, rel=1e-3, abs=1e-3)


def test_saddle_is_found_on_request_and_falls_at_its_modes_rate_once_nudged():
    saddle = vesicle(shapes.red_blood_cell(), 0.48, nearest=True)
    (rate,), (move,) = saddle.modes(1)
    assert (saddle.unstable_modes, saddle.self_intersects) == (1, True)
    assert "1 unstable axisymmetric" in repr(saddle)
    assert "THROUGH ITSELF" in repr(saddle)

    nudged = wa.Curve(saddle.curve.points + 2e-3 * move)
    run = wa.evolve(nudged, PLAIN, t_end=-2 / rate, conserve=BOTH, scheme=wa.Adaptive(tolerance=1e-5))
    assert shape_error(run.final.curve, saddle.curve) / shape_error(nudged, saddle.curve) == approx(np.e**2, rel=0.05)


def test_symmetric_start_does_not_stay_on_a_saddle():
    shape = vesicle(shapes.red_blood_cell(), 0.48)
    assert (shape.unstable_modes, shape.self_intersects) == (0, False)
    assert shape.energy < 2 * UNIT


def test_modes_of_the_sphere_decay_at_the_rates_of_spherical_harmonics():
    shape = wa.find_equilibrium(shapes.sphere(2.0), wa.Energy(bending_rigidity=3))
    rates, moves = shape.modes(3)
    assert rates == approx([3 / 16 * (n - 1) * n * (n + 1) * (n + 2) for n in (2, 3, 4)], rel=1e-3)
    cosine = shape.curve.points[:, 1] / 2
    assert np.linalg.norm(moves[0], axis=1) == approx(np.abs(3 * cosine**2 - 1) / 2, abs=1e-3)


@settings(max_examples=15)
@given(st.floats(0.3, 0.99), st.floats(1.2, 5), st.sampled_from([1e-6, 1.0, 1e3]))
def test_every_prolate_start_leads_to_the_same_prolate_in_any_units(v, aspect, length):
    shape = wa.find_equilibrium(*scaled(shapes.spheroid(1, aspect), PLAIN, length, 1e-19), reduced_volume=v)
    assert shape.energy / 1e-19 == approx(vesicle(shapes.spheroid(), v).energy, rel=2e-6)


def test_flat_disc_bulges_to_gain_area():
    flat = wa.Curve(np.linspace((0, 0), (1, 0), 20), (None, wa.Navier()))
    shape = wa.find_equilibrium(flat, wa.Energy(spontaneous_curvature=-2), area=2 * np.pi)
    assert shape.energy == approx(0, abs=1e-9)  # the hemisphere
    with pytest.raises(wa.SolverError, match="rims may not allow"):
        wa.find_equilibrium(flat, PLAIN, area=3)


@pytest.mark.parametrize(
    ("start", "targets", "cause"),
    [
        (shapes.disc(), {"reduced_volume": 1.01}, "at most 1"),
        (shapes.disc(), {"reduced_volume": 0}, "reduced_volume must be positive"),
        (shapes.disc(), {"area": 1, "volume": 1}, "at most 1"),
        (shapes.disc(), {"volume": 1, "reduced_volume": 0.5}, "not both"),
        (shapes.disc(), {"tolerance": 0}, "tolerance"),
        (shapes.torus(), {"reduced_volume": 1}, "torus"),
        (shapes.cap(), {"reduced_volume": 0.5}, "open surface"),
    ],
)
def test_impossible_target_is_refused_with_the_reason(start, targets, cause):
    with pytest.raises(ValueError, match=cause):
        wa.find_equilibrium(start, PLAIN, **targets)


@pytest.mark.parametrize(
    ("start", "energy", "targets", "cause"),
    [
        (shapes.sphere(), wa.Energy(spontaneous_curvature=1), {}, "shrinks to a point"),
        (shapes.sphere(), wa.Energy(tension=-1), {}, "grows without bound"),
        (shapes.disc(), wa.Energy(tension=-0.3), {}, "grows without bound"),
        (shapes.cap(end=wa.Free()), wa.Energy(line_tension=5), {"area": 9}, "neck .* closes"),
        (shapes.sphere(), wa.Energy(tension=1), {}, "shrinks to a point"),
        (shapes.sphere(), wa.Energy(tension=1e-6), {}, "shrinks to a point"),
        (shapes.stomatocyte(), wa.Energy(tension=1), {}, "shrinks to a point"),
        (shapes.torus(), wa.Energy(tension=0.01), {}, "shrinks to a point"),
        (shapes.spheroid(3e-6, 5e-6), wa.Energy(bending_rigidity=1e-19, tension=1e-9), {}, "shrinks to a point"),
        (shapes.torus(), wa.Energy.helfrich(1), {}, "grows without bound"),
        (shapes.dumbbell(ends=(wa.Clamped(), wa.Free())), wa.Energy(line_tension=0.1), {}, "shrinks to a ring"),
        (ROD, wa.Energy.helfrich(2.2), {"area": ROD.area, "volume": ROD.volume}, "neck .* closes"),
        (shapes.lemniscate(), PLAIN, {}, "neck .* closes"),
    ],
)
def test_lack_of_an_equilibrium_is_reported_with_its_cause(start, energy, targets, cause):
    with pytest.raises(wa.SolverError, match=cause):
        wa.find_equilibrium(start, energy, **targets)


@pytest.mark.parametrize("radius", [1e-3, 1e3])
def test_sphere_finds_its_preferred_size_however_far_off(radius):
    shape = wa.find_equilibrium(shapes.sphere(), wa.Energy.helfrich(2 / radius))
    assert shape.curve.area == approx(4 * np.pi * radius**2, rel=1e-3)


def test_hinges_that_snap_round_under_strong_area_difference_elasticity_come_to_the_flows_rest():
    start, energy = shapes.dumbbell(ends=(wa.Clamped(), wa.Navier())), wa.Energy(ade_rigidity=1)
    run = wa.evolve(start, energy, t_end=np.inf, scheme=wa.Adaptive(tolerance=1e-4))
    assert wa.find_equilibrium(start, energy).energy == approx(run.final.energy, rel=1e-3)


def test_holding_the_area_of_a_noisy_trace_warns_that_it_is_inflated():
    with pytest.warns(UserWarning, match="noisy") as caught:
        wa.find_equilibrium(noisy_cell(), PLAIN, reduced_volume=0.65)
    assert caught[0].filename == __file__


def test_shallow_hinged_cap_with_its_own_area_comes_to_the_flows_rest():
    def profile(t):
        return (1 - 0.07 * np.cos(3 * t)) * np.array([np.sin(t), 1.12 * np.cos(t)])

    cap = shapes.from_function(profile, 0, 0.63, ends=(wa.Axis(), wa.Navier()))
    model = wa.Energy.helfrich(c0=1.72, gaussian_rigidity=-0.5, ade_rigidity=0.5, ade_reference=12.1)
    run = wa.evolve(cap, model, t_end=np.inf, conserve=["area"])
    assert wa.find_equilibrium(cap, model, area=cap.area).energy == approx(run.final.energy, rel=1e-5)


def test_flat_disc_that_its_area_holds_taut_rests_only_if_nothing_pushes_it():
    flat = wa.Curve(np.linspace((0, 0), (1, 0), 20), (None, wa.Navier()))
    assert wa.find_equilibrium(flat, PLAIN, area=np.pi).energy == approx(0, abs=1e-12)
    with pytest.raises(wa.SolverError, match="no way to move"):
        wa.find_equilibrium(flat, wa.Energy.helfrich(1), area=np.pi)


def test_torus_keeps_its_hole_on_the_way_to_a_volume_near_the_spheres():
    (on_branch,) = wa.follow_branch(vesicle(shapes.torus(), 0.75), "reduced_volume", to=0.95).at(0.95)
    assert vesicle(shapes.torus(), 0.95).energy == approx(on_branch.energy, rel=1e-6)
