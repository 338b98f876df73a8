"""What image tools trace gives the surface that was in the image, wherever it lay."""

import numpy as np
import pytest
import tracers
from hypothesis import given, settings
from hypothesis import strategies as st
from tracers import marching_squares, mask_of, placed, whole

import willmore_axi as wa
from willmore_axi.files.profiles import read_outline
from willmore_axi.surface.noise import is_noisy

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AUTO = {"axis": "auto", "smooth": "auto"}
PATCH = (None, wa.Clamped())
SIN, COS = wa.shapes.sphere(edges=200).points.T
EGG = np.column_stack([SIN * (1 + 0.3 * COS), 1.4 * COS])
BALL = np.column_stack([SIN, COS])
ADHERING = np.column_stack([np.sin(np.linspace(0, 2 * np.pi / 3, 30)), np.cos(np.linspace(0, 2 * np.pi / 3, 30))])


def pit(reach):
    r = np.linspace(0, reach, round(80 * reach) + 1)
    return np.column_stack([r, -2 * np.exp(-(r**4))])


def ring(angles, radius=100.0, centre=(300, 200)):
    return np.column_stack([radius * np.sin(angles), radius * np.cos(angles)]) + centre


def assert_same_figures(curve, true, rel):
    assert (curve.area, curve.reduced_volume) == pytest.approx((true.area, true.reduced_volume), rel=rel)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.npy"

    def read(points, reader=wa.read_profile, **options):
        np.save(path, points)
        return reader(path, **options)

    return read


@pytest.mark.parametrize("tracer", tracers.TRACERS)
@pytest.mark.parametrize(
    ("half", "tilt"), [(50 * BALL, 0), (36 * EGG, 2), (12.8 * wa.shapes.red_blood_cell(edges=200).points, -0.4)]
)
def test_mask_100_pixels_across_is_right_to_one_per_cent(read, tracer, half, tilt):
    curve, true = read(tracer(mask_of(placed(whole(half), tilt, (60.3, 60.6)))), **AUTO), wa.Curve(half)
    assert_same_figures(curve, true, 0.01)
    assert wa.Energy()(curve) == pytest.approx(wa.Energy()(true), rel=0.03)


@pytest.mark.parametrize("tracer", tracers.TRACERS)
def test_pixels_warn_until_they_are_smoothed(read, tracer):
    points = tracer(mask_of(placed(whole(40.2 * BALL), 0, (50, 50))))
    with pytest.warns(UserWarning, match="smooth='auto'") as caught:
        curve = read(points, axis="auto")
    assert caught[0].filename == __file__
    assert is_noisy(curve.points, False)


def test_small_mask_is_smoothed_though_each_half_has_few_steps(read):
    ball = read(marching_squares(mask_of(placed(whole(10 * BALL), 0, (12.1, 12.6)))), **AUTO)
    assert ball.reduced_volume > 0.99


def test_curve_rounded_to_pixels_is_not_taken_for_the_border_of_a_mask(read):
    rounded = np.round(ring(np.linspace(0, 2 * np.pi, 300), 50))
    assert read(rounded, **AUTO).area == pytest.approx(4 * np.pi * 50**2, rel=0.005)


def test_mask_with_its_flat_side_first_is_closed_without_its_start_repeated(read):
    half = np.concatenate([50 * ADHERING, [(0, -25)]])
    curve = read(tracers.border_corners(mask_of(placed(whole(half), 0, (60.3, 30.5)))), **AUTO)
    assert_same_figures(curve, wa.Curve(half), 0.01)


@settings(max_examples=8, deadline=None)
@given(tilt=st.floats(-3, 3), start=st.integers(0, 399), way=st.sampled_from([1, -1]), power=st.integers(-9, 9))
def test_only_mirror_line_is_found_at_any_tilt_and_in_any_unit(read, tilt, start, way, power):
    points = np.roll(placed(whole(EGG)[:-1], tilt, (7, -3)), start, axis=0)[::way] * 10.0**power
    curve, true = read(points, scale=10.0**-power, **AUTO), wa.Curve(EGG)
    assert_same_figures(curve, true, 1e-5)
    assert wa.Energy()(curve) == pytest.approx(wa.Energy()(true), rel=1e-4)


