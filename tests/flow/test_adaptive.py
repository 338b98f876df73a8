"""The Adaptive scheme's promises."""

import numpy as np
import pytest
from cases import BOTH, END_PAIRS, EVERY_TERM, curves, energies, radial_error, scaled, sphere_radius, wavy
from distances import extent, shape_error
from hypothesis import given, settings
from pytest import approx
from scipy.interpolate import CubicSpline

import willmore_axi as wa
from willmore_axi import shapes
from willmore_axi.flow import adaptive, measures
from willmore_axi.schemes.problem import neck_and_curvature

PLAIN, GROWING = wa.Energy(), wa.Energy(spontaneous_curvature=-1)
TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5]


@pytest.mark.parametrize("tolerance", TOLERANCES)
@pytest.mark.parametrize(
    ("energy", "t_end"),
    [(GROWING, 1), (wa.Energy(spontaneous_curvature=1), 0.1), (wa.Energy(tension=1, ade_rigidity=0.1), 0.02)],
    ids=repr,
)
def test_sphere_follows_its_ode_within_the_tolerance(energy, t_end, tolerance):
    scheme, radius = wa.Adaptive(tolerance=tolerance), sphere_radius(energy, t_end)
    run = wa.evolve(shapes.uneven_sphere(), energy, t_end=t_end, scheme=scheme, save_at=[t_end / 7, t_end / 2])
    for state in run.snapshots:
        assert radial_error(state.curve, radius(state.time)) < tolerance * 2 * radius(state.time)


def tube(*ends):
    return lambda edges: shapes.dumbbell(edges=edges, waist=0.7, ends=ends)


@pytest.mark.parametrize(
    ("start", "energy", "conserve"),
    [
        (lambda edges: shapes.torus(2, 1, edges), GROWING, ()),
        (lambda edges: shapes.spheroid(1.3, 0.7, edges), PLAIN, BOTH),
        (tube(wa.Clamped(0.0), wa.Navier()), EVERY_TERM, ()),
        (lambda edges: shapes.cap(angle=1, edges=edges, end=wa.Clamped(1 + np.pi / 2)), GROWING, ()),
        (tube(wa.Semifree(along="r"), wa.Navier()), GROWING, ()),
        (lambda edges: shapes.cap(angle=0.8, edges=edges, end=wa.Semifree(along="z")), GROWING, ()),
        (tube(wa.Free(), wa.Free()), GROWING, ()),
    ],
    ids=["torus", "helfrich", "clamped-navier", "clamped", "along-r", "along-z", "free"],
)
def test_shape_is_within_the_tolerance_of_refined_kappa_runs(start, energy, conserve):
    """The reference extrapolates Kappa over three meshes, since its error has a part of order h at moving rims."""

    def kappa(edges):
        curve = wa.evolve(
            start(edges), energy, t_end=0.02, scheme=wa.Kappa(0.02 / edges**2), conserve=conserve
        ).final.curve
        walk = np.vstack([curve.points, curve.points[:1]]) if curve.periodic else curve.points
        arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(walk, axis=0), axis=1)))
        return CubicSpline(arc / arc[-1], walk)(np.linspace(0, 1, 4001))

    limit = (kappa(64) - 6 * kappa(128) + 8 * kappa(256)) / 3
    reference = wa.Curve(limit, start(8).ends, start(8).periodic)
    for tolerance in TOLERANCES:
        run = wa.evolve(start(4096), energy, t_end=0.02, scheme=wa.Adaptive(tolerance=tolerance), conserve=conserve)
        assert shape_error(run.final.curve, reference) < tolerance


def test_free_rim_that_travels_far_with_the_area_kept_is_within_the_tolerance():
    start = shapes.torus_cap(edges=1024, ends=(wa.Navier(), wa.Free()))
    coarse, fine = (
        wa.evolve(start, GROWING, t_end=10, scheme=wa.Adaptive(tolerance=tolerance), conserve=["area"]).final.curve
        for tolerance in (1e-3, 5e-5)
    )
    assert shape_error(coarse, fine) < 1e-3


