"""Flows on hard walls end where the search does, which extrapolates to the wall in another way."""

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi import shapes

BOTH = ("area", "volume")
TORUS = wa.Curve(shapes.torus(0.7, 0.45).points + np.array([0, 0.45]), periodic=True)
STICKY_FLOOR = wa.Energy(extras={"floor": wa.Wall(0, adhesion=10)})
THIN_RING = wa.Energy(bending_rigidity=82, extras={"ring": wa.Ring(30, 0.5, -110), "earth": wa.Gravity(1e-6)})
PIPETTE = wa.Energy(extras={"pipette": wa.Pipette(0.3, z=1.21, suction=1000, lip=0.05)})


def settled(curve, energy, conserve, **options):
    run = wa.evolve(curve, energy, t_end=np.inf, conserve=conserve, progress=False, **options)
    assert run.status is wa.Status.STEADY and run.largest_energy_rise == 0
    return run


def equilibrium(curve, energy, conserve):
    return wa.find_equilibrium(curve, energy, **{name: getattr(curve, name) for name in conserve})


@pytest.mark.parametrize(
    ("curve", "energy", "conserve"),
    [
        (shapes.sphere(100.0), THIN_RING, ("area",)),
        (TORUS, STICKY_FLOOR, BOTH),
        (shapes.spheroid(0.9, 1.3), PIPETTE, BOTH),
    ],
    ids=["thin ring", "adhesive band", "pipette"],
)
def test_flow_reaches_the_equilibrium_in_few_steps(curve, energy, conserve):
    run = settled(curve, energy, conserve)
    assert run.final.energy == approx(equilibrium(run.final.curve, energy, conserve).energy, rel=5e-4)
    assert run.steps < 300


@pytest.mark.parametrize(
    ("curve", "energy"),
    [
        (TORUS, STICKY_FLOOR),
        (shapes.spheroid(1.2, 0.7), wa.Energy(extras={"floor": wa.Wall(-0.7, adhesion=20), "earth": wa.Gravity(30)})),
    ],
    ids=["band", "cap"],
)
def test_flow_from_an_adhering_equilibrium_keeps_its_energy_from_the_first(curve, energy):
    shape = equilibrium(curve, energy, BOTH)
    run = settled(wa.Curve(shape.curve.points, periodic=curve.periodic), energy, BOTH)
    assert run.history["energy"] == approx(shape.energy, rel=1e-3)


def test_strong_adhesion_spreads_from_a_point():
    curve, energy = shapes.spheroid(1.14, 0.73), wa.Energy(extras={"floor": wa.Wall(-0.73, adhesion=600)})
    assert settled(curve, energy, BOTH).final.energy == approx(equilibrium(curve, energy, BOTH).energy, rel=1e-3)


def test_sheet_that_a_pressure_lifts_to_a_sticky_lid_snaps_onto_it():
    energy = wa.Energy(tension=1.8, pressure=6.4, extras={"lid": wa.Wall(0.012, "above", adhesion=550)})
    run = settled(shapes.patch(1, end=wa.Navier()), energy, ())
    assert run.final.energy == approx(equilibrium(run.final.curve, energy, ()).energy, rel=1e-3)


def test_point_that_adhesion_cannot_hold_lets_go():
    # A sphere binds from W = 2α/R², and this one is drawn off by its buoyancy.
    energy = wa.Energy(extras={"floor": wa.Wall(-1, adhesion=0.5), "earth": wa.Gravity(-0.1)})
    run = wa.evolve(shapes.sphere(), energy, t_end=3, conserve="area", progress=False)
    assert run.final.curve.points[-1, 1] == approx(-1 + 3 * 0.1, abs=0.02)  # a sphere's mobility is 1 / volume


