"""Making a worker run the user's modules as they are in the calling process.

A pickle only names what can be imported. The worker's import may be older than a reload, or newer than the file that
the caller imported, and it lacks any setting that has been changed since. So a worker first compares the parts that
the task uses with the caller's. If they differ, the caller sends copies, which stand in for the worker's own modules.
"""

import functools
import io
import os
import pickle
import random
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from willmore_axi.sweeps.fingerprints import Attributes, Walk, is_users_module, public_contents

Names = tuple[tuple[str, tuple[str, ...]], ...]  # each module, with the attributes that are used

_CACHED = type(functools.cache(abs))
_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_IMPORT = secrets.token_hex(8)
_STANDING_IN = threading.RLock()  # a Dask worker's threads share sys.modules


class Outdated(Exception):
    """A worker's modules are not the caller's."""


class Expected(NamedTuple):
    """The parts of the user's modules that a sweep uses, and their digest in the calling process."""

    names: Names
    digest: bytes
    process: str  # a Dask worker may be a thread of the caller
    sweep: str  # a task may change a worker's modules, so each sweep compares them afresh


def expected_by(*roots: Any) -> Expected:
    """Return what these values need of the user's importable modules."""
    survey = _Survey()
    survey.digest(roots)
    names = tuple((module, tuple(sorted(used))) for module, used in sorted(survey.names.items()))
    return Expected(names, _digest(names), this_process(), secrets.token_hex(8))


def this_process() -> str:
    """Return a name that no other process has, on any machine."""
    return f"{_IMPORT}-{os.getpid()}"


@functools.lru_cache(maxsize=4)
def is_met(expected: Expected) -> bool:
    """Return whether this process has the modules that the caller has."""
    try:
        return _digest(expected.names) == expected.digest
    except (Exception, SystemExit):  # a module cannot be imported here
        return False


def is_self_contained(task: Callable[..., Any], names: Names) -> bool:
    """Return whether a task uses nothing that forks would wrongly share, such as an open file or a random generator."""
    try:
        copy_of(task, names, refused=(io.IOBase,))
    except Exception:
        return False
    return True


def copy_of(task: Callable[..., Any], names: Names, refused: tuple[type, ...] = ()) -> bytes:
    """Pickle a task with the code and the values of the modules that it uses."""
    stream = io.BytesIO()
    with ExitStack() as stack:
        for module in {module for module, _ in names} - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[module])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        _Copier(stream, names, refused).dump((task, _contents(names, "__file__", "__package__")))
    return stream.getvalue()


@contextmanager
def standing_in(copy: bytes, names: Names) -> Iterator[Callable[..., Any]]:
    """Yield the task in a copy, while an import of any of its modules gives the copied one."""
    with _STANDING_IN:
        own = {module: sys.modules.get(module) for module, _ in names}
        sys.modules.update({module: ModuleType(module) for module in own})
        try:
            task, contents = pickle.loads(copy)
            for module, values in contents.items():
                _globals_of(module).update(values)
            yield task
        finally:
            for module, original in own.items():
                sys.modules.pop(module, None)
                if original is not None:
                    sys.modules[module] = original


def _digest(names: Names) -> bytes:
    return _Survey().digest(_contents(names))


def _contents(names: Names, *more: str) -> dict[str, dict[str, Any]]:
    modules = {module: import_module(module) for module, _ in names}  # first, since a package gains its submodules
    return {
        module: {name: getattr(modules[module], name) for name in (*used, *more) if hasattr(modules[module], name)}
        for module, used in names
    }


class _Survey(Walk):
    """A walk that notes the attributes of importable modules, visits nothing twice, and skips what it cannot read."""

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[str, set[str]] = {}
        self._seen: dict[int, tuple[bytes, Any]] = {}  # each with its value, so that the id is not used again

    def parts_digest(self, value: Any) -> bytes:
        if id(value) not in self._seen:
            try:
                self._note(value)
                self._seen[id(value)] = super().parts_digest(value), value
            except MemoryError:
                raise
            except Exception:
                return type(value).__name__.encode()
        return self._seen[id(value)][0]

    def _note(self, value: Any) -> None:
        if isinstance(value, Attributes):
            self._add(value.module, value.names)
        elif isinstance(value, ModuleType):
            self._add(value, [name for name, _ in public_contents(value)])
        elif isinstance(value, FunctionType | type) and "<" not in value.__qualname__:
            self._add(sys.modules.get(value.__module__), [value.__qualname__.partition(".")[0]])

    def _add(self, module: ModuleType | None, names: list[str]) -> None:
        if module is None or module.__name__ == "__main__" or sys.modules.get(module.__name__) is not module:
            return  # cloudpickle sends those whole
        if is_users_module(module) and (getattr(module, "__file__", None) or ".py").endswith(".py"):
            self.names.setdefault(module.__name__, set()).update(names)
            package, _, child = module.__name__.rpartition(".")
            self._add(sys.modules.get(package), [child])


class _Copier(cloudpickle.Pickler):
    """Gives a copied function its copied module's dict, so that it sees what the task assigns there."""

    def __init__(self, stream: io.BytesIO, names: Names, refused: tuple[type, ...]) -> None:
        super().__init__(stream)
        self._modules, self._refused = {module for module, _ in names}, refused
        self.globals_ref.update({id(_globals_of(module)): _Globals(module) for module in self._modules})

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, ModuleType) and obj.__name__ in self._modules:
            return import_module, (obj.__name__,)
        if isinstance(obj, _CACHED) and obj.__module__ in (*self._modules, "__main__"):  # its own pickle is a name
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        if isinstance(obj, _GENERATORS):
            raise TypeError("each copy of a random generator would give the same numbers")
        if isinstance(obj, self._refused):
            raise TypeError(f"a {type(obj).__name__} is not to be copied")
        return super().reducer_override(obj)


class _Globals:
    def __init__(self, module: str) -> None:
        self.module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return _globals_of, (self.module,)


def _globals_of(module: str) -> dict[str, Any]:
    return vars(sys.modules[module])


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
