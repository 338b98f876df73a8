"""The velocity of the fluid anywhere, from the velocity of the membrane.

On each side of the membrane the flow solves Stokes's equations with a known velocity on the boundary. So on both it is
the far flow plus one single layer, whatever the viscosities are.
"""

from typing import Any

import numpy as np

from willmore_axi.fluid.description import Fluid
from willmore_axi.fluid.layers import single_layer_at
from willmore_axi.fluid.panels import TERMS, centroid_motion, centroid_of, panels_of
from willmore_axi.fluid.resistance import Galerkin, far_flow
from willmore_axi.fluid.threads import one_thread
from willmore_axi.surface.geometry import Array

_BATCH = 20_000  # pairs of a point and a panel at a time, which take 6 MB


def checked_points(points: Any) -> Array:
    """Return a user's points as an array whose last axis is (r, z)."""
    try:
        checked = np.asarray(points).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError("points must be an array of real numbers, with (r, z) along its last axis.") from None
    if checked.shape[-1:] != (2,):
        raise ValueError(f"points must have (r, z) along its last axis, but its shape is {checked.shape}.")
    if not np.isfinite(checked).all():
        raise ValueError("points must be finite, but hold NaN or infinity.")
    if (checked[..., 0] < 0).any():
        raise ValueError(f"r must not be negative, but one point has r = {checked[..., 0].min():.4g}.")
    return checked


def velocity_at(fluid: Fluid, membrane: Array, points: Array) -> Array:
    """Return the velocity at these (r, z), all in the user's units.

    membrane holds, by panel and component, an outline and then the velocity at the Gauss points.
    """
    unit = np.ptp(membrane[:, :, :TERMS], axis=(0, 2)).max()  # so that no power of a length overflows
    panels = panels_of(membrane[:, :, :TERMS] / unit)
    centre = centroid_of(panels) * unit
    disturbance = membrane[:, :, TERMS:] - far_flow(fluid, membrane[:, 0, 1:TERMS], membrane[:, 1, 1:TERMS], centre)
    with one_thread(len(membrane)):
        equation = Galerkin(panels)
        density = equation.tractions(equation.moments(disturbance[None]))[0]
    velocity, batch = far_flow(fluid, points[:, 0], points[:, 1], centre), _BATCH // len(membrane) + 1
    for first in range(0, len(points), batch):
        layer = single_layer_at(panels, np.ascontiguousarray(points[first : first + batch] / unit))
        velocity[first : first + batch] += layer.reshape(len(layer), 2, -1) @ density
    return velocity


def travel_speed(membrane: Array) -> float:
    """Return how fast the centroid of the enclosed volume rises."""
    return centroid_motion(panels_of(membrane[:, :, :TERMS].copy()), membrane[:, :, TERMS:].copy())[1]
