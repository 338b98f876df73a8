"""Hard-wall contact in a flow: a penalty so stiff that its own error is within the tolerance."""

import math

from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import check_start, contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve
from willmore_axi.surface.ends import Axis

# The width of the contact layer, in extents times √tolerance. A point load F sinks in by F width² / 8α.
_LOADED_LAYER = 0.15
# With adhesion, in √tolerance times the length √(2α/W). The error is of second order in it round a polar cap, and of
# first order at any other contact line.
_STICKY_LAYER = 0.15
_THINNEST = 2e-5  # in that length: rounding in the gaps leaves no use for a thinner layer


def stiffness_for(curve: Curve, energy: Energy, tolerance: float) -> float:
    """Return the pressure for each unit of depth, in the user's units. Refuse a start that is inside an obstacle."""
    check_start(curve, energy)
    walls, rigidity = contacts_of(energy).values(), energy.bending_rigidity
    size = min([geometry.extent(curve.points), *(2 * each.thickness_scale for each in walls)])
    layer = _LOADED_LAYER * math.sqrt(tolerance) * size
    has_a_pole = any(isinstance(end, Axis) for end in curve.ends or ())
    share = _STICKY_LAYER * math.sqrt(tolerance) if has_a_pole else max(tolerance, _THINNEST)
    for adhesion in [each.adhesion for each in walls if each.adhesion]:
        length = min(math.sqrt(2 * rigidity / adhesion), 2 * size)
        layer = min(layer, share * length)
    return rigidity / layer**4
