"""A branch is not lost, ends within its budget, and has only special points that are real."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

AREA = 4 * np.pi
MOST_STEPS = 20_000  # of Newton's method, which are some seconds of work


def unwrapping(radius, reach, adhesion, **held):
    """Return the branch on which a bead's adhesion, in units of 2α/radius², falls to 0.3. The reach is in radii."""
    unit = 2 / radius**2
    energy = wa.Energy(extras={"bead": wa.Ball(radius, 1 + radius, adhesion * unit, reach * radius)})
    shape = wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA, **held)
    return wa.follow_branch(shape, "bead.adhesion", to=0.3 * unit)


@pytest.mark.parametrize(("radius", "adhesion"), [(0.02, 1.55), (0.02, 1.59), (0.02, 1.62), (0.021, 1.58)])
def test_unwrapping_a_bead_meets_no_branch_point_and_turns_only_at_folds(radius, adhesion):
    branch = unwrapping(radius, reach=0.024, adhesion=adhesion)  # there is no symmetry to break
    assert branch.reason is wa.Reason.REACHED
    assert {point.kind for point in branch.special_points} <= {"fold"}
    turns = np.count_nonzero(np.diff(np.sign(np.diff(branch.parameter))))
    assert turns == len(branch.special_points) == np.abs(np.diff(branch.unstable_modes)).sum()


def test_unwrapping_a_bead_from_a_deflated_vesicle_is_not_lost():
    assert unwrapping(0.044, reach=0.011, adhesion=1.29, reduced_volume=0.95).reason is wa.Reason.REACHED


# These are hard only to the last digit. Each has the start's semi-axes; the bead's radius, adhesion and reach; and the
# spontaneous curvature, the reduced volume and the area to reach.
OBLATES_ON_BEADS = [
    (
        (1.2602409178187233, 0.4866346906161082),
        (0.3854733229254303, 10.62483345925286, 0.0286354692942295),
        (0.0, 0.7670221714311094, 14.02065900810947),
    ),
    (
        (1.2638108202563694, 0.4790760601808055),
        (0.40975955726748114, 9.919028036237258, 0.0382383536078049),
        (-0.5443863553547886, 0.8186373198821881, 16.028625132348232),
    ),
]


@pytest.mark.parametrize(("axes", "bead", "vesicle"), OBLATES_ON_BEADS)
def test_branch_in_the_area_of_an_oblate_that_holds_a_bead_comes_to_an_end(axes, bead, vesicle):
    (radius, adhesion, reach), (curvature, volume, area) = bead, vesicle
    extras = {"bead": wa.Ball(radius, -axes[1] - radius, adhesion, reach)}
    energy = wa.Energy(spontaneous_curvature=curvature, extras=extras)
    shape = wa.find_equilibrium(wa.shapes.spheroid(*axes), energy, area=AREA, reduced_volume=volume)
    branch = wa.follow_branch(shape, "area", to=area)
    assert branch.reason not in (wa.Reason.WORK_LIMIT, wa.Reason.NOT_CONVERGED)
    assert branch.stats["newton_steps"] < MOST_STEPS


def test_work_on_a_branch_is_bounded_however_far_its_target_is():
    stuck = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(extras={"glass": wa.Wall(-1, adhesion=5)}), area=AREA)
    with pytest.raises(ValueError, match="out of range"):
        wa.follow_branch(stuck, "glass.adhesion", to=1e30)
    try:
        branch = wa.follow_branch(stuck, "glass.adhesion", to=1e10)
    except wa.SolverError as error:
        branch = error.branch
    assert 0 < branch.stats["newton_steps"] < MOST_STEPS
    assert (branch.reason is wa.Reason.REACHED) == (branch.parameter[-1] == 1e10)


@pytest.mark.parametrize("length", [30, 20 * np.pi, 100])
def test_clamped_tube_that_holds_its_area_and_volume_does_not_pearl_early(length):
    # Its second variation is Σ [(q² − 1)² + 2 (1 − c0 r)] |u_q|², which is positive while c0 r < 1.
    start = wa.shapes.cylinder(1.0, length, edges=256, ends=(wa.Clamped(), wa.Clamped()))
    with pytest.warns(UserWarning, match="not unique"):
        tube = wa.find_equilibrium(start, wa.Energy(), area=start.area, volume=start.capped_volume)
    assert tube.unstable_modes == 0
    assert not tube.stability().unstable
    branch = wa.follow_branch(tube, "spontaneous_curvature", to=-0.9)
    assert (branch.reason, branch.special_points) == (wa.Reason.REACHED, ())
    assert not branch.unstable_modes.any()
    assert branch.energy[-1] == approx(np.pi * length * (1 - 0.9) ** 2, rel=1e-3)
