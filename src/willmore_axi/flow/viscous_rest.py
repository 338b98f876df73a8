"""Telling when a flow in a fluid is steady: when its shape has stopped changing, though it may travel."""

from typing import NamedTuple

import numpy as np

from willmore_axi.elements.shape import Shape
from willmore_axi.fluid.description import Fluid
from willmore_axi.surface.geometry import Array

LANDMARKS = 16  # points at even steps along the profile, by which shapes on different meshes are compared
_SHARES = np.linspace(0, 1, LANDMARKS)

# Changes of shape are in units of the error that a step is allowed.
_STEADY, _ROUNDING = 0.05, 1e-3  # at the present rate, in as long a time again
_RINGING, _DETOUR = 3.0, 5.0  # the net change while the time doubles; and how many times as far the steps have gone

_RELAXATIONS, _JOURNEY = 30.0, 100.0  # a steady flow has run for so many relaxation times, or travelled so many extents
_WIDE_NECK = 0.1  # of the extent. Through a narrower one, fluid takes longer to pass, as the inverse cube.


class Lookback(NamedTuple):
    """The shape when the time last doubled, and the sum of the steps' moves since."""

    landmarks: Array
    path: float = 0.0

    def only_rings(self, later: "Lookback", allowed: float) -> bool:
        """Return whether the steps have only gone to and fro, on the way to a later shape.

        The fluid's resistance is explicit, so in a strong flow the steps are bounded by stability. They then ring
        round the steady shape, by about the error that is allowed, and never lengthen.
        """
        change = float(np.abs(later.landmarks - self.landmarks).max()) / allowed
        return change < _RINGING and self.path > _DETOUR * change + 1


def lookback_from(shape: Shape) -> Lookback:
    """Return the record of a shape, which does not depend on where it is along the axis."""
    landmarks = shape.sample(_SHARES * shape.size.length)[1:3]
    landmarks[1] -= shape.centre
    return Lookback(landmarks)


def has_settled(move: float, last_move: float, steps_so_long: float, cannot_lengthen: bool) -> bool:
    """Return whether the moves have died away. steps_so_long is the time so far over the last step."""
    drift = move * steps_so_long
    # A mode that grows keeps the steps short, and one that has yet to decay makes each move longer than the last.
    is_converging = steps_so_long < 4 and (move < last_move or drift < _ROUNDING)
    return drift < _STEADY and (is_converging or cannot_lengthen)


def has_waited(shape: Shape, fluid: Fluid, rigidity: float, time: float, travel: float, must_travel: bool) -> bool:
    """Return whether a flow has run for long enough to show its slowest change. travel is in extents.

    must_travel says that the vesicle is on its way through terms that depend on z, and may yet meet one.
    """
    radius = shape.size.extent / 2
    viscosity = (1 + (fluid.inside or 1.0)) / 2 + fluid.membrane / radius
    relaxation = viscosity * radius**3 / rigidity * max(1.0, _WIDE_NECK * shape.size.extent / shape.size.neck) ** 3
    return travel > _JOURNEY or (time > _RELAXATIONS * relaxation and not must_travel)
