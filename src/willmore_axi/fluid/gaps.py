"""Films of fluid between two parts of a surface."""

import math
from typing import NamedTuple

import numpy as np

from willmore_axi.elements.basis import POINTS, XI
from willmore_axi.elements.shape import Shape
from willmore_axi.fluid.panels import Panels, located, outline_of, panels_of
from willmore_axi.linalg.jit import kernel
from willmore_axi.surface.geometry import Array

# Two points face each other across a film if their distance is under this share of the way between them along the
# profile. On a circle it is never under 2/π.
_FACING = 0.25
_LONGEST_PANEL = 4.0  # beside a film, in √(gap × radius of curvature), the length over which its pressure varies


class Gaps(NamedTuple):
    """The films beside each panel. Where there is none, the entries are infinite."""

    widths: Array
    # A film's width over the way round it, or over the extent if that is less. Its resistance to being squeezed grows
    # as the inverse cube of this. The wedge beside a narrow neck is thin, but short too, and so resists little.
    aspects: Array


def gaps_of(shape: Shape, panels: Panels | None = None) -> Gaps:
    """Return the films beside each element of a shape. Its panels are made unless they are given."""
    panels = panels or panels_of(outline_of(shape))
    gaps = Gaps(*np.full((2, len(panels.widths)), math.inf))
    _measure(panels, panels.widths.cumsum() - panels.widths, shape.size.extent, gaps)
    return gaps


def film_pieces(shape: Shape, gaps: Gaps) -> Array:
    """Return into how many pieces each element must be cut to resolve the pressure in the film beside it."""
    return np.asarray(np.diff(shape.knots) / (_LONGEST_PANEL * np.sqrt(gaps.widths * shape.size.scales)))


@kernel
def _measure(panels: Panels, starts: Array, extent: float, gaps: Gaps) -> None:
    for own in range(len(starts)):
        for q in range(POINTS):
            place = starts[own] + XI[q] * panels.widths[own]
            for e in range(len(starts)):
                width = panels.widths[e]
                r, z = panels.points[own, 0, q] - panels.centres[e, 0], panels.points[own, 1, q] - panels.centres[e, 1]
                furthest = max(abs(place - starts[e]), abs(place - starts[e] - width))
                along, across = located(panels, e, r, z, _FACING * furthest * (e != own))
                nearest = min(max(along, 0.0), 1.0)
                gap, way = (
                    width * math.sqrt((along - nearest) ** 2 + across**2),
                    abs(starts[e] + nearest * width - place),
                )
                if gap < _FACING * way:
                    for side in (own, e):
                        gaps.widths[side] = min(gaps.widths[side], gap)
                        gaps.aspects[side] = min(gaps.aspects[side], gap / min(way, extent))
