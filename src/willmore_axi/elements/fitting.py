"""From a Curve to a Shape."""

import math

import numpy as np

from willmore_axi.elements.borders import places_with, sites_of
from willmore_axi.elements.layout import COLUMNS, LINK, NODE_AREA, NODE_R, NODE_Z, Mesh
from willmore_axi.elements.meshing import MOST_ELEMENTS, Accuracy, Bends, assess, cut, laid_out
from willmore_axi.elements.outline import conormal_of, fine_polygon, turns_of
from willmore_axi.elements.problem import Problem
from willmore_axi.elements.sampling import built
from willmore_axi.elements.shape import Shape
from willmore_axi.elements.spacing import scales_of
from willmore_axi.model.description import STIFFNESS
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve, Smooth
from willmore_axi.surface.ends import Axis, Clamped, Ends
from willmore_axi.surface.geometry import Array
from willmore_axi.surface.noise import FEWEST_ZIGZAGS, without_noise

_FINE = 0.25  # radians: a polygon that turns less at each point is its own outline, for a start
_VERY_FINE = 0.03  # likewise, where the curve itself matters
_ROUNDING = 0.1  # of a start's corners, in extents
_FIRST_SIZE = 1.3  # of an element, in local length scales
_LONG_TETHER = 150.0  # radii
_FEWEST_EDGES = 6  # in an element that is cut again; with fewer, its tail is the polygon's own


def rough_fit(problem: Problem, points: Array, accuracy: Accuracy) -> Shape:
    """Return a shape near a start, which is in the solver's units. Corners are rounded generously."""
    area = _whole_area(problem, points)
    profile = _Profile(points, problem.ends)
    if profile.sharpest > _FINE or profile.reversals >= FEWEST_ZIGZAGS:
        profile = _Profile(points := without_noise(points, problem.ends is None), problem.ends)
    if profile.sharpest > _FINE:
        extent = geometry.extent(points)
        profile = _Profile(fine_polygon(points, problem.ends, _ROUNDING * extent, _FINE / 4, extent), problem.ends)
    return _fitted(problem, profile, accuracy, area)


def close_fit(problem: Problem, points: Array, accuracy: Accuracy, reach: float) -> Shape:
    """Return the smooth curve through the points, to this accuracy, with its corners rounded over a reach."""
    smooth, distance = without_noise(points, problem.ends is None), accuracy.distance * geometry.extent(points) / 3
    fine = fine_polygon(smooth, problem.ends, reach, _VERY_FINE, distance)
    return _fitted(problem, _Profile(fine, problem.ends), accuracy, _whole_area(problem, points))


def _whole_area(problem: Problem, points: Array) -> float:
    if not problem.tiling.kept:
        return 0.0
    return float(problem.values[problem.slots["area"]]) if "area" in problem.held else geometry.area(points, False)


class _Profile:
    """A fine polygon, read as a slope that is linear between the middles of its edges."""

    def __init__(self, points: Array, ends: Ends | None) -> None:
        walk = geometry.path(points, ends is None)
        (self.r, self.z), turns = walk.T.copy(), turns_of(walk, ends)
        dr, dz = self.r[1:] - self.r[:-1], self.z[1:] - self.z[:-1]
        edges = np.hypot(dr, dz) * (1 + (turns[:-1] + turns[1:]) ** 2 / 96)  # as arcs of circles
        self.places, (self.middles, self.slopes) = np.zeros(len(walk)), np.zeros((2, len(walk) + 1))
        self.middles[1:-1], self.middles[-1] = edges.cumsum(out=self.places[1:]) - edges / 2, self.places[-1]
        turns.cumsum(out=self.slopes[1:])
        self.slopes += math.atan2(-dz[0], dr[0]) - turns[0]
        if ends is None:
            self.slopes[0] = self.slopes[1] - turns[0] * edges[0] / (edges[0] + edges[-1])
            self.slopes[-1] = self.slopes[0] + 2 * math.pi * round(turns[1:].sum() / (2 * math.pi))
        for end, (own, near, far) in zip(ends or (), ((0, 1, 2), (-1, -2, -3)), strict=False):
            if isinstance(end, Axis | Clamped):
                mu_r, mu_z = conormal_of(end) if isinstance(end, Clamped) else (-1.0, 0.0)
                exact = math.atan2(-mu_z, mu_r) if own else math.atan2(mu_z, -mu_r)
                self.slopes[own] = exact + 2 * math.pi * round((self.slopes[own] - exact) / (2 * math.pi))
            else:
                share = (self.middles[own] - self.middles[near]) / (self.middles[near] - self.middles[far])
                self.slopes[own] += share * (self.slopes[near] - self.slopes[far])
        self.sharpest, self.reversals = float(np.abs(turns).max()), np.count_nonzero(turns[1:] * turns[:-1] < 0)
        self.ends = np.array([[self.slopes[k], self.r[k], self.z[k]] for k in (0, -1)])

    def __call__(self, places: Array) -> Array:
        r, z = np.interp(places, self.places, self.r), np.interp(places, self.places, self.z)
        return np.array([np.interp(places, self.middles, self.slopes), r, z])


