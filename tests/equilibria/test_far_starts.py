"""Rests that lie far from their starts, in nm and pN, and what a long step must not leap over."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

RIGIDITY, AREA = 100.0, 4 * np.pi * 5000.0**2


def membrane(**more):
    return wa.Energy(bending_rigidity=RIGIDITY, **more)


def tether_force(tension):
    return 2 * np.pi * np.sqrt(2 * RIGIDITY * tension)


def giant(reduced_volume, **held):
    start = wa.shapes.spheroid(5000, 6000)
    return wa.find_equilibrium(start, membrane(), area=AREA, reduced_volume=reduced_volume, **held)


def test_tether_of_four_thousand_radii_is_pulled_from_a_wide_patch():
    shape = wa.find_equilibrium(wa.shapes.patch(1e4), membrane(tension=0.3), height=5e4)
    assert shape.force == approx(tether_force(0.3), rel=1e-6)


def test_tether_is_pulled_from_a_giant_vesicle():
    shape = giant(0.97, height=25_000)
    assert shape.force == approx(tether_force(shape.tension), rel=0.01)


@pytest.mark.parametrize("start", [wa.shapes.sphere(5000), wa.shapes.spheroid(5000, 6000)], ids=["sphere", "spheroid"])
@pytest.mark.parametrize(("reduced_volume", "height"), [(0.99, 4e4), (0.95, 1e5)])
def test_long_tether_is_pulled_from_a_taut_vesicle_in_one_call(start, reduced_volume, height):
    """Bending is free of scale, so the forces do no work in a dilation."""
    shape = wa.find_equilibrium(start, membrane(), area=AREA, reduced_volume=reduced_volume, height=height)
    assert shape.curve.height == approx(height)
    assert shape.force == approx(tether_force(shape.tension), rel=0.005)
    assert 2 * shape.tension * AREA == approx(3 * shape.pressure * shape.held["volume"] + shape.force * height)


@pytest.mark.parametrize(("reduced_volume", "name", "to"), [(0.95, "height", 1e5), (0.9, "force", 8.0)])
def test_branch_goes_on_once_two_tethers_trade_length_for_nothing(reduced_volume, name, to):
    branch = wa.follow_branch(giant(reduced_volume), name, to=to)
    assert branch.parameter[-1] == to
    assert branch.force[-1] == approx(tether_force(branch.tension[-1]), rel=0.01)


def test_patch_that_is_sucked_onto_a_wall_lies_on_it():
    """The wall bears more than the suction on the cap, and less than that on the whole patch."""
    sucked = membrane(tension=0.02, pressure=-3e-4, extras={"wall": wa.Wall(-100)})
    shape = wa.find_equilibrium(wa.shapes.patch(1000), sucked)
    light = wa.find_equilibrium(wa.shapes.patch(1000), sucked.replace({"pressure": -1e-6}))
    assert shape.energy == approx(wa.follow_branch(light, "pressure", to=-3e-4).energy[-1], rel=1e-6)
    r, z = shape.curve.points.T
    assert 3e-4 * np.pi * r[z < -99.999].max() ** 2 < shape.derivative("wall.z") < 3e-4 * np.pi * 1000**2


def test_vesicle_that_swells_between_sticky_plates_stays_on_both():
    plates = {"floor": wa.Wall(-4000, adhesion=1e-3), "lid": wa.Wall(4000, "above", adhesion=1e-3)}
    shape = wa.find_equilibrium(wa.shapes.sphere(4000), membrane(extras=plates), area=AREA, reduced_volume=0.9)
    assert shape.curve.height == approx(8000)
    assert shape.derivative("floor.adhesion") == approx(shape.derivative("lid.adhesion"), rel=1e-5)


def test_vesicle_that_swells_under_a_ball_does_not_swallow_it():
    def force(reach):
        glass, tip = wa.Wall(-3000, adhesion=1e-3, reach=reach), wa.Ball(1000, 4000, adhesion=reach / 1e6, reach=reach)
        energy = membrane(extras={"glass": glass, "tip": tip})
        shape = wa.find_equilibrium(wa.shapes.sphere(3000), energy, area=AREA, reduced_volume=0.85)
        assert shape.curve.points[0, 1] == approx(3000, abs=10)
        return -shape.derivative("tip.z")

    assert force(2.0) == approx(force(0.0), rel=0.01)


def test_small_ball_stops_a_pole_that_would_leap_over_it():
    blister = wa.Energy(tension=1.0, pressure=10.0, extras={"ball": wa.Ball(0.002, z=0.05)})
    flat = wa.find_equilibrium(wa.shapes.patch(), blister.replace({"pressure": 0.0}))
    curves = [
        wa.find_equilibrium(wa.shapes.patch(), blister).curve,
        wa.follow_branch(flat, "pressure", to=10.0).curves[-1],
        wa.evolve(wa.shapes.patch(), blister, t_end=1.0).final.curve,
    ]
    assert [curve.points[0, 1] for curve in curves] == approx([0.048] * 3, abs=1e-4)


@pytest.mark.parametrize(("load", "value"), [("force", 20.0), ("pressure", 1e-3)])
def test_flow_to_rest_names_a_load_that_nothing_balances(load, value):
    with pytest.raises(wa.SolverError, match=f"the {load} ") as caught:
        wa.evolve(wa.shapes.patch(1000), membrane(tension=0.02, **{load: value}), t_end=np.inf)
    assert caught.value.run.steps < 2000


def on_a_bead():
    energy = membrane(tension=0.02, extras={"bead": wa.Ball(50, z=-50, adhesion=0.1)})
    return wa.find_equilibrium(wa.shapes.patch(1000), energy)


def test_branch_ends_where_a_bead_that_is_pulled_lets_go():
    branch = wa.follow_branch(on_a_bead(), "bead.z", to=-1000)
    assert "lets go" in branch.message
    assert [shape.unstable_modes for shape in branch.at(-60)] == [0, 1]


def test_branch_in_the_height_ends_where_the_bead_lets_go():
    branch = wa.follow_branch(on_a_bead(), "height", to=500)
    assert branch.reason is wa.Reason.SNAPPED
    assert "lets go" in branch.message


def test_vesicle_that_rounds_up_stays_within_a_weak_reach():
    """Nothing resists its sliding, so the least attraction holds it, below the sphere's 8π."""
    weak = wa.Energy(extras={"floor": wa.Wall(-1.5, adhesion=0.4, reach=0.012)})
    shape = wa.find_equilibrium(wa.shapes.spheroid(1, 1.5), weak, area=17.0)
    assert shape.curve.points[-1, 1] == approx(-1.5, abs=0.012)
    assert shape.energy < 8 * np.pi - 0.01


