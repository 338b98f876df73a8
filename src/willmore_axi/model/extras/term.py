"""A user's own energy per area. It is called once, on formulas, and all else comes from the formula that it returns."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from willmore_axi import checks
from willmore_axi.model.description import UNIT_ENERGY, UNIT_LENGTH, Coefficient, Description, Place, Values
from willmore_axi.model.formula import Formula, evaluated, formula, in_order, symbol
from willmore_axi.model.mollifier import mollified
from willmore_axi.model.parts import Part, dotted
from willmore_axi.surface.ends import Ends


class Point(NamedTuple):
    """What a user's function is given."""

    r: Any
    z: Any
    mean_curvature: Any
    gaussian_curvature: Any
    meridional_curvature: Any
    azimuthal_curvature: Any
    normal_r: Any
    normal_z: Any
    area: Any  # from the first end

    def __getattr__(self, name: str) -> Any:
        *others, last = self._fields
        raise _UnknownQuantityError(f"x has no attribute {name!r}. It has {', '.join(others)} and {last}")


class _UnknownQuantityError(AttributeError):
    """A user's function asked a Point for something that it does not have."""


_LENGTHS = Point(1, 1, -1, -2, -1, -1, 0, 0, 2)  # the power of length in the unit of each
_SYMBOLS = Point(*(symbol(f"x.{name}") for name in Point._fields))
_POLYNOMIAL = {"symbol", "add", "subtract", "multiply"}
_ADVICE = (
    "Write it with +, -, *, /, **, abs, numpy.maximum, numpy.minimum and NumPy's smooth functions of single numbers, "
    "with no if and nothing from math"
)


@dataclass(frozen=True, init=False, repr=False)
class Term(Part):
    """An energy per area of your own, for ``Energy(extras=...)``. Its derivatives are found exactly.

    Parameters
    ----------
    function : callable
        ``function(x, **parameters)``, in plain NumPy arithmetic, with ``abs``, ``maximum`` and ``minimum``. It must be
        continuous. x has ``r``, ``z``, ``normal_r``, ``normal_z``, ``area`` (from the first end, so not on a torus),
        ``mean_curvature``, ``gaussian_curvature``, ``meridional_curvature`` and ``azimuthal_curvature``, in your units
        and the paper's sign.
    **parameters : float
        Each is then a number of the model, such as "mine.k". A file keeps them, but not the function: see `load`.

    Examples
    --------
    >>> energy = wa.Energy(extras={"mine": wa.Term(lambda x, k: k * x.mean_curvature**4, k=0.05)})
    >>> round(wa.find_equilibrium(wa.shapes.spheroid(1, 2), energy, area=4 * np.pi, reduced_volume=0.8).energy, 3)
    60.305
    """

    function: Callable[..., Any] | None  # None once it has been through a file
    parameters: Mapping[str, float]

    def __init__(self, function: Callable[..., Any], /, **parameters: float) -> None:
        if not callable(function):
            raise TypeError(f"function must be a function(x, **parameters), not {function!r}.")
        self.__setstate__({"function": function, "parameters": parameters})
        try:
            signature = inspect.signature(function)
        except ValueError:  # one that is written in C may not tell
            return
        try:
            signature.bind(None, **parameters)
        except TypeError as error:
            raise TypeError(f"{self._label} cannot be called with x and the Term's parameters: {error}.") from None

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function, "parameters": dict(self.parameters)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        parameters = {name: checks.number(name, value) for name, value in state["parameters"].items()}
        vars(self).update(function=state["function"], parameters=MappingProxyType(parameters))

    def __hash__(self) -> int:
        return hash(frozenset(self.parameters.items()))  # a callable object may have no hash

    @classmethod
    def without_function(cls, parameters: Mapping[str, float]) -> Self:
        """Return a term as a file has it. It can be looked at, but not computed with."""
        term = cls.__new__(cls)
        term.__setstate__({"function": None, "parameters": parameters})
        return term

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(Coefficient(name, lengths=0, energies=0, has_unit=False) for name in self.parameters)

    def numbers(self) -> dict[str, float]:
        return dict(self.parameters)

    def with_numbers(self, changes: Mapping[str, float]) -> Self:
        term = self.without_function({**self.parameters, **changes})
        vars(term)["function"] = self.function
        return term

    def terms(self, name: str) -> tuple[Description, ...]:
        traced = self._traced
        if self.function is None:
            traced = f"a file holds no code. Give its function again, with load(path, functions={{{name!r}: function}})"
        if isinstance(traced, str):
            return (Description(name, dotted(name, self.coefficients), objection=lambda ends: traced, lasting=True),)
        return (_described(name, dotted(name, self.coefficients), *traced),)

    @cached_property
    def _traced(self) -> tuple[Formula, tuple[str, ...]] | str:
        """The formula and the parameters that are constants in it, or else why there is none.

        A parameter stays a constant if the function branches on it, or takes it as a whole power: as a symbol, that
        would need the logarithm of a base that may be negative.
        """
        try:
            best, varied = self._called(()), list[str]()
        except _UnknownQuantityError as error:
            return f"{self._label} asks for something unknown: {error}"
        except Exception as error:
            return f"{self._label} cannot be differentiated ({type(error).__name__}: {error}). {_ADVICE}"
        for name in self.parameters:
            try:
                trial = self._called((*varied, name))
            except Exception:
                continue
            if _logarithms(trial) <= _logarithms(best):
                best, varied = trial, [*varied, name]
        return best, tuple(name for name in self.parameters if name not in varied)

    def _called(self, varied: tuple[str, ...]) -> Formula:
        assert self.function
        return formula(self.function(_SYMBOLS, **{**self.parameters, **{name: symbol(name) for name in varied}}))

    @property
    def _label(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__) if self.function else "..."

    def __repr__(self) -> str:
        return f"Term({', '.join([self._label, *(f'{name}={x!r}' for name, x in self.parameters.items())])})"


