"""Flows of surfaces with domains, and keeping what has them."""

import pickle
from math import inf, pi
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli.cases.reader import read_case_file

COAT = wa.Energy(tension=0.05, domains={"coat": wa.Domain.helfrich(40, c0=0.8)})
TWO = wa.Energy(domains={"cap": wa.Domain(3, 2, line_tension=0.5), "ring": wa.Domain(5, None, -1, -0.2, width=0.5)})


def area_up_to(curve, border):
    r, z = curve.points[: np.hypot(*(curve.points - border).T).argmin() + 1].T
    return np.sum(pi * (r[1:] + r[:-1]) * np.hypot(np.diff(r), np.diff(z)))


def test_flat_coat_flows_to_its_known_shape_and_keeps_its_area():
    run = wa.evolve(wa.shapes.patch(30), COAT, t_end=inf, save_at=[1, 100])
    assert run.snapshots[0].borders["coat"] == approx((np.sqrt(40 / pi), 0))
    assert run.snapshots[0].energy == approx(45 * pi + 40 * 0.8**2 / 2)
    assert (run.status, run.largest_energy_rise) == (wa.Status.STEADY, approx(0, abs=1e-9))
    assert run.final.energy - 45 * pi == approx(2.77407591, abs=1e-4)
    assert [area_up_to(state.curve, state.borders["coat"]) for state in run.snapshots[1:]] == approx([40] * 3, rel=1e-3)


def test_energy_falls_as_fast_as_the_normal_velocity_dissipates_it():
    stepper = wa.Stepper(wa.shapes.spheroid(1, 2), TWO, scheme=wa.Adaptive(tolerance=1e-5), conserve=("area", "volume"))
    before, after = stepper.advance(0.05), stepper.advance(0.051)
    points, later = before.curve.points, after.curve.resample(4000).points
    nearest = np.array([np.hypot(*(later - point).T).argmin() for point in points]).clip(1, 3999)
    (dr, dz), (gap_r, gap_z) = (later[nearest + 1] - later[nearest - 1]).T, (later[nearest] - points).T
    squared = (gap_r * dz - gap_z * dr) ** 2 / (dr**2 + dz**2) * 2 * pi * points[:, 0]
    moved = (squared[1:] + squared[:-1]) / 2 @ np.hypot(*np.diff(points, axis=0).T)
    assert before.energy - after.energy == approx(moved / 0.001, rel=0.02)


def test_large_line_tension_pinches_a_domain_off():
    sphere = wa.shapes.sphere()
    run = wa.evolve(sphere, wa.Energy(domains={"raft": wa.Domain(4, line_tension=9)}), t_end=inf, conserve="area")
    assert run.status is wa.Status.PINCH_OFF
    assert run.final.borders["raft"][0] < 1e-3
    assert run.final.energy == approx(16 * pi, rel=1e-3)


def test_domains_that_cover_the_start_keep_its_area():
    start = wa.shapes.spheroid(1, 2)
    halves = {name: wa.Domain(start.area / 2, spontaneous_curvature=c) for name, c in (("a", -1), ("b", -3))}
    run = wa.evolve(start, wa.Energy(domains=halves), t_end=inf)
    assert run.final.curve.area == approx(start.area)
    assert run.final.energy == approx(wa.find_equilibrium(start, run.model).energy, rel=1e-4)


def test_saved_run_resumes_as_if_it_had_not_stopped(tmp_path):
    options = {"conserve": "area", "save_at": [0.01]}
    whole = wa.evolve(wa.shapes.spheroid(1, 2), TWO, t_end=0.1, **options)
    wa.save(wa.evolve(wa.shapes.spheroid(1, 2), TWO, t_end=0.01, **options), tmp_path / "run.npz")
    assert wa.resume(tmp_path / "run.npz", t_end=0.1).snapshots == whole.snapshots
    assert list(whole.final.borders) == ["cap", "ring"]


def test_saved_branch_goes_on(tmp_path):
    start = wa.find_equilibrium(wa.shapes.spheroid(1, 2), TWO, reduced_volume=0.8)
    branch = wa.follow_branch(start, "cap.line_tension", to=1)
    wa.save(branch, tmp_path / "branch.npz")
    for copy in (wa.load(tmp_path / "branch.npz"), pickle.loads(pickle.dumps(branch))):
        assert (copy.start.model, copy.start.borders) == (TWO, start.borders)
        assert copy.start.local_tension.tolist() == start.local_tension.tolist()
        assert copy.at(0.7)[0].borders == branch.at(0.7)[0].borders


def test_file_with_domains_from_the_second_format_opens_whole():
    shape = wa.load(Path(__file__).parents[1] / "files" / "saved" / "version2" / "domains.npz")
    assert shape.model == COAT
    assert shape.energy - 45 * pi == approx(2.77407591, abs=1e-6)
    assert shape.local_tension[-1] - shape.local_tension[0] == approx(shape.derivative("coat.area"), rel=1e-6)


