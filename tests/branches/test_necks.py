"""Narrow necks. Known values are from an independent spectral-element solver, at α = 1 and area 4π."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi import shapes

V = "reduced_volume"


def vesicle(start, v, energy, **options):
    return wa.find_equilibrium(start, energy, area=4 * np.pi, reduced_volume=v, **options)


def neck(curve):
    r = curve.points[:, 0]
    return r[1:-1][(r[1:-1] <= r[:-2]) & (r[1:-1] <= r[2:])].min()


def pears_at(c0):
    prolate = vesicle(shapes.spheroid(1, 1.5), 0.95, wa.Energy.helfrich(c0))
    return wa.switch_branch(wa.follow_branch(prolate, V, to=0.71).special_points[0], to=0.5)


@pytest.fixture(scope="module")
def pears():
    return pears_at(3.0)


def test_pear_with_a_neck_of_a_hundredth_has_the_known_energy(pears):
    shape = pears.at(0.787923446)[-1]
    assert (shape.energy, neck(shape.curve)) == (approx(4.5963403, abs=2e-7), approx(0.01, rel=1e-3))


def test_pears_run_into_the_two_spheres_that_the_neck_condition_gives_in_few_points(pears):
    product = (1 + np.sqrt(10)) / 9  # of the radii, from 1/R₁ + 1/R₂ = 3 and R₁² + R₂² = 1
    assert pears.parameter[-1] == approx(3 * product * (1 - product), abs=5e-4)
    assert "closes" in pears.message
    assert neck(pears.curves[-1]) < 1e-4
    assert len(pears.parameter) < 150


def test_shapes_are_found_all_along_the_way_into_the_neck(pears):
    for k in range(len(pears.parameter) - 40, len(pears.parameter) - 1, 3):
        shape = pears.at(pears.parameter[k : k + 2].mean())[-1]
        assert neck(pears.curves[k + 1]) < neck(shape.curve) < neck(pears.curves[k])
        assert shape.curve.reduced_volume == approx(pears.parameter[k : k + 2].mean(), rel=1e-10)


@pytest.mark.parametrize("c0", [2.4, 2.6, 2.75])
def test_pears_with_no_two_sphere_limit_rejoin_the_dumbbells(c0):
    branch = pears_at(c0)
    assert "closed loop" in branch.message
    assert "branch_point" in [point.kind for point in branch.special_points]


@pytest.mark.parametrize("c0", [2.4, 2.6, 2.7, 2.9])
@pytest.mark.parametrize("v", [0.55, 0.62, 0.7])
def test_default_spheroid_leads_to_the_stable_dumbbell_as_a_long_one_does(c0, v):
    short, long = (vesicle(shapes.spheroid(1, polar), v, wa.Energy.helfrich(c0)) for polar in (2, 6))
    assert (short.energy, short.unstable_modes) == (approx(long.energy, rel=1e-6), 0)


@pytest.mark.parametrize("bare", [False, True], ids=["own", "polygon"])
@pytest.mark.parametrize(("c0", "v"), [(2.6, 0.7069), (3.0, 0.70707)])
def test_nearest_rest_to_a_shape_of_a_branch_is_that_shape(c0, v, bare):
    model = wa.Energy.helfrich(c0)
    shape = wa.follow_branch(vesicle(shapes.spheroid(1, 1.5), 0.9, model), V, to=0.5).at(v)[-1]
    start = wa.Curve(shape.curve.points) if bare else shape.curve
    assert vesicle(start, v, model, nearest=True).energy == approx(shape.energy, rel=1e-6)


def test_pears_under_area_difference_elasticity_end_at_their_neck():
    model = wa.Energy.helfrich(ade_rigidity=0.35, ade_reference=9.6 * np.pi)
    point = wa.follow_branch(vesicle(shapes.spheroid(), 0.65, model), "ade_reference", to=-16.8 * np.pi).special_points[
        0
    ]
    branch = wa.switch_branch(point, to=-24 * np.pi)
    assert "closes" in branch.message
    assert neck(branch.curves[-1]) < 1e-4


def test_branch_into_a_small_pore_gives_its_shapes_to_the_end():
    cap = shapes.cap(1, 2.16, end=wa.Free())
    cup = wa.find_equilibrium(cap, wa.Energy.helfrich(c0=-0.45, gaussian_rigidity=-1.25), area=cap.area)
    branch = wa.follow_branch(cup, "area", to=60)
    assert (branch.special_points, branch.parameter[-1]) == ((), approx(4 * np.pi / 0.6**2, rel=1e-7))
    assert "closes" in branch.message
    for k in (-30, -10, -5):
        pore = branch.at((branch.parameter[k] + branch.parameter[k + 1]) / 2)[-1].curve.points[-1, 0]
        assert branch.curves[k + 1].points[-1, 0] < pore < branch.curves[k].points[-1, 0]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_rim_that_closes_is_never_an_equilibrium(tolerance):
    cap = shapes.cap(1, 1.95, end=wa.Free())
    with pytest.raises(wa.SolverError, match="closes"):
        wa.find_equilibrium(cap, wa.Energy.helfrich(-1.66, gaussian_rigidity=-1.34), area=cap.area, tolerance=tolerance)


@pytest.mark.parametrize(("c0", "v", "to"), [(-1.86, 0.67, -2.57), (-0.54, 0.48, 2.97)])
def test_torus_is_followed_until_its_hole_closes(c0, v, to):
    branch = wa.follow_branch(vesicle(shapes.torus(), v, wa.Energy.helfrich(c0)), "spontaneous_curvature", to=to)
    assert "closes" in branch.message
    assert branch.curves[-1].points[:, 0].min() < 1e-4
