"""What a fluid refuses, and how its runs are stepped, kept, swept and drawn."""

import math
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli import main
from willmore_axi.cli.cases.reader import read_case_file
from willmore_axi.fluid.description import check_vesicle

START, BENDING, WATER = wa.shapes.spheroid(1, 2), wa.Energy(), wa.Fluid(1.0)
RAFT = wa.Energy(domains={"raft": wa.Domain(4.0, line_tension=3.0)}, ade_rigidity=0.01, ade_reference=-40)
STIRRED = wa.Fluid(1.0, inside=2.0, membrane=0.5, extension=0.3, poiseuille=0.2)


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"viscosity": 0}, ValueError, "viscosity must be positive"),
        ({"viscosity": "water"}, TypeError, "viscosity must be a real number"),
        ({"viscosity": 1, "inside": 0}, ValueError, "inside.* must be positive"),
        ({"viscosity": 1, "membrane": -1}, ValueError, "membrane.* must not be negative"),
        ({"viscosity": 1, "extension": math.nan}, ValueError, "extension must be a finite"),
    ],
)
def test_bad_fluid_is_refused(options, kind, words):
    with pytest.raises(kind, match=words):
        wa.Fluid(**options)


def test_fluid_is_a_value_with_a_short_repr():
    assert repr(wa.Fluid(1, membrane=2)) == "Fluid(viscosity=1.0, membrane=2.0)"
    assert {pickle.loads(pickle.dumps(STIRRED))} == {STIRRED}


def corrugated():
    angles = np.linspace(0, np.pi, 8001)
    return wa.Curve((1 + 0.003 * np.cos(300 * angles))[:, None] * np.column_stack([np.sin(angles), 2 * np.cos(angles)]))


def crossed():
    angles = np.linspace(0, np.pi, 101)
    return wa.Curve(np.column_stack([np.sin(angles), np.cos(angles) * (np.sin(angles) ** 2 - 0.1)]))


@pytest.mark.parametrize(
    ("curve", "energy", "options", "words"),
    [
        (wa.shapes.cap(), BENDING, {}, "open surface"),
        (wa.shapes.torus(), BENDING, {}, "torus"),
        (corrugated(), BENDING, {}, "Smooth it"),
        (crossed(), BENDING, {}, "passes through itself"),
        (START, wa.Energy(extras={"floor": wa.Wall(z=-5)}), {}, "obstacles, such as 'floor'"),
        (START, wa.Energy(force=1), {}, "a point has no drag"),
        (START, BENDING, {"conserve": ["height"]}, "a point has no drag"),
        (wa.shapes.sphere(), BENDING, {"scheme": wa.Adaptive(edges=64)}, "keeps its own polygon"),
        (START, BENDING, {"scheme": wa.Kappa(1e-4)}, "needs scheme=Adaptive"),
    ],
)
def test_what_a_fluid_does_not_cover_is_refused_with_the_reason(curve, energy, options, words):
    with pytest.raises(ValueError, match=words):
        wa.Stepper(curve, energy, fluid=WATER, **options)


def test_stretch_is_refused():
    with pytest.raises(ValueError, match="keeps its area locally"):
        check_vesicle(START, wa.Energy(extras={"lipid": wa.Stretch(1.0, START.area)}))


def test_rates_and_velocities_refuse_what_has_none():
    shape, state = (
        wa.find_equilibrium(START, BENDING, reduced_volume=0.9),
        wa.Stepper(START, BENDING, fluid=WATER).state,
    )
    sphere = wa.find_equilibrium(wa.shapes.sphere(), BENDING, reduced_volume=1.0)
    for call, kind, words in [
        (lambda: shape.relaxation_rates(STIRRED), ValueError, "fluid at rest"),
        (lambda: shape.relaxation_rates(WATER, count=0), ValueError, "count"),
        (lambda: shape.relaxation_rates(1.0), TypeError, "Fluid"),
        (lambda: sphere.relaxation_rates(WATER), ValueError, "no definite tension"),
        (lambda: wa.evolve(START, BENDING, t_end=1, fluid=1.0), TypeError, "Fluid"),
        (lambda: wa.Stepper(START, BENDING).state.velocity([0, 0]), ValueError, "no fluid"),
        (lambda: state.velocity([1, 2, 3]), ValueError, "last axis"),
        (lambda: state.velocity([-1, 0]), ValueError, "negative"),
        (lambda: state.velocity([math.nan, 0]), ValueError, "finite"),
        (lambda: state.velocity("here"), TypeError, "real numbers"),
    ]:
        with pytest.raises(kind, match=words):
            call()


