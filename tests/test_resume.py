"""Checkpoints lose nothing, and a resumed run is the unbroken one."""

import math
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from identical import bits

import willmore_axi as wa
from willmore_axi.files import checkpoints
from willmore_axi.flow.integration import Integration

START, ENERGY, BOTH = wa.shapes.spheroid(1, 2, edges=24), wa.Energy(spontaneous_curvature=-0.5), ("area", "volume")
FIXED = [kind(1e-4, backend=backend) for kind in (wa.Kappa, wa.KappaS) for backend in ("compiled", "sparse")]
SURFACES = [
    (START, BOTH),
    (START, ()),
    (wa.shapes.torus(edges=24), BOTH),
    (wa.shapes.cap(edges=16, end=wa.Clamped()), ("area",)),
    (wa.shapes.cylinder(edges=16, ends=(wa.Semifree(along="r"), wa.Free())), ()),
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and named pipes")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def flow(t_end, **options):
    return wa.evolve(START, ENERGY, t_end=t_end, **{"scheme": FIXED[0], "conserve": BOTH} | options)


def interrupt_stride(monkeypatch, number):
    """Make Ctrl-C fall just after this stride has landed."""
    advance, strides = Integration.advance, iter(range(1, 10**9))

    def interrupted(*arguments, **options):
        advance(*arguments, **options)
        if next(strides) == number:
            raise KeyboardInterrupt

    monkeypatch.setattr(Integration, "advance", interrupted)


@pytest.mark.parametrize("scheme", FIXED, ids=repr)
@settings(max_examples=10)
@given(st.sampled_from(SURFACES), st.integers(1, 19), st.sets(st.sampled_from([0, 3e-4, 4.5e-4, 1e-3])))
def test_run_stopped_on_any_step_resumes_bit_for_bit(tmp_path_factory, scheme, surface, steps, save_at):
    path = tmp_path_factory.getbasetemp() / "run.npz"
    options = {"scheme": scheme, "conserve": surface[1], "save_at": save_at, "t_end": 2e-3}
    wa.evolve(surface[0], ENERGY, stop_when=lambda state: state.time > steps * 1e-4, checkpoint=path, **options)
    assert bits(wa.resume(path)) == bits(wa.evolve(surface[0], ENERGY, **options))


@pytest.mark.parametrize("scheme", FIXED, ids=repr)
def test_finished_run_goes_on_bit_for_bit_even_where_its_end_time_rounds_otherwise(path, scheme):
    assert 3 * 1e-4 != 3e-4
    flow(3e-4, scheme=scheme, checkpoint=path)
    wa.resume(path, t_end=6e-4, checkpoint=path)
    assert bits(wa.resume(path, t_end=1e-3)) == bits(flow(1e-3, scheme=scheme))


@pytest.mark.parametrize(("curve", "conserve"), SURFACES[:4], ids=repr)
def test_energy_stable_run_resumes_bit_for_bit(path, curve, conserve):
    options = {"scheme": wa.EnergyStable(1e-3), "conserve": conserve}
    wa.evolve(curve, ENERGY, t_end=7e-3, checkpoint=path, **options)
    assert bits(wa.resume(path, t_end=0.02)) == bits(wa.evolve(curve, ENERGY, t_end=0.02, **options))


def test_run_that_ended_within_a_step_goes_on_like_one_with_a_snapshot_there(path):
    flow(2.5e-4, checkpoint=path)
    assert bits(wa.resume(path, t_end=1e-3).history) == bits(flow(1e-3, save_at=[2.5e-4]).history)


@pytest.mark.parametrize("steps", [19_999, 20_000, 40_003])
def test_thinned_history_resumes_bit_for_bit(path, steps):
    flow(steps * 1e-4, checkpoint=path)
    resumed = wa.resume(path, t_end=8.5)
    assert len(resumed.history["time"]) <= 20_000 < resumed.steps
    assert bits(resumed) == bits(flow(8.5))


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-3), wa.KappaS(1e-3), wa.Adaptive()], ids=repr)
@pytest.mark.parametrize("stride", [1, 2])
def test_interrupted_run_to_rest_resumes_bit_for_bit(path, monkeypatch, scheme, stride):
    unbroken = flow(math.inf, scheme=scheme, save_at=[0.01])
    interrupt_stride(monkeypatch, stride)
    with pytest.raises(KeyboardInterrupt):
        flow(math.inf, scheme=scheme, save_at=[0.01], checkpoint=path)
    assert unbroken.status is wa.Status.STEADY
    assert bits(wa.resume(path)) == bits(unbroken)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_adaptive_sphere_resumes_to_the_exact_radius_within_its_tolerance(path, tolerance):
    scheme = wa.Adaptive(tolerance=tolerance)
    wa.evolve(wa.shapes.sphere(edges=512), wa.Energy(tension=1.0), t_end=0.05, scheme=scheme, checkpoint=path)
    r, z = wa.resume(path, t_end=0.15).final.curve.points.T
    assert np.abs(np.hypot(r, z) - math.sqrt(1 - 4 * 0.15)).max() < 2 * tolerance  # dR/dt = −2λ/R; the extent is 2


