import pickle

import numpy as np
import pytest
from cases import curves
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa

CAN = [(0, 1), (1, 1), (1, -1), (0, -1)]
TUBE = [(1, 3), (1, 2), (1, 1), (1, 0)]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([(0, 1), (1, 1), (1, np.nan), (0, -1)], "Point 2 .* finite"),
        ([(0, 1), (np.inf, 1), (1, 0), (0, -1)], "Point 1 .* finite"),
        ([(0, 1), (1, 1), (-1, 0), (0, -1)], "Point 2 is across the axis"),
        ([(0, 1), (1, 1), (0, 0), (1, -1), (0, -1)], "Point 2 is on the axis"),
        ([(0, 1), (1, 1), (1, 1), (1, 0), (0, -1)], "Point 2 repeats point 1"),
        ([(0, 1), (1, 1), (2, 0), (1, 1), (1, 0), (0, -1)], "folds back"),
        (np.transpose(CAN), "shape .* Transpose"),
        (np.zeros((5, 3)), "shape"),
        ([(0, 1), (1, 1, 1), (1, 0), (0, 0)], "rows differ"),
        (CAN[:3], "Too few"),
        (np.ones((1_000_002, 2)), "Too many"),
        (TUBE, "first end .* off the axis.*Clamped.*Navier.*Semifree.*Free"),
    ],
)
def test_bad_points_are_refused_with_the_cause(points, cause):
    with pytest.raises(ValueError, match=cause):
        wa.Curve(points)


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: wa.Curve(CAN, (wa.Free(), None)), ValueError, "must be Axis"),
        (lambda: wa.Curve(TUBE, (wa.Navier, wa.Navier)), TypeError, "Each of ends"),
        (lambda: wa.Curve(TUBE, wa.Navier()), TypeError, "pair"),
        (lambda: wa.Curve(TUBE, (wa.Free(), wa.Free()), True), ValueError, "no ends"),
        (lambda: wa.Curve(np.array(CAN) * 1j), TypeError, "real"),
        (lambda: wa.shapes.cap().volume, ValueError, "open surface"),
        (lambda: wa.shapes.cap().reduced_volume, ValueError, "open surface"),
        (lambda: wa.shapes.sphere().resample(10**7), ValueError, "edges"),
        (lambda: wa.shapes.sphere(-1), ValueError, "radius"),
        (lambda: wa.Semifree(along="x"), ValueError, "along"),
        (lambda: wa.Clamped(np.nan), ValueError, "angle"),
        (lambda: wa.Clamped(210), ValueError, "radians.*3.66519"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(make, error, cause):
    with pytest.raises(error, match=cause):
        make()


@given(curves())
def test_closed_surface_faces_outward_and_an_open_one_keeps_its_order(curve):
    backward = wa.Curve(curve.points[::-1], curve.ends and curve.ends[::-1], curve.periodic)
    assert np.array_equal(backward.points, curve.points if curve.closed else curve.points[::-1])


def test_curve_is_frozen_and_leaves_its_input_alone():
    points = np.array([(1e-17, 1), (1, 1), (1, -1), (-1e-17, -1)])
    curve = pickle.loads(pickle.dumps(wa.Curve(points)))
    assert (points[0, 0], curve.points[0, 0], curve.points[-1, 0]) == (1e-17, 0, 0)
    with pytest.raises(ValueError, match="read-only"):
        curve.points[1, 0] = 2
    with pytest.raises(AttributeError):
        curve.periodic = True


def test_repeated_first_point_of_a_torus_is_dropped():
    square = wa.Curve([(1, 0), (1, 1), (2, 1), (2, 0), (1, 0)], periodic=True)
    assert (square.edges, square.volume, square.area) == approx((4, 3 * np.pi, 12 * np.pi))


def test_red_cell_has_the_measures_of_evans_and_fung():
    cell = wa.shapes.red_blood_cell(edges=4096)
    assert (cell.area, cell.volume) == approx((134.090, 94.091), abs=1e-3)
    assert cell.reduced_volume == approx(0.64444, abs=1e-5)
    assert wa.Energy()(cell) / (8 * np.pi) == approx(1.9287, abs=1e-4)


def test_hyperbolic_length_of_a_circle_is_exact_and_infinite_at_a_pole():
    assert wa.shapes.torus(3, 1, 2048).hyperbolic_length == approx(2 * np.pi / np.sqrt(8), rel=1e-5)
    assert wa.shapes.sphere().hyperbolic_length == np.inf


@pytest.mark.parametrize("stop", [np.pi, 2.0])
@pytest.mark.parametrize("jitter", [0, 0.3])
def test_curvatures_are_second_order_at_every_point_poles_and_rims_included(stop, jitter):
    def error(edges):
        index = np.arange(edges + 1.0)
        index[1:-1] += jitter * (-1) ** index[1:-1]
        t = index * stop / edges
        curve = wa.Curve(np.column_stack([np.sin(t), 2 * np.cos(t)]), (None, None if stop > 3 else wa.Free()))
        speed = np.hypot(np.cos(t), 2 * np.sin(t))
        k1, k2 = -2 / speed**3, -2 / speed
        return np.abs([curve.mean_curvature - k1 - k2, curve.gaussian_curvature - k1 * k2]).max(axis=1)

    assert np.all(error(128) / error(256) > 3.7)


@given(st.integers(20, 300))
def test_resampled_points_lie_evenly_on_the_smooth_curve(edges):
    curve = wa.shapes.uneven_sphere(edges=32).resample(edges)
    assert np.hypot(*curve.points.T) == approx(1, abs=1e-6)
    assert (curve.edges, curve.edge_ratio) == (edges, approx(1, abs=1e-4))


def test_resampling_keeps_corners():
    assert wa.Curve(CAN).resample(64).volume == approx(2 * np.pi)
    square = wa.Curve([(1, 0), (1, 0.5), (1, 1), (2, 1), (2, 0)], periodic=True)
    assert square.resample(64).volume == approx(3 * np.pi)


@pytest.mark.parametrize("name", [name for name in wa.shapes.__all__ if name != "from_function"])
def test_only_the_looped_shapes_pass_through_themselves(name):
    assert getattr(wa.shapes, name)().self_intersects == ("lemniscate" in name or "looped" in name)


def test_poles_that_pass_each_other_count_as_a_crossing():
    def cell(dimple):
        return wa.shapes.from_function(lambda t: (np.sin(t), np.cos(t) * (np.sin(t) ** 2 + dimple)), 0, np.pi)

    assert (cell(0.001).self_intersects, cell(-0.001).self_intersects) == (False, True)
