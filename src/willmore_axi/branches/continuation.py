"""Pseudo-arclength continuation: points, directions and planes in the space of a chain and one parameter."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.chain import ADE, LENGTH, Chain, Setting
from willmore_axi.elements.newton import CONVERGED, Newton
from willmore_axi.equilibria.refinement import Level, halved
from willmore_axi.equilibria.statics import Statics, readings, rest_solver, rest_time
from willmore_axi.linalg.jit import kernel
from willmore_axi.linalg.riccati import RIGHT
from willmore_axi.model.energy import COEFFICIENTS
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

PARAMETERS = ("reduced_volume", "area", "volume", *COEFFICIENTS)
POSITIVE = ("reduced_volume", "area", "volume", "bending_rigidity", "ade_rigidity")

_LEAST_POSITIVE = 1e-12  # keeps the border for the area difference in place at ade_rigidity = 0


class Point(NamedTuple):
    """A chain with a value of the parameter, or a change of both."""

    chain: Chain
    parameter: float

    def plus(self, times: float, change: "Point") -> "Point":
        a, b = self.chain, change.chain
        chain = Chain(a.rows + times * b.rows, a.borders + times * b.borders, a.shares)
        return Point(chain, self.parameter + times * change.parameter)

    def toward(self, other: "Point", share: float) -> "Point":
        return self.plus(share, other.plus(-1, self))

    def scaled(self, factor: float) -> "Point":
        return self.plus(factor - 1, self)

    def halved(self) -> "Point":
        return Point(halved(self.chain), self.parameter)


class Solved(NamedTuple):
    """A point of a branch."""

    point: Point
    tangent: Point  # of length 1
    level: Level


class Family:
    """The problems that one parameter runs through. The parameter is in the solver's units."""

    def __init__(self, statics: Statics, name: str, span: float) -> None:
        self.statics, self.name, self.unit = statics, name, statics.units.of(name)
        self.span = span  # the change in the parameter that counts as much as turning every edge by a radian
        self._newtons: dict[int, Newton] = {}

    def setting(self, parameter: float) -> Setting:
        """Return the setting at this value."""
        setting = self.statics.setting
        parameter = max(parameter, _LEAST_POSITIVE) if self.name in POSITIVE else parameter
        if self.name == "reduced_volume":
            return setting._replace(volume=parameter * geometry.sphere_volume(setting.area))
        if self.name in COEFFICIENTS:
            return setting._replace(energy=setting.energy._replace(**{self.name: parameter}))
        return setting._replace(area=parameter) if self.name == "area" else setting._replace(volume=parameter)

    def at(self, value: float) -> Statics:
        """Return the whole problem at a value in the user's units."""
        model, held = self.statics.model, dict(self.statics.held)
        if self.name in COEFFICIENTS:
            with warnings.catch_warnings(action="ignore"):  # follow_branch has warned of the range once
                model = replace(model, **{self.name: value})
        elif self.name == "reduced_volume":
            held["volume"] = value * geometry.sphere_volume(held["area"])
        else:
            held[self.name] = value
        return self.statics._replace(model=model, held=held, setting=self.setting(value / self.unit))

    def dot(self, a: Point, b: Point, at: Chain) -> float:
        """Return the scalar product of two changes. It counts every node alike, so necks weigh much."""
        x, y = a.chain, b.chain
        length = x.borders[LENGTH] * y.borders[LENGTH] / at.borders[LENGTH] ** 2
        return float(_shape_product(x.rows, y.rows, at.rows) + length + a.parameter * b.parameter / self.span**2)

    def length(self, change: Point, at: Chain) -> float:
        """Return the length of a change."""
        return math.sqrt(self.dot(change, change, at))

    def normalised(self, change: Point, at: Chain) -> Point:
        """Return a change of length 1."""
        return change.scaled(1 / self.length(change, at))

    def ahead(self, here: Solved, step: float) -> Solved | None:
        """Return the point a step on, unless it strays so far from the tangent that it may be on another branch."""
        guess = here.point.plus(step, here.tangent)
        there = self.correct(guess, here.tangent)
        if there is None or not self.length(there.point.plus(-1, guess), guess.chain) < 0.2 * step:
            return None
        return there if self.dot(here.tangent, there.tangent, guess.chain) > 0.98 else None

    def correct(self, guess: Point, normal: Point, *, patient: bool = False) -> Solved | None:
        """Return the branch's point on the plane through the guess, or None if Newton's method fails.

        Unless it is patient, it gives up once its steps stop shrinking.
        """
        chain, parameter, previous = guess.chain.copy(), guess.parameter, 0.5
        newton = self._solver(chain, parameter)
        for iteration in range(20 if patient else 8):
            slope = self.linearise(newton, chain, parameter)
            if slope is None:
                break
            step = Point(newton.step, 0.0)
            miss = self.dot(normal, Point(chain, parameter).plus(-1, guess).plus(1, step), guess.chain)
            along = self.dot(normal, slope, guess.chain)
            change = -miss / along if along else math.nan
            newton.step.rows[:] += change * slope.chain.rows
            newton.step.borders[:] += change * slope.chain.borders
            size = max(newton.apply(chain), abs(change) / self.span)
            if not size < previous:
                break
            self._carry(chain, parameter, parameter + change)
            parameter, previous = parameter + change, size if iteration and not patient else previous
            if size < CONVERGED:
                newton.setting = self.setting(parameter)
                level = Level(chain, np.append(readings(newton, chain), parameter), newton.unstable)
                tangent = self.normalised(slope.scaled(math.copysign(1.0, along)), chain)
                return Solved(Point(chain, parameter), tangent, level)
        return None

    def linearise(self, newton: Newton, chain: Chain, parameter: float) -> Point | None:
        """Leave the Newton step at a fixed parameter in newton.step, and return the chain's change with it."""
        nudge, shifted = 1e-7 * self.span, chain.copy()
        nudge = max(parameter, _LEAST_POSITIVE) + nudge - parameter if self.name in POSITIVE else nudge
        self._carry(shifted, parameter, parameter + nudge)
        newton.setting = self.setting(parameter + nudge)
        setting = self.setting(parameter)
        newton.set_drag(chain, chain, rest_time(chain, setting))
        newton.linearise(shifted)
        right, corner = newton.matrix.columns[RIGHT], newton.matrix.corner[RIGHT]
        there = right.copy(), corner.copy()
        newton.setting = setting
        if not newton.linearise(chain):
            return None
        here = right.copy(), corner.copy()
        right[:], corner[:] = (there[0] - right) / nudge, (there[1] - corner) / nudge
        solved = newton.solve_again(shifted)
        right[:], corner[:] = here
        newton.meet_ends(shifted)
        return Point(shifted, 1.0) if solved else None

    def _carry(self, chain: Chain, old: float, new: float) -> None:
        """Keep the area difference, rather than its multiplier, as its rigidity changes."""
        if self.name == "ade_rigidity":
            chain.borders[ADE] *= max(new, _LEAST_POSITIVE) / max(old, _LEAST_POSITIVE)

    def _solver(self, chain: Chain, parameter: float) -> Newton:
        if len(self._newtons) > 4:
            self._newtons.clear()
        if len(chain.rows) not in self._newtons:
            self._newtons[len(chain.rows)] = rest_solver(chain, self.setting(parameter))
        return self._newtons[len(chain.rows)]

    def levels(self, guess: Point, normal: Point) -> Iterator[Level]:
        """Yield the branch's point on this plane, on ever finer meshes."""
        while solved := self.correct(guess, normal, patient=True):
            yield solved.level
            normal = halved_change(solved.point, normal)
            guess = solved.point.halved()


@kernel
def _shape_product(x: Array, y: Array, at: Array) -> float:
    """Return the mean over the rows of the products of the turns, and of the relative changes in r."""
    total = 0.0
    for j in range(len(at)):
        total += x[j, 2] * y[j, 2] + (x[j, 0] * y[j, 0] / at[j, 0] ** 2 if at[j, 0] > 0 else 0.0)
    return total / len(at)


def halved_change(at: Point, change: Point) -> Point:
    """Return a change of a point as a change of that point with its edges halved."""
    return at.plus(1e-4, change).halved().plus(-1, at.halved()).scaled(1e4)


def parameter_only(at: Point, sign: float) -> Point:
    """Return the direction in which the parameter alone changes."""
    return Point(at.scaled(0.0).chain, sign)
