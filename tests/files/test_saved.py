"""What is saved comes back whole, in this release and from the first one."""

import dataclasses
import json
import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from identical import bits
from scipy.integrate import solve_ivp

import willmore_axi as wa
from willmore_axi.files.saving.models import ENERGIES
from willmore_axi.files.saving.records import ENDS, SCHEMES
from willmore_axi.surface.curve import stored_curve
from willmore_axi.sweeps.kept import read_case, write_case

PINNED = Path(__file__).parent / "saved"  # each was written once, and is never to be written again
RUNS = {
    "kappa": wa.Kappa(1e-3),
    "kappa_s": wa.KappaS(1e-3, backend="sparse"),
    "adaptive": wa.Adaptive(tolerance=1e-2),
}
NEW_RUNS = {"kappa": wa.Kappa(1e-3, guard=False), "energy_stable": wa.EnergyStable(1e-3), "adaptive": RUNS["adaptive"]}
RIMS = st.sampled_from([wa.Clamped(), wa.Navier(), wa.Semifree(along="r"), wa.Semifree(), wa.Free()]) | st.builds(
    wa.Clamped, st.floats(-7, 7)
)


def reloaded(x, folder):
    wa.save(x, folder / "x.npz")
    return wa.load(folder / "x.npz")


@pytest.fixture(scope="module")
def branch():
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.52, tolerance=1e-3)
    return wa.follow_branch(cell, "reduced_volume", to=0.5)


@settings(max_examples=50)
@given(st.lists(st.floats(0.1, 10), min_size=4, max_size=9), st.none() | st.tuples(RIMS, RIMS), st.integers(-40, 40))
def test_any_curve_comes_back_bit_for_bit(tmp_path_factory, radii, ends, power):
    points = np.column_stack([radii, np.arange(len(radii))]) * 10.0**power
    curve = wa.Curve(points, ends, periodic=ends is None)
    assert bits(reloaded(curve, tmp_path_factory.getbasetemp())) == bits(curve)


def test_surface_that_a_flow_turned_inside_out_keeps_its_order(tmp_path):
    inverted = stored_curve(wa.shapes.sphere(edges=8).points[::-1], (wa.Axis(), wa.Axis()))
    assert reloaded(inverted, tmp_path).volume < 0


@pytest.mark.parametrize("scheme", [*RUNS.values(), wa.EnergyStable(1e-3)], ids=[*RUNS, "energy_stable"])
@pytest.mark.parametrize("curve", [wa.shapes.torus(edges=24), wa.shapes.cap(edges=16, end=wa.Clamped())], ids=repr)
def test_run_comes_back_bit_for_bit(tmp_path, scheme, curve):
    options = {"scheme": scheme, "conserve": "area", "save_at": [0.002, 9.0], "stop_when": lambda s: s.time > 0.003}
    run = wa.evolve(curve, wa.Energy.helfrich(c0=1 / 3), t_end=math.inf, **options)
    assert bits(reloaded(run, tmp_path)) == bits(run)


def test_equilibrium_and_branch_come_back_bit_for_bit(tmp_path, branch):
    assert branch.special_points
    for x in (branch.start, branch):
        assert bits(reloaded(x, tmp_path)) == bits(x)


def test_loaded_branch_gives_the_same_shapes_and_the_same_crossing_branch(tmp_path, branch):
    loaded = reloaded(branch, tmp_path)
    assert bits(loaded.at(0.505)) == bits(branch.at(0.505))
    ours, theirs = (wa.switch_branch(each.special_points[0], to=0.52) for each in (loaded, branch))
    assert bits(ours) == bits(theirs)
    assert bits(reloaded(ours, tmp_path)) == bits(ours)


def test_format_has_a_name_for_every_option():
    for kind, names in (ENDS | SCHEMES | ENERGIES).values():
        assert set(names) == {field.name for field in dataclasses.fields(kind)}


def test_loading_does_not_repeat_the_energys_warning(tmp_path, branch):
    with pytest.warns(UserWarning, match="gaussian_rigidity"):
        shape = dataclasses.replace(branch.start, model=wa.Energy(gaussian_rigidity=1.0))
    with warnings.catch_warnings(action="error"):
        assert reloaded(shape, tmp_path).model.gaussian_rigidity == 1


