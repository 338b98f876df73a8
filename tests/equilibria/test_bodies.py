"""Hard-wall contact with bodies of any shape, with α = 1 and a vesicle's area 4π.

The reference energies are extrapolated from stiff penalties and short reaches, and are good to 1e-6 of themselves.
"""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa

AREA = 4 * np.pi
CLAMPS = (wa.Clamped(), wa.Clamped())


def raised(curve, height):
    return wa.Curve(curve.points + np.array([0, height]), periodic=curve.periodic)


def among(**extras):
    return wa.Energy(extras=extras)


def vesicle(start, energy, reduced_volume):
    return wa.find_equilibrium(start, energy, area=AREA, reduced_volume=reduced_volume)


def waisted_tube(waist):
    """A cylinder of radius 1 from z = 10 to −10, narrowed in the middle."""
    return wa.shapes.from_function(lambda z: (1 - (1 - waist) * np.exp(-z * z / 4), z), 10, -10, ends=CLAMPS)


def in_collar(collar):
    return wa.find_equilibrium(waisted_tube(0.45), wa.Energy(tension=0.5, extras={"collar": collar}))


def torus_on(floor, **extras):
    return vesicle(raised(wa.shapes.torus(0.67, 0.47), 0.47), among(floor=floor, **extras), 0.7)


def under_rod():
    start = raised(wa.shapes.spheroid(1.2, 0.45), 0.45)
    return vesicle(start, among(floor=wa.Wall(), tip=wa.Rod(0.2, z=0.9)), 0.88)


def blister():
    energy = wa.Energy(tension=400, extras={"glass": wa.Wall(adhesion=100)})
    return wa.find_equilibrium(wa.shapes.patch(1.0), energy, volume=0.03)


def aspirated():
    return vesicle(raised(wa.shapes.sphere(), -1), among(pipette=wa.Pipette(0.3, suction=2000, lip=0.05)), 0.85)


REFERENCES = {
    "capillary": (lambda: vesicle(wa.shapes.spheroid(0.5, 2), among(tube=wa.Tube(0.55)), 0.72), 40.16918),
    "cavity": (lambda: vesicle(wa.shapes.spheroid(0.6, 1.2), among(cell=wa.Ball(1.3, side="inside")), 0.85), 35.11077),
    "collar": (lambda: in_collar(wa.Ring(0.5, 0.2)), 128.29339),
    "rod": (under_rod, 34.96180),
    "heavy torus": (lambda: torus_on(wa.Wall(), earth=wa.Gravity(5)), 46.20583),
    "sticky torus": (lambda: torus_on(wa.Wall(adhesion=10)), 27.23778),
    "blister": (blister, 1020.3324),
    "pipette": (aspirated, -572.319),
}


@cache
def solved(name):
    return REFERENCES[name][0]()


def least_gap(shape):
    return min(body.gaps(shape.curve.points).min() for body in shape.model.extras.values() if hasattr(body, "gaps"))


@pytest.mark.parametrize("name", REFERENCES)
def test_energy_in_contact_is_the_reference(name):
    shape = solved(name)
    assert shape.energy == approx(REFERENCES[name][1], rel=2e-6)
    assert shape.unstable_modes == 0
    assert least_gap(shape) == approx(0, abs=1e-4)


@pytest.mark.parametrize("name", REFERENCES)
def test_tighter_solve_confirms_the_error_estimate(name):
    shape = solved(name)
    tight = wa.find_equilibrium(shape.curve, shape.model, **shape.held, tolerance=1e-8)
    assert abs(shape.energy - tight.energy) <= shape.error_estimate + tight.error_estimate
    assert shape.error_estimate <= 1e-6 * abs(shape.energy)


@pytest.mark.parametrize(
    ("name", "number", "slope"),
    [("capillary", "tube.radius", -17.178), ("cavity", "cell.radius", -24.041), ("collar", "collar.radius", -11.671)],
)
def test_force_on_a_body_is_the_reference(name, number, slope):
    assert solved(name).derivative(number) == approx(slope, rel=1e-3)


def test_floor_carries_what_rests_or_presses_on_it():
    assert solved("heavy torus").derivative("floor.z") == approx(5 * 0.7 * AREA / 3, rel=1e-3)
    assert solved("rod").derivative("floor.z") == approx(-solved("rod").derivative("tip.z"), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "measure", "expected"),
    [
        ("capillary", np.ptp, 3.8057),
        ("heavy torus", np.max, 0.8989),
        ("blister", np.max, 0.1384),
        ("pipette", np.max, 1.2027),
        ("pipette", np.min, -1.7941),
    ],
)
def test_heights_in_contact_are_the_reference(name, measure, expected):
    assert measure(solved(name).curve.points[:, 1]) == approx(expected, rel=1e-3)


def test_tension_in_a_pipette_is_the_reference():
    assert solved("pipette").tension == approx(437.12, rel=1e-3)


