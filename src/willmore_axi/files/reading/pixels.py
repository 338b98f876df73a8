"""Outlines that follow the pixels of a mask."""

import numpy as np

from willmore_axi.checks import MOST_POINTS
from willmore_axi.files.reading.trace import Trace
from willmore_axi.surface.geometry import Array, cross, dot
from willmore_axi.surface.noise import is_noisy

_PRINTING = 0.02  # of a step: calibrated coordinates are often printed to three decimals


def mended_pixels(trace: Trace, *, may_close: bool, to_smooth: bool) -> Trace:
    """Return a pixel outline with what its tracer left out, and any other trace as it is.

    A tracer may keep only the corners, and need not repeat its start. Before smoothing, the straight runs
    are filled in, and a chain of border pixels is moved out to the mask's edge.
    """
    steps = np.diff(trace.points, axis=0)
    if not (_along_lattice(steps).all() and is_noisy(trace.points, False)):
        return trace
    runs = np.abs(steps).max(axis=1)
    corners_only = runs.max() > 2.5 * runs.min()  # marching squares takes whole steps and half ones
    closing = trace.points[:1] - trace.points[-1:]
    if may_close and _along_lattice(closing)[0] and (corners_only or trace.gap < 1.5 * runs.min()):
        trace = trace.closed()
    if not to_smooth:
        return trace
    if _is_border_chain(trace):
        return _mask_edge(_filled(trace, 1.0))
    return _filled(trace, runs.min()) if corners_only else trace


def _along_lattice(steps: Array) -> Array:
    """Return whether each step runs along a row, a column or a diagonal."""
    short, long = np.sort(np.abs(steps), axis=1).T
    return np.asarray(np.minimum(short, long - short) <= _PRINTING * long)


def _is_border_chain(trace: Trace) -> bool:
    """Return whether this is what border following gives, as in OpenCV's findContours or MATLAB's bwboundaries.

    That is a closed chain of whole pixels with diagonal steps, from the first pixel that a scan of the image meets.
    A smooth curve that was rounded to pixels looks the same but for its start, and lies on the edge already.
    """
    points = trace.points
    if not trace.is_closed or (points % 1).any():
        return False
    short, long = np.sort(np.abs(np.diff(points, axis=0)), axis=1).T
    scanned = any(np.lexsort(keys)[0] == 0 for keys in (points.T, points.T[::-1]))
    return bool(scanned and short.any() and (long[short == 0] % 2).any())


def _filled(trace: Trace, pixel: float) -> Trace:
    """Return the trace with a point at each pixel of its straight runs."""
    counts = np.maximum(np.rint(np.abs(np.diff(trace.points, axis=0)).max(axis=1) / pixel), 1)
    return trace.divided(counts.astype(int)) if counts.sum() < MOST_POINTS else trace


def _mask_edge(chain: Trace) -> Trace:
    """Return the line midway between the centres of the border pixels and those of their neighbours outside."""
    starts, steps = chain.points[:-1], np.diff(chain.points, axis=0)
    outward = np.sign(cross(starts - starts[0], steps).sum()) * steps[:, ::-1] * (1, -1)
    lean = steps * steps.all(axis=1, keepdims=True)  # a diagonal step passes one pixel outside, seen from both its ends
    halfway = 2 * dot(steps, steps)[:, None]
    points = np.stack([starts + (outward + lean) / halfway, starts + steps + (outward - lean) / halfway], axis=1)
    return chain[np.repeat(np.arange(len(steps)), 2)].moved(points.reshape(-1, 2)).without_repeats().closed()
