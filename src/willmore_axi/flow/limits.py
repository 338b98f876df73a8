"""The ways in which an adaptive flow ends before its time: the shared table, and those that only a flow has."""

import math

import numpy as np

from willmore_axi.elements.meshing import MOST_ELEMENTS
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.termination import ENDLESS, GROWS, Limits, Origin, Stop, stop_at, unexplained
from willmore_axi.flow.engine import Ending, pinch_off
from willmore_axi.flow.options import Adaptive
from willmore_axi.flow.sdirk import BLURRED_NECK
from willmore_axi.reasons import Reason
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_FEWEST_TRIES = 3000  # that a flow is given for its time to double
_SOONER = "Look at the last state, and choose an earlier t_end"


class FlowLimits:
    """The limits of one flow."""

    def __init__(self, scheme: Adaptive, problem: Problem, origin: Origin) -> None:
        self._scheme, self._problem, self._origin = scheme, problem, origin
        self._most_tries = _FEWEST_TRIES + 100 / math.sqrt(scheme.tolerance)
        self._limits = Limits(
            neck=scheme.pinch_off,
            pore=scheme.pinch_off,
            smallest=1e-4,
            thinnest=1e-4,
            remainder=1e-3,
            elements=MOST_ELEMENTS * max(1.0, (1e-4 / scheme.tolerance) ** 0.2),
            collapse="has shrunk to a point",
            thinning="has shrunk to a ring",
            seeks_equilibrium=False,
        )

    def reached(self, shape: Shape, points: Array, time: float, tries: int, resting: bool) -> Ending | None:
        """Return why the flow must end here, if it must. tries counts the steps since the time last doubled."""
        problem, (extent, _, neck, neck_z, *_) = self._problem, shape.size
        where, first = np.array([neck, neck_z]) * problem.units.length, self._origin.extent
        stop = stop_at(problem, self._origin, shape, self._limits)
        if stop and stop.reason is Reason.NECK_CLOSED:
            return pinch_off(time, where, f"less than pinch_off = {self._scheme.pinch_off:g} of the surface's extent")
        unresolved = geometry.unresolved_neck(points, shape.mesh.periodic, 0.5) if self._scheme.edges else None
        if unresolved is not None and not (extent > 10 * first and neck > 1e-2 * first):
            why = "less than half an edge; leave out edges to follow it further"
            return pinch_off(time, points[unresolved] * problem.units.length, why)
        # Far beyond its rims' or domains' size, the force that makes a surface grow has faded below the mesh's error.
        is_driven = problem.has_rims and (resting or problem.model.line_tension < 0)
        if not stop and extent > ENDLESS * first and (problem.tiling.kept or is_driven):
            stop = GROWS
        if stop:
            return gave_out(time, stop._replace(remedy=f"{stop.remedy}, or choose an earlier t_end"))
        if tries > self._most_tries and neck < BLURRED_NECK * extent:
            return pinch_off(time, where, "where rounding takes over")
        if tries > self._most_tries:
            return self.failure(time, "thousands of steps have made little headway", Reason.WORK_LIMIT)
        return None

    def runaway(self, shape: Shape, time: float) -> Ending | None:
        """Return the ending of a flow that a load drives on for ever, so that it will never be steady."""
        stop = stop_at(self._problem, self._origin, shape, self._limits._replace(seeks_equilibrium=True))
        return gave_out(time, stop) if stop and stop.reason is Reason.UNBOUNDED else None

    def failure(self, time: float, what: str, reason: Reason = Reason.NOT_CONVERGED) -> Ending:
        """Return the ending of a flow that gives out for no cause in the table."""
        return gave_out(time, unexplained(self._problem, what, _SOONER, reason))


def gave_out(time: float, stop: Stop) -> Ending:
    """Return the ending of a flow that a stop ends."""
    return Ending(None, f"The flow gave out at t = {time:.6g}: {stop}", stop.reason)
