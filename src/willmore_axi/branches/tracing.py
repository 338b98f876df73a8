"""Stepping along a branch."""

import math

from willmore_axi.branches.continuation import Point, follows_its_derivative
from willmore_axi.branches.corners import Cornering
from willmore_axi.branches.points import End
from willmore_axi.branches.special import Special, differ, locate
from willmore_axi.branches.trail import LEEWAY, OPEN_NECK
from willmore_axi.elements.contact import hard_patches, patches_of
from willmore_axi.elements.contact_lines import worst_slip
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.verification import Fault
from willmore_axi.reasons import Reason

_SHORTEST_STEP = 1e-7
_TANGENT_WILL_DO = 1e-3  # steps: over so short a way, the tangent misses the branch by less than the mesh does
_STRAIGHT = 0.9  # the least cosine between two successive tangents
_SWERVE, _SLIGHT = 0.6, 0.02  # the change of the tangent's shape part, over that part or over so many radians
_FINE_STEP = 0.02  # one so short may turn abruptly, as at a kink in a term
_NO_CHANGE = 5e-8  # of the span in a step: by a closing neck, rounding can then turn the parameter back
_SMALL_NECK, _THIN_BAND = 1e-4, 1e-2  # of the extent
# The step lengths that signal a corner in contact: after Newton's method has failed, and after a rejected turn.
_CORNER, _SHARP_CORNER = 0.02, 1e-3
_LEEWAY_OF_WORK = 3.0  # as LEEWAY, for a branch that has used up its work
_BACKWARD = 1e-5  # of the span: a better mesh may move the parameter back by this much
_SHORT_STEP = 0.2  # of a full step: a shorter one shows that the corrector is struggling
_SETTLED = 1e-7  # radians in the last step of the corrector
_MOST_WORK = 150_000  # as Work counts it: about two seconds
_ROW_WORK, _CONTACT_ROW_WORK = 40, 140
_NEARBY = 100  # rows, within which a point that is sought again must be found


