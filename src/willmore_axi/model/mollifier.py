"""Rounding a density's kinks at the scale of the elements, so that quadrature and Newton's method can see them.

With a bare kink, the force jumps whenever a Gauss point passes it, and the Hessian lacks a delta function. Here that
delta is a kernel a few Gauss points wide, with no second moment, so the rounding adds nothing to the integral at
leading order (A.-K. Tornberg and B. Engquist, J. Comput. Phys. 200 (2004) 462). It vanishes as the elements shrink.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from willmore_axi.model.description import Place
from willmore_axi.model.formula import (
    ZERO,
    Formula,
    derivatives,
    formula,
    in_order,
    opaque,
    select,
    sign,
    substituted,
    symbol,
)

_HALF_WIDTH = 0.5  # of the kernel, in elements. A narrower one falls between the Gauss points
_HUGE = 1e100  # a larger switch is far from its kink, and its square might overflow

# |t| smoothed over [−1, 1] by the kernel 105/64 (1 − t²)² (1 − 3t²), as a polynomial in t², from the highest power
_ROUNDED = -45 / 256, 196 / 256, -350 / 256, 420 / 256, 35 / 256


class PlaceOnElement(Place):
    """A place in the core's fields. `slopes` has their derivatives by ξ, which runs from 0 to 1 along an element."""

    slopes: ClassVar[Mapping[str, Formula]]  # by the symbol's name
    unknown: ClassVar[frozenset[str]]  # the fields that vary, but have none
    width: ClassVar[Formula]  # the element's length


def mollified(density: Any, x: Place, within: Any = None, least: Any = 0) -> Any:
    """Return a density with the kinks of its abs, maximum and minimum rounded, if it is for the core's elements.

    Each is rounded within this arc length, or else within half an element. Where the surface lies along a kink, that
    rounds nothing, so `least` is a width in the switch itself. A kink in the meridional curvature stays, since that has
    no known slope.
    """
    if not (isinstance(x, PlaceOnElement) and isinstance(density, Formula)):
        return density
    total, half_width = density, _HALF_WIDTH if within is None else within / x.width
    for part in in_order([density], lambda each: not each.piecewise):
        if part.operation == "select" and part.operands[0].symbols.isdisjoint(x.unknown):
            total += _rounding(part.operands[0], _jump(density, part), x, half_width, least)
    return total


def heaviside(switch: Any, width: Any = None) -> Any:
    """Return 1 where a switch is positive and else 0. With a width, the step is smoothed by the same kernel."""
    if width is None:
        return (1 + sign(switch)) / 2
    t = select(switch - width, 1, select(switch + width, switch / width, -1))
    return 1 / 2 + t * (105 - t**2 * (175 - t**2 * (147 - 45 * t**2))) / 64


def _rounding(switch: Formula, jump: Formula, x: PlaceOnElement, half_width: Any, least: Any) -> Formula:
    """Return what rounds the kink of jump × |switch| / 2.

    The width follows the switch's slope at the root of its Taylor parabola. Its slope at the point itself would make a
    steep switch, such as an exponential, seem near a root everywhere.
    """
    slope = _slope(switch, x)
    squared_width = half_width**2 * (slope**2 - 2 * switch * _slope(slope, x)) + least**2
    if squared_width is ZERO:
        return ZERO
    rounded = ZERO
    for coefficient in _ROUNDED:
        rounded = rounded * (switch**2 / squared_width) + coefficient
    change = jump / 2 * (np.sqrt(squared_width) * rounded - abs(switch))  # type: ignore[call-overload]
    return formula(select(abs(switch) - _HUGE, 0, select(switch**2 - squared_width, 0, change)))


def _slope(function: Formula, x: PlaceOnElement) -> Formula:
    """Return a derivative by ξ, less that of the fields whose own is unknown."""
    return sum((derivatives([function], name)[0] * slope for name, slope in x.slopes.items()), ZERO)


def _jump(density: Formula, kink: Formula) -> Formula:
    """Return by how much the density's derivative by a kink's switch rises across the kink."""
    switch, above, below = kink.operands
    if switch is above - below or switch is below - above:  # a maximum or a minimum
        rise, on_kink = 1 if switch is above - below else -1, min(above, below, key=lambda each: len(each.symbols))
    else:
        rise, on_kink = 2, ZERO
    variable = opaque(symbol("[kink]"))
    (slope,) = derivatives([substituted(density, kink, variable)], "[kink]")
    return rise * substituted(slope, variable, opaque(on_kink))
