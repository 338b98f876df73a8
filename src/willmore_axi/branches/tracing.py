"""Stepping along a branch, and keeping what is found."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.branches.continuation import POSITIVE, Family, Point, Solved, halved_change
from willmore_axi.branches.results import Branch, SpecialPoint
from willmore_axi.branches.special import special_between, turns_back
from willmore_axi.branches.transcritical import leap
from willmore_axi.elements.chain import Chain, rolled
from willmore_axi.elements.grading import arc_fractions, local_scales, needs_new_mesh, round_angle
from willmore_axi.equilibria.find import NEARLY_ROUND, find_equilibrium
from willmore_axi.equilibria.refinement import (
    Level,
    equilibrium_of,
    extrapolated,
    halved,
    levels_at_rest,
    limit_of,
)
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import (
    SPHERE,
    deflation,
    first_node,
    fitted_mesh,
    lacks_symmetry,
    narrowest_neck,
    well_started,
)
from willmore_axi.flow.results import SolverError
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

ANGLE = 0.07  # of the coarser of the two meshes at each point
LONGEST_STEP = 0.02

_SHORTEST_STEP = 1e-7
_SURE = 0.01  # radians between the directions that two meshes give a branch
_CLOSED_NECK = 1e-4  # of the extent
_MOST_POINTS = 5000


class Row(NamedTuple):
    """A point of a branch, in the user's units."""

    parameter: float
    energy: float
    tension: float
    pressure: float
    unstable_modes: int
    curve: Curve


def row_of(shape: Equilibrium, parameter: float) -> Row:
    return Row(parameter, shape.energy, shape.tension, shape.pressure, shape.unstable_modes, shape.curve)


def coarse_point(family: Family, curve: Curve, value: float) -> Point:
    """Return a shape at rest as a point on a branch's mesh, not yet corrected for that mesh."""
    statics = family.at(value)
    chain = statics.chain(curve)
    chain = fitted_mesh(chain, statics.setting, local_scales(chain), round_angle(ANGLE, statics.setting))
    return Point(chain, value / family.unit)


def shape_near(
    family: Family, curve: Curve, parameter: float, value: float, singular: dict[float, Equilibrium], tolerance: float
) -> Equilibrium:
    """Return the equilibrium at a value that lies between a regular point of the branch and its neighbour.

    curve and parameter are that point's. singular has, by parameter, the shapes that are or may be special points.
    """
    statics = family.at(value)
    if not curve.periodic and deflation(statics.held) < NEARLY_ROUND:
        return find_equilibrium(curve, statics.model, **statics.held, tolerance=tolerance, nearest=True)
    chain, angle = coarse_point(family, curve, parameter).chain, ANGLE
    closest = min(singular, key=lambda other: abs(other - value), default=math.inf)
    gap = abs(closest - value) / (family.unit * family.span)
    for halvings in range(1, 9):
        if angle**2 < gap or angle < ANGLE / 20:  # a mesh moves a special point by about its angle², at most
            levels = levels_at_rest(chain, statics.setting)
            limit = limit_of(levels, tolerance, statics.setting.energy.bending_rigidity)
            if limit and limit.converged:
                return equilibrium_of(limit, statics, tolerance)
        chain, angle = halved(chain), angle / 2
        partway = family.at(value + (parameter - value) / 2**halvings).setting  # so as to stay on this branch
        chain = level.chain if (level := next(levels_at_rest(chain, partway), None)) else chain
    if gap < 1e-5:
        return singular[closest]
    raise SolverError(f"The shape at {family.name} = {value:.8g} could not be refined. Try a value close by.")


