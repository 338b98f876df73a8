"""Mesh, distance, sphere_radius and eoc_table, against geometry and closed forms."""

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import willmore_axi as wa
from willmore_axi.discrete import Mesh, distance, eoc_table, sphere_radius


def test_mesh_of_a_regular_polygon_has_the_closed_forms():
    mesh, half_turn = Mesh(wa.shapes.torus(3, 2, edges=12)), np.pi / 12
    outward = (mesh.curve.points - (3, 0)) / 2
    assert mesh.length == approx(4 * np.sin(half_turn)) and mesh.weight == approx(4 * np.sin(half_turn))
    assert mesh.omega == approx(np.cos(half_turn) * outward, abs=1e-6)
    assert approx(outward[:, :, None] * outward[:, None, :], abs=1e-6) == mesh.Q
    assert not any(len(nodes) for nodes in mesh.boundary.values())


@settings(max_examples=30)
@given(cases.curves())
def test_omega_is_the_lumped_projection_of_the_normal_and_q_is_the_identity_at_rims_alone(curve):
    mesh, phi = Mesh(curve), np.sin(7 * curve.points)
    on_edges = (phi + np.roll(phi, -1, axis=0))[: curve.edges] / 2
    assert np.sum(mesh.weight[:, None] * mesh.omega * phi) == approx(np.sum(mesh.length[:, None] * mesh.nu * on_edges))
    assert mesh.nu == approx(mesh.tau @ [[0, 1], [-1, 0]])
    rims = sorted(j for part, nodes in mesh.boundary.items() if part != "axis" for j in nodes)
    assert np.flatnonzero(np.trace(mesh.Q, axis1=1, axis2=2) > 1.5).tolist() == rims


@pytest.mark.parametrize(
    ("end", "part"), list(zip(cases.RIMS, ["clamped", "navier", "semifree_z", "semifree_r", "free"], strict=True))
)
def test_each_end_is_in_its_part_of_the_boundary(end, part):
    boundary = Mesh(wa.shapes.cap(edges=8, end=end)).boundary
    assert {name: nodes.tolist() for name, nodes in boundary.items() if len(nodes)} == {"axis": [0], part: [8]}


@pytest.mark.parametrize("unit", [1.0, 1e-9])
def test_distance_between_concentric_circles_is_that_of_the_smooth_ones(unit):
    inner, outer = wa.shapes.torus(3 * unit, unit, 64), wa.shapes.torus(3 * unit, 1.01 * unit, 23)
    assert distance(outer, inner) / unit == approx(0.01, abs=1e-6)  # the polygon's sagitta is 1e-3
    assert distance(outer, inner, "l2") == approx(0.01 * unit * np.sqrt(Mesh(outer).length.sum()), rel=1e-4, abs=0)


def test_distance_finds_the_right_sheet_at_a_crossing_and_stops_at_rims_and_corners():
    assert distance(wa.shapes.lemniscate(edges=3001), wa.shapes.lemniscate(edges=1024)) < 1e-6
    assert distance(wa.shapes.cylinder(height=3), wa.shapes.cylinder(height=2)) == approx(0.5)
    can = np.array([(0, 1), (1, 1), (1, -1), (0, -1)])
    assert distance(wa.Curve(2 * can), wa.Curve(can)) == approx(np.sqrt(2))


def test_sphere_radius_solves_equation_6_3():
    radius = np.array([[1.9, 1.0], [1.2, 1.5]])
    times = 1 - radius + (1 - radius**2) / 2 - 4 * np.log(2 - radius) + (1 - radius)  # from R' = (2 − R) / R²
    assert sphere_radius(wa.Energy(spontaneous_curvature=-1), times) == approx(radius, abs=1e-10)
    assert sphere_radius(wa.Energy(spontaneous_curvature=-1), 1e12) == approx(2, abs=1e-10)


def test_sphere_radius_covers_the_other_terms_in_any_units():
    _, energy = cases.scaled(wa.shapes.sphere(), cases.EVERY_TERM, 1e-6, 1e-19)
    assert 1e6 * sphere_radius(energy, 1e-7, 1e-6) == approx(cases.sphere_radius(cases.EVERY_TERM, 0.01)(0.01))
    assert sphere_radius(wa.Energy(pressure=3), 0.5, radius=2) == approx(3.5)


def test_orders_are_the_powers_of_the_edges():
    edges = np.array([10, 30, 40])
    table = eoc_table(edges, first=3 / edges, third=edges**-3.0)
    assert table.orders == {"first": approx([1, 1]), "third": approx([3, 3])}
    assert str(table).splitlines()[2].split() == ["30", "1.0000e-01", "1.00", "3.7037e-05", "3.00"]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: Mesh(np.eye(4, 2)), TypeError, "curve"),
        (lambda: distance(wa.shapes.sphere(), wa.shapes.sphere(), "h1"), ValueError, "norm"),
        (lambda: distance(wa.shapes.sphere(), None), TypeError, "reference"),
        (lambda: sphere_radius(wa.Energy(), [1, -1]), ValueError, "negative"),
        (lambda: sphere_radius(wa.Energy(), "1"), TypeError, "t must"),
        (lambda: sphere_radius(wa.Energy(tension=1), 0.3), ValueError, "point at t = 0.25,"),
        (lambda: sphere_radius(wa.Energy(spontaneous_curvature=1), 1), ValueError, "point at t = 0.12186"),
        (lambda: sphere_radius(wa.Energy(force=1), 0.1), ValueError, "force"),
        (lambda: eoc_table([16, 8], max=[1, 2]), ValueError, "rise"),
        (lambda: eoc_table([8, 16], max=[1]), ValueError, "one error for each"),
        (lambda: eoc_table([8, 16], max=[1, 0]), ValueError, "positive"),
        (lambda: eoc_table([8, 16]), ValueError, "at least one"),
    ],
)
def test_bad_input_is_refused_by_name(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
