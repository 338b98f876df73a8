"""Stability along branches, and how pictures and the command show it."""

import pickle
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.special import jn_zeros

import willmore_axi as wa
from willmore_axi.cli import main

AREA = 4 * np.pi


@cache
def oblates():
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), area=AREA, reduced_volume=0.7)
    return wa.follow_branch(cell, "reduced_volume", to=0.8)


def test_oblates_end_where_they_turn_into_ellipsoids():
    (end,) = oblates().instabilities
    assert (end.m, end.parameter) == (2, pytest.approx(0.75, abs=0.01))
    assert end.equilibrium.stability().marginal == (2,)
    assert oblates().stable.tolist() == (oblates().parameter < end.parameter).tolist()
    assert not oblates().unstable_modes.any()
    assert pickle.loads(pickle.dumps(oblates())).stable.tolist() == oblates().stable.tolist()


def test_compressed_disc_meets_each_instability_at_a_zero_of_a_bessel_function():
    disc = wa.find_equilibrium(wa.shapes.patch(end=wa.Navier()), wa.Energy())
    found = wa.follow_branch(disc, "tension", to=-60).instabilities
    zeros = sorted((zero**2, m) for m in range(1, 9) for zero in jn_zeros(m, 3) if zero**2 < 60)
    assert [each.m for each in found] == [m for _, m in zeros] == [1, 2, 3, 1, 4]
    assert [-each.parameter for each in found] == pytest.approx([load for load, _ in zeros], rel=1e-7)


def test_branch_that_reaches_the_sphere_is_stable_there():
    branch = wa.follow_branch(oblates().at(0.8)[0], "reduced_volume", to=1)
    assert (branch.stable.tolist(), branch.instabilities) == ([False] * (len(branch.stable) - 1) + [True], ())


def test_branch_of_the_first_release_has_its_stability():
    branch = wa.load(Path(__file__).parents[1] / "files" / "saved" / "branch.npz")
    assert (branch.stable[0], branch.stable[-1], branch.instabilities) == (True, False, ())


def test_diagram_changes_its_line_at_the_instability():
    ax, end = wa.plot.branches(oblates(), all_modes=True), oblates().instabilities[0].parameter
    spans = [(line.get_linestyle(), *line.get_xydata()[[0, -1], 0]) for line in ax.lines]
    assert spans == [("-", 0.7, end), (":", end, 0.8), ("None", end, end)]
    assert [text.get_text() for text in ax.texts] == ["m = 2"]
    plt.close(ax.figure)


def test_picture_of_a_mode_is_displaced_by_the_amplitude():
    ball = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(), area=AREA)
    ax = wa.plot.mode(ball, m=3, amplitude=0.1)
    assert (ax.get_xlim()[1], ax.get_title()) == (pytest.approx(1.2, abs=1e-3), "m = 3, rate 120")
    plt.close(ax.figure)
    for bad, error in (({"m": -1}, ValueError), ({"m": 0.5}, TypeError), ({"amplitude": 2}, ValueError)):
        with pytest.raises(error, match=next(iter(bad))):
            wa.plot.mode(ball, **bad)
    with pytest.raises(TypeError, match="Equilibrium"):
        wa.plot.mode(ball.curve)


@pytest.mark.parametrize(
    ("rest", "said"),
    [
        ("reduced_volume = 0.8", "Stability: unstable to m = 2."),
        ("reduced_volume = 0.74\n[follow_branch]\nparameter = 'reduced_volume'\nto = 0.77", "Instability(m=2 at"),
        ("reduced_volume = 0.8\n[energy]\nforce = -0.5", "Stability is not known."),
    ],
)
def test_command_reports_stability(rest, said, tmp_path, capsys):
    (case := tmp_path / "case.toml").write_text(f"[curve]\nshape = 'red_blood_cell'\n[find_equilibrium]\n{rest}\n")
    assert not main(["run", str(case), "--output", str(tmp_path / "out")])
    assert said in capsys.readouterr().out
