"""Least squares over shapes at rest."""

import math
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from willmore_axi.elements.drag import neutral_drag
from willmore_axi.elements.meshing import MOST_ELEMENTS, improved, judge
from willmore_axi.elements.newton import Solution, System, relax
from willmore_axi.elements.shape import Shape
from willmore_axi.equilibria.escapes import CLOSED_NECK
from willmore_axi.equilibria.statics import Statics, accuracy_for
from willmore_axi.fitting.placing import is_allowed
from willmore_axi.fitting.steering import Steering, Target
from willmore_axi.fitting.unknowns import Unknowns
from willmore_axi.surface.geometry import Array

TOLERANCE = 1e-6  # of the energy
MOST_TRIALS = 150  # of shapes at rest, in one search

_FAITHFUL = 1e-6  # of the extent: what the mesh may add to a distance
_LONGEST_STRIDE = 0.8  # radians between one trial and the next
_TETHER = 100.0  # spans: a number that has gone this far costs as much as a typical point


class Trial:
    """A shape at rest for some values, with its distances from the points."""

    def __init__(self, search: "Search", system: System, solution: Solution, values: Array) -> None:
        self.search, self.system, self.solution, self.values = search, system, solution, values
        self.shape, self.shift = solution.shape, search.unknowns.shift(values)
        self.distances = search.target.distances(self.shape, self.shift)
        self.residual = math.sqrt(np.mean(self.distances.values**2))

    @cached_property
    def sensitivities(self) -> Array:
        """The derivative of the shape's unknowns by each value."""
        unknowns, shape = self.search.unknowns, self.shape
        self.system.linearise(shape, neutral_drag(shape, unknowns.rigidity(shape)).table(shape, shape.fields))
        return unknowns.sensitivities(self.system, shape, self.values, range(len(self.values)))

    @cached_property
    def jacobian(self) -> Array:
        """The derivative of the distances by each value, a column each."""
        return self.search.unknowns.jacobian(self.distances, self.sensitivities, range(len(self.values)))


class Search:
    """The search for the values that bring a shape at rest nearest to a target, from a start along it.

    `promise` is the residual that a first step of this reach is expected to leave, and `has_rival` says whether the
    next search is nearly as promising.
    """

    def __init__(
        self, statics: Statics, unknowns: Unknowns, target: Target, start: Shape, shift: float, reach: float
    ) -> None:
        self.statics, self.problem, self.unknowns, self.target = statics, statics.problem, unknowns, target
        self.start, self.shift = start, shift
        self.size, self._steering = start.size, Steering(unknowns, target, start, shift, reach)
        self.promise, self.has_rival = self._steering.estimate(), False

    def best(self) -> Trial | None:
        """Return the best trial, unless no shape at rest is found."""
        self._steering.run()
        first = self._rest(self._steering.shape, self._steering.values, most=20)
        return first and self._best_from(first)

    def _rest(self, shape: Shape, values: Array, most: int = 12) -> Trial | None:
        """Return the rest that Newton's method finds from a shape with these values, on a mesh that suits it."""
        self.target.tick()
        for _ in range(8):
            if not (shape := self.unknowns.imposed(shape, values)).valid or shape.elements > MOST_ELEMENTS / 4:
                return None
            system, rigidity = System(self.problem, shape.mesh), self.unknowns.rigidity(shape)
            found = relax(system, shape, neutral_drag(shape, rigidity), most=most, patient=most > 12)
            if not found or found.shape.size.neck < CLOSED_NECK * found.shape.size.extent:
                return None
            accuracy = accuracy_for(0.9 * TOLERANCE, max(abs(found.energy), rigidity), rigidity)
            verdict = judge(found.shape, accuracy._replace(distance=_FAITHFUL), rigidity)
            if verdict.worst <= 1:
                return Trial(self, system, found, values) if is_allowed(self.problem, found.shape) else None
            shape = improved(found.shape, verdict, coarsen=False)
        return None

    def _best_from(self, first: Trial) -> Trial:
        """Return the best trial that a trust region reaches. A faint tether holds what the shape cannot tell."""
        unknowns, best, last = self.unknowns, first, first
        steps, rows = unknowns.steps, len(first.distances.values) + len(first.values)
        scale, tether = max(first.residual, _FAITHFUL * self.size.length), steps / unknowns.spans / _TETHER
        origin = first.values - steps  # least_squares takes the size of its start for its first radius

        def misfit(u: Array) -> Array:
            nonlocal last
            values, trial = origin + u * steps, best
            if np.abs((values - best.values) / steps).max() > 1e-12:
                change = (values - best.values) @ best.sensitivities
                is_near = best.shape.stride(change) < _LONGEST_STRIDE
                if not (found := is_near and self._rest(best.shape.plus(change), values)):
                    return np.full(rows, math.inf)
                trial = found
            last = trial
            return np.append(trial.distances.values / scale, tether * (u - 1))

        def jacobian(u: Array) -> Array:
            nonlocal best
            best = last  # it is asked for only where a step has been accepted
            return np.vstack([best.jacobian * (steps / scale), np.diag(tether)])

        margin = 1e-9  # least_squares would move a start that is on a bound
        lows = np.minimum((unknowns.lows - origin) / steps, 1 - margin)
        highs = np.maximum((unknowns.highs - origin) / steps, 1 + margin)
        start = np.ones(len(steps))
        least_squares(misfit, start, jacobian, (lows, highs), ftol=1e-3 / rows, xtol=1e-7, max_nfev=MOST_TRIALS)
        return best
