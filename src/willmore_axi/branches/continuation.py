"""Pseudo-arclength continuation: points and directions in the space of a shape and one parameter."""

import math
from typing import Any, NamedTuple

import numpy as np

from willmore_axi.branches.holding import held_at, model_at
from willmore_axi.branches.metric import weights_of
from willmore_axi.elements.adhesion import pulling_patches, spurious_contacts
from willmore_axi.elements.contact import advanced, estimated_gaps, patches_of, with_gaps
from willmore_axi.elements.drag import NEUTRAL, SOFT_MODE
from willmore_axi.elements.meshing import Indicator, assess, cut, moved_to, remeshed, split
from willmore_axi.elements.newton import Solution, System, count_below, settle, with_forces
from willmore_axi.elements.problem import NEXT_TO_NONE, Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.sharp_limit import contact_values, layer_of, length_scale, stiffened, thinnest_layer
from willmore_axi.equilibria.multipliers import free_multipliers, with_best_multipliers
from willmore_axi.equilibria.penalty import thinning_needed
from willmore_axi.equilibria.statics import Statics
from willmore_axi.equilibria.verification import Fault, Verified, accuracy_for, mesh_share, verify
from willmore_axi.model.description import STIFFNESS
from willmore_axi.model.energy import Energy
from willmore_axi.surface.geometry import Array

LONGEST_TURN = 0.15  # radians in a whole step; a neck then takes about fifteen steps to narrow tenfold
LEAST_SNAP = 2e-5  # of the energy: a smaller drop across a corner is none
_FEWEST_STEPS = 40  # over the span of the parameter
_MODULUS_SPAN = 10.0  # times its value, so that it changes by at most a quarter in a step
_LARGEST_CORRECTION = 0.3  # of a step
_ZERO_MODE = 1e-4  # in α / radius⁴: a mode with a smaller eigenvalue at two points of a branch is a zero mode
_TOLERANCE = 1e-7  # the loosest for the mesh, since its error splits a crossing of branches by about its square root
_BENDING = 0.05  # the share by which the derivative may bulge between two points at which it is the same
_LINE_SHARE = 1e-4  # a larger error in a contact layer would make false folds where a cap is small
_CAP_LAYERS = 30.0  # layer widths that a patch keeps while it is pulled off
_TOO_SOFT = 1e-4  # of the energy: the error of contact beyond which a point is refused, if its layer cannot be thinned
_NEW_CONTACT = 40  # elements: a point that needs far more at once has a layer that Newton's method has not settled
_TANGENT_ERROR = 10.0  # times Newton's last step, since a tangent comes from the matrix before that
_TETHER = 0.05  # of the extent: the radius of the widest
_NEAR = 2.0  # steps
_MOST_MESHES = 12
_MOST_THINNING = 4.0  # of the contact layer, at once
_BLURRED = 1.5  # a layer that is so many times thinner than rounding allows, as a search may leave it, is widened
_SHARP_LAYER = 1e-4  # of the contact's length scale: its width at a special point
# In place of NEUTRAL and _TOLERANCE, along a zero mode. Tethers are taut, so every other mode is far stiffer.
_BETWEEN_RIMS, _BETWEEN_TETHERS = (1e-2, 1e-11), (10.0, 1e-11)


class Point(NamedTuple):
    """A point of a branch."""

    solution: Solution
    tangent: Array  # a whole step long
    verified: Verified | None = None

    @property
    def shape(self) -> Shape:
        return self.solution.shape

    def reversed(self) -> "Point":
        return self._replace(tangent=-self.tangent)


