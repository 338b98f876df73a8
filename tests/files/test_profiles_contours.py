"""ImageJ's regions, and files of many contours."""

import json
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from roifile import ROI_TYPE, ImagejRoi

import willmore_axi as wa
from willmore_axi.cli import main
from willmore_axi.cli.cases.jobs import curve_from
from willmore_axi.files.profiles import read_outline
from willmore_axi.plot.traces import Panel, traces

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RADII = (40, 50, 60)
AREAS = [pytest.approx(4 * np.pi * radius**2, rel=0.005) for radius in RADII]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def circle(radius, x=100, turn=2 * np.pi):
    angle = np.linspace(-turn / 2, turn / 2, 90)
    return np.column_stack([x + radius * np.sin(angle), 100 + radius * np.cos(angle)])


def region(points, kind=ROI_TYPE.POLYGON):
    roi = ImagejRoi.frompoints(points)
    roi.roitype = kind
    return roi.tobytes()


def zipped(**regions):
    with zipfile.ZipFile("RoiSet.zip", "w") as archive:
        for name, data in regions.items():
            archive.writestr(f"{name}.roi", data)
        archive.writestr("__MACOSX/._a.roi", b"\0\5\26\7")
    return "RoiSet.zip"


def table(row, head="", between=""):
    blocks = [
        "".join(row.format(n=n + 1, i=n, x=x, y=y, z=7 * n) + "\n" for x, y in circle(radius))
        for n, radius in enumerate(RADII)
    ]
    Path("many.txt").write_text(head + between.join(blocks))
    return "many.txt"


def test_each_kind_of_region_gives_its_surface():
    box = {"left": 60, "right": 140, "top": 10, "bottom": 110}
    cap = region(circle(50, turn=np.pi))
    for data, options, area in [
        (region(circle(50)[:-1]), {}, 4 * np.pi * 50**2),
        (region(np.round(circle(50)).astype(int), ROI_TYPE.TRACED), {"smooth": "auto"}, 4 * np.pi * 50**2),
        (cap, {}, 3 * np.pi * 50**2),
        (cap, {"ends": (None, wa.Free())}, 2 * np.pi * 50**2),
        (ImagejRoi(roitype=ROI_TYPE.OVAL, **box | {"bottom": 90}).tobytes(), {}, 4 * np.pi * 40**2),
        (ImagejRoi(roitype=ROI_TYPE.RECT, **box).tobytes(), {}, 2 * np.pi * 40 * 140),
        (ImagejRoi(roitype=ROI_TYPE.RECT, rounded_rect_arc_size=80, **box).tobytes(), {}, 2 * np.pi * 40 * 100),
    ]:
        Path("a.roi").write_bytes(data)
        assert wa.read_profile("a.roi", axis="auto", **options).area == pytest.approx(area, rel=0.005)


def test_open_or_damaged_region_is_refused():
    line = region(circle(50, turn=np.pi), ROI_TYPE.POLYLINE)
    for data, reason in [(line, "rim"), (line[:100], "damaged"), (line[:30], "damaged")]:
        Path("a.roi").write_bytes(data)
        with pytest.raises(ValueError, match=reason):
            wa.read_profile("a.roi", axis=100)


def test_set_of_regions_gives_one_by_name_or_number_or_all_that_are_outlines():
    path = zipped(a=region(circle(40)), bar=ImagejRoi(roitype=ROI_TYPE.LINE).tobytes(), c=region(circle(60)))
    with pytest.raises(ValueError, match=r"3 contours: 'a', 'bar', 'c'.*contour="):
        wa.read_profile(path, axis=100)
    assert wa.read_profile(path, axis=100, contour="c") == wa.read_profile(path, axis=100, contour=3)
    with pytest.warns(UserWarning, match=r"'bar'.*'line'.*left out"):
        curves = wa.read_profiles(path, axis=100)
    assert {name: curve.area for name, curve in curves.items()} == {"a": AREAS[0], "c": AREAS[2]}


