import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial import KDTree

import willmore_axi as wa
from willmore_axi.cli.cases.reader import read_case_file
from willmore_axi.elements.compiler import Compiler
from willmore_axi.model.description import UNIT_LENGTH
from willmore_axi.model.extras.obstacle import View
from willmore_axi.model.formula import derivatives, evaluated, symbol
from willmore_axi.stability.variation import Tape, coefficients

shapes, R, Z = wa.shapes, symbol("r"), symbol("z")
STICKY = {"adhesion": 3.0, "reach": 0.05}


def traced(solid):
    """Return the gap, its gradient and its Hessian, as formulas."""
    gap = solid.gap(R, Z, {"z": solid.z, UNIT_LENGTH: 1.0}.get)
    gradient = derivatives([gap], "r") + derivatives([gap], "z")
    return [gap, *gradient, *derivatives(gradient, "r"), *derivatives(gradient[1:], "z")]


def on_tape(formulas, points):
    compiler = Compiler([R, Z], [])
    registers, extent = compiler.add(formulas)
    table = np.zeros((1, 1), np.intp)
    tape = Tape(compiler.code, compiler.constants, extent.body, compiler.registers, table, table[0], table, 0)
    inputs, wanted = np.ascontiguousarray(points.T).reshape(2, -1, 12), np.array([registers[x] for x in formulas])
    return coefficients(tape, np.zeros(1), inputs, wanted).reshape(len(formulas), -1)


def scattered(seed, count=600):
    return np.random.default_rng(seed).uniform((0, -3), (3, 3), (count, 2))


@pytest.mark.parametrize(
    ("curve", "centre"), [(shapes.sphere(), 0.0), (shapes.uneven_sphere(), 0.0), (shapes.torus(1.5), 1.5)]
)
def test_gap_and_its_derivatives_are_those_of_the_exact_circle(curve, centre):
    points = np.vstack([scattered(0, 596), [(0, 2), (1e-9, -1), (0, -0.4), (1e-4, 1.5)]])
    points[np.hypot(*(points - (centre, 0.5)).T) < 0.3] = 2.0  # the Hessian is infinite at the centre
    r, z = (points - (centre, 0.5)).T
    d, solid = np.hypot(r, z), wa.Solid(curve, z=0.5)
    exact = np.array([d - 1, r / d, z / d, z**2 / d**3, -r * z / d**3, r**2 / d**3])
    assert solid.gaps(points) == approx(d - 1, abs=1e-10)
    assert on_tape(traced(solid), points) == approx(exact, abs=1e-6)
    assert np.array(evaluated(traced(solid), {"r": points[:, 0], "z": points[:, 1]})) == approx(exact, abs=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 999), st.booleans())
def test_gap_to_a_lobed_body_is_the_distance_to_its_nearest_point(seed, periodic):
    amplitudes = np.random.default_rng(seed).uniform(-0.2, 0.2, 4)

    def radius(angle):
        return 1 + np.cos(angle[:, None] * np.arange(2, 6)) @ amplitudes

    def outline(count):
        angle = np.linspace(0, np.pi * (1 + periodic), count)
        return np.column_stack([2 * periodic + radius(angle) * np.sin(angle), radius(angle) * np.cos(angle)])

    solid, points = wa.Solid(wa.Curve(outline(401), periodic=periodic)), scattered(seed, 240)
    r, z = (points - (2 * periodic, 0)).T
    exact = KDTree(outline(40_001)).query(points)[0] * np.sign(np.hypot(r, z) - radius(np.arctan2(r, z)))
    assert np.all(np.abs(solid.gaps(points) - exact) < 1e-6 + 1e-7 / np.abs(exact))  # the samples are 4e-4 apart
    assert on_tape(traced(solid)[:1], points)[0] == approx(solid.gaps(points), abs=1e-11)


def test_gap_has_its_sign_in_a_body_that_is_thinner_than_its_edges_are_long():
    solid = wa.Solid(shapes.stomatocyte(edges=512, cavity=0.9, mouth=0.05))
    curve = solid.curve.points
    normals = (curve[2:] - curve[:-2])[:, ::-1] * (-1, 1)
    normals /= np.hypot(*normals.T)[:, None]
    for offset in (-1e-4, 1e-4):
        assert solid.gaps(curve[1:-1] + offset * normals) == approx(offset, rel=1e-2)
    angle = np.linspace(0, np.pi, 33)
    flake = wa.Solid(wa.Curve(np.column_stack([np.sin(angle), 1e-2 * np.cos(angle)])))
    r = np.linspace(0, 0.6, 12)  # the points do not resolve its rim
    middle = np.column_stack([r, 0 * r + 1e-3])
    assert on_tape(traced(flake)[:1], middle)[0] == approx(1e-3 - 1e-2 * np.sqrt(1 - r**2), rel=1e-2)


def test_point_that_is_not_finite_has_no_finite_gap():
    points, solid = np.tile([(np.nan, 0.0), (1.0, np.inf), (2.0, 0.0)], (4, 1)), wa.Solid(shapes.sphere())
    with np.errstate(invalid="ignore"):
        for gaps in (on_tape(traced(solid)[:1], points)[0], solid.gaps(points)):
            assert np.isfinite(gaps).tolist() == [False, False, True] * 4