class Tracer(Cornering):
    """A trail that extends itself by predicting along the tangent and correcting across it."""

    _behind: Shape | None = None  # the point before the one that it steps from
    _has_turned = False  # whether the last step converged, but was rejected for its turn
    _budget = 0  # the work at which it is cut off, however often it starts again

    def trace(self, here: Point, step: float = 0.5, *, locating: bool = True, to_special: bool = False) -> End:
        """Follow the branch from a point, along its tangent, and return why it ends.

        Without locating, only a turn of the parameter counts as special. With to_special, the first one is the end.
        """
        family, first, is_sharp = self.family, here.shape, False
        self._budget = self._budget or family.work + _MOST_WORK
        if locating and not here.verified and not isinstance(result := family.verified(here), Fault):
            here = here._replace(verified=result)  # so that the first step is tested for a jump too
        row_work = _CONTACT_ROW_WORK if family.problem.obstacles else _ROW_WORK
        while family.work + row_work * len(self.rows) < self._budget and not (to_special and len(self.rows) > _NEARBY):
            step = min(step, self._room(here))
            there, step, landed = self._ahead(here, step)
            special = None
            if there and self._stands_still(here, there, step):
                return self._plateau
            if there and not locating and (there.tangent[family.index] > 0) == (here.tangent[family.index] > 0):
                here = here._replace(solution=here.solution._replace(unstable=there.solution.unstable))
            if there and differ(family, here, there):
                if self._is_rounding(here, there) and (end := self._end_at(here, here, leeway=LEEWAY)):
                    return end
                if not is_sharp and (sharper := family.sharpest(here)):
                    here, is_sharp = sharper, True
                    continue
                special = self._special_between(here, there, step)
                there = there if special else None
            if there and not landed and self._passes(special.point if special else here, there):
                there = None
            there = there and self._checked(there, landed, locating)
            if there and not special and not self._follows(here, there, locating):
                there = None
            if not there and self._is_at_a_corner(step):
                if isinstance(beyond := self._past_a_corner(here), End):
                    return beyond
                there, special, step = beyond, None, _SHORT_STEP
                landed = family.value(beyond.shape) == self.to
            if not there:
                step /= 2
                if step < _SHORT_STEP and (again := family.regularised(first, here.shape, here.tangent[family.index])):
                    self._recount(here.solution.unstable, again.solution.unstable)
                    here, step = again, 0.5
                elif step < _SHORT_STEP and here.solution.last_step > _SETTLED:
                    here = family.settled(here)
                if step < _SHORTEST_STEP:
                    if not to_special and (end := self._end_at(here, here, leeway=LEEWAY)):
                        return end
                    raise self.failure("no step along it is short enough")
                continue
            if special and (end := self._pass(special, to_special)):
                return end
            if landed:
                self.last = there
                self.keep(there, self.to)
                return self.reached
            self.keep(there)
            if not to_special and (end := self._end_at(here, there)):
                return end
            gone = abs(self.rows[-1].parameter - self.rows[0].parameter) / family.unit
            family.span = max(family.span, 3 * (gone - self._span))
            self._behind = here.shape
            here, is_sharp = there._replace(tangent=there.tangent / family.length(there.shape, there.tangent)), False
            step = min(1.0, (2.0 if there.solution.iterations < 5 else 1.2) * step)
        if not to_special and (end := self._end_at(here, here, leeway=_LEEWAY_OF_WORK)):
            return end
        message = f"The branch was cut off after {len(self.rows):,} points, {self._where}."
        return End(Reason.WORK_LIMIT, f"{message} To go on, follow the shape there.")

    def _is_at_a_corner(self, step: float) -> bool:
        """Return whether a step that has failed among obstacles is so short that only a search can go on."""
        return bool(self.family.problem.obstacles) and step < (_SHARP_CORNER if self._has_turned else _CORNER)

    def _follows(self, here: Point, there: Point, locating: bool) -> bool:
        """Return whether a verified point continues the branch. Its new mesh or layer may have moved it."""
        family, index = self.family, self.family.index
        advance = (there.shape.x[index] - here.shape.x[index]) * math.copysign(1, here.tangent[index])
        return not (locating and advance < -_BACKWARD * family.span) and follows_its_derivative(family, here, there)

    def _checked(self, there: Point, landed: bool, locating: bool) -> Point | None:
        """Return a new point verified. A better mesh must not carry it past the target, or past a special point."""
        family = self.family
        checked = there if there.verified else family.checked(there, fixed=landed)
        if checked and not landed and self._passes(there, checked):
            return None
        return None if checked and locating and checked.solution.unstable != there.solution.unstable else checked

    def _ahead(self, here: Point, step: float) -> tuple[Point | None, float, bool]:
        """Return the next point if it is found, the step to it, and whether that is the point at `to`."""
        family, rate = self.family, float(here.tangent[self.family.index])
        left = (family.internal(self.to) - here.shape.x[family.index]) / rate if rate else math.inf
        lands = 0 < left <= 1.2 * step and (len(self.rows) > 1 or self.rows[0].parameter != self.to)
        step, self._has_turned = left if lands else step, False
        if not (guess := family.predicted(here, step, self._behind)):
            return None, step, lands
        there = family.correct(family.at(guess, self.to) if lands else guess, here.tangent, fixed=lands)
        if there:
            correction = family.length(guess, there.shape.x - guess.x)
            is_straight = family.cosine(guess, here.tangent, there.tangent) > _STRAIGHT
            self._has_turned = not (is_straight and correction < family.slack * step + 1e-5)
            if self._has_turned or self._has_slipped(here, there) or self._has_crossed_over(here, there, step):
                there = None
        if lands and not there and step < _TANGENT_WILL_DO:  # `to` is special, so Newton's method is singular there
            point = Point(here.solution._replace(shape=family.at(guess, self.to)), here.tangent)
            result = family.verified(point, is_singular=True)
            there = None if isinstance(result, Fault) else point._replace(verified=result)
        return there, step, lands

    def _has_crossed_over(self, here: Point, there: Point, step: float) -> bool:
        """Return whether the shape has abruptly begun to change in another way, while the parameter went straight on.

        A long step over a pitchfork, from the side of the broken symmetry, lands on the symmetric branch.
        """
        if step < _FINE_STEP or (self.family.problem.obstacles and hard_patches(self.family.problem, there.shape)):
            return False
        shape, index = here.shape, self.family.index
        if not here.tangent[index] * there.tangent[index] > 0:
            return False
        change = shape.stride(there.tangent - here.tangent)
        return change > _SWERVE * max(shape.stride(here.tangent), shape.stride(there.tangent), _SLIGHT)

    def _has_slipped(self, here: Point, there: Point) -> bool:
        """Return whether a new instability is false: a pin holds the wrong line, or a step leapt out of a well."""
        problem = self.family.problem
        if not problem.obstacles or there.solution.unstable <= here.solution.unstable:
            return False
        before, after = (len(patches_of(problem, each.shape)) for each in (here, there))
        return (after < before and problem.may_adhere) or worst_slip(problem, there.shape) > 1

    def _stands_still(self, here: Point, there: Point, step: float) -> bool:
        """Return whether a long step has left the parameter unchanged, other than at a closing neck."""
        index, span, size = self.family.index, self.family.span, there.shape.size
        if not self.family.problem.has_rims:
            return False
        slope = max(abs(here.tangent[index]), abs(there.tangent[index]))
        is_still = abs(there.shape.x[index] - here.shape.x[index]) < 1e-7 * span and slope < 1e-3 * span
        return bool(is_still and step > _SHORT_STEP and size.neck > OPEN_NECK * size.extent)

    def _is_rounding(self, here: Point, there: Point) -> bool:
        """Return whether rounding could turn the parameter back: it has all but stopped, or a part is tiny."""
        slope = max(abs(each.tangent[self.family.index]) for each in (here, there))
        is_thin = here.shape.size.length < _THIN_BAND * here.shape.size.extent
        is_thin |= bool(self.family.problem.tiling.kept) and self._uses_up_the_rest(here, here, leeway=LEEWAY)
        is_thin |= here.shape.size.neck < _SMALL_NECK * here.shape.size.extent
        return bool(is_thin or slope < _NO_CHANGE * self.family.span)

    def _passes(self, a: Point, b: Point) -> bool:
        """Return whether `to` lies between two points."""
        index, to = self.family.index, self.family.internal(self.to)
        is_start = len(self.rows) == 1 and self.rows[0].parameter == self.to
        return bool((a.shape.x.item(index) - to) * (b.shape.x.item(index) - to) < 0) and not is_start

    def _special_between(self, here: Point, there: Point, step: float) -> Special | None:
        """Return the one special point between two points, if there is but one and `to` does not come first."""
        if abs(here.solution.unstable - there.solution.unstable) > 1 and step > _TANGENT_WILL_DO:
            return None
        special = locate(self.family, here, there)
        return None if special is None or self._passes(here, special.point) else special
