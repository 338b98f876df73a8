"""Closed curves in an image. Points are (x, y) in pixels, with the centre of the first pixel at (0, 0)."""

from typing import NamedTuple

import numpy as np

from willmore_axi.files.reading.trace import arc_lengths, at_even_arcs
from willmore_axi.surface.geometry import Array, Indices, cross, norm

_FEWEST_POINTS = 16


class Found(NamedTuple):
    """The outline of one object."""

    points: Array  # once round, without the first again
    seen: np.ndarray  # for each point, whether the image shows an edge there. Otherwise it bridges a gap.
    doubts: tuple[str, ...] = ()


def longest_contour(values: np.ndarray, level: float) -> Array:
    """Return the longest closed line on which an array has this value, with a positive area."""
    from contourpy import contour_generator

    lines = contour_generator(z=values, line_type="Separate").lines(level)
    loop = max(map(np.asarray, lines), key=len)[:-1]
    return loop if enclosed_area(loop) > 0 else loop[::-1]


def enclosed_area(loop: Array) -> float:
    """Return the signed area."""
    return float(cross(loop - loop[0], np.roll(loop, -1, axis=0) - loop[0]).sum() / 2)


def perimeter(loop: Array) -> float:
    """Return the length once round."""
    return float(norm(loop - np.roll(loop, 1, axis=0)).sum())


def evened(loop: Array, width: float) -> Array:
    """Return a loop with about one pixel between its points, smoothed over a width."""
    walk = np.vstack([loop, loop[:1]])
    arc = arc_lengths(walk)
    return smoothed_loop(at_even_arcs(walk, arc, max(round(arc[-1]), _FEWEST_POINTS) + 1)[:-1], width)


def smoothed_loop(loop: Array, width: float) -> Array:
    """Filter with 2G − G², where G is a Gaussian that is so many points wide. G alone would shrink the loop."""
    from scipy.ndimage import gaussian_filter1d

    once = gaussian_filter1d(loop, width, axis=0, mode="wrap")
    return np.asarray(once + gaussian_filter1d(loop - once, width, axis=0, mode="wrap"))


def normals(loop: Array) -> Array:
    """Return the unit normals of a loop, which point outward if its area is positive."""
    chords = np.roll(loop, -1, axis=0) - np.roll(loop, 1, axis=0)
    return np.asarray(chords[:, ::-1] * (1, -1) / np.maximum(norm(chords), np.finfo(float).tiny)[:, None])


def runs(marked: np.ndarray) -> list[Indices]:
    """Return the indices of each run of marked points round a loop, the longest first."""
    order = np.roll(np.arange(len(marked)), -int(np.argmin(marked)))
    bounds = np.flatnonzero(np.diff(np.r_[False, marked[order], False])).reshape(-1, 2)
    return sorted((order[start:stop] for start, stop in bounds), key=len, reverse=True)


def bridged(loop: Array, seen: np.ndarray) -> Array:
    """Return a loop in which each stretch that was not seen is an arc of the circle through its neighbours."""
    points = loop @ np.array([1, 1j])
    for gap in runs(~seen):
        steps = np.arange(1, max(len(gap), _FEWEST_POINTS // 2) + 1)
        before, after = (gap[0] - steps) % len(loop), (gap[-1] + steps) % len(loop)
        near = np.concatenate([before, after])
        start, end = points[before[0]], points[after[0]]
        middle, half = (start + end) / 2, (end - start) / 2
        if not half:
            points[gap] = middle
            continue
        # With the gap's ends at ±1, a circle through both is y = c (x² + y² − 1), and a straight line has c = 0.
        w = (points[near[seen[near]]] - middle) / half
        power = np.abs(w) ** 2 - 1
        c = w.imag @ power / max(power @ power, np.finfo(float).tiny)
        angle, t = np.arctan(2 * c) or 1e-9, np.linspace(-1, 1, len(gap) + 2)[1:-1]
        points[gap] = middle + half * (np.sin(angle * t) + 1j * (np.cos(angle) - np.cos(angle * t))) / np.sin(angle)
    return np.column_stack([points.real, points.imag])
