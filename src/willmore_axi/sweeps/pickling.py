"""Pickles that name none of this package's modules, so that they outlive a change in its layout.

Results go in as saved files, and the other public classes by their public names.
"""

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle

import willmore_axi
from willmore_axi.branches.points import SpecialPoint
from willmore_axi.files import saved


def dumps(result: Any) -> bytes:
    """Prefer plain pickle, which refers to a script's class where cloudpickle would make a second one."""
    with suppress(Exception):
        return _dumped(result, _Pickler)
    return _dumped(result, _CloudPickler)


def loads(data: bytes) -> Any:
    """Undo dumps, or cloudpickle's."""
    return _Unpickler(io.BytesIO(data)).load()


def loads_plain(data: bytes) -> Any:
    """Undo dumps without running code, or raise HoldsCode."""
    return _PlainUnpickler(io.BytesIO(data)).load()


class HoldsCode(pickle.UnpicklingError):
    """A pickle names a class or a function."""


def _dumped(result: Any, pickler: type) -> bytes:
    stream = io.BytesIO()
    pickler(stream, protocol=5).dump(result)
    return stream.getvalue()


def _lasting_form(x: Any) -> tuple[Any, ...] | None:
    """Return what stands for one of our objects, or None to leave it to pickle."""
    if saved.is_saved_whole(x):
        with suppress(ValueError):  # the task may have altered it beyond what the format holds
            saved.write(x, stream := io.BytesIO())
            return "saved", stream.getvalue()
    if type(x) is SpecialPoint:
        return "special point", x.kind, x.name, x.parameter, x.equilibrium, x._nearby_curve, x._nearby_parameter
    if isinstance(x, type) and x.__name__ in willmore_axi.__all__ and getattr(willmore_axi, x.__name__) is x:
        return "class", x.__name__
    return None


class _Pickler(pickle.Pickler):
    def persistent_id(self, obj: Any) -> Any:
        return _lasting_form(obj)


class _CloudPickler(cloudpickle.Pickler):
    def persistent_id(self, obj: Any) -> Any:
        return _lasting_form(obj)


class _Unpickler(pickle.Unpickler):
    """Leaves alone the classes that this process already has.

    cloudpickle would give a script's class the methods of its pickled copy. Those have their own copy of the
    script's globals, and so would never again see one change.
    """

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._known: set[type] = set()

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if module.startswith("cloudpickle") and name in ("_make_skeleton_class", "_make_skeleton_enum"):
            return partial(_class_for, self._known, found)
        if module.startswith("cloudpickle") and name == "_class_setstate":
            return partial(_fill_class, self._known, found)
        return found

    def persistent_load(self, pid: Any) -> Any:
        match pid:
            case "saved", data:
                return saved.read(io.BytesIO(data), "A kept result")
            case "special point", kind, name, parameter, equilibrium, nearby_curve, nearby_parameter:
                return SpecialPoint(
                    kind=kind,
                    name=name,
                    parameter=parameter,
                    equilibrium=equilibrium,
                    _nearby_curve=nearby_curve,
                    _nearby_parameter=nearby_parameter,
                )
            case "class", name:
                return getattr(willmore_axi, name)
        raise pickle.UnpicklingError(f"Unknown kept object: {pid[0]!r}")


def _class_for(known: set[type], make: Callable[..., type], *arguments: Any) -> type:
    *_, tracking_id, _ = arguments
    if (kind := cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID.get(tracking_id)) is None:
        return make(*arguments)
    known.add(kind)
    return kind


def _fill_class(known: set[type], fill: Callable[..., type], kind: type, state: Any) -> type:
    return kind if kind in known else fill(kind, state)


class _PlainUnpickler(_Unpickler):
    """Admits plain data, and our results, which are read as saved files. It never gives a pickle anything to call."""

    def find_class(self, module: str, name: str) -> Any:
        raise HoldsCode(f"{module}.{name}")

    def persistent_load(self, pid: Any) -> Any:
        if pid[0] not in ("saved", "special point"):
            raise HoldsCode(pid[-1])
        return super().persistent_load(pid)
