"""A kept case's key takes in more, and never less, where it cannot tell what a task uses."""

import dis
import importlib
import math
import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

import pytest

import willmore_axi as wa
from willmore_axi.sweeps.bytecode import Bytecode
from willmore_axi.sweeps.fingerprints import fingerprint
from willmore_axi.sweeps.ownership import is_installed, is_users_module


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    """Return a function that runs a script's task as a new process would, after writing K into its module."""
    folder = tmp_path / "code"
    folder.mkdir()
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", [str(folder), *(entry for entry in sys.path if is_installed(entry))])
    monkeypatch.setattr("willmore_axi.sweeps.fingerprints.users_modules", list)  # they would be the whole test suite

    def run(source, k):
        (folder / "my_setting.py").write_text(f"K = {k}")
        importlib.invalidate_caches()
        script = {"__name__": "script", "importlib": importlib, "os": os, "sys": sys, "k": k, "FOLDER": str(folder)}
        try:
            exec(source, script)
            (row,) = wa.sweep(script["task"], {"a": [1]}, jobs=1, folder=tmp_path / "kept")
        finally:
            sys.modules.pop("my_setting", None)
        assert row.error is None
        return row.result

    return run


def is_reused_until_it_changes(rerun, body):
    source = f"def task(a):\n  {body}, os.urandom(8)"
    first, again, changed = (rerun(source, k) for k in (2, 2, 3))
    return first == again and (first[0], changed[0]) == (2, 3)


@pytest.mark.parametrize(
    "body",
    [
        "import my_setting; return my_setting.K",
        "from my_setting import K; return K",
        "return importlib.import_module('my_' + 'setting').K",
        "return __import__('my_setting').K",
        "x = [" + ", ".join(f"a + {n}.5" for n in range(300)) + "]; from my_setting import K; return K",
    ],
    ids=["import", "from", "import_module", "__import__", "after 300 constants"],
)
def test_module_that_is_imported_in_the_task_counts(rerun, body):
    assert is_reused_until_it_changes(rerun, body)


@pytest.mark.parametrize(
    ("renamed", "body"),
    [
        ("LOAD_GLOBAL", "return k"),
        ("IMPORT_NAME", "import my_setting; return my_setting.K"),
        ("LOAD_CONST", "from my_setting import K; return K"),
    ],
)
def test_instruction_of_a_future_python_hides_no_change(rerun, monkeypatch, renamed, body):
    def instructions(code, true=dis.get_instructions):
        return (step._replace(opname="NEW") if step.opname == renamed else step for step in true(code))

    with monkeypatch.context() as patch:
        patch.setattr("willmore_axi.sweeps.bytecode.dis", future := ModuleType("dis"))
        vars(future).update(vars(dis), get_instructions=instructions)
        assert is_reused_until_it_changes(rerun, body)


def test_task_that_extends_sys_path_itself_is_never_stale(rerun):
    source = "def task(a):\n  sys.path.append(FOLDER); import my_setting; sys.path.pop(); return my_setting.K"
    del sys.path[0]
    with pytest.warns(UserWarning, match="my_setting, which is not on sys.path"):
        assert [rerun(source, k) for k in (2, 3)] == [2, 3]


def test_this_pythons_bytecode_is_understood():
    """Otherwise keys are safe but wide, and bytecode.py should learn the new instructions."""
    for module in ("argparse", "dataclasses", "typing", "unittest.mock"):
        spec = importlib.util.find_spec(module)
        assert Bytecode(spec.loader.get_code(module)).understood


def test_module_that_is_loaded_and_then_changed_counts_where_a_task_may_import_any(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "my_setting", module := ModuleType("my_setting"))
    module.__file__ = str(tmp_path / "my_setting.py")
    monkeypatch.setattr("willmore_axi.sweeps.ownership.is_users_module", lambda other: other is module)
    keys = []
    for module.K in (2, 2, 3):
        keys.append(fingerprint(lambda name: sys.modules[name].K))
    assert keys[0] == keys[1] != keys[2]


def test_function_that_the_user_compiled_counts_by_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(math, "__file__", str(tmp_path / f"math{EXTENSION_SUFFIXES[0]}"), raising=False)
    keys = []
    for machine_code in (b"1", b"1", b"2"):
        Path(math.__file__).write_bytes(machine_code)
        keys.append(fingerprint(math.hypot))
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("file", "is_users"),
    [
        ("spack/lib/python3/site-packages/numbers_/__init__.py", False),
        ("debian/dist-packages/numbers_.py", False),
        ("target/numbers_/core.py", False),
        ("target/mine.py", True),
        ("project/mine.py", True),
    ],
)
def test_library_is_recognised_wherever_it_is_installed(tmp_path, file, is_users):
    (tmp_path / "target" / "numbers_-1.0.dist-info").mkdir(parents=True)
    (tmp_path / "target" / "numbers_-1.0.dist-info" / "RECORD").write_text("numbers_/core.py,sha256=x,1\n")
    module = ModuleType("any")
    module.__file__ = str(tmp_path / file)
    assert is_users_module(module) == is_users
