"""The backward differentiation formulas of orders 1 to 5, with variable steps, in divided differences.

See E. Hairer, S. P. Nørsett and G. Wanner, Solving Ordinary Differential Equations I, section III.5. A flow in a fluid
uses them because a step needs the costly boundary integrals only once, at its prediction, and still has its full order.
"""

import operator
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from willmore_axi.surface.geometry import Array

HIGHEST_ORDER = 5

_SAFETY = 0.85  # of the step that would just meet the tolerance
_MOST_GROWTH = (5.0, 5.0, 2.5, 2.0, 2.0, 2.0)  # of the step, at each order; the higher ones turn unstable sooner
_STEPS_AT_AN_ORDER = 3  # a change of order upsets the estimates of the error, so they are given this long to settle
_SETTLING = 0.5  # of the error allowed: after a move this small, order 0 is tried at once


class Prediction(NamedTuple):
    """The start of a step. The formula is ẋ = rates + stiffness × (x − values)."""

    values: Array
    rates: Array
    stiffness: float


class Past(NamedTuple):
    """The polynomial through the last few values of some unknowns, in Newton's form."""

    ages: Array  # of those values, from 0 upward
    differences: Array  # row j is the divided difference of the newest j + 1 of them

    def predict(self, order: int, dt: float) -> Prediction:
        """Return the polynomial of this degree, a time dt from now."""
        weights, product, slope = [], 1.0, 0.0
        for age in self.ages[: order + 1].tolist():
            weights.append((product, slope))
            product, slope = product * (dt + age), slope * (dt + age) + product
        values, rates = np.array(weights).T @ self.differences[: order + 1]
        return Prediction(values, rates, weights[-1][1] / weights[-1][0] if weights[-1][0] else 0.0)

    def extended(self, values: Array, dt: float) -> "Past":
        """Return the past once the unknowns have these values, a time dt from now."""
        ages = np.array([0.0] + [age + dt for age in self.ages.tolist()[: HIGHEST_ORDER + 1]])
        differences = np.empty((len(ages), len(values)))
        last = differences[0] = values
        for j, (age, before) in enumerate(zip(ages.tolist()[1:], self.differences, strict=False), 1):
            last = np.divide(last - before, age, out=differences[j])
        return Past(ages, differences)

    def local_errors(self) -> Array:
        """Return, in row k, the error that a formula of order k would have made in the last step."""
        ages = self.ages.tolist()
        factors = np.array([*accumulate(ages[1:-1], operator.mul, initial=ages[1])])
        return np.asarray(self.differences[1:] * factors[:, None])

    def without_newest(self) -> "Past":
        """Return the past with its newest values left out. Its ages still count from them."""
        return Past(self.ages[1:], self.differences[:-1] - self.ages[1:, None] * self.differences[1:])

    def mapped(self, function: Callable[[Array], Array | None], order: int, spacing: float) -> "Past | None":
        """Return the past of a smooth function of the unknowns, from evenly spaced samples, if it is defined at all."""
        past = None
        for back in range(order, -1, -1):
            if (values := function(self.predict(order, -back * spacing).values)) is None:
                return None
            past = past.extended(values, spacing) if past else Past(np.zeros(1), values[None])
        return past


def past_from(values: Array, rates: Array) -> Past:
    """Return the past of unknowns of which only the present values and rates are known."""
    return Past(np.zeros(2), np.array([values, rates]))


class Order(NamedTuple):
    """The order of the next step, and how many steps in a row have had it.

    Order 0 is backward Euler with no extrapolation, whose error is taken to be its whole move. It damps what the higher
    orders would let ring near a steady state. errors are those of each order, over the error allowed.
    """

    value: int = 1
    steps: int = 0

    def after_success(self, errors: list[float]) -> tuple["Order", float]:
        """Return the order that allows the longest next step, and that step over the last."""
        if self.value == 1 and len(errors) == 2:  # the first step, after which order 2 has enough of a past
            return Order(2), _growth(errors, 1)
        choices = [self.value, 0] if errors[0] < _SETTLING else [self.value]
        if self.steps + 1 >= _STEPS_AT_AN_ORDER or not self.value:
            choices = [0, *range(max(self.value - 1, 1), min(self.value + 2, len(errors)))]
        best = max(choices, key=lambda order: _growth(errors, order))
        return Order(best, self.steps + 1 if best == self.value else 0), _growth(errors, best)

    def after_failure(self, errors: list[float], is_repeated: bool) -> tuple["Order", float]:
        """Return the order with which to try again, and the shorter step over the one whose error was too large."""
        is_lower = is_repeated and self.value > 0 and _growth(errors, self.value - 1) > _growth(errors, self.value)
        order = Order(self.value - 1) if is_lower else self
        return order, min(max(_growth(errors, order.value), 0.2), _SAFETY)


def _growth(errors: list[float], order: int) -> float:
    return float(min(_SAFETY * max(errors[order], 1e-12) ** (-1 / (order + 1)), _MOST_GROWTH[order]))
