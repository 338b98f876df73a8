"""What evolve and Stepper promise with any scheme."""

import _thread
import pickle
import threading
import tracemalloc

import numpy as np
import pytest
from cases import BOTH
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import willmore_axi as wa
from willmore_axi.flow.engine import COLUMNS
from willmore_axi.flow.history import history_from

PLAIN, GROWING = wa.Energy(), wa.Energy(spontaneous_curvature=-1)
any_scheme = pytest.mark.parametrize(
    "scheme", [wa.Kappa(1e-3), wa.KappaS(1e-3), wa.Kappa(1e-3, backend="sparse"), wa.Adaptive()], ids=repr
)


@any_scheme
def test_save_at_times_are_hit_exactly_with_the_start_and_the_end(scheme):
    curve = wa.shapes.spheroid(edges=24)
    run = wa.evolve(curve, PLAIN, t_end=0.0305, scheme=scheme, save_at=[0.02, 0.00123, 0.02, 0, 0.0305])
    assert [state.time for state in run.snapshots] == [0, 0.00123, 0.02, 0.0305]
    assert (run.status, run.snapshots[0].curve, run.model, run.scheme) == (wa.Status.FINISHED, curve, PLAIN, scheme)
    assert len(run.history["time"]) == run.steps + 1
    assert run.largest_energy_rise == max(0, np.diff(run.history["energy"]).max())


def test_snapshots_on_whole_steps_do_not_change_the_run():
    plain, saved = (
        wa.evolve(wa.shapes.disc(), PLAIN, t_end=0.3, scheme=wa.Kappa(1e-4), conserve=BOTH, save_at=times)
        for times in (None, np.arange(4) * 0.1)
    )
    assert (saved.steps, saved.final) == (3000, plain.final)


@any_scheme
def test_stop_when_sees_every_step(scheme):
    run = wa.evolve(wa.shapes.sphere(edges=16), GROWING, t_end=1, scheme=scheme, stop_when=lambda s: s.curve.area > 13)
    assert run.status == wa.Status.STOPPED
    assert run.history["area"][-2] <= 13 < run.final.curve.area


@pytest.mark.parametrize(
    ("curve", "extra"),
    [
        (wa.shapes.spheroid(), {"volume", "pressure"}),
        (wa.shapes.torus(), {"volume", "pressure", "hyperbolic_length"}),
        (wa.shapes.cap(), set()),
        (wa.shapes.cylinder(), {"hyperbolic_length"}),
    ],
    ids=["vesicle", "torus", "cap", "tube"],
)
@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.Adaptive()], ids=repr)
def test_history_holds_what_applies_and_ends_with_the_final_curve(curve, extra, scheme):
    run = wa.evolve(curve, PLAIN, t_end=1e-3, scheme=scheme)
    *released, dissipation, neck, curvature = run.history
    assert set(released) == {"time", "energy", "area", "edge_ratio", "tension"} | extra
    assert (dissipation, neck, curvature) == ("dissipation", "neck", "largest_curvature")
    for name in set(released) - {"time", "energy", "tension", "pressure"}:
        assert run.history[name][[0, -1]] == approx([getattr(c, name) for c in (curve, run.final.curve)], rel=1e-12)


@given(st.lists(st.integers(1, 20_000), min_size=1, max_size=8))
def test_history_thins_evenly_and_misses_no_rise(strides):
    table = np.tile(np.arange(sum(strides) + 1.0)[:, None], len(COLUMNS))
    table[:, 1] *= -1
    table[strides[0] :, 1] += 3.5
    history = history_from(table[:1])
    for rows in np.split(table[1:], np.cumsum(strides)[:-1]):
        history = history.extended(rows)
    times = history.table()[:, 0]
    assert (times[0], times[-1], history.largest_energy_rise) == (0, sum(strides), 2.5)
    assert min(len(table), 10_000) <= len(times) <= 20_000
    assert len(set(np.diff(times[:-1]))) <= 1


def test_memory_does_not_grow_with_the_number_of_steps():
    def peak(steps):
        tracemalloc.start()
        wa.evolve(wa.shapes.sphere(edges=16), PLAIN, t_end=steps * 1e-6, scheme=wa.Kappa(1e-6))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(600_000) < 1.1 * peak(100_000)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-4), wa.KappaS(1e-4)], ids=repr)
def test_paper_scheme_ends_at_a_narrow_neck_before_the_energy_jumps(scheme):
    run = wa.evolve(wa.shapes.dumbbell(), wa.Energy(spontaneous_curvature=-3), t_end=1, scheme=scheme)
    assert (run.status, run.largest_energy_rise) == (wa.Status.PINCH_OFF, 0)
    assert run.final.time == approx(0.137, abs=0.011)
    assert "neck at z" in run.message


def test_small_jump_at_an_unresolved_neck_ends_the_run_too():
    run = wa.evolve(wa.shapes.lemniscate_with_circles(1.5, 1, 384), PLAIN, t_end=0.13, scheme=wa.Kappa(5e-6))
    assert run.status == wa.Status.PINCH_OFF
    assert np.all(np.diff(run.history["energy"][100:]) < 0)


