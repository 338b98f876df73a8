"""A vesicle in a fluid. The figures that no formula gives are from a Fourier collocation method, and good to 1e-5."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import simpson

import willmore_axi as wa

START, BENDING, WATER, FINE = wa.shapes.spheroid(1, 2), wa.Energy(), wa.Fluid(1.0), wa.Adaptive(tolerance=1e-4)


def spheroid(equatorial, polar):
    return wa.shapes.spheroid(equatorial, polar, edges=1024)


def heavy(weight, **others):
    return wa.Energy(extras={"earth": wa.Gravity(weight), **others})


def failure(curve, energy, **options):
    with pytest.raises(wa.SolverError) as caught:
        wa.evolve(curve, energy, **options)
    return caught.value


@pytest.mark.parametrize(
    ("fluid", "heights", "rates"),
    [
        (WATER, (3.91080, 3.81017, 3.76789), (0.81860, 3.2009, 7.677)),
        (wa.Fluid(1, inside=5, membrane=2), (3.96181, 3.89580, 3.80505), (0.21576, 0.8978, 2.168)),
    ],
)
def test_spheroid_relaxes_as_the_fourier_method_says(fluid, heights, rates):
    start = spheroid(1, 2)
    run = wa.evolve(start, BENDING, t_end=2, scheme=FINE, fluid=fluid, save_at=[0.1, 0.5])
    assert [state.time for state in run.snapshots] == [0, 0.1, 0.5, 2]
    assert [state.curve.height for state in run.snapshots[1:]] == approx(heights, abs=1e-4)
    shape = wa.find_equilibrium(start, BENDING, area=start.area, volume=start.volume)
    assert shape.relaxation_rates(fluid) == approx(rates, rel=1e-4)


def test_steady_height_in_an_extension():
    run = wa.evolve(spheroid(1, 2), BENDING, t_end=math.inf, scheme=FINE, fluid=wa.Fluid(1, extension=1))
    assert run.status is wa.Status.STEADY
    assert run.final.curve.height == approx(3.89612, abs=1e-4)


def test_vesicle_is_carried_along_a_poiseuille_flow():
    run = wa.evolve(spheroid(1.3, 1), BENDING, t_end=4, scheme=FINE, fluid=wa.Fluid(1, poiseuille=1))
    assert (run.final.curve.height, run.history["centre"][-1]) == approx((2.44309, -3.89429), abs=1e-4)
    assert list(run.history)[-2:] == ["centre", "speed"]


def test_settling_vesicle_that_only_travels_is_steady():
    run = wa.evolve(spheroid(1, 1.5), heavy(3), t_end=math.inf, scheme=FINE, fluid=WATER)
    assert run.status is wa.Status.STEADY
    assert (run.final.curve.height, run.history["speed"][-1]) == approx((2.92618, -0.90532), abs=1e-4)


def test_steady_state_is_found_where_the_steps_cannot_lengthen():
    start, fluid = wa.shapes.spheroid(0.8, 1.5), wa.Fluid(1, poiseuille=12)
    run = wa.evolve(start, BENDING, t_end=math.inf, fluid=fluid, stop_when=lambda state: state.time > 1e4)
    assert run.status is wa.Status.STEADY
    assert run.final.curve.height == approx(wa.evolve(start, BENDING, t_end=3, fluid=fluid).final.curve.height, 1e-3)


@pytest.mark.parametrize("fluid", [wa.Fluid(2.0), wa.Fluid(2.0, inside=0.02, membrane=3.0)])
def test_settling_sphere_has_stokess_speed_and_field(fluid):
    run, speed = wa.evolve(wa.shapes.sphere(3.0), heavy(5.0), t_end=2, fluid=fluid), -2 * 5 * 3**2 / (9 * 2)
    assert run.history["speed"] == approx(speed, rel=1e-9)
    assert run.history["centre"][-1] == approx(2 * speed, rel=1e-9)
    assert "rigid" in run.message
    distance, angle = np.meshgrid([0, 0.5, 0.9999, 1, 1.0001, 1.3, 50], np.linspace(0, np.pi, 9))
    sin, cos, near = np.sin(angle), np.cos(angle), 1 / np.maximum(distance, 1)
    outward, round_ = cos * (1.5 * near - 0.5 * near**3), -sin * (0.75 * near + 0.25 * near**3)
    expected = speed * np.stack([outward * sin + round_ * cos, outward * cos - round_ * sin], axis=-1)
    found = run.final.velocity(np.stack([3 * distance * sin, 3 * distance * cos + 2 * speed], axis=-1))
    assert found == approx(expected, abs=1e-7)


def test_sphere_in_a_poiseuille_flow_lags_as_faxens_law_says():
    run = wa.evolve(wa.shapes.sphere(2.0), BENDING, t_end=1, fluid=wa.Fluid(1, poiseuille=3))
    assert run.history["speed"][-1] == approx(-2 / 3 * 3 * 2**2)
    assert run.final.velocity([1e3, 0]) == approx([0, -3e6], abs=1e-3)


def test_velocity_on_the_membrane_moves_it():
    fluid = wa.Fluid(1, inside=4, membrane=1, extension=0.7)
    run = wa.evolve(
        spheroid(1, 2), BENDING, t_end=0.101, scheme=wa.Adaptive(tolerance=1e-6), fluid=fluid, save_at=[0.099, 0.1]
    )
    before, now, after = run.snapshots[1:]
    rise = (after.curve.points[0, 1] - before.curve.points[0, 1]) / 0.002
    assert now.velocity(now.curve.points[0]) == approx([0, rise], abs=1e-3 * abs(rise))


def rate_near_a_sphere(n, tension, ratio, membrane):
    drag = 2 * n**3 + 3 * n**2 + 4 + ratio * (2 * n**3 + 3 * n**2 - 5) + 4 * (n - 1) * (n + 2) * membrane
    return (n - 1) * n * (n + 1) * (n + 2) * (n * (n + 1) + tension) / drag


@pytest.mark.parametrize(("ratio", "membrane"), [(0.01, 0), (1, 0), (100, 0), (3, 7)])
def test_rates_tend_to_those_of_a_sphere(ratio, membrane):
    fluid = wa.Fluid(1, inside=ratio, membrane=membrane)
    prolates = [wa.find_equilibrium(START, BENDING, area=4 * np.pi, reduced_volume=1 - each) for each in (1e-4, 1e-6)]
    far, near = (each.relaxation_rates(fluid) for each in prolates)
    limit = near + (near - far) / 9  # they differ from it as the square root of the deflation
    assert limit == approx(rate_near_a_sphere(np.arange(3, 6), -6, ratio, membrane), rel=2e-4)
    tense = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(pressure=10), area=4 * np.pi)
    assert tense.relaxation_rates(fluid, 10) == approx(
        rate_near_a_sphere(np.arange(2, 12), 5, ratio, membrane), rel=1e-6
    )


def test_si_units_give_the_same_flow_as_micrometres_and_piconewtons():
    def solved(metre, newton):
        start = wa.shapes.spheroid(4e-6 * metre, 9e-6 * metre)
        raft, weight = wa.Domain(0.3 * start.area, line_tension=5e-14 * newton), wa.Gravity(200 * newton / metre**3)
        energy = wa.Energy(bending_rigidity=8e-20 * newton * metre, domains={"raft": raft}, extras={"earth": weight})
        water = 1e-3 * newton / metre**2
        fluid = wa.Fluid(water, 3 * water, 1e-8 * newton / metre, extension=0.2, poiseuille=1e4 / metre)
        run = wa.evolve(start, energy, t_end=2.0, fluid=fluid)
        lengths = run.final.curve.height, run.history["speed"][-1], *run.final.velocity([5e-6 * metre, 0])
        return [*np.divide(lengths, metre), run.history["dissipation"][-1] / (newton * metre)]

    assert solved(1, 1) == approx(solved(1e6, 1e12), rel=1e-6, abs=0)


MODELS = {
    "spontaneous curvature": wa.Energy.helfrich(c0=1.5, tension=2, pressure=1),
    "area difference": wa.Energy(ade_rigidity=0.2, ade_reference=-45),
    "domains": wa.Energy(domains={"a": wa.Domain(5, spontaneous_curvature=-2, line_tension=0.5, width=0.3)}),
    "a trap": wa.Energy(extras={"trap": wa.Term(lambda x, k: k * (x.z - 3) ** 2, k=0.3)}),
}


@pytest.mark.parametrize("name", MODELS)
def test_energy_falls_by_what_is_dissipated_and_ends_at_the_equilibrium(name):
    run = wa.evolve(START, MODELS[name], t_end=math.inf, scheme=FINE, fluid=wa.Fluid(1, inside=2, membrane=0.5))
    history, shape = run.history, wa.find_equilibrium(START, MODELS[name], area=START.area, volume=START.volume)
    early = history["energy"] - shape.energy > 1e-3 * (history["energy"][0] - shape.energy)
    fall = simpson(history["dissipation"][early], x=history["time"][early])
    assert fall == approx(history["energy"][0] - history["energy"][early][-1], rel=2e-3)
    assert run.largest_energy_rise < 1e-10
    assert (run.final.energy, run.final.curve.height) == approx((shape.energy, shape.curve.height), rel=1e-4)
    assert history["area"] == approx(START.area, rel=1e-10)
    assert history["volume"] == approx(START.volume, rel=1e-10)


def test_vesicle_on_its_way_to_a_barrier_is_not_yet_steady():
    barrier = wa.Term(lambda x: 30 * np.exp(-((x.z + 30) ** 2)))
    run = wa.evolve(wa.shapes.sphere(), heavy(1, barrier=barrier), t_end=math.inf, fluid=WATER)
    bottom, top = run.history["centre"][-1] + 30 - 1, run.history["centre"][-1] + 30 + 1
    assert 2 * np.pi * 30 * (np.exp(-(bottom**2)) - np.exp(-(top**2))) == approx(4 / 3 * np.pi, rel=1e-4)


def test_raft_buds_to_a_narrow_neck_within_the_tolerance():
    start = wa.shapes.spheroid(1, 3)
    energy = wa.Energy(domains={"raft": wa.Domain(0.15 * start.area, line_tension=25)})
    schemes = [wa.Adaptive(tolerance=each, pinch_off=1e-3) for each in (1e-3, 1e-4)]
    coarse, fine = (wa.evolve(start, energy, t_end=math.inf, scheme=x, fluid=WATER, save_at=[2.0]) for x in schemes)
    assert (coarse.status, coarse.reason) == (wa.Status.PINCH_OFF, wa.Reason.NECK_CLOSED)
    assert coarse.history["neck"][-1] < 1.01e-3 * coarse.final.curve.height
    assert coarse.snapshots[1].curve.points[[0, -1]] == approx(fine.snapshots[1].curve.points[[0, -1]], abs=5e-3)
    assert coarse.snapshots[1].borders["raft"][0] == approx(fine.snapshots[1].borders["raft"][0], rel=2e-2)


def test_film_drains_accurately_until_the_flow_stops_and_says_so():
    disc = wa.shapes.disc(5, 0.7)
    error = failure(disc, BENDING, t_end=math.inf, fluid=WATER, save_at=[12.0])
    assert error.reason is wa.Reason.NEAR_CONTACT
    assert 1e-3 < error.run.final.curve.height < 3e-3
    gap = wa.evolve(disc, BENDING, t_end=12.0, fluid=WATER, scheme=wa.Adaptive(tolerance=1e-5)).final.curve.height
    assert gap < 1e-2 * 5
    assert error.run.snapshots[1].curve.height == approx(gap, rel=2e-2)


def test_extension_that_draws_a_vesicle_out_ends_with_that_reason():
    error = failure(
        wa.shapes.spheroid(1, 8),
        BENDING,
        t_end=math.inf,
        fluid=wa.Fluid(1, extension=0.3),
        scheme=wa.Adaptive(tolerance=1e-2),
    )
    assert error.reason is wa.Reason.UNBOUNDED
    assert error.run.final.curve.height > 20


def test_times_that_nearly_coincide_cost_no_accuracy():
    run = wa.evolve(
        spheroid(1, 2), BENDING, t_end=0.5, scheme=FINE, fluid=WATER, save_at=[0.1, 0.1 + 1e-13, 0.1 + 1e-9]
    )
    assert run.final.curve.height == approx(3.81017, abs=1e-4)
    assert run.steps < 50


def test_coarse_start_near_a_sphere_is_pointed_out():
    assert "more edges" in wa.evolve(wa.shapes.spheroid(1, 1.01), BENDING, t_end=0.1, fluid=WATER).message
    assert "more edges" not in wa.evolve(START, BENDING, t_end=0.1, fluid=WATER).message


def test_term_that_is_not_finite_is_named():
    error = failure(START, heavy(30, root=wa.Term(lambda x: np.sqrt(x.z + 2.5))), t_end=1.0, fluid=WATER)
    assert error.reason is wa.Reason.NOT_FINITE
    assert "'root'" in str(error)
