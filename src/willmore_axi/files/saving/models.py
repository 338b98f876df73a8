"""An Energy in the header. A named part is a record whose type is its class's name in lower case."""

from dataclasses import fields

from willmore_axi.files.saving.archive import Record
from willmore_axi.files.saving.records import Types, entry, from_record, record_of
from willmore_axi.model.energy import COEFFICIENTS, GROUPS, Energy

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
            record[group] = [{"name": name, **record_of(part, types)} for name, part in parts.items()]
    return record


def read_model(record: Record) -> Energy:
    """Undo write_model."""
    groups = {
        group: {
            entry(part, "name", str): from_record({key: part[key] for key in part if key != "name"}, types)
            for part in entry(record, group, list)
        }
        for group, types in _PARTS.items()
        if group in record
    }
    model: Energy = from_record(record | groups, ENERGIES)
    return model