def test_sticky_torus_touches_along_a_band():
    shape = solved("sticky torus")
    r, z = shape.curve.points.T
    assert (r[z < 1e-4].min(), r[z < 1e-4].max()) == approx((0.33, 0.90), abs=0.03)
    assert -shape.derivative("floor.adhesion") == approx(np.pi * (0.90**2 - 0.33**2), rel=0.02)


@pytest.mark.parametrize("reach", [0.0, 0.02])
def test_solid_sphere_is_a_ball(reach):
    start, sticks = wa.shapes.patch(12, end=wa.Semifree()), {"z": -1, "adhesion": 3, "reach": reach}
    ball, solid = (
        wa.find_equilibrium(start, wa.Energy(tension=1, extras={"bead": body}))
        for body in (wa.Ball(1, **sticks), wa.Solid(wa.shapes.sphere(), **sticks))
    )
    assert solid.energy == approx(ball.energy, rel=2e-6)
    assert solid.derivative("bead.adhesion") == approx(ball.derivative("bead.adhesion"), rel=1e-3)


def test_solid_torus_is_a_ring():
    shape = in_collar(wa.Solid(wa.shapes.torus(centre=0.7, radius=0.2)))
    assert shape.energy == approx(solved("collar").energy, rel=2e-6)


@pytest.mark.parametrize(
    ("make", "point", "gap"),
    [
        (lambda: wa.Ball(2, z=1, side="inside"), (0.3, 1.4), 1.5),
        (lambda: wa.Tube(2), (2.5, 40), -0.5),
        (lambda: wa.Ring(1, 0.25, z=1), (0.5, 2), 1.0),
        (lambda: wa.Ring(1, 0.25, z=1), (1.25, 1), -0.25),
        (lambda: wa.Rod(0.5, z=1), (0, 0), 1.0),
        (lambda: wa.Rod(0.5, z=1), (2, 40), 1.5),
        (lambda: wa.Rod(0.5, z=1, side="below"), (0.2, -40), -0.3),
        (lambda: wa.Pipette(1, z=2), (1.1, 1), 1.0),
        (lambda: wa.Pipette(1, z=2, lip=0.25), (0.4, 40), 0.6),
        (lambda: wa.Pipette(1, z=2, lip=0.25), (2, 40), 0.5),
        (lambda: wa.Solid(wa.shapes.spheroid(1, 2), z=1), (0, 3.5), 0.5),
        (lambda: wa.Solid(wa.shapes.spheroid(1, 2), z=1), (0.75, 1), -0.25),
    ],
)
def test_gap_is_the_signed_distance(make, point, gap):
    assert make().gaps(np.array([point], dtype=float)) == approx([gap], abs=1e-5)


@pytest.mark.parametrize("thickness", [1e-2, 1e-4])
def test_swelling_tube_does_not_pass_through_a_thin_collar(thickness):
    energy = wa.Energy(tension=2, pressure=1.5, extras={"collar": wa.Ring(0.5, thickness)})
    start = wa.shapes.dumbbell(1.0, 3.0, waist=0.45, ends=CLAMPS)
    r, z = wa.find_equilibrium(start, energy).curve.points.T
    assert 0.499 < np.interp(0, z[::-1], r[::-1]) < 0.5 + thickness / 2


def coin():
    angle = np.linspace(0, np.pi, 257)  # even in the angle, so that the points crowd at the sharp edge
    return wa.Solid(wa.Curve(np.column_stack([0.3 * np.sin(angle), 0.01 * np.cos(angle)])), z=0.06)


@pytest.mark.parametrize("make", [lambda: wa.Rod(1e-3, z=0.05), coin], ids=["needle", "coin"])
def test_inflated_patch_does_not_pass_through_a_thin_body(make):
    energy = wa.Energy(tension=100, pressure=150, extras={"body": make()})  # the patch alone would rise by 0.3
    shape = wa.find_equilibrium(wa.shapes.patch(1.0), energy)
    assert shape.curve.points[0, 1] < 0.05 + 1e-4
    assert least_gap(shape) == approx(0, abs=1e-4)
    assert shape.derivative("body.z") < 0


def test_slack_vesicle_is_sucked_in_whole():
    # A cylinder with round caps and the radius 0.6 holds a reduced volume of 0.79.
    with pytest.raises(wa.SolverError) as caught:
        vesicle(raised(wa.shapes.spheroid(0.7, 1.6), -1.6), among(pipette=wa.Pipette(0.6, suction=200)), 0.7)
    assert caught.value.reason is wa.Reason.UNBOUNDED


def test_points_of_a_strongly_adhering_vesicle_lead_back_to_it():
    energy = wa.Energy(spontaneous_curvature=-0.2756, extras={"glass": wa.Wall(-1, adhesion=3817)})
    shape = wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA)
    assert wa.find_equilibrium(wa.Curve(shape.curve.points), energy, area=AREA).energy == approx(shape.energy, rel=2e-6)