@cache
def resting_on(body, length=1.0):
    energy = wa.Energy(extras={"body": body})
    return wa.find_equilibrium(shapes.spheroid(0.9 * length, length), energy, area=12 * length**2, reduced_volume=0.95)


@pytest.mark.parametrize("length", [1.0, 3e-7, 700.0])
def test_solid_sphere_equals_the_ball_in_any_units(length):
    options = {"z": -3 * length, "adhesion": 3 / length**2, "reach": 0.05 * length}
    solid = resting_on(wa.Solid(shapes.sphere(2 * length), **options), length)
    ball = resting_on(wa.Ball(2 * length, **options), length)
    assert solid.energy == approx(ball.energy, rel=1e-9)
    assert solid.model(solid.curve) == approx(ball.model(ball.curve), rel=1e-9)
    assert solid.derivative("body.reach") == approx(ball.derivative("body.reach"), rel=1e-6)
    assert solid.stability().rates == approx(ball.stability().rates, rel=1e-6, abs=0)


def test_solid_torus_equals_the_exact_one():
    def ring(x):
        pull = np.exp(-(np.hypot(x.r - 0.6, x.z + 0.3) - 0.3) / 0.05)
        return 3 * pull * (pull - 2)

    solid, exact = (
        wa.find_equilibrium(shapes.patch(2), wa.Energy(tension=1, pressure=-1, extras={"ring": each}), tolerance=1e-9)
        for each in (wa.Solid(shapes.torus(0.6, 0.3), z=-0.3, **STICKY), wa.Term(ring))
    )
    assert solid.energy == approx(exact.energy, rel=1e-8)
    assert solid.model.terms(solid.curve)["ring"] < -1


@pytest.mark.parametrize(
    ("curve", "radius"),
    [
        (shapes.sphere(2), 2),
        (shapes.torus(3, 0.5), 0.5),
        (shapes.spheroid(1, 2), 1 / 2),
        (shapes.spheroid(2, 0.5), 0.5**2 / 2),
        (shapes.red_blood_cell(), shapes.red_blood_cell().height / 2),  # its dimples stop the ball, and no curvature
    ],
)
def test_thickness_scale_is_the_radius_of_the_largest_rolling_ball(curve, radius):
    assert wa.Solid(curve).thickness_scale == approx(radius, rel=0.02)


@pytest.mark.parametrize(("curve", "area"), [(shapes.sphere(), np.pi), (shapes.torus(), 2 * np.pi)])
def test_section_is_the_half_at_positive_r(curve, area):
    solid = wa.Solid(curve, z=2)
    r, z = solid.section(View(1, -1, 1, 0.1)).T
    assert abs(r @ np.roll(z, 1) - z @ np.roll(r, 1)) / 2 == approx(area / 2, rel=1e-3)
    assert solid.gaps(np.column_stack([abs(r), z])) == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("curve", "error", "words"),
    [
        (shapes.cap(), ValueError, "closed curve.*open"),
        (shapes.lemniscate(), ValueError, "must not cross itself"),
        (shapes.sphere(edges=10_001), ValueError, "10,000 edges"),
        (wa.Curve([(0, 1), (1, 1), (1.001, 0.999), (1, 0.998), (1, -1), (0, -1)]), ValueError, "smooth curve"),
        (shapes.sphere().points, TypeError, "Curve"),
    ],
)
def test_curve_that_bounds_no_smooth_body_is_refused(curve, error, words):
    with pytest.raises(error, match=words):
        wa.Solid(curve)


def test_solid_is_a_value_and_survives_a_file(tmp_path):
    solid = wa.Solid(shapes.spheroid(2, 1.5), z=-2.5, **STICKY)
    assert {pickle.loads(pickle.dumps(solid)), wa.Solid(shapes.spheroid(2, 1.5), -2.5, 3, 0.05)} == {solid}
    assert solid != wa.Solid(shapes.spheroid(2, 1.4), z=-2.5, **STICKY) and len(repr(solid)) < 110
    with pytest.raises(AttributeError):
        solid.z = 0
    shape = resting_on(solid)
    wa.save(shape, tmp_path / "a.npz")
    loaded = wa.load(tmp_path / "a.npz")
    assert loaded.model == shape.model
    (further,) = wa.follow_branch(loaded, "body.adhesion", to=3.2).at(3.2)
    assert further.energy == approx(resting_on(solid.with_numbers({"adhesion": 3.2})).energy, rel=1e-6)


def test_case_file_holds_a_solid_from_a_profile_and_sweeps_it(tmp_path):
    np.savetxt(tmp_path / "grain.csv", shapes.spheroid(2, 1.5).points, delimiter=",", header="r,z", comments="")
    (tmp_path / "case.toml").write_text(
        '[curve]\nshape = "sphere"\n[find_equilibrium]\narea = 12\n[sweep.grid]\ngrain.adhesion = [3, 4]\n'
        '[energy.extras]\ngrain = {curve = {profile = "grain.csv"}, z = -2.5, adhesion = 1, reach = 0.05}\n'
    )
    solids = [job.energy.extras["grain"] for _, job in read_case_file(tmp_path / "case.toml").jobs]
    assert solids == [wa.Solid(wa.read_profile(tmp_path / "grain.csv"), -2.5, each, 0.05) for each in (3, 4)]
