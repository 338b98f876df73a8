"""Branches in hard-wall contact: engulfment, pressing and aspiration."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

AREA = 4 * np.pi
UNEXPLAINED = (wa.Reason.NOT_CONVERGED, wa.Reason.WORK_LIMIT)
RIGIDITY, BEAD = 82.0, 25.0  # in pN and nm
WRAPS = 2 * RIGIDITY / BEAD**2  # the adhesion that pays for the bending of a wrapped bead
OUTSIDE, INSIDE = 1, -1


def with_bead(radius, side, adhesion):
    bead = wa.Ball(BEAD, z=radius + side * BEAD, adhesion=adhesion * WRAPS)
    energy = wa.Energy(bending_rigidity=RIGIDITY, extras={"bead": bead})
    return wa.find_equilibrium(wa.shapes.sphere(radius), energy, area=AREA * radius**2)


@pytest.mark.parametrize("side", [OUTSIDE, INSIDE])
@pytest.mark.parametrize("radius", [100.0, 200.0])
def test_engulfment_ends_at_the_neck_condition(radius, side):
    branch = wa.follow_branch(with_bead(radius, side, 0.3), "bead.adhesion", to=2 * WRAPS)
    mother = np.sqrt(radius**2 - BEAD**2)
    assert branch.reason is wa.Reason.NECK_CLOSED
    assert branch.parameter[-1] / WRAPS == approx((1 - side * BEAD / mother) ** 2, rel=0.005)
    near_the_end = [p for p in branch.special_points if p.parameter == approx(branch.parameter[-1], rel=0.005)]
    assert [point for point in near_the_end if point.kind == "fold"] == []


def test_bead_inside_is_partly_wrapped_until_the_neck_condition():
    branch = wa.follow_branch(with_bead(100.0, INSIDE, 0.3), "bead.adhesion", to=1.55 * WRAPS)  # it closes at 1.583
    assert branch.reason is wa.Reason.REACHED
    (on_branch,) = branch.at(1.5 * WRAPS)
    assert with_bead(100.0, INSIDE, 1.5).energy == approx(on_branch.energy, rel=2e-6)
    assert 0.5 < -on_branch.derivative("bead.adhesion") / (AREA * BEAD**2) < 1  # the share that is wrapped


def test_binding_to_a_wall_is_a_special_point():
    stuck = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(extras={"glass": wa.Wall(-1, adhesion=5)}), area=AREA)
    (point,) = wa.follow_branch(stuck, "glass.adhesion", to=0.0).special_points
    assert point.parameter == approx(2, rel=1e-3)  # Seifert and Lipowsky, Phys. Rev. A 42, 4768 (1990)


def test_ball_that_grows_into_the_rim_is_not_called_degenerate():
    energy = wa.Energy(tension=3.7, extras={"bead": wa.Ball(0.342, z=-0.342, adhesion=4.13)})
    branch = wa.follow_branch(wa.find_equilibrium(wa.shapes.patch(1.0), energy), "bead.radius", to=2.0)
    assert branch.reason not in (wa.Reason.REACHED, wa.Reason.DEGENERATE, *UNEXPLAINED)
    assert branch.parameter.max() <= np.hypot(1, 0.342) + 1e-6  # from its centre to the rim


@pytest.fixture(scope="module")
def between_floor_and_ball():
    width, top, radius = 1.1486964370854684, 0.7101463455974332, 1.0636
    extras = {"floor": wa.Wall(-top, adhesion=0.5327), "ball": wa.Ball(radius, top + radius, adhesion=4.0276)}
    return wa.find_equilibrium(wa.shapes.spheroid(width, top), wa.Energy(extras=extras), area=AREA, volume=3.92433)


def test_branch_that_presses_a_vesicle_with_a_ball_is_not_lost(between_floor_and_ball):
    branch = wa.follow_branch(between_floor_and_ball, "ball.z", to=1.06)
    assert branch.reason not in (wa.Reason.DEGENERATE, *UNEXPLAINED)
    for z, curve in zip(branch.parameter, branch.curves, strict=True):
        bodies = branch.start.model.replace({"ball.z": z}).extras.values()
        assert min(body.gaps(curve.points).min() for body in bodies) > -1e-4


def test_switching_on_a_pressed_vesicle_gives_a_branch_or_says_why_not(between_floor_and_ball):
    branch = wa.follow_branch(between_floor_and_ball, "floor.z", to=-0.5553)
    assert branch.reason is wa.Reason.REACHED
    for point in branch.special_points:
        try:
            other = wa.switch_branch(point, to=-0.5553)
        except ValueError:  # a fold, or a binding
            continue
        assert other.reason not in UNEXPLAINED


def test_tension_of_an_aspirated_vesicle_tends_to_laplaces():
    # In µm and pN, so that a suction is in Pa.
    energy = wa.Energy(bending_rigidity=0.082, extras={"pipette": wa.Pipette(2.5, z=10.0, suction=0.1)})
    held = wa.find_equilibrium(wa.shapes.sphere(10.0), energy, area=100 * AREA, reduced_volume=0.93)
    branch = wa.follow_branch(held, "pipette.suction", to=1000.0)
    assert branch.reason is wa.Reason.REACHED
    misses = []
    for suction in (1.0, 30.0, 1000.0):
        (shape,) = branch.at(suction)
        outer = shape.curve.points[:, 0].max()
        misses.append(abs(shape.tension * (2 / 2.5 - 2 / outer) / suction - 1))
    assert max(misses[1:]) < min(misses[0], 1e-3)


def test_collar_constricts_a_tube_along_one_branch():
    start = wa.shapes.cylinder(1.0, 20.0, ends=(wa.Clamped(), wa.Clamped()))
    loose = wa.find_equilibrium(start, wa.Energy(tension=0.5, extras={"collar": wa.Ring(1.1, 0.2)}))
    branch = wa.follow_branch(loose, "collar.radius", to=0.5)
    assert branch.reason is wa.Reason.REACHED
    assert branch.energy[branch.parameter >= 1] == approx(40 * np.pi, rel=2e-6)  # it does not touch yet
    assert branch.energy[-1] == approx(128.29339, rel=2e-6)
    assert branch.at(0.5)[0].derivative("collar.radius") == approx(-11.671, rel=1e-3)
