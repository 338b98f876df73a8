"""The ring kernels and their quadrature, against the three-dimensional kernels and the identities of Stokes flow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from willmore_axi.elements.basis import XI
from willmore_axi.flow.bdf import Past
from willmore_axi.fluid.description import Fluid
from willmore_axi.fluid.layers import LOG_NODES, LOG_WEIGHTS, layers_on, single_layer_at
from willmore_axi.fluid.panels import panels_of
from willmore_axi.fluid.resistance import Resistance


def spheroid(equatorial, polar, count=8):
    angles = np.pi / count * (np.arange(count)[:, None] + np.append(0, XI))
    return panels_of(np.stack([equatorial * np.sin(angles), polar * np.cos(angles)], axis=1))


def test_logarithmic_rule_is_exact_to_degree_eleven():
    powers = np.arange(12)
    assert LOG_WEIGHTS @ LOG_NODES[:, None] ** powers == approx(1 / (powers + 1), rel=1e-14)
    assert LOG_WEIGHTS * np.log(LOG_NODES) @ LOG_NODES[:, None] ** powers == approx(-1 / (powers + 1) ** 2, rel=1e-14)


@pytest.mark.parametrize("target", [(0.0, 0.3), (1e-7, 2.5), (0.4, -0.2), (1.6, 0.5), (300.0, 40.0)])
def test_single_layer_is_the_sum_of_stokeslets_in_space(target):
    panels, turns = spheroid(1, 1.5), 2 * np.pi * (np.arange(200) + 0.5) / 200
    (r, z), (dr, dz) = (each.transpose(1, 0, 2)[..., None] for each in (panels.points, panels.tangents))
    apart = np.array(np.broadcast_arrays(r * np.cos(turns) - target[0], r * np.sin(turns), z - target[1]))
    shear = np.array(np.broadcast_arrays(dr * np.cos(turns), dr * np.sin(turns), dz))
    distance = np.linalg.norm(apart, axis=0)
    stokeslets = shear / distance + apart * (apart * shear).sum(axis=0) / distance**3
    expected = (stokeslets.mean(axis=-1) * panels.areas).sum(axis=(1, 2))[::2] / (8 * np.pi)
    found = single_layer_at(panels, np.array([target]))[0, :, :, 1, 0].sum(axis=1)
    assert found == approx(expected, abs=1e-11)


@settings(max_examples=25)
@given(st.floats(0.5, 2), st.floats(-12, 0), st.sampled_from([-0.9, 1.0]))
def test_uniform_pressure_moves_no_fluid_however_near_the_surface(polar, exponent, side):
    angles = np.linspace(0, np.pi, 41)
    points = (1 + side * 10**exponent) * np.column_stack([np.sin(angles), polar * np.cos(angles)])
    assert np.abs(single_layer_at(spheroid(1, polar), points)[..., 0, 0].sum(axis=-1)).max() < 1e-10


def test_double_layer_of_a_translation_is_minus_one_half_on_the_surface():
    double = layers_on(spheroid(1, 2), 0, 8, True)[1][..., 1, 0].sum(axis=-1)
    assert np.abs(double - np.array([[0.0], [-0.5]])).max() < 1e-9


@pytest.mark.parametrize("inside", [0.01, 1.0, 100.0])
def test_prolate_spheroid_has_oberbecks_drag_whatever_is_inside(inside):
    travel, e = np.zeros((1, 12, 2, 12)), np.sqrt(3) / 2
    travel[:, :, 1] = 1
    drag = 16 * np.pi * 2 * e**3 / ((1 + e**2) * np.log((1 + e) / (1 - e)) - 2 * e)
    assert Resistance(spheroid(1, 2, 12), travel, Fluid(1, inside)).matrix[0, 0] == approx(drag, rel=1e-9)


@given(st.lists(st.floats(0.1, 1), min_size=6, max_size=6), st.integers(1, 5))
def test_prediction_of_each_order_is_exact_for_polynomials_of_that_degree(steps, order):
    past, time = Past(np.zeros(1), np.zeros((1, 1))), 0.0
    for dt in steps:
        time += dt
        past = past.extended(np.array([time**order]), dt)
    for each in (past, past.without_newest()):
        prediction = each.predict(order, 0.3)
        assert prediction.values == approx((time + 0.3) ** order)
        assert prediction.rates == approx(order * (time + 0.3) ** (order - 1))
