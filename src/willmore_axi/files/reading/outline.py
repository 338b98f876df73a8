"""Cutting the profile out of a trace that may lie on either side of the axis, or on both."""

from typing import NamedTuple

import numpy as np

from willmore_axi.files.reading.trace import Trace
from willmore_axi.surface.geometry import norm, turning_angles

# These are fractions of the largest radius.
ROUNDING = 1e-6  # single precision, or six printed digits
SLIGHT = 0.02  # what a careful hand misses by
NEAR = 0.1  # a trace that goes no further than this across the axis is a half profile

JUMP = 3  # a step this many times the longest edge is not part of the outline


class Half(NamedTuple):
    """The part of a trace on one side of the axis."""

    trace: Trace
    crossings: tuple[float, float] | None  # in a whole outline, the step from each end to the other side
    beyond: Trace  # in a half profile, the points past its poles


def cut_half(trace: Trace, side: str | None) -> Half:
    """Return the half on the given side, or on the right if both agree, with r >= 0."""
    points = trace.points.copy()
    radius = np.abs(trace.r).max()
    if radius == 0:
        raise ValueError(f"{trace.where(0)} and all after it lie on the axis. Check columns= and axis=.")
    points[np.abs(trace.r) <= ROUNDING * radius, 0] = 0
    reach = {"right": trace.r.max(), "left": -trace.r.min()}
    whole = min(reach.values()) > NEAR * radius
    chosen = side or ("right" if whole or reach["right"] == radius else "left")
    if reach[chosen] <= NEAR * radius:
        raise ValueError(f"side={side!r}, but the outline is on the other side of the axis. Check axis=.")
    trace = trace.moved(points * (1 if chosen == "right" else -1, 1) + 0.0)
    half = _right_half(trace, whole)
    if whole and side is None:
        _check_symmetry(half.trace, _right_half(trace.moved(points * (-1, 1)), whole).trace)
    return half


def check_order(trace: Trace) -> None:
    """Refuse points that zigzag, as they do when a table has been sorted."""
    sharp = np.abs(turning_angles(trace.points, False)) > np.radians(120)
    if sharp.sum() > max(4, len(trace) / 4):
        raise ValueError(
            f"the points turn back at {trace.where(int(np.argmax(sharp)))} and at {sharp.sum() - 1} more. "
            "List them in their order along the outline. For a noisy trace, set smooth=."
        )


def _stretches(trace: Trace) -> list[tuple[int, int]]:
    """Return the start and stop of each run of points with r > 0 that gets well away from the axis."""
    starts, stops = np.flatnonzero(np.diff(np.concatenate([[0], trace.r > 0, [0]]))).reshape(-1, 2).T
    far = np.maximum.reduceat(trace.r, starts) > NEAR * trace.r.max()
    return list(zip(starts[far].tolist(), stops[far].tolist(), strict=True))


def _right_half(trace: Trace, whole: bool) -> Half:
    trace = _started_off_the_half(trace, whole)
    (start, stop), *others = _stretches(trace)
    if others:
        raise ValueError(
            f"the outline meets the axis after {trace.where(stop - 1)} and leaves it again at "
            f"{trace.where(others[0][0])}. List one outline, in order along it: check axis= and columns=, "
            "or choose a part with lines=(first, last)."
        )
    longest = trace[start:stop].lengths.max(initial=0)
    if start > 0 and _is_pole_of(trace, start - 1, start, longest if whole else np.inf):
        start -= 1
    if stop < len(trace) and _is_pole_of(trace, stop, stop - 1, longest if whole else np.inf):
        stop += 1
    if not whole:
        return Half(trace[start:stop], None, trace[np.r_[:start, stop : len(trace)]])
    steps = norm(trace.points[[start - 1, stop % len(trace)]] - trace.points[[start, stop - 1]])
    return Half(trace[start:stop], (steps[0], steps[1]), trace[:0])


def _is_pole_of(trace: Trace, index: int, neighbour: int, longest: float) -> bool:
    """Return whether a point that is on the axis, or all but, carries on from its neighbour."""
    step = np.abs(trace.points[index] - trace.points[neighbour])
    return bool(-4 * trace.r[index] <= trace.r[neighbour] and step[1] <= JUMP * longest)


def _started_off_the_half(trace: Trace, whole: bool) -> Trace:
    """Return a closed outline from a point such that its right half comes in one piece."""
    if trace.gap <= ROUNDING * np.abs(trace.r).max() and trace.r.min() <= 0:
        trace = trace[:-1]
    elif not whole and len(_stretches(trace)) == 1:
        return trace
    lowest = int(np.argmin(trace.r))
    if min(trace.r[0], trace.r[-1]) > 0 and trace.gap > JUMP * trace.lengths.max():
        return trace  # it is not closed
    if not whole:  # a half that is closed along the axis starts after that edge
        along = np.flatnonzero((trace.r == 0) & (np.roll(trace.r, 1) == 0))
        lowest = int(along[-1]) if len(along) else 0
    return trace[np.roll(np.arange(len(trace)), -lowest)]


def _check_symmetry(right: Trace, left: Trace) -> None:
    from scipy.spatial import KDTree

    halves = [half.evenly_spaced(4000) for half in (right, left)]
    radius = max(right.r.max(), left.r.max())
    # The halves may stop short of the axis by different amounts, so compare them where both are present.
    inner = max(right.r.min(), left.r.min(), 0)
    misses = [KDTree(b).query(a)[0] * (a[:, 0] >= inner) for a, b in (halves, halves[::-1])]
    miss = max(float(np.sqrt(np.mean(each**2))) for each in misses)
    if miss > SLIGHT * radius or abs(right.r.max() - left.r.max()) > NEAR * radius:
        raise ValueError(
            f"the outline's two sides, from {right.where(0)} and from {left.where(0)}, are not mirror "
            f"images: they differ by {miss / radius:.0%} of the radius. Give the axis's position as axis=, "
            "or choose one of them with side='right' or side='left'."
        )
