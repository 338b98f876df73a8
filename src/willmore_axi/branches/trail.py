"""What is kept of a branch as it grows, and the ways in which it ends."""

import math
from dataclasses import replace
from functools import cached_property

from willmore_axi.branches.binding import small_caps
from willmore_axi.branches.continuation import Family, Point
from willmore_axi.branches.points import Course, End, Row, SpecialPoint, row_of
from willmore_axi.branches.special import Special
from willmore_axi.elements.adhesion import pulling_patches
from willmore_axi.elements.contact import NARROW, Bodies, bodies_of, contact_widths, patches_of
from willmore_axi.elements.layout import NODE_R, NODE_Z
from willmore_axi.elements.problem import remainder_of
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import length_scale
from willmore_axi.elements.termination import Limits, origin_of, stop_at, unexplained
from willmore_axi.equilibria.find import solved
from willmore_axi.equilibria.reporting import equilibrium_of
from willmore_axi.equilibria.results import Equilibrium
from willmore_axi.equilibria.statics import deforming_loads
from willmore_axi.flow.results import SolverError
from willmore_axi.model.domains import are_plain
from willmore_axi.model.energy import parameters_of
from willmore_axi.model.extras.obstacle import FEW_REACHES
from willmore_axi.model.held import NEARLY_ROUND, SPHERE, deflation
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

OPEN_NECK = 2e-3  # of the extent: at a narrower one, the parameter stands still only because the neck closes
LEEWAY = 30.0  # the factor by which a branch that can take no step may fall short of a limit

_STALLED, _STALLED_ROWS = 1e-4, 8  # of the span, in so many rows
_DRAGGED = 1e-9  # of the energy: with a regularised zero mode, Newton's method converges only linearly
_NECK_RANGES = 40.0  # of a hard wall's well: beside a narrower neck, the well pulls on the surface that is free
_NEAR_A_RIM = 5e-3  # of the contact's length scale
_RANGE = 300.0  # the factor by which the size, or the parameter's distance, may change
_LIMITS = Limits(
    pore=5e-5,  # the forces on a pore fall as its radius squared, and here rounding rivals them
    largest=_RANGE,
    smallest=1 / _RANGE,
    thinnest=1 / _RANGE,
    collapse="shrinks away",
    thinning="thins to a ring",
    is_downhill=False,
    seeks_equilibrium=False,
)


def _within_folds(rows: list[Row], specials: list[SpecialPoint]) -> list[Row]:
    """Return the rows without those next to a fold that lie beyond it. Their wider contact layer has its fold there."""
    rows, curves = list(rows), [point.equilibrium.curve for point in specials]
    for point in [point for point in specials if point.kind == "fold"]:
        for side in (-1, 1):
            k = next(k for k, row in enumerate(rows) if row.curve is point.equilibrium.curve)
            while 0 <= k + 2 * side < len(rows) and not any(rows[k + side].curve is each for each in curves):
                beside, further = rows[k + side].parameter, rows[k + 2 * side].parameter
                if (beside - point.parameter) * (further - beside) >= 0:
                    break
                del rows[k + side]
                k -= side < 0
    return rows


