"""Ends, schemes and other small objects in the header.

The names here belong to the format, and so do the coefficients' names. They are spelt out, so that renaming a class or
a field cannot change a file.
"""

import warnings
from typing import Any

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.flow.options import Adaptive, SavedScheme
from willmore_axi.fluid.description import Fluid
from willmore_axi.schemes.options import EnergyStable, Kappa, KappaS
from willmore_axi.surface.ends import Axis, Clamped, Free, Navier, Semifree

Types = dict[str, tuple[type, tuple[str, ...]]]

ENDS: Types = {
    "axis": (Axis, ()),
    "clamped": (Clamped, ("angle",)),
    "navier": (Navier, ()),
    "semifree": (Semifree, ("along", "friction")),
    "free": (Free, ("friction",)),
}
SCHEMES: Types = {
    "kappa": (Kappa, ("dt", "backend", "clamp", "guard")),
    "kappa_s": (KappaS, ("dt", "lumped", "backend", "clamp", "guard")),
    "energy_stable": (EnergyStable, ("dt",)),
    "custom": (SavedScheme, ("name", "dt")),
    "adaptive": (Adaptive, ("tolerance", "edges", "pinch_off")),
}
FLUIDS: Types = {"stokes": (Fluid, ("viscosity", "inside", "membrane", "extension", "poiseuille"))}

_IN_EVERY_VERSION = {
    *("angle", "along", "dt", "lumped", "backend", "clamp", "tolerance", "edges", "pinch_off"),
    *("bending_rigidity", "spontaneous_curvature", "tension", "ade_rigidity", "ade_reference"),
    *("gaussian_rigidity", "line_tension"),
    *("viscosity", "inside", "membrane", "extension", "poiseuille"),
}


def record_of(value: Any, types: Types) -> Record:
    """Return the record of a value of one of these types."""
    for name, (kind, options) in types.items():
        if isinstance(value, kind):
            return {"type": name, **{option: getattr(value, option) for option in options}}
    raise TypeError(f"{value!r} is none of {', '.join(types)}")


def from_record(record: Record, types: Types) -> Any:
    """Undo record_of. The class checks the values, but any warning was for whoever first made the object.

    An option that the record lacks is newer than the file, and takes its default. One that the class lacks is refused.
    """
    kind, options = types[checks.choice("type", record["type"], list(types))]
    given = {option: value for option, value in record.items() if option != "type"}
    require(not (unknown := given.keys() - options), f"{record['type']} has no {', '.join(sorted(unknown))}")
    with warnings.catch_warnings(action="ignore"):
        return kind(**given | {option: record[option] for option in options if option in _IN_EVERY_VERSION})


def number(record: Record, key: str) -> float:
    """Return an entry that must be a finite number."""
    return checks.number(key, record[key])


def count(record: Record, key: str) -> int:
    """Return an entry that must be a whole number, and not negative."""
    return checks.whole(key, record[key], 0, 2**62)


def entry(record: Record, key: str, kind: type) -> Any:
    """Return an entry that must be of this class."""
    checks.instance(key, record[key], kind)
    return record[key]
