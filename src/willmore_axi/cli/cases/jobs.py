"""From the tables of a case file to the arguments of a solver."""

import unicodedata
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import willmore_axi as wa
from willmore_axi import checks
from willmore_axi.cli.cases.names import end_from, fluid_from, options_of, part_from, scheme_from
from willmore_axi.cli.cases.solvers import SOLVERS
from willmore_axi.files.profiles import Source
from willmore_axi.files.reading.images.stacks import is_image
from willmore_axi.files.reading.trace import Label
from willmore_axi.fluid.description import Fluid
from willmore_axi.model.energy import COEFFICIENTS, GROUPS, Energy
from willmore_axi.model.held import HELD
from willmore_axi.model.parts import dotted
from willmore_axi.surface.curve import Curve

Table = dict[str, Any]

_SHAPES = [name for name in wa.shapes.__all__ if name != "from_function"]
_NOT_KEYS = ("curve", "outline", "energy", "shape", "stop_when", "progress", "checkpoint")
_OWN = tuple(HELD)  # what [find_equilibrium] can take from the curve
_MORE_KEYS = {"find_equilibrium": ["conserve"], "evolve": [f"fluid.{name}" for name in options_of(Fluid)]}


class Job(NamedTuple):
    """One call of a solver. It holds the curve itself, so a sweep notices when a profile has been edited."""

    solver: str
    curve: Curve
    energy: Energy
    options: Table  # with those of the solver that it starts from, under that one's name

    def solve(self, **more: Any) -> Any:
        """Return the solver's result."""
        options, start = dict(self.options), [self.curve, self.energy]
        if before := SOLVERS[self.solver].starts_from:
            start = [Job(before, self.curve, self.energy, options.pop(before)).solve()]
        return getattr(wa, self.solver)(*start, **options, **more)


def keys_of(name: str, table: Table) -> list[str]:
    """Return the keys that a table may have. For [curve], they depend on where the curve comes from."""
    if name == "energy":
        parts = [each for group in _groups(table).values() for each in group.items()]
        return [*COEFFICIENTS, "c0", *GROUPS, *(x.name for key, part in parts for x in dotted(key, part.coefficients))]
    if name == "curve":
        source = "shape" if "shape" in table else "profile"
        return [source, *options_of(_curve_maker(table), "path"), "resample"]
    return options_of(getattr(wa, name), *_NOT_KEYS) + _MORE_KEYS.get(name, [])


def check_keys(name: str, table: Table) -> None:
    """Refuse a key that the table cannot have."""
    known = keys_of(name, table)
    for key in table:
        checks.known(key, known, f"a key of [{name}]")


def curve_from(table: Table, folder: Path) -> Curve:
    """Return the curve that [curve] describes. A profile's path starts from the folder."""
    return _resampled(_curve_maker(table)(**_curve_options(table, folder)), table)


def curves_from(table: Table, folder: Path) -> dict[Label | None, Callable[[], Curve]]:
    """Return what reads each curve in a profile's file. An image may hold many; a file's only curve is called None."""
    options = _curve_options(table, folder)
    if not is_image(options["path"]) or "contour" in options:
        return {None: partial(curve_from, table, folder)}
    source = Source(**options)

    def read(label: Label | None) -> Curve:
        outline = source.outline(label)
        outline.warn()
        return _resampled(outline.curve, table)

    labels = source.contours()
    return {label: partial(read, label) for label in ([None] if len(labels) == 1 or table.get("periodic") else labels)}


def _curve_options(table: Table, folder: Path) -> Table:
    check_keys("curve", table)
    options = {key: value for key, value in table.items() if key not in ("shape", "profile", "resample")}
    if "end" in options:
        options["end"] = end_from(options["end"])
    if "ends" in options:
        if not isinstance(options["ends"], list) or len(options["ends"]) != 2:
            raise TypeError(f'ends must be a pair such as ["Axis", "Navier"], not {options["ends"]!r}.')
        options["ends"] = tuple(map(end_from, options["ends"]))
    if isinstance(options.get("lines"), list) and len(options["lines"]) == 1:  # TOML has no None
        options["lines"] = (*options["lines"], None)
    if "profile" in table:
        options["path"] = path_from("profile", table["profile"], folder)
    return options


def _resampled(curve: Curve, table: Table) -> Curve:
    if "resample" in table:
        return curve.resample(checks.whole("resample", table["resample"], 3, checks.MOST_POINTS - 1))
    return curve