def _fitted(problem: Problem, profile: _Profile, accuracy: Accuracy, whole: float) -> Shape:
    """Return the shape of a profile, in which each domain has the share of the area that it has of a whole."""
    places, r, length, periodic = profile.places, profile.r, profile.places[-1], problem.ends is None
    curvatures = np.abs(profile.slopes[1:] - profile.slopes[:-1]) / (profile.middles[1:] - profile.middles[:-1])
    azimuthal = np.sin((profile.slopes[1:] + profile.slopes[:-1]) / 2) / np.where(r > 0, r, math.inf)
    for end in () if periodic else (0, -1):  # a small rim is a small feature, whichever way it faces
        azimuthal[end] = 1 / r[end] if r[end] else curvatures[end]
    sites = np.array([0.0, length])
    if problem.tiling.kept:
        sites = np.concatenate([[0], places_with(problem.border_areas, places, r, whole), [length]])
    own = slice(len(places) - periodic)
    if np.abs(azimuthal[1:]) @ np.diff(places) > _LONG_TETHER:  # its elements can be far longer than it is wide
        azimuthal[1:-1] = np.clip(azimuthal[1:-1], -_LONG_TETHER / length, _LONG_TETHER / length)
    sizes, bends = _FIRST_SIZE * scales_of(curvatures, azimuthal, length), Bends(places[own], curvatures[own], r[own])
    nodes, mesh = laid_out(places[own], sizes[own], bends, sites, periodic, problem.closable)
    for _ in range(30):
        shape = Shape(mesh, built(nodes, mesh, profile, profile.ends, length, problem.values))
        indicator = assess(problem, shape, accuracy) if shape.valid else None
        if indicator and indicator.worst <= 1:
            break
        edges = np.diff(np.append(places[:-1], places + length).searchsorted(nodes))
        pieces = np.where(edges < _FEWEST_EDGES, 0, indicator.pieces if indicator else 1.5)
        if pieces.max() <= 1 or shape.elements > MOST_ELEMENTS:
            break
        nodes, mesh = cut(nodes, mesh, pieces)
    return shape


def smooth_of(shape: Shape, unit: float, stiffness: float = 0.0) -> Smooth:
    """Return a shape's geometry, in units in which the solver's length is this."""
    mesh, rows = shape.mesh, shape.rows[:, :LINK] * _scaling(unit)
    return Smooth(mesh.shares, mesh.arcs, mesh.regions, rows, shape.lengths * unit, stiffness)


def shape_of(problem: Problem, smooth: Smooth, growth: float = 1.0) -> Shape:
    """Undo smooth_of, scaling by a factor about the origin. The shape has no forces."""
    factor = growth / problem.units.length
    rows = np.zeros((len(smooth.rows), COLUMNS))
    rows[:, :LINK] = smooth.rows * _scaling(factor)
    bodies, values = np.full(len(smooth.lengths), -1, np.intp), problem.values.copy()
    mesh = Mesh(
        smooth.shares, smooth.arcs, smooth.regions, sites_of(smooth), not problem.ends, problem.closable, bodies
    )
    if smooth.stiffness:
        values[problem.slots[STIFFNESS]] = smooth.stiffness / problem.units.of(STIFFNESS)
    return Shape(mesh, np.concatenate([rows.ravel(), smooth.lengths * factor, values]))


def _scaling(factor: float) -> Array:
    scaling = np.ones(LINK)
    scaling[NODE_R], scaling[NODE_Z], scaling[NODE_AREA] = factor, factor, factor**2
    return scaling


def sizes_of(curve: Curve) -> tuple[float, float]:
    """Return the area and the capped volume of a solver's own curve, or else those of the polygon."""
    if not (smooth := curve._smooth):
        return curve.area, curve.capped_volume
    rows = np.zeros((len(smooth.rows), COLUMNS))
    rows[:, :LINK], bodies = smooth.rows, np.full(len(smooth.lengths), -1, np.intp)
    mesh = Mesh(smooth.shares, smooth.arcs, smooth.regions, sites_of(smooth), curve.periodic, (False, False), bodies)
    size = Shape(mesh, np.append(rows, smooth.lengths)).size
    return size.area, size.volume
