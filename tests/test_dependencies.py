"""Uses of the dependencies that no docstring example has. .ci/try-lowest runs these on the oldest versions."""

import os
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import roifile
import tifffile

import willmore_axi as wa


@pytest.mark.parametrize("scheme", [wa.Kappa, wa.KappaS])
def test_scipy_keeps_a_sphere_at_rest(scheme):
    run = wa.evolve(wa.shapes.sphere(edges=64), wa.Energy(), t_end=1e-3, scheme=scheme(1e-3, backend="sparse"))
    assert run.final.energy == pytest.approx(8 * np.pi, rel=1e-2)


def test_joblib_and_cloudpickle_take_a_lambda_to_workers_and_tqdm_counts(tmp_path, capsys):
    rows = wa.sweep(lambda a: (2 * a, os.getpid()), {"a": [1, 2]}, jobs=2, folder=tmp_path, progress=True)
    assert [(row.result[0], row.result[1] == os.getpid()) for row in rows] == [(2, False), (4, False)]
    assert "2/2" in capsys.readouterr().err


def test_openpyxl_gives_a_workbooks_points(tmp_path):
    book, ball = openpyxl.Workbook(), wa.shapes.sphere(edges=32)
    for point in ball.points.tolist():
        book.active.append(point)
    book.save(tmp_path / "a.xlsx")
    assert wa.read_profile(tmp_path / "a.xlsx").points == pytest.approx(ball.points)


def test_roifile_gives_a_regions_points(tmp_path):
    roifile.ImagejRoi.frompoints([[1, 1], [5, 1], [5, 4], [1, 4]]).tofile(tmp_path / "a.roi")
    assert wa.read_profile(tmp_path / "a.roi", axis=3).volume == pytest.approx(12 * np.pi)


def test_tifffile_and_imagecodecs_give_a_frame_of_a_compressed_stack(tmp_path):
    distance = np.hypot(*(np.indices((80, 80)) - 39.5))
    tifffile.imwrite(tmp_path / "a.tif", np.array([distance < 20, distance < 30], dtype=np.uint8), compression="lzw")
    assert wa.read_profile(tmp_path / "a.tif", frame=2).area == pytest.approx(4 * np.pi * 30**2, rel=0.01)


def test_pyevtk_writes_a_ring_for_each_point(tmp_path):
    wa.export(wa.shapes.torus(edges=8), tmp_path / "a.vtu", segments=5)
    head = (tmp_path / "a.vtu").read_bytes().partition(b"<AppendedData")[0]
    assert ElementTree.fromstring(head + b"</VTKFile>").find(".//Piece").get("NumberOfPoints") == "40"