@pytest.mark.parametrize(("rough", "volume"), [(0, 2), (0.8, 2), (1.3, 4), (-1, 4)])
def test_tilt_chooses_between_the_axes_of_an_ellipse(read, rough, volume):
    points = marching_squares(mask_of(placed(whole(BALL * (25, 50)), 0.2, (55, 55))))
    assert read(points, tilt=rough, scale=1 / 25, **AUTO).volume == pytest.approx(volume * 4 * np.pi / 3, rel=0.015)


def test_tilt_says_which_end_is_up_and_is_exact_with_a_given_axis(read):
    points = placed(whole(EGG), 0.3, (5, 0))
    np.testing.assert_allclose(read(points, axis=5, tilt=0.3).points, EGG, atol=1e-12)
    upright, turned = (read(points, axis="auto", tilt=tilt).points for tilt in (0, np.pi))
    assert np.argmax(upright[:, 0]) < 100 < np.argmax(turned[:, 0])


def test_oblong_pixels_are_scaled_before_they_are_turned(read):
    points = placed(whole(EGG), 0.5, (7, 3)) / (0.01, 0.03)
    assert_same_figures(read(points, axis="auto", scale=(0.01, -0.03)), wa.Curve(EGG), 1e-5)


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize(("tilt", "longer"), [(0, 2), (0.5, 3), (-1.4, 5)])
def test_pit_ends_where_its_shorter_arm_does(read, tilt, longer, noise):
    points = placed(np.concatenate([pit(longer)[:0:-1] * (-1, 1), pit(2)]), tilt, (3, 4))
    points += np.random.default_rng(1).normal(0, noise, points.shape)
    outline, true = read(points, read_outline, ends=PATCH, **AUTO), wa.Curve(pit(2), PATCH)
    assert outline.frame.tilt == pytest.approx(tilt, abs=1e-4 + noise)
    assert outline.curve.area == pytest.approx(true.area, rel=1e-4 + 2 * noise)
    assert wa.Energy()(outline.curve) == pytest.approx(wa.Energy()(true), rel=1e-3 + 10 * noise)
    assert outline.points[-1, 0] == pytest.approx(2, abs=1e-3 + 4 * noise)
    np.testing.assert_allclose(outline.as_traced(outline.points), points, atol=1e-12)


@pytest.mark.parametrize("opening", [0.6, 1.5, 2.6])
def test_axis_of_a_spherical_cap_bisects_it(read, opening):
    points = placed(ring(np.linspace(-opening, opening, 120), 1, (0, 0)), 0.4, (2, 1))
    assert read(points, axis="auto", ends=PATCH).area == pytest.approx(2 * np.pi * (1 - np.cos(opening)), rel=1e-3)
    with pytest.raises(ValueError, match="ends="):
        read(points, axis="auto")


@pytest.mark.parametrize(("tracer", "tilt"), [(marching_squares, 1.5), (tracers.border_corners, 0)])
def test_torus_from_the_masks_of_its_two_sections(read, tracer, tilt):
    circles = [placed(ring(np.linspace(0, 2 * np.pi, 200), 20, (r, 0)), tilt, (60.2, 60.4)) for r in (-30, 30)]
    sections = [tracer(mask_of(circle)) for circle in circles]
    torus = read(np.concatenate(sections), periodic=True, **AUTO)
    assert (torus.area, torus.volume) == pytest.approx((4 * np.pi**2 * 600, 2 * np.pi**2 * 12000), rel=0.01)
    with pytest.raises(ValueError, match="both sides"):
        read(sections[0], periodic=True, **AUTO)


def test_tube_from_two_walls_of_unequal_lengths(read):
    right, left = (np.column_stack([np.cosh(z), z]) for z in (np.linspace(-1, 1, 80), np.linspace(-1, 1.3, 70)))
    tube = read(placed(np.concatenate([right, left * (-1, 1)]), 0.3), axis="auto", ends=(wa.Navier(), wa.Navier()))
    assert tube.area == pytest.approx(np.pi * (2 + np.sinh(2)), rel=1e-3)


