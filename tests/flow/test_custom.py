"""A user's own scheme in evolve, Stepper, files and plots."""

import math
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from cases import BOTH
from pytest import approx

import willmore_axi as wa

SPHERE, TENSE = wa.shapes.sphere(edges=32), wa.Energy(tension=1.0)


class Shrinking:
    """The exact flow of a sphere under tension, R² = 1 − 4t. From its fourth step on, it can be made to go wrong."""

    dt = 0.01

    def __init__(self, fault=None):
        self.fault, self.steps = fault, 0

    def initial(self, curve, energy):
        return SimpleNamespace(curve=curve, energy=energy(curve))

    def step(self, fields, energy, dt, conserve):
        self.steps += 1
        factor = math.sqrt(1 - 4 * dt / fields.curve.points[0, 1] ** 2)
        new = self.initial(wa.Curve(factor * fields.curve.points), energy)
        return self.fault(new) if self.fault and self.steps > 3 else new


def scheme_with(parts):
    return SimpleNamespace(**{name: getattr(Shrinking(), name) for name in ("dt", "initial", "step")} | parts)


def test_run_has_its_snapshots_and_the_exact_history():
    run = wa.evolve(SPHERE, TENSE, t_end=0.105, scheme=Shrinking(), save_at=[0.033])
    assert [state.time for state in run.snapshots] == [0, 0.033, 0.105]
    assert run.history["area"] == approx(SPHERE.area * (1 - 4 * run.history["time"]))
    assert run.history["dissipation"] == approx(16 * np.pi, rel=0.04)
    assert (run.final.fields.curve, run.snapshots[1].fields, run.reason) == (run.final.curve, None, wa.Reason.REACHED)
    assert len(wa.plot.summary(run).axes) == 3
    plt.close("all")


def test_subclass_with_its_own_step_is_run_as_written_and_gives_the_built_in_history():
    class Counting(wa.Kappa):
        def step(self, *arguments):
            calls.append(1)
            return super().step(*arguments)

    calls, options = [], {"t_end": 1e-3, "conserve": BOTH}
    ours, theirs = (wa.evolve(wa.shapes.disc(), TENSE, scheme=kind(1e-4), **options) for kind in (Counting, wa.Kappa))
    assert len(calls) == 10 and ours.message == theirs.message
    assert ours.history == {name: approx(column, rel=1e-7) for name, column in theirs.history.items()}


def test_subclass_whose_assemble_would_be_ignored_is_refused():
    kind = type("Damped", (wa.Kappa,), {"assemble": lambda *_: None})
    with pytest.raises(TypeError, match="own step too"):
        wa.evolve(SPHERE, TENSE, t_end=1e-3, scheme=kind(1e-4))


def test_saved_run_loads_and_resumes_once_it_is_given_the_scheme(tmp_path):
    run = wa.evolve(SPHERE, TENSE, t_end=0.05, scheme=Shrinking(), checkpoint=(path := tmp_path / "run.npz"))
    loaded = wa.load(path)
    assert (loaded.snapshots, loaded.scheme.name, loaded.scheme.dt) == (run.snapshots, "Shrinking", 0.01)
    with pytest.raises(ValueError, match=r"your own scheme, Shrinking.*scheme="):
        wa.resume(path, t_end=0.1)
    longer = wa.resume(path, t_end=0.1, scheme=Shrinking())
    assert (longer.steps, longer.final.curve.points[0, 1]) == (10, approx(math.sqrt(0.6)))


def test_scheme_may_change_its_mesh_and_is_told_on_if_it_does_not_conserve(tmp_path):
    scheme = Shrinking(lambda new: wa.discrete.Fields(new.curve.resample(new.curve.edges + 1), new.energy))
    run = wa.evolve(SPHERE, TENSE, t_end=0.05, scheme=scheme, conserve=["area"])
    wa.save(run, tmp_path / "run.npz")
    assert wa.load(tmp_path / "run.npz").final.curve.edges == run.stats["elements"] == 34
    assert np.isnan([run.history["dissipation"][-1], run.history["tension"][-1]]).all()
    assert "did not conserve the area" in run.message


def test_flow_that_stops_moving_is_steady():
    scheme = scheme_with({"step": lambda fields, *_: fields})
    assert wa.evolve(SPHERE, TENSE, t_end=math.inf, scheme=scheme).status is wa.Status.STEADY


@pytest.mark.parametrize(
    ("fault", "cause", "reason"),
    [
        (lambda new: wa.discrete.Fields(new.curve, math.nan), "not finite", "NOT_FINITE"),
        (lambda new: wa.Curve(new.curve.points * math.nan), "raised PointError", "UNSTABLE_STEP"),
        (lambda new: np.linalg.inv(np.zeros((2, 2))), "raised LinAlgError", "UNSTABLE_STEP"),
        (lambda new: None, "returned NoneType", "NOT_CONVERGED"),
        (lambda new: wa.discrete.Fields(wa.shapes.torus(), 1.0), "ends None", "NOT_CONVERGED"),
    ],
)
def test_step_that_goes_wrong_raises_with_the_run_so_far(fault, cause, reason, tmp_path):
    with pytest.raises(wa.SolverError, match=rf"t = 0.04: Shrinking.step .*{cause}") as raised:
        wa.evolve(SPHERE, TENSE, t_end=0.1, scheme=Shrinking(fault), checkpoint=tmp_path / "run.npz")
    assert (raised.value.run.steps, raised.value.reason) == (3, wa.Reason[reason])
    assert wa.load(tmp_path / "run.npz").snapshots == raised.value.run.snapshots


def test_bug_in_a_step_comes_through_as_it_is_and_the_stepper_keeps_its_state():
    stepper = wa.Stepper(SPHERE, TENSE, scheme=Shrinking(lambda new: new.misspelt))
    with pytest.raises(AttributeError, match="misspelt"):
        stepper.advance(0.1)
    assert stepper.state.time == approx(0.03)


@pytest.mark.parametrize(
    ("parts", "error", "cause"),
    [
        ({"step": None}, TypeError, "lacks step"),
        ({"dt": -1}, ValueError, "dt"),
        ({"initial": lambda curve, energy: curve}, TypeError, "initial returned Curve"),
        ({"initial": lambda curve, energy: wa.discrete.Fields(curve, math.inf)}, ValueError, "not finite"),
        ({"step": lambda fields, *_: wa.discrete.Fields(fields.curve.points, 1.0)}, TypeError, "not a Curve"),
        ({"step": lambda fields, *_: wa.discrete.Fields(fields.curve, np.ones(3))}, TypeError, "not a number"),
    ],
)
def test_scheme_of_the_wrong_form_is_refused_by_name(parts, error, cause):
    with pytest.raises(error, match=cause):
        wa.evolve(SPHERE, TENSE, t_end=0.1, scheme=scheme_with(parts))
