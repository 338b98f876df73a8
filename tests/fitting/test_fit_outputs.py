"""A fit in a file, in a picture, in a table and from the command."""

import csv
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from identical import bits
from outlines import COAT, evenly, known, noisy
from pytest import approx

import willmore_axi as wa
from willmore_axi.cli import main

CASE = """
[curve]
profile = "{profile}"
ends = ["Axis", "Clamped"]
smooth = "auto"
[energy]
tension = 0.05
domains.coat = "Domain(area=20, spontaneous_curvature=-0.4)"
[fit]
free = {free}
"""


@pytest.fixture(scope="module")
def result():
    with pytest.warns(UserWarning, match="cannot tell"):
        return wa.fit(noisy(evenly("pit"), 0.04, np.random.default_rng(0)), known("pit").model, [*COAT, "line_tension"])


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def run(folder, profile, free=COAT):
    (folder / "case.toml").write_text(CASE.format(profile=profile, free=free))
    return main(["run", str(folder / "case.toml"), "--output", str(folder / "out")])


def write_pit(path, seed):
    np.savetxt(path, noisy(evenly("pit"), 0.03, np.random.default_rng(seed)).points, delimiter=",")


def test_fit_comes_back_bit_for_bit_with_its_infinite_error(result, tmp_path):
    wa.save(result, tmp_path / "a.npz")
    assert bits(wa.load(tmp_path / "a.npz")) == bits(result)
    assert result.errors["line_tension"] == np.inf


def test_alternatives_and_intervals_are_saved_and_drawn(result, tmp_path):
    other = replace(result, shift=1.0, intervals={name: (-np.inf, 1.0) for name in result.parameters})
    both = replace(result, alternatives=(other,))
    wa.save(both, tmp_path / "a.npz")
    assert bits(wa.load(tmp_path / "a.npz")) == bits(both)
    figures = [wa.plot.fit(each) for each in (both, other)]
    assert "alternative" in [line.get_label() for line in figures[0].axes[0].lines]
    assert "coat.area\xa0<\xa01" in figures[1].get_suptitle()
    plt.close("all")


def test_fit_that_an_earlier_release_pickled_gains_intervals(result):
    older = wa.Fit.__new__(wa.Fit)
    older.__setstate__({name: x for name, x in vars(result).items() if name not in ("intervals", "alternatives")})
    assert older.alternatives == ()
    assert np.ptp(older.intervals["coat.area"]) == approx(2 * result.errors["coat.area"])


def test_notebook_shows_the_picture_once(result, monkeypatch):
    figure = wa.plot.fit(result)
    monkeypatch.setattr(plt, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure._repr_mimebundle_()
    assert not plt.fignum_exists(figure.number)


def test_pinned_fit_still_loads():
    pinned = wa.load(Path(__file__).parents[1] / "files" / "saved" / "version2" / "fit.npz")
    assert pinned.parameters["spontaneous_curvature"] == approx(-1, abs=1e-4)  # of a cap of radius 2
    assert pinned.errors["line_tension"] == np.inf
    value, error = pinned.parameters["spontaneous_curvature"], pinned.errors["spontaneous_curvature"]
    assert (pinned.intervals["spontaneous_curvature"], pinned.alternatives) == ((value - error, value + error), ())
    assert len(pinned.distances) == len(pinned.outline.points) == 17


def test_picture_has_the_points_the_shape_the_residuals_and_the_warning(result):
    figure = wa.plot.fit(result)
    left, right = figure.axes
    assert np.array_equal(left.lines[0].get_xydata(), result.outline.points)
    assert any(len(line.get_xdata()) > 2 * len(result.equilibrium.curve.points) for line in left.lines)
    assert np.array_equal(right.lines[-1].get_ydata(), result.distances)
    assert "cannot tell line_tension" in figure.get_supxlabel()
    plt.close(figure)


def test_command_fits_one_outline(tmp_path):
    write_pit(tmp_path / "pit.csv", 0)
    assert run(tmp_path, "pit.csv") == 0
    (row,) = rows(tmp_path / "out" / "fit.csv")
    assert float(row["coat.area"]) == approx(40, abs=4 * float(row["coat.area error"]))
    assert float(row["coat.area"]) == wa.load(tmp_path / "out" / "fit.npz").parameters["coat.area"]
    ends = [f"{name} {end}" for name in COAT for end in ("low", "high")]
    assert list(row)[4:] == ["residual", "noise", "warnings", "error", *ends, "alternatives"]
    assert float(row["coat.area low"]) < float(row["coat.area"]) < float(row["coat.area high"])
    assert (tmp_path / "out" / "fit.png").stat().st_size > 10_000
    assert main(["export", str(tmp_path / "out" / "fit.npz"), str(tmp_path / "pit.stl")]) == 0


def test_command_fits_a_folder_and_goes_on_past_a_bad_file(tmp_path, capsys):
    (pits := tmp_path / "pits").mkdir()
    write_pit(pits / "a.csv", 0), write_pit(pits / "c.csv", 1)
    (pits / "b.csv").write_text("no numbers")
    (pits / ".hidden").write_text("")
    assert run(tmp_path, "pits") == 1
    assert "1 of 3 fits failed" in capsys.readouterr().err
    table = rows(tmp_path / "out" / "fit.csv")
    assert [(row["outline"], bool(row["error"])) for row in table] == [("a.csv", 0), ("b.csv", 1), ("c.csv", 0)]
    assert float(table[2]["coat.spontaneous_curvature"]) == approx(-0.8, rel=0.02)
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {"fit.csv", *(f"fit-{name}.{kind}" for name in "ac" for kind in ("npz", "csv", "png"))}
    assert run(tmp_path, "pits") == 1
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize("profile", ["pits", "pits/a.csv"])
def test_command_names_an_unknown_parameter(tmp_path, capsys, profile):
    (tmp_path / "pits").mkdir()
    write_pit(tmp_path / "pits" / "a.csv", 0)
    assert run(tmp_path, profile, ["coat.aera"]) == 1
    assert "Did you mean 'coat.area'" in capsys.readouterr().err
