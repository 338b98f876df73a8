"""Our own classes and functions as earlier releases described them, so that kept results stay recognised."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import willmore_axi

_HOMES = {
    "surface.curve": "Curve Smooth stored_curve",
    "surface.ends": "Axis Clamped Free Navier Semifree",
    "surface.energy": "Energy",
    "schemes.options": "Adaptive Kappa KappaS",
    "flow.results": "Run SolverError State Status",
    "flow.stepper": "Stepper",
    "equilibria.results": "Branch Equilibrium SpecialPoint",
    "equilibria.find": "find_equilibrium",
    "equilibria.branches": "follow_branch switch_branch",
    "files.profiles": "read_profile",
    "files.saved": "load save",
    "files.export": "export",
    "driver": "evolve resume",
    "sweeps.grid": "sweep",
}
_HOME_OF = {name: f"willmore_axi.{home}" for home, names in _HOMES.items() for name in names.split()}
_FIELDS = {
    "Energy": (
        "bending_rigidity spontaneous_curvature tension ade_rigidity ade_reference gaussian_rigidity line_tension"
    ),
    "Ball": "radius z adhesion reach",
    "Wall": "z side adhesion reach",
    "Gravity": "weight",
    "Domain": "area bending_rigidity spontaneous_curvature gaussian_rigidity line_tension width",
    "Axis": "",
    "Clamped": "angle",
    "Free": "",
    "Navier": "",
    "Semifree": "along",
    "Adaptive": "tolerance edges pinch_off",
    "Kappa": "dt backend clamp",
    "KappaS": "dt lumped backend clamp",
}


def lasting_name(x: Any) -> tuple[str, str]:
    """Return the module and the name of a class or a function. A public one of ours keeps them when it is moved."""
    owner = x.__qualname__.partition(".")[0]
    if _is_ours(x) and (owner in _HOME_OF or owner in willmore_axi.__all__):
        return _HOME_OF.get(owner, "willmore_axi"), x.__qualname__
    return x.__module__, x.__qualname__


def lasting_state(x: Any, state: Any) -> Any:
    """Return an object's pickled state, less the fields that later releases added and that it does not use."""
    kind = type(x)
    if not (_is_ours(kind) and kind.__name__ in _FIELDS and isinstance(state, dict)):
        return state
    released = _FIELDS[kind.__name__].split()
    added = [field for field in dataclasses.fields(x) if field.name not in released]
    unused = {field.name for field in added if _is_default(getattr(x, field.name), field.default)}
    return {name: state[name] for name in (*released, *state) if name in state and name not in unused} or None


def _is_default(value: Any, default: Any) -> bool:
    if isinstance(value, Mapping | tuple) and not value:
        return default is dataclasses.MISSING or not default
    return repr(value) == repr(default)


def _is_ours(x: Any) -> bool:
    return str(x.__module__).partition(".")[0] == willmore_axi.__name__
