"""Compiling with Numba: the options, a disk cache that cannot go stale, and a notice while it compiles."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from platformdirs import user_cache_dir

from willmore_axi.linalg.cache import keep_in

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def _if_offered(**options: bool) -> dict[str, bool]:
    """Return those of these undocumented options that the installed Numba knows. It refuses any other."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},  # but values are not assumed finite: the kernels check that
    **_if_offered(
        no_cfunc_wrapper=True,  # nothing takes their addresses
        _nrt=False,  # no kernel allocates, so none needs to count references to its arrays
        # A call that is not inlined reaches one copy of its callee after compiling and another after loading from the
        # cache. Fast math rounds the two differently, and a resumed run would not match the unbroken one.
        forceinline=True,
    ),
}
_INNER: dict[str, Any] = {**_OPTIONS, **_if_offered(no_cpython_wrapper=True)}  # Python never calls these
_KERNELS: set[Any] = set()


def inlined(function: F) -> F:
    """Compile a helper of the kernels, which LLVM folds into its callers."""
    return cast(F, numba.njit(function, **_INNER))


def spliced(function: F) -> F:
    """Have Numba paste a large helper into its one caller. LLVM would optimise all that it calls once more."""
    return cast(F, numba.njit(function, inline="always", **_INNER))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk where a folder can be written."""
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    if compiled is function:  # NUMBA_DISABLE_JIT. Compiled arithmetic gives inf and NaN in silence, and so must this.
        return cast(F, _silent(function))
    if folder := _cache_folder(function.__module__):
        keep_in(folder, compiled)
    _KERNELS.add(compiled)
    return cast(F, compiled)


class Repeated:
    """A kernel for many calls whose arguments keep their types, and their arrays' layouts. Use its `call`.

    Numba works out the type of each argument at every call. For named tuples of arrays that takes microseconds, which
    is as long as the work on a small mesh. Here it does so at the first call alone.
    """

    def __init__(self, compiled: Callable[..., Any]) -> None:
        self._compiled = compiled
        self.call: Callable[..., Any] = self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        result, versions = self._compiled(*arguments), list(getattr(self._compiled, "overloads", {}).values())
        self.call = getattr(versions[0], "entry_point", self._compiled) if len(versions) == 1 else self._compiled
        return result


def _silent(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):  # NumPy 1's own decorator cannot be nested or shared between threads
            return function(*arguments, **options)

    return call


@cache
def _cache_folder(module: str) -> str | None:
    """Return a folder named after the module's source and all that it imports from this package.

    Numba itself watches only a kernel's own file, and would miss a change to a callee in another.
    """
    sources: dict[str, bytes] = {}
    pending = [module.partition(".")[2]]
    while pending:
        name = pending.pop()
        file = _PACKAGE / f"{name.replace('.', '/')}.py"
        if name not in sources and file.is_file():
            sources[name] = file.read_bytes()
            pending += re.findall(r"^from willmore_axi\.(\S+) import", sources[name].decode(), re.MULTILINE)
    digest = hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]
    for root in (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", user_cache_dir("willmore_axi")):
        if root and _writable(Path(root, f"kernels-{digest}")):
            return str(Path(root, f"kernels-{digest}"))
    return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _Notice(event.Listener):
    """Says, once, why the first call is slow. Numba sends no event when it loads from its cache."""

    given = False

    def on_start(self, event: Any) -> None:
        if not self.given and event.data.get("dispatcher") in _KERNELS:
            self.given = True
            print("willmore_axi: compiling a solver on its first use, which takes some seconds.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        """Nothing needs saying at the end."""


event.register("numba:compile", _Notice())
