"""The profile as the boundary integrals see it: one polynomial panel for each element of the core."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements.basis import POINTS, WEIGHTS, XI
from willmore_axi.elements.layout import NODE_R, NODE_Z, R, Z
from willmore_axi.elements.shape import Shape
from willmore_axi.linalg.jit import inlined
from willmore_axi.surface.geometry import Array

TERMS = POINTS + 1  # in the Legendre series of r and z, which are then the core's own
LEGENDRE = np.ascontiguousarray(legendre.legvander(2 * XI - 1, POINTS).T)  # by degree and Gauss point
RISING = 2 - 1 / np.arange(1, TERMS + 1)  # (2k + 1) / (k + 1), of Legendre's recurrence

OFFSET_R, OFFSET_Z, TANGENT_R, TANGENT_Z = range(4)  # r and z from a panel's centre, and their derivatives by ξ

# From the values at a panel's first end and its Gauss points: to a series with no constant, and to the derivative's.
_TO_SERIES = np.linalg.inv(legendre.legvander(np.append(-1, 2 * XI - 1), POINTS)).T
_TO_SLOPES = np.pad(2 * legendre.legder(_TO_SERIES, axis=1), ((0, 0), (0, 1)))
_TO_SERIES[:, 0] = 0


class Panels(NamedTuple):
    """A closed profile, from its top pole down."""

    centres: Array  # the mean of (r, z) over ξ
    widths: Array
    series: Array  # by panel, field and degree
    nodes: Array  # by panel, field and Gauss point
    points: Array  # (r, z), by panel, component and Gauss point
    areas: Array  # that each Gauss point stands for
    tangents: Array  # of unit length, likewise


def outline_of(shape: Shape) -> Array:
    """Return r and z at each element's first end and Gauss points, by element, component and point."""
    outline = np.empty((shape.elements, 2, TERMS))
    outline[:, :, 0] = shape.rows[:-1, NODE_R : NODE_Z + 1]
    outline[:, 0, 1:], outline[:, 1, 1:] = shape.field(R), shape.field(Z)
    return outline


def panels_of(outline: Array) -> Panels:
    """Return the panels through an outline."""
    points = outline[:, :, 1:].copy()
    centres = points @ WEIGHTS
    local = outline - centres[:, :, None]
    series = np.concatenate([local @ _TO_SERIES, local @ _TO_SLOPES], axis=1)
    nodes = series @ LEGENDRE
    speeds = np.hypot(nodes[:, TANGENT_R], nodes[:, TANGENT_Z])
    areas = (2 * np.pi * WEIGHTS) * points[:, 0] * speeds
    return Panels(centres, speeds @ WEIGHTS, series, nodes, points, areas, nodes[:, TANGENT_R:] / speeds[:, None])


def centroid_of(panels: Panels) -> float:
    """Return z at the centroid of the enclosed volume."""
    volumes = panels.areas * panels.points[:, 0] * panels.tangents[:, 1]
    return float(np.vdot(volumes, panels.points[:, 1]) / volumes.sum())


def centroid_speed(panels: Panels, velocity: Array) -> float:
    """Return how fast the centroid rises when the Gauss points move with a velocity that keeps the volume."""
    volume = -np.vdot(panels.areas, panels.points[:, 0] * panels.tangents[:, 1]) / 2
    heights = panels.points[:, 1] - centroid_of(panels)
    return float(np.vdot(panels.areas * heights, normal_part(panels, velocity)) / volume)


def normal_part(panels: Panels, vectors: Array) -> Array:
    """Return the outward component of vectors, whose last axes are the panel, the component and the Gauss point."""
    return np.asarray(vectors[..., 1, :] * panels.tangents[:, 0] - vectors[..., 0, :] * panels.tangents[:, 1])


@inlined
def located(panels: Panels, e: int, r: float, z: float, within: float) -> tuple[float, float]:
    """Return where a point at (r, z) from a panel's centre lies along the panel and across it, in the units of ξ.

    Across is infinite if none of the panel's Gauss points is within this distance.
    """
    nodes = panels.nodes[e]
    least, nearest = math.inf, 0.0
    for q in range(POINTS):
        square = (nodes[OFFSET_R, q] - r) ** 2 + (nodes[OFFSET_Z, q] - z) ** 2
        least, nearest = min(least, square), XI[q] if square < least else nearest
    along, across = nearest, math.inf
    for _ in range(4 * (least < within**2)):  # Gauss–Newton steps toward the nearest point of the panel
        along, across = _projected(panels.series[e], nearest, r, z)
        onward = min(max(along, 0.0), 1.0)
        if abs(onward - nearest) <= 0.1 * across:
            break
        nearest = onward
    return along, across


@inlined
def _projected(series: Array, xi: float, r: float, z: float) -> tuple[float, float]:
    """Return a point's place along the panel's tangent at ξ, and its distance from it, both in the units of ξ."""
    before, now, dr, dz = 0.0, 1.0, 0.0, 0.0
    for k in range(TERMS):
        r, z = r - series[OFFSET_R, k] * now, z - series[OFFSET_Z, k] * now
        dr, dz = dr + series[TANGENT_R, k] * now, dz + series[TANGENT_Z, k] * now
        before, now = now, RISING[k] * (2 * xi - 1) * now - (RISING[k] - 1) * before
    square = dr * dr + dz * dz
    return xi + (r * dr + z * dz) / square, abs(r * dz - z * dr) / square
