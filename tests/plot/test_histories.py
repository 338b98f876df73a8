from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import willmore_axi as wa


def with_history(run, time, **columns):
    return replace(run, history={"time": np.asarray(time), **{k: np.asarray(v) for k, v in columns.items()}})


def test_history_draws_the_named_column_against_time(run):
    ax = wa.plot.history(with_history(run, [0, 1, 2], energy=[3, 2, 1], edge_ratio=[4, 5, 7]), "edge_ratio")
    assert ax.lines[0].get_xydata().tolist() == [[0, 4], [1, 5], [2, 7]]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == ("time", "edge ratio", "linear")


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e9])
def test_each_of_many_decades_gets_room_and_the_start_stays_in_view(run, unit):
    time = unit * np.append(0, np.geomspace(1e-8, 1e2, 11))
    decaying = with_history(run, time, energy=1e-19 * np.linspace(2, 1, 12))
    ax = wa.plot.history(decaying)
    ax.figure.canvas.draw()
    across = (ax.transData + ax.transAxes.inverted()).transform(ax.lines[0].get_xydata())[:, 0]
    assert 0 <= across[0] < across[-1] <= 1
    assert np.diff(across[2:]).min() > 0.05
    assert len(ax.get_xticks()) <= 9
    assert wa.plot.history(decaying, log_time=False).get_xscale() == "linear"


def test_rounding_in_a_kept_quantity_is_not_magnified(run):
    ax = wa.plot.history(run, "area")
    assert np.ptp(ax.get_ylim()) > 1e-3 * run.final.curve.area


def test_second_run_on_flat_axes_comes_into_view_with_other_dashes(run):
    ax = wa.plot.history(with_history(run, [0, 1], energy=[1.0, 1.0]))
    wa.plot.history(with_history(run, [0, 1], energy=[5.0, 3.0]), ax=ax)
    assert ax.get_ylim()[1] >= 5
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_run_of_no_steps_shows_its_one_point(run):
    assert wa.plot.history(with_history(run, [0.0], energy=[1.0]), log_time=True).lines[0].get_marker() == "o"


def test_unknown_quantity_is_refused_with_the_choices(run):
    with pytest.raises(ValueError, match=r"'volume'.*not 'hyperbolic_length'"):
        wa.plot.history(run, "hyperbolic_length")
    with pytest.raises(TypeError, match="Run"):
        wa.plot.summary(run.final)


def test_summary_has_shapes_energy_and_edge_ratio(run):
    assert [ax.get_ylabel() for ax in wa.plot.summary(run).axes] == ["z", "energy", "edge ratio"]


@pytest.mark.parametrize(
    ("backend", "stays_open"), [("module://matplotlib_inline.backend_inline", False), ("qt", True)]
)
def test_summary_that_a_notebook_has_drawn_is_not_left_for_it_to_draw_again(backend, stays_open, monkeypatch):
    run = wa.evolve(wa.shapes.sphere(edges=8), wa.Energy(), t_end=1e-3, scheme=wa.Kappa(1e-3, backend="sparse"))
    figure = wa.plot.summary(run)
    assert figure.number in plt.get_fignums()
    monkeypatch.setattr(plt, "get_backend", lambda: backend)
    figure._repr_mimebundle_(include=None, exclude=None)
    assert (figure.number in plt.get_fignums()) == stays_open


def test_neck_is_drawn_only_where_there_is_one(run):
    ax = wa.plot.history(with_history(run, [0, 1, 2], energy=[3, 2, 1], neck=[np.inf, 0.5, 0.25]), "neck")
    assert ax.dataLim.intervaly.tolist() == [0.25, 0.5]
    ax = wa.plot.history(with_history(run, [0, 7], energy=[3, 2], neck=[np.inf, np.inf]), "neck")
    assert ([text.get_text() for text in ax.texts], ax.get_xlim()[1] >= 7) == (["no neck in this run"], True)
