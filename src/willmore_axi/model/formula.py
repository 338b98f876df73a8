"""Arithmetic that remembers how it was done, so that it can be differentiated exactly.

A term's density is plain NumPy arithmetic. Given arrays it returns numbers, and given formulas it returns a formula.
Equal formulas are one object, so whatever two of them share is computed once. Derivatives are taken in forward
mode, on the graph (A. Griewank and A. Walther, Evaluating Derivatives, 2nd ed., SIAM 2008, chapters 3 and 14).
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

_FROZEN = object()  # the label of a part whose derivatives are taken as zero
_HIGHEST_PRODUCT = 16  # whole powers up to this become products, which also serve a negative base


class Formula:
    """An operation on other formulas. The `label` of a "constant" is its value, and that of a "symbol" its name.

    It is `piecewise` if it holds an abs, a maximum or a minimum.
    """

    __slots__ = ("__weakref__", "label", "operands", "operation", "piecewise", "symbols")

    def __init__(self, operation: str, operands: tuple["Formula", ...], label: Any) -> None:
        self.operation, self.operands, self.label = operation, operands, label
        own = frozenset([label] if operation == "symbol" else [])
        self.symbols: frozenset[str] = own.union(*(operand.symbols for operand in operands))
        self.piecewise: bool = operation == "select" or any(operand.piecewise for operand in operands)

    def __add__(self, other: Any) -> "Formula":
        other = formula(other)
        return other if self is ZERO else self if other is ZERO else _applied("add", self, other)

    def __sub__(self, other: Any) -> "Formula":
        other = formula(other)
        return self if other is ZERO else ZERO if other is self else _applied("subtract", self, other)

    def __mul__(self, other: Any) -> "Formula":
        other = formula(other)
        if self is ZERO or other is ZERO:
            return ZERO
        return other if self is ONE else self if other is ONE else _applied("multiply", self, other)

    def __truediv__(self, other: Any) -> "Formula":
        return self * _applied("reciprocal", formula(other))

    def __pow__(self, other: Any) -> "Formula":
        other = formula(other)
        if other.operation != "constant" or other.label % 1 or abs(other.label) > _HIGHEST_PRODUCT:
            return _applied("exp", other * _applied("log", self))
        if other.label <= 0:
            return (1 / self) ** -other.label if other.label else ONE
        half = self ** (other.label // 2)
        return half * half * (self if other.label % 2 else ONE)

    def __neg__(self) -> "Formula":
        return ZERO - self

    def __pos__(self) -> "Formula":
        return self

    def __abs__(self) -> "Formula":
        return formula(select(self, self, -self))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Formula":
        return formula(other) - self

    def __rtruediv__(self, other: Any) -> "Formula":
        return formula(other) / self

    def __rpow__(self, other: Any) -> "Formula":
        return formula(other) ** self

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot be branched on, since its derivatives would be wrong")

    def __float__(self) -> float:
        raise TypeError("a formula cannot be turned into a number, as the functions of math would")

    def _compare(self, other: Any) -> bool:
        return bool(self)

    __lt__ = __le__ = __gt__ = __ge__ = _compare

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.zeros_like, np.ones_like):
            return formula(function is np.ones_like)
        if function is np.clip and len(arguments) == 3 and not options:
            value, low, high = arguments
            value = value if low is None else np.maximum(value, low)
            return value if high is None else np.minimum(value, high)
        raise TypeError(f"numpy.{function.__name__} cannot be differentiated")

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> "Formula":
        name = function.__name__
        if method != "__call__" or options or not (name in _ARITHMETIC or name in _SLOPES) or name == "sign":
            raise TypeError(f"numpy.{name} cannot be differentiated")
        formulas = map(formula, operands)
        return _ARITHMETIC[name](*formulas) if name in _ARITHMETIC else _applied(name, *formulas)


@dataclass(frozen=True, eq=False)
class Lookup:
    """A function that reads a table, and whose result counts as a constant in derivatives.

    `on_arrays` computes it on arrays. A tape carries out the operation on the table instead, from the entry `start`.
    """

    operation: str
    table: Any
    start: int
    on_arrays: Callable[..., Any]

    def __call__(self, *operands: Any) -> Any:
        if not any(isinstance(operand, Formula) for operand in operands):
            return self.on_arrays(*operands)
        return _made(self.operation, tuple(map(formula, operands)), self)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "float_power": operator.pow,
    "absolute": abs,
    "fabs": abs,
    "maximum": lambda x, y: formula(select(x - y, x, y)),
    "minimum": lambda x, y: formula(select(y - x, x, y)),
    "square": lambda x: x * x,
    "cbrt": lambda x: sign(x) * (x * sign(x)) ** (1 / 3),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "exp2": lambda x: 2**x,
    "expm1": lambda x: np.tanh(x / 2) * (np.exp(x) + 1),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "log1p": lambda x: np.log(1 + x) + frozen((x - ((1 + x) - 1)) / (1 + x)),  # with what 1 + x rounds off
    "logaddexp": lambda x, y: (x + y + (apart := (x - y) * sign(x - y))) / 2 + np.log(1 + np.exp(-apart)),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "sinh": lambda x: np.tanh(x) * np.cosh(x),
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "arcsin": lambda x: 2 * np.arctan(x / (1 + np.sqrt(1 - x * x))),
    "arccos": lambda x: math.pi / 2 - np.arcsin(x),
    "arctan2": lambda y, x: 2 * np.arctan(y / (np.hypot(x, y) + x)),
    "arcsinh": lambda x: sign(x) * np.log(x * sign(x) + np.sqrt(1 + x * x)),
    "arccosh": lambda x: np.log(x + np.sqrt(x * x - 1)),
    "arctanh": lambda x: np.log((1 + x) / (1 - x)) / 2,
}

# The derivative of each function of one variable, from its argument x and its value y.
_SLOPES: dict[str, Callable[[Formula, Formula], Formula]] = {
    "reciprocal": lambda x, y: -(y * y),
    "sqrt": lambda x, y: 0.5 / y,
    "exp": lambda x, y: y,
    "log": lambda x, y: 1 / x,
    "sin": lambda x, y: _applied("cos", x),
    "cos": lambda x, y: -_applied("sin", x),
    "tanh": lambda x, y: 1 - y * y,
    "arctan": lambda x, y: 1 / (1 + x * x),
    "sign": lambda x, y: formula(0),
}

_COMMUTATIVE = "add", "multiply", "absorbing_product"
_KNOWN: "WeakValueDictionary[tuple[Any, ...], Formula]" = WeakValueDictionary()


def _made(operation: str, operands: tuple[Formula, ...], label: Any = None) -> Formula:
    key = operation, label, *(sorted if operation in _COMMUTATIVE else list)(map(id, operands))
    known = _KNOWN.get(key)
    return _KNOWN.setdefault(key, Formula(operation, operands, label)) if known is None else known


def _applied(operation: str, *operands: Formula) -> Formula:
    if any(operand.operation != "constant" for operand in operands):
        return _made(operation, operands)
    return formula(_function(operation)(*(operand.label for operand in operands)))


def _function(operation: str) -> Callable[..., Any]:
    return _OWN.get(operation) or _ARITHMETIC.get(operation) or getattr(np, operation)


def sign(x: Any) -> Any:
    """Return −1 below zero and else 1. It is for joining two pieces that meet smoothly."""
    return _applied("sign", x) if isinstance(x, Formula) else np.where(x < 0, -1.0, 1.0)[()]


def select(switch: Any, above: Any, below: Any) -> Any:
    """Return `below` where the switch is negative, and else `above`. The other has no effect, even if it is NaN."""
    if not any(isinstance(each, Formula) for each in (switch, above, below)):
        return np.where(switch >= 0, above, np.where(switch < 0, below, np.nan))[()]
    switch, above, below = formula(switch), formula(above), formula(below)
    if switch.operation == "constant":
        return above if switch.label >= 0 else below if switch.label < 0 else switch
    return above if above is below else _made("select", (switch, above, below))


def opaque(value: Formula) -> Formula:
    """Return a formula with this value that counts as piecewise, and is never folded into a constant."""
    return _made("select", (ONE, value, value))


def frozen(value: Formula) -> Formula:
    """Return a formula with this value, and with no derivatives."""
    return _made("add", (value, ZERO), _FROZEN)


def _is_frozen(part: Formula) -> bool:
    return part.label is _FROZEN or isinstance(part.label, Lookup)


def _absorbing_product(x: Any, y: Any) -> Any:
    """Return x y, but zero wherever either is zero, even if the other is not finite.

    The chain rule needs it for a piecewise formula. Where x < 0, the root of maximum(x, 0) has the slope ∞ × 0.
    """
    if not (isinstance(x, Formula) or isinstance(y, Formula)):
        with np.errstate(invalid="ignore"):
            return np.where((x == 0) | (y == 0), 0.0, x * y)[()]
    x, y = formula(x), formula(y)
    return _made("absorbing_product", (x, y)) if "constant" not in (x.operation, y.operation) else x * y


_OWN: dict[str, Callable[..., Any]] = {"sign": sign, "select": select, "absorbing_product": _absorbing_product}


def formula(value: Any) -> Formula:
    """Return a formula as it is, or a real number as a constant."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real):
        raise TypeError(f"a formula holds single real numbers, and not {type(value).__name__}")
    return _made("constant", (), float(value) + 0.0)


