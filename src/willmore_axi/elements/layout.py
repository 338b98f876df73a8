"""Where the core keeps its numbers.

The profile has the slope ψ(s), with r′ = cos ψ and z′ = −sin ψ. It is cut into arcs, each of unknown length, and each
arc into elements with set shares of it. One vector holds all unknowns: a row for each node, the arcs' lengths, and then
the multipliers and the parameters.
"""

from typing import NamedTuple

from willmore_axi.elements.basis import BUBBLES
from willmore_axi.surface.geometry import Array, Indices

# A row: the bubbles of the element that leaves the node; ψ, r, z and the area so far at the node; and the multipliers
# of the three links, which tie that element's change of r, z and area to its slope.
NODE_SLOPE, NODE_R, NODE_Z, NODE_AREA, LINK = range(BUBBLES, BUBBLES + 5)
LINKS = 3
COLUMNS = LINK + LINKS

# The fields at the Gauss points: ψ, dψ/dξ, the element's length, r, z and the area so far. Then sin ψ and cos ψ.
SLOPE, TURN, WIDTH, R, Z, AREA, SIN, COS = range(8)
VARIABLES, FIELDS = 6, 8

# The drag at the Gauss points: ½ rate (u + ½ bend w²)² + ½ radial (r − anchor)² + ½ stiffness (dψ/dξ − anchor)²
# + ½ hoop (ψ − anchor)², where X − anchor has the part u along the direction d, and w across it.
ANCHOR_R, ANCHOR_Z, ANCHOR_TURN, DRAG_R, DRAG_Z, RATE, RADIAL, STIFFNESS, ANCHOR_SLOPE, HOOP, BEND = range(11)
# Its table also holds what contact needs there: 1 + the nearest obstacle, the estimate of the gap to it, and that less
# the true gap; 1 + the code of a pin; 1 + that of a polar cap, negated at the last pole; and 1 if that cap is
# small. A zero stands for no obstacle.
NEAREST_BODY, GAP_ESTIMATE, GAP_OFFSET, PINNED_BODY, CAP_BODY, SMALL_CAP = range(11, 17)
DRAG_ROWS = 17

# What a pin among obstacles follows: the edge of a patch, the middle of a narrow ring, or a joint in the obstacle's
# profile, where its curvature jumps. Its code is PIN_KINDS × its obstacle + its kind.
EDGE, CENTRE, JOINT = range(PIN_KINDS := 3)

# What an assembly learns of each element: how dear its last bubbles are, and the error of its quadrature.
BUBBLE_STIFFNESS, QUADRATURE_ERROR = range(2)


class Mesh(NamedTuple):
    """The elements of a profile.

    A region is a run of arcs with one density. A site is an end or a border between regions, and may have an energy of
    its own. Any other node between two arcs is pinned, so that the mesh follows a feature: a pin holds the slope at a
    sharp bend, or the gap at a contact line. It only labels the curve's points, so in equilibrium it carries no force.
    """

    shares: Array  # of each element in its arc
    arcs: Indices  # of each element
    regions: Indices  # of each arc
    sites: Indices  # their nodes
    periodic: bool  # the last node is the first again, and is pinned
    closable: tuple[bool, bool]  # whether each end is a rim whose radius can change
    bodies: Indices  # for each arc, the code of the pin among obstacles that it starts at, or −1

    @property
    def has_pins(self) -> bool:
        """Whether any node is pinned."""
        return bool(self.periodic) or len(self.regions) >= len(self.sites)
