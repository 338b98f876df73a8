"""Stepping along a branch, and keeping what is found."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from willmore_axi.branches.continuation import Family, Point
from willmore_axi.branches.results import Branch, SpecialPoint
from willmore_axi.branches.special import Special, differ, locate
from willmore_axi.elements.faults import last_fault
from willmore_axi.elements.meshing import MOST_ELEMENTS
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.escapes import CLOSED_NECK, LEAST_REMAINDER, neck_of, remainder_of
from willmore_axi.equilibria.find import NEARLY_ROUND, equilibrium_of, find_equilibrium
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import deforming_loads
from willmore_axi.flow.results import SolverError
from willmore_axi.model.domains import are_plain
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.held import SPHERE, deflation
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

_SHORTEST_STEP = 1e-7
_TANGENT_WILL_DO = 1e-3  # steps: over so short a way, the tangent misses the branch by less than the mesh does
_STRAIGHT = 0.9  # the least cosine between two successive tangents
_NO_CHANGE = 5e-8  # of the span in a step: by a closing neck, rounding can then turn the parameter back
_HARD_GOING = 0.2  # steps
_MOST_WORK = 150_000  # as System counts it: about two seconds
_ROW_WORK = 40
_NEARBY = 100  # rows, within which a point that is sought again must be found
_RANGE = 300.0  # the factor by which the size, or the parameter's distance, may change


class Row(NamedTuple):
    """A point of a branch, in the user's units."""

    parameter: float
    energy: float
    tension: float
    pressure: float
    force: float
    unstable_modes: int
    curve: Curve


def row_of(shape: Equilibrium, parameter: float) -> Row:
    return Row(parameter, shape.energy, shape.tension, shape.pressure, shape.force, shape.unstable_modes, shape.curve)


def branch_of(
    name: str, rows: list[Row], specials: tuple[SpecialPoint, ...], start: Equilibrium, message: str
) -> Branch:
    """Return the branch with these rows."""
    parameter, energy, tension, pressure, force, unstable, curves = zip(*rows, strict=True)
    return Branch(
        name=name,
        parameter=np.array(parameter),
        energy=np.array(energy),
        tension=np.array(tension),
        pressure=np.array(pressure),
        force=np.array(force),
        unstable_modes=np.array(unstable, dtype=np.int64),
        curves=curves,
        special_points=specials,
        start=start,
        message=message,
    )


def rows_of(branch: Branch) -> list[Row]:
    """Undo branch_of."""
    return list(map(Row, *(getattr(branch, name).tolist() for name in Row._fields[:-1]), branch.curves))


