"""Reading a result's contacts off its curve, so that neither it nor a file need keep them."""

from functools import partial

import numpy as np

from willmore_axi.elements.basis import BUBBLES
from willmore_axi.elements.borders import sites_of
from willmore_axi.elements.contact import APART, CAP, POINT, RING, Touch, Touches, facing_of
from willmore_axi.elements.layout import (
    NODE_AREA,
    NODE_SLOPE,
)
from willmore_axi.model.energy import Energy
from willmore_axi.model.extras.obstacle import Obstacle
from willmore_axi.model.obstacles import contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis

_ON = 1e-7  # of the extent: a solver's own curve that is this near an obstacle was held on it
_ARC = 1e-11  # radians: an element whose bubbles are smaller has none, but for rounding


def touches_of(curve: Curve, model: Energy) -> Touches:
    """Return the contacts with which a solver found a curve. They can be read off its own form of it."""
    smooth, near = curve._smooth, _ON * geometry.extent(curve.points)
    if not (smooth and curve.ends):
        return APART

    def touch_at(node: int, kind: str) -> Touch | None:
        slope, r, z = smooth.rows[node, NODE_SLOPE:NODE_AREA].tolist()
        for name, obstacle in contacts_of(model).items():
            if abs((gap := partial(_gap_to, obstacle))(r, z)) < near:
                return Touch(name, facing_of(gap, slope, r, z, 10 * near), kind)
        return None

    poles = [side for side, end in enumerate(curve.ends) if isinstance(end, Axis)]
    found = [touch_at(-side, POINT) if side in poles else None for side in (0, 1)]
    inner, elements = sites_of(smooth)[1:-1].tolist(), len(smooth.shares)
    lines = [node for node in inner if touch_at(node, RING)] if model.domains else inner
    for k, node in enumerate(lines[: len(poles)]):
        line = touch_at(node, RING)
        sides = [side for side in poles if line and (not found[side] or found[side][0] == line.name)]  # type: ignore[index]
        if line and sides:
            behind = float(smooth.shares[:node] @ smooth.lengths[smooth.arcs[:node]] / smooth.lengths.sum())
            side = k if len(lines) == 2 else min(sides, key=lambda side: (not found[side], abs(side - behind)))
            side = int(node != inner[0]) if len(inner) > len(lines) else side  # borders lie between the poles' lines
            is_cap = node == (1, elements - 1)[side] and np.abs(smooth.rows[node - 1 + side, :BUBBLES]).max() < _ARC
            found[side] = line._replace(kind=CAP) if is_cap else line
    return found[0], found[1]


def _gap_to(obstacle: Obstacle, r: float, z: float) -> float:
    return float(obstacle.gaps(np.array([r, z])))
