"""A Run in a file."""

import math

import numpy as np

from willmore_axi import checks
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import Reader, Writer
from willmore_axi.files.saving.models import read_model, write_model
from willmore_axi.files.saving.records import SCHEMES, count, entry, from_record, number, record_of
from willmore_axi.files.saving.restart import read_restart
from willmore_axi.flow.results import Run, State, Status
from willmore_axi.model.held import holdable
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array

_STATUSES = {
    "finished": Status.FINISHED,
    "steady": Status.STEADY,
    "pinch-off": Status.PINCH_OFF,
    "stopped": Status.STOPPED,
}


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
        "message": run.message,
        "history": list(run.history),
        "model": write_model(run.model),
        "scheme": record_of(run.scheme, SCHEMES),
        "conserve": list(run.conserve),
        "steps": int(run.steps),
        "largest_energy_rise": float(run.largest_energy_rise),
        "t_end": "inf" if run.t_end == math.inf else float(run.t_end),
    }


def read_run(record: Record, reader: Reader) -> Run:
    """Undo write_run."""
    model = read_model(record["model"], reader.functions)
    snapshots = _snapshots(reader, list(model.domains))
    start = snapshots[0].curve
    allowed = holdable(start)
    run = Run(
        status=_STATUSES[checks.choice("status", record["status"], list(_STATUSES))],
        message=entry(record, "message", str),
        snapshots=snapshots,
        history=_history(entry(record, "history", list), reader, start),
        model=model,
        scheme=from_record(record["scheme"], SCHEMES),
        conserve=tuple(checks.choice("conserve", name, allowed) for name in entry(record, "conserve", list)),
        steps=count(record, "steps"),
        largest_energy_rise=number(record, "largest_energy_rise"),
        t_end=math.inf if record["t_end"] == "inf" else checks.positive("t_end", record["t_end"]),
        save_at=tuple(reader.array("save_at", None).tolist()),
    )
    require(run.final.time <= run.t_end, "the last snapshot is after t_end")
    run._restart.update(read_restart(run, reader))
    return run


def _snapshots(reader: Reader, domains: list[str]) -> tuple[State, ...]:
    curves = reader.curves("snapshot_curves")
    times, energies = (reader.array(name, len(curves)) for name in ("snapshot_times", "snapshot_energies"))
    require(times[0] == 0 and (np.diff(times) > 0).all(), "snapshot_times does not rise from 0")
    places = reader.array("snapshot_borders", len(curves), len(domains), 2).tolist() if domains else [[]] * len(curves)
    borders = [dict(zip(domains, map(tuple, each), strict=True)) for each in places]
    return tuple(map(State, times.tolist(), curves, energies.tolist(), borders))


def _history(names: list[str], reader: Reader, start: Curve) -> dict[str, Array]:
    needed = {"time", "energy", "area", "edge_ratio", "tension"}
    needed |= {"volume", "pressure"} if start.closed else set()
    needed |= {"hyperbolic_length"} if start.points[:, 0].all() else set()
    require(needed <= set(names), f"the history lacks {', '.join(sorted(needed - set(names)))}")
    require(len(set(names)) == len(names), "the history has a name twice")
    history = dict(zip(names, reader.array("history", len(names), None), strict=True))
    require((np.diff(history["time"]) >= 0).all(), "the history's time runs backward")
    return history
