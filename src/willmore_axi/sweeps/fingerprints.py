"""A digest of a task or a value that is the same in every process, and changes when it does.

These digests are the keys of a sweep's kept cases, so any change to how they are computed invalidates users' results.
"""

import copyreg
import hashlib
import importlib.util
import io
import secrets
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from willmore_axi.sweeps.bytecode import Bytecode
from willmore_axi.sweeps.ownership import is_installed, is_users_module, users_modules, users_sources
from willmore_axi.sweeps.released import lasting_name, lasting_state

_PACKAGE = __name__.partition(".")[0]
_ATOMS = (type(None), bool, float, complex, str, type(...), type(NotImplemented))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_READS_ANY_GLOBAL = {"eval", "exec", "globals"}
_GIVES_GLOBALS = {"__globals__", "f_globals"}
_IMPORTS_ANY_MODULE = {"__import__", "import_module", "run_module", "resolve_name"}
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__doc__", "__slotnames__", "__firstlineno__"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"}
_BOOKKEEPING |= {"__orig_bases__", "__parameters__"}
_BOOKKEEPING |= {"__annotations_cache__", "__annotate_func__", "__annotate__", "__classdictcell__"}  # from Python 3.14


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


class Candidates(list[Any]):
    """All that a function might use, where its code does not show what it does use."""


class Walk:
    """One pass over everything that a value refers to."""

    tolerant = False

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
        if isinstance(value, Candidates) and not self.tolerant:
            return TolerantWalk().digest(value)
        if isinstance(value, _Unseen) and not self.tolerant:
            warnings.warn(
                f"The task imports {value}, which is not on sys.path yet. A change to it could not be seen, so no kept "
                "case is reused. Extend sys.path outside the task.",
                stacklevel=1,
            )
            return secrets.token_bytes()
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


class TolerantWalk(Walk):
    """A walk that visits nothing twice, and takes only the type of what it cannot read."""

    tolerant = True

    def __init__(self) -> None:
        super().__init__()
        self._seen: dict[int, tuple[bytes, Any]] = {}  # each with its value, so that the id is not used again

    def parts_digest(self, value: Any) -> bytes:
        if id(value) not in self._seen:
            try:
                self._seen[id(value)] = super().parts_digest(value), value
            except MemoryError:
                raise
            except Exception:
                return type(value).__name__.encode()
        return self._seen[id(value)][0]


def _hash(kind: str, content: bytes) -> bytes:
    return hashlib.sha256(kind.encode() + b"\0" + content).digest()


def _parts(value: Any) -> tuple[str, Any]:
    """Return what kind of thing the value is, and the values that determine it."""
    if type(value) in (list, tuple):
        return type(value).__name__, value
    if isinstance(value, Attributes | Candidates):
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
        return "inert", ()  # neither a lock nor a logger affects a result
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
        module = getattr(value, "__module__", None)
        return type(value), module, reduced, *_machine_code(sys.modules.get(module or ""))
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    parts[2:3] = [lasting_state(value, state) for state in parts[2:3]]
    if isinstance(value, np.ndarray) and type(value).__reduce__ is np.ndarray.__reduce__:
        parts += getattr(value, "__dict__", {}).items()  # NumPy's pickle drops a subclass's attributes, such as a unit
    return parts


def _machine_code(module: ModuleType | None) -> list[bytes]:
    """Return the file of a module that the user has compiled, as with Cython, or nothing for any other module."""
    file = getattr(module, "__file__", None) or ""
    return [Path(file).read_bytes()] if file.endswith(tuple(EXTENSION_SUFFIXES)) and not is_installed(file) else []


def _function_parts(function: FunctionType) -> Any:
    code = function.__code__
    name = lasting_name(function)
    ours = function.__globals__.get("__name__", "").partition(".")[0] == _PACKAGE
    if ours and not function.__closure__:
        return name  # so that kept results outlive a release
    cells = [_cell_contents(cell) for cell in function.__closure__ or ()]
    own = (code, function.__defaults__, function.__kwdefaults__)
    if is_installed(code.co_filename):
        if hasattr(function, "registry"):  # functools.singledispatch, whose closure holds a cache
            return name, function.registry
        return name, own, cells
    bytecode = Bytecode(code)
    used = [(name, function.__globals__[name]) for name in bytecode.globals if name in function.__globals__]
    used += zip(code.co_freevars, cells, strict=True)
    values = [(name, _as_used(name, value, bytecode)) for name, value in used]
    return own, vars(function), values, list(_inner_imports(function, bytecode)), *_candidates(function, bytecode)


def _cell_contents(cell: CellType) -> Any:
    with suppress(ValueError):
        return cell.cell_contents
    return ...


def _inner_imports(function: FunctionType, bytecode: Bytecode) -> Iterator[Any]:
    """Yield the user's modules that the function imports in its body."""
    for name, members in bytecode.imports:
        with suppress(ImportError):  # the task will meet the same error, and report it
            name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
            top = name.partition(".")[0]
            if top in sys.modules:
                is_users = is_users_module(sys.modules[top])
            elif spec := importlib.util.find_spec(top):
                places = [spec.origin] if spec.origin else spec.submodule_search_locations or [""]
                is_users = not all(map(is_installed, places))
            else:
                is_users = False
                if {"sys", "path"} <= bytecode.names:  # it may find the module in a folder of its own choosing
                    yield _Unseen(top)
            if is_users:
                yield __import__(name, fromlist=members or ())


class _Unseen(str):
    """The name of a module that a task may import, but that cannot be found before it runs."""


def _as_used(name: str, value: Any, bytecode: Bytecode) -> Any:
    """Of a user's module, return only the attributes that the code reads, unless it is passed on whole."""
    if isinstance(value, ModuleType) and is_users_module(value) and (names := bytecode.attributes_read(name)):
        return Attributes(value, names)
    return value


def _candidates(function: FunctionType, bytecode: Bytecode) -> Iterator[Candidates]:
    """Yield all that the code might use, if it looks up names at run time or has unknown bytecode."""
    values = (function.__globals__.get(name) for name in bytecode.globals)
    loaded = {*bytecode.globals, *(x.__name__ for x in values if isinstance(x, FunctionType | BuiltinFunctionType))}
    names = bytecode.names | loaded  # with the true names of what was imported under another
    if not bytecode.understood or _READS_ANY_GLOBAL & loaded or _GIVES_GLOBALS & names:
        module = sys.modules.get(function.__module__)
        is_own = module is not None and vars(module) is function.__globals__
        yield Candidates([module] if is_own else [x for x in function.__globals__.items() if x[0] != "__builtins__"])
    if not bytecode.understood or _IMPORTS_ANY_MODULE & names or {"sys", "modules"} <= names:
        yield Candidates([*users_modules(), users_sources()])


def public_contents(module: ModuleType) -> list[tuple[str, Any]]:
    """Return a module's attributes, but for Python's own."""
    return [(name, value) for name, value in sorted(vars(module).items()) if not name.startswith("__")]


def _class_parts(kind: type) -> Any:
    name = lasting_name(kind)
    module = sys.modules.get(kind.__module__)
    if module is not None and not is_users_module(module):
        return name
    return name, kind.__bases__, [item for item in sorted(vars(kind).items()) if item[0] not in _BOOKKEEPING]
