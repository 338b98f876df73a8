"""Arithmetic that remembers how it was done, so that it can be differentiated exactly.

A term's density is plain NumPy arithmetic. Given arrays it returns numbers, and given formulas it returns a formula.
Equal formulas are one object, so whatever two of them share is computed once.
"""

import math
import operator
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any
from weakref import WeakValueDictionary

_HIGHEST_PRODUCT = 16  # whole powers up to this become products, which also serve a negative base


class Formula:
    """An operation on other formulas. That of a "constant" or a "symbol" has a `label` instead: its value or name."""

    __slots__ = ("__weakref__", "label", "operands", "operation", "symbols")

    def __init__(self, operation: str, operands: tuple["Formula", ...], label: Any) -> None:
        self.operation, self.operands, self.label = operation, operands, label
        own = frozenset([label] if operation == "symbol" else [])
        self.symbols: frozenset[str] = own.union(*(operand.symbols for operand in operands))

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

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Any) -> "Formula":
        return formula(other) - self

    def __rtruediv__(self, other: Any) -> "Formula":
        return formula(other) / self

    def __rpow__(self, other: Any) -> "Formula":
        return formula(other) ** self

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot be branched on, since its derivatives would be wrong")

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> "Formula":
        name = function.__name__
        if method != "__call__" or options or not (name in _ARITHMETIC or name in _SLOPES):
            raise TypeError(f"numpy.{name} cannot be differentiated")
        formulas = map(formula, operands)
        return _ARITHMETIC[name](*formulas) if name in _ARITHMETIC else _applied(name, *formulas)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda x: x * x,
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
}

_KNOWN: "WeakValueDictionary[tuple[Any, ...], Formula]" = WeakValueDictionary()


def _made(operation: str, operands: tuple[Formula, ...], label: Any = None) -> Formula:
    key = operation, label, *(sorted if operation in ("add", "multiply") else list)(map(id, operands))
    known = _KNOWN.get(key)
    return _KNOWN.setdefault(key, Formula(operation, operands, label)) if known is None else known


def _applied(operation: str, *operands: Formula) -> Formula:
    if any(operand.symbols for operand in operands):
        return _made(operation, operands)
    function = _ARITHMETIC.get(operation) or getattr(math, operation, lambda x: 1 / x)
    return formula(function(*(operand.label for operand in operands)))


def formula(value: Any) -> Formula:
    """Return a formula as it is, or a real number as a constant."""
    if isinstance(value, Formula):
        return value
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


def derivatives(formulas: list[Formula], name: str) -> list[Formula]:
    """Return the derivative of each formula by the symbol of this name."""
    found: dict[Formula, Formula] = {}
    for each in in_order(formulas, lambda part: name not in part.symbols):
        x, dx = each.operands, [found.get(operand, ZERO) for operand in each.operands]
        if each.operation == "symbol":
            found[each] = ONE
        elif each.operation == "multiply":
            found[each] = dx[0] * x[1] + x[0] * dx[1]
        elif each.operation in _ARITHMETIC:
            found[each] = _ARITHMETIC[each.operation](*dx)
        else:
            found[each] = _SLOPES[each.operation](x[0], each) * dx[0]
    return [found.get(each, ZERO) for each in formulas]