def energy_from(table: Table) -> Energy:
    """Return the energy that [energy] describes, with the biophysical signs if it has c0."""
    check_keys("energy", table)
    if "c0" in table and "spontaneous_curvature" in table:
        raise ValueError("[energy] takes c0 or spontaneous_curvature, which is -c0, but not both.")
    own: Table = {key: value for key, value in table.items() if "." not in key} | _groups(table)
    energy = Energy.helfrich(**own) if "c0" in table else Energy(**own)
    changes = {key: value for key, value in table.items() if "." in key}
    return energy.replace(changes) if changes else energy


def _groups(table: Table) -> dict[str, Table]:
    """Return the named parts in [energy], group by group."""
    groups = {group: table[group] for group in GROUPS if group in table}
    for group, parts in groups.items():
        if not isinstance(parts, dict):
            raise TypeError(f"{group} must be a table of names, as in [energy.{group}], not {parts!r}.")
        groups[group] = {name: part_from(text, GROUPS[group]) for name, text in parts.items()}
    return groups


def options_from(solver: str, tables: dict[str, Table], curve: Curve) -> Table:
    """Return a solver's options, in an order that does not depend on the file's."""
    options = dict(tables[solver])
    check_keys(solver, options)
    for key, wanted in SOLVERS[solver].required.items():
        if key not in options:
            raise ValueError(f"[{solver}] needs {key}: {wanted}.")
    if "scheme" in options:
        options["scheme"] = scheme_from(options["scheme"])
    if numbers := {key: options.pop(key) for key in list(options) if key.partition(".")[0] == "fluid"}:
        options["fluid"] = _fluid(numbers)
    if solver == "find_equilibrium":
        options |= _own_figures(options.pop("conserve", []), options, curve)
    if before := SOLVERS[solver].starts_from:
        options[before] = options_from(before, tables, curve)
    return dict(sorted(options.items()))


def _fluid(given: Table) -> Fluid:
    """Return the fluid of "fluid", a text or a table, as changed by keys such as "fluid.membrane"."""
    whole = given.pop("fluid", {})
    numbers = dict(whole) if isinstance(whole, dict) else asdict(fluid_from(whole))
    numbers |= {key.partition(".")[2]: value for key, value in given.items()}
    for key in numbers:
        checks.known(key, options_of(Fluid), "an option of Fluid")
    if "viscosity" not in numbers:
        raise ValueError('a fluid needs a viscosity, as in fluid = "Fluid(1e-3)".')
    return Fluid(**numbers)


def _own_figures(conserve: Any, options: Table, curve: Curve) -> Table:
    """Return the curve's own values of what is conserved, as options of find_equilibrium."""
    names = [conserve] if isinstance(conserve, str) else conserve
    if not isinstance(names, list):
        raise TypeError(f'conserve must be a list such as ["area", "volume"], not {conserve!r}.')
    for name in names:
        checks.known(name, _OWN, "something that [find_equilibrium] can conserve")
        for key in options.keys() & ({name, "reduced_volume"} if name == "volume" else {name}):
            raise ValueError(f"conserve keeps the curve's own {name}, and {key} sets another. Remove one of them.")
    return {name: HELD[name].of(curve) for name in names}


def path_from(key: str, value: Any, folder: Path) -> Path:
    """Return a path in a case file, which starts from that file's folder."""
    if not isinstance(value, str) or not value.strip():
        raise TypeError(f"{key} must be a path in quotes, not {value!r}.")
    if any(unicodedata.category(character) == "Cc" for character in value):
        raise ValueError(f"{key} = {value!r} holds a control character. Write a path with /, not a backslash.")
    return folder / Path(value).expanduser()


def _curve_maker(table: Table) -> Callable[..., Curve]:
    if "shape" in table and "profile" in table:
        raise ValueError("[curve] takes shape or profile, but not both.")
    if "profile" in table:
        return wa.read_profile
    if "shape" not in table:
        hints = "".join(
            f" It has {key!r}.{hint}" for key in table if (hint := checks.suggestion(key, ("shape", "profile"), 0.7))
        )
        raise ValueError(f'[curve] needs shape = "disc", say, or a file: profile = "cell.csv".{hints}')
    checks.known(table["shape"], _SHAPES, "a shape")
    return getattr(wa.shapes, table["shape"])
