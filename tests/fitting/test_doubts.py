"""A fit is never confidently wrong: its intervals, its alternatives, and the noise that it judges a misfit by."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outlines import AREA, COAT, CURVATURE, evenly, known, noisy
from pytest import approx

import willmore_axi as wa
from willmore_axi.fitting.roughness import roughness_of


def fitted(outline, energy, free):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = wa.fit(outline, energy, free)
    assert tuple(str(each.message) for each in caught) == result.warnings
    return result


def says(result, phrase):
    return any(phrase in doubt for doubt in result.warnings)


def displaced(curve, heights):
    """The curve with each point moved along its normal."""
    dr, dz = np.gradient(curve.points, axis=0).T
    points = curve.points + np.column_stack([-dz, dr]) * (heights / np.hypot(dr, dz))[:, None]
    points[:, 0] *= curve.points[:, 0] > 0
    return wa.Curve(points, curve.ends)


def prolate(aspect):
    curve = wa.shapes.spheroid(1, aspect)
    return wa.Curve(curve.points * np.sqrt(AREA / curve.area))


def test_interval_of_a_nearly_linear_fit_is_one_error_either_way():
    result = fitted(noisy(evenly("pit"), 0.02, np.random.default_rng(0)), known("pit").model, COAT)
    for name, value in result.parameters.items():
        assert np.subtract(result.intervals[name], value) / result.errors[name] == approx([-1, 1], abs=0.05)
    assert (result.alternatives, result.warnings) == ((), ())


def test_interval_is_where_fits_with_the_number_fixed_are_worse_by_one_in_chi_squared():
    outline, model = noisy(evenly("pulled", 60), 0.25, np.random.default_rng(1)), known("pulled").model
    result = fitted(outline, model, ["tension", "force"])
    (low, high), value = result.intervals["tension"], result.parameters["tension"]
    rises = [
        60 * (fitted(outline, model.replace({"tension": x}), ["force"]).residual ** 2 / result.residual**2 - 1)
        for x in (low, high)
    ]
    assert rises == approx([1, 1], abs=0.4)  # the noise's variance is itself an estimate
    assert high - value > 1.05 * (value - low)


def test_adhesion_below_its_threshold_is_bounded_on_one_side_only():
    start = prolate(1.5)
    energy = wa.Energy(extras={"glass": wa.Wall(start.points[-1, 1], adhesion=0.5)})
    shape = wa.find_equilibrium(start, energy, area=start.area, volume=start.volume)
    result = fitted(noisy(shape.curve.resample(150), 0.003, np.random.default_rng(1)), energy, ["glass.adhesion"])
    (low, high), (r, z) = result.intervals["glass.adhesion"], shape.curve.points[-2] - shape.curve.points[-1]
    threshold = (2 * z / r**2) ** 2 * 2  # a cap spreads once the contact curvature √(2W/α) is the pole's k_m
    assert low == -np.inf
    assert 0.7 * threshold < high < 1.2 * threshold
    assert abs(result.parameters["glass.adhesion"] - 0.5) < 5 * result.errors["glass.adhesion"] < np.inf
    assert says(result, "on one side only") or result.alternatives


def test_a_tiny_cap_does_not_hide_the_weaker_adhesions_that_touch_at_a_point():
    rng = np.random.default_rng(
        350
    )  # its noise makes a cap of radius 0.04 the best fit, at an adhesion of 5.795 ± 0.009
    start, adhesion = prolate(np.exp(rng.uniform(-0.6, 0.6))), np.exp(rng.uniform(-0.5, 3))
    energy = wa.Energy(extras={"glass": wa.Wall(start.points[-1, 1], adhesion=adhesion)})
    shape = wa.find_equilibrium(start, energy, area=AREA, reduced_volume=rng.uniform(0.75, 0.95))
    points = shape.curve.resample(int(rng.integers(100, 300))).points
    moved = points + rng.normal(0, np.ptp(points[:, 1]) * 10 ** rng.uniform(-3.3, -2.5), points.shape)
    moved[[0, -1], 0] = 0
    result = fitted(
        wa.Curve(np.abs(moved + np.array([0, 5]))), energy.replace({"glass.adhesion": 9.5}), ["glass.adhesion"]
    )
    assert result.equilibrium.contacts[0].area > 0 == shape.contacts[0].area
    assert abs(result.parameters["glass.adhesion"] - adhesion) < 3 * result.errors["glass.adhesion"]
    assert says(result, "does not rule out")


def test_vesicle_that_a_sticky_ring_does_not_hold_is_fitted_all_the_same():
    energy = wa.Energy(extras={"collar": wa.Ring(0.9, thickness=0.3, adhesion=20.0)})
    shape = wa.find_equilibrium(wa.shapes.spheroid(0.6, 2), energy, area=AREA, reduced_volume=0.75)
    result = fitted(noisy(shape.curve.resample(150), 0.002, np.random.default_rng(0)), energy, ["collar.adhesion"])
    low, high = result.intervals["collar.adhesion"]
    assert result.residual < 0.0022
    assert low < 20 < high


def test_bead_with_a_short_reach_is_not_lost_from_a_weak_guess():
    start = prolate(1.76)
    energy = wa.Energy(extras={"bead": wa.Ball(0.282, start.points[-1, 1] - 0.282, 21.6, 0.021)})
    shape = wa.find_equilibrium(start, energy, area=AREA, reduced_volume=0.776)
    outline = noisy(shape.curve.resample(150), 0.003, np.random.default_rng(0))
    result = fitted(outline, energy.replace({"bead.adhesion": 10.0}), ["bead.adhesion"])
    assert abs(result.parameters["bead.adhesion"] - 21.6) < 4 * result.errors["bead.adhesion"] < np.inf


@pytest.mark.parametrize(
    ("name", "extras"),
    [
        (CURVATURE, {"stiff": wa.Term(lambda x: 0.05 * x.mean_curvature**4)}),
        (CURVATURE, {"far": wa.Wall(-5.0)}),
        ("bead.adhesion", {"floor": wa.Wall(-1.0), "bead": wa.Ball(0.8, 1.8, 7.0)}),
    ],
)
def test_a_sphere_tells_nothing_whatever_the_model_holds(name, extras):
    result = fitted(noisy(wa.shapes.sphere(), 0.003, np.random.default_rng(0)), wa.Energy(extras=extras), [name])
    assert says(result, f"cannot tell {name}")
    assert (result.errors[name], result.intervals[name]) == (np.inf, (-np.inf, np.inf))
    heights = result.equilibrium.curve.points[[0, -1], 1] + result.shift
    assert heights == approx([4, 2], abs=0.005)


def test_outline_that_is_the_same_upside_down_has_its_domain_at_either_of_two_borders():
    """The ring is the only sign of a border, and this outline has two, at 30% and 70% of the area."""
    domains = {name: wa.Domain(share * AREA, line_tension=0.15) for name, share in (("a", 0.3), ("b", 0.4))}
    shape = wa.find_equilibrium(wa.shapes.spheroid(), wa.Energy(domains=domains), area=AREA, reduced_volume=0.85)
    outline = noisy(shape.curve.resample(150), 0.004, np.random.default_rng(0))
    guesses = [wa.Energy(domains={"a": wa.Domain(area, line_tension=0.15)}) for area in (2.0, 10.0)]
    first, second = (fitted(outline, guess, ["a.area"]) for guess in guesses)
    assert first.parameters == approx(second.parameters, rel=0.01)
    assert says(first, "second fit")
    (other,) = first.alternatives
    assert first.parameters["a.area"] + other.parameters["a.area"] == approx(AREA, rel=0.05)
    assert first.residual <= other.residual
    assert abs(first.parameters["a.area"] - other.parameters["a.area"]) < 5 * first.errors["a.area"]


@settings(max_examples=15, deadline=None)
@given(st.sampled_from(["discocyte", "dumbbell", "pulled"]), st.floats(-3.5, -2.3), st.integers(0, 99))
def test_noise_is_found_from_the_outline_alone(name, log_size, seed):
    size = 10**log_size * np.ptp(evenly(name).points)
    points = noisy(evenly(name), size, np.random.default_rng(seed)).points
    assert roughness_of(points, np.linspace(0, 1, 200)).size == approx(size, rel=0.3)


def test_noise_does_not_depend_on_the_model():
    outline = noisy(evenly("two phases"), 0.002, np.random.default_rng(0))
    right, wrong = (fitted(outline, model, [CURVATURE]) for model in (known("two phases").model, wa.Energy()))
    assert right.noise == approx(wrong.noise) == approx(0.002, rel=0.15)
    assert says(wrong, "does not fit")
    assert not right.warnings


MISSES = {
    "a long wave": lambda s: 0.012 * np.cos(7 * np.pi * s),
    "wrinkles": lambda s: 0.012 * np.cos(16 * np.pi * s),
    "a dent, as at a bead": lambda s: -0.015 * np.exp(-(((s - 1) / 0.02) ** 2)),
    "a bump on the side": lambda s: 0.012 * np.exp(-(((s - 0.3) / 0.015) ** 2)),
}


@pytest.mark.parametrize("kind", MISSES)
def test_a_misfit_is_not_called_noise(kind):
    outline = displaced(evenly("dumbbell"), MISSES[kind](np.linspace(0, 1, 200)))
    result = fitted(noisy(outline, 0.002, np.random.default_rng(0)), wa.Energy(), [CURVATURE])
    assert says(result, "does not fit")
    assert result.noise == approx(0.002, rel=0.2)


@pytest.mark.parametrize("size", [0, 0.002])
def test_halves_that_differ_widen_the_interval_to_cover_each_halfs_own_fit(size, tmp_path):
    rng, start = np.random.default_rng(0), known("dumbbell").curve
    shapes = [wa.find_equilibrium(start, wa.Energy.helfrich(c0), area=AREA, reduced_volume=0.7) for c0 in (0.8, 1.2)]
    right, left = (noisy(each.curve.resample(99), size, rng).points for each in shapes)
    np.save(tmp_path / "a.npy", np.concatenate([right, left[-2:0:-1] * (-1, 1), right[:1]]))
    with warnings.catch_warnings(action="ignore"):
        outline = wa.read_profile(tmp_path / "a.npy", side="both", smooth="auto")
    assert fitted(outline, wa.Energy(), [CURVATURE]).intervals[CURVATURE] == approx((-1.2, -0.8), abs=0.06)
