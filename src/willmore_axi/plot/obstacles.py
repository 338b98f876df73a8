"""Walls and balls, behind a profile or a surface."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from willmore_axi.model.obstacles import obstacles_of
from willmore_axi.surface import geometry
from willmore_axi.surface.geometry import Array

_OVERHANG, _THICKNESS = 1.15, 0.04  # of a wall, in the surface's radius and in its extent
_FAR = 3.0  # extents: an obstacle beyond them would shrink the surface to a dot
_FILL, _EDGE = "0.87", "0.5"


def sections(x: Any, points: Array) -> dict[str, Array]:
    """Return the section of each obstacle of a result that is near these points."""
    extent, obstacles = geometry.extent(points), obstacles_of(x.model) if hasattr(x, "model") else {}
    near = {name: each for name, each in obstacles.items() if each.gaps(points).min() < _FAR * extent}
    return {name: each.section(_OVERHANG * points[:, 0].max(), _THICKNESS * extent) for name, each in near.items()}


def draw_sections(ax: Axes, x: Any, points: Array, mirror: bool) -> None:
    """Draw a result's obstacles in the (r, z) plane. Each patch has its obstacle's name as its gid."""
    for name, section in sections(x, points).items():
        section[:, 0] = section[:, 0] if mirror else np.maximum(section[:, 0], 0)
        ax.add_patch(Polygon(section, facecolor=_FILL, edgecolor=_EDGE, linewidth=0.6, zorder=0.5, gid=name))


def draw_solids(ax: Any, x: Any, points: Array, cutaway: bool) -> Array:
    """Draw a result's obstacles in three dimensions, as grey glass. Return their profiles with the surface's."""
    angles, everything = np.linspace(0, 2 * np.pi, 49), [points]
    for name, section in sections(x, points).items():
        is_round = len(section) > 4
        r, z = (section[: len(section) // 2 + 1 : 6] if is_round else section[1] * [(0, 1), (1, 1)]).T[:, :, None]
        in_front = z.mean() > points[:, 1].mean() or (is_round and cutaway)
        style = {"color": _FILL, "alpha": 0.45 if in_front else 0.9, "shade": is_round, "linewidth": 0}
        ax.plot_surface(
            r * np.cos(angles), r * np.sin(angles), z + 0 * angles, zorder=1 + 3 * in_front, gid=name, **style
        )
        everything.append(np.hstack([r, z]))
    return np.vstack(everything)
