"""Obstacles, beside a profile or a surface."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from willmore_axi.model.extras.obstacle import Obstacle, View
from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.plot.grids import direction, normals_of, quadrilaterals, revolved
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_OVERHANG, _THICKNESS = 1.15, 0.04  # of a body with no end, in the surface's size and in its extent
_FAR = 3.0  # extents: an obstacle beyond them would shrink the surface to a dot
_FILL, _EDGE = "0.87", "0.5"
_RINGS, _SECTORS, _OPACITY = 30, 48, 0.35  # of a body in three dimensions
_MOST_EDGES = 100  # of the surface, in working out what it hides
_DEPTH = 0.3  # of a body's thickness: deeper than those edges cut into it
_LEAST_TILT = 0.1  # degrees: rays are followed by their height, so they must not be level


def sections(x: Any, points: Array) -> dict[str, Array]:
    """Return the section in r ≥ 0 of each obstacle of a result that is near these points."""
    extent, obstacles = geometry.extent(points), obstacles_of(x.model) if hasattr(x, "model") else {}
    r, z = points.T
    margin = (_OVERHANG - 1) / 2 * np.ptp(z)
    view = View(_OVERHANG * r.max(), z.min() - margin, z.max() + margin, _THICKNESS * extent)
    return {name: each.section(view) for name, each in obstacles.items() if each.gaps(points).min() < _FAR * extent}


def draw_sections(ax: Axes, x: Any, points: Array, mirror: bool) -> None:
    """Draw a result's obstacles in the (r, z) plane. Each patch has its obstacle's name as its gid."""
    for name, section in sections(x, points).items():
        halves, other = [section], section[::-1] * (-1, 1)
        if mirror and np.abs(section[[0, -1], 0]).max() < 1e-9 * np.abs(section).max():  # it meets the axis
            halves = [np.vstack([section, other])]
        elif mirror:
            halves.append(other)
        for half in halves:
            ax.add_patch(Polygon(half, facecolor=_FILL, edgecolor=_EDGE, linewidth=0.6, zorder=0.5, gid=name))


def draw_solids(ax: Any, x: Any, points: Array, cutaway: bool, shown: Array | None = None) -> Array:
    """Draw a result's obstacles in three dimensions, as grey glass. Return their profiles with the surface's.

    shown is the profile that hides them, if the points are those of a whole run.
    """
    opening, everything = np.pi / 2 * cutaway, [points]
    angles = np.radians(ax.azim) + np.linspace(opening, 2 * np.pi - opening, _SECTORS + 1)
    shown = points if shown is None else shown
    kept = np.linspace(0, len(shown) - 1, min(len(shown), _MOST_EDGES + 1)).round().astype(int)
    screen = _Screen(shown[kept], np.radians(ax.azim) if cutaway else None)
    for name, section in sections(x, points).items():
        obstacle = x.model.extras[name]
        depth = _DEPTH * min(obstacle.thickness_scale, _THICKNESS * geometry.extent(points))
        face = _face(obstacle, section, depth)
        for in_front in (False, True):
            ax.add_collection3d(_Glass(face, _sunk(obstacle, face, depth), angles, screen, in_front, gid=name))
        for edge in revolved(face, angles[[0, -1]]).swapaxes(0, 1) if cutaway else ():
            ax.plot(*edge.T, color=_EDGE, linewidth=0.8, zorder=2.9)
        everything.append(face)
    return np.vstack(everything)


def _face(obstacle: Obstacle, section: Array, depth: float) -> Array:
    """Return points along the part of a section that is the body's own boundary, and not where the view cuts it."""
    lengths = np.append(0, geometry.norm(np.diff(section, axis=0)).cumsum())
    corners = lengths[[1, -2, *np.linspace(0, len(section) - 1, _RINGS, dtype=int)]]
    places = np.union1d(corners, np.linspace(0, lengths[-1], _RINGS + 1)[:-1])
    rings = np.column_stack([np.interp(places, lengths, each) for each in section.T])
    return np.asarray(rings[np.abs(obstacle.gaps(rings)) < depth / 4])


def _sunk(obstacle: Obstacle, face: Array, depth: float) -> Array:
    """Return the points just inside a body. Unlike those on it, they are clear of a surface that touches."""
    rises = [obstacle.gaps(face + step) - obstacle.gaps(face - step) for step in depth * np.eye(2)]
    return np.asarray(face - np.column_stack(rises) / 2)


class _Screen(NamedTuple):
    """The surface, as what may hide a body. In a cutaway, the half toward the azimuth `cut` is missing."""

    points: Array
    cut: float | None

    def hides(self, places: Array, eye: Array) -> Any:
        """Return whether the ray from each place toward the eye meets the cone that any edge sweeps out."""
        (r, z), (dr, dz) = self.points[:-1].T, np.diff(self.points, axis=0).T
        across = places[..., 0, None] + 1j * places[..., 1, None]
        way = complex(*eye[:2]) / eye[2]  # how the ray moves across for each unit of height
        rise = z - places[..., 2, None]
        first, change = across + way * rise, way * dz  # where it is at the height of an edge's start, and from there on
        a, b, c = abs(change) ** 2 - dr**2, (first * change.conj()).real - r * dr, abs(first) ** 2 - r**2
        is_hidden = np.zeros(first.shape, bool)
        with np.errstate(all="ignore"):  # a ray that misses a cone has no root
            for share in ((sign * np.sqrt(b**2 - a * c) - b) / a for sign in (1, -1)):
                is_drawn = self.cut is None or ((first + share * change) * np.exp(-1j * self.cut)).real < 0
                is_hidden |= (share >= 0) & (share <= 1) & ((rise + share * dz) * eye[2] > 0) & is_drawn
        return is_hidden.any(axis=-1)


class _Glass(Poly3DCollection):
    """The faces of a body that are in front of the surface, or else those behind it, for whatever view is drawn.

    Matplotlib sorts faces by depth only within one collection, so a body is drawn as two: before and after the surface.
    """

    def __init__(self, face: Array, sunk: Array, angles: Array, screen: _Screen, in_front: bool, gid: str) -> None:
        corners = quadrilaterals(revolved(face, angles))
        super().__init__(corners, linewidths=0, zorder=4 if in_front else 1, gid=gid)
        self._normals = normals_of(corners)
        self._sunk, self._screen, self._in_front = revolved(sunk, angles), screen, in_front

    def do_3d_projection(self) -> float:
        eye = direction(*np.radians([self.axes.elev or _LEAST_TILT, self.axes.azim]))
        is_behind = quadrilaterals(self._screen.hides(self._sunk, eye)).any(axis=1)
        grey = 0.55 + 0.3 * np.abs(self._normals @ eye)
        self.set_facecolor(np.column_stack([grey, grey, grey, _OPACITY * (is_behind != self._in_front)]))
        return float(super().do_3d_projection())
