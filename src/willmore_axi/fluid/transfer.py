"""Putting a flow's earlier shapes on the mesh that its present shape has been given."""

import numpy as np

from willmore_axi.elements.layout import COLUMNS, LINK, NODE_AREA, NODE_SLOPE
from willmore_axi.elements.meshing import built
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array

_PIN_ITERATIONS = 8
_PINNED = 1e-10  # radians


def transferred(shape: Shape, old: Shape, new: Shape) -> Array | None:
    """Return the unknowns, on the mesh of new, of a shape on the mesh of old.

    old and new are one curve, and the shape is near it. None means that it has no point with the slope of one of the new pins.
    """
    mesh = new.mesh
    if not shape.valid:
        return None
    firsts = np.append(mesh.arcs.searchsorted(np.arange(len(mesh.regions))), new.elements)  # the nodes between arcs
    breaks = np.interp(new.knots[firsts], old.knots, shape.knots)
    is_pin = ~np.isin(firsts, mesh.sites)
    for _ in range(_PIN_ITERATIONS * bool(is_pin.any())):
        slopes, _, _, curvatures = shape.sample(breaks[is_pin])
        misses = slopes - new.rows[firsts[is_pin], NODE_SLOPE]
        if np.abs(misses).max() < _PINNED:
            break
        breaks[is_pin] -= misses / curvatures
        if not (np.diff(breaks) > 0).all():
            return None
    else:
        if is_pin.any():
            return None
    nodes = np.interp(new.knots, new.knots[firsts], breaks)
    ends = shape.rows[[0, -1], NODE_SLOPE:NODE_AREA]
    moved = built(nodes, mesh, shape.sample, ends, shape.knots[-1], shape.values)
    moved[: (new.elements + 1) * COLUMNS].reshape(-1, COLUMNS)[:, LINK:] = new.rows[:, LINK:]
    return moved


def resampled(field: Array, old: Shape, new: Shape) -> Array:
    """Return, roughly, a field with two components at the Gauss points of another mesh on the same curve."""
    return np.stack([np.interp(new.places, old.places.ravel(), field[:, k].ravel()) for k in range(2)], axis=1)
