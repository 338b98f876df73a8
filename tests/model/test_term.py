import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.model.formula import derivatives, evaluated, symbol


def quartic(x, k, power=4):
    return k * x.mean_curvature**power


def rest(term, length=1.0, **coefficients):
    energy = wa.Energy(extras={"mine": term}, **coefficients)
    start = wa.shapes.spheroid(length, 2 * length)
    return wa.find_equilibrium(start, energy, area=4 * np.pi * length**2, reduced_volume=0.8)


@settings(max_examples=6)
@given(st.sampled_from([1.0, 3e-7, 700.0]), st.sampled_from([1.0, 8e-20]))
def test_quartic_term_has_its_reference_energy_in_any_units(length, rigidity):
    shape = rest(wa.Term(quartic, k=0.05 * rigidity * length**2, power=4), length, bending_rigidity=rigidity)
    assert abs(shape.energy / rigidity - 60.30508554) <= shape.error_estimate / rigidity + 1e-8 < 1e-4


def test_term_that_restates_built_in_ones_gives_their_shape():
    def restated(x, stiffer, saddle):
        return stiffer / 2 * (x.meridional_curvature + x.azimuthal_curvature) ** 2 + saddle * x.gaussian_curvature

    own, built_in = rest(wa.Term(restated, stiffer=2, saddle=-1)), rest(wa.Gravity(0), bending_rigidity=3)
    assert (own.energy, own.pressure) == approx((built_in.energy - 4 * np.pi, built_in.pressure))
    assert own.derivative("mine.saddle") == approx(4 * np.pi)
    assert own.model.terms(own.curve)["mine"] == approx(2 / 3 * built_in.energy - 4 * np.pi, rel=1e-3)


NAMES = "cbrt exp2 expm1 log2 log10 log1p tan sinh cosh arcsin arccos arctan arcsinh arctanh sqrt tanh abs fabs"


@pytest.mark.parametrize(
    "function",
    [*(getattr(np, name) for name in NAMES.split()), np.hypot, np.logaddexp, np.arctan2, np.maximum, np.minimum],
)
@pytest.mark.parametrize("x", [0.3, -0.6])
def test_numpy_function_has_its_value_and_slope(function, x):
    others = [-0.2] * (function.nin - 1)
    traced = function(symbol("x"), *others)
    with np.errstate(invalid="ignore"):
        found = evaluated([traced, *derivatives([traced], "x")], {"x": x})
        exact = function(x, *others), (function(x + 1e-6, *others) - function(x - 1e-6, *others)) / 2e-6
    assert found[: 1 + np.isfinite(exact[0])] == approx(exact[: 1 + np.isfinite(exact[0])], nan_ok=True)


@pytest.mark.parametrize(
    ("function", "x", "exact"),
    [
        (abs, 0.0, (0, 1, 0)),
        (lambda x: np.maximum(x, -1e30), 1e-20, (1e-20, 1, 0)),
        (lambda x: np.minimum(np.exp(x), 2), 1e3, (2, 0, 0)),
        (lambda x: np.minimum(1 / x, 2), 0.0, (2, 0, 0)),
        (lambda x: np.maximum(x, 0) ** 2.5, -1.0, (0, 0, 0)),
        (lambda x: np.maximum(x, 0) ** 2.5, 4.0, (32, 20, 7.5)),
        (lambda x: np.hypot(np.maximum(x, 0), np.maximum(x - 1, 0)), -1.0, (0, 0, 0)),
        (lambda x: np.clip(x, 0, 2) ** 2, 1.0, (1, 2, 2)),
        (lambda x: np.clip(x, None, 2) ** 2, 3.0, (4, 0, 0)),
    ],
)
def test_branch_that_is_not_taken_has_no_effect(function, x, exact):
    formulas = [function(symbol("x"))]
    for _ in range(2):
        formulas += derivatives(formulas[-1:], "x")
    assert evaluated(formulas, {"x": x}) == approx(exact, rel=1e-14, abs=0)


def test_branch_that_is_not_taken_has_no_effect_in_the_solver():
    def nothing(x, power):
        return np.maximum(x.r - 5, 0) ** power + np.minimum(np.exp(1e3 * (x.r + 0.1)), 1) - 1 + quartic(x, 0.05)

    shape = rest(wa.Term(nothing, power=1.5))
    assert (shape.energy, shape.derivative("mine.power")) == approx((60.30508554, 0))
    assert shape.model(shape.curve) == approx(shape.energy, rel=1e-3)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 10 * abs(x.z) + 3 * x.z,
        lambda x: 50 * np.maximum(x.r - 0.6, 0) ** 1.5,
        lambda x: np.minimum(1 / x.r, 3),
        lambda x: np.clip(x.area - 3, 0, 1) * x.mean_curvature,
        lambda x: np.maximum(x.mean_curvature + 2.2, 0) ** 2,
    ],
)
def test_error_estimate_holds_across_a_kink(function):
    shape = rest(wa.Term(function))
    finer = wa.find_equilibrium(shape.curve, shape.model, area=4 * np.pi, reduced_volume=0.8, tolerance=1e-9)
    assert abs(shape.energy - finer.energy) < shape.error_estimate + finer.error_estimate < 1e-6 * shape.energy
    assert shape.model(shape.curve) == approx(shape.energy, rel=1e-3)


@pytest.mark.parametrize("length", [1.0, 3e-7])
def test_normal_and_area_have_their_exact_integrals_in_any_units(length):
    volume, area = 0.8 * 4 / 3 * np.pi, 4 * np.pi
    for function, integral in (
        (lambda x: x.r * x.normal_r / length**3, 2 * volume),
        (lambda x: x.z * x.normal_z / length**3, volume),
        (lambda x: x.area / length**4, area**2 / 2),
    ):
        shape = rest(wa.Term(function), length)
        assert shape.energy - integral == approx(8 * np.pi * 1.38744043)
        assert shape.model.terms(shape.curve)["mine"] == approx(integral, rel=1e-3)