def test_flow_wraps_a_small_bead():
    energy = among(bead=wa.Ball(0.01, z=1.01, adhesion=1.47 * 2 / 0.01**2, reach=2.5e-4))
    run = wa.evolve(wa.shapes.sphere(), energy, t_end=0.01, conserve="area", progress=False)
    assert run.reason is wa.Reason.REACHED
    assert run.final.energy == approx(wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA).energy, rel=1e-2)


@pytest.mark.parametrize(
    ("make", "start", "reduced_volume"),
    [
        (lambda: wa.Tube(0.5), wa.shapes.spheroid(0.45, 2), 0.9),  # it holds 0.6875 at most
        (lambda: wa.Ball(0.8, side="inside"), wa.shapes.spheroid(0.5, 0.7), 0.9),  # its own volume is 0.512
    ],
    ids=["capillary", "cavity"],
)
def test_vesicle_that_cannot_fit_is_infeasible(make, start, reduced_volume):
    with pytest.raises(wa.SolverError) as caught:
        vesicle(start, among(body=make()), reduced_volume)
    assert caught.value.reason is wa.Reason.INFEASIBLE


@pytest.mark.parametrize(
    "make",
    [
        lambda: wa.Ball(2),
        lambda: wa.Ball(0.5, side="inside"),
        lambda: wa.Tube(0.5),
        lambda: wa.Ring(0.8, 0.2),
        lambda: wa.Rod(0.3),
        lambda: wa.Solid(wa.shapes.spheroid(2, 0.5)),
        lambda: wa.Pipette(0.5, lip=0.1),
    ],
    ids=["ball", "cavity", "tube", "ring", "rod", "solid", "pipette"],
)
def test_start_inside_a_body_is_refused_by_its_name(make):
    energy = among(culprit=make())
    with pytest.raises(ValueError, match="culprit"):
        wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA)
    with pytest.raises(ValueError, match="culprit"):
        wa.evolve(wa.shapes.sphere(), energy, t_end=1.0)


@pytest.mark.parametrize("sticks", [{}, {"adhesion": 1.0}, {"adhesion": 1.0, "reach": 0.01}])
def test_held_height_beyond_a_wall_is_refused_by_its_name(sticks):
    energy = wa.Energy(tension=1, extras={"lid": wa.Wall(0.2, "above", **sticks)})
    with pytest.raises(ValueError, match="lid"):
        wa.find_equilibrium(wa.shapes.patch(1.0), energy, height=0.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: wa.Solid(wa.shapes.cap()), "closed|open"),
        (lambda: wa.Solid(wa.shapes.lemniscate()), "itself"),
        (lambda: wa.Ball(-1, side="inside"), "radius"),
        (lambda: wa.Ball(1, side="above"), "side"),
        (lambda: wa.Tube(-1), "radius"),
        (lambda: wa.Tube(0), "radius"),
        (lambda: wa.Tube(1, adhesion=-1), "adhesion"),
        (lambda: wa.Ring(-1, 0.1), "radius"),
        (lambda: wa.Ring(1, -0.1), "thickness"),
        (lambda: wa.Rod(-1), "radius"),
        (lambda: wa.Rod(1, side="inside"), "side"),
        (lambda: wa.Pipette(-1), "radius"),
        (lambda: wa.Pipette(1, lip=-0.1), "lip"),
        (lambda: wa.Pipette(1, suction=np.nan), "suction"),
    ],
)
def test_impossible_body_is_refused_with_the_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("pascals", [10, 1000])
def test_giant_vesicle_is_aspirated_in_one_call(pascals):
    radius, bore = 10.0, 3.0  # µm, and pN
    energy = wa.Energy(bending_rigidity=0.082, extras={"pipette": wa.Pipette(bore, radius, suction=pascals)})
    shape = wa.find_equilibrium(wa.shapes.sphere(radius), energy, area=AREA * radius**2, reduced_volume=0.93)
    assert shape.tension == approx(pascals / (2 / bore - 2 / shape.curve.points[:, 0].max()), rel=1e-3)


def test_sheet_that_lies_flat_on_a_pipette_is_sucked_in():
    def height(z):
        energy = wa.Energy(bending_rigidity=82, tension=0.05, extras={"pipette": wa.Pipette(50, z, suction=0.001)})
        return wa.find_equilibrium(wa.shapes.patch(300.0), energy).curve.height

    assert height(0.0) == approx(height(-0.01), abs=0.05)  # pressed in a little, the sheet is clear of the kink
    assert height(0.0) > 2


@pytest.mark.parametrize("adhesion", [0.0, 1e-12])
def test_derivative_by_a_faint_adhesion_is_the_area_in_contact(adhesion):
    def resting(adhesion):
        energy = among(floor=wa.Wall(-1, adhesion=adhesion), earth=wa.Gravity(25))
        return wa.find_equilibrium(wa.shapes.sphere(), energy, area=AREA, reduced_volume=0.95, tolerance=1e-8)

    shape = resting(adhesion)
    assert shape.derivative("floor.adhesion") == approx((resting(1e-4).energy - shape.energy) / 1e-4, rel=0.05)
