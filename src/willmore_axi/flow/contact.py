"""Hard-wall contact in a flow: a penalty so stiff that its own error is within the tolerance."""

import math

from willmore_axi.model.energy import Energy
from willmore_axi.model.obstacles import check_start, contacts_of
from willmore_axi.surface import geometry
from willmore_axi.surface.curve import Curve

# The width of the contact layer, in extents times √tolerance. A point load F sinks in by F width² / 8α.
_LOADED_LAYER = 0.15
# With adhesion, in the tolerance times the length √(2α/W): a contact line is off by about the layer's width.
_STICKY_LAYER = 1.0
_THINNEST = 2e-5  # in that length: rounding in the gaps leaves no use for a thinner layer


def stiffness_for(curve: Curve, energy: Energy, tolerance: float) -> float:
    """Return the pressure for each unit of depth, in the user's units. Refuse a start that is inside an obstacle."""
    check_start(curve, energy)
    walls, rigidity = contacts_of(energy).values(), energy.bending_rigidity
    size = min([geometry.extent(curve.points), *(2 * each.thickness_scale for each in walls)])
    layer = _LOADED_LAYER * math.sqrt(tolerance) * size
    for adhesion in [each.adhesion for each in walls if each.adhesion]:
        length = min(math.sqrt(2 * rigidity / adhesion), 2 * size)
        layer = min(layer, max(_STICKY_LAYER * tolerance, _THINNEST) * length)
    return rigidity / layer**4
