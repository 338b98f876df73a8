"""Rotating a profile about the axis to make a mesh of triangles."""

from typing import NamedTuple

import numpy as np

from willmore_axi.surface.curve import Curve
from willmore_axi.surface.geometry import Array, Indices


class Triangles(NamedTuple):
    """A mesh whose triangles run anticlockwise, seen from the side that the curve's normal points to."""

    vertices: Array  # (x, y, z)
    corners: Indices  # three vertices for each triangle
    source: Indices  # for each vertex, the point of the profile that it comes from
    edges: Indices  # for each triangle, likewise the edge


def revolve(curve: Curve, segments: int) -> Triangles:
    """Return the surface with a ring of vertices for each point, and a single vertex for a pole."""
    r, z = curve.points.T
    counts = np.where(r == 0, 1, segments)
    starts = np.cumsum(counts) - counts
    source = np.repeat(np.arange(len(r)), counts)
    angle = 2 * np.pi / segments * (np.arange(len(source)) - starts[source])
    vertices = np.column_stack([r[source] * np.cos(angle), r[source] * np.sin(angle), z[source]])

    rings = starts[:, None] + np.arange(segments) % counts[:, None]
    here, ahead = rings[: curve.edges], np.roll(rings, -1, axis=0)[: curve.edges]
    here_turned, ahead_turned = np.roll(here, -1, axis=1), np.roll(ahead, -1, axis=1)
    # Each quadrilateral gives two triangles, less the one that has no area at a pole.
    leading = np.stack([here, ahead, ahead_turned], axis=-1)[ahead != ahead_turned]
    trailing = np.stack([here, ahead_turned, here_turned], axis=-1)[here != here_turned]
    edges = np.concatenate([np.nonzero(ahead != ahead_turned)[0], np.nonzero(here != here_turned)[0]])
    return Triangles(vertices, np.concatenate([leading, trailing]), source, edges)
