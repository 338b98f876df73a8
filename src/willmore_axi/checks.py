"""Checks of users' arguments. Each names the argument and what would be right."""

import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np

MOST_POINTS = 1_000_000


def number(name: str, value: Any, *, infinite: bool = False) -> float:
    """Return value as a float, which must be finite unless infinite is set."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise ValueError(f"{name} must be a finite number, not {value}.")
    return float(value)


def positive(name: str, value: Any, *, infinite: bool = False) -> float:
    """Return value as a float above zero."""
    checked = number(name, value, infinite=infinite)
    if checked <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return checked


def within(name: str, value: Any, low: float, high: float) -> float:
    """Return value as a float in [low, high]."""
    checked = number(name, value)
    if not low <= checked <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value}.")
    return checked


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return value as an int in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be between {low:,} and {high:,}, not {int(value):,}.")
    return int(value)


def edge_count(value: Any, *, periodic: bool = False) -> int:
    """Return a number of edges that a Curve can have."""
    return whole("edges", value, 3, MOST_POINTS if periodic else MOST_POINTS - 1)


def flag(name: str, value: Any) -> bool:
    """Return value, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return value, which must be one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def known(name: Any, names: Iterable[str], what: str) -> str:
    """Return a name that is among the known ones, or refuse it and suggest the nearest."""
    names = list(names)
    if name not in names:
        choices = f"The choices are {', '.join(names)}." if names else "There are none."
        raise ValueError(f"{name!r} is not {what}.{suggestion(name, names)} {choices}")
    return str(name)


def suggestion(name: Any, names: Iterable[str], likeness: float = 0.6) -> str:
    """Return a question that offers the nearest known name, or nothing if none is near."""
    folded = {each.lower(): each for each in names}
    nearest = get_close_matches(str(name).lower(), folded, n=1, cutoff=likeness)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def instance(name: str, value: Any, *kinds: type) -> None:
    """Refuse a value that is of none of the given classes."""
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        given = f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
        raise TypeError(f"{name} must be an instance of {wanted}, not {given}.")
