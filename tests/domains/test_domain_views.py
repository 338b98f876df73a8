"""Domains, curvatures and the local tension in pictures and in exported files."""

from math import pi

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image
from pytest import approx
from stl import Mesh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import willmore_axi as wa

AREAS = [4 * pi - 8, 3, 5]  # by the domain's number
ENERGY = wa.Energy(domains={"_cap $1$": wa.Domain(3, 2, line_tension=0.5), "ringé": wa.Domain(5, None, -1)})


@pytest.fixture(scope="module")
def shape():
    return wa.find_equilibrium(wa.shapes.spheroid(1, 2), ENERGY, area=4 * pi, reduced_volume=0.8)


@pytest.fixture(autouse=True)
def _closing():
    yield
    plt.close("all")


def areas_by(numbers, triangles):
    a, b, c = np.swapaxes(triangles, 0, 1)
    return np.bincount(numbers, np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2)


def test_each_mesh_gives_each_domain_its_area(shape, tmp_path):
    for suffix in ("vtu", "stl", "obj"):
        wa.export(shape, tmp_path / f"x.{suffix}", scale=2)
    reader, stl = vtkXMLUnstructuredGridReader(), Mesh.from_file(tmp_path / "x.stl")
    reader.SetFileName(str(tmp_path / "x.vtu"))
    reader.Update()
    vtu = reader.GetOutput()
    points, triangles = vtk_to_numpy(vtu.GetPoints().GetData()), vtk_to_numpy(vtu.GetCells().GetConnectivityArray())
    domains, tension = vtu.GetCellData().GetArray("domain"), vtu.GetPointData().GetArray("local_tension")
    assert areas_by(vtk_to_numpy(domains), points[triangles.reshape(-1, 3)]) / 4 == approx(AREAS, rel=1e-3)
    assert vtk_to_numpy(tension)[[0, -1]] == approx(shape.local_tension[[0, -1]] / 4)
    assert areas_by(stl.attr[:, 0], stl.vectors) / 4 == approx(AREAS, rel=1e-3)
    groups = [each.splitlines() for each in (tmp_path / "x.obj").read_text().split("\ng ")[1:]]
    assert [lines[0] for lines in groups] == ["1__cap__1_", "2_ring_", "0_rest"]
    for lines, area in zip(groups, np.roll(AREAS, -1), strict=True):
        corners = np.array([line.split()[1:] for line in lines[1:]], dtype=int) - 1
        assert areas_by(0 * corners[:, 0], points[corners]) / 4 == approx([area], rel=1e-3)


def read_table(path):
    return np.genfromtxt([line for line in path.read_text().splitlines() if line[0] != "#"], delimiter=",", names=True)


def test_table_has_the_domains_with_their_tensions_and_still_reads_as_the_curve(shape, tmp_path):
    wa.export(shape, tmp_path / "x.csv")
    table = read_table(tmp_path / "x.csv")
    assert wa.read_profile(tmp_path / "x.csv") == shape.curve
    assert [np.unique(table["local_tension"][table["domain"] == k]).size for k in range(3)] == [1, 1, 1]
    assert table["local_tension"][-1] == shape.tension


def test_sphere_with_no_domains_has_its_curvatures_and_tension_in_the_table_and_the_graph(tmp_path):
    sphere = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy.helfrich(c0=2), area=16 * pi)
    wa.export(sphere, tmp_path / "x.csv")
    table = read_table(tmp_path / "x.csv")
    exact = {"mean_curvature": -1, "gaussian_curvature": 0.25, "meridional_curvature": -0.5}
    exact |= {"azimuthal_curvature": -0.5, "local_tension": -1}  # c0 (2/R − c0) / 2
    assert table.dtype.names == ("r", "z", *exact)
    for name, value in exact.items():
        (line,) = wa.plot.along(sphere, name).lines
        assert table[name] == approx(value, rel=1e-3)
        assert line.get_xydata()[-1] == approx((2 * pi, value), rel=1e-3)


def test_profile_has_a_band_from_border_to_border_and_a_key(shape):
    ax = wa.plot.profile(shape)
    bands = [line.get_xydata() for line in ax.lines if line.get_linewidth() > 3]
    ends = [shape.curve.points[0], *shape.borders.values()]
    assert np.array([band[[0, -1]] for band in bands]) == approx(np.array([ends[:2], ends[1:]]), abs=1e-3)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_cap \$1\$", "ringé"]


@pytest.mark.parametrize("view", ["profile", "surface"])
def test_every_frame_of_an_animation_shows_the_domain(view, tmp_path):
    run = wa.evolve(wa.shapes.sphere(edges=32), wa.Energy(domains={"raft": wa.Domain(5, line_tension=2)}), t_end=0.01)
    wa.plot.animate(run, tmp_path / "x.gif", view=view, dpi=50)
    with Image.open(tmp_path / "x.gif") as film:
        for frame in range(2):
            film.seek(frame)
            red, green, blue = np.asarray(film.convert("RGB"), dtype=float)[:, :170].transpose(2, 0, 1)
            assert np.count_nonzero((red > 1.7 * green) & (green > 1.3 * blue)) > 100  # vermilion, left of the key


def test_local_tension_is_refused_where_there_is_none():
    with pytest.raises(ValueError, match="Only an Equilibrium"):
        wa.plot.surface(wa.shapes.sphere(), color_by="local_tension")
