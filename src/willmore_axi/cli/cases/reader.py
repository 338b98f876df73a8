"""Reading a case file. Every curve, energy and scheme in it is built before any solver starts."""

import tomllib
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from willmore_axi import checks
from willmore_axi.cli.cases.jobs import (
    SOLVERS,
    Job,
    Table,
    curve_from,
    energy_from,
    keys_of,
    options_from,
    path_from,
)
from willmore_axi.cli.cases.names import check_known
from willmore_axi.files.reading.decoding import decode
from willmore_axi.surface.curve import Curve

_TABLES = ("curve", "energy", *SOLVERS, "sweep")
_MOST_BYTES = 10_000_000
_MOST_JOBS = 100_000


class Case(NamedTuple):
    """What a case file asks for."""

    jobs: list[tuple[Table, Job]]  # each with its values from the grid, in the grid's order
    grid: dict[str, list[Any]]  # empty unless this is a sweep
    workers: int
    output: Path | None


def read_case_file(path: Path) -> Case:
    """Return the case in a TOML file, or raise a ValueError that names the file and the fault."""
    try:
        return _case(_document(path), path.parent)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _document(path: Path) -> Table:
    with open(path, "rb") as stream:
        data = stream.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise ValueError("this is too large to be a case file.")
    try:
        text = decode(data, None)
    except ValueError:
        raise ValueError("this is not text, and a case file is TOML. For a saved run, use resume.") from None
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(
            f"this is not valid TOML: {error}. Text goes in straight quotes, paths use /, numbers look like "
            "0.5 or 1e-4, and flags are true or false."
        ) from None


def _case(document: Table, folder: Path) -> Case:
    for key in document:
        check_known(key, (*_TABLES, "output"), "a table or a key at the top of a case file")
    solvers = [name for name in SOLVERS if name in document]
    if len(solvers) != 1:
        raise ValueError("a case needs either an [evolve] table or a [find_equilibrium] table.")
    tables = {name: _table(document, name) for name in ("curve", "energy", *solvers)}
    sweep = _table(document, "sweep")
    for key in sweep:
        check_known(key, ("grid", "jobs"), "a key of [sweep], whose parameters go under [sweep.grid]")
    grid = _grid(sweep) if "sweep" in document else {}
    output = path_from("output", document["output"], folder) if "output" in document else None
    workers = checks.whole("jobs", sweep.get("jobs", -1), -4096, 4096)
    return Case(_jobs(tables, solvers[0], grid, folder), grid, workers, output)


def _table(parent: Table, name: str) -> Table:
    table = parent.get(name, {})
    if not isinstance(table, dict):
        raise TypeError(f"{name} must be a table, under a heading in single brackets, not {table!r}.")
    return table


def _grid(sweep: Table) -> dict[str, list[Any]]:
    grid = _table(sweep, "grid")
    if not grid:
        raise ValueError("[sweep.grid] needs the values of at least one parameter, as in c0 = [0, 1, 2].")
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise TypeError(f"{key} in [sweep.grid] must be a list of one or more values, not {values!r}.")
    checks.whole("The number of cases", prod(map(len, grid.values())), 1, _MOST_JOBS)
    return grid


def _jobs(tables: dict[str, Table], solver: str, grid: dict[str, list[Any]], folder: Path) -> list[tuple[Table, Job]]:
    jobs, homes, curves = [], dict[str, str](), dict[str, Curve]()
    for combination in product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        homes = homes or _homes(tables, values)
        own = {
            name: table | {key: values[key] for key in values if homes[key] == name} for name, table in tables.items()
        }
        if (described := repr(own["curve"])) not in curves:
            curves[described] = curve_from(own["curve"], folder)
        job = Job(solver, curves[described], energy_from(own["energy"]), options_from(solver, own[solver]))
        jobs.append((values, job))
    return jobs


def _homes(tables: dict[str, Table], values: Table) -> dict[str, str]:
    """Return the table to which each key belongs, and refuse a key of the grid that has none, or a value there."""
    homes = {key: name for name, table in tables.items() for key in keys_of(name, table | values)}
    for key in values:
        check_known(key, homes, "a parameter that this case can sweep")
        if key in tables[homes[key]]:
            raise ValueError(f"{key} is in both [{homes[key]}] and [sweep.grid]. Remove one of them.")
    return homes
