"""Reading points as samples of a curve that is smooth apart from its corners."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from willmore_axi.surface.geometry import (
    Array,
    Indices,
    edge_vectors,
    even_parameters,
    norm,
    path,
    turning_angles,
)
from willmore_axi.surface.noise import bunch_free

_ALWAYS_A_CORNER = np.radians(80)
_NEVER_A_CORNER = np.radians(5)
_CORNER_CONTRAST = 5  # a corner's curvature over that of its neighbours
_LARGEST_BULGE = 0.25  # of the spline from an edge, over the edge's length


class Interpolant(NamedTuple):
    """A piecewise cubic through the points, with the length along the polygon as its parameter."""

    spline: PPoly
    corners: Indices  # points where the tangent jumps; a pole is one if it is the tip of a cone

    @property
    def knots(self) -> Array:
        """The parameter at each point, and at the first point again for a periodic curve."""
        return self.spline.x


def interpolate(points: Array, periodic: bool, *, smooth: bool = False) -> Interpolant:
    """Return the interpolant. With smooth set, the points are known to have no corners."""
    walk = path(points, periodic)
    length = norm(walk[1:] - walk[:-1])
    knots = np.concatenate([[0], np.cumsum(length)])
    corner = np.zeros(len(points), dtype=bool) if smooth else _find_corners(points, periodic, length)
    for attempt in range(8):
        spline = _fit(knots, walk, path(corner, periodic), periodic)  # type: ignore[arg-type]
        wild = np.flatnonzero(_strays(spline, walk, length)) if not smooth else ()
        if not len(wild):
            break
        # An edge between two corners stays straight, so this cures any overshoot.
        corner[wild] = corner[(np.asarray(wild) + 1) % len(points)] = True
        corner |= attempt == 6
    if not periodic:
        corner[[0, -1]] &= points[[0, -1], 0] == 0
    return Interpolant(spline, np.flatnonzero(corner))


def _find_corners(points: Array, periodic: bool, length: Array) -> np.ndarray:
    """Mark the points that turn sharply, or far more than their neighbours do."""
    turn = np.abs(turning_angles(points, periodic))
    if periodic:
        bend = turn / (length + np.roll(length, 1))
        around = np.concatenate([bend[-1:], bend, bend[:1]])
    else:
        for end, inner in ((0, 1), (-1, -2)):
            if points[end, 0] == 0:  # a pole turns toward its mirror image
                turn[end] = 2 * np.arctan2(abs(points[inner, 1] - points[end, 1]), points[inner, 0])
        padded = np.concatenate([length[:1], length, length[-1:]])
        bend = turn / (padded[:-1] + padded[1:])
        around = np.concatenate([[0], bend, [0]])
    stands_out = bend > _CORNER_CONTRAST * np.maximum(around[:-2], around[2:])
    return (turn > _ALWAYS_A_CORNER) | ((turn > _NEVER_A_CORNER) & stands_out)


def _fit(knots: Array, walk: Array, corner: np.ndarray, periodic: bool) -> PPoly:
    """Fit one cubic spline between each corner and the next."""
    if periodic and not corner.any():
        return CubicSpline(knots, walk, bc_type="periodic")
    edges = len(knots) - 1
    if periodic:  # go round twice, so that no piece is cut at the first point
        first = int(np.argmax(corner))
        lap = slice(first, first + edges + 1)
        twice = np.concatenate([knots[:-1], knots + knots[-1]])
        pieces = _fit(twice[lap], np.r_[walk[:-1], walk][lap], np.r_[corner[:-1], corner][lap], False)
        return PPoly(np.roll(pieces.c, first, axis=1), knots, extrapolate="periodic")
    cuts = [0, *(np.flatnonzero(corner[1:-1]) + 1), edges]
    coefficients = np.zeros((4, edges, 2))
    coefficients[2], coefficients[3] = edge_vectors(walk, False) / np.diff(knots)[:, None], walk[:-1]
    for start, stop in pairwise(cuts):
        poles = (start == 0 and not corner[0], stop == edges and not corner[-1])
        if stop - start > 1:
            coefficients[:, start:stop] = _piece(knots[start : stop + 1], walk[start : stop + 1], *poles)
    return PPoly.construct_fast(coefficients, knots)


def _piece(knots: Array, points: Array, smooth_start: bool, smooth_stop: bool) -> Array:
    """Return a spline's coefficients. Reflected points beyond a smooth pole make it horizontal at the axis."""
    edges = len(knots) - 1
    before = min(edges, 12) if smooth_start and points[0, 0] == 0 else 0
    after = min(edges, 12) if smooth_stop and points[-1, 0] == 0 else 0
    head, tail = slice(before, 0, -1), slice(-2, -2 - after, -1)
    knots = np.concatenate([2 * knots[0] - knots[head], knots, 2 * knots[-1] - knots[tail]])
    points = np.concatenate([points[head] * (-1, 1), points, points[tail] * (-1, 1)])
    return CubicSpline(knots, points).c[:, before : before + edges]


def _strays(spline: PPoly, walk: Array, length: Array) -> np.ndarray:
    """Mark the edges where the spline swings far from the polygon, or toward the axis."""
    share = np.array([0.25, 0.75])[:, None]
    on_spline = spline(spline.x[:-1] + share * length)
    on_edge = walk[:-1] + share[..., None] * (walk[1:] - walk[:-1])
    wild = (norm(on_spline - on_edge) > _LARGEST_BULGE * length) | (on_spline[..., 0] < on_edge[..., 0] / 2)
    return np.asarray(wild[0] | wild[1])


def resample(points: Array, periodic: bool, edges: int) -> Array:
    """Return points at even distances along the interpolant, with the ends exactly kept."""
    points = points if (kept := bunch_free(points, periodic)) is None else points[kept]
    interpolant = interpolate(points, periodic)
    knots = interpolant.knots
    pieces = max(1, -(-max(8 * edges, 4096) // len(knots)))
    fine = np.interp(np.arange((len(knots) - 1) * pieces + 1) / pieces, np.arange(len(knots)), knots)
    even = interpolant.spline(even_parameters(interpolant.spline, fine, edges))
    even[0], even[-1] = points[0], points[-1]
    return np.asarray(even[:-1] if periodic else even)
