"""Comparing and averaging the two halves of an outline, once both have r >= 0."""

import numpy as np

from willmore_axi.files.reading.trace import Trace, arc_lengths, nearest_on
from willmore_axi.surface.geometry import Array, cross, norm, turning_angles

_SAMPLES = 4000
_CORNER = np.pi / 4  # a larger turn is not part of a smooth curve


def difference(right: Trace, left: Trace) -> float:
    """Return the root mean square distance between the halves, over their radius."""
    from scipy.spatial import KDTree

    halves = [half.evenly_spaced(_SAMPLES) for half in (right, left)]
    misses = [KDTree(b).query(a)[0] for a, b in (halves, halves[::-1])]
    return max(float(np.sqrt(np.mean(each**2))) for each in misses) / float(max(right.r.max(), left.r.max()))


def matched(right: Trace, left: Trace, periodic: bool) -> tuple[Trace, Trace]:
    """Return the halves running the same way between the same places. A loop repeats its first point."""
    if periodic:
        right, left = right.closed(), left.closed()
        left = left if _turns_left(left) == _turns_left(right) else left[::-1]
        start = int(np.argmin(norm(left.points[:-1] - right.points[0])))
        return right, left[np.roll(np.arange(len(left) - 1), -start)].closed()
    ours, theirs = right.evenly_spaced(64), left.evenly_spaced(64)
    if norm(ours - theirs[::-1]).sum() < norm(ours - theirs).sum():
        left = left[::-1]
    for _ in ("last", "first"):
        if right.r[-1] and left.r[-1]:
            right, left = _to_common_rim(right, left)
        right, left = right[::-1], left[::-1]
    return right, left


def mean(right: Trace, left: Trace, periodic: bool) -> Trace:
    """Return the curve midway between matched halves, pairing the points at equal shares of their lengths."""
    if len(left) > 1.5 * len(right):
        right, left = left, right  # the mean has the points of the first
    if len(right) != len(left) or norm(right.points - left.points).max() > right.rounding:
        arc = arc_lengths(right.points)
        right = right.moved((right.points + _at_shares(left.points, arc / arc[-1], periodic)) / 2)
    return right[:-1] if periodic else right


def _turns_left(loop: Trace) -> bool:
    points = loop.points - loop.points[0]
    return bool(cross(points[:-1], points[1:]).sum() > 0)


def _to_common_rim(right: Trace, left: Trace) -> tuple[Trace, Trace]:
    """Cut the half that was traced further, where it passes the other's last point."""
    cuts = _cut_near(right, left.points[-1]), _cut_near(left, right.points[-1])
    if norm(cuts[0].points[-1] - left.points[-1]) < norm(cuts[1].points[-1] - right.points[-1]):
        return cuts[0], left
    return right, cuts[1]


def _cut_near(half: Trace, rim: Array) -> Trace:
    place, foot = nearest_on(half.points, rim)
    last = round(place)
    if last < 2 or norm(foot - half.points[-1]) <= half.rounding:
        return half
    arc = arc_lengths(half.points)
    share = np.interp([place], np.arange(len(half)), arc / arc[-1])
    return half[: last + 1].moved(np.concatenate([half.points[:last], _at_shares(half.points, share, False)]))


def _at_shares(points: Array, shares: Array, periodic: bool) -> Array:
    """Return points on a curve through a polygon. Chords would add a ripple, and a spline would round the corners.

    Each edge bulges as a cubic with the curvatures at its ends, of which neither may be over twice the other.
    """
    arc = arc_lengths(points)
    lengths = np.diff(arc)
    turns = turning_angles(points[:-1], True)[np.r_[: len(lengths), 0]] if periodic else turning_angles(points, False)
    bends = np.where(np.abs(turns) < _CORNER, 2 * turns, 0) / (np.r_[lengths[-1], lengths] + np.r_[lengths, lengths[0]])
    if not periodic:
        bends[[0, -1]] = bends[[1, -2]]
    edge = np.minimum(np.searchsorted(arc, shares * arc[-1], side="right"), len(lengths)) - 1
    t, chords = (shares * arc[-1] - arc[edge]) / lengths[edge], points[edge + 1] - points[edge]
    a, b = bends[edge], bends[edge + 1]
    a, b = (np.clip(own, np.minimum(2 * other, 0), np.maximum(2 * other, 0)) for own, other in ((a, b), (b, a)))
    bulge = lengths[edge] * t * (1 - t) * ((2 - t) * a + (1 + t) * b) / 6
    result = points[edge] + t[:, None] * chords + bulge[:, None] * chords[:, ::-1] * (1, -1)
    result[shares == 1] = points[-1]
    return np.asarray(result)
