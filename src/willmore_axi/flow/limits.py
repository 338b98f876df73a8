"""The ways in which an adaptive flow ends before its time."""

import math

from willmore_axi.elements.chain import LENGTH, Chain, Setting
from willmore_axi.elements.rims import has_loose_rim
from willmore_axi.flow.engine import Ending, pinch_off
from willmore_axi.flow.options import Adaptive
from willmore_axi.surface import geometry

_MOST_TURNING = 2000.0  # radians in a whole profile


class Limits:
    """The limits of one flow. size is its extent at the start, and unit the solver's unit of length."""

    def __init__(self, scheme: Adaptive, setting: Setting, angle: float, size: float, unit: float) -> None:
        self._scheme, self._setting, self._size, self._unit = scheme, setting, size, unit
        self._most_edges = scheme.edges or _MOST_TURNING / angle
        self._most_tries = 3000 + 100 / math.sqrt(scheme.tolerance)

    def reached(self, chain: Chain, time: float, tries: int) -> Ending | None:
        """Return why the flow must end here, if it must. tries counts the steps since the time last doubled."""
        points, threshold = chain.points, self._scheme.pinch_off
        size, neck = geometry.extent(points), geometry.narrowest_neck(points, chain.periodic)
        if neck is not None and points[neck, 0] < threshold * size:
            why = f"less than pinch_off = {threshold:g} of the surface's extent"
            return pinch_off(time, points[neck] * self._unit, why)
        if self._scheme.edges and (neck := geometry.unresolved_neck(points, chain.periodic, 0.5)) is not None:
            why = "less than half an edge; leave out edges to follow it further"
            return pinch_off(time, points[neck] * self._unit, why)
        if chain.borders[LENGTH] < 1e-4 * max(size, self._size):
            remains = "ring" if size > 1e-2 * self._size else "point"
            return self.failure(time, f"the surface has shrunk to a {remains}", "Choose an earlier t_end")
        if size > 1e6 * self._size:
            return self.failure(time, "the surface grows without bound", "Conserve its area, or stop sooner")
        if chain.edges > self._most_edges:
            return self.failure(time, "the surface has crumpled")
        if tries > self._most_tries:
            return self.failure(time, "thousands of steps have made little headway")
        return None

    def failure(self, time: float, what: str, remedy: str | None = None) -> Ending:
        """Return the ending of a flow that gives out."""
        return Ending(None, f"The flow gave out at t = {time:.6g}: {what}. {remedy or self._likely_remedy()}.")

    def _likely_remedy(self) -> str:
        if has_loose_rim(self._setting):
            return "A free rim may have no balance for the pull on it: hold it, or conserve the area"
        if self._setting.energy.tension < 0 and not self._setting.area:
            return "A negative tension makes a surface grow and wrinkle without end: conserve its area"
        if self._setting.area:
            return "The conserved quantities may leave the surface no way to move: conserve less, or stop sooner"
        return "The flow may be turning singular: look at the last state, and stop sooner or raise pinch_off"