@pytest.mark.parametrize("surface", SURFACES[:4], ids=repr)
@pytest.mark.parametrize("after", [-1, 0.01])
def test_stopped_adaptive_run_takes_the_steps_of_the_unbroken_one(path, surface, after):
    options = {"t_end": 0.1, "conserve": surface[1]}
    wa.evolve(surface[0], ENERGY, stop_when=lambda state: state.time > after, checkpoint=path, **options)
    resumed, unbroken = wa.resume(path), wa.evolve(surface[0], ENERGY, **options)
    np.testing.assert_allclose(resumed.final.curve.points, unbroken.final.curve.points, atol=1e-9)


@pytest.mark.parametrize("scheme", [FIXED[0], wa.Adaptive()], ids=repr)
def test_run_at_its_end_time_comes_back_as_it_is(path, scheme):
    run = flow(3e-4, scheme=scheme, checkpoint=path)
    assert bits(wa.resume(path)) == bits(run)
    with pytest.raises(ValueError, match="t_end must not be before"):
        wa.resume(path, t_end=1e-4)


def test_run_at_rest_stays_so_unless_it_is_given_a_time(path):
    run = flow(math.inf, scheme=wa.Adaptive(), checkpoint=path)
    assert bits(wa.resume(path)) == bits(run)
    later = wa.resume(path, t_end=3 * run.final.time)
    assert (later.status, later.final.time) == (wa.Status.FINISHED, 3 * run.final.time)
    assert later.final.energy == pytest.approx(run.final.energy, rel=1e-9)


def pinch(scheme, path):
    return wa.evolve(wa.shapes.dumbbell(), wa.Energy.helfrich(c0=3), t_end=9, scheme=scheme, checkpoint=path)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.Adaptive(pinch_off=0.03)], ids=repr)
def test_run_does_not_go_on_through_a_pinch_off(path, scheme):
    run = pinch(scheme, path)
    assert run.status is wa.Status.PINCH_OFF
    assert bits(wa.resume(path, t_end=20)) == bits(run)


def test_ctrl_c_at_the_moment_of_pinch_off_does_not_hide_it(path, monkeypatch):
    run = pinch(wa.Adaptive(pinch_off=0.03), None)
    interrupt_stride(monkeypatch, run.steps)
    with pytest.raises(KeyboardInterrupt):
        pinch(run.scheme, path)
    assert bits(wa.load(path)) == bits(run)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.Adaptive()], ids=repr)
def test_failure_leaves_its_run_in_the_checkpoint_and_fails_again_on_resuming(path, scheme):
    with pytest.raises(wa.SolverError) as failure:
        wa.evolve(wa.shapes.sphere(edges=24), wa.Energy(tension=1.0), t_end=1, scheme=scheme, checkpoint=path)
    assert bits(wa.load(path)) == bits(failure.value.run)
    with pytest.raises(wa.SolverError):
        wa.resume(path)


