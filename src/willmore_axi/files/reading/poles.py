"""Deciding which ends of a profile are poles, and putting those on the axis."""

import numpy as np

from willmore_axi.files.reading.outline import JUMP, NEAR, SLIGHT, Half
from willmore_axi.files.reading.trace import ROUNDING, Trace
from willmore_axi.surface.ends import RIM_CHOICES, Axis, End
from willmore_axi.surface.geometry import norm

GivenEnds = tuple[End | None, End | None]


class OffAxisError(ValueError):
    """An end that was to be a pole is off the axis, and may be a rim."""


def wants_pole(end: End | None) -> bool:
    """Return whether a boundary condition puts its end on the axis."""
    return end is None or isinstance(end, Axis)


def with_poles(half: Half, ends: GivenEnds, *, noisy: bool, shared: bool) -> Trace:
    """Return the profile with as many ends on the axis as the conditions ask for, the nearest first.

    With shared, the poles are where the whole outline crosses the axis, so that both halves have the same ones.
    """
    trace = half.trace
    asked = [end for end in ends if wants_pole(end)]
    insisted = all(end is not None for end in asked)
    insisted |= noisy and half.crossings is None  # noise hides a small hole
    nearest = sorted((0, -1), key=lambda end: abs(half.trace.r[end]))
    for end in sorted(nearest[: len(asked)], reverse=True):
        if not _reaches_axis(half, end, insisted):
            raise _off_axis(half, end)
        height = None
        if half.crossings and (shared or half.crossings[end].length > JUMP * half.trace.lengths[end]):
            height = half.crossings[end].z
        trace = _start_on_axis(trace, height) if end == 0 else _start_on_axis(trace[::-1], height)[::-1]
    _check_nothing_beyond(half, trace, NEAR if insisted else SLIGHT)
    return trace


def as_loop(half: Half) -> Trace:
    """Return the cross-section of a torus, without a repeated first point."""
    trace = half.trace
    touching = half.beyond if len(half.beyond) else trace[trace.r <= 0]
    if len(touching):
        raise ValueError(
            f"{touching.where(0)} is on or across the axis, so this is no torus. Leave out periodic=True, "
            "or check axis=."
        )
    if trace.gap > JUMP * trace.lengths.max():
        raise ValueError(
            f"{trace.where(-1)} is far from {trace.where(0)}, so the outline is not the closed loop of a "
            "torus. Leave out periodic=True, or repeat the first point at the end to close it."
        )
    return trace[:-1] if trace.gap <= ROUNDING * trace.lengths.max() else trace


def _reaches_axis(half: Half, end: int, insisted: bool) -> bool:
    """Return whether the gap is too small for the trace to show a hole, or the user says that it is none."""
    trace = half.trace
    miss, longest = trace.r[end], trace.lengths.max()
    if half.crossings is not None:
        return bool(miss <= 0 or insisted or half.closed or half.crossings[end].length <= JUMP * longest)
    if insisted:
        return bool(miss <= NEAR * trace.r.max())
    overshot = len(half.beyond) and norm(half.beyond.points - trace.points[end]).min() <= JUMP * longest
    return bool(overshot or -SLIGHT * trace.r.max() <= miss <= min(longest, SLIGHT * trace.r.max()))


def _start_on_axis(trace: Trace, height: float | None) -> Trace:
    """Add a pole before the first point, or move that point there if the new edge would be tiny."""
    (r, z), (next_r, next_z) = trace.points[:2]
    if r == 0:
        return trace
    if height is not None:
        z = height
    elif next_r > 1.5 * abs(r):  # a smooth surface has z = a + b r² at its pole
        z -= (next_z - z) * r**2 / (next_r**2 - r**2)
    usual = float(np.median(trace.lengths))
    if 4 * r > min(trace.lengths[0], JUMP * usual):
        trace = trace[np.r_[0, : len(trace)]]
    trace = trace.moved(np.concatenate([[[0, z]], trace.points[1:]]))
    if height is None or r <= JUMP * usual:
        return trace
    counts = np.ones(len(trace) - 1, dtype=int)
    counts[0] = min(round(r / usual), len(trace))  # a flat base gets edges like the others
    return trace.divided(counts)


def _off_axis(half: Half, end: int) -> ValueError:
    trace = half.trace
    place = f"the end at {trace.where(end)} is off the axis, at r = {trace.r[end]:g}"
    if trace.gap <= JUMP * trace.lengths.max() and trace.r.min() > 0:
        return ValueError(
            f"{place}, and the outline looks like a closed loop. For a torus, pass periodic=True. For a "
            f"whole outline, give axis='auto' or its axis's position. An open surface needs ends=: {RIM_CHOICES}."
        )
    if half.crossings is None:
        otherwise = (
            f"If it is a pole, give the position of the axis as axis=; Axis() in ends= closes a gap of up to "
            f"{NEAR:.0%} of the radius. For a whole outline, give axis='auto'. If the columns are not (r, z), give "
            "columns=."
        )
    else:
        otherwise = (
            "If the outline closes there, repeat its first point at the end, or give Axis() in ends=. If it is a "
            "half profile, give its axis's position as axis=."
        )
    return OffAxisError(
        f"{place}. If it is a rim, give its condition, as in ends=(None, Clamped()): {RIM_CHOICES}. {otherwise}"
    )


def _check_nothing_beyond(half: Half, profile: Trace, share: float) -> None:
    """Refuse to cut off more than a slight overshoot at a pole."""
    distance = np.full(len(half.beyond), np.inf)
    for pole in profile.points[[0, -1]]:
        if pole[0] == 0:
            distance = np.minimum(distance, norm(half.beyond.points - pole))
    stray = np.flatnonzero(distance > share * profile.r.max())
    if len(stray):
        raise ValueError(
            f"{half.beyond.where(stray[0])} lies beyond the point where the profile meets the axis. Give the "
            "position of the axis as axis=, or choose the data with lines=(first, last)."
        )