def test_blister_that_closes_at_a_pole_leaves_a_cap():
    plates = {"floor": wa.Wall(-0.41, adhesion=1.2), "lid": wa.Wall(0.41, "above", adhesion=1.2)}
    curve = shapes.red_blood_cell(1.3)
    curve = wa.Curve(curve.points * (1, 0.41 / curve.points[:, 1].max()))
    run = settled(curve, wa.Energy(extras=plates), ("area",))
    assert np.abs(run.final.curve.points[[0, -1], 1]) == approx(0.41, abs=1e-4)


def test_saved_flow_goes_on_with_the_stiffness_that_it_had(tmp_path):
    options = {"conserve": BOTH, "scheme": wa.Adaptive(tolerance=2e-4), "progress": False}
    first = wa.evolve(TORUS, STICKY_FLOOR, t_end=1e-4, **options)
    wa.save(first, tmp_path / "run.npz")
    resumed = wa.resume(tmp_path / "run.npz", t_end=2e-4, progress=False)
    whole = wa.evolve(TORUS, STICKY_FLOOR, t_end=2e-4, save_at=[1e-4], **options)
    assert resumed.final.energy == approx(whole.final.energy, rel=1e-7)


def test_semifree_rim_that_becomes_tangent_to_its_track_does_not_stall():
    points = [(0.4295, 0.7086), (0.9339, 0.5601), (1.172, 0.1889), (1.0344, -0.1968), (0.7724, -0.4996)]
    curve = wa.Curve(points, ends=(wa.Free(), wa.Semifree()))
    run = wa.evolve(curve, wa.Energy(ade_rigidity=0.033, ade_reference=-0.07), t_end=0.1, progress=False)
    assert run.final.energy < 1e-2 and run.steps < 1500  # it nears a catenoid, which ends at its waist


def test_contact_line_travels_hundreds_of_layers_in_a_few_dozen_steps():
    start = shapes.spheroid(0.85, 1.4)
    energy = wa.Energy(extras={"earth": wa.Gravity(40), "floor": wa.Wall(-1.4, adhesion=2)})
    run = settled(start, energy, BOTH)
    assert len(run.history["time"]) < 100
    assert run.final.energy == approx(equilibrium(start, energy, BOTH).energy, rel=1e-3)


def test_pole_that_hardly_reaches_a_sticky_lid_binds_to_it():
    free = wa.Energy(tension=2.3, pressure=5.15)
    top = wa.find_equilibrium(shapes.patch(), free).curve.points[0, 1]
    energy = wa.Energy(tension=2.3, pressure=5.15, extras={"lid": wa.Wall(0.98 * top, "above", adhesion=170)})
    assert settled(shapes.patch(), energy, ()).final.energy < -100  # it is 7 until it binds


def on_glass(z, adhesion):
    """In μm and pN."""
    return wa.Energy(bending_rigidity=0.0822, extras={"glass": wa.Wall(z, adhesion=adhesion)})


@pytest.mark.parametrize("adhesion", [10, 100])
def test_flow_from_a_taut_adhering_vesicle_starts_at_that_shape(adhesion):
    energy = on_glass(-7, adhesion)
    start = equilibrium(shapes.spheroid(11.5, 7), energy, BOTH).curve
    run = wa.evolve(start, energy, t_end=1e-9, conserve=BOTH, scheme=wa.Adaptive(tolerance=1e-4), progress=False)
    assert run.final.curve.points[0, 1] == approx(start.points[0, 1], abs=1e-4 * 20)


def test_coarse_disc_that_lies_on_glass_starts_with_its_own_energy():
    start, energy = shapes.disc(20, 6, edges=64), on_glass(-3, 3)
    run = wa.evolve(start, energy, t_end=1e-7, conserve=BOTH, progress=False)
    assert run.history["energy"][0] == approx(energy(start), rel=2e-3)


def test_vesicle_that_touches_very_sticky_glass_starts_to_spread():
    run = wa.evolve(shapes.spheroid(11.5, 7), on_glass(-7, 30), t_end=1e-5, conserve=BOTH, progress=False)
    assert np.sum(run.final.curve.points[:, 1] < -7 + 1e-4) > 2 and run.final.energy < 0
