"""A sphere with its area held is at rest for every c0, and loses its mode of degree l at c0 R = l (l + 1)."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

K = "spontaneous_curvature"


def sphere(c0):
    return wa.find_equilibrium(wa.shapes.sphere(), wa.Energy.helfrich(c0), area=4 * np.pi)


@pytest.fixture(scope="module")
def spheres():
    return wa.follow_branch(sphere(0), K, to=-7)


@pytest.mark.parametrize(("start", "end"), [(0, 25), (-3, 13), (0, 5.99), (0, 6.01), (5.8, 6.2), (5.95, 7)])
def test_branch_stays_on_the_sphere_through_its_branch_points(start, end):
    branch, exact = wa.follow_branch(sphere(start), K, to=-end), [-c0 for c0 in (6, 12, 20) if c0 < end]
    assert [point.kind for point in branch.special_points] == ["branch_point"] * len(exact)
    assert [point.parameter for point in branch.special_points] == approx(exact, abs=1e-4)
    assert branch.energy == approx(2 * np.pi * (2 + branch.parameter) ** 2, rel=1e-4, abs=1e-4)
    assert (branch.parameter[-1], branch.unstable_modes[-1]) == (-end, len(exact))


def test_growing_sphere_does_so_too():
    (point,) = wa.follow_branch(sphere(2), "area", to=200).special_points
    assert (point.kind, point.parameter) == ("branch_point", approx(36 * np.pi, rel=2e-5))


@pytest.mark.parametrize("c0", [5.9, 5.999, 6.001, 6.03])
def test_shapes_close_to_the_crossing_are_spheres(spheres, c0):
    (shape,) = spheres.at(-c0)
    assert (shape.energy, shape.unstable_modes) == (approx(2 * np.pi * (2 - c0) ** 2, rel=1e-6), int(c0 > 6))


def test_other_branch_goes_both_ways_and_crosses_the_spheres_straight(spheres):
    (saddle,) = wa.switch_branch(spheres.special_points[0], to=-5).at(-5)
    assert (saddle.unstable_modes, saddle.curve.reduced_volume < 0.995) == (1, True)
    back = wa.follow_branch(saddle, K, to=-7)
    assert [(point.kind, point.parameter) for point in back.special_points] == [("branch_point", approx(-6, abs=1e-4))]
    assert back.energy[-1] == approx(wa.switch_branch(spheres.special_points[0], to=-7).energy[-1], rel=1e-6)
    assert back.energy[-1] < 50 * np.pi


def test_branch_in_c0_is_refused_with_the_name_and_sign_to_use():
    with pytest.raises(ValueError, match="which is -c0"):
        wa.follow_branch(sphere(0), "c0", to=1)
