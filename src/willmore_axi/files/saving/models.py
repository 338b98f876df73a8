"""An Energy in the header. A named part is a record whose type is its class's name in lower case."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import checked_curve
from willmore_axi.files.saving.records import ENDS, Types, entry, from_record, record_of
from willmore_axi.model.energy import COEFFICIENTS, GROUPS, Energy, users_terms_of
from willmore_axi.model.extras import Skeleton, Term
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis

Functions = Mapping[str, Callable[..., Any]]

ENERGIES: Types = {"energy": (Energy, (*COEFFICIENTS, *GROUPS))}
_PARTS: dict[str, Types] = {
    group: {kind.__name__.lower(): (kind, tuple(field.name for field in fields(kind))) for kind in kinds}  # type: ignore[arg-type]
    for group, kinds in GROUPS.items()
}
_TERMS: Types = {"term": _PARTS["extras"]["term"]}  # all that a domain's extras can be


def write_model(model: Energy) -> Record:
    """Return a model's record. Its parts are in lists, since their order may matter."""
    record = record_of(model, ENERGIES)
    for group, types in _PARTS.items():
        if parts := record.pop(group):
            record[group] = _write_parts(parts, types)
    return record


def read_model(record: Record, functions: Functions) -> Energy:
    """Undo write_model, and give these functions back to their terms."""
    groups = {
        group: _read_parts(entry(record, group, list), types) for group, types in _PARTS.items() if group in record
    }
    model: Energy = from_record(record | groups, ENERGIES)
    return with_functions(model, functions) if functions else model


def with_functions(model: Energy, functions: Functions) -> Energy:
    """Return a model whose terms of these names have their functions."""
    terms = users_terms_of(model)
    for name in functions:
        checks.known(name, terms, "the name of a Term in this file")
    given = {name: Term(function, **terms[name].parameters) for name, function in functions.items()}
    extras = {name: given.get(name, part) for name, part in model.extras.items()}
    domains = {
        name: replace(domain, extras={key: given.get(f"{name}.{key}", term) for key, term in domain.extras.items()})
        for name, domain in model.domains.items()
    }
    with warnings.catch_warnings(action="ignore"):
        return replace(model, extras=extras, domains=domains)  # type: ignore[call-arg]


def _write_parts(parts: Mapping[str, Any], types: Types) -> list[Record]:
    return [{"name": name, **_write_part(part, types)} for name, part in parts.items()]


def _read_parts(records: list[Record], types: Types) -> dict[str, Any]:
    return {
        entry(part, "name", str): _read_part({key: part[key] for key in part if key != "name"}, types)
        for part in records
    }


def _write_part(part: Any, types: Types) -> Record:
    if isinstance(part, Term):
        return {"type": "term", "parameters": dict(part.parameters)}
    record = record_of(part, types)
    if "curve" in record:
        record["curve"] = {"points": part.curve.points.tolist(), "periodic": part.curve.periodic}
    if isinstance(part, Skeleton) and part.reference:
        ends = [record_of(end, ENDS) for end in part.reference.ends or ()]
        record["reference"] = {"points": part.reference.points.tolist(), "ends": ends}
    if "extras" in record:
        record["extras"] = _write_parts(part.extras, _TERMS)
    return record


def _read_part(record: Record, types: Types) -> Any:
    if record["type"] == "term" and record.keys() == {"type", "parameters"}:
        return Term.without_function(entry(record, "parameters", dict))
    if "curve" in record:
        record = record | {"curve": _read_closed_curve(entry(record, "curve", dict))}
    if record.get("reference") is not None:
        record = record | {"reference": _read_reference(entry(record, "reference", dict))}
    if "extras" in record:
        record = record | {"extras": _read_parts(entry(record, "extras", list), _TERMS)}
    return from_record(record, types)


def _read_reference(record: Record) -> Curve:
    points = np.array(entry(record, "points", list), dtype=float)
    require(
        points.ndim == 2 and points.shape[1] == 2 and np.isfinite(points).all(), "a reference's points are not (r, z)"
    )
    first, last = (from_record(end, ENDS) for end in entry(record, "ends", list))
    return checked_curve(points, (first, last))


def _read_closed_curve(record: Record) -> Curve:
    points = np.array(entry(record, "points", list), dtype=float)
    require(points.ndim == 2 and points.shape[1] == 2 and np.isfinite(points).all(), "a body's points are not (r, z)")
    curve = checked_curve(points, None if entry(record, "periodic", bool) else (Axis(), Axis()))
    require(curve.volume > 0, "a body's points are in reverse order")
    return curve
