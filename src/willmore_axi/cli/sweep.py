"""willmore-axi run, for a case file with a grid."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib

import willmore_axi as wa
from willmore_axi.cli.cases.jobs import Job
from willmore_axi.cli.cases.reader import Case
from willmore_axi.cli.outputs import announce, claim, outputs_at, pyplot, write_picture
from willmore_axi.sweeps.grid import run_cases
from willmore_axi.sweeps.kept import KeptResults
from willmore_axi.sweeps.table import Row, Table

_RESULT = re.compile(r"sweep-\d+\.npz")
_MOST_LABELS = 12
_CONNECT_SECONDS = 10


def run_sweep(case: Case, folder: Path, overwrite: bool, scheduler: str | None) -> None:
    """Solve each job that the folder does not have yet, and write the table, a picture and each result."""
    files = outputs_at(folder, "sweep")
    earlier = [path for path in folder.glob("*") if _RESULT.fullmatch(path.name)]
    claim([files.table, files.picture, *earlier], overwrite)
    print(f"sweep: {len(case.jobs)} cases of {case.jobs[0][1].solver}", flush=True)
    table = _solved(case, folder, scheduler)
    for path in earlier:  # under another grid, their numbers stand for other cases
        path.unlink()
    for number, row in enumerate(table, start=1):
        if row.error is None:
            wa.save(row.result, folder / f"sweep-{number}.npz")
    table.to_csv(files.table)
    branches = [row for row in table if isinstance(row.result, wa.Branch)]
    write_picture(_branch_diagram(branches) if branches else _energy_diagram(table, case.grid), files.picture)
    announce(files.table, files.picture, folder / "sweep-N.npz for the table's row N")
    if failed := [row for row in table if row.error is not None]:
        raise ValueError(
            f"{len(failed)} of {len(table)} cases failed, and {files.table} has their errors. The first, "
            f"with {_label(failed[0].parameters)}: {failed[0].error}"
        )


def _solved(case: Case, folder: Path, scheduler: str | None) -> Table:
    values, jobs = zip(*case.jobs, strict=True)
    cases = [{"job": tuple(job)} for job in jobs]
    try:
        with _cluster(scheduler):
            # The folder may have come with the case file, from anyone.
            kept = KeptResults(folder / "kept", _solve, cases, trusted=False)
            rows = run_cases(_solve, cases, case.workers, kept, progress=None)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The finished cases are kept: the same command does the rest.")
        raise
    return Table(Row(parameters, row.result, row.error) for parameters, row in zip(values, rows, strict=True))


def _solve(job: tuple[Any, ...]) -> Any:
    """This function's name is part of each kept case's key, so renaming it would invalidate them all."""
    return Job(*job).solve()


@contextmanager
def _cluster(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def _energy_diagram(table: Table, grid: dict[str, list[Any]]) -> Any:
    """Draw the energy against the last parameter, with a line for each combination of the others."""
    figure, ax = pyplot().subplots(figsize=(7.5, 4.5), layout="constrained")
    from willmore_axi.plot.style import next_line

    *others, (name, values) = grid.items()
    numeric = all(type(value) in (int, float) for value in values)
    places = values if numeric else list(map(str, values))
    order = sorted(range(len(values)), key=values.__getitem__) if numeric else range(len(values))
    for start in range(0, len(table), len(values)):
        rows = [table[start + k] for k in order]
        label = _label({key: rows[0].parameters[key] for key, _ in others})
        ax.plot([places[k] for k in order], list(map(_energy, rows)), marker="o", label=label, **next_line(ax))
    ax.set(xlabel=name, ylabel="energy")
    if others and len(ax.lines) <= _MOST_LABELS:
        figure.legend(loc="outside right center", frameon=False, fontsize="small")
    return figure


def _branch_diagram(rows: list[Row]) -> Any:
    """Draw the branches, side by side for each parameter that they follow."""
    names = list(dict.fromkeys(row.result.name for row in rows))
    figure, axes = pyplot().subplots(
        1, len(names), figsize=(7.5 * len(names), 4.5), layout="constrained", squeeze=False
    )
    for name, ax in zip(names, axes[0], strict=True):
        family = [row for row in rows if row.result.name == name]
        labels = [_label(row.parameters) for row in family] if len(family) <= _MOST_LABELS else None
        wa.plot.branches([row.result for row in family], ax, labels=labels)
    return figure


def _energy(row: Row) -> float:
    """Return the last energy, or for a failed case NaN, which leaves a gap in its line."""
    last = getattr(row.result, "final", None) or getattr(row.result, "equilibrium", row.result)
    return float("nan") if row.error is not None else last.energy


def _label(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())
