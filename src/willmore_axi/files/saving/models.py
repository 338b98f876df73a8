"""An Energy in the header. A named part is a record whose type is its class's name in lower case."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import checked_curve
from willmore_axi.files.saving.records import Types, entry, from_record, record_of
from willmore_axi.model.energy import COEFFICIENTS, GROUPS, Energy
from willmore_axi.model.extras import Term
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis

Functions = Mapping[str, Callable[..., Any]]

ENERGIES: Types = {"energy": (Energy, (*COEFFICIENTS, *GROUPS))}
_PARTS: dict[str, Types] = {
    group: {kind.__name__.lower(): (kind, tuple(field.name for field in fields(kind))) for kind in kinds}  # type: ignore[arg-type]
    for group, kinds in GROUPS.items()
}


def write_model(model: Energy) -> Record:
    """Return a model's record. Its parts are in lists, since their order may matter."""
    record = record_of(model, ENERGIES)
    for group, types in _PARTS.items():
        if parts := record.pop(group):
            record[group] = [{"name": name, **_write_part(part, types)} for name, part in parts.items()]
    return record


def read_model(record: Record, functions: Functions) -> Energy:
    """Undo write_model, and give these functions back to their terms."""
    groups = {
        group: {
            entry(part, "name", str): _read_part({key: part[key] for key in part if key != "name"}, types)
            for part in entry(record, group, list)
        }
        for group, types in _PARTS.items()
        if group in record
    }
    model: Energy = from_record(record | groups, ENERGIES)
    return with_functions(model, functions) if functions else model


def with_functions(model: Energy, functions: Functions) -> Energy:
    """Return a model whose terms of these names have their functions."""
    terms = {name: part for name, part in model.extras.items() if isinstance(part, Term)}
    for name in functions:
        checks.known(name, terms, "the name of a Term in this file")
    given = {name: Term(function, **terms[name].parameters) for name, function in functions.items()}
    with warnings.catch_warnings(action="ignore"):
        return replace(model, extras={**model.extras, **given})  # type: ignore[call-arg]


def _write_part(part: Any, types: Types) -> Record:
    if isinstance(part, Term):
        return {"type": "term", "parameters": dict(part.parameters)}
    record = record_of(part, types)
    if "curve" in record:
        record["curve"] = {"points": part.curve.points.tolist(), "periodic": part.curve.periodic}
    return record


def _read_part(record: Record, types: Types) -> Any:
    if record["type"] == "term" and record.keys() == {"type", "parameters"}:
        return Term.without_function(entry(record, "parameters", dict))
    if "curve" in record:
        record = record | {"curve": _read_closed_curve(entry(record, "curve", dict))}
    return from_record(record, types)


def _read_closed_curve(record: Record) -> Curve:
    points = np.array(entry(record, "points", list), dtype=float)
    require(points.ndim == 2 and points.shape[1] == 2 and np.isfinite(points).all(), "a body's points are not (r, z)")
    curve = checked_curve(points, None if entry(record, "periodic", bool) else (Axis(), Axis()))
    require(curve.volume > 0, "a body's points are in reverse order")
    return curve
