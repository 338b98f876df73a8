"""Whether a polygon passes through itself."""

import numpy as np

from willmore_axi.surface.geometry import Array, cross, dot, path

_BATCH = 100_000


def crosses_itself(points: Array, periodic: bool) -> bool:
    """Return whether two edges that are not neighbours meet.

    Runs of 2ᵏ edges are compared by their bounding boxes, and halved only where those overlap.
    """
    walk = path(points, periodic)
    edges = len(walk) - 1
    boxes = _box_levels(walk)
    pending = [(len(boxes) - 1, np.zeros((1, 2), dtype=np.intp))]
    while pending:
        level, pairs = pending.pop()
        low, high = boxes[level]
        i, j = pairs.T
        pairs = pairs[(i <= j) & np.all((low[i] <= high[j]) & (low[j] <= high[i]), axis=1)]
        if level > 0:
            halves = (2 * pairs[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]).reshape(-1, 2)
            pending += [(level - 1, halves[k : k + _BATCH]) for k in range(0, len(halves), _BATCH)]
            continue
        apart = pairs[:, 1] - pairs[:, 0]
        i, j = pairs[(apart > 1) & (apart < edges - periodic)].T
        a, b, c, d = walk[i], walk[i + 1], walk[j], walk[j + 1]
        if np.any(_straddles(a, b, c, d) & _straddles(c, d, a, b)):
            return True
    return False


def _box_levels(walk: Array) -> list[tuple[Array, Array]]:
    """Return the corners of the boxes round single edges, then pairs, and so on up to the whole curve."""
    edges = len(walk) - 1
    empty = np.full((2 ** (edges - 1).bit_length() - edges, 2), np.inf)
    low = np.concatenate([np.minimum(walk[:-1], walk[1:]), empty])
    high = np.concatenate([np.maximum(walk[:-1], walk[1:]), -empty])
    levels = [(low, high)]
    while len(low) > 1:
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        levels.append((low, high))
    return levels


def _straddles(a: Array, b: Array, c: Array, d: Array) -> np.ndarray:
    """Return whether c and d lie on opposite sides of the line through a and b, or on it to rounding."""
    sides = np.array([cross(b - a, c - a), cross(b - a, d - a)])
    sides[np.abs(sides) < 1e-12 * dot(b - a, b - a)] = 0
    return np.sign(sides[0]) * np.sign(sides[1]) <= 0
