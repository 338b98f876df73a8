"""Modes of every azimuthal order, against exact spectra and an independent solver's values."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigvalsh
from scipy.optimize import brentq
from scipy.special import iv, jn_zeros, jv, sph_harm_y

import willmore_axi as wa
from willmore_axi.elements.meshing import split
from willmore_axi.equilibria.statics import make_statics

AREA = 4 * np.pi
SAVED = Path(__file__).parents[1] / "files" / "saved"


@cache
def vesicle(equatorial, polar, v):
    return wa.find_equilibrium(wa.shapes.spheroid(equatorial, polar), wa.Energy(), area=AREA, reduced_volume=v)


def sphere(radius=1.0, **coefficients):
    return wa.find_equilibrium(wa.shapes.sphere(radius), wa.Energy(**coefficients), volume=AREA / 3 * radius**3)


def sphere_rates(degrees, tension):
    return (degrees - 1) * (degrees + 2) * (degrees * (degrees + 1) + tension)


@pytest.mark.parametrize(
    ("shape", "rates", "unstable"),
    [((2, 1, 0.9), (74.402211, -4.8632575, 25.246273), (2,)), ((1, 2, 0.8), (19.363584, 30.098320, 381.52916), ())],
)
def test_vesicles_have_the_known_rates(shape, rates, unstable):
    report = vesicle(*shape).stability()
    assert (report.stable, report.unstable, report.marginal) == (not unstable, unstable, ())
    for m, rate in enumerate(rates, 1):
        assert report.rates[m] == pytest.approx(rate, rel=1e-7)
        assert vesicle(*shape).modes(1, m=m)[0][0] == pytest.approx(rate, rel=1e-7)
        assert 0 < report.errors[m] < 1e-4 * abs(rate)


@pytest.mark.parametrize("held", [{}, {"area": AREA}, {"area": AREA, "reduced_volume": 3 / (2**1.25 * np.pi**0.5)}])
def test_clifford_torus_has_a_conformal_mode(held):
    torus = wa.find_equilibrium(wa.shapes.torus(), wa.Energy(), **held)
    report = torus.stability()
    assert (report.stable, report.marginal) == (True, (1,))
    assert report.rates[2] * (torus.curve.area / (4 * np.pi**2 * np.sqrt(2))) ** 2 == pytest.approx(0.5959305, rel=1e-5)
    assert report.rates[0] == pytest.approx(torus.modes(1)[0][0], rel=1e-5)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 60), st.floats(0, 1e4), st.sampled_from([1e-6, 1.0, 37.0]), st.sampled_from([1e-19, 1.0]))
def test_sphere_under_tension_has_its_exact_spectrum_in_any_units(m, tension, radius, rigidity):
    rates, _ = sphere(radius, bending_rigidity=rigidity, tension=tension * rigidity / radius**2).modes(3, m=m)
    assert rates * radius**4 / rigidity == pytest.approx(sphere_rates(max(m, 2) + np.arange(3), tension), rel=1e-5)


@pytest.mark.parametrize("m", [1, 2, 7])
def test_spheres_modes_are_spherical_harmonics(m):
    ball = sphere(tension=2.0)
    (_, move), points = ball.modes(2, m=m)[1], ball.curve.points
    harmonic = sph_harm_y(max(m, 2) + 1, m, np.arctan2(*points.T), 0.0).real[:, None] * points
    harmonic *= np.sign(np.vdot(harmonic, move)) / np.hypot(*harmonic.T).max()
    assert move == pytest.approx(harmonic, abs=2e-4)


@pytest.mark.parametrize("tension", [0.0, 3e3])
@pytest.mark.parametrize("m", [2, 7, 30])
def test_fluctuations_of_a_sphere_match_the_exact_sum(m, tension):
    ball = sphere(2.0, bending_rigidity=20.0, tension=5 * tension)
    found, degrees = ball.fluctuations(4.1, m), np.arange(m, 640)
    for k in (len(found) // 2, len(found) // 5):
        squares = 2 * sph_harm_y(degrees, m, np.arctan2(*ball.curve.points[k]), 0.0).real ** 2
        assert found[k] == pytest.approx(4.1 * 4 / 20 * np.sum(squares / sphere_rates(degrees, tension)), rel=5e-4)
    assert found[[0, -1]] == pytest.approx(0, abs=1e-20)


def test_fluctuations_refuse_unstable_and_marginal_orders():
    with pytest.raises(ValueError, match="unstable at m = 2"):
        vesicle(2, 1, 0.9).fluctuations(1.0, 2)
    assert vesicle(2, 1, 0.9).fluctuations(1.0, 3).max() > 0
    with pytest.raises(ValueError, match="marginal at m = 4"):
        wa.find_equilibrium(wa.shapes.patch(end=wa.Free()), wa.Energy(), area=np.pi).fluctuations(1.0, 4)


@pytest.mark.parametrize(("end", "extra"), [(wa.Navier(), 0), (wa.Clamped(), 1)])
def test_compressed_disc_buckles_in_the_orders_that_bessel_functions_give(end, extra):
    report = wa.find_equilibrium(wa.shapes.patch(end=end), wa.Energy(tension=-900), nearest=True).stability()
    assert report.unstable == tuple(m for m in range(40) if jn_zeros(m + extra, 1)[0] < 30)
    assert report.complete


def test_clamped_disc_has_the_rates_of_a_plate():
    disc = wa.find_equilibrium(wa.shapes.patch(), wa.Energy())
    for m in (1, 2, 9):
        k = brentq(
            lambda k, m=m: jv(m + 1, k) * iv(m, k) + jv(m, k) * iv(m + 1, k), *(jn_zeros(m + j, 1)[0] for j in (0, 1))
        )
        assert disc.modes(1, m=m)[0][0] == pytest.approx(k**4, rel=1e-7)


def test_wrinkles_of_high_order_are_found_where_all_low_orders_decay():
    # A clamped tube of radius 1 with its hoops compressed, and no force along it. With pressure = 2 c0, Helfrich's
    # rate for a wave of number k along a cylinder is k⁴ + 2 m² k² + (m² − 1)(m² − 1 + pressure).
    length, pressure = 0.2, -2000.0
    energy = wa.Energy.helfrich(pressure / 2, tension=pressure + (1 - pressure**2 / 4) / 2, pressure=pressure)
    tube = wa.shapes.cylinder(1, length, ends=(wa.Clamped(), wa.Clamped()))
    report = wa.find_equilibrium(tube, energy, nearest=True).stability()
    x, weights = np.polynomial.legendre.leggauss(20)
    trials = [np.polynomial.Polynomial([1, 0, -1]) ** k for k in range(2, 8)]
    u, du, ddu = (np.array([each.deriv(k)(x) * (2 / length) ** k for each in trials]) for k in range(3))
    mass, tilting, bending = (each * weights @ each.T for each in (u, du, ddu))
    rates = [eigvalsh(bending + 2 * m**2 * tilting, mass)[0] + (m**2 - 1) * (m**2 - 1 + pressure) for m in range(99)]
    assert report.unstable == tuple(np.flatnonzero(np.array(rates) < 0))
    assert report.unstable[0] > 10
    assert report.rates[25] == pytest.approx(rates[25], rel=1e-5)


def test_rim_that_costs_nothing_is_marginal_at_every_order():
    report = wa.find_equilibrium(wa.shapes.patch(end=wa.Free()), wa.Energy(), area=np.pi).stability()
    assert (report.stable, report.complete, report.marginal[:3]) == (True, False, (2, 3, 4))
    assert str(report).endswith("and beyond")


@pytest.mark.parametrize(
    ("start", "held"), [(wa.shapes.sphere(), {"reduced_volume": 1}), (wa.shapes.patch(), {"area": np.pi})]
)
def test_shape_that_cannot_move_is_stable_and_has_no_modes(start, held):
    ball = wa.find_equilibrium(start, wa.Energy.helfrich(c0=9), **held)
    assert (ball.stability().stable, ball.stability().rates) == (True, {})
    for call in (lambda: ball.modes(m=2), lambda: ball.fluctuations(1.0)):
        with pytest.raises(ValueError, match="cannot move"):
            call()


def test_result_of_the_first_release_has_the_rates_of_a_fresh_one():
    old = wa.load(SAVED / "equilibrium.npz")
    fresh = wa.find_equilibrium(wa.shapes.red_blood_cell(), old.model, **old.held)
    assert old.stability().rates == pytest.approx(fresh.stability().rates, rel=1e-6)
    assert old.fluctuations(1.0).max() == pytest.approx(fresh.fluctuations(1.0).max(), rel=1e-3)
    assert old.modes(2, m=1)[1].shape == (2, *old.curve.points.shape)


@pytest.mark.parametrize(
    ("m", "error"), [(-1, ValueError), (1001, ValueError), (1.5, TypeError), (True, TypeError), ("2", TypeError)]
)
def test_bad_order_is_refused(m, error):
    for call in (lambda: vesicle(1, 2, 0.8).modes(m=m), lambda: vesicle(1, 2, 0.8).fluctuations(1.0, m)):
        with pytest.raises(error, match="m must be"):
            call()


@pytest.mark.parametrize(("kT", "m", "named"), [(0.0, 2, "kT"), (np.nan, 2, "kT"), (1.0, 1, "m"), (1.0, 0, "m")])
def test_fluctuations_refuse_bad_input(kT, m, named):
    with pytest.raises(ValueError, match=f"{named} must be"):
        vesicle(1, 2, 0.8).fluctuations(kT, m)


@pytest.mark.filterwarnings("ignore:gaussian_rigidity")
def test_rim_frays_at_high_order_under_a_slight_positive_gaussian_rigidity():
    # For u = rᵐ on a unit disc, the Gaussian term is −2 α_G m² (m − 1), against the line's ς m (m − 1).
    energy = wa.Energy(gaussian_rigidity=0.0099, line_tension=1)
    report = wa.find_equilibrium(wa.shapes.patch(end=wa.Free()), energy, area=np.pi, nearest=True).stability()
    assert (report.unstable[0], report.complete) == (np.ceil(1 / (2 * 0.0099)), False)
    energy = energy.replace({"gaussian_rigidity": 1e-5})
    with pytest.raises(wa.SolverError, match="unstable, but only to over 1,000 waves"):
        wa.find_equilibrium(wa.shapes.patch(end=wa.Free()), energy, area=np.pi, nearest=True).stability()


def test_pear_with_a_narrow_neck_has_the_rates_of_its_larger_sphere():
    start = wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy.helfrich(3), area=AREA, reduced_volume=0.77)
    pears = wa.switch_branch(wa.follow_branch(start, "reduced_volume", to=0.74).special_points[0], to=0.7466)
    pear = pears.at(0.7466)[-1]
    report, radius = pear.stability(), pear.curve.points[:, 0].max()
    assert np.sort(pear.curve.points[:, 0])[2] < 2e-4
    tension = pear.pressure * radius**3 / 2 - 3 * radius  # p R³/2 − c0 R, as Ou-Yang and Helfrich found
    assert [report.rates[m] * radius**4 for m in (1, 2, 3)] == pytest.approx(
        sphere_rates(np.array([2, 2, 3]), tension), rel=1e-3
    )
    assert (report.stable, report.marginal, report.errors[1] < 1e-5) == (True, (), True)
    bare = replace(pears.at(0.752)[-1], curve=wa.Curve(pears.at(0.752)[-1].curve.points))  # as in an old file
    assert bare.stability().rates == pytest.approx(pears.at(0.752)[-1].stability().rates, rel=1e-4)


def test_tori_turn_lopsided_at_the_clifford_torus():
    ring = wa.find_equilibrium(wa.shapes.torus(), wa.Energy(), reduced_volume=0.69)
    (found,) = wa.follow_branch(ring, "reduced_volume", to=0.73).instabilities
    assert (found.m, found.parameter) == (1, pytest.approx(3 / (2**1.25 * np.pi**0.5), abs=1e-7))


def test_fluctuations_of_a_torus_are_the_sum_over_its_modes():
    ring = wa.find_equilibrium(wa.shapes.torus(), wa.Energy(), reduced_volume=0.6)
    (rates, moves), points = ring.modes(30, m=3), ring.curve.points
    squares, lengths = np.sum(moves**2, axis=2), np.hypot(*(np.roll(points, 1, 0) - np.roll(points, -1, 0)).T) / 2
    total = (2.0 / rates / (np.pi * squares @ (lengths * points[:, 0]))) @ squares
    assert ring.fluctuations(2.0, 3) == pytest.approx(total, rel=3e-3)


def test_crowd_of_needless_elements_costs_no_accuracy():
    shape = vesicle(1, 2, 0.8)
    statics = make_statics(shape.curve, shape.model, shape.held)
    crowded = statics.solver_shape(shape.curve)
    for _ in range(9):
        crowded = split(crowded, np.where(np.arange(crowded.elements) == 2, 4, 1))
    report = replace(shape, curve=statics.curve(crowded, crowded, 0.0)).stability()
    assert (report.rates[1], report.rates[2]) == pytest.approx((19.363584, 30.098320), rel=1e-5)
