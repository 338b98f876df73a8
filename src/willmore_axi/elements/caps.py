"""A cap that lies on a wall or a ball is an arc of a circle, so it is always one element, with no bubbles."""

import numpy as np

from willmore_axi.elements.layout import NODE_R, TURN, WIDTH, Mesh
from willmore_axi.elements.shape import Shape
from willmore_axi.surface.geometry import Array


def free_widths(shape: Shape) -> Array:
    """Return each element's length, or 0 for a cap, which cannot be cut."""
    widths = shape.field(WIDTH)[:, 0].copy()
    widths[[end for end in (0, -1) if shape.mesh.caps[end]]] = 0
    return widths


def share_of_lines(shape: Shape) -> float:
    """Return about how much energy, in units of α, is near the smallest contact line. It sets that line's place."""
    least = 1.0
    for end, node in ((0, 1), (-1, -2)):
        if shape.mesh.caps[end]:
            curvature = abs(shape.field(TURN)[end, 0] / shape.field(WIDTH)[end, 0]) + 2 / shape.size.extent
            least = min(least, (shape.rows[node, NODE_R] * curvature) ** 2)
    return least


def with_whole_caps(nodes: Array, mesh: Mesh, caps: tuple[bool, bool]) -> tuple[Array, Mesh]:
    """Return the arc lengths of the nodes, and the mesh, with the regions at these ends made one element each."""
    kept = np.ones(len(nodes), bool)
    kept[1 : mesh.sites[1]] &= not caps[0]
    kept[mesh.sites[-2] + 1 : -1] &= not caps[1]
    old, arcs = np.unique(mesh.arcs[kept[:-1]], return_inverse=True)
    widths = np.diff(nodes[kept])
    shares, sites = widths / np.bincount(arcs, widths)[arcs], kept.cumsum()[mesh.sites] - 1
    return nodes[kept], mesh._replace(shares=shares, arcs=arcs, regions=mesh.regions[old], sites=sites, caps=caps)
