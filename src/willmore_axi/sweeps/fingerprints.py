"""A digest of a task or a value that is the same in every process, and changes when it does."""

import copyreg
import dis
import hashlib
import importlib.util
import io
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from willmore_axi.sweeps.released import lasting_name, lasting_state

_PACKAGE = __name__.partition(".")[0]
_ATOMS = (type(None), bool, float, complex, str, type(...), type(NotImplemented))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__doc__", "__slotnames__", "__firstlineno__"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"}
_BOOKKEEPING |= {"__orig_bases__", "__parameters__", "__annotations_cache__"}


def fingerprint(value: Any) -> str:
    """Return a digest of the value's type and content, and of the user's code and data that it refers to.

    Pickles will not do: they name a function without its code, and vary with the order of sets and with
    which equal objects happen to be shared.
    """
    return Walk().digest(value).hex()


class Attributes(list[Any]):
    """The values of some of a module's attributes."""

    def __init__(self, module: ModuleType, names: list[str]) -> None:
        super().__init__(getattr(module, name, None) for name in names)
        self.module, self.names = module, names


class Walk:
    """One pass over everything that a value refers to."""

    def __init__(self) -> None:
        self.open: list[int] = []  # the ids of the objects from the root to here
        self.definitions: dict[Any, int] = {}  # functions and classes, each spelt out only once

    def digest(self, value: Any) -> bytes:
        """Return the digest of a value."""
        if type(value) in _ATOMS:
            return _hash(type(value).__name__, repr(value).encode())
        if type(value) is int:
            return _hash("int", hex(value).encode())
        if type(value) in (bytes, bytearray):
            return _hash(type(value).__name__, value)
        if isinstance(value, FunctionType | type):
            if value in self.definitions:
                return _hash("again", b"%d" % self.definitions[value])
            self.definitions[value] = len(self.definitions)
        elif id(value) in self.open:
            return _hash("cycle", b"%d" % self.open.index(id(value)))
        self.open.append(id(value))
        digest = self._set_digest(value) if isinstance(value, set | frozenset) else self.parts_digest(value)
        self.open.pop()
        return digest

    def parts_digest(self, value: Any) -> bytes:
        """Return the digest of a value that is neither an atom nor a set, from those of its parts."""
        kind, parts = _parts(value)
        return _hash(kind, b"".join(map(self.digest, parts)))

    def _set_digest(self, members: set[Any] | frozenset[Any]) -> bytes:
        """The order of a set differs between processes, so no member may depend on those before it."""
        digests, known = [], self.definitions
        for member in members:
            self.definitions = dict(known)
            digests.append(self.digest(member))
        self.definitions = known
        return _hash(type(members).__name__, b"".join(sorted(digests)))


def _hash(kind: str, content: bytes) -> bytes:
    return hashlib.sha256(kind.encode() + b"\0" + content).digest()


def _parts(value: Any) -> tuple[str, Any]:
    """Return what kind of thing the value is, and the values that determine it."""
    if type(value) in (list, tuple):
        return type(value).__name__, value
    if isinstance(value, Attributes):
        return "list", value
    if type(value) in (dict, MappingProxyType):
        return "dict", list(value.items())
    if type(value) in (np.ndarray, np.memmap):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return "array", (str(value.dtype), value.shape, content)
    if isinstance(value, FunctionType):
        return "function", _function_parts(value)
    if isinstance(value, CodeType):
        counts = (value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags)
        names = (value.co_names, value.co_varnames, value.co_freevars)
        return "code", (value.co_code, value.co_exceptiontable, value.co_consts, counts, names)
    if isinstance(value, type):
        return "class", _class_parts(value)
    if isinstance(value, ModuleType):
        return "module", (value.__name__, public_contents(value) if is_users_module(value) else None)
    if isinstance(value, property):
        return "property", (value.fget, value.fset)
    if isinstance(value, cached_property):
        return "property", (value.func,)
    if isinstance(value, (*_LOCKS, io.TextIOWrapper)) and not getattr(value, "readable", bool)():
        return "inert", ()  # neither a lock nor a log has a say in a result
    if isinstance(value, staticmethod | classmethod) or _is_library_wrapper(value):
        return "wrapper", (type(value), value.__wrapped__)
    return "object", _reduced(value)


def _is_library_wrapper(value: Any) -> bool:
    """Recognise functools.cache and Numba's functions, whose state is a cache and changes with use."""
    return type(value).__module__.partition(".")[0] in ("functools", "numba") and hasattr(value, "__wrapped__")


