"""A Run in a file."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import Reader, Writer
from willmore_axi.files.saving.fluids import with_fluid, write_fluid
from willmore_axi.files.saving.models import read_model, write_model
from willmore_axi.files.saving.records import SCHEMES, count, entry, from_record, number, record_of
from willmore_axi.files.saving.restart import final_fields, read_restart
from willmore_axi.flow.options import SavedScheme, is_built_in
from willmore_axi.flow.results import REASON_OF, Run, State, Status
from willmore_axi.model.held import holdable
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_STATUSES = {
    "finished": Status.FINISHED,
    "steady": Status.STEADY,
    "pinch-off": Status.PINCH_OFF,
    "stopped": Status.STOPPED,
}
_WITH_REASONS = 3  # the first version of the format that has a run's reason and statistics
# A surface may have no neck, and a run that was resumed from an older file lacks these for its earlier rows.
_WITH_GAPS = {"dissipation", "neck", "largest_curvature"}
_MULTIPLIERS = {"tension", "pressure", "force"}  # which a user's scheme need not tell


def write_run(run: Run, writer: Writer) -> Record:
    """Add a run's arrays, and return its record."""
    writer.curves("snapshot_curves", [state.curve for state in run.snapshots])
    writer.floats("snapshot_times", [state.time for state in run.snapshots])
    writer.floats("snapshot_energies", [state.energy for state in run.snapshots])
    if run.model.domains:
        writer.floats("snapshot_borders", [list(state.borders.values()) for state in run.snapshots])
    writer.floats("history", list(run.history.values()))
    writer.floats("save_at", run.save_at)
    for name, array in run._restart.items():
        writer.floats(f"restart_{name}", array)
    return {
        "status": {status: name for name, status in _STATUSES.items()}[run.status],
        "reason": run.reason.value,
        "message": run.message,
        "history": list(run.history),
        "model": write_model(run.model),
        "scheme": record_of(_saved_scheme(run.scheme), SCHEMES),
        "conserve": list(run.conserve),
        "steps": int(run.steps),
        "largest_energy_rise": float(run.largest_energy_rise),
        "t_end": "inf" if run.t_end == math.inf else float(run.t_end),
        "stats": {name: int(value) for name, value in run.stats.items()},
        **write_fluid(run, writer),
    }


def _saved_scheme(scheme: Any) -> Any:
    is_whole = is_built_in(scheme) or isinstance(scheme, SavedScheme)
    return scheme if is_whole else SavedScheme(type(scheme).__name__, scheme.dt)


def read_run(record: Record, reader: Reader) -> Run:
    """Undo write_run."""
    model = read_model(record["model"], reader.functions)
    snapshots = _snapshots(reader, list(model.domains))
    start = snapshots[0].curve
    allowed = holdable(start)
    status = _STATUSES[checks.choice("status", record["status"], list(_STATUSES))]
    if reader.version < _WITH_REASONS:
        record = record | {"reason": REASON_OF[status].value, "stats": {}}
    scheme = from_record(record["scheme"], SCHEMES)
    with_gaps = _WITH_GAPS | (_MULTIPLIERS if isinstance(scheme, SavedScheme) else set())
    run = Run(
        status=status,
        reason=Reason(checks.choice("reason", record["reason"], [reason.value for reason in Reason])),
        message=entry(record, "message", str),
        snapshots=snapshots,
        history=_history(entry(record, "history", list), reader, start, with_gaps),
        model=model,
        scheme=scheme,
        conserve=tuple(checks.choice("conserve", name, allowed) for name in entry(record, "conserve", list)),
        steps=count(record, "steps"),
        largest_energy_rise=number(record, "largest_energy_rise"),
        t_end=math.inf if record["t_end"] == "inf" else checks.positive("t_end", record["t_end"]),
        save_at=tuple(reader.array("save_at", None).tolist()),
        stats={name: count(record["stats"], name) for name in entry(record, "stats", dict)},
    )
    require(run.final.time <= run.t_end, "the last snapshot is after t_end")
    run._restart.update(read_restart(run, reader))
    run = replace(run, snapshots=(*snapshots[:-1], replace(run.final, fields=final_fields(run))))
    return with_fluid(run, record["fluid"], reader) if "fluid" in record else run


def _snapshots(reader: Reader, domains: list[str]) -> tuple[State, ...]:
    curves = reader.curves("snapshot_curves")
    times, energies = (reader.array(name, len(curves)) for name in ("snapshot_times", "snapshot_energies"))
    require(times[0] == 0 and (np.diff(times) > 0).all(), "snapshot_times does not rise from 0")
    places = reader.array("snapshot_borders", len(curves), len(domains), 2).tolist() if domains else [[]] * len(curves)
    borders = [dict(zip(domains, map(tuple, each), strict=True)) for each in places]
    return tuple(map(State, times.tolist(), curves, energies.tolist(), borders))


def _history(names: list[str], reader: Reader, start: Curve, with_gaps: set[str]) -> dict[str, Array]:
    needed = {"time", "energy", "area", "edge_ratio", "tension"}
    needed |= {"volume", "pressure"} if start.closed else set()
    needed |= {"hyperbolic_length"} if start.points[:, 0].all() else set()
    require(needed <= set(names), f"the history lacks {', '.join(sorted(needed - set(names)))}")
    require(len(set(names)) == len(names), "the history has a name twice")
    history = dict(zip(names, reader.array("history", len(names), None, gaps=True), strict=True))
    is_finite = all(np.isfinite(column).all() for name, column in history.items() if name not in with_gaps)
    require(is_finite, "history holds a value that is not finite")
    require((np.diff(history["time"]) >= 0).all(), "the history's time runs backward")
    return history