class Family:
    """The problems that one parameter runs through. span is the change that it is to make, in the user's units."""

    def __init__(self, statics: Statics, span: float, tolerance: float) -> None:
        self.statics, self.problem, self.tolerance = statics, statics.problem, tolerance
        (self.name,) = self.problem.varied
        self.unit = self.problem.units.of(self.name)
        self.span = span / self.unit
        self.index = self.problem.slots[self.name] - len(self.problem.values)  # of the parameter, from the end
        self._is_modulus = any(x.strength == self.name and x.spring and x.spring.on for x in self.problem.springs)
        self._system: System | None = None
        self.forget_zero_modes()

    def forget_zero_modes(self) -> None:
        """Undo `ignore_zero_modes` and `regularised`, as for a new start."""
        loosest = math.inf if self.problem.obstacles else _TOLERANCE
        self._finest = min(mesh_share(self.problem) * self.tolerance, loosest)
        self.slack = _LARGEST_CORRECTION
        self.neutral = NEUTRAL  # the eigenvalue, in α / radius⁴, below which a mode is a zero mode

    def value(self, shape: Shape) -> float:
        """Return the parameter, in the user's units."""
        return float(shape.x.item(self.index) * self.unit)

    def internal(self, value: float) -> float:
        """Return a value of the parameter as the solver has it."""
        return value / self.unit or NEXT_TO_NONE * (self.name in self.problem.never_zero)

    def at(self, shape: Shape, value: float) -> Shape:
        """Return the shape with this value of the parameter."""
        x = shape.x.copy()
        x[self.index] = self.internal(value)
        if not shape.estimates:
            return shape.with_unknowns(x)
        # The parameter may move an obstacle, so the estimates of the gaps get new offsets from the true ones.
        return with_gaps(self.problem, shape.with_unknowns(x), estimated_gaps(self.problem, shape))

    def held_at(self, value: float) -> dict[str, Any]:
        """Return what is held at this value of the parameter."""
        return held_at(self.statics.held, self.name, value)

    def model_at(self, value: float) -> Energy:
        """Return the energy at this value of the parameter."""
        return model_at(self.problem.model, self.name, value)

    def system(self, shape: Shape) -> System:
        """Return the Newton matrix for a shape's mesh."""
        self._system = self._system.on(shape.mesh) if self._system else System(self.problem, shape.mesh)
        return self._system

    @property
    def work(self) -> int:
        """As Work counts it."""
        return self.problem.work.cost

    @property
    def is_regularised(self) -> bool:
        """Whether a zero mode is being held by a stronger drag."""
        return self.neutral > _ZERO_MODE

    @property
    def has_zero_modes(self) -> bool:
        """Whether the first shape was found to be one of a continuum."""
        return self.neutral > NEUTRAL

    def _has_zero_mode(self, shape: Shape, bound: float = _ZERO_MODE) -> bool:
        system = self.system(shape)
        return count_below(system, shape, bound) > count_below(system, shape, -bound)

    def _starts_singular(self, first: Shape) -> bool:
        return self.problem.has_rims and self._has_zero_mode(first)

    def ignore_zero_modes(self, first: Shape, unstable: int) -> None:
        """If the first shape has a zero mode, see that the error of its eigenvalue never counts as an instability.

        `unstable` is the count that the shape was found with.
        """
        if self._has_tethers(first):
            is_miscounted = count_below(self.system(first), first, -NEUTRAL) > unstable
            if self._has_zero_mode(first, SOFT_MODE if is_miscounted else _ZERO_MODE):
                self.neutral = max(self.neutral, SOFT_MODE)
        self.neutral = max(self.neutral, _ZERO_MODE) if self._starts_singular(first) else self.neutral

    def _has_tethers(self, shape: Shape) -> bool:
        has_force = "height" in self.problem.held or self.name == "force" or self.problem.model.force
        return bool(has_force and not self.problem.has_rims and shape.size.neck < _TETHER * shape.size.extent)

    def resolve_tethers(self, shape: Shape) -> None:
        """If a branch point has tethers, ask for a mesh whose error does not swamp the force between them."""
        self._finest = _BETWEEN_TETHERS[1] if self._has_tethers(shape) else self._finest

    def regularised(self, first: Shape, shape: Shape, sign: float) -> Point | None:
        """If a branch has a zero mode, regularise it from now on, and return the corrected point at a shape.

        Any surface of constant mean curvature is an equilibrium between rims that hold little enough, and a vesicle's
        two long tethers trade length at no cost. Along such a continuum the slightest error would outweigh the usual
        drag, so the drag rises and the mesh gets finer.
        """
        is_pulled = self._has_tethers(shape)
        if not (is_pulled or self._starts_singular(first)):
            return None
        # A tether's tension, about α / 2r², stiffens every other mode by this factor, and magnifies the mesh's error.
        tautness = max(1.0, (shape.size.extent / shape.size.neck) ** 2 / 8) if is_pulled else 1.0
        neutral, finest = _BETWEEN_TETHERS if is_pulled else _BETWEEN_RIMS
        neutral = max(neutral, SOFT_MODE * tautness)
        if neutral < 2 * self.neutral or not self._has_zero_mode(shape, _ZERO_MODE * tautness):
            return None
        if self._finest <= finest or not is_pulled:  # between short tethers, a finer mesh alone resolves the mode
            self.neutral, self.slack = neutral, 1.0  # the drag bends the tangent
        self._finest = finest
        shape = split(shape, np.full(shape.elements, 1.5))
        point = self.correct(with_forces(self.system(shape), shape), None, fixed=True, most=14)
        return point.reversed() if point and sign < 0 else point

    def length(self, shape: Shape, change: Array) -> float:
        """Return the length of a change, in whole steps."""
        return max(
            shape.stride(change) / LONGEST_TURN, abs(change.item(self.index)) / self._span_at(shape) * _FEWEST_STEPS
        )

    def _span_at(self, shape: Shape) -> float:
        """A modulus acts through its inverse and may cross many decades, so it changes by only a part of itself."""
        return min(self.span, _MODULUS_SPAN * (1 + abs(shape.x.item(self.index)))) if self._is_modulus else self.span

    def weights(self, shape: Shape) -> Array:
        """Return the weights of the scalar product, with that of the parameter."""
        weights = weights_of(shape)
        weights[self.index] = (LONGEST_TURN * _FEWEST_STEPS / self._span_at(shape)) ** 2 / 4
        return weights

    def direction(self, system: System) -> Array:
        """Return the change of the unknowns with the parameter, from a system that has been linearised."""
        change = system.response(system.column(self.name))
        change[self.index] = 1.0
        return change

    def correct(
        self, guess: Shape, heading: Array | None, *, fixed: bool = False, most: int = 8, until: float = 1e-6
    ) -> Point | None:
        """The corrector: return the point in the hyperplane through a guess, normal to a heading, with its tangent.

        With no heading it is the nearest point, and its tangent raises the parameter. With fixed, the guess's parameter
        is kept.
        """
        if not guess.valid:
            return None
        system, weights, tangent = self.system(guess), self.weights(guess), guess.x
        across = None if heading is None else weights * heading

        def steer(step: Array) -> Array:
            nonlocal tangent
            tangent = self.direction(system)
            normal = weights * tangent if across is None else across
            slope = 0.0 if fixed else float(normal.dot(tangent))
            return step - float(normal.dot(step)) / slope * tangent if slope else step

        # The forces in an adhesive layer are large, so a soft mode feels any error in the last iterate.
        found = settle(system, guess, most, self.neutral, steer=steer, until=until, exact=self._sticks(guess))
        if not found or not math.isfinite(length := self.length(found.shape, tangent)):
            return None
        if found.unstable and self.problem.has_rims and (free := free_multipliers(system, found.shape)) is not None:
            best, unstable = with_best_multipliers(system, found.shape, free, self.neutral)
            found = found._replace(shape=best, unstable=unstable)
        sign = 1.0 if across is None else math.copysign(1.0, across.dot(tangent))
        return Point(found, sign / length * tangent)

    def settled(self, point: Point) -> Point:
        """Return a point corrected further. The usual test assumes quadratic convergence, which a soft mode delays."""
        again = self.correct(point.shape, point.tangent, until=1e-10)
        if again and again.solution.unstable == point.solution.unstable:
            point = again._replace(verified=point.verified)
        return point._replace(solution=point.solution._replace(last_step=0.0))

    def cosine(self, shape: Shape, a: Array, b: Array) -> float:
        """Return the cosine of the angle between two directions."""
        weights = self.weights(shape)
        weighted = weights * a
        return float(weighted.dot(b) / math.sqrt(weighted.dot(a) * (weights * b).dot(b)))

    def predicted(self, here: Point, step: float, behind: Shape | None) -> Shape | None:
        """Return the guess a step along the tangent, unless that would take it into an obstacle.

        A contact line must be guessed to within its layer. So among obstacles the guess follows the parabola through
        the shape behind, if that has the same mesh.
        """
        shape, problem = here.shape, self.problem
        guess, share = advanced(problem, shape, step * here.tangent, noise=_TANGENT_ERROR * here.solution.last_step)
        if share == 1 and problem.obstacles and behind and behind.mesh is shape.mesh and guess.valid:
            chord, across = behind.x - shape.x, self.weights(shape) * here.tangent
            if (back := float(across @ chord / (across @ here.tangent))) < -step / 4:
                curved = guess.plus((step / back) ** 2 * (chord - back * here.tangent))
                return with_gaps(problem, curved, estimated_gaps(problem, guess)) if curved.valid else guess
        return guess if share == 1 else None

    def checked(self, point: Point, *, fixed: bool = False) -> Point | None:
        """Return the point verified, with a mesh and a contact layer that meet the tolerance, or None if it is not one.

        Neither is changed if that would carry the point past a fold or a branch point.
        """
        may_ease, was_pinned = not fixed, False  # the first change may also be to a coarser mesh or a wider layer
        most = 2 * point.shape.elements + _NEW_CONTACT if self.problem.obstacles else math.inf
        for _ in range(_MOST_MESHES):
            shape, problem = point.shape, self.problem
            accuracy = accuracy_for(self._finest, point.solution.energy, problem.rigidity)._replace(line=_LINE_SHARE)
            indicator = assess(problem, shape, accuracy)
            is_wanted = may_ease or (indicator.is_stale and (not fixed or indicator.worst > 1))
            new = remeshed(problem, shape, indicator) if is_wanted else shape
            moved = self._carried_to(point, new, fixed) if new is not shape else None
            if not moved and indicator.worst > 1:
                moved = self._cut(point, indicator.pieces, fixed)
                if not moved and problem.obstacles:  # a new contact has formed between the Gauss points
                    return None
            if not moved:
                result = self.verified(point, indicator)
                if result is Fault.PENETRATES:  # a wide layer allows too coarse a mesh where a contact bears no load
                    if not (moved := self.thinned(point, _MOST_THINNING, fixed)):
                        return None
                elif isinstance(result, Fault):
                    new = remeshed(problem, shape, indicator._replace(is_stale=True))
                    if result is not Fault.PINNED or was_pinned or not (moved := self._carried_to(point, new, fixed)):
                        return None
                    was_pinned = True
                elif not (problem.obstacles and (moved := self._with_better_layer(point, result, fixed, may_ease))):
                    return point._replace(verified=result) if self._is_hard_contact(result) else None
            point, may_ease = moved, False
            if point.shape.elements > most:
                return None
        result = self.verified(point)
        return (
            None if isinstance(result, Fault) or not self._is_hard_contact(result) else point._replace(verified=result)
        )

    def _is_hard_contact(self, result: Verified) -> bool:
        """Return whether a point stands for hard-wall contact: a small penalty error, and no tensile point contact."""
        problem, allowed = self.problem, max(_TOO_SOFT, self.tolerance) * max(abs(result.energy), self.problem.rigidity)
        return not problem.obstacles or (
            result.contact_remainder < allowed and not spurious_contacts(problem, result.shape)
        )

    def verified(
        self, point: Point, indicator: Indicator | None = None, *, is_singular: bool = False
    ) -> Verified | Fault:
        """Return what the verification says of a point. At a special one, its zero mode is held as others are."""
        neutral = max(self.neutral, SOFT_MODE) if is_singular else self.neutral
        return verify(self.system(point.shape), point.shape, self.tolerance, neutral=neutral, indicator=indicator)

    def _carried_to(self, point: Point, new: Shape, fixed: bool, steps: float = 0.5) -> Point | None:
        """Correct a guess on another mesh. Return None if it moves far, or its count of unstable modes changes."""
        moved = self.correct(with_forces(self.system(new), new), None, fixed=fixed) if new.valid else None
        if not moved or moved.solution.unstable != point.solution.unstable:
            return None
        if self.length(new, moved.shape.x - new.x) > steps * (3 if self.problem.obstacles else 1):
            return None
        return moved if point.tangent[self.index] > 0 else moved.reversed()

    def _cut(self, point: Point, pieces: Array, fixed: bool) -> Point | None:
        """Cutting elements changes neither the curve nor the meaning of the tangent, so it serves at a fold too."""
        shape = point.shape
        new = moved_to(self.problem, shape, *cut(shape.knots, shape.mesh, pieces))
        heading = split(shape.plus(1e-4 * point.tangent), pieces).x - new.x
        moved = self.correct(with_forces(self.system(new), new), heading, fixed=fixed)
        is_alike = moved and (not self.problem.obstacles or moved.solution.unstable == point.solution.unstable)
        return moved if moved and is_alike and self.length(new, moved.shape.x - new.x) < 1 else None

    def _with_better_layer(self, point: Point, result: Verified, fixed: bool, may_ease: bool) -> Point | None:
        """Return the point with a thinner layer if it needs one, or with a wider one if that would serve better."""
        problem, shape = self.problem, point.shape
        layer, length = layer_of(problem, shape), float(shape.knots[-1])
        needed = thinning_needed(problem, result, self.tolerance, for_soft_modes=True)
        error, most = result.contact_remainder, _TOO_SOFT / 4 * max(abs(result.energy), problem.rigidity)
        if error > most:
            needed = max(needed, thinning_needed(problem, result, max(self.tolerance, _TOO_SOFT / 4)))
        for cap in pulling_patches(problem, shape, _CAP_LAYERS):  # it may shrink to nothing
            needed = max(needed, layer / max(cap.width(length) / _CAP_LAYERS, 2 * thinnest_layer(problem, shape)))
        if needed > 1:
            return self.thinned(point, min(1.3 * needed, _MOST_THINNING), fixed)
        if not may_ease or _BLURRED * layer >= thinnest_layer(problem, shape, for_soft_modes=True):
            return None
        caps = [patch for patch in patches_of(problem, shape) if math.isinf(patch.stop - patch.start)]
        is_needless = all(cap.width(length) > 10 * _CAP_LAYERS * layer for cap in caps) and 2**4 * error < most
        return self.thinned(point, 0.5, True) if is_needless else None

    def thinned(self, point: Point, thinning: float, fixed: bool = False) -> Point | None:
        """Return the point with a contact layer that is so many times thinner."""
        problem, shape = self.problem, point.shape
        slot = problem.slots[STIFFNESS]
        changes = {slot: contact_values(problem, shape, layer_of(problem, shape) / thinning)[slot]}
        guess = stiffened(problem, shape, changes)
        # A small cap shrinks with the layer if the parameter is kept. By a fold, the parameter must give instead.
        return self._carried_to(point, guess, True, _NEAR) or (None if fixed else self._carried_to(point, guess, False))

    def _sticks(self, shape: Shape) -> bool:
        problem = self.problem
        return any(problem.value(shape, f"{name}.adhesion") and not x.reach for name, x in problem.obstacles.items())

    def sharpest(self, point: Point) -> Point | None:
        """Return a point in contact more accurately, if that can be had, since a special one lies just ahead.

        With hard-wall adhesion that moves in proportion to the layer's width, and cannot be extrapolated as a regular
        point is. Without, it may be false: a mesh whose pins have carried it far can have an unstable mode of its own.
        """
        problem, shape = self.problem, point.shape
        if not self._sticks(shape):
            if not (problem.obstacles and shape.mesh.has_pins):
                return None
            accuracy = accuracy_for(self._finest / 100, point.solution.energy, problem.rigidity)
            new = remeshed(problem, shape, assess(problem, shape, accuracy)._replace(is_stale=True))
            finer = self._carried_to(point, new, True)
            return finer and self.checked(finer, fixed=True)
        room = layer_of(problem, shape) / max(
            _SHARP_LAYER * length_scale(problem, shape), thinnest_layer(problem, shape, for_soft_modes=True)
        )
        thinner = self.thinned(point, room) if room > 2 else None
        return thinner and self.checked(thinner, fixed=True)