def symbol(name: str) -> Formula:
    """Return the variable of this name."""
    return _made("symbol", (), name)


ZERO, ONE = formula(0), formula(1)


def in_order(formulas: Iterable[Formula], known: Callable[[Formula], bool]) -> list[Formula]:
    """Return the formulas and all that they are made of, each after its operands, but for those that are known."""
    ordered: dict[Formula, None] = {}
    pending = list(formulas)[::-1]
    while pending:
        last = pending[-1]
        if last in ordered or known(last):
            pending.pop()
        elif missing := [each for each in last.operands if each not in ordered and not known(each)]:
            pending += missing
        else:
            ordered[pending.pop()] = None
    return list(ordered)


@lru_cache(maxsize=64)
def _all_in_order(*formulas: Formula) -> list[Formula]:
    return in_order(formulas, lambda part: False)


def evaluated(formulas: list[Formula], values: Mapping[str, Any]) -> list[Any]:
    """Return the formulas with these numbers, arrays or other formulas in the place of their symbols."""
    found: dict[Formula, Any] = {}
    # A branch that is not taken may overflow, and so may the logarithm inside a power of maximum(x, 0).
    with np.errstate(all="ignore" if any(each.piecewise for each in formulas) else None):
        for each in _all_in_order(*formulas):
            if each.operands:
                found[each] = _redone(each, [found[operand] for operand in each.operands])
            else:
                found[each] = values[each.label] if each.symbols else each.label
    return [found[each] for each in formulas]


