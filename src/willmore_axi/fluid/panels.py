"""The profile as the boundary integrals see it: one polynomial panel for each element of the core."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from willmore_axi.elements.basis import POINTS, WEIGHTS, XI
from willmore_axi.elements.layout import NODE_R, NODE_Z, R, Z
from willmore_axi.elements.shape import Shape
from willmore_axi.linalg.jit import inlined, kernel
from willmore_axi.linalg.lanes import row, spread, store, total
from willmore_axi.surface.geometry import Array

TERMS = POINTS + 1  # in the Legendre series of r and z, which are then the core's own
LEGENDRE = np.array(legendre.legvander(2 * XI - 1, POINTS).T, float, order="C")  # by degree and Gauss point
RISING = 2 - 1 / np.arange(1, TERMS + 1)  # (2k + 1) / (k + 1), of Legendre's recurrence

OFFSET_R, OFFSET_Z, TANGENT_R, TANGENT_Z = range(4)  # r and z from a panel's centre, and their derivatives by ξ

# From the values at a panel's first end and its Gauss points: to a series with no constant, and to the derivative's.
_TO_SERIES = np.linalg.inv(legendre.legvander(np.append(-1, 2 * XI - 1), POINTS)).T.copy()
_TO_SLOPES = np.pad(2 * legendre.legder(_TO_SERIES, axis=1), ((0, 0), (0, 1))).copy()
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
    count = len(outline)
    points, tangents = np.empty((2, count, 2, POINTS))
    series, nodes, areas = np.empty((count, 4, TERMS)), np.empty((count, 4, POINTS)), np.empty((count, POINTS))
    panels = Panels(np.empty((count, 2)), np.empty(count), series, nodes, points, areas, tangents)
    _fill_panels(outline, panels)
    return panels


@kernel
def _fill_panels(outline: Array, panels: Panels) -> None:
    centres, widths, series, nodes, points, areas, tangents = panels
    for e in range(len(outline)):
        for c in range(2):
            for q in range(POINTS):
                points[e, c, q] = outline[e, c, q + 1]
            centres[e, c] = total(row(WEIGHTS) * row(points, e, c))
            offsets, slopes = spread(0.0), spread(0.0)
            for k in range(TERMS):
                offset = slope = 0.0
                for j in range(TERMS):
                    offset += (outline[e, c, j] - centres[e, c]) * _TO_SERIES[j, k]
                    slope += (outline[e, c, j] - centres[e, c]) * _TO_SLOPES[j, k]
                series[e, OFFSET_R + c, k], series[e, TANGENT_R + c, k] = offset, slope
                offsets, slopes = offsets + offset * row(LEGENDRE, k), slopes + slope * row(LEGENDRE, k)
            store(offsets, nodes, e, OFFSET_R + c)
            store(slopes, nodes, e, TANGENT_R + c)
        widths[e] = 0.0
        for q in range(POINTS):
            speed = math.sqrt(nodes[e, TANGENT_R, q] ** 2 + nodes[e, TANGENT_Z, q] ** 2)
            tangents[e, 0, q], tangents[e, 1, q] = nodes[e, TANGENT_R, q] / speed, nodes[e, TANGENT_Z, q] / speed
            areas[e, q] = 2 * math.pi * WEIGHTS[q] * points[e, 0, q] * speed
            widths[e] += WEIGHTS[q] * speed


def centre_of(shape: Shape) -> float:
    """Return z at the centroid of the volume that a shape encloses."""
    return centroid_of(panels_of(outline_of(shape)))


def centroid_of(panels: Panels) -> float:
    """Return the same for panels."""
    return centroid_motion(panels, panels.tangents)[0]


@kernel
def centroid_motion(panels: Panels, velocity: Array) -> tuple[float, float]:
    """Return that z, and how fast it rises when the Gauss points move with this velocity."""
    volume = moment = flux = moment_flux = 0.0
    for e in range(len(velocity)):
        areas, z = row(panels.areas, e), row(panels.points, e, 1)
        volumes = areas * row(panels.points, e, 0) * row(panels.tangents, e, 1) * -0.5
        fluxes = areas * (
            row(velocity, e, 1) * row(panels.tangents, e, 0) - row(velocity, e, 0) * row(panels.tangents, e, 1)
        )
        volume, moment = volume + total(volumes), moment + total(volumes * z)
        flux, moment_flux = flux + total(fluxes), moment_flux + total(fluxes * z)
    return moment / volume, (moment_flux - flux * moment / volume) / volume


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
