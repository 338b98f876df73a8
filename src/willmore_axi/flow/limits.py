"""The ways in which an adaptive flow ends before its time."""

import math

import numpy as np

from willmore_axi.elements.faults import last_fault
from willmore_axi.elements.meshing import MOST_ELEMENTS
from willmore_axi.elements.problem import Problem, remainder_of
from willmore_axi.elements.runaways import ENDLESS, Start, runaway_of
from willmore_axi.elements.shape import Shape
from willmore_axi.flow.engine import Ending, pinch_off
from willmore_axi.flow.options import Adaptive
from willmore_axi.flow.sdirk import BLURRED_NECK
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_GROWTH_THAT_COUNTS = 10.0  # a neck is measured against the extent only up to this many times the start's
_MOST_WRINKLING = 40.0  # the profile's length over its extent, once the surface has grown
_FEWEST_TRIES = 3000  # that a flow is given for its time to double
_LEAST_REMAINDER = 1e-3  # of the start's share of the area that lies beyond the domains


class Limits:
    """The limits of one flow. loose says whether it has a loose rim."""

    def __init__(self, scheme: Adaptive, problem: Problem, start: Start, loose: bool) -> None:
        self._scheme, self._problem, self._start, self._loose = scheme, problem, start, loose
        self._size = start.extent
        self._most_tries = _FEWEST_TRIES + 100 / math.sqrt(scheme.tolerance)

    def reached(self, shape: Shape, points: Array, time: float, tries: int, resting: bool) -> Ending | None:
        """Return why the flow must end here, if it must. tries counts the steps since the time last doubled."""
        (extent, length, neck, neck_z, *_), unit = shape.size, self._problem.units.length
        threshold, grown = self._scheme.pinch_off, extent > _GROWTH_THAT_COUNTS * self._size
        if neck < threshold * min(extent, _GROWTH_THAT_COUNTS * self._size):
            why = f"less than pinch_off = {threshold:g} of the surface's extent"
            return pinch_off(time, np.array([neck, neck_z]) * unit, why)
        unresolved = geometry.unresolved_neck(points, shape.mesh.periodic, 0.5) if self._scheme.edges else None
        if unresolved is not None and not (grown and neck > 1e-2 * self._size):
            why = "less than half an edge; leave out edges to follow it further"
            return pinch_off(time, points[unresolved] * unit, why)
        if length < 1e-4 * self._size:
            remains = "ring" if extent > 1e-2 * self._size else "point"
            return self.failure(time, f"the surface has shrunk to a {remains}", "Choose an earlier t_end")
        if length < 1e-4 * extent:
            return self.failure(time, "the surface has shrunk to a ring, whose radius grows", "Choose an earlier t_end")
        if self._problem.tiling.kept and remainder_of(self._problem, shape) < _LEAST_REMAINDER * self._start.remainder:
            return self.failure(time, "the rest of the surface, beyond the domains, shrinks away", "Conserve its area")
        swollen = length > _MOST_WRINKLING * max(extent, self._size) or (grown and shape.elements > MOST_ELEMENTS / 3)
        # Far beyond its rims' or domains' size, the force that makes a surface grow has faded below the mesh's error.
        is_faint = bool(self._problem.tiling.kept) or (resting and self._problem.has_rims)
        run_away = is_faint and extent > ENDLESS * self._size
        if extent > 1e6 * self._size or run_away or (swollen and "area" not in self._problem.held):
            return self.failure(time, "the surface grows without bound", "Conserve its area, or stop sooner")
        if shape.elements > MOST_ELEMENTS * max(1.0, (1e-4 / self._scheme.tolerance) ** 0.2):
            return self.failure(time, "the surface has crumpled")
        if tries > self._most_tries and neck < BLURRED_NECK * extent:
            return pinch_off(time, np.array([neck, neck_z]) * unit, "where rounding takes over")
        if tries > self._most_tries:
            return self.failure(time, "thousands of steps have made little headway")
        return None

    def runaway(self, shape: Shape, time: float) -> Ending | None:
        """Return the ending of a flow that a load drives on for ever."""
        how = runaway_of(self._problem, self._start, shape)
        return _gave_out(time, how) if how else None

    def failure(self, time: float, what: str, remedy: str | None = None) -> Ending:
        """Return the ending of a flow that gives out."""
        return _gave_out(time, f"{what}. {remedy or self._likely_remedy()}")

    def _likely_remedy(self) -> str:
        if fault := last_fault(self._problem):
            return fault.removesuffix(".")
        if self._loose:
            return "A loose rim may have no balance for the pull on it: hold it, or conserve the area"
        if self._problem.model.tension < 0 and "area" not in self._problem.held:
            return "A negative tension makes a surface grow and wrinkle without end: conserve its area"
        if "area" in self._problem.held:
            return "The conserved quantities may leave the surface no way to move: conserve less, or stop sooner"
        return "The flow may be turning singular: look at the last state, and stop sooner or raise pinch_off"


def _gave_out(time: float, why: str) -> Ending:
    return Ending(None, f"The flow gave out at t = {time:.6g}: {why}.")