class Trail:
    """A branch on its way to the value `to`. It sets out from the shape `first`, at this value.

    Where `to` stops just short of a singular end, `goal` is that end, and the messages name it.
    """

    def __init__(
        self, family: Family, start: Equilibrium, first: Shape, value: float, to: float, goal: float | None = None
    ) -> None:
        self.family, self.start, self.to = family, start, to
        self._goal = f"{family.name} = {to if goal is None else goal:.6g}"
        self._origin, self._span, self._elements = origin_of(family.problem, first), family.span, first.elements
        self.rows = [row_of(start, value)._replace(small_caps=small_caps(family.problem, first))]
        self.specials: list[SpecialPoint] = []
        self.origin: list[SpecialPoint] = []  # the branch point that it was switched from
        self.last: Point | None = None  # at `to`, or at the special point that it was told to stop at

    def course(self, end: End) -> Course:
        """Return the branch so far."""
        stats = {"newton_steps": self.family.problem.work.newton_steps, "elements": self._elements}
        rows = _within_folds(self.rows, self.specials) if self.family.problem.may_adhere else self.rows
        return Course(self.family.name, rows, tuple(self.specials), self.start, end, stats)

    def failure(self, what: str) -> SolverError:
        """Return the error that says why the branch is lost. Its ``branch`` is a Course."""
        problem, remedy = self.family.problem, "Start again from an equilibrium beyond it"
        if self.family.is_regularised:
            what, remedy = (
                "the shape is free to drift among others of its energy",
                "Hold a rim" if problem.has_rims else remedy,
            )
        stop = unexplained(problem, what, remedy)
        message = f"The branch was lost at {self.family.name} = {self.rows[-1].parameter:.6g}: {stop}"
        return SolverError(message, branch=self.course(End(stop.reason, message)), reason=stop.reason)

    def equilibrium(self, point: Point, value: float) -> Equilibrium:
        """Return a verified point in the user's units."""
        assert point.verified
        family = self.family
        shape = equilibrium_of(family.statics, point.verified, self._origin.centre, family.tolerance)
        error = shape.error_estimate
        if family.is_regularised:
            error = max(error, min(_DRAGGED, family.tolerance) * max(abs(shape.energy), shape.model.bending_rigidity))
        return replace(shape, model=family.model_at(value), held=family.held_at(value), error_estimate=error)

    def keep(self, point: Point, value: float | None = None) -> None:
        """Add a row for a verified point."""
        assert point.verified
        statics, found = self.family.statics, point.verified
        value, self._elements = (
            self.family.value(point.shape) if value is None else value,
            max(self._elements, found.shape.elements),
        )
        curve, caps = (
            statics.curve(found.shape, found.sharp, self._origin.centre),
            small_caps(statics.problem, point.shape),
        )
        self.rows.append(Row(value, *statics.readings(found), int(point.solution.unstable), curve, caps))

    @property
    def reached(self) -> End:
        """The end at the target."""
        return End(Reason.REACHED, f"The branch reached {self._goal}.")

    @property
    def _where(self) -> str:
        return f"at {self.family.name} = {self.rows[-1].parameter:.6g}, short of {self._goal}"

    def _ends(self, reason: Reason, cause: str) -> End:
        return End(reason, f"The branch ends {self._where}: {cause}.")

    @property
    def _plateau(self) -> End:
        return self._ends(Reason.DEGENERATE, "it goes on as shapes of one energy, all at that value")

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
        now = self._deflation(value)
        loss = (now - self._deflation(value + 1e-3 * rate)) / 1e-3
        return now / abs(loss) / (3 if loss > 0 else 1) if loss else math.inf

    @cached_property
    def _least(self) -> float:
        coefficient = self.family.problem.units.coefficients.get(self.family.name)
        is_signed = self.family.name == "height" or (self.family.name == "volume" and self.family.problem.has_rims)
        return coefficient.least if coefficient else -math.inf if is_signed else 0.0

    def _pass(self, special: Special, is_last: bool) -> End | None:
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
        # A mirror image can show each special point twice, but not the one that the branch came from.
        alike = [other for other in [*self.origin, *self.origin, *self.specials, point] if self._alike(point, other)]
        extents = [geometry.extent(other.equilibrium.curve.points) for other in alike]
        if len(alike) > 2 and max(extents) > 1.01 * min(extents) and not is_last:
            return self._plateau  # a growing tether's folds soon agree in all but its length
        caps = small_caps(family.problem, special.point.shape)
        self.rows.append(row_of(point.equilibrium, value)._replace(small_caps=caps))
        self.specials.append(point)
        if is_last:
            self.last = special.point
            return End(Reason.REACHED, "The branch reached a special point.")
        if len(alike) > 2:
            loop = End(Reason.CLOSED_LOOP, f"The branch is a closed loop, which does not reach {self._goal}.")
            return self._end_at(special.point, special.point, leeway=LEEWAY) or loop
        return None

    def _recount(self, before: int, after: int) -> None:
        """Take back the last crossing, if the mode that it made unstable has turned out to be a zero mode."""
        last = self.specials[-1] if self.specials and after == before - 1 else None
        if last and last.kind == "branch_point" and last.equilibrium.unstable_modes == after:
            self.specials.pop()
            for k in reversed(range(len(self.rows))):
                if self.rows[k].unstable_modes != before:
                    break
                self.rows[k] = self.rows[k]._replace(unstable_modes=after)

    def _alike(self, a: SpecialPoint, b: SpecialPoint) -> bool:
        near = abs(a.parameter - b.parameter) < 1e-5 * self._span * self.family.unit
        floor = 1e-6 * self.start.model.bending_rigidity
        return near and math.isclose(a.equilibrium.energy, b.equilibrium.energy, rel_tol=1e-5, abs_tol=floor)

    def _end_at(self, here: Point, there: Point, leeway: float = 1.0) -> End | None:
        """Return why the branch ends at its last row, if it does. Where no step can be taken, limits have leeway."""
        family, size, value = self.family, there.shape.size, self.rows[-1].parameter
        limits = _LIMITS if leeway == 1 else _LIMITS.widened(leeway)
        if family.problem.obstacles and patches_of(family.problem, there.shape):
            wells = float(bodies_of(family.problem, there.shape).ranges[family.problem.is_hard].max(initial=0.0))
            limits = limits._replace(neck=max(limits.neck, _NECK_RANGES * wells / size.extent))
        if size.neck / size.extent > here.shape.size.neck / here.shape.size.extent:  # it is on its way out of a neck
            limits = limits._replace(neck=0.0, pore=0.0)
        if not (family.problem.tiling.kept and self._uses_up_the_rest(here, there, leeway)):
            limits = limits._replace(remainder=0.0)
        if stop_at(family.problem, self._origin, there.shape, limits):
            placed = there.shape.raised((self._origin.centre - there.shape.centre) * family.problem.slides)
            stop = stop_at(family.problem, self._origin, placed, limits)  # its words give z as the user sees it
            assert stop
            return self._ends(stop.reason, stop.cause)
        if name := self._lets_go(here, there):
            return self._ends(
                Reason.SNAPPED, f"the contact with {name!r} lets go, as it shrinks to nothing under a pull"
            )
        if name := self._meets_a_rim(there.shape):
            return self._ends(Reason.PARAMETER_LIMIT, f"{name!r} meets a rim that cannot give way")
        if family.is_regularised and self._has_stalled and size.neck > OPEN_NECK * size.extent:
            cause = "it is free to drift among shapes of one energy, and none nearby goes further"
            return self._ends(Reason.DEGENERATE, cause)
        room = min(self._span * family.unit, self.to - self._least)
        if there.tangent[family.index] < 0 and value - self._least < 1e-3 * room:
            return self._ends(Reason.PARAMETER_LIMIT, f"{family.name} can fall no further")
        gone = value - self.rows[0].parameter
        if abs(gone) > limits.largest * self._span * family.unit and gone * (self.to - value) <= 0:
            return self._ends(Reason.UNBOUNDED, f"{family.name} runs off without bound")
        now = self._deflation(value)
        is_rounding_up = now < NEARLY_ROUND / 2 and now < self._deflation(family.value(here.shape))
        return self.finish_at_sphere() if is_rounding_up and not SPHERE < self._deflation(self.to) < now else None

    def _lets_go(self, here: Point, there: Point) -> str | None:
        """Return an obstacle on which a patch that pulls has shrunk until its layer would make a false fold."""
        problem = self.family.problem
        for patch in pulling_patches(problem, there.shape, 2 * NARROW) if problem.obstacles else ():
            name = list(problem.obstacles)[patch.body]
            if contact_widths(problem, there.shape)[name] < contact_widths(problem, here.shape)[name]:
                return name
        return None

    def _meets_a_rim(self, shape: Shape) -> str | None:
        """Return an obstacle that has all but reached a fixed rim, and would cover it further on."""
        problem = self.family.problem
        if not (problem.obstacles and problem.ends):
            return None
        fixed = [side for side in (0, -1) if side not in shape.poles and not any(problem.ends[side].moves)]
        r, z = shape.rows[fixed, NODE_R], shape.rows[fixed, NODE_Z]
        now, at_last = bodies_of(problem, shape), Bodies(problem, self.family.at(shape, self.to).values)
        near = _NEAR_A_RIM * length_scale(problem, shape)
        for name, span in zip(problem.obstacles, now.ranges, strict=True):
            if ((now.gap(name, r, z) < near) & (at_last.gap(name, r, z) < -near / 10 - FEW_REACHES * span)).any():
                return name
        return None

    @property
    def _has_stalled(self) -> bool:
        values = [row.parameter for row in self.rows[-_STALLED_ROWS:]]
        return len(values) == _STALLED_ROWS and max(values) - min(values) < _STALLED * self._span * self.family.unit

    def _uses_up_the_rest(self, here: Point, there: Point, leeway: float) -> bool:
        """Return whether the area outside the domains is nearly gone. Not so if a held area is heading for `to`."""
        family = self.family
        before, remainder = (remainder_of(family.problem, point.shape) for point in (here, there))
        rate, left = there.tangent[family.index], family.internal(self.to) - there.shape.x[family.index]
        is_meant = "area" in family.problem.held and rate * left > 0 and leeway == 1
        return not is_meant and remainder <= min(leeway * _LIMITS.remainder * self._origin.remainder, before)

    def finish_at_sphere(self) -> End:
        """End a branch that is nearly round."""
        family, last, limit = self.family, self.rows[-1], Reason.PARAMETER_LIMIT
        if not are_plain(self.start.model.domains, parameters_of(self.start.model)):
            return End(limit, f"The branch ends near the sphere, short of {self._goal}.")
        if deforming_loads(self.start.model, self.start.held):
            return self._ends(limit, "it is nearly a sphere, which cannot give way to its loads")
        value = last.parameter * (1 - self._deflation(last.parameter)) ** (2 / 3 if family.name == "area" else -1)
        reached = math.isclose(value, self.to, rel_tol=SPHERE)
        if not math.isclose(value, last.parameter, rel_tol=SPHERE):
            value = self.to if reached else value
            self.rows.append(row_of(self.solved_at(last.curve, value), value))
        return self.reached if reached else End(limit, f"The branch ends at the sphere, short of {self._goal}.")

    def solved_at(self, curve: Curve, value: float, *, nearest: bool = False) -> Equilibrium:
        """Return what a search from a curve finds at this value of the parameter. It raises Stopped."""
        family = self.family
        model, held = family.model_at(value), family.held_at(value)
        return solved(curve, model, held, family.tolerance, nearest, family.problem.work)[0]
