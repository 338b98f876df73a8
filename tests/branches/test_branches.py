"""Known values are for c0 = 0 at area 4π, from an independent Newton solver."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import willmore_axi as wa
from willmore_axi import shapes

PLAIN, UNIT, V = wa.Energy(), 8 * np.pi, "reduced_volume"


def vesicle(start, v, energy=PLAIN):
    return wa.find_equilibrium(start, energy, area=4 * np.pi, reduced_volume=v)


@pytest.fixture(scope="module")
def oblates():
    return wa.follow_branch(vesicle(shapes.spheroid(2, 1), 0.9), V, to=0.45)


@pytest.fixture(scope="module")
def prolates():
    return wa.follow_branch(vesicle(shapes.sphere(), 1), V, to=0.5)


@pytest.fixture(scope="module")
def stomatocytes(oblates):
    return wa.switch_branch(oblates.special_points[0], to=0.5)


def test_oblates_lose_stability_where_the_stomatocytes_branch_off(oblates):
    (point,) = oblates.special_points
    assert (point.kind, point.parameter) == ("branch_point", approx(0.5105, abs=1e-4))
    assert np.array_equal(oblates.unstable_modes, oblates.parameter < point.parameter)
    assert np.all(np.diff(oblates.parameter) < 0)
    assert oblates.parameter[[0, -1]].tolist() == [0.9, 0.45]


def test_softest_rate_changes_sign_at_the_branch_point(oblates):
    value = oblates.special_points[0].parameter
    below, above = (oblates.at(value + gap)[0].modes(1)[0][0] for gap in (-2e-5, 2e-5))
    assert below < 0 < above


def test_poles_of_the_oblates_meet_near_0_503(oblates):
    assert [oblates.at(v)[0].self_intersects for v in (0.504, 0.502)] == [False, True]


def test_stomatocytes_go_up_to_their_fold_and_come_back_stable(stomatocytes):
    (fold,) = stomatocytes.special_points
    assert (fold.kind, fold.parameter) == ("fold", approx(0.661, abs=5e-4))
    assert (stomatocytes.parameter.max(), stomatocytes.parameter[-1]) == (fold.parameter, 0.5)
    saddle, stable = stomatocytes.at(0.6)
    assert (saddle.unstable_modes, stable.unstable_modes) == (1, 0)
    assert stable.energy / UNIT == approx(1.97738135, rel=1e-6)


@pytest.mark.parametrize(("gap", "count"), [(-1e-3, 2), (-1e-6, 2), (0, 1), (1e-6, 0)])
def test_shapes_are_found_right_up_to_the_fold(stomatocytes, gap, count):
    found = stomatocytes.at(stomatocytes.special_points[0].parameter + gap)
    assert len(found) == count
    assert sum(shape.unstable_modes for shape in found) == count // 2


def test_energies_cross_at_the_known_volumes(oblates, prolates, stomatocytes):
    def crossing(other, low, high):
        return brentq(lambda v: oblates.at(v)[0].energy - other.at(v)[-1].energy, low, high, xtol=1e-6)

    assert (crossing(prolates, 0.6, 0.7), crossing(stomatocytes, 0.55, 0.62)) == approx((0.6511, 0.5912), abs=5e-5)


def test_arrays_hold_the_energy_and_its_slope_is_the_pressure(oblates):
    for k in (7, 30, -4):
        assert oblates.energy[k] == approx(oblates.at(oblates.parameter[k])[0].energy, rel=1e-6)
    middle = (oblates.pressure[1:] + oblates.pressure[:-1]) / 2
    assert np.diff(oblates.energy) / np.diff(oblates.parameter) == approx(middle * 4 * np.pi / 3, rel=1e-3)


def test_branch_passes_through_its_pitchfork_without_jumping_to_the_oblates(stomatocytes):
    branch = wa.follow_branch(stomatocytes.at(0.6)[-1], V, to=0.45, direction=1)
    assert [point.kind for point in branch.special_points] == ["fold", "branch_point", "fold"]
    assert branch.special_points[1].parameter == approx(stomatocytes.parameter[0], abs=1e-5)
    assert branch.energy[-1] < 2 * UNIT
    back = wa.switch_branch(branch.special_points[1], to=0.65)
    assert back.energy[-1] / UNIT == approx(1.82623345, rel=1e-6)


def test_branch_leaves_the_sphere_as_a_prolate_and_ends_there_on_the_way_back(prolates):
    (shape,) = prolates.at(0.8)
    assert shape.energy / UNIT == approx(1.38744043, rel=1e-6)
    assert wa.follow_branch(shape, V, to=1).energy[-1] == approx(UNIT, rel=1e-6)
    assert "ends at the sphere" in wa.follow_branch(shape, V, to=0.7, direction=1).message


def test_dumbbells_end_as_two_equal_spheres():
    branch = wa.follow_branch(vesicle(shapes.spheroid(), 0.9, wa.Energy.helfrich(2.4)), V, to=0.6)
    assert "neck" in branch.message
    assert branch.parameter[-1] == approx(2**-0.5, abs=1e-5)
    assert np.ptp(branch.curves[-1].points[:, 1]) == approx(4 * 2**-0.5, rel=0.02)


@pytest.mark.parametrize(
    ("name", "to"),
    [
        ("bending_rigidity", 3.0),
        ("spontaneous_curvature", -0.5),
        ("tension", 2.0),
        ("ade_rigidity", 0.0),
        ("ade_reference", -5.0),
        ("gaussian_rigidity", -1.0),
        ("line_tension", -0.2),
        ("area", 11.0),
    ],
)
def test_branch_in_any_coefficient_ends_where_a_direct_search_does(name, to):
    start = shapes.cap(end=wa.Semifree(along="r"))
    energy = wa.Energy(spontaneous_curvature=-1, ade_rigidity=0.02, ade_reference=-15, gaussian_rigidity=-0.3)
    branch = wa.follow_branch(wa.find_equilibrium(start, energy, area=9.0), name, to=to)
    model, area = (energy, to) if name == "area" else (replace(energy, **{name: to}), 9.0)
    direct = wa.find_equilibrium(branch.curves[len(branch.curves) // 2], model, area=area, nearest=True)
    assert (branch.parameter[-1], branch.energy[-1]) == (to, approx(direct.energy, rel=2e-6, abs=2e-6))


@pytest.mark.parametrize(
    ("name", "to"), [("volume", 0.65 * 4 * np.pi / 3), ("area", 4 * np.pi * (0.9 / 0.65) ** (2 / 3))]
)
def test_branch_in_area_or_volume_holds_the_other(oblates, name, to):
    assert wa.follow_branch(oblates.start, name, to=to).energy[-1] / UNIT == approx(1.82623345, rel=1e-6)


def test_sphere_has_the_radius_that_its_tension_gives():
    sphere = wa.find_equilibrium(shapes.sphere(), wa.Energy(spontaneous_curvature=-1))
    branch = wa.follow_branch(sphere, "tension", to=2)
    radius = 2 / (1 + 2 * branch.parameter)
    assert branch.energy == approx(2 * np.pi * (2 - radius) ** 2 + 4 * np.pi * branch.parameter * radius**2, abs=1e-5)


def test_tori_pass_through_cliffords():
    branch = wa.follow_branch(vesicle(shapes.torus(), 0.5), V, to=0.85)
    assert branch.at(0.7116375)[0].energy == approx(4 * np.pi**2, rel=1e-6)
    assert branch.energy.min() > 4 * np.pi**2


def test_bad_arguments_are_refused_by_name(oblates, stomatocytes):
    for arguments, cause in [
        (("c0", 1, None), "parameter"),
        ((V, 1.2, None), "at most 1"),
        ((V, 0.5, 2), "direction"),
        (("bending_rigidity", -1, None), "bending_rigidity"),
    ]:
        with pytest.raises(ValueError, match=cause):
            wa.follow_branch(oblates.start, arguments[0], to=arguments[1], direction=arguments[2])
    with pytest.raises(ValueError, match="branch_point"):
        wa.switch_branch(stomatocytes.special_points[0], to=0.5)
    with pytest.raises(ValueError, match="no size of its own"):
        wa.follow_branch(wa.find_equilibrium(shapes.sphere(), PLAIN), "tension", to=1)