def substituted(whole: Formula, old: Formula, new: Formula) -> Formula:
    """Return a formula with one of its parts replaced."""
    found = {old: new}
    for each in in_order([whole], lambda part: part is old):
        if any(operand in found for operand in each.operands):
            found[each] = formula(_redone(each, [found.get(operand, operand) for operand in each.operands]))
    return found.get(whole, whole)


def _redone(part: Formula, operands: list[Any]) -> Any:
    """Return the result of a formula's operation on other operands."""
    if part.label is _FROZEN:
        return frozen(operands[0]) if isinstance(operands[0], Formula) else operands[0]
    return (part.label or _function(part.operation))(*operands)


def derivatives(formulas: list[Formula], name: str) -> list[Formula]:
    """Return the derivative of each formula by the symbol of this name. At a kink, it is that of one side."""
    found: dict[Formula, Formula] = {}
    for each in in_order(formulas, lambda part: name not in part.symbols or _is_frozen(part)):
        x, dx = each.operands, [found.get(operand, ZERO) for operand in each.operands]
        times = _absorbing_product if each.piecewise else operator.mul
        if each.operation == "symbol":
            found[each] = ONE
        elif each.operation == "select":
            found[each] = select(x[0], dx[1], dx[2])
        elif each.operation in ("multiply", "absorbing_product"):
            times = _absorbing_product if each.operation == "absorbing_product" else times
            found[each] = times(dx[0], x[1]) + times(x[0], dx[1])
        elif each.operation in _ARITHMETIC:
            found[each] = _ARITHMETIC[each.operation](*dx)
        else:
            found[each] = times(_SLOPES[each.operation](x[0], each), dx[0])
    return [found.get(each, ZERO) for each in formulas]