class Tracer:
    """A branch as it grows."""

    def __init__(self, family: Family, start: Equilibrium, value: float, to: float) -> None:
        self.family, self.start, self.to = family, start, to
        self._angle = ANGLE
        self._sure = True  # whether both meshes agreed on the direction at the last point
        self.rows = [row_of(start, value)]
        self.specials: list[SpecialPoint] = []
        self.origin: list[SpecialPoint] = []  # the branch point that it was switched from

    def branch(self, message: str) -> Branch:
        """Return the branch so far."""
        parameter, energy, tension, pressure, unstable, curves = zip(*self.rows, strict=True)
        return Branch(
            name=self.family.name,
            parameter=np.array(parameter),
            energy=np.array(energy),
            tension=np.array(tension),
            pressure=np.array(pressure),
            unstable_modes=np.array(unstable, dtype=np.int64),
            curves=curves,
            special_points=tuple(self.specials),
            start=self.start,
            message=message,
        )

    def failure(self, what: str) -> SolverError:
        """Return the error that says why the branch is lost."""
        message = (
            f"The branch was lost at {self.family.name} = {self.rows[-1].parameter:.6g}: {what}. Several branches "
            "may meet there, or the shape may be free to drift. Start again from an equilibrium beyond it."
        )
        return SolverError(message, branch=self.branch(message))

    def trace(self, here: Solved) -> Branch:
        """Follow the branch from a point, along its tangent, to its end."""
        step = LONGEST_STEP / 4
        while len(self.rows) < _MOST_POINTS:
            here = self._on_good_mesh(here)
            step = min(step, self._room(here))
            there, row, step = self._step(here, step)
            if there is not None and row is None:  # the two meshes are too far apart for this shape
                self._angle = max(self._angle / 1.5, ANGLE / 10)
            if there is None or row is None:
                if (step := step / 2) < _SHORTEST_STEP:
                    raise self.failure("no step along it is short enough")
                continue
            if message := self._pass(here, there, row, step):
                return self.branch(message)
            here, step = there, min(LONGEST_STEP, 1.5 * step)
        return self.branch(f"The branch was cut off after {_MOST_POINTS:,} points, short of {self._goal}.")

    @property
    def _goal(self) -> str:
        return f"{self.family.name} = {self.to:.6g}"

    def _deflation(self, point: Point) -> float:
        return self.family.setting(point.parameter).deflation

    def _room(self, here: Solved) -> float:
        """Return the longest step that cannot pass the sphere."""
        varies = self.family.name in ("reduced_volume", "area", "volume")
        return 0.3 * math.sqrt(max(self._deflation(here.point), SPHERE)) if varies else math.inf

    def _step(self, here: Solved, step: float) -> tuple[Solved | None, Row | None, float]:
        """Return the next point, its row and its distance, which is more than the step if it has leapt a crossing."""
        there = self.family.ahead(here, step)
        if there is None or (abs(there.level.unstable - here.level.unstable) > 1 and step >= 1e-4):
            return None, None, step
        was_sure, row = self._sure, self.refined(there)
        if was_sure and not self._sure:
            if landing := leap(self.family, here, max(step, LONGEST_STEP / 2), self.start.tolerance):
                return landing[0], self.refined(landing[0]), landing[1]
            if self._angle > ANGLE / 10:
                self._angle, self._sure = self._angle / 2, True
                return None, None, step
        return there, row, step

    def refined(self, solved: Solved) -> Row | None:
        """Return a point's row, extrapolated from its own mesh and one with twice the edges."""
        tangent = halved_change(solved.point, solved.tangent)
        fine = self.family.correct(solved.point.halved(), tangent, patient=True)
        if fine is None:
            return None
        self._sure = self.family.length(fine.tangent.plus(-1, tangent), fine.point.chain) < _SURE
        values = extrapolated(solved.level.values, fine.level.values)
        return self._row(Level(fine.point.chain, values, solved.level.unstable))

    def _row(self, level: Level) -> Row:
        statics, (energy, tension, pressure, parameter) = self.family.statics, level.values.tolist()
        units, curve = statics.units, statics.curve(level.chain)
        in_user_units = (
            energy * units.energy,
            tension * units.of("tension"),
            pressure * units.of("pressure") + 0.0,
        )
        return Row(parameter * self.family.unit, *in_user_units, level.unstable, curve)

    def _pass(self, here: Solved, there: Solved, row: Row, step: float) -> str | None:
        """Keep what lies between two points, and return why the branch ends if it does."""
        if turns_back(here, there) or here.level.unstable != there.level.unstable:
            special = special_between(self.family, here, there, step, self.start.tolerance)
            if special is None:
                raise self.failure("a fold or a branch point could not be located")
            if not turns_back(here, there):
                self._drop_rows_past(special, here)
            if message := self.add(row_of(special.equilibrium, special.parameter), special):
                return message
            # A mirror image can show each special point twice, but not the one that the branch came from.
            if sum(_alike(special, other, self.family) for other in 2 * self.origin + self.specials) > 2:
                return f"The branch is a closed loop, which does not reach {self._goal}."
            if (row.parameter - special.parameter) * there.tangent.parameter <= 0:
                return None  # only the coarse mesh puts this row after the special point
        return self.add(row) or self._end_of_the_road(here, there)

    def _drop_rows_past(self, special: SpecialPoint, here: Solved) -> None:
        """Drop a row that only the coarse mesh puts before a branch point."""
        ahead = math.copysign(1.0, here.tangent.parameter)
        if len(self.rows) > 1 and (self.rows[-1].parameter - special.parameter) * ahead >= 0:
            self.rows.pop()

    def add(self, row: Row, special: SpecialPoint | None = None) -> str | None:
        """Keep a row, or the shape at `to` if that comes first. Return the branch's message if it does."""
        last = self.rows[-1]
        if (last.parameter - self.to) * (row.parameter - self.to) > 0 or last.parameter == self.to:
            self.rows.append(row)
            self.specials += [special] if special else []
            return None
        known = {point.parameter: point.equilibrium for point in (*self.origin, *self.specials, special) if point}
        regular = row if last.parameter in known else last
        try:
            shape = shape_near(self.family, regular.curve, regular.parameter, self.to, known, self.start.tolerance)
        except SolverError as error:
            raise self.failure("the shape at its end could not be refined") from error
        self.rows.append(row_of(shape, self.to))
        return f"The branch reached {self._goal}."

    def _end_of_the_road(self, here: Solved, there: Solved) -> str | None:
        name, row = self.family.name, self.rows[-1]
        where = f"at {name} = {row.parameter:.6g}, short of {self._goal}"
        radius, z = narrowest_neck(there.point.chain)
        # Once the parameter has reached its limit to many digits, what is left of its slope is the mesh's error.
        stalled = max(abs(here.tangent.parameter), abs(there.tangent.parameter)) < 3e-5 * self.family.span
        if radius < (100 if stalled else 1) * _CLOSED_NECK:
            return f"The branch ends {where}: the neck at z = {z * self.family.statics.units.length:.4g} closes."
        growth = geometry.extent(row.curve.points) / geometry.extent(self.start.curve.points)
        if not 1 / 300 < growth < 300:
            return f"The branch ends {where}: the surface {'grows without bound' if growth > 1 else 'shrinks away'}."
        near_zero = there.point.parameter < 1e-3 * self.family.span < self.to / self.family.unit
        if name in POSITIVE and near_zero and there.tangent.parameter < 0:
            return f"The branch ends {where}: {name} can fall no further."
        if self._deflation(there.point) < min(NEARLY_ROUND / 2, self._deflation(here.point)):
            return self.finish_at_sphere()
        return None

    def finish_at_sphere(self) -> str:
        """End a branch that is nearly round, and return its message."""
        family, last = self.family, self.rows[-1]
        held = family.at(last.parameter).held
        value = last.parameter * (1 - deflation(held)) ** (2 / 3 if family.name == "area" else -1)
        value = self.to if math.isclose(value, self.to, rel_tol=SPHERE) else value
        sphere = shape_near(family, last.curve, last.parameter, value, {}, self.start.tolerance)
        return self.add(row_of(sphere, value)) or f"The branch ends at the sphere, short of {self._goal}."

    def _on_good_mesh(self, here: Solved) -> Solved:
        """Return the point on a new mesh if it needs one, unless that would carry it over a special point."""
        family, (chain, parameter), change = self.family, here.point, here.tangent.chain
        setting = family.setting(parameter)
        angle = round_angle(self._angle, setting)
        if well_started(chain) is not chain:
            chain, change = rolled(chain, first := first_node(chain)), rolled(change, first)
        elif not (needs_new_mesh(chain, scales := local_scales(chain), angle) or lacks_symmetry(chain, scales)):
            return here
        new = fitted_mesh(chain, setting, local_scales(chain), angle)
        rows = [np.interp(arc_fractions(new), arc_fractions(chain), column) for column in change.rows.T]
        normal = Point(Chain(np.column_stack(rows), change.borders, new.shares), here.tangent.parameter)
        moved = family.correct(Point(new, parameter), normal)
        same = moved and moved.level.unstable == here.level.unstable and not turns_back(here, moved)
        return moved if moved and same else here


def _alike(a: SpecialPoint, b: SpecialPoint, family: Family) -> bool:
    return abs(a.parameter - b.parameter) < 1e-5 * family.span * family.unit and math.isclose(
        a.equilibrium.energy, b.equilibrium.energy, rel_tol=1e-4
    )
