"""Making public classes pickle under their public names, so that a pickle outlives a move of their modules.

Pickle writes a class as its ``__module__`` and its name. So that is set to the public module, as NumPy does.
"""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

# Not public, but a Curve's pickle names them. So the package gives them out for good, like its public names.
PICKLE_HELPERS = {"surface.curve": ("stored_curve", "Smooth")}

# Modules that are gone, but that the pickles of a release name as the homes of public classes.
_FORMER_MODULES = ("surface.energy",)


def publish_classes() -> None:
    """Rename every public class that has been imported so far. Call this after any import that may define one."""
    package = sys.modules[__package__]
    homes: Mapping[str, tuple[str, ...]] = package._HOMES
    for home, names in homes.items():
        _publish(package.__name__, [x for x in _loaded(home, names) if isinstance(x, type)])
    for home, names in PICKLE_HELPERS.items():
        _publish(package.__name__, _loaded(home, names))
    for home in package.__all__:  # a public module, such as `shapes`, has public names of its own
        names = getattr(sys.modules.get(f"{__package__}.{home}"), "__all__", ())
        _publish(f"{__package__}.{home}", [x for x in _loaded(home, names) if isinstance(x, type)])


def alias_former_modules() -> None:
    """Let the package stand for each module that is gone, so that pickle finds its classes there."""
    sys.modules.update({f"{__package__}.{name}": sys.modules[__package__] for name in _FORMER_MODULES})


def _loaded(home: str, names: tuple[str, ...]) -> list[Any]:
    """Return those of a module's names that exist already. It may be part of the way through its import."""
    namespace = vars(sys.modules.get(f"{__package__}.{home}") or ModuleType(home))
    return [namespace[name] for name in names if name in namespace]


def _publish(module: str, definitions: list[Any]) -> None:
    for definition in definitions:
        if definition.__module__.startswith(f"{__package__}.") and definition.__module__ != module:
            # doctest would skip what claims to belong to another module, unless that is listed in __test__.
            vars(sys.modules[definition.__module__]).setdefault("__test__", {})[definition.__name__] = definition
            definition.__module__ = module
