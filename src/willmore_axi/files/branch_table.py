"""A Branch as a CSV table, with a line for each point."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from willmore_axi.branches.results import Branch
from willmore_axi.files.atomic import atomic_path


def write_branch_table(branch: Branch, path: Path) -> None:
    """Write the columns that docs/export.md lists."""
    columns = _columns(branch)
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def _columns(branch: Branch) -> dict[str, list[Any]]:
    columns = {branch.name: branch.parameter.tolist()}
    pulled = branch.force.any() or branch.name == "height"
    for name in ("energy", "tension", "pressure", *["force"] * int(pulled), "unstable_modes"):
        columns[f"total_{name}" if name == branch.name else name] = getattr(branch, name).tolist()
    sizes = ["area", "volume", "reduced_volume"] if branch.start.curve.closed else ["area"]
    sizes += ["capped_volume"] * int(not branch.start.curve.closed and branch.pressure.any())
    for name in sizes + ["height"] * int(pulled):
        if name != branch.name:
            columns[name] = [float(getattr(curve, name)) for curve in branch.curves]
    return columns | {"special_point": _special_kinds(branch)}


def _special_kinds(branch: Branch) -> list[str]:
    """Return each point's kind, or nothing. A branch that folds can pass one value of its parameter twice."""
    kinds = [""] * len(branch.parameter)
    for point in branch.special_points:
        gaps = np.abs(branch.energy - point.equilibrium.energy), np.abs(branch.parameter - point.parameter)
        kinds[np.lexsort(gaps)[0]] = point.kind
    return kinds
