"""A run's dissipation, neck, largest curvature, multipliers, reason and statistics."""

import pickle

import numpy as np
import pytest
from cases import BOTH, scaled
from pytest import approx

import willmore_axi as wa

GROWING = wa.Energy(spontaneous_curvature=-1)
any_kind = pytest.mark.parametrize(
    "kind",
    [wa.Kappa, wa.KappaS, wa.EnergyStable, lambda _: wa.Adaptive()],
    ids=["kappa", "kappa_s", "stable", "adaptive"],
)


@any_kind
@pytest.mark.parametrize(("length", "rigidity"), [(1.0, 1.0), (1e-6, 1e-19)])
def test_new_columns_are_exact_on_a_growing_sphere(kind, length, rigidity):
    time = length**4 / rigidity
    problem = scaled(wa.shapes.sphere(), GROWING, length, rigidity)
    history = wa.evolve(*problem, t_end=0.2 * time, scheme=kind(1e-4 * time)).history
    radius = wa.discrete.sphere_radius(GROWING, 0.2)
    assert history["dissipation"][-1] * time / rigidity == approx(4 * np.pi * (2 / radius - 1) ** 2, rel=3e-3)
    assert history["largest_curvature"][-1] * length == approx(np.sqrt(2) / radius, rel=1e-2)
    assert np.all(history["neck"] == np.inf)


@any_kind
def test_neck_and_curvature_of_a_catenoid_are_its_waists(kind):
    catenoid = wa.shapes.from_function(lambda z: (np.cosh(z), z), -1, 1, ends=(wa.Navier(), wa.Navier()))
    history = wa.evolve(wa.Curve(5 * catenoid.points, catenoid.ends), wa.Energy(), t_end=0.1, scheme=kind(1e-2)).history
    assert (history["neck"], history["largest_curvature"]) == (approx(5, rel=1e-3), approx(np.sqrt(2) / 5, rel=2e-3))


@pytest.mark.parametrize("scheme", [wa.Kappa(1e-5), wa.Adaptive(tolerance=1e-5)], ids=repr)
def test_dissipation_accounts_for_the_energy_with_a_rim_that_slides(scheme):
    history = wa.evolve(wa.shapes.cap(end=wa.Free()), wa.Energy(tension=0.1), t_end=0.02, scheme=scheme).history
    time, energy, rate = (history[name][history["time"] > 2e-3] for name in ("time", "energy", "dissipation"))
    assert np.diff(time) @ (rate[1:] + rate[:-1]) / 2 == approx(energy[0] - energy[-1], rel=1e-2)


def test_adaptive_multipliers_are_as_accurate_as_its_shape():
    history = wa.evolve(wa.shapes.spheroid(edges=1024), wa.Energy(), t_end=0.02, conserve=BOTH).history
    assert (history["tension"][-1], history["pressure"][-1]) == approx((-3.14104, -5.38869), rel=3e-4)  # Kappa, J = 512


@any_kind
def test_run_has_its_reason_statistics_and_last_fields_also_after_pickling(kind):
    finished, stopped = (
        wa.evolve(wa.shapes.disc(), GROWING, t_end=1e-3, scheme=kind(1e-4), stop_when=stop)
        for stop in (None, lambda state: state.time > 0)
    )
    run = pickle.loads(pickle.dumps(finished))
    assert (run.reason, stopped.reason) == (wa.Reason.REACHED, wa.Reason.STOPPED)
    assert run.stats["newton_steps"] >= run.steps and run.stats["elements"] > 1
    if isinstance(run.scheme, wa.Adaptive):
        assert run.final.fields is None
    else:
        assert (run.final.fields.curve, run.final.fields.energy) == (run.final.curve, run.final.energy)


def test_closed_neck_and_collapse_have_their_reasons():
    run = wa.evolve(wa.shapes.dumbbell(), wa.Energy(spontaneous_curvature=-3), t_end=1, scheme=wa.Kappa(1e-4))
    stepper = wa.Stepper(wa.shapes.sphere(edges=32), wa.Energy(spontaneous_curvature=1), scheme=wa.Kappa(1e-5))
    with pytest.raises(wa.SolverError) as raised:
        stepper.advance(1)
    error = raised.value
    assert (run.reason, error.reason, error.run.reason) == (wa.Reason.NECK_CLOSED, *[wa.Reason.COLLAPSED] * 2)