def test_error_falls_fourfold_when_edges_and_steps_double():
    def error(edges):
        stepper = wa.Stepper(shapes.sphere(edges=512), GROWING, scheme=wa.Adaptive(edges=edges))
        for _ in range(edges // 4):
            stepper.step(4 / edges)
        return radial_error(stepper.state.curve, sphere_radius(GROWING, 1)(1))

    assert error(64) / error(128) == approx(4, abs=0.2)


@pytest.mark.parametrize("ends", END_PAIRS[:7], ids=str)
def test_energy_converges_at_second_order_in_time_whatever_the_edges(ends, monkeypatch):
    monkeypatch.setattr(adaptive, "_THIRD_ORDER_PAYS", 0.0)  # the method of loose tolerances, on a fine mesh
    start = wavy(*ends, edges=1024) if ends[1] != wa.Semifree() else shapes.cap(angle=0.8, edges=1024, end=ends[1])
    start = wa.evolve(start, GROWING, t_end=0.02, scheme=wa.Adaptive(tolerance=1e-5)).final.curve

    def energy(edges, steps):
        stepper = wa.Stepper(start, GROWING, scheme=wa.Adaptive(edges=edges, tolerance=1e-6))
        return [stepper.step(0.02 / steps) for _ in range(steps)][-1].energy

    coarse, middle, fine = (energy(256, steps) for steps in (8, 16, 32))
    assert (coarse - middle) / (middle - fine) > 3.5
    assert energy(64, 32) == approx(fine, rel=1e-7)


@pytest.mark.parametrize(
    ("ends", "conserve"), [(END_PAIRS[1], ()), (END_PAIRS[2], ()), (END_PAIRS[0], ("area",))], ids=str
)
def test_energy_converges_at_third_order_in_time_at_a_fine_tolerance(ends, conserve):
    start = wa.evolve(wavy(*ends, edges=1024), GROWING, t_end=0.02, scheme=wa.Adaptive(tolerance=1e-5)).final.curve

    def energy(steps):
        stepper = wa.Stepper(start, GROWING, scheme=wa.Adaptive(edges=256, tolerance=1e-6), conserve=conserve)
        return [stepper.step(0.02 / steps) for _ in range(steps)][-1].energy

    coarse, middle, fine = (energy(steps) for steps in (8, 16, 32))
    assert (coarse - middle) / (middle - fine) == approx(8, rel=0.15)


def test_third_order_steps_never_raise_the_energy_on_the_way_to_a_sphere():
    run = wa.evolve(shapes.spheroid(1, 2), PLAIN, t_end=np.inf, scheme=wa.Adaptive(tolerance=1e-5))
    assert run.final.energy == approx(8 * np.pi, rel=1e-8)
    assert run.largest_energy_rise < 1e-9


@settings(max_examples=40)
@given(curves())
def test_compiled_measures_of_the_history_are_those_of_the_papers_schemes(curve):
    points, periodic = curve.points.copy(), curve.periodic
    compiled = measures.narrowest_neck(points, periodic), measures.largest_curvature(points, periodic)
    assert compiled == approx(neck_and_curvature(points, periodic), rel=1e-10)


def test_number_of_steps_does_not_grow_with_the_edges():
    runs = [wa.evolve(shapes.spheroid(), GROWING, t_end=5, scheme=wa.Adaptive(edges=n)) for n in (128, 4096)]
    assert [run.final.curve.edges for run in runs] == [128, 4096]
    assert runs[1].steps <= runs[0].steps < 60


@settings(max_examples=40)
@given(curves(), energies())
def test_energy_only_falls_on_a_fixed_mesh_and_the_area_is_kept(curve, energy):
    run = wa.evolve(curve, energy, t_end=0.003, scheme=wa.Adaptive(edges=48), conserve=["area"])
    assert run.largest_energy_rise < 1e-11 * (1 + np.abs(run.history["energy"]).max())
    assert run.history["area"] == approx(curve.area, rel=1e-10)


@pytest.mark.parametrize("ends", END_PAIRS, ids=str)
def test_every_term_runs_with_every_pair_of_ends_which_stay_where_they_are_held(ends):
    curve = wavy(*ends)
    run = wa.evolve(curve, EVERY_TERM, t_end=0.005)
    assert run.final.energy < run.history["energy"][0]
    for j, end in zip((0, -1), curve.ends or (), strict=False):
        assert tuple(run.final.curve.points[j] != curve.points[j]) == end.moves
    assert ("default friction" in run.message) == (wa.Free() in ends)


def test_budding_ends_in_pinch_off_with_area_and_volume_kept_through_every_remeshing():
    curve, energy = shapes.spheroid(1, 3), wa.Energy(spontaneous_curvature=-3)
    run = wa.evolve(curve, energy, t_end=np.inf, conserve=BOTH)
    early = wa.evolve(curve, energy, t_end=np.inf, conserve=BOTH, scheme=wa.Adaptive(pinch_off=1e-2))
    assert run.status == early.status == wa.Status.PINCH_OFF
    assert "neck at z" in run.message
    assert early.final.time < run.final.time
    assert run.final.curve.edges < 1000
    assert run.largest_energy_rise < 1e-3 * run.final.energy
    for name in BOTH:
        assert run.history[name] == approx(getattr(curve, name), rel=1e-10)


def two_spheres(neck, small):
    """Return spheres of radii 1 and `small`, joined by a catenoid."""

    def half(radius):
        s = np.linspace(0, np.arccosh(0.3 * radius / neck), 1500)
        t = np.linspace(np.arcsin(0.3), np.pi, 500)[1:]
        r = np.append(neck * np.cosh(s), radius * np.sin(t))
        z = np.append(neck * s + radius - np.sqrt(radius**2 - r[:1500] ** 2), neck * s[-1] + radius * (1 - np.cos(t)))
        return np.column_stack([r, z])

    return wa.Curve(np.vstack([half(1)[::-1], half(small)[1:] * (1, -1)]))


def test_neck_of_a_ten_thousandth_is_resolved_by_some_hundreds_of_edges():
    curve = two_spheres(3e-4, 0.5)
    run = wa.evolve(curve, PLAIN, t_end=1e-9)
    assert extent(curve) == approx(3, abs=0.01)
    assert run.final.energy == approx(16 * np.pi, rel=1e-3)
    assert run.final.curve.edges < 700


def test_narrow_neck_does_not_limit_the_steps_while_the_spheres_change():
    run = wa.evolve(two_spheres(1e-2, 0.5), wa.Energy(spontaneous_curvature=-2.9), t_end=10)
    assert run.final.curve.area == approx(8 * np.pi * (2 / 2.9) ** 2, rel=0.02)
    assert run.steps < 300


@pytest.mark.parametrize(
    ("curve", "energy", "rest"),
    [
        (shapes.disc(), PLAIN, 8 * np.pi),
        (shapes.cigar(), PLAIN, 4 * np.pi**2),
        (shapes.looped_circle(side="left"), PLAIN, 8 * np.pi**2),
        (shapes.dumbbell(ends=(wa.Free(), wa.Free())), GROWING, 0),
        (shapes.cap(end=wa.Semifree(along="z")), GROWING, 0),
        (wa.Curve([(0, 1), (1, 1), (1, -1), (0, -1)]), PLAIN, 8 * np.pi),
        (wa.Curve([(0, 1), (0.5, 0.5), (1, 0), (0.5, 0), (0, 0)]), PLAIN, 8 * np.pi),
        (wa.Curve([(1, 0), (1, 1), (2, 1), (2, 0)], periodic=True), PLAIN, 4 * np.pi**2),
        (shapes.cylinder(ends=(wa.Clamped(), wa.Clamped())), GROWING, 0),
    ],
    ids=["disc", "cigar", "loop", "free", "sliding", "can", "cone", "square", "line"],
)
def test_endless_run_comes_to_rest_at_the_known_energy(curve, energy, rest):
    run = wa.evolve(curve, energy, t_end=np.inf)
    assert (run.status, run.final.energy) == (wa.Status.STEADY, approx(rest, rel=1e-4, abs=1e-9))


def test_resting_surface_does_not_drift_over_an_enormous_time():
    run = wa.evolve(shapes.spheroid(), PLAIN, t_end=1e30, save_at=[10])
    assert run.final.time == 1e30
    assert shape_error(run.final.curve, run.snapshots[1].curve) < 1e-5


def test_short_steps_between_snapshots_go_on_at_rest():
    curve, energy = scaled(shapes.dumbbell(), wa.Energy(spontaneous_curvature=-2), 1e-6, 1e-19)
    run = wa.evolve(curve, energy, t_end=1e-3, save_at=np.geomspace(1e-9, 1e-3, 12))
    assert run.status == wa.Status.FINISHED
    assert run.largest_energy_rise < 1e-12 * run.final.energy


def test_rim_that_starts_tangent_to_its_track_is_flagged_and_may_collapse():
    tube = shapes.cylinder(ends=(wa.Semifree(along="z"), wa.Clamped()))
    with pytest.raises(wa.SolverError, match=r"shrunk to a ring.*default friction"):
        wa.evolve(tube, wa.Energy(spontaneous_curvature=-2), t_end=1)


def noisy(edges, noise):
    points = shapes.spheroid(edges=edges).points + noise * np.random.default_rng(0).normal(size=(edges + 1, 2))
    points[:, 0] = np.abs(points[:, 0])
    points[[0, -1], 0] = 0
    return wa.Curve(points)


def uneven():
    t = np.pi * np.array([0, *np.sort(np.random.default_rng(0).uniform(size=60) ** 3), 1])
    return wa.Curve(np.column_stack([np.sin(t), 2 * np.cos(t)]))


@pytest.mark.parametrize(
    ("make", "allowed"),
    [
        (lambda: noisy(11, 0), 1e-3),
        (lambda: noisy(100_000, 0), 1e-4),
        (lambda: noisy(200, 0.01), 2e-3),
        (lambda: noisy(100_000, 1e-3), 1e-4),
        (uneven, 1e-3),
    ],
    ids=["dozen", "dense", "noisy", "scribble", "uneven"],
)
def test_spheroid_flows_alike_however_it_was_sampled(make, allowed):
    clean, other = (wa.evolve(curve, PLAIN, t_end=0.1).final.curve for curve in (shapes.spheroid(), make()))
    assert shape_error(other, clean) < allowed


def test_conserving_the_area_of_a_noisy_trace_warns_that_it_is_inflated():
    curve = noisy(200, 0.01)
    with pytest.warns(UserWarning, match="noisy"):
        run = wa.evolve(curve, PLAIN, t_end=0.1, conserve=BOTH)
    assert run.final.curve.area == approx(curve.area, rel=1e-10)


@pytest.mark.parametrize("scheme", [wa.Adaptive(), wa.Kappa(1e-4), wa.KappaS(1e-4)], ids=repr)
def test_clamp_60_degrees_off_the_curve_turns_it(scheme):
    tube = shapes.cylinder(ends=(wa.Clamped(np.pi / 3), wa.Navier()))
    points = wa.evolve(tube, PLAIN, t_end=0.1, scheme=scheme).final.curve.points
    assert np.arctan2(*(points[0] - points[1])) == approx(np.pi / 3, abs=0.1)


def test_flat_disc_with_a_fixed_rim_and_its_area_kept_cannot_move():
    flat = wa.Curve(np.linspace((0, 0), (2, 0), 20), (None, wa.Navier()))
    assert shape_error(wa.evolve(flat, GROWING, t_end=1, conserve=["area"]).final.curve, flat) < 1e-6
    for backend in ("compiled", "sparse"):
        with pytest.raises(wa.SolverError, match="no way to move") as raised:
            wa.evolve(flat, GROWING, t_end=1, conserve=["area"], scheme=wa.Kappa(1e-4, backend=backend))
        assert raised.value.run.final.curve.area == approx(flat.area, rel=1e-10)


def test_surface_that_grows_and_wrinkles_without_end_gives_up_with_the_run_so_far():
    with pytest.raises(wa.SolverError, match=r"gave out at t = .*area") as raised:
        wa.evolve(shapes.sphere(), wa.Energy(tension=-1), t_end=np.inf, scheme=wa.Adaptive(tolerance=0.03))
    assert raised.value.run.final.curve.area > 100 * np.pi


def test_disc_that_is_exactly_flat_rests_although_its_line_tension_would_buckle_it():
    disc = wa.Curve(np.column_stack([np.linspace(0, 1, 33), np.zeros(33)]), (wa.Axis(), wa.Free()))
    run = wa.evolve(disc, wa.Energy(line_tension=10), t_end=np.inf, conserve=["area"])
    assert (run.status, run.final.energy) == (wa.Status.STEADY, approx(20 * np.pi))


def test_very_short_steps_are_still_of_second_order():
    """A step that moves the surface by under 1e-4 could converge in one iteration, with a first-order metric."""
    stepper = wa.Stepper(shapes.sphere(edges=512), GROWING, scheme=wa.Adaptive(edges=64))
    start = stepper.advance(0.1).curve.area
    other = wa.Stepper(shapes.sphere(edges=512), GROWING, scheme=wa.Adaptive(edges=64))
    other.advance(0.1)
    for each, steps in ((stepper, 50), (other, 200)):
        for _ in range(steps):
            each.step(0.01 / steps)
    assert stepper.state.curve.area - start == approx(other.state.curve.area - start, rel=1e-7)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-5), wa.KappaS(1e-5)], ids=repr)
