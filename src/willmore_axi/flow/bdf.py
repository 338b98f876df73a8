"""The backward differentiation formulas of orders 1 to 5, with variable steps, in divided differences.

See E. Hairer, S. P. Nørsett and G. Wanner, Solving Ordinary Differential Equations I, section III.5. A flow in a fluid
uses them because a step needs the costly boundary integrals only once, at its prediction, and still has its full order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from willmore_axi.surface.geometry import Array

HIGHEST_ORDER = 5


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
        ages = np.concatenate([[0.0], self.ages[: HIGHEST_ORDER + 1] + dt])
        differences = np.empty((len(ages), len(values)))
        differences[0] = values
        for j, age in enumerate(ages[1:].tolist()):
            differences[j + 1] = (differences[j] - self.differences[j]) / age
        return Past(ages, differences)

    def local_errors(self) -> Array:
        """Return, in row k, the error that a formula of order k would have made in the last step."""
        return np.asarray(self.differences[1:] * (self.ages[1] * np.append(1.0, self.ages[1:-1].cumprod()))[:, None])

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
