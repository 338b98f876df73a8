"""Shapes with domains at rest, and their branches. The references are from independent boundary-value solvers."""

from math import pi, sqrt

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

PATCH, FLAT = wa.shapes.patch(30.0), 45 * pi


def coat(area=40.0, tension=0.05, **others):
    return wa.Energy(tension=tension, domains={"coat": wa.Domain.helfrich(area, c0=0.8, **others)})


def raft(share=0.5, line_tension=1.0, **others):
    return wa.Energy(domains={"raft": wa.Domain(4 * pi * share, line_tension=line_tension, **others)})


def vesicle(energy, reduced_volume=0.72, **options):
    return wa.find_equilibrium(wa.shapes.spheroid(1, 2), energy, area=4 * pi, reduced_volume=reduced_volume, **options)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(
    ("share", "energy", "pressure", "radius"),
    [(0.5, 42.46353035, -15.027540, 0.4115967), (0.9, 43.00613509, -16.961438, 0.5071733)],
)
def test_two_like_phases_have_their_known_shape(share, energy, pressure, radius, tolerance):
    shape = vesicle(raft(share), tolerance=tolerance)
    assert abs(shape.energy - energy) <= shape.error_estimate + 5e-9 <= tolerance * energy + 5e-9
    assert (shape.pressure, shape.borders["raft"][0]) == approx((pressure, radius), rel=max(10 * tolerance, 2e-7))
    assert shape.unstable_modes == 0


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize(("width", "energy", "height"), [(0, 2.77407591, 5.49981569), (8, 2.76686876, 5.45091861)])
def test_coat_has_its_known_shape(width, energy, height, tolerance):
    shape = wa.find_equilibrium(PATCH, coat(width=width), tolerance=tolerance)
    assert abs(shape.energy - FLAT - energy) <= shape.error_estimate + 1e-8
    assert shape.curve.height == approx(height, rel=max(tolerance, 1e-8))
    assert shape.model(shape.curve) == approx(shape.energy, abs=1e-3)


def test_coat_snaps_through_between_its_known_folds():
    branch = wa.follow_branch(wa.find_equilibrium(PATCH, coat(20)), "coat.area", to=60)
    assert [point.kind for point in branch.special_points] == ["fold", "fold"]
    assert [point.parameter for point in branch.special_points] == approx([50.227756, 43.439828], abs=1e-5)
    assert [shape.unstable_modes for shape in branch.at(47)] == [0, 1, 0]


@pytest.mark.parametrize("share", [0.5, 0.2])
def test_neck_closes_at_the_line_tension_of_julicher_and_lipowsky(share):
    sphere = wa.find_equilibrium(wa.shapes.sphere(), raft(share, 0), area=4 * pi)
    branch = wa.follow_branch(sphere, "raft.line_tension", to=20)
    (last,) = branch.at(branch.parameter[-1])[-1:]
    assert "closes" in branch.message
    assert last.borders["raft"][0] < 1e-4
    assert branch.parameter[-1] == approx(2 / sqrt(share) + 2 / sqrt(1 - share), rel=1e-3)
    assert last.energy == approx(16 * pi, rel=1e-5)  # two spheres


def test_local_tension_jumps_at_a_sharp_border_by_what_the_area_costs():
    shape = wa.find_equilibrium(PATCH, coat(), tolerance=1e-9)
    inner, outer = np.unique(shape.local_tension)
    assert (outer, outer - inner) == approx((0.05, shape.derivative("coat.area")), rel=1e-8)