@pytest.mark.parametrize("name", ["plain", "shape.dat", "κ.NPZ"])
def test_file_has_exactly_the_name_given(tmp_path, name):
    wa.save(wa.shapes.sphere(), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_thousands_of_curves_take_little_more_than_their_points(tmp_path):
    times = 1e-5 * np.arange(2001)
    run = wa.evolve(wa.shapes.spheroid(edges=32), wa.Energy(), t_end=0.02, scheme=wa.Kappa(1e-5), save_at=times)
    assert len(reloaded(run, tmp_path).snapshots) == 2001
    assert (tmp_path / "x.npz").stat().st_size < 1.25 * 2001 * 33 * 16


def test_what_could_not_be_loaded_does_not_replace_a_good_file(tmp_path, branch):
    wa.save(branch.start, tmp_path / "x.npz")
    with pytest.raises(ValueError, match=r"cannot be saved.*energy"):
        wa.save(dataclasses.replace(branch.start, energy=math.nan), tmp_path / "x.npz")
    with pytest.raises(TypeError, match="Curve or Run or Equilibrium or Branch"):
        wa.save(wa.Energy(), tmp_path / "x.npz")
    assert wa.load(tmp_path / "x.npz").energy == branch.start.energy


def holds(new, old):
    """Return whether a JSON value has all that an older one has."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return all(holds(*pair) for pair in zip(new, old, strict=True)) if isinstance(old, list) else new == old


@pytest.mark.parametrize("path", sorted(PINNED.rglob("*.npz")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_sample_is_written_again_with_nothing_lost_and_numpy_alone_reads_it(tmp_path, path):
    wa.save(first := wa.load(path), tmp_path / "x.npz")
    assert bits(wa.load(tmp_path / "x.npz")) == bits(first)
    with np.load(path, allow_pickle=False) as before, np.load(tmp_path / "x.npz", allow_pickle=False) as now:
        old, new = dict(before), dict(now)
    old_header, new_header = (json.loads(each.pop("header").item()) for each in (old, new))
    assert (new_header["format"], new_header["version"]) == ("willmore-axi", 3)
    assert holds(new_header | {"written_by": "", "version": 0}, old_header | {"written_by": "", "version": 0})
    if old_header["version"] == 1 and "restart_rows" in old:  # its chain of edges, which only that solver could use
        old = {name: old[name] for name in old.keys() - {"restart_rows", "restart_shares", "restart_borders"}}
    assert all(bits(new[name]) == bits(array) for name, array in old.items())


def test_curve_of_the_first_release_opens():
    assert wa.load(PINNED / "curve.npz") == wa.Curve([(2, 0), (1, 0), (1, 1), (0, 1)], (wa.Clamped(1.5), None))


@pytest.mark.parametrize("name", RUNS)
def test_run_of_the_first_release_resumes(name):
    energy, start = wa.Energy(spontaneous_curvature=-0.5, tension=0.25), wa.shapes.spheroid(1, 2, edges=16)
    run = wa.resume(PINNED / f"{name}.npz", t_end=0.02)
    fresh = wa.evolve(start, energy, t_end=0.02, scheme=RUNS[name], conserve=("area", "volume"), save_at=[0.005])
    assert (run.model, run.scheme, run.conserve) == (energy, RUNS[name], ("area", "volume"))
    assert [state.time for state in run.snapshots] == [0, 0.005, 0.02]
    assert run.final.energy == pytest.approx(fresh.final.energy, rel=1e-3 if name == "adaptive" else 1e-9)
    assert run.final.curve.volume == pytest.approx(start.volume, rel=1e-10)


def test_equilibrium_and_branch_of_the_first_release_are_still_of_use():
    shape, branch = wa.load(PINNED / "equilibrium.npz"), wa.load(PINNED / "branch.npz")
    assert shape.curve.reduced_volume == pytest.approx(0.52)
    assert wa.follow_branch(shape, "reduced_volume", to=0.53).parameter[-1] == 0.53
    assert branch.at(0.515)[0].curve.reduced_volume == pytest.approx(0.515)
    assert wa.switch_branch(branch.special_points[0], to=0.52).parameter[-1] == 0.52


def test_run_of_the_second_format_resumes():
    """A sphere under a pressure of 1/2 and a tension of 1 obeys R' = 1/2 - 2/R."""
    run = wa.resume(PINNED / "version2" / "adaptive.npz", t_end=0.1)
    radius = solve_ivp(lambda _, r: 0.5 - 2 / r, (0, 0.1), [1.0], rtol=1e-10).y[0, -1]
    assert np.hypot(*run.final.curve.points.T) == pytest.approx(radius, abs=2e-3)


@pytest.mark.parametrize("name", ["kappa.npz", "version2/adaptive.npz"])
def test_older_run_gets_its_reason_from_its_status_and_the_new_columns_once_resumed(tmp_path, name):
    old = wa.load(PINNED / name)
    assert (old.status, old.reason, old.stats) == (wa.Status.FINISHED, wa.Reason.REACHED, {})
    run, rows = wa.resume(PINNED / name, t_end=2 * old.t_end), len(old.history["time"])
    assert list(run.history) == [*old.history, "dissipation", "neck", "largest_curvature"]
    assert np.isnan(run.history["dissipation"][:rows]).all() and (run.history["dissipation"][rows:] > 0).all()
    assert bits(reloaded(run, tmp_path)) == bits(run)


@pytest.mark.parametrize("name", NEW_RUNS)
def test_run_of_the_third_format_resumes(name):
    energy, start = wa.Energy(spontaneous_curvature=-0.5), wa.shapes.spheroid(1, 2, edges=16)
    saved, run = wa.load(path := PINNED / "version3" / f"{name}.npz"), wa.resume(path, t_end=0.02)
    fresh = wa.evolve(start, energy, t_end=0.02, scheme=NEW_RUNS[name], conserve=("area", "volume"), save_at=[0.005])
    assert (saved.scheme, saved.reason) == (NEW_RUNS[name], wa.Reason.REACHED)
    assert run.stats["newton_steps"] > saved.stats["newton_steps"] >= saved.steps
    assert run.final.energy == pytest.approx(fresh.final.energy, rel=1e-3 if name == "adaptive" else 1e-9)


def test_failed_run_keeps_its_reason(tmp_path):
    with pytest.raises(wa.SolverError) as raised:
        wa.evolve(wa.shapes.spheroid(edges=512), wa.Energy(spontaneous_curvature=-1), t_end=0.1, scheme=wa.Kappa(1e-4))
    assert reloaded(raised.value.run, tmp_path).reason is raised.value.reason is wa.Reason.UNSTABLE_STEP


def test_branch_of_the_second_format_is_still_of_use():
    (tether,) = wa.load(PINNED / "version2" / "branch.npz").at(10.0)
    assert tether.energy - 200 * np.pi == pytest.approx(47.89917973, abs=1e-4)
    assert tether.force / (2 * np.pi) == pytest.approx(1.01605269, rel=1e-5)


def test_kept_case_holds_our_objects_without_naming_our_modules(tmp_path, branch):
    run = wa.load(PINNED / "kappa.npz")
    result = [run, run.final, run.status, run.model, run.scheme, wa.Clamped(1.0), branch, *branch.special_points]
    for extra in (None, lambda: 1):  # only cloudpickle can take the second
        write_case(tmp_path / "a.case", (result, extra))
        assert b"willmore_axi" not in (tmp_path / "a.case").read_bytes().replace(__file__.encode(), b"")
        assert bits(read_case(tmp_path / "a.case")[0]) == bits(result)
    assert b"willmore_axi" in pickle.dumps(run)


def test_kept_case_holds_a_result_that_the_task_has_altered(tmp_path, branch):
    write_case(tmp_path / "a.case", dataclasses.replace(branch.start, energy=math.inf))
    assert read_case(tmp_path / "a.case").energy == math.inf
