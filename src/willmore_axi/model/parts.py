"""The named parts of a model. A number in the part "floor" is called "floor.adhesion" everywhere else."""

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from copy import deepcopy
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from willmore_axi import checks
from willmore_axi.model.description import Coefficient, Description


class Part:
    """The base of a frozen dataclass that a model holds under a name. Its fields are what is saved."""

    in_order: ClassVar[bool] = False  # whether its place among the others matters

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        """Its numbers, under their own short names."""
        raise NotImplementedError

    def terms(self, name: str) -> tuple[Description, ...]:
        """Return what it adds to the energy. Parts that differ only in their numbers should return equal terms."""
        return ()

    def numbers(self) -> dict[str, float]:
        """Return the values of its coefficients. One that is None is left out."""
        return {each.name: value for each in self.coefficients if (value := getattr(self, each.name)) is not None}

    def with_numbers(self, changes: Mapping[str, float]) -> Self:
        """Return a copy with other values."""
        return replace(self, **changes)  # type: ignore[type-var]

    def __post_init__(self) -> None:
        self._check_numbers(self.coefficients)

    def _check_numbers(self, coefficients: tuple[Coefficient, ...]) -> None:
        defaults = {field.name: field.default for field in fields(self)}  # type: ignore[arg-type]
        for each in coefficients:
            if not (getattr(self, each.name) is None and defaults[each.name] is None):
                object.__setattr__(self, each.name, each.checked(getattr(self, each.name)))

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds parts as plain dicts, so that it names no internal class, and omits cached values."""
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        values = {name: value for name, value in vars(self).items() if name not in cached}
        return {name: dict(value) if isinstance(value, Parts) else value for name, value in values.items()}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: Parts(value) if isinstance(value, dict) else value for name, value in state.items()})

    def __repr__(self) -> str:
        changed = [field.name for field in fields(self) if getattr(self, field.name) != field.default]  # type: ignore[arg-type]
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


def dotted(name: str, coefficients: tuple[Coefficient, ...]) -> tuple[Coefficient, ...]:
    """Return a part's coefficients under their names in the model."""
    return tuple(each._replace(name=f"{name}.{each.name}") for each in coefficients)


def with_dotted(parts: Mapping[str, Any], changes: Mapping[str, float]) -> dict[str, Any]:
    """Return parts in which the numbers with these dotted names are changed. Other names are passed over."""
    changed = dict(parts)
    for name, part in parts.items():
        if own := {key.partition(".")[2]: x for key, x in changes.items() if key.startswith(f"{name}.")}:
            changed[name] = part.with_numbers(own)
    return changed


class Parts(Mapping[str, Any]):
    """A mapping of names to parts that cannot be changed. It prints as a dict."""

    def __init__(self, parts: Mapping[str, Part] | None = None) -> None:
        self._parts = dict(parts or {})

    def __getitem__(self, name: str) -> Any:
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def items(self) -> ItemsView[str, Any]:
        return self._parts.items()  # the mixin's is ten times slower, and every solve asks often

    def values(self) -> ValuesView[Any]:
        return self._parts.values()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        ordered = any(part.in_order for part in self.values())
        return self._parts == dict(other) and (not ordered or list(self) == list(other))

    def __hash__(self) -> int:
        return hash(frozenset(self._parts.items()))

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Part]:
        """Return a plain dict. dataclasses.asdict calls this, and its result often goes on to JSON or YAML."""
        return deepcopy(self._parts, memo)

    def __repr__(self) -> str:
        return repr(self._parts)


def checked_parts(group: str, given: Any, kinds: tuple[type[Part], ...]) -> Parts:
    """Return the user's dict of parts, frozen."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(
            f'{group} must be a dict that names each, like {{"name": {kinds[0].__name__}(...)}}, not {given!r}.'
        )
    for name, part in (given or {}).items():
        checks.instance(f"A name in {group}", name, str)
        if not name.strip() or "." in name:
            raise ValueError(f"A name in {group} must be a word with no dot in it, not {name!r}.")
        checks.instance(f"{group}[{name!r}]", part, *kinds)
    return Parts(given)