def test_area_is_measured_from_the_first_end_and_a_torus_has_none():
    def height(x):
        return 1e-5 * x.area * x.z  # on the unit sphere, the area from the top is 2π (1 − z)

    energy = wa.Energy(extras={"mine": wa.Term(height)})
    assert energy.terms(wa.shapes.sphere())["mine"] == approx(-1e-5 * 8 * np.pi**2 / 3, rel=1e-3)
    for call in (energy, lambda x: wa.find_equilibrium(x, energy), lambda x: wa.evolve(x, energy, t_end=1)):
        with pytest.raises(ValueError, match=r"'mine'.*x\.area.*torus"):
            call(wa.shapes.torus())


def test_term_that_is_constant_is_a_tension():
    shape = rest(wa.Term(lambda x, k: k * np.ones_like(x.r) + np.zeros_like(x.z), k=2))
    assert shape.energy == approx(8 * np.pi * (1.38744043 + 1))


def test_smooth_maximum_and_arctangent_run_in_the_solver():
    def nothing(x):
        return np.logaddexp(x.z, 0) - np.log(1 + np.exp(x.z)) + np.tan(np.arctan(x.r)) - x.r + quartic(x, 0.05)

    assert rest(wa.Term(nothing)).energy == approx(60.30508554)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: math.exp(x.r), "cannot be differentiated"),
        (lambda x: x.r if x.z > 0 else 0, "cannot be branched on"),
        (lambda x: np.where(True, x.r, 0), "numpy.where"),
        (lambda x: np.floor(x.r), "numpy.floor"),
        (lambda x: None, "NoneType"),
        (lambda x: x.curvature, "no attribute 'curvature'. It has r, z, mean_curvature, .*normal_z and area"),
        (lambda x: np.sqrt(x.mean_curvature), "NaN"),
        (lambda x: np.nan * x.r, "NaN"),
    ],
)
def test_faulty_function_gets_an_error_that_names_it(function, words):
    with pytest.raises(ValueError, match=f"'mine'.*<lambda>.*{words}"):
        rest(wa.Term(function))
    with pytest.raises(ValueError, match=f"'mine'.*{words}"):
        wa.evolve(wa.shapes.spheroid(), wa.Energy(extras={"mine": wa.Term(function)}), t_end=1)


def test_term_that_turns_nan_on_the_way_is_named():
    energy = wa.Energy(pressure=50, extras={"mine": wa.Term(lambda x: 1e-9 * (0.1 - x.z) ** 2.5)})
    with pytest.raises(wa.SolverError, match=r"'mine'.*NaN"):
        wa.find_equilibrium(wa.shapes.patch(), energy)
    with pytest.raises(wa.SolverError, match=r"'mine'.*(NaN|no finite derivative)"):
        wa.evolve(wa.shapes.patch(), energy, t_end=1)


def test_parameters_must_suit_the_function_and_a_whole_power_cannot_vary():
    with pytest.raises(TypeError, match=r"quartic.*'k'"):
        wa.Term(quartic)
    with pytest.raises(ValueError, match=r"mine\.power cannot vary"):
        rest(wa.Term(quartic, k=0.05, power=4)).derivative("mine.power")


def test_file_holds_no_code_and_computes_again_once_it_has_the_function(tmp_path):
    path, shape = tmp_path / "a.npz", rest(wa.Term(quartic, k=0.04))
    assert {pickle.loads(pickle.dumps(shape.model))} == {shape.model}
    wa.save(wa.follow_branch(shape, "mine.k", to=0.06), path)
    wa.save(wa.load(path), path)
    assert repr(wa.load(path).start.model.extras) == "{'mine': Term(..., k=0.04)}"
    with pytest.raises(ValueError, match=r"functions=\{'mine'"):
        wa.load(path).at(0.05)
    with pytest.raises(ValueError, match=r"^'mien'.*Did you mean 'mine'"):
        wa.load(path, functions={"mien": quartic})
    assert wa.load(path, functions={"mine": quartic}).at(0.05)[0].energy == approx(60.30508554)


def test_flow_resumes_with_the_function(tmp_path):
    energy, held = wa.Energy(extras={"mine": wa.Term(quartic, k=0.05)}), ("area", "volume")
    start = rest(wa.Gravity(0)).curve
    wa.evolve(start, energy, conserve=held, t_end=1e-4, checkpoint=tmp_path / "a.npz")
    with pytest.raises(ValueError, match="holds no code"):
        wa.resume(tmp_path / "a.npz", t_end=1)
    run = wa.resume(tmp_path / "a.npz", t_end=np.inf, functions={"mine": quartic})
    assert run.final.energy == approx(60.30508554, rel=1e-4)


def solve(k):
    return rest(wa.Term(quartic, k=k))


def test_kept_case_of_a_sweep_keeps_the_function(tmp_path):
    for _ in range(2):
        (row,) = wa.sweep(solve, {"k": [0.05]}, jobs=1, folder=tmp_path)
        assert row.result.model.extras["mine"].function is quartic


@pytest.mark.parametrize("way", [1, -1])
def test_search_for_all_minima_tries_both_ways_up(way):
    energy = wa.Energy(extras={"mine": wa.Term(lambda x: 0.05 * way * x.normal_z**3)})
    gains = [shape.model.terms(shape.curve)["mine"] for shape in wa.find_equilibria(energy, reduced_volume=0.6)]
    cups = [gain for gain in gains if abs(gain) > 0.005]  # the other shapes are nearly their own mirror images
    assert len(cups) == 2 and cups[0] == approx(-cups[1], rel=0.1)
