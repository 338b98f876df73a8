"""Distances between curves, for tests and benchmarks that compare shapes."""

import numpy as np
from scipy.spatial import KDTree


def _one_way(points, curve):
    walk = np.vstack([curve.points, curve.points[:1]]) if curve.periodic else curve.points
    tails, chords = walk[:-1], np.diff(walk, axis=0)
    _, near = KDTree(tails + chords / 2).query(points, k=min(6, len(chords)))
    offset = points[:, None] - tails[near]
    along = np.clip(np.sum(offset * chords[near], axis=2) / np.sum(chords[near] ** 2, axis=2), 0, 1)
    return np.linalg.norm(offset - along[..., None] * chords[near], axis=2).min(axis=1).max()


def extent(curve):
    r, z = curve.points.T
    return max(2 * r.max(), np.ptp(z))


def shape_error(curve, reference):
    """Return the Hausdorff distance between two polygons, over the reference's largest extent."""
    return max(_one_way(curve.points, reference), _one_way(reference.points, curve)) / extent(reference)