def follows_its_derivative(family: Family, here: Point, there: Point, *, leaps: bool = False) -> bool:
    """Return whether the energy changes between two verified points as their derivatives say. If not, it has jumped."""
    a, b, step = here.verified, there.verified, there.shape.x[family.index] - here.shape.x[family.index]
    if not (a and b):
        return True
    bending, slack = (_BENDING / 5, LEAST_SNAP) if leaps else (_BENDING, 0.0)
    allowed = (abs(b.slope - a.slope) + bending * abs(a.slope + b.slope)) * abs(step) + a.error + b.error
    allowed += max(family.tolerance, slack) * max(abs(a.energy), family.problem.rigidity)
    return bool(abs(b.energy - a.energy - (a.slope + b.slope) / 2 * step) <= allowed)


def between(problem: Problem, here: Point, there: Point, weights: Array, share: float) -> tuple[Shape, Array]:
    """Return the shape and the heading this far along the cubic from one point to the next, on the same mesh."""
    chord = there.shape.x - here.shape.x
    a, b = (
        each * ((weights * chord) @ chord / ((weights * chord) @ each)) - chord
        for each in (here.tangent, there.tangent)
    )
    change = share * (chord + (1 - share) * ((1 - share) * a - share * b))
    shape = here.shape.plus(change)
    if problem.obstacles and shape.valid:
        first, last = (estimated_gaps(problem, each.shape) for each in (here, there))
        shape = with_gaps(problem, shape, first + share * (last - first))
    return shape, chord + (1 - share) * (1 - 3 * share) * a - share * (2 - 3 * share) * b
