"""Watching a search: its budget of work, the table of reasons to stop, and whether its penalty is stiff enough."""

import math

import numpy as np

from willmore_axi.elements.contact import bodies_of, depth_of
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import (
    ENDLESS,
    GROWS,
    Limits,
    Stopped,
    neck_of,
    no_room,
    origin_of,
    stop_at,
    unexplained,
)
from willmore_axi.equilibria.scaling import stop_by_scaling, stop_by_sliding
from willmore_axi.model.description import STIFFNESS
from willmore_axi.reasons import Reason

BUDGET = 130_000  # of one call, as Work counts it: under two seconds
_LIMITS = Limits()
_LEEWAY = 3.0  # a search that runs out of work within this factor of a limit reports that limit as the cause
_LEEWAY_OF_SIZE = 1e-3  # of the start's extent: likewise, for a surface that shrinks
_SHRUNK = 0.2  # of the start's extent: a surface that is this small is tested for having no best size
_DWARFED = 100.0  # of the start's extent: domains cannot set so large a size, and their pull has merely faded
_SLID = 10.0  # extents: a surface that has moved so far is tested for having no best place
_DEEP = 0.25  # of min(a body's thickness, two layer widths): at a greater penetration the penalty is too soft
_STIFFENING = 16.0
_FUTILE = 4  # stiffenings after which the depth must have halved


class Monitor:
    """The checks on one search. first is its start, and scalable says whether only the energy sets its size."""

    is_continuing = False  # whether a descent starts from the minimum of the homotopy's last step

    def __init__(self, problem: Problem, first: Shape, scalable: bool = False, budget: float = BUDGET) -> None:
        self.problem, self.origin, self._scalable = problem, origin_of(problem, first), scalable
        self.limit = problem.work.cost + budget
        self._before = np.full(len(problem.obstacles), math.inf)  # the depths at the last check
        self._depths: list[float] = []  # before each stiffening

    def check_work(self, shape: Shape) -> None:
        """Stop a search that has used up its budget."""
        if self.problem.work.cost > self.limit:
            raise self._given_out(shape, "the search used up its budget of work", Reason.WORK_LIMIT, _LEEWAY)

    def stuck(self, shape: Shape) -> Stopped:
        """Return the stop of a descent in which no step is short enough."""
        return self._given_out(shape, "no step lowers the energy", Reason.NOT_CONVERGED, 1.0)

    def _given_out(self, shape: Shape, what: str, reason: Reason, leeway: float) -> Stopped:
        limits = _LIMITS.widened(leeway)._replace(remainder=30 * _LIMITS.remainder, smallest=_LEEWAY_OF_SIZE)
        radius = shape.size.neck / shape.size.extent
        clue = f", with {neck_of(self.problem, shape)} down to {radius:.0e} of the extent" * (radius < 1e-2)
        remedy = "evolve shows where the surface is going, and follow_branch how far its equilibria go"
        stop = stop_at(self.problem, self.origin, shape, limits)
        if not stop and not self.problem.held.keys() & {"area", "height"} and shape.size.area > 10 * self.origin.area:
            stop = GROWS
        stop = stop or unexplained(self.problem, what + clue, remedy, reason)
        return Stopped(stop._replace(length=shape.size.length * self.problem.units.length))

    def checked(self, shape: Shape) -> Shape:
        """Return a shape on the way, with a stiffer penalty if it needs one. Stop where the table says so."""
        self._check(shape)
        return self._stiff_enough(shape) if self.problem.obstacles else shape

    def checked_equilibrium(self, shape: Shape) -> Shape:
        """Return an equilibrium, with a stiffer penalty if it needs one. Stop if it is a false one."""
        self.check_equilibrium(shape)
        self._before[:] = 0.0
        return self._stiff_enough(shape) if self.problem.obstacles else shape

    def check_equilibrium(self, shape: Shape) -> None:
        """Stop where the table says so, or where a shape shrank or grew until its residual was negligible."""
        self._check(shape)
        problem, growth = self.problem, shape.size.extent / self.origin.extent
        if growth > ENDLESS and problem.has_rims and not (self._scalable or problem.held):
            raise Stopped(GROWS)
        if growth > _DWARFED and problem.tiling.kept and not problem.held and _has_no_length(problem):
            raise Stopped(GROWS)
        if self._scalable and not 0.5 < growth < 2 and (stop := stop_by_scaling(problem, shape, shrinking=False)):
            raise Stopped(stop)

    def _check(self, shape: Shape) -> None:
        stop = stop_at(self.problem, self.origin, shape, _LIMITS)
        if not stop and self._scalable and shape.size.extent < _SHRUNK * self.origin.extent:
            stop = stop_by_scaling(self.problem, shape, shrinking=True)
        if not stop and self.problem.users_terms and abs(shape.centre - self.origin.centre) > _SLID * shape.size.extent:
            stop = stop_by_sliding(self.problem, shape, shape.centre - self.origin.centre)
        if stop:
            raise Stopped(stop)

    def _stiff_enough(self, shape: Shape) -> Shape:
        """Stiffen the penalty if the penetration is deep. If that repeatedly fails to reduce it, stop as infeasible.

        The penalty is left alone while the penetration is still falling.
        """
        problem, bodies = self.problem, bodies_of(self.problem, shape)
        before, self._before = self._before, depth_of(problem, shape)
        for k, ((name, obstacle), depth) in enumerate(
            zip(problem.obstacles.items(), depth_of(problem, shape), strict=True)
        ):
            is_deep = not obstacle.reach and depth > _DEEP * min(bodies.thicknesses[k], 2 * bodies.layers[k])
            if is_deep and depth > 0.9 * before[k]:
                self._depths.append(depth)
                if len(self._depths) > _FUTILE and depth > self._depths[-1 - _FUTILE] / 2:
                    raise Stopped(no_room(name))
                return self.stiffer(shape)
        return shape

    def stiffer(self, shape: Shape) -> Shape:
        """Return a shape whose contact layer is half as wide."""
        return shape.with_values({self.problem.slots[STIFFNESS]: _STIFFENING * self.problem.value(shape, STIFFNESS)})

    def restart(self) -> None:
        """Forget the stiffenings, for a descent from another shape."""
        self._depths.clear()
        self._before[:] = math.inf


def _has_no_length(problem: Problem) -> bool:
    """Return whether nothing but the domains could give a surface a size."""
    model = problem.model
    return not (model.spontaneous_curvature or model.tension or model.ade_rigidity or model.extras or model.force)
