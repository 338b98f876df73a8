"""A sample of benchmarks/random_problems.py, with some seeds that are hard, and proof that its checks can fail."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest

import willmore_axi as wa

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

from random_checks import CHECKS, examine_branch
from random_families import FAMILIES, problem
from random_model import UNITS, Problem
from random_problems import main, run_trial
from random_trial import Trial

HARD = {
    "plain": [45, 75, 123, 137, 254, 294, 354, 439, 547, 670, 739, 1027, 1223, 1248, 1425],
    "domains": [169, 227, 329, 717, 802, 925],
}
# A seed also chooses the units, so the families take turns through the three systems.
SAMPLE = [(family, k % len(UNITS)) for k, family in enumerate(FAMILIES)]
SAMPLE += [(family, seed) for family in HARD for seed in range(3, 6)]
# Problems that are hard for one check, each in its own way.
HARD_FOR = {
    "points": {
        "plain": [254],
        "height": [1095],
        "springs": [296, 3044],
        "domains": [5022],
        "ball": [8],
        "pipette": [92],
        "contact_with_term": [139],
        "two_bodies": [82],
        "contact_with_springs": [129, 609],
        "far_start": [270],
    },
    "flow": {
        "plain": [1045, 1079, 5044],
        "domains": [1303],
        "aspiration": [72, 77],
        "cup": [121, 601],
        "rod": [74],
        "pipette": [21, 75],
        "two_bodies": [220],
        "contact_with_springs": [128],
        "contact_with_skeleton": [85],
    },
    "failure": {"plain": [2136, 3266], "domains": [1199], "wall": [60], "ring": [98], "plates": [220]},
    "invariance": {"bowl": [65, 272], "blister": [106]},
    "estimate": {
        "domains": [2103],
        "springs": [5113],
        "gravity": [112, 145],
        "cup": [0],
        "solid": [14],
        "two_bodies": [122],
        "contact_across_domains": [2],
        "skeleton": [97],
        "domain_loads": [171],
        "far_start": [299],
    },
    "sound": {
        "domain_loads": [45],
        "pipette": [9],
        "contact_with_skeleton": [35, 620],
        "cavity": [89],
        "ball": [109],
        "plates": [220],
        "gravity": [1272],
        "far_start": [127],
    },
    "branch": {
        "force": [204],
        "height": [44, 3233, 3234],
        "gravity": [234, 2204],
        "rod": [30],
        "contact_across_domains": [16],
        "soft_springs": [1204],
        "springs": [12, 1001],
        "skeleton": [2060],
        "far_start": [70],
        "ball": [616],
        "bead": [108],
        "collar": [101],
        "plates": [203, 607],
        "solid": [613],
        "aspiration": [102],
    },
}


@pytest.mark.filterwarnings("ignore:Rounding has kept")
@pytest.mark.parametrize(("family", "seed"), SAMPLE)
def test_random_problem_passes_every_check(family, seed):
    assert run_trial(family, seed, timed=False).faults == []


@pytest.mark.parametrize(("family", "seed"), [(family, x) for family in HARD for x in HARD[family]])
def test_hard_problem_passes_the_checks_of_the_search_and_its_branch(family, seed):
    assert run_trial(family, seed, ["sound", "estimate", "branch", "failure"], timed=False).faults == []


@pytest.mark.filterwarnings("ignore:Rounding has kept")
@pytest.mark.parametrize(
    ("check", "family", "seed"), [(check, f, x) for check, own in HARD_FOR.items() for f in own for x in own[f]]
)
def test_hard_problem_passes_the_check_that_it_is_hard_for(check, family, seed):
    assert run_trial(family, seed, [check], timed=False).faults == []


def test_a_seed_gives_the_same_problem_each_time_and_three_seeds_give_three_systems_of_units():
    assert problem("force", 4) == problem("force", 4)
    assert [problem("force", seed).energy.bending_rigidity for seed in range(3)] == [1.0, 82.0, 8.2e-20]


def faults_in(check, spoil):
    """Return what a check finds in a prolate that has been tampered with."""
    prolate = Problem(wa.shapes.spheroid(1, 2), wa.Energy(), {"area": 4 * np.pi, "reduced_volume": 0.9})
    trial, shape = Trial("prolate", 0, timed=False), prolate.solve()
    CHECKS[check](trial, prolate, dataclasses.replace(shape, **spoil(shape)))
    return trial.faults


@pytest.mark.parametrize("check", ["points", "invariance", "estimate", "flow"])
def test_check_finds_a_wrong_energy(check):
    assert not faults_in(check, lambda shape: {})
    assert faults_in(check, lambda shape: {"energy": 1.01 * shape.energy})


@pytest.mark.parametrize(
    "spoilt", [{"unstable_modes": 1}, {"error_estimate": 1.0}, {"model": wa.Energy(extras={"floor": wa.Wall(0.0)})}]
)
def test_check_finds_an_unsound_result(spoilt):
    assert faults_in("sound", lambda shape: spoilt)


def test_check_finds_false_points_and_a_jump_in_the_energy_of_a_branch():
    blister = Problem(wa.shapes.patch(), wa.Energy(tension=10, pressure=30))
    true = wa.follow_branch(blister.solve(), "pressure", to=25, direction=1)  # round the peak of the pressure

    def faults_with(**changes):
        trial = Trial("blister", 0, timed=False)
        examine_branch(trial, blister, dataclasses.replace(true, **changes))
        return trial.faults

    assert [point.kind for point in true.special_points] == ["fold"]
    assert not faults_with()
    assert faults_with(special_points=())
    assert faults_with(unstable_modes=0 * true.unstable_modes)
    assert faults_with(energy=true.energy + 1.0 * (true.unstable_modes > 0))


def test_command_prints_a_tally_and_succeeds_where_there_is_no_fault(capsys, monkeypatch):
    monkeypatch.setattr("random_problems.WARM_UP", ())
    monkeypatch.setattr("random_trial.SLOW", np.inf)
    monkeypatch.setattr("random_trial.HUNG", 0.0)
    assert main(["--families", "force", "--checks", "points", "--seeds", "0:2", "5"]) == 0
    assert ["force", "3", "3", ".", ".", ".", "."] in [line.split() for line in capsys.readouterr().out.splitlines()]


def test_shape_is_found_between_the_last_points_of_a_closing_neck():
    own = problem("plain", 123)
    first = wa.follow_branch(own.solve(), own.parameter, to=own.to)
    branch = wa.switch_branch(first.special_points[0], to=own.to)
    assert branch.reason is wa.Reason.NECK_CLOSED
    (shape,) = branch.at(branch.parameter[-2:].mean())
    assert branch.energy[-2:].min() < shape.energy < branch.energy[-2:].max()
