"""Energies, ends and schemes in the header.

The names here belong to the format. They are spelt out, so that renaming a class or a field cannot change a file.
"""

import warnings
from typing import Any

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record
from willmore_axi.flow.options import Adaptive
from willmore_axi.model.energy import Energy
from willmore_axi.schemes.options import Kappa, KappaS
from willmore_axi.surface.ends import Axis, Clamped, Free, Navier, Semifree

Types = dict[str, tuple[type, tuple[str, ...]]]

ENDS: Types = {
    "axis": (Axis, ()),
    "clamped": (Clamped, ("angle",)),
    "navier": (Navier, ()),
    "semifree": (Semifree, ("along",)),
    "free": (Free, ()),
}
SCHEMES: Types = {
    "kappa": (Kappa, ("dt", "backend", "clamp")),
    "kappa_s": (KappaS, ("dt", "lumped", "backend", "clamp")),
    "adaptive": (Adaptive, ("tolerance", "edges", "pinch_off")),
}
ENERGIES: Types = {
    "energy": (
        Energy,
        (
            "bending_rigidity",
            "spontaneous_curvature",
            "tension",
            "ade_rigidity",
            "ade_reference",
            "gaussian_rigidity",
            "line_tension",
        ),
    )
}


def record_of(value: Any, types: Types) -> Record:
    """Return the record of a value of one of these types."""
    for name, (kind, options) in types.items():
        if isinstance(value, kind):
            return {"type": name, **{option: getattr(value, option) for option in options}}
    raise TypeError(f"{value!r} is none of {', '.join(types)}")


def from_record(record: Record, types: Types) -> Any:
    """Undo record_of. The class checks the values, but any warning was for whoever first made the object."""
    kind, options = types[checks.choice("type", record["type"], list(types))]
    with warnings.catch_warnings(action="ignore"):
        return kind(**{option: record[option] for option in options})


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
