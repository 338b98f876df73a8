import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli.cases.reader import read_case_file

HEAVY = wa.Energy(tension=10.0, extras={"earth": wa.Gravity(2.0)})


def test_energy_with_extras_is_frozen_hashable_and_picklable():
    extras = {"a": wa.Gravity(1), "b": wa.Gravity(2)}
    energy = wa.Energy(extras=extras)
    assert {energy} == {pickle.loads(pickle.dumps(energy)), wa.Energy(extras=dict(reversed(extras.items())))}
    extras.clear()
    assert repr(energy) == "Energy(extras={'a': Gravity(weight=1.0), 'b': Gravity(weight=2.0)})"
    with pytest.raises(TypeError):
        energy.extras["c"] = wa.Gravity(3)


def test_energy_as_a_dict_is_plain_data_from_which_it_can_be_rebuilt():
    plain = wa.Energy(tension=1)
    assert wa.Energy(**json.loads(json.dumps(dataclasses.asdict(plain)))) == plain
    assert wa.Energy(**dataclasses.asdict(HEAVY)) == HEAVY
    assert {copy.deepcopy(HEAVY)} == {HEAVY}


def test_loads_have_their_exact_values_on_a_raised_sphere():
    sphere = wa.Curve(wa.shapes.sphere(edges=1024).points + np.array([0, 3]))
    terms = HEAVY.replace({"pressure": 3, "force": 5}).terms(sphere)
    assert [terms[name] for name in ("pressure", "force", "earth")] == approx([-4 * np.pi, -10, 8 * np.pi], rel=1e-5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: HEAVY.replace({"earth.wieght": 1}), "Did you mean 'earth.weight'"),
        (lambda: HEAVY.replace({"earth.weight": np.nan}), "earth.weight must be a finite"),
        (lambda: wa.Energy(extras=[wa.Gravity(1)]), "must be a dict"),
        (lambda: wa.Energy(extras={"a.b": wa.Gravity(1)}), "no dot"),
        (lambda: wa.Energy(extras={"bending": wa.Gravity(1)}), "taken"),
        (lambda: wa.Energy(extras={"a": 1.0}), "instance of"),
        (lambda: wa.find_equilibrium(wa.shapes.torus(), wa.Energy(force=1)), "torus has no ends"),
        (lambda: wa.evolve(wa.shapes.patch(), HEAVY, t_end=1, scheme=wa.Kappa(0.1)), "Gravity 'earth'"),
        (lambda: wa.evolve(wa.shapes.patch(), wa.Energy(force=1), t_end=1, scheme=wa.KappaS(0.1)), "the force"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


def test_branch_in_a_dotted_name_is_saved_and_has_the_slope_that_derivative_gives(tmp_path):
    start = wa.find_equilibrium(wa.shapes.patch(), HEAVY.replace({"pressure": 20}), tolerance=1e-9)
    wa.save(wa.follow_branch(start, "earth.weight", to=4), tmp_path / "branch.npz")
    branch = wa.load(tmp_path / "branch.npz")
    (low,), (middle,), (high,) = map(branch.at, (2.99, 3.0, 3.01))
    assert (middle.model, middle.pressure) == (start.model.replace({"earth.weight": 3}), 20)
    assert middle.derivative("earth.weight") == approx((high.energy - low.energy) / 0.02, rel=1e-6)
    assert middle.derivative("pressure") == approx(-middle.curve.capped_volume, rel=1e-4)


@pytest.mark.parametrize("key", ["earth.weight", '"earth.weight"'])
def test_case_file_sweeps_a_dotted_name(tmp_path, key):
    tables = '[curve]\nshape = "patch"\n[energy.extras]\nearth = "Gravity(1)"\n[find_equilibrium]\n'
    (tmp_path / "case.toml").write_text(f"{tables}[sweep.grid]\n{key} = [2, 3]")
    jobs = read_case_file(tmp_path / "case.toml").jobs
    assert [job.energy.extras["earth"] for _, job in jobs] == [wa.Gravity(2), wa.Gravity(3)]
