"""Cutting the profile out of a trace that may lie on either side of the axis, or on both."""

from typing import NamedTuple

import numpy as np

from willmore_axi.files.reading.trace import ROUNDING, Trace
from willmore_axi.surface.geometry import norm, turning_angles

# These are fractions of the largest radius.
SLIGHT = 0.02  # the error of a careful hand tracing
NEAR = 0.1  # a trace that goes no further than this across the axis is a half profile

JUMP = 3  # a step this many times the longest edge is not part of the outline
_MOST_CUSPS = 8


class Crossing(NamedTuple):
    """The step of a whole outline from the end of one half to the other half."""

    length: float
    z: float  # where it meets the axis


class Half(NamedTuple):
    """The part of a trace on one side of the axis."""

    trace: Trace
    crossings: tuple[Crossing, Crossing] | None  # in a whole outline
    beyond: Trace  # in a half profile, the points past its poles
    closed: bool = False  # whether it is cut from a loop, so that both crossings are edges, however long


def is_whole(trace: Trace) -> bool:
    """Return whether the trace gets well away from the axis on both sides."""
    return bool(min(trace.r.max(), -trace.r.min()) > NEAR * np.abs(trace.r).max())


def cut_half(trace: Trace, side: str | None) -> Half:
    """Return the half on the given side, or else on the side that reaches further, with r >= 0."""
    points = trace.points.copy()
    radius = np.abs(trace.r).max()
    if radius <= ROUNDING * trace.size:
        raise ValueError(f"{trace.where(0)} and all after it lie on the axis. Check columns= and axis=.")
    points[np.abs(trace.r) <= ROUNDING * radius, 0] = 0
    reach = {"right": trace.r.max(), "left": -trace.r.min()}
    chosen = side or ("right" if reach["right"] == radius else "left")
    if reach[chosen] <= NEAR * radius:
        raise ValueError(f"side={side!r}, but the outline is on the other side of the axis. Check axis=.")
    return _right_half(trace.moved(points * (1 if chosen == "right" else -1, 1) + 0.0), is_whole(trace))


def check_order(trace: Trace, *, noisy: bool) -> None:
    """Refuse points that zigzag, as they do when a table has been sorted. Noise does so too, but in short steps."""
    sharp = np.abs(turning_angles(trace.points, False)) > np.radians(120)
    jumps = sharp & np.r_[False, trace.lengths > 2 * NEAR * trace.size]
    sharp = jumps if noisy else sharp
    if sharp.sum() > (_MOST_CUSPS if noisy else max(4, len(trace) / 4)):
        advice = " For a noisy trace, set smooth='auto'." if jumps.sum() <= _MOST_CUSPS else ""
        raise ValueError(
            f"the points turn back at {trace.where(int(np.argmax(sharp)))} and at {sharp.sum() - 1} more. "
            f"List them in their order along the outline.{advice}"
        )


def _stretches(trace: Trace) -> list[tuple[int, int]]:
    """Return the start and stop of each run of points with r > 0 that gets well away from the axis."""
    starts, stops = np.flatnonzero(np.diff(np.concatenate([[0], trace.r > 0, [0]]))).reshape(-1, 2).T
    far = np.maximum.reduceat(trace.r, starts) > NEAR * trace.r.max()
    return list(zip(starts[far].tolist(), stops[far].tolist(), strict=True))


def _right_half(trace: Trace, whole: bool) -> Half:
    closed = whole and _is_loop(trace)
    trace = _started_off_the_half(trace.closed() if closed else trace, whole)
    (start, stop), *others = _stretches(trace)
    if whole and len(others) == 1 and start == 0 and others[0][1] == len(trace):
        raise ValueError(
            f"the outline stops at {trace.where(-1)}, {trace.gap:.3g} short of its start, on one side of the axis. "
            "Trace the rest, or repeat the first point at the end to close it with a straight edge."
        )
    if others:
        raise ValueError(
            f"the outline meets the axis after {trace.where(stop - 1)} and leaves it again at "
            f"{trace.where(others[0][0])}. List one outline, in order along it: check axis= and columns=, "
            "or choose a part with lines=(first, last). If a whole outline is tilted, axis='auto' finds the tilt."
        )
    heights = _crossing_z(trace, start - 1), _crossing_z(trace, stop - 1)
    longest = trace[start:stop].lengths.max(initial=0)
    if start > 0 and _is_pole_of(trace, start - 1, start, longest if whole else np.inf):
        start -= 1
    if stop < len(trace) and _is_pole_of(trace, stop, stop - 1, longest if whole else np.inf):
        stop += 1
    if not whole:
        return Half(trace[start:stop], None, trace[np.r_[:start, stop : len(trace)]])
    steps = norm(trace.points[[start - 1, stop % len(trace)]] - trace.points[[start, stop - 1]])
    return Half(trace[start:stop], (Crossing(steps[0], heights[0]), Crossing(steps[1], heights[1])), trace[:0], closed)


def _is_loop(trace: Trace) -> bool:
    """Return whether a whole outline ends where it began, or stops short of that on one side of the axis."""
    if trace.is_closed:
        return True
    if trace.r[0] * trace.r[-1] <= 0:
        return False  # the gap may be a hole
    longest = trace.lengths[trace.r[1:] * trace.r[:-1] > 0].max(initial=0)
    return bool(trace.gap <= max(JUMP * longest, 2 * NEAR * trace.size))


def _crossing_z(trace: Trace, index: int) -> float:
    """Return where the outline meets the axis after this point: on a cubic if it is smooth there, else on the edge."""
    near = trace[np.arange(index - 1, index + 3) % len(trace)]
    (r, z), steps = near.points.T, np.diff(near.r)
    if steps[1] == 0:
        return float(z[1])
    if (steps / steps[1] > near.lengths / near.lengths[1] / 2).all() and near.lengths[1] <= JUMP * near.lengths.min():
        weights = [np.prod(np.delete(r, k) / (np.delete(r, k) - r[k])) for k in range(4)]  # Lagrange's, at r = 0
        return float(z @ weights)
    return float(z[1] - r[1] * (z[2] - z[1]) / steps[1])


def _is_pole_of(trace: Trace, index: int, neighbour: int, longest: float) -> bool:
    """Return whether a point on or very near the axis continues the curve from its neighbour."""
    step = norm(trace.points[index] - trace.points[neighbour])
    return bool(-4 * trace.r[index] <= trace.r[neighbour] and step <= JUMP * longest)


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
