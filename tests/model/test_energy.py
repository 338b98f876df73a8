import numpy as np
import pytest
from cases import curves, energies, scaled
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa


def test_each_term_has_its_exact_value_on_a_cap():
    energy = wa.Energy(
        bending_rigidity=2,
        spontaneous_curvature=1,
        tension=3,
        ade_rigidity=0.5,
        ade_reference=1,
        gaussian_rigidity=-1,
        line_tension=5,
    )
    area = 3 * np.pi  # of the unit sphere through 120°, whose conormal has μ_r = −1/2
    expected = {
        "bending": 9 * area,
        "tension": 3 * area,
        "ade": (2 * area + 1) ** 2 / 4,
        "gaussian": -np.pi,
        "line_tension": 5 * np.sqrt(3) * np.pi,
    }
    assert energy.terms(wa.shapes.cap(edges=1024, end=wa.Free())) == approx(expected, rel=1e-5)


def test_terms_that_the_flow_cannot_change_are_left_out():
    terms = wa.Energy(gaussian_rigidity=-1, line_tension=5).terms(wa.shapes.cap(end=wa.Clamped()))
    assert (terms["gaussian"], terms["line_tension"]) == (0, 0)


def test_helfrich_sign_favours_the_sphere_of_radius_two_over_c0():
    energy = wa.Energy.helfrich(c0=2 / 3, ade_rigidity=1, ade_reference=24 * np.pi)
    assert energy(wa.shapes.sphere(3, 1024)) == approx(0, abs=1e-7)


@given(curves(), energies(), st.sampled_from([1e-6, 1e3]), st.sampled_from([1e-19, 7.0]))
def test_energy_does_not_depend_on_the_units(curve, energy, length, rigidity):
    other_curve, other_energy = scaled(curve, energy, length, rigidity)
    assert other_energy(other_curve) / rigidity == approx(energy(curve), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "value"), [("bending_rigidity", 0), ("ade_rigidity", -1), ("tension", np.inf), ("line_tension", "1")]
)
def test_coefficient_out_of_range_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        wa.Energy(**{name: value})


@pytest.mark.parametrize("value", [0.1, -2.1])
def test_gaussian_rigidity_outside_its_safe_range_warns(value):
    with pytest.warns(UserWarning, match="gaussian_rigidity"):
        wa.Energy(gaussian_rigidity=value)


@pytest.mark.parametrize(
    ("curve", "euler"),
    [(wa.shapes.spheroid(), 2), (wa.shapes.cap(end=wa.Free()), 1), (wa.shapes.dumbbell(), 0), (wa.shapes.torus(), 0)],
    ids=repr,
)
def test_topological_constant_is_that_of_gauss_and_bonnet(curve, euler):
    assert wa.Energy(gaussian_rigidity=-0.7).topological(curve) == approx(-1.4 * np.pi * euler)


@pytest.mark.parametrize("end", [wa.Navier(), wa.Clamped(), wa.Clamped(1.2 + np.pi / 2)], ids=repr)
def test_topological_constant_completes_the_integral_of_gaussian_curvature(end):
    cap, energy = wa.shapes.cap(2.0, 1.2, 1024, end=end), wa.Energy(gaussian_rigidity=-1)
    assert energy.terms(cap)["gaussian"] + energy.topological(cap) == approx(-cap.area / 4, rel=1e-5)