def test_case_file_keeps_the_order_of_domains_and_sweeps_their_numbers(tmp_path):
    (tmp_path / "case.toml").write_text(
        '[curve]\nshape = "patch"\nradius = 30\n[energy]\ntension = 0.05\n[energy.domains]\n'
        'plain = "Domain(1)"\ncoat = "Domain.helfrich(40, c0=0.8)"\n[find_equilibrium]\n'
        "[sweep.grid]\nplain.area = [0, 2]\ncoat.bending_rigidity = [1]"
    )
    jobs = [job for _, job in read_case_file(tmp_path / "case.toml").jobs]
    assert [list(job.energy.domains) for job in jobs] == 2 * [["plain", "coat"]]
    assert jobs[0].solve().energy - 45 * pi == approx(2.77407591, abs=1e-5)


def height(energy):
    return wa.find_equilibrium(wa.shapes.patch(30), energy).curve.height


def test_kept_sweep_tells_domains_apart_by_their_order(tmp_path):
    coat, plain = {"coat": COAT.domains["coat"]}, {"plain": wa.Domain(30)}
    for domains in (coat | plain, plain | coat):
        energy = wa.Energy(tension=0.05, domains=domains)
        (row,) = wa.sweep(height, {"energy": [energy]}, jobs=1, folder=tmp_path)
        assert row.result == height(energy)


def vesicle(domains, **held):
    return wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(domains=domains), **held)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: wa.Domain(-1), "area must be zero or positive"),
        (lambda: wa.Domain(1, width=-1), "width must be zero or positive"),
        (lambda: wa.Domain(None), "area must be a real number"),
        (lambda: wa.Domain(1, bending_rigidity=0), "bending_rigidity must be positive"),
        (lambda: wa.Domain.helfrich(1, spontaneous_curvature=1), "takes c0"),
        (lambda: COAT.replace({"coat.area": -1}), "coat.area must be"),
        (lambda: wa.Energy(domains={"a.b": wa.Domain(1)}), "no dot"),
        (lambda: wa.Energy(domains={"a": wa.Domain(1)}, extras={"a": wa.Gravity(1)}), "taken"),
        (lambda: wa.Energy(domains={"a": wa.Gravity(1)}), "instance of Domain"),
        (lambda: wa.Energy(domains={str(k): wa.Domain(1) for k in range(33)}), "at most 32"),
        (lambda: wa.Energy(domains={"a": wa.Domain(5, width=9), "b": wa.Domain(1, 9)}), "fades overlap"),
        (lambda: vesicle({"a": wa.Domain(7), "b": wa.Domain(7)}), "need an area of 14"),
        (lambda: vesicle({"a": wa.Domain(7)}, area=6), "need an area of 7"),
        (lambda: vesicle({"a": wa.Domain(7, 2)}, reduced_volume=1), "no finite pressure"),
        (lambda: wa.follow_branch(vesicle({"a": wa.Domain(7)}, area=9), "a.area", to=10), "need an area of 10"),
        (lambda: wa.follow_branch(vesicle({"a": wa.Domain(7)}, area=9), "area", to=6), "need an area of 7"),
        (lambda: wa.evolve(wa.shapes.sphere(), COAT, t_end=1), "need an area of 40"),
        (lambda: COAT(wa.shapes.sphere()), "need an area of 40"),
        (lambda: wa.find_equilibrium(wa.shapes.torus(), TWO), "torus cannot have domains"),
        (lambda: wa.evolve(wa.shapes.torus(), TWO, t_end=1), "torus cannot have domains"),
        (lambda: wa.evolve(wa.shapes.sphere(), TWO, t_end=1, scheme=wa.Kappa(0.1)), "Domain 'cap'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


@pytest.mark.parametrize("width", [0.01, 1])
def test_flow_starts_with_the_exact_energy_of_a_narrow_fade(width):
    energy = COAT.replace({"coat.width": width})
    run = wa.evolve(wa.shapes.patch(30), energy, t_end=1, scheme=wa.Adaptive(tolerance=1e-5))
    assert run.snapshots[0].energy - 45 * pi == approx(0.32 * (40 - width / 2), abs=1e-5)


def test_flow_and_descent_say_when_the_rest_of_the_surface_is_used_up():
    disc, energy = wa.shapes.patch(end=wa.Free()), wa.Energy(tension=1, domains={"core": wa.Domain(1)})
    for solve in (wa.find_equilibrium, lambda *problem: wa.evolve(*problem, t_end=inf)):
        with pytest.raises(wa.SolverError, match="beyond the domains, shrinks away"):
            solve(disc, energy)
