"""An Equilibrium or a Branch in a file."""

import numpy as np

from willmore_axi import checks
from willmore_axi.branches.results import Branch, SpecialPoint
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import Reader, Writer
from willmore_axi.files.saving.records import ENERGIES, count, entry, from_record, number, record_of

_PARAMETERS = ("reduced_volume", "area", "volume", *ENERGIES["energy"][1])
_FIGURES = ("energy", "error_estimate", "tension", "pressure")
_COLUMNS = ("parameter", "energy", "tension", "pressure")


def write_equilibrium(shape: Equilibrium, writer: Writer) -> Record:
    """Add an equilibrium's curve, and return its record."""
    return {
        "curve": writer.curve(shape.curve),
        "model": record_of(shape.model, ENERGIES),
        **{name: float(getattr(shape, name)) for name in _FIGURES},
        "unstable_modes": int(shape.unstable_modes),
        "held": {name: float(value) for name, value in shape.held.items()},
        "tolerance": float(shape.tolerance),
    }


def read_equilibrium(record: Record, reader: Reader) -> Equilibrium:
    """Undo write_equilibrium."""
    curve = reader.curve(record["curve"])
    allowed = ("area", "volume") if curve.closed else ("area",)
    held = entry(record, "held", dict)
    return Equilibrium(
        curve=curve,
        model=from_record(record["model"], ENERGIES),
        **{name: number(record, name) for name in _FIGURES},
        unstable_modes=count(record, "unstable_modes"),
        held={checks.choice("held", name, allowed): checks.positive(name, held[name]) for name in held},
        tolerance=checks.positive("tolerance", record["tolerance"]),
    )


def write_branch(branch: Branch, writer: Writer) -> Record:
    """Add a branch's arrays, and return its record."""
    writer.curves("branch_curves", branch.curves)
    for name in _COLUMNS:
        writer.floats(f"branch_{name}", getattr(branch, name))
    writer.arrays["branch_unstable_modes"] = np.asarray(branch.unstable_modes, dtype=np.int64)
    return {
        "name": branch.name,
        "message": branch.message,
        "start": write_equilibrium(branch.start, writer),
        "special_points": [_write_special(point, writer) for point in branch.special_points],
    }


def read_branch(record: Record, reader: Reader) -> Branch:
    """Undo write_branch."""
    curves = reader.curves("branch_curves")
    branch = Branch(
        name=checks.choice("name", record["name"], _PARAMETERS),
        **{name: reader.array(f"branch_{name}", len(curves)) for name in _COLUMNS},
        unstable_modes=reader.array("branch_unstable_modes", len(curves), dtype=np.int64),
        curves=curves,
        special_points=tuple(_read_special(each, reader) for each in entry(record, "special_points", list)),
        start=read_equilibrium(record["start"], reader),
        message=entry(record, "message", str),
    )
    require(branch.unstable_modes.min() >= 0, "branch_unstable_modes holds a negative count")
    others = [branch.start.curve]
    for point in branch.special_points:
        others += [point.equilibrium.curve, point._nearby_curve]
    require(all(curve.ends == curves[0].ends for curve in others), "the ends differ along the branch")
    return branch


def _write_special(point: SpecialPoint, writer: Writer) -> Record:
    return {
        "kind": point.kind,
        "name": point.name,
        "parameter": float(point.parameter),
        "equilibrium": write_equilibrium(point.equilibrium, writer),
        "nearby_curve": writer.curve(point._nearby_curve),
        "nearby_parameter": float(point._nearby_parameter),
    }


def _read_special(record: Record, reader: Reader) -> SpecialPoint:
    return SpecialPoint(
        kind=checks.choice("kind", record["kind"], ("fold", "branch_point")),
        name=checks.choice("name", record["name"], _PARAMETERS),
        parameter=number(record, "parameter"),
        equilibrium=read_equilibrium(record["equilibrium"], reader),
        _nearby_curve=reader.curve(record["nearby_curve"]),
        _nearby_parameter=number(record, "nearby_parameter"),
    )
