"""Start-up: what importing loads, and how the kernels are cached."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import willmore_axi as wa


def python(code, **environment):
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment, timeout=120
    )
    assert result.returncode == 0, result.stderr
    return result


def test_a_sparse_run_loads_neither_matplotlib_nor_numba():
    code = """
import sys, willmore_axi as wa
wa.evolve(wa.shapes.disc(), wa.Energy(), t_end=1e-4, scheme=wa.Kappa(1e-4, backend="sparse"))
print("matplotlib" in sys.modules, "numba" in sys.modules)
"""
    assert python(code).stdout.split() == ["False", "False"]


def test_first_call_says_that_it_compiles_and_a_change_in_a_callee_recompiles(tmp_path):
    package = tmp_path / "willmore_axi"
    shutil.copytree(Path(wa.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    header = "from willmore_axi.linalg.jit import inlined, kernel\n"
    (package / "outer.py").write_text(
        header + "from willmore_axi.inner import value\n@kernel\ndef call():\n    return value()\n"
    )

    def call(value):
        (package / "inner.py").write_text(header + f"@inlined\ndef value():\n    return {value}\n")
        environment = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        result = python("from willmore_axi.outer import call; print(call())", **environment)
        return int(result.stdout), "compiling" in result.stderr

    assert [call(1), call(1), call(22)] == [(1, True), (1, False), (22, True)]


def test_kernels_give_the_same_numbers_as_plain_python():
    code = """
import willmore_axi as wa
energy, both = wa.Energy(spontaneous_curvature=-1), ("area", "volume")
for curve in (wa.shapes.spheroid(edges=12), wa.shapes.cigar(4, 2, 1, edges=12)):
    for scheme in (wa.Kappa(1e-3), wa.KappaS(1e-3), wa.Adaptive(edges=12, tolerance=0.1)):
        print(wa.evolve(curve, energy, t_end=2e-3, scheme=scheme, conserve=both).final.energy)
"""
    plain, compiled = (
        python(code, NUMBA_DISABLE_JIT=flag, PYTHONWARNINGS="error::RuntimeWarning").stdout.split() for flag in "10"
    )
    assert len(plain) == 6
    assert all(abs(float(a) / float(b) - 1) < 1e-9 for a, b in zip(plain, compiled, strict=True))


def test_freshly_compiled_kernels_give_the_same_bits_as_cached_ones(tmp_path):
    code = """
import willmore_axi as wa
energy = wa.Energy(spontaneous_curvature=-1, ade_rigidity=0.1)
for curve in (wa.shapes.spheroid(edges=32), wa.shapes.cigar(4, 2, 1, edges=32)):
    for scheme in (wa.Kappa(1e-4), wa.KappaS(1e-4), wa.Adaptive()):
        for conserve in ((), ("area", "volume")):
            print(wa.evolve(curve, energy, t_end=0.01, scheme=scheme, conserve=conserve).final.curve.points.tolist())
"""
    fresh, cached = (python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling" in fresh.stderr
    assert "compiling" not in cached.stderr
    assert fresh.stdout == cached.stdout


@pytest.fixture
def doubling(tmp_path):
    """Return a function that calls a small kernel in a new process, and gives what that said on stderr."""
    source = "from willmore_axi.linalg.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    (tmp_path / "small.py").write_text(source)

    def call(before=""):
        code = f"{before}\nimport sys; sys.path.insert(0, {str(tmp_path)!r}); from small import double\n"
        result = python(code + "print(double(21), double(0.25))", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert result.stdout.split() == ["42", "0.5"]
        return result.stderr

    return call


def test_damaged_kernels_are_compiled_again_and_mended(doubling, tmp_path):
    doubling()
    emptied, flipped = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    emptied.write_bytes(b"")
    data = bytearray(flipped.read_bytes())
    data[len(data) // 4] ^= 0xFF
    flipped.write_bytes(data)
    assert "compiling" in doubling()
    assert flipped.read_bytes() != data
    assert doubling() == ""


RENAME = """
import inspect
from numba.core import caching, cpu, dispatcher

def rename(module, old, new):
    for kind in [x for x in vars(module).values() if isinstance(x, type) and x.__module__ == module.__name__]:
        for name, method in list(vars(kind).items()):
            if name == old:
                setattr(kind, new, method), delattr(kind, old)
            method = getattr(method, "fget", method)
            if inspect.isfunction(method):
                code = method.__code__
                method.__code__ = code.replace(co_names=tuple(new if x == old else x for x in code.co_names))
"""
RENAMED = {  # each with whether to check that the kernel is still kept
    "a method": ("rename(caching, '_load_overload', '_get')", True),
    "the dispatcher's cache": ("rename(dispatcher, '_cache', '_store')", True),
    "the cache's insides": ("rename(caching, '_impl', '_how')", True),
    "all caching": ("del dispatcher.Dispatcher.enable_caching", False),
    "an option": ("del cpu.CPUTargetOptions.__mro__[1]._nrt", False),
}


@pytest.mark.parametrize("part", RENAMED)
def test_kernel_runs_and_is_still_kept_where_it_can_be_after_numba_renames(doubling, part):
    change, is_kept = RENAMED[part]
    assert "compiling" in doubling(RENAME + change)
    assert not is_kept or doubling(RENAME + change) == ""


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_full_cache_is_named_once_and_the_kernel_runs(doubling, tmp_path):
    told = doubling("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))")
    assert told.count(str(tmp_path / "cache")) == 1
    assert not list((tmp_path / "cache").rglob("*.nbc"))