def is_polar(part: Part) -> bool:
    """Return whether a part is a Term that reads something which changes when a surface is turned upside down."""
    polar = {each.label for each in (_SYMBOLS.z, _SYMBOLS.normal_z, _SYMBOLS.area)}
    return isinstance(part, Term) and isinstance(part._traced, tuple) and bool(polar & part._traced[0].symbols)


def reads_area(part: Part) -> bool:
    """Return whether a part is a Term that reads the area from the first end."""
    return isinstance(part, Term) and isinstance(part._traced, tuple) and _SYMBOLS.area.label in part._traced[0].symbols


def is_polynomial(term: Term) -> bool:
    """Return whether a Term is a polynomial in what it reads. It then has no kink, and no feature that is narrow."""
    return isinstance(term._traced, tuple) and set(_operations(term._traced[0])) <= _POLYNOMIAL


def _logarithms(density: Formula) -> int:
    """Return how many logarithms it takes of something that varies along the surface."""
    return _operations(density).count("log")


@lru_cache(maxsize=256)
def _operations(density: Formula) -> tuple[str, ...]:
    """Return those that it applies to something that varies along the surface."""
    parts = in_order([density], lambda part: not any(name.startswith("x.") for name in part.symbols))
    return tuple(part.operation for part in parts)


@lru_cache(maxsize=256)
def _described(name: str, coefficients: tuple[Coefficient, ...], own: Formula, fixed: tuple[str, ...]) -> Description:
    """The units of a user's parameters are unknown, so the formula is worked out in the user's units."""

    def density(x: Place, c: Values) -> Any:
        length, energy = c.get(UNIT_LENGTH, 1.0), c.get(UNIT_ENERGY, 1.0)
        values = {f"x.{key}": getattr(x, key) * length**-power for key, power in _LENGTHS._asdict().items()}
        values |= {each.name.removeprefix(f"{name}."): c[each.name] for each in coefficients}
        return mollified(evaluated([own], values)[0], x) * (energy / length**2)

    def objection(ends: Ends | None) -> str | None:
        if ends is None and _SYMBOLS.area.label in own.symbols:
            return "it reads x.area, which is measured from the first end, and a torus has none"
        return None

    why = "its function takes it as a whole power, branches on it, or hands it to something other than NumPy"
    reasons = {f"{name}.{key}": why for key in fixed}
    return Description(name, coefficients, density, objection=objection, lasting=True, fixed=reasons.get)