@pytest.mark.parametrize("axis", [299, 300, 301])
def test_axis_one_pixel_off_is_averaged_out(read, axis):
    ball = read(ring(np.linspace(0, 2 * np.pi, 400, endpoint=False) + 0.3, 75), axis=axis)
    assert ball.volume == pytest.approx(4 / 3 * np.pi * 75**3, rel=5e-4)
    np.testing.assert_allclose(np.hypot(*(ball.points - (0, 200)).T), 75, atol=1 / 75)  # of second order in the miss
    assert wa.Energy()(ball) == pytest.approx(8 * np.pi, rel=1e-4)


def test_mean_of_unlike_halves_warns_of_their_difference(read):
    points = np.concatenate([BALL, BALL[-2:0:-1] * (-1.2, 1)])
    with pytest.warns(UserWarning, match=r"differ by 1\d\.\d%"):
        assert read(points, side="both").volume == pytest.approx(1.1**2 * 4 * np.pi / 3, rel=0.005)
    with pytest.raises(ValueError, match="one side"):
        read(BALL, side="both")


def test_tilt_is_named_in_the_refusal_and_when_a_side_is_chosen(read):
    points = placed(whole(BALL * (1, 2)), np.radians(10))
    with pytest.raises(ValueError, match=r"tilted by 10\.0°.*axis='auto'"):
        read(points)
    with pytest.warns(UserWarning, match=r"tilted by 10\.0°"):
        read(points, side="right")


@settings(max_examples=30, deadline=None)
@given(start=st.floats(0, 7), laps=st.floats(0.99, 1.4), way=st.sampled_from([1, -1]), repeat=st.booleans())
def test_trace_past_its_start_counts_once(read, start, laps, way, repeat):
    points = ring(start + way * np.linspace(0, 2 * np.pi * laps, 90), np.linspace(100, 100.3, 90))
    points = np.concatenate([points, points[:1]]) if repeat else points
    assert read(points, axis=300).area == pytest.approx(4 * np.pi * 100.15**2, rel=0.004)
    assert read(points - (100, 0), periodic=True).area == pytest.approx(4 * np.pi**2 * 200 * 100.15, rel=0.004)


def test_trace_well_short_of_its_start_is_refused(read):
    with pytest.raises(ValueError, match="short of its start"):
        read(ring(np.linspace(1.5, 7.2, 200)), axis=300)


@pytest.mark.parametrize("options", [{"axis": 300}, {"axis": 300, "side": "left"}, AUTO])
@pytest.mark.parametrize(("start", "repeat"), [(0, True), (20, True), (20, False)])
def test_flat_edge_across_the_axis_is_part_of_a_closed_outline(read, options, start, repeat):
    loop = np.roll(100 * whole(ADHERING) + (300, 0), start, axis=0)
    cell = read(np.concatenate([loop, loop[:repeat]]), **options)
    assert (cell.area, cell.volume) == pytest.approx((np.pi * 37500, np.pi * 150**3 / 3), rel=2e-3)
    assert cell.edge_ratio < 2


@pytest.mark.parametrize(
    "curve",
    [
        wa.shapes.sphere(edges=8),
        wa.shapes.red_blood_cell(edges=24),
        wa.shapes.disc(),
        wa.shapes.torus(edges=30),
        wa.shapes.cylinder(),
        wa.Curve(EGG[np.r_[0, np.sort(np.random.default_rng(0).choice(199, 70, replace=False)) + 1, 200]]),
    ],
)
def test_clean_curve_is_not_smoothed(read, curve):
    assert read(curve.points, smooth="auto", ends=curve.ends, periodic=curve.periodic) == curve


def test_noise_too_small_to_zigzag_is_smoothed_too(read):
    points = ring(np.linspace(0, 2 * np.pi, 60, endpoint=False)) + np.random.default_rng(2).normal(0, 0.15, (60, 2))
    assert wa.Energy()(read(points, **AUTO)) == pytest.approx(8 * np.pi, rel=0.003)


def test_shuffled_pixels_are_not_smoothed_into_a_shape_and_smoothing_is_not_advised(read):
    points = tracers.border_pixels(mask_of(placed(whole(50 * BALL), 0, (55, 55))))
    with pytest.raises(ValueError, match=r"order along the outline\.$"):
        read(np.random.default_rng(0).permutation(points), **AUTO)
