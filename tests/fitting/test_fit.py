"""fit finds the coefficients that made a shape, and says when it cannot."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outlines import AREA, COAT, CURVATURE, evenly, known, noisy, number
from pytest import approx

import willmore_axi as wa
from willmore_axi.fitting import search, steering

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CASES = {
    "discocyte": ([CURVATURE], 0.005),
    "dumbbell": ([CURVATURE], 0.01),
    "two phases": (["raft.line_tension", "raft.area"], 0.005),
    "pit": (COAT, 0.04),
    "bud": (COAT, 0.03),
    "blister": (["tension", "pressure"], 0.002),
    "pulled": (["bending_rigidity", "force"], 0.02),
    "tube": (["tension", CURVATURE], 0.003),
    "stuck": (["floor.adhesion"], 0.005),
    "cushioned": (["floor.adhesion", "floor.reach"], 0.001),
    "aspirated": (["pipette.suction"], 0.001),
    "wrapped": (["bead.adhesion", "bead.radius"], 0.004),
}


def wrong(energy, free, factor):
    return energy.replace({name: number(energy, name) * factor ** (-1) ** k for k, name in enumerate(free)})


@pytest.mark.parametrize("factor", [4, 1 / 4])
@pytest.mark.parametrize("name", CASES)
def test_noisy_outline_gives_its_coefficients_from_a_guess_wrong_by_four(name, factor):
    (free, size), truth = CASES[name], known(name).model
    clean, outline = evenly(name).points, noisy(evenly(name), size, np.random.default_rng(1))
    result, (dr, dz) = wa.fit(outline, wrong(truth, free, factor), free), np.gradient(clean, axis=0).T
    across = ((outline.points - (0, 3) - clean) * np.column_stack([-dz, dr])).sum(axis=1) / np.hypot(dr, dz)
    assert 0.95 < result.residual / np.sqrt(np.mean(across**2)) < 1.01  # the truth's own residual
    for each in free:
        assert abs(result.parameters[each] - number(truth, each)) < 3.5 * result.errors[each]
        assert result.errors[each] < 0.2 * abs(number(truth, each))
        assert number(result.equilibrium.model, each) == result.parameters[each]


@pytest.mark.parametrize("name", ["dumbbell", "two phases", "pit", "stuck"])
def test_clean_outline_gives_its_coefficients_and_its_energy(name):
    (free, _), shape = CASES[name], known(name)
    result = wa.fit(shape.curve, wrong(shape.model, free, 2), free)
    assert [result.parameters[each] for each in free] == approx([number(shape.model, each) for each in free], rel=1e-3)
    assert result.equilibrium.energy == approx(shape.energy, rel=1e-3)


def test_torus_gives_its_curvature():
    with warnings.catch_warnings(action="ignore"):  # it need not be stable
        result = wa.fit(evenly("torus"), wa.Energy(), [CURVATURE])
    assert result.parameters[CURVATURE] == approx(-1, rel=2e-3)


def test_exact_cap_gives_its_curvature_and_is_placed_on_the_outline():
    cap = wa.shapes.cap(radius=2.0, angle=1.0)  # it has no energy where the curvature is -2/R
    result = wa.fit(wa.Curve(cap.points + np.array([0, 7]), cap.ends), wa.Energy.helfrich(0.3), [CURVATURE])
    assert result.parameters == {CURVATURE: approx(-1, rel=1e-5)}
    assert result.equilibrium.curve.points[[0, -1]] == approx(result.outline.points[[0, -1]], abs=1e-5)
    assert result.shift == 0


def test_shift_is_that_of_the_outline_above_the_models_wall():
    result = wa.fit(noisy(evenly("stuck"), 0.002, np.random.default_rng(0)), known("stuck").model, ["floor.adhesion"])
    assert result.shift == approx(3, abs=0.002)
    assert result.equilibrium.curve.points[:, 1].min() == approx(-1)


def test_clamp_with_no_angle_gets_that_of_the_membrane_and_not_of_the_last_edge():
    outline = noisy(evenly("pit"), 0.04, np.random.default_rng(2)).with_ends(None, wa.Clamped())
    result = wa.fit(outline, known("pit").model, COAT)
    assert result.equilibrium.curve.ends[1].angle == approx(np.pi / 2, abs=0.03)


def test_tether_gives_its_tension_with_its_height_held():
    tether = wa.find_equilibrium(wa.shapes.patch(10.0, end=wa.Navier()), wa.Energy(tension=0.5), height=20.0)
    result = wa.fit(tether.curve, wa.Energy(tension=2.0), ["tension", "height"])
    assert result.parameters == approx({"tension": 0.5, "height": 20}, rel=1e-4)
    assert result.equilibrium.force == approx(2 * np.pi, rel=5e-3)


@settings(max_examples=6)
@given(st.floats(-9, 6), st.floats(-20, 3))
def test_fit_does_not_depend_on_the_units(log_length, log_energy):
    length, unit, outline = 10**log_length, 10**log_energy, noisy(evenly("pulled"), 0.02, np.random.default_rng(3))
    plain = wa.fit(outline, wa.Energy(tension=1.0, force=2.0), ["tension", "force"])
    guess = wa.Energy(bending_rigidity=unit, tension=unit / length**2, force=2 * unit / length)
    scaled = wa.fit(wa.Curve(outline.points * length, outline.ends), guess, ["tension", "force"])
    for name, factor in (("tension", unit / length**2), ("force", unit / length)):
        assert scaled.parameters[name] / factor == approx(plain.parameters[name], abs=0.05 * plain.errors[name])
        assert scaled.errors[name] / factor == approx(plain.errors[name], rel=0.02)


def test_closed_outline_reports_its_area_and_volume_or_its_reduced_volume():
    outline = noisy(evenly("dumbbell"), 0.01, np.random.default_rng(4))
    plain, reduced = (wa.fit(outline, known("dumbbell").model, free) for free in ([], ["reduced_volume"]))
    assert (list(plain.parameters), list(reduced.parameters)) == (["area", "volume"], ["reduced_volume", "area"])
    assert plain.parameters["area"] == approx(AREA, rel=0.01)
    assert outline.area > 1.05 * AREA  # that of the noisy polygon
    slopes = np.array([-1.5, 1]) / list(plain.parameters.values()) * 0.7
    assert reduced.errors["reduced_volume"] == approx(np.sqrt(slopes @ plain.covariance @ slopes), rel=0.01)


def test_a_shape_fixes_only_the_ratio_of_rigidity_and_tension():
    guess = known("pit").model.replace({"bending_rigidity": 3.0})
    with pytest.warns(UserWarning, match="cannot tell bending_rigidity and tension apart"):
        result = wa.fit(evenly("pit"), guess, ["bending_rigidity", "tension", "coat.area"])
    assert result.errors["bending_rigidity"] == result.errors["tension"] == np.inf > 1 > result.errors["coat.area"]
    assert result.parameters["tension"] / result.parameters["bending_rigidity"] == approx(0.05, rel=1e-4)


@pytest.mark.parametrize("name", ["tension", "pressure", "gaussian_rigidity", "bending_rigidity", "line_tension"])
def test_a_number_that_a_vesicle_does_not_feel_has_no_error_bar(name):
    with pytest.warns(UserWarning, match=f"cannot tell {name}:"):
        result = wa.fit(noisy(evenly("dumbbell"), 0.01, np.random.default_rng(0)), wa.Energy(), [name, CURVATURE])
    assert result.errors[name] == np.inf
    assert result.parameters[CURVATURE] == approx(-2, abs=0.03)


@pytest.mark.parametrize("size", [0, 0.01])
def test_a_sphere_tells_nothing_of_its_curvature(size):
    with pytest.warns(UserWarning, match=f"cannot tell {CURVATURE}"):
        result = wa.fit(noisy(wa.shapes.sphere(2.0), size, np.random.default_rng(0)), wa.Energy(), [CURVATURE])
    assert (result.errors[CURVATURE], result.equilibrium.family) == (np.inf, "sphere")
    assert result.parameters["area"] == approx(16 * np.pi, rel=0.004)


@pytest.mark.parametrize("size", [0, 0.004])
def test_a_model_without_the_domain_is_said_not_to_fit(size):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = wa.fit(noisy(evenly("two phases"), size, np.random.default_rng(0)), wa.Energy(), [CURVATURE])
    assert "does not fit" in str(caught[0].message) == result.warnings[0]


@pytest.mark.parametrize(("start", "volume", "order"), [((2, 1), 0.85, "2"), ((1, 3), 0.75, "0")])
def test_an_unstable_shape_is_found_and_said_to_be_so(start, volume, order):
    energy = wa.Energy.helfrich(0.0 if order == "2" else 3.0)
    first = wa.find_equilibrium(wa.shapes.spheroid(*start), energy, area=AREA, reduced_volume=0.95)
    (shape,) = wa.follow_branch(first, "reduced_volume", to=volume).at(volume)
    with pytest.warns(UserWarning, match=f"unstable.*m = {order}"):
        result = wa.fit(shape.curve, wa.Energy.helfrich(1.0), [CURVATURE])
    assert result.parameters[CURVATURE] == approx(energy.spontaneous_curvature, abs=0.01)


def test_a_model_with_no_equilibrium_near_the_outline_raises():
    with pytest.raises(wa.SolverError, match="no equilibrium near the outline"):
        wa.fit(evenly("blister"), wa.Energy(tension=10.0, pressure=300.0), [])  # it bursts at a pressure of 39


def test_a_fit_that_is_cut_short_raises_and_keeps_its_best_state(monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIALS", 1)
    monkeypatch.setattr(steering, "_MOST_STEPS", 0)
    with pytest.raises(wa.SolverError, match="did not converge") as caught:
        wa.fit(noisy(evenly("pulled"), 0.01, np.random.default_rng(0)), wa.Energy(force=1.0), ["bending_rigidity"])
    best = pickle.loads(pickle.dumps(caught.value)).fit
    assert best.residual > 0.02
    assert best.equilibrium.model.bending_rigidity == best.parameters["bending_rigidity"]


@pytest.mark.parametrize(
    ("outline", "energy", "free", "message"),
    [
        (wa.shapes.spheroid(), wa.Energy(), ["tensoin"], "Did you mean 'tension'"),
        (wa.shapes.spheroid(), wa.Energy(), ["c0"], "which is -c0"),
        (wa.shapes.spheroid(), wa.Energy(), ["tension", "tension"], "more than once"),
        (wa.shapes.spheroid(), wa.Energy(), ["volume", "reduced_volume"], "not both"),
        (wa.shapes.cap(), wa.Energy(), ["reduced_volume"], "not a parameter"),
        (wa.shapes.spheroid(edges=3), wa.Energy(), ["tension", CURVATURE], "4 points, too few"),
        (wa.shapes.spheroid(edges=100_000), wa.Energy(), [], "at most 100,000"),
        (wa.shapes.spheroid(), wa.Energy(domains={"a": wa.Domain(30.0)}), ["a.line_tension"], "leave no rest"),
        (wa.shapes.spheroid(), wa.Energy(domains={"a": wa.Domain(0.0)}), ["a.area"], "guess of a.area is 0"),
        (wa.shapes.spheroid(), wa.Energy(), 3, "list of names"),
        (wa.shapes.spheroid().points, wa.Energy(), [], "outline must be"),
    ],
)
def test_bad_input_is_refused_by_name(outline, energy, free, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wa.fit(outline, energy, free)
