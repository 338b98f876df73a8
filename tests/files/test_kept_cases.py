"""Folders that earlier releases kept are still used, and the command runs no code from one."""

import dataclasses
import hashlib
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import willmore_axi as wa
from willmore_axi.cli import main
from willmore_axi.sweeps.fingerprints import fingerprint
from willmore_axi.sweeps.kept import read_case
from willmore_axi.sweeps.pickling import dumps, loads
from willmore_axi.sweeps.released import lasting_state

python_of_the_samples = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="keys depend on Python's bytecode")


@python_of_the_samples
@pytest.mark.parametrize(
    ("value", "released"),
    [
        (wa.Energy(tension=0.5), "200e9d261db48f2e"),
        (wa.Curve([(0, 1), (1, 1), (1, 0), (2, 0)], ends=(None, wa.Clamped(1.5))), "e6ac3aabf8f18384"),
        ((wa.Axis(), wa.Navier(), wa.Semifree(along="r"), wa.Free()), "815ca003b8969a19"),
        ((wa.Adaptive(), wa.Kappa(1e-3), wa.KappaS(1e-3)), "09436e89ca076762"),
        (
            (wa.evolve, wa.find_equilibrium, wa.follow_branch, wa.switch_branch, wa.read_profile, wa.shapes.disc),
            "db78e8b4809b8f65",
        ),
        ((wa.Energy.helfrich, wa.Equilibrium, wa.Branch, wa.Run, wa.Status.STEADY), "4ba7e9e24394b07c"),
    ],
)
def test_our_values_have_the_keys_that_the_first_release_gave_them(value, released):
    assert fingerprint(value).startswith(released)


@python_of_the_samples
def test_parts_of_a_model_have_the_keys_that_the_second_release_gave_them():
    extras = {"floor": wa.Wall(z=-1.0, adhesion=2.0), "bead": wa.Ball(0.5, z=3.0), "earth": wa.Gravity(1.5)}
    model = wa.Energy(tension=0.5, extras=extras, domains={"coat": wa.Domain(1.0, spontaneous_curvature=-2.0)})
    assert fingerprint(model).startswith("35b988c11ad2cda0")


CHECK_SCAN = """
assert not [name for name in os.listdir() if name.startswith("ran")]
models, shape, (term, branch), point = (row.result for row in rows)
assert models[:3] == (MODEL, CURVE, wa.Kappa(1e-3)) and models[3].value == 2.5
assert abs(shape.energy - 34.87018) < 1e-4 and abs(term.energy - 60.3051) < 1e-3
assert abs(term.model(term.curve) / term.energy - 1) < 1e-2
assert (branch.parameter[-1], point.kind, round(point.parameter, 3)) == (0.801, "branch_point", 0.51)
for result in (shape, term, branch, point):
    assert all(hasattr(result, field.name) for field in dataclasses.fields(result))
"""


@python_of_the_samples
def test_script_reuses_the_folder_that_the_second_release_kept_and_is_warned_once(tmp_path):
    shutil.copytree(Path(__file__).parent / "kept_cases" / "version2", tmp_path, dirs_exist_ok=True)
    (tmp_path / "scan.py").write_text((tmp_path / "scan.py").read_text() + CHECK_SCAN)
    done = subprocess.run([sys.executable, "scan.py"], cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("4 of the cases in kept were kept by willmore-axi version 0.1.0") == 1


def test_cases_of_another_version_are_reused_with_one_warning(tmp_path, monkeypatch):
    def results(count):
        rows = wa.sweep(lambda a: os.urandom(8), {"a": range(count)}, jobs=1, folder=tmp_path)
        return [row.result for row in rows]

    with warnings.catch_warnings(action="error"):
        first = results(2)
        assert results(2) == first
    kept_by = wa.__version__
    monkeypatch.setattr(wa, "__version__", "9.0")
    with pytest.warns(UserWarning, match=f"2 of the cases .* version {kept_by}, and this is 9.0") as seen:
        assert results(3)[:2] == first
    assert [warning.filename for warning in seen] == [__file__]


def test_kept_pickle_finds_a_public_class_whose_module_is_gone():
    assert loads(b"cwillmore_axi.long.gone\nNavier\n(tR.") == wa.Navier()


def test_field_that_a_later_release_adds_counts_only_where_it_is_used():
    @dataclasses.dataclass
    class Free:
        friction: float | None = None
        extras: dict = dataclasses.field(default_factory=dict)

    Free.__module__ = wa.Free.__module__
    states = [lasting_state(end, vars(end)) for end in (Free(), Free(0.0), Free(extras={"a": 1}))]
    assert states == [None, {"friction": 0.0}, {"extras": {"a": 1}}]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Return a function that runs the command in a copy of a folder that the first release left."""
    shutil.copytree(Path(__file__).parent / "kept_cases" / "command1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("willmore_axi.cli.sweep.write_picture", lambda *_: None)
    monkeypatch.setattr("willmore_axi.cli.sweep._energy_diagram", lambda *_: None)

    def call(folder):
        assert main(["run", "case.toml", "--output", folder, "--overwrite"]) == 0
        assert wa.load(f"{folder}/sweep-1.npz").steps == 2
        (kept,) = Path(folder, "kept").glob("*.case")
        return kept, capsys.readouterr().err

    return call


@python_of_the_samples
def test_command_uses_the_case_that_the_first_release_kept(run):
    before = next(Path("results/kept").glob("*.case")).read_bytes()
    kept, told = run("results")
    assert kept.read_bytes() == before
    assert told.count("kept by willmore-axi version 0.1.0") == 1


def test_command_keeps_a_case_as_a_saved_file(run):
    kept, _ = run("new")
    version, _, body = kept.read_bytes().split(b"\n", 2)
    Path("body.npz").write_bytes(body)
    assert version.endswith(b"version 3")
    assert wa.load("body.npz").final == read_case(kept).final == wa.load("new/sweep-1.npz").final


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("code_ran",)


@pytest.mark.parametrize(
    ("body", "version", "warned"),
    [
        (pickle.dumps(MakesAFolder()), 1, True),
        (pickle.dumps([MakesAFolder()]), 2, True),
        (dumps(wa.Energy()), 1, True),
        (pickle.dumps({"energy": 1.0}), 1, False),
    ],
    ids=["call", "call in version 2", "class of ours", "no result"],
)
def test_command_does_a_case_again_if_its_file_holds_anything_but_a_result(run, body, version, warned):
    kept, _ = run("new")
    checksum = hashlib.sha256(kept.stem.encode() + body).hexdigest()
    kept.write_bytes(f"willmore-axi sweep case, version {version}\n{checksum}\n".encode() + body)
    assert ("could run code" in run("new")[1]) == warned
    assert not os.path.exists("code_ran")
    assert read_case(kept, trusted=False).steps == 2
