"""Points that a solver has bunched up at a slight kink, where they make the curvature seem enormous.

A kink that turns by θ between edges of length h adds about π r θ² / h to the energy. A collocation solver refines
without end where its equations switch, and printing then rounds its points, so h can be 1e-8 where θ is only an error.
"""

import numpy as np

from willmore_axi.surface.geometry import Array, edge_vectors, norm, turning_angles

_SHORT = 0.25  # of the usual edge
_SPIKE = 0.3  # the curvature two points away on either side, over that at a kink. A resolved bend has about 1.
_SLIGHT = 0.5  # radians; a sharper kink is a corner that was meant, unless its edges are as short as rounding
_ROUNDING = 0.01  # of the usual edge; between such points, rounding to six digits can turn an edge any way
_HARMLESS = 0.005  # r θ² / h; it adds 0.06% to a sphere's energy
_NECK = 0.5  # of the radius: the points in a narrow neck must stay this close


def unbunched(points: Array, periodic: bool, radii: Array) -> np.ndarray | None:
    """Return which points to keep so that no kink has short edges, or None to keep all. Both ends are kept."""
    lengths = norm(edge_vectors(points, periodic))
    if len(points) < 8 or lengths.min() >= _SHORT * lengths.max():
        return None
    usual = float(lengths @ lengths / lengths.sum())  # weighted by length, so that the bunch does not count
    walk = np.r_[lengths[-1], lengths] if periodic else np.r_[lengths[0], lengths, lengths[-1]]
    spans, turns = (walk[1:] + walk[:-1]) / 2, turning_angles(points, periodic)
    room = np.minimum(usual / 2, _NECK * radii)
    bends, costs = turns / spans, radii * turns**2 / spans
    is_kink = (
        (spans < 2 * _SHORT * room) & (costs > _HARMLESS) & ((np.abs(turns) < _SLIGHT) | (spans < _ROUNDING * usual))
    )
    for step in (-2, 2):
        is_kink &= np.roll(bends, step) * np.sign(bends) < _SPIKE * np.abs(bends)
    if not is_kink.any():
        return None
    arc, kept = np.r_[0, np.cumsum(lengths)], np.ones(len(points), dtype=bool)
    for kink in sorted(np.flatnonzero(is_kink), key=lambda index: -costs[index]):
        if kept[kink]:
            for place in arc[kink] + arc[-1] * np.array((-1, 0, 1) if periodic else (0,)):
                kept[slice(*np.searchsorted(arc, (place - room[kink], place + room[kink])))] = False
            kept[kink] = periodic or room[kink] < arc[kink] < arc[-1] - room[kink]  # or else an end stands for it
    kept[[0, -1]] |= not periodic
    return kept if kept.sum() >= 4 else None
