"""Reading a case file. Every curve, energy and scheme in it is built before any solver starts."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from willmore_axi import checks
from willmore_axi.cli.cases.document import read_document
from willmore_axi.cli.cases.jobs import (
    Job,
    Table,
    check_keys,
    curve_from,
    curves_from,
    energy_from,
    keys_of,
    options_from,
    path_from,
)
from willmore_axi.cli.cases.names import options_of
from willmore_axi.cli.cases.solvers import SOLVERS, chain_of
from willmore_axi.cli.fits import Fitters
from willmore_axi.files.reading.images.contours import EDGES
from willmore_axi.files.reading.images.stacks import SUFFIXES, is_image
from willmore_axi.model.extras import Solid
from willmore_axi.shapes import sphere
from willmore_axi.surface.curve import Curve

_TABLES = ("curve", "energy", *SOLVERS, "sweep")
_NOT_OUTLINES = (".toml", ".md", ".npz", ".pdf")  # these may lie beside them
_MOST_JOBS = 100_000
_MOST_POINTS = 50_000_000  # 800 MB. Each case has its own copy on its way to a worker.
_LONGEST_MESSAGE = 1000  # characters; one may quote a value of any length


class Case(NamedTuple):
    """What a case file asks for."""

    jobs: list[tuple[Table, Job]]  # each with its values from the grid, in the grid's order
    grid: dict[str, list[Any]]  # empty unless this is a sweep
    workers: int
    output: Path | None
    fits: Mapping[Path, Callable[[], Fitters]] = {}  # in place of jobs: for each file in a folder, what reads it


def read_case_file(path: Path) -> Case:
    """Return the case in a TOML file, or raise a ValueError that names the file and the fault."""
    try:
        return _case(read_document(path), path.parent)
    except OverflowError:
        raise ValueError(f"{path}: a whole number in it is too large to compute with.") from None
    except (TypeError, ValueError) as error:
        message, half = str(error), _LONGEST_MESSAGE // 2
        if len(message) > _LONGEST_MESSAGE:
            message = f"{message[:half]} ... {message[-half:]}"
        raise ValueError(f"{path}: {message}") from None


def _case(document: Table, folder: Path) -> Case:
    for key in document:
        checks.known(key, (*_TABLES, "output"), "a table or a key at the top of a case file")
    solver = _solver(document)
    tables = {name: _table(document, name) for name in ("curve", "energy", *chain_of(solver))}
    if isinstance(extras := tables["energy"].get("extras"), dict):
        extras.update(
            {name: _solid(each, folder) for name, each in extras.items() if isinstance(each, dict) and "curve" in each}
        )
    sweep = _table(document, "sweep")
    for key in sweep:
        checks.known(key, ("grid", "jobs"), "a key of [sweep], whose parameters go under [sweep.grid]")
    grid = _grid(sweep) if "sweep" in document else {}
    output = path_from("output", document["output"], folder) if "output" in document else None
    workers = checks.whole("jobs", sweep.get("jobs", -1), -4096, 4096)
    if workers == 0:
        raise ValueError("jobs must be a number of workers, or -1 for every core, not 0.")
    if solver == "fit" and "profile" in tables["curve"]:
        source = path_from("profile", tables["curve"]["profile"], folder)
        if source.is_dir():
            return Case([], grid, workers, output, _fits(tables, grid, source))
    return Case(_jobs(tables, solver, grid, folder), grid, workers, output)


def _solid(table: Table, folder: Path) -> Solid:
    """Return the Solid that a table describes. Its curve has the keys of [curve]."""
    for key in table:
        checks.known(key, options_of(Solid), "a key of a Solid")
    options: Table = table | {"curve": curve_from(_table(table, "curve"), folder)}
    return Solid(**options)


def _fits(tables: dict[str, Table], grid: Table, source: Path) -> dict[Path, Callable[[], Fitters]]:
    """Return what gives the fits of each file in a folder. It is read only then, so that a bad one stops no other."""
    if grid:
        raise ValueError("a folder of outlines cannot be swept too. List the files as profile in [sweep.grid].")
    check_keys("curve", tables["curve"])
    energy, options = energy_from(tables["energy"]), options_from("fit", tables, sphere())
    paths = [path for path in sorted(source.iterdir()) if path.is_file() and not path.name.startswith((".", "~$"))]
    pictures = [path for path in paths if path.suffix.lower() in SUFFIXES]
    paths = [path for path in paths if path.suffix.lower() not in _NOT_OUTLINES]
    if "edge" in tables["curve"]:
        checks.choice("edge", tables["curve"]["edge"], EDGES)
    else:
        paths = sorted(set(paths) - set(pictures))
    if not paths:
        advice = ' To read its pictures, give edge = "auto" in [curve].' if pictures else ""
        raise ValueError(f"the folder {source} holds no outlines.{advice}")

    def fit(read: Callable[[], Curve]) -> Any:
        return Job("fit", read(), energy, options).solve()

    def fits_in(path: Path) -> Fitters:
        table = {key: value for key, value in tables["curve"].items() if is_image(path) or key not in ("edge", "frame")}
        curves = curves_from(table | {"profile": f"./{path.name}"}, source)
        return {label: partial(fit, read) for label, read in curves.items()}

    return {path: partial(fits_in, path) for path in paths}


def _solver(document: Table) -> str:
    """Return the solver that runs last. Any other that has a table must be one that it starts from."""
    named = {name for name in SOLVERS if name in document}
    for name in named:
        if named <= set(chain_of(name)):
            return name
    *others, last = (f"[{name}]" for name in SOLVERS)
    pairs = "".join(
        f" [{each.starts_from}] may give the start for [{name}]." for name, each in SOLVERS.items() if each.starts_from
    )
    raise ValueError(f"a case needs either an {', a '.join(others)} or a {last} table.{pairs}")


def _table(parent: Table, name: str) -> Table:
    table = parent.get(name, {})
    if not isinstance(table, dict):
        raise TypeError(f"{name} must be a table, under a heading in single brackets, not {table!r}.")
    return table


def _grid(sweep: Table) -> dict[str, list[Any]]:
    grid: Table = {}
    for key, values in _table(sweep, "grid").items():  # TOML reads floor.z, with no quotes, as a table
        grid |= {f"{key}.{own}": values[own] for own in values} if isinstance(values, dict) else {key: values}
    if not grid:
        raise ValueError("[sweep.grid] needs the values of at least one parameter, as in c0 = [0, 1, 2].")
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise TypeError(f"{key} in [sweep.grid] must be a list of one or more values, not {values!r}.")
    checks.whole("The number of cases", prod(map(len, grid.values())), 1, _MOST_JOBS)
    return grid


def _jobs(tables: dict[str, Table], solver: str, grid: dict[str, list[Any]], folder: Path) -> list[tuple[Table, Job]]:
    jobs, homes, curves = [], dict[str, str](), dict[str, Curve]()
    _check_points(_stated_points(tables["curve"], grid))
    points = 0
    for combination in product(*grid.values()):
        values = dict(zip(grid, combination, strict=True))
        homes = homes or _homes(tables, values)
        own = {
            name: table | {key: values[key] for key in values if homes[key] == name} for name, table in tables.items()
        }
        if (described := repr(own["curve"])) not in curves:
            curves[described] = curve_from(own["curve"], folder)
        curve = curves[described]
        points += len(curve.points) + sum(len(value) for value in own[solver].values() if isinstance(value, list))
        _check_points(points)
        jobs.append((values, Job(solver, curve, energy_from(own["energy"]), options_from(solver, own, curve))))
    return jobs


def _stated_points(curve: Table, grid: dict[str, list[Any]]) -> int:
    """Return how many points the file itself asks for, which is known before any curve is built."""
    for key in ("resample", "edges"):
        if counts := grid.get(key, [curve[key]] if key in curve else []):
            valid = [count for count in counts if type(count) is int and count <= checks.MOST_POINTS]
            return sum(valid) * prod(map(len, grid.values())) // len(counts)
    return 0


def _check_points(points: int) -> None:
    if points > _MOST_POINTS:
        raise ValueError(
            f"its cases have over {_MOST_POINTS:,} points and listed times in all. Use fewer edges, or split the grid."
        )


def _homes(tables: dict[str, Table], values: Table) -> dict[str, str]:
    """Return the table to which each key belongs, and refuse a key of the grid that has none, or a value there."""
    homes: dict[str, str] = {}
    for name, table in tables.items():
        for key in keys_of(name, table | values):
            homes.setdefault(key, name)  # so that a solver's new option never takes a key from a shape
    for key in values:
        checks.known(key, homes, "a parameter that this case can sweep")
        if key in tables[homes[key]]:
            raise ValueError(f"{key} is in both [{homes[key]}] and [sweep.grid]. Remove one of them.")
    return homes