def test_stepper_takes_the_same_steps_as_evolve():
    stepper = wa.Stepper(START, RAFT, fluid=STIRRED, conserve=["area"])
    assert stepper.advance(0.2) == wa.evolve(START, RAFT, t_end=0.2, fluid=STIRRED).final
    assert stepper.step(0.25).time == 0.45


def test_interrupted_run_resumes_to_the_same_bits(tmp_path):
    def interrupt(state):
        if state.time > 0.3:
            raise KeyboardInterrupt

    options = {"t_end": 1.0, "fluid": STIRRED, "save_at": [0.1, 0.7]}
    with pytest.raises(KeyboardInterrupt):
        wa.evolve(START, RAFT, stop_when=interrupt, checkpoint=tmp_path / "run.npz", **options)
    resumed, whole = wa.resume(tmp_path / "run.npz"), wa.evolve(START, RAFT, **options)
    assert (resumed.snapshots, resumed.fluid, resumed.stats) == (whole.snapshots, STIRRED, whole.stats)
    np.testing.assert_equal(resumed.history, whole.history)
    for copy in (resumed, pickle.loads(pickle.dumps(whole))):
        for ours, theirs in zip(copy.snapshots, whole.snapshots, strict=True):
            np.testing.assert_equal(ours.velocity([1.5, 0.3]), theirs.velocity([1.5, 0.3]))


@pytest.mark.parametrize("name", ["snapshot_membranes", "restart_past", "restart_tractions", "restart_ages"])
def test_file_with_a_short_array_is_called_damaged(name, tmp_path):
    wa.evolve(START, BENDING, t_end=0.05, fluid=WATER, checkpoint=tmp_path / "run.npz")
    with np.load(tmp_path / "run.npz") as file:
        arrays = dict(file)
    np.savez(tmp_path / "run.npz", **arrays | {name: arrays[name][..., :-1]})
    with pytest.raises(ValueError, match="damaged"):
        wa.resume(tmp_path / "run.npz", t_end=0.1)


def test_sweep_tells_fluids_apart_and_time_scales_with_the_viscosity(tmp_path):
    def height(fluid, t_end):
        return wa.evolve(START, BENDING, t_end=t_end, fluid=fluid).final.curve.height

    grid = {"fluid": [wa.Fluid(1), wa.Fluid(2)], "t_end": [0.1, 0.2]}
    early, late, _, slow_and_late = [row.result for row in wa.sweep(height, grid, jobs=1, folder=tmp_path)]
    assert slow_and_late == approx(early, rel=1e-12)
    assert late < early


def test_case_file_takes_a_fluid_as_text_and_sweeps_its_numbers(tmp_path):
    case = read_case_file(Path(__file__).parents[2] / "examples" / "cases" / "fluid.toml")
    assert [job.options["fluid"] for _, job in case.jobs] == [wa.Fluid(1e-3), wa.Fluid(1e-3, membrane=0.1)]
    path = tmp_path / "case.toml"
    path.write_text('output = "out"\n[curve]\nshape = "spheroid"\n[evolve]\nt_end = 0.1\nfluid.viscosity = 1\n')
    assert main(["run", str(path)]) == 0
    assert wa.load(tmp_path / "out" / "run.npz").final.curve.height == approx(3.9108, abs=1e-3)


def test_streamlines_stay_out_of_a_sphere_only_in_its_own_frame():
    state = wa.Stepper(wa.shapes.sphere(1e-5), wa.Energy(extras={"g": wa.Gravity(1e20)}), fluid=WATER).state
    for frame, enters in (("vesicle", False), ("laboratory", True)):
        ax = wa.plot.streamlines(state, frame=frame)
        points = np.vstack(ax.collections[-1].get_segments())
        assert (np.hypot(*points.T).min() < 0.9e-5) == enters
        plt.close(ax.figure)


def test_run_in_a_fluid_of_the_third_format_resumes():
    path = Path(__file__).parents[1] / "files" / "saved" / "version3" / "fluid.npz"
    saved, run = wa.load(path), wa.resume(path, t_end=0.5)
    assert saved.fluid == wa.Fluid(1, inside=5, membrane=2)
    assert saved.final.velocity([0, 2])[1] < 0
    assert run.final.curve.height == approx(3.89580, abs=2e-3)
