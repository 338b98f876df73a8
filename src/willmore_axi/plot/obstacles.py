"""Obstacles, behind a profile or a surface."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from willmore_axi.model.extras.obstacle import View
from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_OVERHANG, _THICKNESS = 1.15, 0.04  # of a body with no end, in the surface's size and in its extent
_FAR = 3.0  # extents: an obstacle beyond them would shrink the surface to a dot
_FILL, _EDGE = "0.87", "0.5"
_MOST_RINGS = 60  # in which a body is drawn in three dimensions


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


def draw_solids(ax: Any, x: Any, points: Array, cutaway: bool) -> Array:
    """Draw a result's obstacles in three dimensions, as grey glass. Return their profiles with the surface's."""
    angles, everything = np.linspace(0, 2 * np.pi, 49), [points]
    for name, section in sections(x, points).items():
        is_slab = len(section) == 4  # of which only the face is drawn
        kept = [0, 1] if is_slab else np.union1d([1, len(section) - 2], np.linspace(0, len(section) - 1, _MOST_RINGS, dtype=int))
        r, z = section[kept].T[:, :, None]
        surrounds = r.max() > points[:, 0].max() and z.max() > points[:, 1].mean() > z.min()
        in_front = bool(z.mean() > points[:, 1].mean() or surrounds or (cutaway and not is_slab))
        style = {"color": _FILL, "alpha": 0.35 if in_front else 0.9, "shade": bool(np.ptp(z)), "linewidth": 0}
        x_y_z = r * np.cos(angles), r * np.sin(angles), z + 0 * angles
        ax.plot_surface(*x_y_z, rcount=len(r), zorder=1 + 3 * in_front, gid=name, **style)
        everything.append(np.hstack([r, z]))
    return np.vstack(everything)
