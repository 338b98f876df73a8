"""Exported files, read back by VTK."""

import csv
import os
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkOBJReader, vtkSTLReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import willmore_axi as wa
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.surface.curve import stored_curve

READERS = {".vtu": vtkXMLUnstructuredGridReader, ".stl": vtkSTLReader, ".obj": vtkOBJReader}


def read(path):
    reader = READERS[path.suffix.lower()]()
    reader.SetFileName(str(path))
    reader.Update()
    data = reader.GetOutput()
    cells = data.GetCells() if path.suffix.lower() == ".vtu" else data.GetPolys()
    corners = vtk_to_numpy(cells.GetConnectivityArray()).reshape(-1, 3)
    return vtk_to_numpy(data.GetPoints().GetData()).astype(float), corners, data


def unmatched_edges(corners):
    edges = [(a, b) for row in corners.tolist() for a, b in zip(row, row[1:] + row[:1], strict=True)]
    assert len(set(edges)) == len(edges)
    return set(edges) - {(b, a) for a, b in edges}


@pytest.fixture(scope="module")
def run():
    scheme = wa.Kappa(1e-3, backend="sparse")
    energy = wa.Energy(spontaneous_curvature=-1)
    return wa.evolve(wa.shapes.sphere(edges=16), energy, t_end=0.01, save_at=[0.004], scheme=scheme)


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize(
    ("curve", "volume", "euler"),
    [
        (wa.shapes.sphere(1e-6, edges=64), 4e-18 * np.pi / 3, 2),
        (wa.shapes.torus(3, 1, edges=64), 6 * np.pi**2, 0),
    ],
)
def test_closed_surface_is_watertight_and_faces_outward(tmp_path, suffix, curve, volume, euler):
    wa.export(curve, tmp_path / f"a{suffix}")
    vertices, corners, _ = read(tmp_path / f"a{suffix}")
    a, b, c = vertices[corners.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    assert not unmatched_edges(corners)
    assert len(vertices) - len(corners) / 2 == euler
    assert areas.min() > areas.max() / 100
    assert np.sum(a * np.cross(b, c)) / 6 / volume == pytest.approx(1, abs=3e-3)
    assert os.listdir(tmp_path) == [f"a{suffix}"]


def test_open_surface_has_just_its_rim_open(tmp_path):
    wa.export(wa.shapes.cap(edges=8), tmp_path / "cap.v2.VTU", segments=10)
    assert len(unmatched_edges(read(tmp_path / "cap.v2.VTU")[1])) == 10


def test_vtu_holds_the_curvatures_of_a_torus(tmp_path):
    wa.export(wa.shapes.torus(3, 1), tmp_path / "a.vtu", segments=8)
    vertices, _, data = read(tmp_path / "a.vtu")
    round_axis = 1 - 3 / np.hypot(vertices[:, 0], vertices[:, 1])
    for name, exact in (("mean_curvature", -1 - round_axis), ("gaussian_curvature", round_axis)):
        np.testing.assert_allclose(vtk_to_numpy(data.GetPointData().GetArray(name)), exact, atol=1e-3)


def test_stl_normals_are_unit_and_outward(tmp_path):
    wa.export(wa.shapes.sphere(1e-9, edges=32), tmp_path / "a.stl")
    facets = np.fromfile(tmp_path / "a.stl", dtype=[("v", "<f4", (4, 3)), ("pad", "<u2")], offset=84)["v"]
    np.testing.assert_allclose(facets[:, 0], facets[:, 1:].mean(axis=1) * 1e9, atol=0.03)


def test_stl_refuses_a_surface_that_single_precision_would_crush(tmp_path):
    with pytest.raises(ValueError, match="single precision"):
        wa.export(wa.Curve(wa.shapes.sphere().points + np.array([0, 1e8])), tmp_path / "a.stl")
    assert not os.listdir(tmp_path)


def test_pvd_lists_each_snapshot_with_its_time(tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wa.export(run, "R&D é.pvd", segments=6)
    entries = ElementTree.parse("R&D é.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 0.004, 0.01]
    for entry, state in zip(entries, run.snapshots, strict=True):
        assert read(tmp_path / entry.get("file"))[0][:, 2].max() == state.curve.points[0, 1]


def test_each_kind_of_result_gives_its_curve(tmp_path, run):
    curve = run.final.curve
    numbers = dict.fromkeys(["energy", "error_estimate", "unstable_modes", "tension", "pressure", "tolerance"], 0)
    for x in (run, run.final, Equilibrium(curve=curve, model=wa.Energy(), held={}, **numbers)):
        wa.export(x, tmp_path / "a.csv")
        assert wa.read_profile(tmp_path / "a.csv") == curve


RIMS = st.sampled_from([wa.Clamped(), wa.Navier(), wa.Free(), wa.Semifree(), wa.Semifree(along="r")])
RIMS |= st.floats(-7, 7).map(wa.Clamped)


@settings(max_examples=50)
@given(first=RIMS, last=RIMS, pole=st.booleans(), way=st.sampled_from([1, -1]), power=st.integers(-9, 9))
def test_csv_of_an_open_surface_keeps_its_ends_and_order(tmp_path_factory, first, last, pole, way, power):
    points = wa.shapes.cap(10.0**power, edges=8).points[0 if pole else 1 :]
    curve = wa.Curve(points[::way], ends=(None if pole else first, last)[::way])
    path = tmp_path_factory.getbasetemp() / "open.csv"
    wa.export(curve, path)
    assert wa.read_profile(path) == curve


def test_csv_of_closed_surfaces_reads_back_exactly(tmp_path):
    sphere = wa.shapes.sphere()
    inside_out = stored_curve(sphere.points[::-1], sphere.ends)
    for curve in (wa.shapes.torus(), wa.shapes.stomatocyte(), wa.shapes.lemniscate(), inside_out):
        wa.export(curve, tmp_path / "a.csv")
        assert wa.read_profile(tmp_path / "a.csv") == curve


def test_first_version_of_the_csv_reads_also_after_a_spreadsheet_has_saved_it(tmp_path):
    path = tmp_path / "a.csv"
    notes = ["profile: version 1", "first end: Clamped(angle=3.5)", "last end: Axis()", "order: as written"]
    text = "".join(f'"# willmore-axi {note}";\n' for note in notes) + "r;z\n3;0\n2;0,5\n1;1\n0;1\n"
    path.write_text(text)
    points = [(3, 0), (2, 0.5), (1, 1), (0, 1)]
    assert wa.read_profile(path) == wa.Curve(points, ends=(wa.Clamped(3.5), None))
    assert wa.read_profile(path, ends=(wa.Free(), None)) == wa.Curve(points, ends=(wa.Free(), None))
    path.write_text(text.replace("version 1", "version 2"))
    with pytest.raises(ValueError, match="Upgrade"):
        wa.read_profile(path)


def test_bad_arguments_are_named_and_write_nothing(tmp_path):
    sphere = wa.shapes.sphere()
    with pytest.raises(ValueError, match=r"'\.vtu'.*not '\.ply'"):
        wa.export(sphere, tmp_path / "a.ply")
    with pytest.raises(TypeError, match="needs a Run"):
        wa.export(sphere, tmp_path / "a.pvd")
    with pytest.raises(TypeError, match="x must be"):
        wa.export(tmp_path / "a.stl", sphere)
    with pytest.raises(ValueError, match="segments"):
        wa.export(sphere, tmp_path / "a.stl", segments=2)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        wa.export(sphere, tmp_path / "missing" / "a.stl")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("suffix", READERS)
def test_scale_writes_a_sphere_in_metres_as_micrometres(tmp_path, suffix):
    wa.export(wa.shapes.sphere(2e-6), tmp_path / f"a{suffix}", scale=1e6)
    assert np.linalg.norm(read(tmp_path / f"a{suffix}")[0], axis=1) == pytest.approx(2, rel=1e-6)


def test_scale_reaches_curvatures_frames_and_profiles(tmp_path):
    scheme = wa.Kappa(1e-3, backend="sparse")
    run = wa.evolve(wa.shapes.sphere(edges=64), wa.Energy(), t_end=1e-3, scheme=scheme)
    wa.export(run, tmp_path / "a.pvd", scale=4)
    arrays = read(tmp_path / "a_0000.vtu")[2].GetPointData()
    assert vtk_to_numpy(arrays.GetArray("mean_curvature")) == pytest.approx(-2 / 4, rel=1e-2)
    assert vtk_to_numpy(arrays.GetArray("gaussian_curvature")) == pytest.approx(1 / 16, rel=1e-2)
    wa.export(wa.shapes.cap(1.0), tmp_path / "a.csv", scale=4)
    assert wa.read_profile(tmp_path / "a.csv") == wa.shapes.cap(4.0)


@pytest.mark.parametrize("scale", [0, -1, np.inf, np.nan, 1e300, 1e-300, "2", True])
def test_bad_scale_is_refused(tmp_path, scale):
    with pytest.raises((TypeError, ValueError), match="scale"):
        wa.export(wa.shapes.sphere(), tmp_path / "a.obj", scale=scale)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("name", ["caf\udce9.pvd", "bell\a.pvd"])
def test_name_that_xml_cannot_hold_is_refused(tmp_path, name):
    run = wa.evolve(wa.shapes.sphere(edges=8), wa.Energy(), t_end=1e-3, scheme=wa.Kappa(1e-3, backend="sparse"))
    with pytest.raises(ValueError, match="another name"):
        wa.export(run, tmp_path / name)
    assert os.listdir(tmp_path) == []


def table_of(branch, path):
    wa.export(branch, path)
    with open(path, newline="") as file:
        return {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}


def test_branch_table_has_every_point_and_marks_the_special_one(tmp_path):
    cell = wa.find_equilibrium(wa.shapes.red_blood_cell(), wa.Energy(), reduced_volume=0.55)
    branch = wa.follow_branch(cell, "reduced_volume", to=0.5)
    table = table_of(branch, tmp_path / "a.csv")
    assert next(iter(table)) == "reduced_volume"
    assert list(map(float, table["reduced_volume"])) == branch.parameter.tolist()
    for name in ("energy", "tension", "pressure", "unstable_modes"):
        assert list(map(float, table[name])) == getattr(branch, name).tolist()
    marks = [(kind, float(v)) for kind, v in zip(table["special_point"], table["reduced_volume"], strict=True) if kind]
    assert marks == [("branch_point", pytest.approx(0.51, abs=1e-3))]
    with pytest.raises(TypeError, match=r"goes to \.csv"):
        wa.export(branch, tmp_path / "a.stl")
    with pytest.raises(ValueError, match="scale is for shapes"):
        wa.export(branch, tmp_path / "a.csv", scale=2)


def test_table_of_a_branch_in_tension_keeps_both_tensions_and_gives_the_spheres_area(tmp_path):
    ball = wa.find_equilibrium(wa.shapes.sphere(), wa.Energy.helfrich(c0=2.0))
    table = table_of(wa.follow_branch(ball, "tension", to=0.5), tmp_path / "a.csv")
    tension, total, area = (np.array(table[name], dtype=float) for name in ("tension", "total_tension", "area"))
    radius = 4 / (4 + 2 * tension)  # where 2π(2 − 2R)² + 4πλR² is least
    assert area == pytest.approx(4 * np.pi * radius**2, rel=1e-3)
    assert total == pytest.approx(tension)