def test_error_in_stop_when_leaves_the_steps_before_it(path):
    with pytest.raises(ZeroDivisionError):
        flow(1e-3, stop_when=lambda state: 1 / (state.time < 4.5e-4) < 0, checkpoint=path)
    assert wa.load(path).steps == 5


def test_checkpoint_is_written_once_a_minute(path, monkeypatch):
    states, saved = [], []
    monkeypatch.setattr(checkpoints.time, "monotonic", lambda: 25.0 * len(states))
    monkeypatch.setattr(checkpoints, "save", lambda run, _: saved.append(run.steps))
    flow(1e-3, stop_when=states.append, checkpoint=path)
    assert saved == [0, 3, 6, 9, 10]


@pytest.mark.parametrize("name", ["no/such.npz", ".", "file/run.npz", 300 * "x"])
def test_unwritable_path_fails_before_the_first_step(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="checkpoint must be a file"):
        flow(1e-3, stop_when=lambda state: state.time and pytest.fail("It ran."), checkpoint=tmp_path / name)
    assert [each.name for each in tmp_path.iterdir()] == ["file"]


@posix
def test_checkpoint_does_not_replace_a_pipe(path):
    os.mkfifo(path)
    with pytest.raises(ValueError, match="device"):
        flow(1e-3, checkpoint=path)


def test_disk_that_is_full_from_the_start_stops_the_run(path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        flow(1e-3, checkpoint=path)


def test_folder_that_vanishes_costs_only_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
    (folder := tmp_path / "gone").mkdir()

    def remove(state):
        if state.time:
            shutil.rmtree(folder, ignore_errors=True)

    with pytest.warns(UserWarning, match="could not be written") as warned:
        run = flow(1e-3, stop_when=remove, checkpoint=folder / "run.npz")
    assert warned[0].filename == __file__
    assert bits(run) == bits(flow(1e-3))


def test_only_a_run_resumes(path):
    wa.save(START, path)
    with pytest.raises(ValueError, match="Curve, and only a Run"):
        wa.resume(path)


ENDLESS = """
import signal, sys, willmore_axi as wa
from willmore_axi.files import checkpoints
signal.signal(signal.SIGINT, signal.default_int_handler)
checkpoints.CHECKPOINT_SECONDS = float(sys.argv[2])
wa.evolve(wa.shapes.spheroid(1, 2, edges=24), wa.Energy(spontaneous_curvature=-0.5), t_end=1e9,
          scheme=wa.Kappa(1e-4), conserve=("area", "volume"), checkpoint=sys.argv[1],
          stop_when=(lambda state: False) if sys.argv[2] == "0" else None)
"""


def signalled(path, interval, number, delay):
    """Send a signal to a real run, so long after its first checkpoint, and return what it printed."""
    with subprocess.Popen([sys.executable, "-c", ENDLESS, path, interval], stderr=subprocess.PIPE) as child:
        try:
            while not path.exists():
                assert child.poll() is None, child.stderr.read()
                time.sleep(0.01)
            time.sleep(delay)
            child.send_signal(number)
            return child.communicate(timeout=60)[1].decode()
        finally:
            child.kill()


def assert_resumes_to_the_unbroken_run(path):
    t_end = (wa.load(path).steps + 50) * 1e-4
    assert bits(wa.resume(path, t_end=t_end)) == bits(flow(t_end))


@posix
@pytest.mark.parametrize("delay", [0.0, 0.11, 0.23])
def test_kill_while_checkpoints_are_being_written_leaves_a_good_one(path, delay):
    signalled(path, "0", signal.SIGKILL, delay)
    assert_resumes_to_the_unbroken_run(path)


@posix
@pytest.mark.parametrize("interval", ["60", "0"])
def test_ctrl_c_writes_the_checkpoint_and_leaves_no_litter(path, interval):
    assert signalled(path, interval, signal.SIGINT, 0.5).rstrip().endswith("KeyboardInterrupt")
    assert list(path.parent.iterdir()) == [path]
    assert wa.load(path).status is wa.Status.STOPPED
    assert wa.load(path).steps > 0
    assert_resumes_to_the_unbroken_run(path)
