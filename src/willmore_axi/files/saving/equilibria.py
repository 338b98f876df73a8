"""An Equilibrium or a Branch in a file."""

import numpy as np

from willmore_axi import checks
from willmore_axi.branches.points import SpecialPoint
from willmore_axi.branches.results import Branch, reason_of_older
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.files.saving.archive import Record, require
from willmore_axi.files.saving.curves import Reader, Writer
from willmore_axi.files.saving.models import read_model, write_model
from willmore_axi.files.saving.records import count, entry, number
from willmore_axi.model.domains import tiling_of
from willmore_axi.model.energy import has_uneven_tension, parameters_of
from willmore_axi.model.held import HELD, holdable
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.reasons import Reason
from willmore_axi.surface.curve import Curve

_FIGURES = ("energy", "error_estimate", "tension", "pressure")
_COLUMNS = ("parameter", "energy", "tension", "pressure")


def write_equilibrium(shape: Equilibrium, writer: Writer) -> Record:
    """Add an equilibrium's curve, and return its record."""
    curve = writer.curve(shape.curve)
    if has_uneven_tension(shape.model):  # so that looking at it takes no solver
        writer.floats(f"local_tension_{curve}", shape.local_tension)
    return {
        "curve": curve,
        "model": write_model(shape.model),
        **{name: float(getattr(shape, name)) for name in _FIGURES},
        "force": float(shape.force),
        "unstable_modes": int(shape.unstable_modes),
        "held": {name: float(value) for name, value in shape.held.items()},
        "tolerance": float(shape.tolerance),
        "stats": dict(shape.stats),
        **({"area": shape._size[0], "volume": shape._size[1]} if shape._size else {}),
    }


def read_equilibrium(record: Record, reader: Reader) -> Equilibrium:
    """Undo write_equilibrium."""
    curve = reader.curve(record["curve"])
    allowed = holdable(curve)
    held = entry(record, "held", dict)
    shape = Equilibrium(
        curve=curve,
        model=read_model(record["model"], reader.functions),
        **{name: number(record, name) for name in _FIGURES},
        force=number(record, "force") if "force" in record else 0.0,
        unstable_modes=count(record, "unstable_modes"),
        held={checks.choice("held", name, allowed): _amount(name, held[name], curve) for name in held},
        tolerance=checks.positive("tolerance", record["tolerance"]),
        stats=_stats(record),
        _size=(number(record, "area"), number(record, "volume")) if "area" in record else None,
    )
    if shape.model.domains:
        borders = len(tiling_of(shape.model.domains, shape.held.get("area")).kept)
        counts = range(
            borders, borders + 1 + 2 * bool(contacts_of(shape.model))
        )  # in format 2, contact lines were sites
        require(curve._smooth and curve._smooth.regions[-1] in counts, "a curve does not match its model's domains")
    if shape.model.domains or reader.has(f"local_tension_{record['curve']}"):
        vars(shape)["local_tension"] = reader.array(f"local_tension_{record['curve']}", len(curve.points))
    return shape


def _stats(record: Record) -> dict[str, int]:
    stats = entry(record, "stats", dict) if "stats" in record else {}
    return {name: count(stats, name) for name in stats}


def _amount(name: str, value: float, curve: Curve) -> float:
    is_size = name == "area" or (name == "volume" and curve.closed)
    return (checks.positive if is_size else checks.number)(name, value)


def write_branch(branch: Branch, writer: Writer) -> Record:
    """Add a branch's arrays, and return its record."""
    writer.curves("branch_curves", branch.curves)
    for name in _COLUMNS:
        writer.floats(f"branch_{name}", getattr(branch, name))
    if branch.force.any():
        writer.floats("branch_force", branch.force)
    writer.arrays["branch_unstable_modes"] = np.asarray(branch.unstable_modes, dtype=np.int64)
    return {
        "name": branch.name,
        "message": branch.message,
        "reason": branch.reason.value,
        "stats": dict(branch.stats),
        "start": write_equilibrium(branch.start, writer),
        "special_points": [_write_special(point, writer) for point in branch.special_points],
    }


def read_branch(record: Record, reader: Reader) -> Branch:
    """Undo write_branch."""
    curves, start = reader.curves("branch_curves"), read_equilibrium(record["start"], reader)
    branch = Branch(
        name=_parameter(record, start),
        **{name: reader.array(f"branch_{name}", len(curves)) for name in _COLUMNS},
        force=reader.array("branch_force", len(curves)) if reader.has("branch_force") else np.zeros(len(curves)),
        unstable_modes=reader.array("branch_unstable_modes", len(curves), dtype=np.int64),
        curves=curves,
        special_points=tuple(_read_special(each, reader) for each in entry(record, "special_points", list)),
        start=start,
        message=entry(record, "message", str),
        reason=Reason(record["reason"]) if "reason" in record else reason_of_older(entry(record, "message", str)),
        stats=_stats(record),
    )
    require(branch.unstable_modes.min() >= 0, "branch_unstable_modes holds a negative count")
    others = [branch.start.curve]
    for point in branch.special_points:
        others += [point.equilibrium.curve, point._nearby_curve]
    require(all(curve.ends == curves[0].ends for curve in others), "the ends differ along the branch")
    return branch


def _parameter(record: Record, shape: Equilibrium) -> str:
    return checks.choice("name", record["name"], ("reduced_volume", *HELD, *parameters_of(shape.model)))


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
    shape = read_equilibrium(record["equilibrium"], reader)
    return SpecialPoint(
        kind=checks.choice("kind", record["kind"], ("fold", "branch_point")),
        name=_parameter(record, shape),
        parameter=number(record, "parameter"),
        equilibrium=shape,
        _nearby_curve=reader.curve(record["nearby_curve"]),
        _nearby_parameter=number(record, "nearby_parameter"),
    )
