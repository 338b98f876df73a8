"""Repairing a trace before its axis is known: splitting it into pieces, and finding where a loop closes."""

import numpy as np

from willmore_axi.files.reading.outline import JUMP, NEAR
from willmore_axi.files.reading.trace import Trace, arc_lengths, nearest_on
from willmore_axi.surface.geometry import norm

_LONGEST_OVERSHOOT = 1 / 3  # of the trace, which is half a lap
_GENTLE_JOIN = 3  # the closing edge is this many times as long as the two laps lie apart


def in_pieces(trace: Trace) -> list[Trace]:
    """Return the trace, or its two parts if it jumps once, as from one wall of a tube to the other."""
    lengths = trace.lengths
    jump = int(np.argmax(lengths))
    pieces = [trace[: jump + 1], trace[jump + 1 :]]
    if min(map(len, pieces)) < 3 or trace.is_closed:
        return [trace]
    # Loops that keep only their corners may lie closer than their edges are long. Each closes before the jump.
    loops = all(piece.gap < piece.lengths.sum() / JUMP for piece in pieces)
    return pieces if loops or lengths[jump] > JUMP * np.delete(lengths, jump).max() else [trace]


def without_closing_edge(trace: Trace) -> Trace:
    """Return an open outline without the long edge back to its start that a polygon tool adds."""
    return trace[:-1] if trace.is_closed and trace.lengths[-1] > JUMP * np.median(trace.lengths) else trace


def without_overshoot(trace: Trace) -> Trace:
    """Return a trace that runs on past its start as one closed lap, and any other as it is."""
    walk = trace[:-1] if trace.is_closed else trace
    points, arc = walk.points, arc_lengths(walk.points)
    late = min(int(np.searchsorted(arc, (1 - _LONGEST_OVERSHOOT) * arc[-1])), len(walk) - 1) - 1
    if late < 3:
        return trace
    passing, abeam = nearest_on(points[late:], points[0])
    _, reached = nearest_on(points[: np.searchsorted(arc, _LONGEST_OVERSHOOT * arc[-1]) + 1], points[-1])
    head, tail = reached - points[0], points[-1] - abeam
    apart = float(norm(abeam - points[0]))
    together = max(apart, float(norm(reached - points[-1]))) < NEAR * trace.size
    if not together or head @ tail <= norm(head) * norm(tail) / 2:
        return trace
    last = late + int(passing)
    room = max(_GENTLE_JOIN * apart, walk.lengths[last - 1] / 2)
    clear = np.flatnonzero(norm(points[: last + 1] - points[0]) >= room)
    return walk[: clear[-1] + 1].closed() if len(clear) else trace