class Tracer:
    """A branch as it grows toward the value `to`. It sets out from the shape `first`, at this value."""

    def __init__(self, family: Family, start: Equilibrium, first: Shape, value: float, to: float) -> None:
        self.family, self.start, self.to = family, start, to
        self._size, self._centre, self._span = first.size, first.centre, family.span
        self._remainder = remainder_of(first)
        self.rows = [row_of(start, value)]
        self.specials: list[SpecialPoint] = []
        self.origin: list[SpecialPoint] = []  # the branch point that it was switched from
        self.is_upright = False  # whether it ended in a continuum of shapes at one value of the parameter
        self.last: Point | None = None  # at `to`, or at the special point that it was told to stop at

    def branch(self, message: str) -> Branch:
        """Return the branch so far."""
        return branch_of(self.family.name, self.rows, tuple(self.specials), self.start, message)

    def failure(self, what: str) -> SolverError:
        """Return the error that says why the branch is lost."""
        message = (
            f"The branch was lost at {self.family.name} = {self.rows[-1].parameter:.6g}: {what}. Several branches "
            "may meet there, or the shape may be free to drift. Start again from an equilibrium beyond it."
        )
        if fault := last_fault(self.family.problem):
            message = f"{message.partition(': ')[0]}. {fault}"
        return SolverError(message, branch=self.branch(message))

    def equilibrium(self, point: Point, value: float) -> Equilibrium:
        """Return a point in the user's units."""
        family = self.family
        shape = equilibrium_of(family.statics, point.solution, self._centre, family.tolerance)
        return replace(shape, model=family.model_at(value), held=family.held_at(value))

    def keep(self, point: Point, value: float | None = None) -> None:
        """Add a row."""
        statics, value = self.family.statics, self.family.value(point.shape) if value is None else value
        curve = statics.curve(point.shape, self._centre)
        self.rows.append(Row(value, *statics.readings(point.solution), int(point.solution.unstable), curve))

    def trace(self, here: Point, step: float = 0.5, *, locating: bool = True, to_special: bool = False) -> str:
        """Follow the branch from a point, along its tangent, and return why it ends.

        Without locating, only a turn of the parameter counts as special. With to_special, the first one is the end.
        """
        family, first = self.family, here.shape
        while family.work + _ROW_WORK * len(self.rows) < _MOST_WORK and not (to_special and len(self.rows) > _NEARBY):
            step = min(step, self._room(here))
            there, step, landed = self._ahead(here, step)
            special = None
            if there and self._stands_still(here, there, step):
                self.is_upright = True
                return self._plateau
            if there and not locating and (there.tangent[family.index] > 0) == (here.tangent[family.index] > 0):
                here = here._replace(solution=here.solution._replace(unstable=there.solution.unstable))
            if there and differ(family, here, there):
                is_at_limit = max(abs(each.tangent[family.index]) for each in (here, there)) < _NO_CHANGE * family.span
                if is_at_limit and (message := self._end_of_the_road(here, here, leeway=30)):
                    return message
                special = self._special_between(here, there, step)
                there = there if special or (step < _TANGENT_WILL_DO / 10 and not self._passes(here, there)) else None
            if there and not landed and self._passes(special.point if special else here, there):
                there = None
            if not there:
                step /= 2
                if step < _HARD_GOING and (steadied := family.steadied(first, here.shape, here.tangent[family.index])):
                    here, step = steadied, 0.5
                if (
                    step < _TANGENT_WILL_DO
                    and not (landed or to_special)
                    and (message := self._end_of_the_road(here, here, leeway=30))
                ):
                    return message
                if step < _SHORTEST_STEP:
                    raise self.failure("no step along it is short enough")
                continue
            if special and (message := self._pass(special, to_special)):
                return message
            if landed:
                self.last = family.on_good_mesh(there, fixed=True)
                self.keep(self.last, self.to)
                return f"The branch reached {self._goal}."
            moved = family.on_good_mesh(there)
            there = there if self._passes(there, moved) else moved
            self.keep(there)
            if not to_special and (message := self._end_of_the_road(here, there)):
                return message
            family.span = max(
                family.span, 3 * (abs(self.rows[-1].parameter - self.rows[0].parameter) / family.unit - self._span)
            )
            here = Point(there.solution, there.tangent / family.length(there.shape, there.tangent))
            step = min(1.0, (2.0 if there.solution.iterations < 5 else 1.2) * step)
        return (
            f"The branch was cut off after {len(self.rows):,} points, {self._where}. To go on, follow the shape there."
        )

    @property
    def _goal(self) -> str:
        return f"{self.family.name} = {self.to:.6g}"

    @property
    def _where(self) -> str:
        return f"at {self.family.name} = {self.rows[-1].parameter:.6g}, short of {self._goal}"

    @property
    def _plateau(self) -> str:
        return f"The branch ends {self._where}: it goes on as shapes of one energy, all at that value."

    def _deflation(self, value: float) -> float:
        problem = self.family.problem
        return 1.0 if problem.has_rims or not problem.ends else deflation(self.family.held_at(value))

    def _room(self, here: Point) -> float:
        """Return the longest step that cannot pass the sphere, nor the least value that the parameter may have."""
        family, value = self.family, self.family.value(here.shape)
        rate = float(here.tangent[family.index]) * family.unit
        if rate * (self.to - value) > 0 and abs(self.to - value) < abs(rate) and not self._deflation(self.to) <= SPHERE:
            return math.inf
        if rate < 0 and value + 2 * rate < self._least:
            return (self._least - value) / (2 * rate)
        now, loss = self._deflation(value), (self._deflation(value) - self._deflation(value + 1e-3 * rate)) / 1e-3
        return now / abs(loss) / (3 if loss > 0 else 1) if loss else math.inf

    @property
    def _least(self) -> float:
        coefficient = self.family.problem.units.coefficients.get(self.family.name)
        is_signed = self.family.name == "height" or (self.family.name == "volume" and self.family.problem.has_rims)
        return coefficient.least if coefficient else -math.inf if is_signed else 0.0

    def _ahead(self, here: Point, step: float) -> tuple[Point | None, float, bool]:
        """Return the next point if it is found, the step to it, and whether that is the point at `to`."""
        family, rate = self.family, float(here.tangent[self.family.index])
        left = (family.internal(self.to) - here.shape.x[family.index]) / rate if rate else math.inf
        lands = 0 < left <= 1.2 * step and (len(self.rows) > 1 or self.rows[0].parameter != self.to)
        step = left if lands else step
        guess = here.shape.plus(step * here.tangent)
        there = family.correct(family.at(guess, self.to) if lands else guess, here.tangent, fixed=lands)
        if there:
            correction = family.length(guess, there.shape.x - guess.x)
            is_straight = family.cosine(guess, here.tangent, there.tangent) > _STRAIGHT
            if not (is_straight and correction < family.slack * step + 1e-5):
                there = None
        if (
            lands and not there and step < _TANGENT_WILL_DO
        ):  # `to` is a special point, where Newton's method is singular
            solution = here.solution._replace(shape=guess, energy=family.system(guess).lagrangian(guess))
            there = Point(solution, here.tangent)
        return there, step, lands

    def _stands_still(self, here: Point, there: Point, step: float) -> bool:
        """Return whether a fair step has left the parameter as it was, other than in the limit of a closing neck."""
        index, span, size = self.family.index, self.family.span, there.shape.size
        slope = max(abs(here.tangent[index]), abs(there.tangent[index]))
        is_still = abs(there.shape.x[index] - here.shape.x[index]) < 1e-7 * span and slope < 1e-3 * span
        return bool(is_still and step > _HARD_GOING and size.neck > 2e-3 * size.extent and self.family.problem.has_rims)

    def _passes(self, a: Point, b: Point) -> bool:
        """Return whether `to` lies between two points."""
        index, to = self.family.index, self.family.internal(self.to)
        is_start = len(self.rows) == 1 and self.rows[0].parameter == self.to
        return bool((a.shape.x[index] - to) * (b.shape.x[index] - to) < 0) and not is_start

    def _special_between(self, here: Point, there: Point, step: float) -> Special | None:
        """Return the one special point between two points, if there is but one and `to` does not come first."""
        if abs(here.solution.unstable - there.solution.unstable) > 1 and step > _TANGENT_WILL_DO:
            return None
        special = locate(self.family, here, there)
        return None if special is None or self._passes(here, special.point) else special

    def _pass(self, special: Special, is_last: bool) -> str | None:
        """Keep a special point, and return why the branch ends if it does."""
        family, value = self.family, self.family.value(special.point.shape)
        point = SpecialPoint(
            kind=special.kind,
            name=family.name,
            parameter=value,
            equilibrium=self.equilibrium(special.point, value),
            _nearby_curve=self.rows[-1].curve,
            _nearby_parameter=self.rows[-1].parameter,
        )
        self.rows.append(row_of(point.equilibrium, value))
        self.specials.append(point)
        if is_last:
            self.last = special.point
            return "The branch reached a special point."
        # A mirror image can show each special point twice, but not the one that the branch came from.
        if len(alike := [other for other in 2 * self.origin + self.specials if self._alike(point, other)]) > 2:
            extents = [geometry.extent(other.equilibrium.curve.points) for other in alike]
            if max(extents) > 1.01 * min(extents):  # a growing tether's folds soon agree in all but its length
                return self._plateau
            loop = f"The branch is a closed loop, which does not reach {self._goal}."
            return self._end_of_the_road(special.point, special.point, leeway=30) or loop
        return None

    def _alike(self, a: SpecialPoint, b: SpecialPoint) -> bool:
        near = abs(a.parameter - b.parameter) < 1e-5 * self._span * self.family.unit
        floor = 1e-6 * self.start.model.bending_rigidity
        return near and math.isclose(a.equilibrium.energy, b.equilibrium.energy, rel_tol=1e-5, abs_tol=floor)

    def _end_of_the_road(self, here: Point, there: Point, leeway: float = 1.0) -> str | None:
        """Return why the branch ends at its last row, if it does. Where no step can be taken, limits have leeway."""
        family, size, value = self.family, there.shape.size, self.rows[-1].parameter
        growth, opening = size.extent / self._size.extent, f"The branch ends {self._where}"
        narrowing = size.neck / size.extent <= here.shape.size.neck / here.shape.size.extent
        if not leeway / _RANGE < growth < _RANGE / leeway:
            return f"{opening}: the surface {'grows without bound' if growth > 1 else 'shrinks away'}."
        if size.neck < leeway * CLOSED_NECK * size.extent and narrowing:
            placed = there.shape.raised((self._centre - there.shape.centre) * family.problem.slides)
            return f"{opening}: {neck_of(placed, family.problem.units.length)} closes."
        if size.length / size.extent < leeway / _RANGE * min(1.0, self._size.length / self._size.extent):
            return f"{opening}: the surface thins to a ring."
        if family.problem.tiling.kept and remainder_of(there.shape) < min(
            leeway * LEAST_REMAINDER, remainder_of(here.shape) * (1 + 1e-12), self._remainder / _RANGE
        ):
            return f"{opening}: the rest of the surface, beyond the domains, shrinks away."
        if there.shape.elements > MOST_ELEMENTS:
            return f"{opening}: the surface crumples."
        if there.tangent[family.index] < 0 and value - self._least < 1e-3 * min(
            self._span * family.unit, self.to - self._least
        ):
            return f"{opening}: {family.name} can fall no further."
        if abs(value - self.rows[0].parameter) > _RANGE * self._span * family.unit:
            return f"{opening}: {family.name} runs off without bound."
        now = self._deflation(value)
        if (
            now < min(NEARLY_ROUND / 2, self._deflation(family.value(here.shape)))
            and not SPHERE < self._deflation(self.to) < now
        ):
            return self.finish_at_sphere()
        return None

    def finish_at_sphere(self) -> str:
        """End a branch that is nearly round, and return its message."""
        family, last = self.family, self.rows[-1]
        if not are_plain(self.start.model.domains, parameters_of(self.start.model)):
            return f"The branch ends near the sphere, short of {self._goal}."
        if deforming_loads(self.start.model, self.start.held):
            return f"The branch ends {self._where}: it is nearly a sphere, which cannot give way to its loads."
        value = last.parameter * (1 - self._deflation(last.parameter)) ** (2 / 3 if family.name == "area" else -1)
        reached = math.isclose(value, self.to, rel_tol=SPHERE)
        if not math.isclose(value, last.parameter, rel_tol=SPHERE):
            value = self.to if reached else value
            sphere = find_equilibrium(last.curve, self.start.model, **family.held_at(value), tolerance=family.tolerance)
            self.rows.append(row_of(sphere, value))
        return (
            f"The branch reached {self._goal}." if reached else f"The branch ends at the sphere, short of {self._goal}."
        )
