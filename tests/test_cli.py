"""The command, as a user meets it."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from identical import bits

import willmore_axi as wa
from willmore_axi.cli import main

CASES = Path(__file__).parents[1] / "examples" / "cases"
COMMAND = [sys.executable, "-m", "willmore_axi"]
FLOW = '[curve]\nshape = "spheroid"\nedges = 24\n[evolve]\nscheme = "Kappa(1e-4)"\n'
SWEEP = (
    '[curve]\nprofile = "ball.csv"\n[evolve]\nt_end = 1e-3\nscheme = "Kappa(1e-4)"\n[sweep]\njobs = 1\n[sweep.grid]\n'
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command line in an empty folder, checks its status and gives its output."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        return capsys.readouterr()

    return run


def case(text):
    Path("case.toml").write_text(text, encoding="utf-8")
    return "case.toml"


def profile(points):
    np.savetxt("profile.txt", points)
    return "profile.txt"


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def is_png(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir()}


def test_help_and_version_import_no_numerical_library():
    for flag, expected in (("--help", "measure"), ("--version", f"willmore-axi {wa.__version__}")):
        done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], flag], capture_output=True, text=True)
        assert (done.returncode, expected in done.stdout) == (0, True)
        assert not re.search("numpy|numba|matplotlib", done.stderr)


def test_demo_lowers_both_energies_keeps_area_and_volume_and_draws_them(command):
    printed = command("demo").out
    energies = np.array(re.findall(r"energy +(\S+) -> (\S+)", printed), dtype=float)
    drifts = np.array(re.findall(r"(?:area|volume) drift +(\S+)", printed), dtype=float)
    assert len(energies) == 2 and (energies[:, 0] > energies[:, 1]).all() and energies.min() > 8 * np.pi
    assert len(drifts) == 4 and drifts.max() < 1e-10
    assert is_png("out/demo/demo.png")
    assert "--overwrite" in command("demo", status=1).err


def test_shipped_flow_gives_the_run_that_python_does_with_its_history_and_picture(command):
    command("run", CASES / "flow.toml")
    options = {"scheme": wa.Kappa(1e-4), "conserve": ("area", "volume"), "save_at": [0.01, 0.05]}
    run = wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=0.2, **options)
    assert bits(wa.load("out/flow/run.npz")) == bits(run)
    assert [float(row["energy"]) for row in rows_of("out/flow/run.csv")] == run.history["energy"].tolist()
    assert is_png("out/flow/run.png")


def test_shipped_equilibrium_is_the_discocyte(command):
    command("run", CASES / "equilibrium.toml", "--output", "here")
    shape = wa.load("here/equilibrium.npz")
    assert shape.energy / (8 * np.pi) == pytest.approx(1.82623, abs=1e-5)
    assert wa.read_profile("here/equilibrium.csv") == shape.curve
    assert is_png("here/equilibrium.png")


def test_shipped_branch_starts_at_the_profiles_own_figures_and_passes_the_branch_point(command):
    assert "branch_point" in command("run", CASES / "branch.toml").out
    branch, cell = wa.load("out/branch/branch.npz"), wa.read_profile(CASES / "cell.csv").resample(128)
    assert branch.start.held == {"area": cell.area, "volume": cell.volume}
    assert branch.special_points[0].parameter == pytest.approx(0.51, abs=1e-3)
    assert [float(row["energy"]) for row in rows_of("out/branch/branch.csv")] == branch.energy.tolist()
    assert is_png("out/branch/branch.png")
    command("export", "out/branch/branch.npz", "again.csv")
    assert rows_of("again.csv") == rows_of("out/branch/branch.csv")


def test_sweep_of_branches_gives_the_spheres_exact_energies(command):
    text = '[curve]\nshape = "sphere"\n[energy]\nc0 = 2\n[follow_branch]\nparameter = "tension"\n'
    command("run", case(text + "[sweep]\njobs = 1\n[sweep.grid]\nto = [0.2, 0.5]"))
    energies = [float(row["last_energy"]) for row in rows_of("out/case/sweep.csv")]
    assert energies == pytest.approx([8 * np.pi * tension / (2 + tension) for tension in (0.2, 0.5)], rel=1e-5)
    assert is_png("out/case/sweep.png")


def test_branch_that_is_lost_is_written_up_and_is_an_error(command, monkeypatch):
    def lost(shape, parameter, *, to, follow=wa.follow_branch):
        raise wa.SolverError("The branch is lost.", branch=follow(shape, parameter, to=to / 2))

    monkeypatch.setattr(wa, "follow_branch", lost)
    text = '[curve]\nshape = "sphere"\n[energy]\nc0 = 2\n[follow_branch]\nparameter = "tension"\nto = 0.2'
    assert "is lost" in command("run", case(text), status=1).err
    assert rows_of("out/case/branch.csv")[-1]["tension"] == "0.1"


def test_shipped_sweep_runs_on_workers_and_holds_the_prolate(tmp_path):
    subprocess.run([*COMMAND, "run", CASES / "sweep.toml", "--output", tmp_path], check=True)
    rows = rows_of(tmp_path / "sweep.csv")
    assert (len(rows), rows[1]["c0"], rows[1]["reduced_volume"]) == (10, "0.0", "0.8")
    assert float(rows[1]["energy"]) == wa.load(tmp_path / "sweep-2.npz").energy
    assert float(rows[1]["energy"]) / (8 * np.pi) == pytest.approx(1.38744, abs=1e-5)
    assert is_png(tmp_path / "sweep.png")


def test_nothing_is_overwritten_unasked_or_by_a_case_that_cannot_start(command):
    command("run", case(FLOW + "t_end = 1e-3"))
    before = contents("out/case")
    assert "--overwrite" in command("run", case(FLOW + "t_end = 2e-3"), status=1).err
    assert "t_end must be positive" in command("run", case(FLOW + "t_end = -1"), "--overwrite", status=1).err
    assert contents("out/case") == before
    command("run", case(FLOW + "t_end = 2e-3"), "--overwrite")
    assert wa.load("out/case/run.npz").steps == 20


def test_resume_writes_beside_the_run_unless_it_may_overwrite_it(command):
    command("run", case(FLOW + "t_end = 1e-3"), "--output", "o")
    before = contents("o")
    command("resume", "o/run.npz", "--t-end", "2e-3")
    assert before.items() < contents("o").items()
    assert (wa.load("o/run-2.npz").steps, len(rows_of("o/run-2.csv"))) == (20, 21)
    command("resume", "o/run.npz", "--t-end", "3e-3", "--overwrite")
    assert (wa.load("o/run.npz").steps, len(rows_of("o/run.csv"))) == (30, 31)


def test_flow_that_gives_out_is_written_up_and_is_an_error(command):
    text = '[curve]\nshape = "sphere"\n[energy]\ntension = 1\n[evolve]\nt_end = 1'
    assert "shrunk to a point" in command("run", case(text), status=1).err
    assert wa.load("out/case/run.npz").final.time == pytest.approx(0.25, rel=1e-2)  # R² = 1 − 4λt
    assert is_png("out/case/run.png")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_says_how_to_go_on(command):
    options = {"stderr": subprocess.PIPE, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([*COMMAND, "run", case(FLOW + "t_end = 1e9")], text=True, **options) as child:
        while child.poll() is None and not Path("out/case/run.npz").exists():
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        told = child.communicate(timeout=60)[1]
    assert child.returncode == 130
    assert 'resume "out/case/run.npz"' in told and "Traceback" not in told
    command("resume", "out/case/run.npz", "--t-end", wa.load("out/case/run.npz").final.time + 1e-3)


def test_sweep_redoes_only_new_cases_and_those_of_an_edited_profile(command):
    def sweep(radius, grid):
        wa.export(wa.shapes.sphere(radius, edges=32), "ball.csv")
        command("run", case(SWEEP + grid), "--output", "o", "--overwrite")
        return {path: path.stat().st_ino for path in Path("o/kept").glob("*.case")}

    first, extended = sweep(1, "c0 = [0]"), sweep(1, "c0 = [1, 0]")
    assert len(extended) == 2 and first.items() < extended.items()
    assert len(sweep(2, "c0 = [0]")) == 3
    assert float(rows_of("o/sweep.csv")[0]["area"]) == pytest.approx(16 * np.pi, rel=1e-2)
    assert [path.name for path in Path("o").glob("*.npz")] == ["sweep-1.npz"]
    assert "--overwrite" in command("run", "case.toml", "--output", "o", status=1).err


def test_failed_case_is_a_row_and_makes_the_status_non_zero(command):
    wa.export(wa.shapes.sphere(edges=32), "ball.csv")
    assert "1 of 2 cases failed" in command("run", case(SWEEP + 'conserve = ["mass", "area"]'), status=1).err
    assert [bool(row["error"]) for row in rows_of("out/case/sweep.csv")] == [True, False]


def test_sweep_runs_on_the_scheduler_that_is_named(command):
    distributed = pytest.importorskip("distributed")
    wa.export(wa.shapes.sphere(edges=32), "ball.csv")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        command("run", case(SWEEP + "c0 = [0, 1]"), "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 2
    assert [row["status"] for row in rows_of("out/case/sweep.csv")] == 2 * ["FINISHED"]


def test_missing_dask_gets_the_line_that_installs_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    text = FLOW + "[sweep.grid]\nt_end = [1]"
    assert "dask[distributed]" in command("run", case(text), "--scheduler", "unused", status=1).err


def test_measure_gives_a_spheres_figures(command):
    path = profile(wa.shapes.sphere(2, edges=512).points)
    exact = {"area": 16 * np.pi, "volume": 32 / 3 * np.pi, "reduced_volume": 1, "energy": 8 * np.pi}
    assert json.loads(command("measure", path, "--json").out) == pytest.approx(exact, rel=1e-4)
    assert [line.split()[0] for line in command("measure", path).out.splitlines()] == list(exact)


@pytest.mark.parametrize(
    ("curve", "ends", "area", "energy"),
    [
        (wa.shapes.cylinder(), ("Navier", "Clamped"), 4 * np.pi, 2 * np.pi),
        (wa.shapes.cap(angle=np.pi / 2, edges=256), ("Axis", "Semifree(along=r)"), 2 * np.pi, 4 * np.pi),
    ],
)
def test_open_profile_is_measured_with_or_without_ends(command, curve, ends, area, energy):
    bare, told = (command("measure", profile(curve.points), "--json", *more) for more in ((), ("--ends", *ends)))
    exact = {"area": pytest.approx(area, rel=1e-4), "energy": pytest.approx(energy, rel=1e-4)}
    assert json.loads(bare.out) == json.loads(told.out) == exact | {"volume": None, "reduced_volume": None}
    assert "open surface" in bare.err and not told.err


def test_measure_warns_of_whole_pixels_until_they_are_smoothed(command):
    path = profile(np.round(wa.shapes.sphere(50, edges=100).points))
    assert "--smooth" in command("measure", path).err
    assert not command("measure", path, "--smooth", "5").err


def test_loop_is_not_taken_for_an_open_surface(command):
    path = profile(wa.shapes.torus(edges=512).points)
    assert "periodic" in command("measure", path, status=1).err
    assert json.loads(command("measure", path, "--periodic", "--json").out)["energy"] == pytest.approx(
        4 * np.pi**2, rel=1e-3
    )


def test_measure_takes_the_options_of_a_traced_image(command):
    angle = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    path = profile(np.column_stack([240 + 100 * np.cos(angle), angle, 320 + 100 * np.sin(angle)]))
    flags = "--axis 320 --columns 2 0 --scale 0.01:-0.02 --lines 1: --side left --decimal . --json"
    assert json.loads(command("measure", path, *flags.split()).out)["volume"] == pytest.approx(8 / 3 * np.pi, rel=1e-3)


def test_export_writes_the_saved_shape_and_spares_what_is_there(command):
    wa.save(wa.evolve(wa.shapes.sphere(edges=16), wa.Energy(), t_end=1e-3, scheme=wa.Kappa(1e-3)), "run.npz")
    command("export", "run.npz", "ball.obj", "--segments", 5, "--scale", 1e6)
    assert float(Path("ball.obj").read_text().split()[3]) == 1e6 * wa.load("run.npz").final.curve.points[0, 1]
    assert Path("ball.obj").read_text().count("v ") == 15 * 5 + 2
    command("export", "run.npz", "ball.obj", status=1)
    Path("flow_0001.vtu").write_text("mine")
    assert "flow_0001.vtu exists" in command("export", "run.npz", "flow.pvd", status=1).err
    command("export", "run.npz", "flow.pvd", "--overwrite")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run none.toml", "none.toml: No such file"),
        ("run ball.npz", "not text"),
        ("run case.toml --output ball.npz", "Cannot write in the folder"),
        ("run case.toml --scheduler unused", "for sweeps"),
        ("resume no/run.npz", "No such file"),
        ("resume case.toml", "not a willmore-axi file"),
        ("resume ball.npz", "only a Run"),
        ("measure case.toml", "Cannot read"),
        ("measure case.toml --ends Axis Navyer", "Did you mean 'Navier'"),
        ("export ball.npz ball.ply", "'.stl'"),
        ("export ball.npz ball.pvd", "needs a Run"),
    ],
)
def test_mistake_gives_one_line_and_leaves_no_file(command, line, message):
    wa.save(wa.shapes.sphere(), "ball.npz")
    case(FLOW + "t_end = 1")
    (told,) = command(*line.split(), status=1).err.splitlines()
    assert told.startswith("willmore-axi: error: ") and message in told
    assert sorted(os.listdir()) == ["ball.npz", "case.toml"]


def test_console_without_greek_letters_gets_escapes(tmp_path):
    wa.save(wa.shapes.sphere(), tmp_path / "ball.npz")
    line = [*COMMAND, "export", "ball.npz", "κ.csv"]
    done = subprocess.run(line, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert (done.returncode, done.stdout.strip()) == (0, rb"Wrote \u03ba.csv")
