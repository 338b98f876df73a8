"""Willmore and Helfrich flow of axisymmetric surfaces.

The public interface is ``__all__``, with the modules ``shapes``, ``plot`` and ``discrete``. Each name loads on first
use, so that importing the package costs neither Numba's start-up nor Matplotlib's.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from willmore_axi.public_names import PICKLE_HELPERS, alias_former_modules, publish_classes

__version__ = "0.2.0"

if TYPE_CHECKING:
    from willmore_axi import discrete, plot, shapes
    from willmore_axi.branches.follow import follow_branch, switch_branch
    from willmore_axi.branches.points import SpecialPoint
    from willmore_axi.branches.results import Branch
    from willmore_axi.driver import evolve, resume
    from willmore_axi.equilibria.find import find_equilibrium
    from willmore_axi.equilibria.minima import find_equilibria
    from willmore_axi.equilibria.results import Equilibrium
    from willmore_axi.files.export import export
    from willmore_axi.files.profiles import read_profile, read_profiles
    from willmore_axi.files.saved import load, save
    from willmore_axi.fitting.fit import fit
    from willmore_axi.fitting.results import Fit
    from willmore_axi.flow.options import Adaptive
    from willmore_axi.flow.results import Run, SolverError, State, Status
    from willmore_axi.flow.stepper import Stepper
    from willmore_axi.fluid.description import Fluid
    from willmore_axi.model.domains import Domain
    from willmore_axi.model.energy import Energy
    from willmore_axi.model.extras import (
        Ball,
        Gravity,
        Pipette,
        Ring,
        Rod,
        Skeleton,
        Solid,
        Solute,
        Stretch,
        Term,
        Tube,
        Wall,
    )
    from willmore_axi.reasons import Reason
    from willmore_axi.schemes.options import EnergyStable, Kappa, KappaS
    from willmore_axi.surface.curve import Curve
    from willmore_axi.surface.ends import Axis, Clamped, Free, Navier, Semifree
    from willmore_axi.sweeps import sweep

_HOMES = {
    "reasons": ("Reason",),
    "surface.curve": ("Curve",),
    "surface.ends": ("Axis", "Clamped", "Free", "Navier", "Semifree"),
    "model.domains": ("Domain",),
    "model.energy": ("Energy",),
    "model.extras": (
        "Ball",
        "Gravity",
        "Pipette",
        "Ring",
        "Rod",
        "Skeleton",
        "Solid",
        "Solute",
        "Stretch",
        "Term",
        "Tube",
        "Wall",
    ),
    "schemes.options": ("EnergyStable", "Kappa", "KappaS"),
    "fluid.description": ("Fluid",),
    "flow.options": ("Adaptive",),
    "flow.results": ("Run", "SolverError", "State", "Status"),
    "flow.stepper": ("Stepper",),
    "equilibria.results": ("Equilibrium",),
    "branches.points": ("SpecialPoint",),
    "branches.results": ("Branch",),
    "equilibria.find": ("find_equilibrium",),
    "equilibria.minima": ("find_equilibria",),
    "branches.follow": ("follow_branch", "switch_branch"),
    "fitting.fit": ("fit",),
    "fitting.results": ("Fit",),
    "files.profiles": ("read_profile", "read_profiles"),
    "files.saved": ("load", "save"),
    "files.export": ("export",),
    "driver": ("evolve", "resume"),
    "sweeps": ("sweep",),
}

__all__ = [
    "Adaptive",
    "Axis",
    "Ball",
    "Branch",
    "Clamped",
    "Curve",
    "Domain",
    "Energy",
    "EnergyStable",
    "Equilibrium",
    "Fit",
    "Fluid",
    "Free",
    "Gravity",
    "Kappa",
    "KappaS",
    "Navier",
    "Pipette",
    "Reason",
    "Ring",
    "Rod",
    "Run",
    "Semifree",
    "Skeleton",
    "Solid",
    "Solute",
    "SolverError",
    "SpecialPoint",
    "State",
    "Status",
    "Stepper",
    "Stretch",
    "Term",
    "Tube",
    "Wall",
    "discrete",
    "evolve",
    "export",
    "find_equilibria",
    "find_equilibrium",
    "fit",
    "follow_branch",
    "load",
    "plot",
    "read_profile",
    "read_profiles",
    "resume",
    "save",
    "shapes",
    "sweep",
    "switch_branch",
]

alias_former_modules()


def __getattr__(name: str) -> Any:
    if name in ("discrete", "plot", "shapes"):
        module = import_module(f"{__name__}.{name}")
        publish_classes()
        return module
    for home, names in (*_HOMES.items(), *PICKLE_HELPERS.items()):
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            publish_classes()
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
