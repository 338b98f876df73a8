"""Putting points that were sorted by one coordinate back in their order along the outline."""

import numpy as np

from willmore_axi.files.reading.trace import Trace, arc_lengths
from willmore_axi.surface.geometry import Array, Indices, dot, norm, turning_angles

_SHARP = np.radians(120)
_LONG = 0.05  # of the size: a longer step that turns back is a jump between two arms, and not noise
_FEWEST_JUMPS = 3
_OFF_PATH = 0.05  # of the size: how far from the path noise may leave a point
_WIDEST_GAP = 0.5  # of the size, between two points in a row


def in_order(trace: Trace) -> Trace:
    """Return a trace whose sorted points jump between its arms in order along it, and any other as it is.

    The order is that of the longest path in the points' minimum spanning tree. That is the curve wherever its points
    are closer to each other than to another arm (L. H. de Figueiredo and J. Gomes, Visual Computer 11, 1994, 105).
    """
    walk = trace[:-1] if trace.is_closed else trace
    steps = np.diff(walk.points, axis=0)
    if len(walk) < 8 or not ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return trace
    sharp = np.abs(turning_angles(walk.points, False)[1:-1]) > _SHARP
    if np.count_nonzero(sharp & (np.minimum(walk.lengths[1:], walk.lengths[:-1]) > _LONG * walk.size)) < _FEWEST_JUMPS:
        return trace
    _, unique = np.unique(walk.points, axis=0, return_index=True)
    walk = walk[unique]
    path = _longest_path(walk.points)
    places, misses = _places_along(walk.points, path)
    ordered = walk[np.argsort(places, kind="stable")]
    if misses.max() > _OFF_PATH * walk.size or ordered.lengths.max() > _WIDEST_GAP * walk.size:
        raise ValueError(
            "the points are sorted by one coordinate, and lie too far apart to show their order along the outline: "
            f"{walk.where(int(misses.argmax()))} has no clear place. List them in their order, or trace more of them."
        )
    return ordered


def _longest_path(points: Array) -> Indices:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
    from scipy.spatial import Delaunay

    unit = (points - points.mean(axis=0)) / np.ptp(points)
    triangles = Delaunay(unit, qhull_options="QJ").simplices  # they hold the tree; QJ allows points on one circle
    ends = np.unique(np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()]), axis=0).T
    tree = minimum_spanning_tree(coo_matrix((norm(points[ends[0]] - points[ends[1]]), tuple(ends)), (len(points),) * 2))
    start = int(np.argmax(dijkstra(tree, directed=False, indices=0)))
    distances, previous = dijkstra(tree, directed=False, indices=start, return_predecessors=True)
    path = [int(np.argmax(distances))]
    while path[-1] != start:
        path.append(previous[path[-1]])
    return np.array(path)


def _places_along(points: Array, path: Indices) -> tuple[Array, Array]:
    """Return how far along a path each point lies, and how far from it."""
    from scipy.spatial import KDTree

    misses, nearest = KDTree(points[path]).query(points)
    tangents = np.gradient(points[path], axis=0)[nearest]
    return arc_lengths(points[path])[nearest] + dot(points - points[path][nearest], tangents) / norm(tangents), misses
