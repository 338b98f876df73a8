import subprocess
import sys
from dataclasses import replace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import willmore_axi as wa


def test_circle_is_as_wide_as_it_is_high_on_the_screen():
    ax = wa.plot.profile(wa.shapes.torus(5.0, 1.0))
    ax.figure.canvas.draw()
    width, height = np.ptp(ax.transData.transform(ax.lines[0].get_xydata()), axis=0)
    assert width == pytest.approx(height, rel=1e-6)


def test_axis_is_in_view_and_drawn_once():
    ax = wa.plot.profile(wa.shapes.torus(5.0, 1.0))
    wa.plot.profile(wa.shapes.torus(4.0, 1.0), ax)
    assert ax.get_xlim()[0] < 0
    assert sum(not np.any(line.get_xdata()) for line in ax.lines) == 1


def test_torus_is_drawn_closed():
    points = wa.plot.profile(wa.shapes.torus(edges=8)).lines[0].get_xydata()
    assert len(points) == 9
    assert points[0].tolist() == points[-1].tolist()


def test_mirror_half_is_not_joined_across_an_open_rim():
    r = wa.plot.profile(wa.shapes.cylinder(edges=3), mirror=True).lines[0].get_xdata()
    np.testing.assert_array_equal(r, [1, 1, 1, 1, np.nan, -1, -1, -1, -1])


def test_vertices_are_marked_only_on_request():
    assert wa.plot.profile(wa.shapes.sphere()).lines[0].get_marker() == "None"
    assert wa.plot.profile(wa.shapes.sphere(), vertices=True).lines[0].get_marker() == "o"


def test_own_line_width_holds_with_vertices():
    assert wa.plot.profile(wa.shapes.sphere(), vertices=True, lw=3).lines[0].get_linewidth() == 3


def test_snapshots_are_named_by_time_and_darken_in_greyscale(run):
    ax = wa.plot.profile(run)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "t = 0",
        "t = 0.005",
        "t = 0.01",
        "t = 0.02",
    ]
    greys = [np.dot(to_rgb(line.get_color()), (0.299, 0.587, 0.114)) for line in ax.lines[:4]]
    assert np.all(np.diff(greys) < -0.1)


@pytest.mark.parametrize("count", [1, 2, 7, 8, 200])
def test_legend_of_many_close_snapshots_is_short_and_distinct(run, count):
    states = tuple(replace(run.final, time=1 + 1e-7 * index) for index in range(count))
    labels = [text.get_text() for text in wa.plot.profile(replace(run, snapshots=states)).get_legend().texts]
    assert len(set(labels)) == len(labels) <= 7
    assert float(labels[-1].removeprefix("t = ")) == pytest.approx(states[-1].time, abs=1e-9)


def test_cell_in_metres_fills_its_axes_and_shares_one_power_of_ten():
    ax = wa.plot.profile(wa.shapes.disc(5e-6, 1e-6))
    ax.figure.canvas.draw()
    assert 2.5e-6 < ax.get_xlim()[1] < 3e-6
    assert "10^{-6}" in ax.xaxis.get_offset_text().get_text().replace("−", "-")
    assert ax.xaxis.get_offset_text().get_text() == ax.yaxis.get_offset_text().get_text()


def test_flat_membrane_gets_axes_with_some_height():
    flat = wa.Curve([(0, 0), (1e-9, 0), (2e-9, 0), (3e-9, 0)], (None, wa.Free()))
    assert 3e-10 < np.ptp(wa.plot.profile(flat).get_ylim()) < 3e-9


def test_given_axes_are_used_and_styles_pass_through(run):
    ax = plt.subplots()[1]
    assert wa.plot.profile(run.final, ax, c="red", label="end") is ax
    assert (ax.lines[0].get_color(), ax.get_legend().texts[0].get_text()) == ("red", "end")
    assert len(plt.get_fignums()) == 1


def test_bad_input_is_refused_before_a_figure_opens():
    with pytest.raises(TypeError, match="Curve, State, Run or Equilibrium"):
        wa.plot.profile(np.zeros((4, 2)))
    with pytest.raises(TypeError, match="mirror"):
        wa.plot.profile(wa.shapes.sphere(), mirror="yes")
    assert not plt.get_fignums()
    with pytest.raises(TypeError, match="2D"):
        wa.plot.profile(wa.shapes.sphere(), plt.figure().add_subplot(projection="3d"))


def test_plots_change_no_global_style(run, tmp_path):
    before = dict(matplotlib.rcParams)
    wa.plot.summary(run)
    wa.plot.surface(run, color_by="mean_curvature")
    wa.plot.animate(run, tmp_path / "flow.gif", dpi=20)
    assert dict(matplotlib.rcParams) == before


def test_matplotlib_loads_only_with_the_plots_and_needs_no_display(tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    code = (
        "import sys, willmore_axi as wa; curve = wa.shapes.sphere(); assert 'matplotlib' not in sys.modules; "
        "wa.plot.profile(curve).figure.savefig('sphere.png')"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "sphere.png").read_bytes().startswith(b"\x89PNG")


def test_obstacles_near_a_result_are_drawn_where_they_are():
    extras = {"floor": wa.Wall(-1), "bead": wa.Ball(0.5, z=2), "far": wa.Wall(100, "above")}
    shape = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy(extras=extras), area=4 * np.pi)
    drawn = {patch.get_gid(): patch.get_xy() for patch in wa.plot.profile(shape, mirror=True).patches}
    assert drawn.keys() == {"floor", "bead"} and drawn["floor"][:, 1].max() == -1
    assert np.hypot(*(drawn["bead"] - (0, 2)).T) == pytest.approx(0.5)
    assert {"floor", "bead"} <= {each.get_gid() for each in wa.plot.surface(shape).collections}