def test_vesicle_does_not_climb_out_of_a_balls_reach():
    energy = wa.Energy(spontaneous_curvature=0.44, extras={"ball": wa.Ball(0.4, z=1.4, adhesion=3.0, reach=0.009)})
    shape = wa.find_equilibrium(wa.shapes.sphere(), energy, reduced_volume=0.88)
    assert shape.curve.points[0, 1] == approx(1.0, abs=0.009)


def test_vesicle_that_shrinks_off_one_sticky_plate_binds_to_the_other():
    plates = wa.Energy(extras={"floor": wa.Wall(-1.5, adhesion=0.5), "lid": wa.Wall(1.5, "above", adhesion=5.0)})
    shape = wa.find_equilibrium(wa.shapes.spheroid(0.75, 1.5), plates, area=4 * np.pi)
    assert shape.energy == approx(23.06026807)  # as on the lid alone, from the shape equations


def test_vesicle_that_outgrows_its_domain_has_no_equilibrium():
    # The energy falls toward that of a sphere and of a flat domain's rim, by less and less.
    raft = wa.Domain(0.9, bending_rigidity=1.1, line_tension=1.25)
    with pytest.raises(wa.SolverError) as raised:
        wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(domains={"raft": raft}))
    assert raised.value.reason is wa.Reason.UNBOUNDED