def test_papers_schemes_say_that_a_pulled_free_rim_depends_on_the_mesh(scheme):
    tube, energy = shapes.cylinder(ends=(wa.Clamped(), wa.Free())), wa.Energy(tension=0.2)
    loose, held = (wa.evolve(tube, energy, t_end=1e-3, scheme=scheme, conserve=kept) for kept in ((), ["area"]))
    assert ("depends on the mesh" in loose.message, "depends on the mesh" in held.message) == (True, False)


def test_neck_of_the_figure_of_eight_is_followed_to_where_its_stiffness_is_only_rounding():
    """A solver on polygons puts the radius 1e-7 at t = 0.5217. The extent is about 10."""
    run = wa.evolve(shapes.lemniscate(), wa.Energy(), t_end=np.inf, scheme=wa.Adaptive(pinch_off=1e-8))
    assert (run.status, run.final.time) == (wa.Status.PINCH_OFF, approx(0.5217, abs=4e-4))


def test_flow_that_stalls_in_the_rounding_at_a_neck_has_pinched_off(monkeypatch):
    monkeypatch.setattr("willmore_axi.flow.limits._FEWEST_TRIES", -3000)  # which leaves 162
    run = wa.evolve(shapes.lemniscate(), wa.Energy(), t_end=np.inf, scheme=wa.Adaptive(pinch_off=1e-10))
    assert run.status == wa.Status.PINCH_OFF
    assert "rounding takes over" in run.message
