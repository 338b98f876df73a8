"""Half profiles, whole outlines and traces give the surface that they were drawn from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import willmore_axi as wa

HINGES = (wa.Navier(), wa.Navier())


def arc(start, stop, count, centre=0.0):
    angle = np.linspace(start, stop, count)
    return np.column_stack([centre + np.sin(angle), np.cos(angle)])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("outlines") / "outline.txt"

    def read(points, **options):
        np.savetxt(path, points)
        return wa.read_profile(path, **options)

    return read


@settings(max_examples=40)
@given(start=st.integers(0, 39), way=st.sampled_from([1, -1]), closed=st.booleans())
def test_whole_outline_through_the_poles_gives_its_half(read, start, way, closed):
    ring = np.roll(arc(0, 2 * np.pi, 41)[:-1], start, axis=0)[::way]
    curve = read(np.concatenate([ring, ring[:1]]) if closed else ring)
    np.testing.assert_allclose(curve.points, arc(0, np.pi, 21), atol=1e-15)


@settings(max_examples=60)
@given(start=st.floats(0, 7), count=st.integers(100, 140), way=st.sampled_from([1, -1]), closed=st.booleans())
def test_whole_outline_that_steps_over_the_axis_gets_round_poles(read, start, count, way, closed):
    ring = arc(start, start + way * 2 * np.pi, count)[: None if closed else -1]
    curve = read(50 * ring + (320, 200), axis=320, scale=0.02)
    np.testing.assert_allclose(np.hypot(*(curve.points - (0, 4)).T), 1, atol=1e-5)
    np.testing.assert_allclose(curve.mean_curvature, -2, rtol=0.02)
    assert curve.volume == pytest.approx(4 * np.pi / 3, rel=2e-3)


def test_halves_in_other_arrangements(read):
    half = arc(0, np.pi, 21)
    closed_along_axis = np.concatenate([half, half[:1]])
    for points in (half * (-1, 1), np.r_[half, half * (-1, 1)], closed_along_axis, np.roll(half, 7, axis=0)):
        np.testing.assert_allclose(read(points).points, half, atol=1e-15)


def test_lopsided_outline_needs_a_side_or_an_axis(read):
    ring = arc(0, 2 * np.pi, 201)
    ring[ring[:, 0] < 0, 0] *= 1.2
    with pytest.raises(ValueError, match=r"axis=.*side="):
        read(ring)
    assert read(ring, side="left").volume == pytest.approx(1.44 * 4 * np.pi / 3, rel=1e-3)
    with pytest.raises(ValueError, match="axis="):
        read(arc(0, 2 * np.pi, 201, centre=0.05))


def test_torus_from_one_circle_or_from_two(read):
    circle = arc(0, 2 * np.pi, 201, centre=3)
    for points in (
        circle,
        circle[:-1],
        np.r_[circle, circle * (-1, 1)],
        np.r_[circle[1:] * (-1, 1), circle[1:]],
    ):
        curve = read(points, periodic=True)
        assert curve.edges == 200
        assert curve.volume == pytest.approx(2 * np.pi**2 * 3, rel=1e-3)
        with pytest.raises(ValueError, match=r"line \d+.*periodic=True"):
            read(points)


@pytest.mark.parametrize("points", [arc(0, np.pi, 41), arc(0.05, 6.3, 80), arc(0, np.pi, 41, centre=3)])
def test_what_is_no_loop_is_no_torus(read, points):
    with pytest.raises(ValueError, match="torus"):
        read(points, periodic=True)


@pytest.mark.parametrize("miss", [1e-7, 0.004, 0.015, -1e-7, -0.015])
def test_ends_that_just_miss_the_axis_become_poles(read, miss):
    curve = read(arc(miss, np.pi - miss, 101))
    assert curve.closed
    np.testing.assert_allclose(curve.points[[0, -1]], [(0, 1), (0, -1)], atol=1e-6)


def test_wider_gap_is_closed_only_on_request(read):
    points = arc(0.06, np.pi, 101)
    with pytest.raises(ValueError, match=r"line 1\b.*ends="):
        read(points)
    assert read(points, ends=(wa.Axis(), wa.Axis())).area == pytest.approx(4 * np.pi, rel=1e-3)
    assert read(points, ends=(None, wa.Free())).points[-1, 0] == np.sin(0.06)


def test_outline_that_goes_well_past_the_axis_is_not_cut_silently(read):
    with pytest.raises(ValueError, match="axis="):
        read(arc(0, np.pi, 201, centre=-0.06))


def test_open_profiles_take_the_papers_order(read):
    cap, cone = arc(0, 2, 11), np.linspace((1, 0), (2, 1), 5)
    wall = np.linspace((1, 1), (1, 0), 5)
    for way in (1, -1):
        curve = read(cap[::way], ends=(None, wa.Free())[::way])
        assert curve == wa.Curve(cap, ends=(None, wa.Free()))
        for points in (cone, wall):
            assert read(points[::way], ends=HINGES) == wa.Curve(points, ends=HINGES)
    assert read(wall[::-1], ends=HINGES, keep_order=True) == wa.Curve(wall[::-1], ends=HINGES)


def test_whole_outlines_of_open_surfaces(read):
    cap, wall = arc(0, 2, 11), np.linspace((1, 1), (1, 0), 5)
    for points in (arc(-2, 2, 21), arc(2, -2, 21), np.r_[cap, cap * (-1, 1)], np.r_[cap * (-1, 1), cap]):
        np.testing.assert_allclose(read(points, ends=(None, wa.Free())).points, cap, atol=1e-15)
    assert read(np.r_[wall, wall[::-1] * (-1, 1)], ends=HINGES) == wa.Curve(wall, ends=HINGES)
    with pytest.raises(ValueError, match="ends="):
        read(arc(-2, 2, 21))


def test_negative_scale_turns_an_image_over(read):
    curve = read(arc(0, 2, 11), ends=(None, wa.Free()), scale=(2, -2))
    np.testing.assert_array_equal(curve.points, arc(0, 2, 11) * (2, -2))


def test_sorted_table_is_put_in_order(read):
    half = arc(0, np.pi, 40)
    assert read(half[np.argsort(half[:, 0])]) == read(half)


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_recovers_a_sphere_from_noisy_pixels(read, seed):
    noise = np.random.default_rng(seed).normal(0, 0.4, (600, 2))
    pixels = np.round(100 * arc(seed, seed + 2 * np.pi, 600) + noise + 256)
    curve = read(pixels, axis=256, smooth=15, scale=0.01)
    assert curve.area == pytest.approx(4 * np.pi, rel=0.01)
    assert wa.Energy()(curve) == pytest.approx(8 * np.pi, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_works_where_the_noise_is_larger_than_the_spacing(read, seed):
    noise = np.random.default_rng(seed).normal(0, 0.005, (1500, 2))
    assert wa.Energy()(read(arc(0, np.pi, 1500) + noise, smooth=0.15)) == pytest.approx(8 * np.pi, rel=0.02)


def test_smoothing_neither_shrinks_a_torus_nor_moves_a_rim(read):
    torus = read(arc(0, 2 * np.pi, 400, centre=3), periodic=True, smooth=0.15)
    np.testing.assert_allclose(np.hypot(*(torus.points - (3, 0)).T), 1, atol=3e-4)
    cap = read(arc(0, 2, 100), ends=(None, wa.Navier()), smooth=0.1)
    assert cap.points[-1].tolist() == [np.sin(2), np.cos(2)]
