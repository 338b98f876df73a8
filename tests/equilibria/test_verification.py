"""What is called an equilibrium is one, a narrow term is seen, and a search that fails gives a true reason."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import k0

import willmore_axi as wa

AREA = 4 * np.pi
RIGIDITY = 82.0  # pN nm


def from_its_points(shape):
    return wa.find_equilibrium(wa.Curve(shape.curve.points, shape.curve.ends), shape.model, **shape.held)


@pytest.mark.parametrize("cavity", [0.5, 0.6, 0.7])
def test_stomatocyte_opens_at_a_volume_far_above_its_fold(cavity):
    shape = wa.find_equilibrium(wa.shapes.stomatocyte(cavity=cavity), wa.Energy(), area=AREA, reduced_volume=0.9)
    assert shape.family in ("oblate", "prolate")
    assert shape.energy / (8 * np.pi) < 1.21786026 + 2e-6  # the oblate's, which is the higher of the two
    assert from_its_points(shape).energy == approx(shape.energy, rel=2e-6)


def test_every_listed_minimum_is_found_again_from_its_points():
    energy = wa.Energy.helfrich(2.06, ade_rigidity=0.15, ade_reference=29.2)
    minima = wa.find_equilibria(energy, reduced_volume=0.966, progress=False)
    assert minima
    assert [from_its_points(shape).energy for shape in minima] == approx([shape.energy for shape in minima], rel=3e-6)


def test_bowl_stays_a_stomatocyte_where_there_is_one():
    # A shell of half-thickness 0.4 about an arc of the unit circle, which turns 2.2 radians from the bottom.
    phase = np.linspace(0, np.pi, 2001)
    angle, distance = 2.2 * np.sin(phase), 1 + 0.4 * np.cos(phase)
    r, z = distance * np.sin(angle), -distance * np.cos(angle)
    r[-1] = 0.0
    start = wa.Curve(np.column_stack([r, z])).resample(100)
    shape = wa.find_equilibrium(start, wa.Energy(), area=AREA, reduced_volume=0.62)
    assert shape.family == "stomatocyte"
    assert shape.energy / (8 * np.pi) == approx(1.97389, abs=1e-4)


# A force of 1 pN on a ring of radius 100 nm, in a clamped patch under 0.02 pN/nm.
RING, TENSION = 100.0, 0.02


def ring_load(x, width):
    return -x.z * np.exp(-(((x.r - RING) / width) ** 2)) / (2 * np.pi**1.5 * RING * width)


def under_ring_load(width):
    return wa.Energy(bending_rigidity=RIGIDITY, tension=TENSION, extras={"ring": wa.Term(ring_load, width=width)})


def lift_in_linear_theory(radius):
    decay = np.sqrt(RIGIDITY / TENSION)
    return (np.log(radius / RING) - k0(RING / decay) - decay / radius) / (2 * np.pi * TENSION)


@pytest.mark.parametrize(("radius", "width"), [(600, 20), (600, 5), (600, 0.6), (10_000, 20), (10_000, 10)])
def test_narrow_ring_load_lifts_a_patch_as_linear_theory_says(radius, width):
    shape = wa.find_equilibrium(wa.shapes.patch(radius), under_ring_load(width))
    assert shape.curve.height == approx(lift_in_linear_theory(radius), rel=0.02)


@pytest.mark.parametrize("width", [5, 0.6])
def test_flow_feels_a_narrow_ring_load(width):
    run = wa.evolve(wa.shapes.patch(600), under_ring_load(width), t_end=np.inf, progress=False)
    assert run.reason is wa.Reason.REACHED
    assert run.final.curve.height == approx(lift_in_linear_theory(600), rel=0.03)


def test_branch_feels_a_ring_load_as_it_narrows():
    wide = wa.find_equilibrium(wa.shapes.patch(600), under_ring_load(20))
    branch = wa.follow_branch(wide, "ring.width", to=0.6)
    assert branch.reason is wa.Reason.REACHED
    assert [curve.height for curve in branch.curves] == approx([wide.curve.height] * len(branch.curves), rel=0.02)


def test_start_in_the_well_of_a_term_stays_there_as_on_a_ball_with_that_reach():
    start = wa.shapes.spheroid(1, 2)
    start = wa.Curve(start.points * np.sqrt(AREA / start.area))
    ball = wa.Ball(0.5, z=start.points[-1, 1] - 0.5, adhesion=3.0, reach=0.03)

    def well(x):
        attraction = np.exp((ball.radius - np.hypot(x.r, x.z - ball.z)) / ball.reach)
        return ball.adhesion * attraction * (attraction - 2)

    in_well, on_ball = (
        wa.find_equilibrium(start, wa.Energy(extras={"it": part}), area=start.area, volume=start.volume)
        for part in (wa.Term(well), ball)
    )
    assert in_well.energy == approx(on_ball.energy, rel=2e-6)
    assert ball.gaps(in_well.curve.points).min() < ball.reach


@pytest.mark.parametrize("radius", [1_000, 5_000, 20_000])
def test_partly_wrapped_bead_does_not_feel_a_distant_rim(radius):
    bead = wa.Ball(25.0, z=25.0, adhesion=1.3 * 2 * RIGIDITY / 25.0**2, reach=0.5)
    energy = wa.Energy(bending_rigidity=RIGIDITY, tension=0.1, extras={"bead": bead})
    shape = wa.find_equilibrium(wa.shapes.patch(radius, end=wa.Semifree(along="z")), energy)
    assert shape.energy - 0.1 * np.pi * radius**2 == approx(-210.9, abs=1)


@pytest.mark.parametrize("sliver", [1e-5, 1e-6, 1e-8])
def test_sliver_between_two_domains_changes_the_energy_by_about_its_area(sliver):
    def energy_with(area):
        domains = {"half": wa.Domain(AREA / 2, line_tension=0.5), "sliver": wa.Domain(area, line_tension=0.5)}
        return wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(domains=domains), area=AREA, reduced_volume=0.9).energy

    assert energy_with(sliver) == approx(energy_with(0.0), abs=1e-4)


def test_area_and_volume_are_those_of_the_smooth_shape():
    # E = 2π (2 − R)² + 4π R² is least at R = 2/3.
    sphere = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(spontaneous_curvature=-1, tension=1), tolerance=1e-9)
    assert (sphere.area, sphere.volume) == approx((AREA * (2 / 3) ** 2, AREA / 3 * (2 / 3) ** 3), rel=1e-7)
    assert sphere.stats["newton_steps"] > 0
    assert sphere.stats["elements"] > 0


def test_small_area_strain_of_a_pressed_vesicle_is_not_biased():
    walls = {"floor": wa.Wall(-100.0), "lid": wa.Wall(100.0, "above")}
    energy, relaxed = wa.Energy(bending_rigidity=RIGIDITY, tension=0.04, extras=walls), AREA * 100.0**2
    sphere = wa.find_equilibrium(wa.shapes.sphere(100.0), energy, volume=relaxed * 100.0 / 3)
    (pressed,) = wa.follow_branch(sphere, "lid.z", to=80.0).at(99.0)
    assert pressed.area - relaxed == approx(pressed.derivative("tension") - relaxed, rel=0.01)
    assert pressed.area > relaxed


def test_ball_too_large_for_the_vesicle_round_it_is_infeasible():
    energy = wa.Energy(extras={"bead": wa.Ball(0.95, adhesion=0.1, reach=0.005)})  # it fills 0.86 of the unit sphere
    with pytest.raises(wa.SolverError) as caught:
        wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA, reduced_volume=0.7)
    assert caught.value.reason is wa.Reason.INFEASIBLE


def test_absurd_radius_does_not_overflow():
    energy = wa.Energy(extras={"ball": wa.Ball(1e300, z=-1e300, adhesion=5.0)})
    with pytest.raises((ValueError, wa.SolverError)):
        wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA)


@pytest.mark.parametrize(
    ("start", "energy", "held", "reason"),
    [
        (wa.shapes.sphere(), wa.Energy(tension=1), {}, wa.Reason.COLLAPSED),
        (wa.shapes.sphere(), wa.Energy(pressure=1), {}, wa.Reason.UNBOUNDED),
        (wa.shapes.patch(20), wa.Energy(tension=0.5, force=4 * np.pi), {}, wa.Reason.UNBOUNDED),  # twice a tether's
        (wa.shapes.cap(end=wa.Free()), wa.Energy(line_tension=20), {"area": AREA}, wa.Reason.NECK_CLOSED),
    ],
    ids=["tension", "pressure", "force", "pore"],
)
def test_search_with_no_equilibrium_gives_the_reason(start, energy, held, reason):
    with pytest.raises(wa.SolverError) as caught:
        wa.find_equilibrium(start, energy, **held)
    assert caught.value.reason is reason