@pytest.mark.parametrize("axis", [200, "auto"])
def test_two_regions_are_the_sections_of_a_torus(axis):
    torus = wa.read_profile(zipped(a=region(circle(50)), b=region(circle(50, 300))), axis=axis, periodic=True)
    assert torus.area == pytest.approx(4 * np.pi**2 * 5000, rel=1e-3)


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        (("  1  {n}  {x}  {y}  {z}",), [1, 2, 3]),
        (("{n} 1 {x} {y} {z}",), [1, 2, 3]),
        (("{n} {x} {y} 5",), [1, 2, 3]),
        (("1.0 {n:.3e} {x} {y} 5.0",), [1, 2, 3]),
        (("{i},{x},{y}", "contour_id,x,y\n"), [0, 1, 2]),
        (("1,{n},{x},{y},{z}", "object,contour,x,y,z\n"), [1, 2, 3]),
        (("{x};{y};cell {n}", "X;Y;Label\n"), ["cell 1", "cell 2", "cell 3"]),
        (("{x} {y}", "", "\n"), [1, 2, 3]),
    ],
)
def test_table_of_many_contours(form, keys):
    path = table(*form)
    curves = wa.read_profiles(path, axis=100)
    assert list(curves) == keys
    assert [curve.area for curve in curves.values()] == AREAS
    assert wa.read_profile(path, axis=100, contour=keys[1]) == curves[keys[1]]
    with pytest.raises(ValueError, match=r"3 contours.*read_profiles"):
        wa.read_profile(path, axis=100)
    with pytest.raises(ValueError, match="no contour 9"):
        wa.read_profile(path, axis=100, contour=9)
    with pytest.raises(ValueError, match=r"contour .*closed loop"):
        wa.read_profiles(path)


def test_labelled_stretches_of_one_profile_stay_one():
    ball = wa.shapes.sphere(edges=60)
    rows = [f"{r!r},{z!r},{'coat' if z > 0.3 else 'rest'}\n" for r, z in ball.points.tolist()]
    Path("a.csv").write_text("r,z,label\n" + "".join(rows))
    assert wa.read_profile("a.csv") == ball


def test_empty_line_at_a_long_edge_does_not_cut_a_profile_but_one_before_a_new_start_does():
    top, bottom = ("".join(f"{r / 10} {z}\n" for r in range(11)[::z]) for z in (1, -1))
    Path("a.txt").write_text(f"{top}\n{bottom}")
    assert wa.read_profile("a.txt").volume == pytest.approx(2 * np.pi)
    Path("a.txt").write_text(f"{top}\n{top}")
    with pytest.raises(ValueError, match="2 contours"):
        wa.read_profile("a.txt", ends=(None, wa.Free()))


def test_measure_and_case_files_take_the_options_of_a_trace(capsys):
    path = table("1 {n} {x} {y} {z}")
    assert main(f"measure {path} --axis 100 --all --json".split()) == 0
    assert [(row["contour"], row["area"]) for row in json.loads(capsys.readouterr().out)] == list(enumerate(AREAS, 1))
    line = f"measure {path} --axis auto --tilt 0.1 --side both --smooth auto --contour 2 --json --plot a.png".split()
    assert main(line) == 0
    assert json.loads(capsys.readouterr().out)["area"] == AREAS[1]
    assert plt.imread("a.png").std() > 0
    assert main(line) == 1 and "--overwrite" in capsys.readouterr().err
    options = {"profile": path, "axis": "auto", "tilt": 0.1, "side": "both", "smooth": "auto", "contour": 3}
    assert curve_from(options, Path()).area == AREAS[2]


def test_points_that_give_no_curve_are_drawn_all_the_same():
    assert main(["measure", table("{n} {x} {y} 5"), "--contour", "1", "--plot", "a.png"]) == 1
    assert Path("a.png").exists()


def test_plot_lays_the_curve_and_the_axis_over_the_files_own_points():
    outline = read_outline(table("{n} {x} {y} 5"), contour=2, axis="auto", tilt=0.5, scale=(2, -2))
    figure = traces({"a": Panel.of(outline, None, close_up=False)})
    points, axis, curve = (line.get_xydata() - 100 for line in figure.axes[0].lines)
    plt.close(figure)
    np.testing.assert_allclose(points, circle(50) - 100, atol=1e-9)
    np.testing.assert_allclose(axis @ (np.cos(0.5), np.sin(0.5)), 0, atol=0.05)
    np.testing.assert_allclose(np.hypot(*curve[np.isfinite(curve[:, 0])].T), 50, rtol=1e-3)