def test_step_that_is_too_long_raises_with_the_remedy_and_the_run_so_far():
    with pytest.raises(wa.SolverError, match=r"broke down at t = .*too large for 512 edges.*smaller dt") as raised:
        wa.evolve(wa.shapes.spheroid(edges=512), GROWING, t_end=0.1, scheme=wa.Kappa(1e-4))
    run = pickle.loads(pickle.dumps(raised.value)).run
    assert run.largest_energy_rise == 0
    assert np.all(run.final.curve.points[1:-1, 0] > 0)


def test_oscillation_that_dies_away_is_no_breakdown():
    run = wa.evolve(wa.shapes.spheroid(), GROWING, t_end=3, scheme=wa.Kappa(0.03))
    assert run.status == wa.Status.FINISHED
    assert np.count_nonzero(np.diff(run.history["energy"]) > 0) > 10


def test_lumped_scheme_crosses_the_axis_on_the_sphere_test():
    with pytest.raises(wa.SolverError, match=r"crossed the axis.*lumped") as raised:
        wa.evolve(wa.shapes.uneven_sphere(edges=32), GROWING, t_end=1, scheme=wa.KappaS(1.1647e-3, lumped=True))
    assert raised.value.run.final.time == approx(0.17, abs=0.02)


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-5), wa.Adaptive()], ids=repr)
def test_sphere_that_shrinks_to_a_point_says_so_at_the_exact_time(scheme):
    with pytest.raises(wa.SolverError, match="to a point") as raised:
        wa.evolve(wa.shapes.sphere(edges=32), wa.Energy(spontaneous_curvature=1), t_end=1, scheme=scheme)
    assert raised.value.run.final.time == approx(4 * np.log(1.5) - 1.5, abs=2e-3)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"t_end": 0}, ValueError, "t_end"),
        ({"t_end": np.nan}, ValueError, "t_end"),
        ({"save_at": [2]}, ValueError, "save_at"),
        ({"save_at": 0.5}, TypeError, "save_at"),
        ({"conserve": ["mass"]}, ValueError, "conserve"),
        ({"conserve": BOTH, "curve": wa.shapes.uneven_sphere()}, ValueError, "sphere cannot move"),
        ({"conserve": ["volume"], "curve": wa.shapes.cap(), "scheme": wa.Kappa(0.1)}, ValueError, "open surface"),
        ({"curve": wa.shapes.cap(end=wa.Clamped(0.5))}, ValueError, "less than 90"),
        ({"curve": np.eye(4, 2)}, TypeError, "curve"),
        ({"energy": wa.Energy}, TypeError, "energy .* the class"),
        ({"scheme": "kappa"}, TypeError, "scheme"),
        ({"stop_when": 3}, TypeError, "stop_when"),
    ],
)
def test_bad_argument_is_refused_by_name(change, error, cause):
    with pytest.raises(error, match=cause):
        wa.evolve(**{"curve": wa.shapes.disc(), "energy": PLAIN, "t_end": 1} | change)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: wa.Kappa(0), "dt"),
        (lambda: wa.KappaS(np.inf), "dt"),
        (lambda: wa.Kappa(1, backend="gpu"), "backend"),
        (lambda: wa.Kappa(1, clamp="tight"), "clamp"),
        (lambda: wa.Adaptive(tolerance=0), "tolerance"),
        (lambda: wa.Adaptive(edges=2), "edges"),
    ],
)
def test_bad_option_of_a_scheme_is_refused_by_name(make, name):
    with pytest.raises(ValueError, match=name):
        make()


@pytest.mark.parametrize("progress", [True, None])
def test_bar_shows_when_asked_for_and_not_in_a_pipe(progress, capsys):
    wa.evolve(wa.shapes.disc(), PLAIN, t_end=0.01, scheme=wa.Kappa(1e-4), progress=progress)
    assert ("100%" in capsys.readouterr().err) == bool(progress)


@any_scheme
def test_stepper_takes_the_steps_that_it_is_told_to(scheme):
    stepper = wa.Stepper(wa.shapes.spheroid(edges=24), PLAIN, scheme=scheme)
    assert [stepper.step(2e-4).time, stepper.advance(0.01).time, stepper.advance(0.01).time] == [2e-4, 0.01, 0.01]
    assert stepper.step().time == stepper.state.time > 0.01
    with pytest.raises(ValueError, match="before the present"):
        stepper.advance(0.005)


def test_stepper_reports_a_pinch_off_and_then_refuses_to_go_on():
    stepper = wa.Stepper(wa.shapes.dumbbell(), wa.Energy(spontaneous_curvature=-3), scheme=wa.Kappa(1e-4))
    assert (stepper.advance(1).time, stepper.status) == (approx(0.137, abs=1e-3), wa.Status.PINCH_OFF)
    with pytest.raises(wa.SolverError, match="Pinch-off"):
        stepper.step()


def test_ctrl_c_leaves_the_stepper_on_the_unbroken_path():
    broken, whole = (wa.Stepper(wa.shapes.disc(), PLAIN, scheme=wa.Kappa(1e-6), conserve=BOTH) for _ in range(2))
    broken.step()
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        broken.advance(100)
    time = broken.step().time
    assert broken.state == whole.advance(time)