def _reduced(value: Any) -> Any:
    """Return the parts from which pickle would rebuild an object."""
    reducer = copyreg.dispatch_table.get(type(value))
    try:
        reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception as error:
        raise TypeError(
            f"With folder, the task and the grid must be recognised in a later run, but they use a "
            f"{type(value).__name__}, whose content cannot be read ({error}). Make it inside the task."
        ) from error
    if isinstance(reduced, str):
        return type(value), getattr(value, "__module__", None), reduced
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    parts[2:3] = [lasting_state(value, state) for state in parts[2:3]]
    return parts


def _function_parts(function: FunctionType) -> Any:
    code = function.__code__
    name = lasting_name(function)
    ours = function.__globals__.get("__name__", "").partition(".")[0] == _PACKAGE
    if ours and not function.__closure__:
        return name  # so that kept results outlive a release
    cells = [_cell_contents(cell) for cell in function.__closure__ or ()]
    own = (code, function.__defaults__, function.__kwdefaults__)
    if _is_installed(code.co_filename):
        if hasattr(function, "registry"):  # functools.singledispatch, whose closure holds a cache
            return name, function.registry
        return name, own, cells
    codes = list(_nested_codes(code))
    loaded = sorted({step.argval for each in codes for step in _steps(each, *_GLOBAL_LOADS)})
    used = [(name, function.__globals__[name]) for name in loaded if name in function.__globals__]
    used += zip(code.co_freevars, cells, strict=True)
    values = [(name, _as_used(name, value, codes)) for name, value in used]
    return own, vars(function), values, list(_inner_imports(function, codes))


def _cell_contents(cell: CellType) -> Any:
    with suppress(ValueError):
        return cell.cell_contents
    return ...


def _nested_codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested_codes(constant)


def _steps(code: CodeType, *operations: str) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname in operations]


def _inner_imports(function: FunctionType, codes: list[CodeType]) -> Iterator[ModuleType]:
    """Yield the user's modules that the function imports in its body."""
    for code in codes:
        steps = _steps(code, "LOAD_CONST", "LOAD_SMALL_INT", "IMPORT_NAME")
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            with suppress(ImportError, ValueError):  # the task will meet the same error, and report it
                package = function.__globals__.get("__package__")
                name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                spec = importlib.util.find_spec(name.partition(".")[0])
                if spec and not _is_installed(spec.origin or ""):
                    yield __import__(name, fromlist=members.argval)


def _as_used(name: str, value: Any, codes: list[CodeType]) -> Any:
    """Of a user's module, return only the attributes that the code reads, unless it is passed on whole."""
    if not isinstance(value, ModuleType) or not is_users_module(value):
        return value
    pairs = (pair for code in codes for pair in pairwise(dis.get_instructions(code)))
    uses = [after for step, after in pairs if step.opname in (*_GLOBAL_LOADS, "LOAD_DEREF") and step.argval == name]
    if all(use.opname in ("LOAD_ATTR", "LOAD_METHOD") for use in uses):
        return Attributes(value, [use.argval for use in uses])
    return value


def public_contents(module: ModuleType) -> list[tuple[str, Any]]:
    """Return a module's attributes, but for Python's own."""
    return [(name, value) for name, value in sorted(vars(module).items()) if not name.startswith("__")]


def _class_parts(kind: type) -> Any:
    name = lasting_name(kind)
    module = sys.modules.get(kind.__module__)
    if module is not None and not is_users_module(module):
        return name
    return name, kind.__bases__, [item for item in sorted(vars(kind).items()) if item[0] not in _BOOKKEEPING]


def is_users_module(module: ModuleType) -> bool:
    """Return whether a module is neither Python's, an installed library's nor ours."""
    if module.__name__.partition(".")[0] in sys.stdlib_module_names - {"__main__"} and not hasattr(module, "__file__"):
        return False
    return module.__name__ == "__main__" or not _is_installed(getattr(module, "__file__", None) or "")


@cache
def _is_installed(file: str) -> bool:
    """Return whether a source file belongs to Python, to an installed library or to this package."""
    if file in ("built-in", "frozen") or file.startswith("<frozen"):
        return True
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    homes = [home for home in homes if home != sys.prefix] + [str(Path(__file__).parents[1])]
    path = Path(file)
    return path.is_absolute() and any(path.resolve().is_relative_to(Path(home).resolve()) for home in homes)
